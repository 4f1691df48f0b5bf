"""Operators that are one scalar expression, and the two plainest kinds: unary and binary."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, ClassVar

from lazygb._operators.kinds.base import Operator, TypedOp
from lazygb._operators.kinds.domains import ANY_TYPE, Domain
from lazygb.kernels.ir.algebra import Function
from lazygb.kernels.ir.scalar import Expr, variable
from lazygb.kernels.ir.types import DataType


class FunctionOp(Operator):
    """An operator given by its body: a function from the variables x (and y) to an expression."""

    _arity: ClassVar[int]  # of a user's Python function
    _typed_class: ClassVar[type[TypedOp]] = TypedOp
    orig_func: Callable[..., Any] | None = None  # a user's Python function

    def __init__(
        self, name: str, body: Callable[..., Expr], domain: Domain = ANY_TYPE, *, is_positional: bool = False
    ) -> None:
        super().__init__(name)
        self.is_positional = is_positional
        self._body = body
        self._domain = domain

    def _second_type(self, dtype: DataType) -> DataType:
        return dtype

    def _specialise(self, dtype: DataType) -> TypedOp | None:
        computed_in = self._domain.get(dtype)
        if computed_in is not dtype:
            return self._at(computed_in) if computed_in else None
        dtype2 = self._second_type(dtype)
        arguments = (variable("x", dtype), variable("y", dtype2))[: self._arity]
        function = Function(self.name.rpartition(".")[2], self._body(*arguments))
        return self._typed_class(self, function, dtype, dtype2)
