"""What can be read: the base of objects, of views such as `A.T`, and of expressions."""

from __future__ import annotations

from typing import Any

import numpy as np

from lazygb.fusion.dag import Node, leaf
from lazygb.kernels.types import BOOL, FP64, INT64, UINT64, DataType, Shape, Type, lookup_dtype


class Operand:
    """Has a type, and gives the node that holds its value now.

    For an expression, asking for `_node` records it. So ask once, and just before it is used.
    """

    __slots__ = ()
    _type: Type
    _node: Node

    @property
    def dtype(self) -> DataType:
        return self._type.dtype

    @property
    def shape(self) -> Shape:
        return self._type.shape

    @property
    def ndim(self) -> int:
        return self._type.rank


class Constant(Operand):
    """A Python number as an operand. It becomes a kernel argument, so changing it compiles nothing."""

    __slots__ = ("_node", "_type")

    def __init__(self, value: Any, type: Type) -> None:
        self._node = leaf(value)
        self._type = type


_BOOL, _INT64, _FP64 = Type(BOOL), Type(INT64), Type(FP64)


def as_scalar(value: Any, role: str = "value") -> Operand:
    """A Scalar, a scalar expression or a number, as an operand."""
    kind = type(value)
    if kind is int and -(2**63) <= value < 2**63:
        return Constant(value, _INT64)
    if kind is float:
        return Constant(value, _FP64)
    if kind is bool:
        return Constant(value, _BOOL)
    if isinstance(value, Operand) and value._type.rank == 0:
        return value
    if isinstance(value, np.generic | np.ndarray) and value.ndim == 0 and value.dtype.kind in "biufc":
        return Constant(value.item(), Type(lookup_dtype(value.dtype)))
    if isinstance(value, int):
        if not -(2**63) <= value < 2**64:
            raise OverflowError(f"{role} {value} does not fit in 64 bits")
        return Constant(int(value), _INT64 if value < 2**63 else Type(UINT64))
    if isinstance(value, float):
        return Constant(float(value), _FP64)
    raise TypeError(f"{role} must be a real number or a Scalar, not {kind.__name__}")
