"""Checks users' arrays and lists, and converts them to stored values."""
