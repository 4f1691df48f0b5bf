"""Guessing the delimiter, header and columns of an edge list, and checking the guess."""
