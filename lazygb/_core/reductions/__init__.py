"""Aggregators: reductions that need more than a monoid."""
