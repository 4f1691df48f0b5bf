"""Aggregators: reductions that need more than a monoid."""

from lazygb._core.reductions import builtin  # noqa: F401 (fills the table of names)
