"""Operands, masks, and the type-checked operations on them."""
