"""Operators as users see them, and `resolve`, which turns whatever names one into a `TypedOp`."""

from lazygb._operators.base import Operator, TypedOp
from lazygb._operators.functions import BinaryOp, UnaryOp
from lazygb._operators.index_unary import IndexUnaryOp, SelectOp
from lazygb._operators.monoids import Monoid
from lazygb._operators.resolution import as_of_now, resolve
from lazygb._operators.semirings import Semiring, get_semiring

__all__ = [
    "BinaryOp",
    "IndexUnaryOp",
    "Monoid",
    "Operator",
    "SelectOp",
    "Semiring",
    "TypedOp",
    "UnaryOp",
    "as_of_now",
    "get_semiring",
    "resolve",
]
