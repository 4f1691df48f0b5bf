"""Expressions, and the statements that record them on the tape."""
