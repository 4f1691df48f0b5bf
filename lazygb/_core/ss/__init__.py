"""The `.ss` methods: those of SuiteSparse's extensions that mean something on any engine."""
