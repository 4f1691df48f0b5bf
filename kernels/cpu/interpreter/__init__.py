"""Runs any kernel description without compiling it, a block of positions at a time.

It takes the same arguments as the generated kernel would, and pauses at the same points, so either can carry
on where the other stopped. `docs/internals/tiers.md` has the design.
"""
