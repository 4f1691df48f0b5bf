"""Unary and binary operators."""

from __future__ import annotations

from functools import cached_property
from typing import Any

from lazygb._operators.kinds import calls
from lazygb._operators.kinds.base import FunctionOp, Operator, TypedOp, TypedTwoArgumentOp
from lazygb._operators.kinds.user import Definable, UserOp
from lazygb._operators.registry import BINARY_OPS, UNARY_OPS


class UnaryOp(FunctionOp, Definable):
    """Takes one value and gives one."""

    opclass = "UnaryOp"
    _namespace = UNARY_OPS
    _arity = 1
    _call = staticmethod(calls.call_unary)


class TypedBinaryOp(TypedTwoArgumentOp):
    @property
    def monoid(self) -> TypedOp | None:
        return self._as("Monoid")


class BinaryOp(FunctionOp, Definable):
    """Takes two values and gives one."""

    opclass = "BinaryOp"
    _namespace = BINARY_OPS
    _arity = 2
    _typed_class = TypedBinaryOp
    _call = staticmethod(calls.call_binary)

    monoid: Operator | None = None
    commutes_to: BinaryOp | None = None  # `g` such that `g(y, x) == self(x, y)`

    @cached_property
    def _semirings(self) -> dict[Operator, Any]:
        """The semirings that multiply with this operator, by monoid. Kept here to be freed with it."""
        return {}

    @property
    def is_commutative(self) -> bool:
        return self.commutes_to is self

    @property
    def _is_pair(self) -> bool:
        return self is self._namespace.find("pair")

    def _as(self, opclass: str) -> Operator | None:
        return self.monoid if opclass == "Monoid" else None


class _UserUnaryOp(UserOp, UnaryOp):
    pass


class _UserBinaryOp(UserOp, BinaryOp):
    pass
