"""The tables of built-in operators."""
