"""The intermediate representation: types, scalar expressions, statements and kernel descriptions."""
