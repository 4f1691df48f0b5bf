"""Index-unary operators, which also see an entry's position, and select operators."""

from __future__ import annotations

from typing import Any

from lazygb._operators.kinds import calls
from lazygb._operators.kinds.base import FunctionOp, Operator, TypedOp
from lazygb._operators.kinds.user import Definable, UserOp
from lazygb._operators.registry import INDEXUNARY_OPS, SELECT_OPS
from lazygb.kernels.ir.types import ALL, BOOL, INT64, DataType


class TypedIndexUnaryOp(TypedOp):
    @property
    def thunk_type(self) -> DataType:
        return self.type2


class IndexUnaryOp(FunctionOp, Definable):
    """Takes a value, its row, its column and a scalar (the thunk), and gives one value."""

    opclass = "IndexUnaryOp"
    _namespace = INDEXUNARY_OPS
    _arity = 4
    _typed_class = TypedIndexUnaryOp
    _call = staticmethod(calls.call_indexunary)

    _select: SelectOp | None = None

    def _second_type(self, dtype: DataType) -> DataType:
        return INT64 if self.is_positional and dtype is BOOL else dtype

    def _as(self, opclass: str) -> Operator | None:
        if opclass != "SelectOp":
            return None
        results = (
            {self[dtype].return_type for dtype in ALL if dtype in self} if self._select is None else {None}
        )
        if BOOL in results or (
            not results and getattr(self, "_keeps_types", False)
        ):  # or it is only for records
            self._select = SelectOp(self)
        return self._select

    @classmethod
    def _publish(cls, name: str, op: Any) -> None:
        """A predicate is also a select operator."""
        super()._publish(name, op)
        if isinstance(op, Operator) and set(op.types.values()) == {BOOL}:
            SELECT_OPS.register(name, op._as("SelectOp"))


class _UserIndexUnaryOp(UserOp, IndexUnaryOp, also_for="SelectOp"):
    pass


class SelectOp(Definable):
    """An index-unary operator that says which entries to keep."""

    opclass = "SelectOp"
    _namespace = SELECT_OPS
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
    def _publish(cls, name: str, op: Any) -> None:
        super()._publish(name, op)
        if isinstance(op, SelectOp):
            INDEXUNARY_OPS.register(name, op._predicate)
