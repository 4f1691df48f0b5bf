"""`Vector`."""

from __future__ import annotations

from typing import Any

import numpy as np

from lazygb import monoid, semiring
from lazygb._core import operations
from lazygb._core.collection import EXPRESSION_CLASSES, Collection, CollectionLike
from lazygb._core.operand import as_scalar
from lazygb._core.output import Expression
from lazygb._core.scalar import ScalarExpression
from lazygb.kernels.numpy.coordinates import assemble
from lazygb.kernels.storage import Entries
from lazygb.kernels.types import FP64, Array, Type, lookup_dtype


class VectorLike(CollectionLike):
    __slots__ = ()

    @property
    def size(self) -> int:
        return self._type.shape[0]

    def vxm(self, other: Any, op: Any = semiring.plus_times) -> VectorExpression:
        matrix, transposed = other._untransposed()
        return VectorExpression(operations.matvec(op, matrix._type, transposed, self._type, True), (matrix, self))

    def reduce(self, op: Any = monoid.plus, *, allow_empty: bool = True) -> ScalarExpression:
        return ScalarExpression(operations.reduce(op, self._type, (), allow_empty), (self,))

    def to_coo(self) -> tuple[Array, Array]:
        entries = self._entries()
        return entries.indices[0].astype(np.uint64), entries.values.copy()


class VectorExpression(Expression, VectorLike):
    __slots__ = ()


EXPRESSION_CLASSES[1] = VectorExpression


class Vector(Collection, VectorLike, rank=1):
    """A sparse vector."""

    __slots__ = ()
    _prefix = "v"

    def __init__(self, dtype: Any = FP64, size: int = 0, *, name: str | None = None) -> None:
        type = Type(lookup_dtype(dtype), (size,))
        self._start(type, Entries.empty(type), name)

    @classmethod
    def from_coo(cls, indices: Any, values: Any = 1.0, dtype: Any = None, *, size: int) -> Vector:
        values = np.array(values, None if dtype is None else lookup_dtype(dtype).np_type)
        entries = assemble((size,), (np.array(indices, np.int64),), values, None)
        return cls._holding(entries.type, entries)

    def __setitem__(self, index: int, value: Any) -> None:
        self._set_element((index,), as_scalar(value))
