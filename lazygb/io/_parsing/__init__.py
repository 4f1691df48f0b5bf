"""Parsing delimited text into typed columns, once its delimiter and columns are known."""
