"""The operator classes, from unary operators to semirings."""
