"""Translates a user's Python function to a scalar expression. Loaded on first use."""
