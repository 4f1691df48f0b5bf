"""Unary, binary, index-unary and select operators: those that are one scalar expression."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

from lazygb._operators import calls
from lazygb._operators.base import Operator, TypedOp
from lazygb._operators.namespaces import Namespace
from lazygb.kernels.algebra import Function
from lazygb.kernels.scalar import Expr, variable
from lazygb.kernels.types import ALL, BOOL, FLOATS, FP32, FP64, INT32, INT64, INTEGERS, DataType

if TYPE_CHECKING:
    from lazygb._operators.monoids import Monoid
    from lazygb._operators.semirings import Semiring

# The types that an operator takes, each with the type that it computes in.
Domain = Mapping[DataType, DataType]

ANY_TYPE: Domain = {dtype: dtype for dtype in ALL}
ONLY_INTEGERS: Domain = {dtype: dtype for dtype in INTEGERS}
ONLY_FLOATS: Domain = {dtype: dtype for dtype in FLOATS}
ONLY_NUMBERS: Domain = {**ONLY_INTEGERS, **ONLY_FLOATS}
AS_BOOL: Domain = dict.fromkeys(ALL, BOOL)
AS_FLOAT: Domain = {dtype: FP32 if dtype is FP32 or dtype.np_type.itemsize <= 2 else FP64 for dtype in ALL}
AS_INDEX: Domain = {dtype: INT32 if dtype is INT32 else INT64 for dtype in ALL}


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

    @classmethod
    def register_anonymous(
        cls, func: Any, name: str | None = None, *, parameterized: bool = False, is_udt: bool = False
    ) -> Any:
        """Make an operator from a Python function.

        Parameters
        ----------
        func : function
            Of `x` for a unary operator, `x, y` for a binary one, and `x, row, column, thunk` for an
            index-unary or select one. It is translated, and compiled into the kernels that use it.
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
        cls._namespace.register(name, op)
        return None if lazy else op


class UnaryOp(FunctionOp):
    """Takes one value and gives one."""

    opclass = "UnaryOp"
    _namespace = Namespace("unary")
    _arity = 1
    _call = staticmethod(calls.call_unary)


class TypedBinaryOp(TypedOp):
    parent: BinaryOp

    @property
    def monoid(self) -> TypedOp | None:
        return self._as("Monoid")

    @property
    def commutes_to(self) -> TypedOp | None:
        other = self.parent.commutes_to
        return other._at(self.type) if other else None

    @property
    def is_commutative(self) -> bool:
        return self.commutes_to is self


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
        """`pair` is there to count with, so it gives INT64 whatever its operands are."""
        return self is self._namespace.find("pair")

    def _for_operands(self, dtype: DataType, dtype2: DataType | None) -> TypedOp:
        if dtype2 is not None and self._counts:
            return self[INT64]
        return super()._for_operands(dtype, dtype2)

    def _as(self, opclass: str) -> Operator | None:
        return self.monoid if opclass == "Monoid" else None


class TypedIndexUnaryOp(TypedOp):
    @property
    def thunk_type(self) -> DataType:
        return self.type2


class IndexUnaryOp(FunctionOp):
    """Takes a value, its row, its column and a scalar (the thunk), and gives one value."""

    opclass = "IndexUnaryOp"
    _namespace = Namespace("indexunary")
    _arity = 4
    _typed_class = TypedIndexUnaryOp
    _call = staticmethod(calls.call_indexunary)

    _select: SelectOp | None = None

    def _second_type(self, dtype: DataType) -> DataType:
        return INT64 if self.is_positional and dtype is BOOL else dtype

    def _as(self, opclass: str) -> Operator | None:
        if opclass != "SelectOp":
            return None
        if self._select is None and any(dtype in self and self[dtype].return_type is BOOL for dtype in ALL):
            self._select = SelectOp(self)
        return self._select

    @classmethod
    def register_new(cls, name: str, func: Any, *, lazy: bool = False, **options: bool) -> Any:
        """Like `register_anonymous`, and put the operator in `indexunary`; a predicate also in `select`."""
        op = super().register_new(name, func, **options)
        if isinstance(op, Operator) and set(op.types.values()) == {BOOL}:
            SelectOp._namespace.register(name, op._as("SelectOp"))
        return None if lazy else op


class SelectOp(Operator):
    """An index-unary operator that says which entries to keep."""

    opclass = "SelectOp"
    _namespace = Namespace("select")
    _call = staticmethod(calls.call_select)

    def __init__(self, predicate: IndexUnaryOp) -> None:
        super().__init__(predicate.name)
        self.is_positional = predicate.is_positional
        self._predicate = predicate
        self._wrapped: dict[TypedOp, TypedOp] = {}
        self._recipe = (predicate._as, (self.opclass,))
        predicate._select = self

    def _specialise(self, dtype: DataType) -> TypedOp | None:
        typed = self._predicate._at(dtype)
        return self._wrap(typed) if typed and typed.return_type is BOOL else None

    def _for_operands(self, dtype: DataType, dtype2: DataType | None) -> TypedOp:
        typed = self._predicate._for_operands(dtype, dtype2)
        if typed.return_type is not BOOL:
            raise self._refusal(typed.type)
        return self._wrap(typed)

    def _wrap(self, typed: TypedOp) -> TypedOp:
        return self._wrapped.setdefault(
            typed, TypedIndexUnaryOp(self, typed._function, typed.type, typed.type2)
        )

    def _as(self, opclass: str) -> Operator | None:
        return self._predicate if opclass == "IndexUnaryOp" else None

    @classmethod
    def register_anonymous(
        cls, func: Any, name: str | None = None, *, parameterized: bool = False, is_udt: bool = False
    ) -> Any:
        """Make an operator from a function of `x, row, column, thunk` that returns a bool.

        The parameters are those of `indexunary.register_anonymous`.
        """
        from lazygb._operators.user import define

        return define(cls, func, name, parameterized=parameterized, keeps_types=is_udt)

    @classmethod
    def register_new(cls, name: str, func: Any, *, lazy: bool = False, **options: bool) -> Any:
        """Like `register_anonymous`, and put the operator in `select` and in `indexunary`."""
        op = cls._namespace.register(name, cls.register_anonymous(func, name, **options))
        if isinstance(op, SelectOp):
            IndexUnaryOp._namespace.register(name, op._predicate)
        return None if lazy else op
