"""Operators that are one scalar expression, and the two plainest kinds: unary and binary."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

from lazygb._operators import calls
from lazygb._operators.base import Operator, TypedOp, TypedTwoArgumentOp
from lazygb._operators.domains import ANY_TYPE, Domain
from lazygb._operators.namespaces import Namespace
from lazygb.kernels.ir.algebra import Function
from lazygb.kernels.ir.scalar import Expr, variable
from lazygb.kernels.ir.types import DataType

if TYPE_CHECKING:
    from lazygb._operators.monoids import Monoid
    from lazygb._operators.semirings import Semiring


class Definable(Operator):
    """A class of operators that users can make from Python functions."""

    @classmethod
    def register_anonymous(
        cls, func: Any, name: str | None = None, *, parameterized: bool = False, is_udt: bool = False
    ) -> Any:
        """Make an operator from a Python function.

        Parameters
        ----------
        func : function
            Of `x` for a unary operator, `x, y` for a binary one, and `x, row, column, thunk` for an
            index-unary one, or for a select one if it returns a bool. It is translated, and compiled
            into the kernels that use it.
        name : str, optional
            Shown in `repr` and in plans.
        parameterized : bool
            `func` takes parameters and returns the function. Call the result to get an operator.
        is_udt : bool
            Translate for the operands' own types, without promoting them or narrowing the result.

        Raises
        ------
        UdfParseError
            If the function cannot be translated. The message gives the line and the reason.
        """
        from lazygb._operators.user import define

        return define(cls, func, name, parameterized=parameterized, keeps_types=is_udt)

    @classmethod
    def register_new(
        cls, name: str, func: Any, *, parameterized: bool = False, is_udt: bool = False, lazy: bool = False
    ) -> Any:
        """Like `register_anonymous`, and put the operator in this namespace. `name` may have dots."""
        op = cls.register_anonymous(func, name, parameterized=parameterized, is_udt=is_udt)
        cls._publish(name, op)
        return None if lazy else op

    @classmethod
    def _publish(cls, name: str, op: Any) -> None:
        cls._namespace.register(name, op)


class FunctionOp(Definable):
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


class UnaryOp(FunctionOp):
    """Takes one value and gives one."""

    opclass = "UnaryOp"
    _namespace = Namespace("unary")
    _arity = 1
    _call = staticmethod(calls.call_unary)


class TypedBinaryOp(TypedTwoArgumentOp):
    @property
    def monoid(self) -> TypedOp | None:
        return self._as("Monoid")


class BinaryOp(FunctionOp):
    """Takes two values and gives one."""

    opclass = "BinaryOp"
    _namespace = Namespace("binary")
    _arity = 2
    _typed_class = TypedBinaryOp
    _call = staticmethod(calls.call_binary)

    monoid: Monoid | None = None
    commutes_to: BinaryOp | None = None  # gives the same with the arguments swapped

    @cached_property
    def _semirings(self) -> dict[Monoid, Semiring]:
        """Those that multiply with this operator. They are kept here so that they die with it."""
        return {}

    @property
    def is_commutative(self) -> bool:
        return self.commutes_to is self

    @property
    def _counts(self) -> bool:
        return self is self._namespace.find("pair")

    def _as(self, opclass: str) -> Operator | None:
        return self.monoid if opclass == "Monoid" else None
