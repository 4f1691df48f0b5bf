"""`Matrix`, and its transposed view."""

from __future__ import annotations

from typing import Any

import numpy as np

from lazygb import monoid, semiring
from lazygb._core import operations
from lazygb._core.collection import EXPRESSION_CLASSES, Collection, CollectionLike
from lazygb._core.output import Expression
from lazygb._core.scalar import ScalarExpression
from lazygb._core.vector import VectorExpression
from lazygb.fusion.dag import Node
from lazygb.fusion.recorder import read
from lazygb.kernels.numpy.coordinates import assemble
from lazygb.kernels.storage import Entries
from lazygb.kernels.types import FP64, Array, Type, lookup_dtype


class MatrixLike(CollectionLike):
    __slots__ = ()

    @property
    def nrows(self) -> int:
        return self._type.shape[0]

    @property
    def ncols(self) -> int:
        return self._type.shape[1]

    @property
    def T(self) -> MatrixLike:
        return TransposedMatrix(self)

    def _untransposed(self) -> tuple[MatrixLike, bool]:
        """The matrix under any `.T`, and whether there was one. A matvec reads it either way round."""
        return self, False

    def mxv(self, other: Any, op: Any = semiring.plus_times) -> VectorExpression:
        matrix, transposed = self._untransposed()
        return VectorExpression(operations.matvec(op, matrix._type, transposed, other._type, False), (matrix, other))

    def mxm(self, other: Any, op: Any = semiring.plus_times) -> MatrixExpression:
        return MatrixExpression(operations.matmat(op, self._type, other._type), (self, other))

    def reduce_rowwise(self, op: Any = monoid.plus) -> VectorExpression:
        return VectorExpression(operations.reduce(op, self._type, (self.nrows,)), (self,))

    def reduce_columnwise(self, op: Any = monoid.plus) -> VectorExpression:
        return self.T.reduce_rowwise(op)

    def reduce_scalar(self, op: Any = monoid.plus, *, allow_empty: bool = True) -> ScalarExpression:
        return ScalarExpression(operations.reduce(op, self._type, (), allow_empty), (self,))

    def to_coo(self) -> tuple[Array, Array, Array]:
        entries = self._entries()
        return entries.indices[0].astype(np.uint64), entries.indices[1].astype(np.uint64), entries.values.copy()


class MatrixExpression(Expression, MatrixLike):
    __slots__ = ()


EXPRESSION_CLASSES[2] = MatrixExpression


class TransposedMatrix(MatrixLike):
    """`A.T`: a view that follows `A`."""

    __slots__ = ("_matrix",)

    def __init__(self, matrix: MatrixLike) -> None:
        self._matrix = matrix

    @property
    def _type(self) -> Type:  # type: ignore[override]
        return operations.transpose(self._matrix._type).type

    @property
    def _node(self) -> Node:  # type: ignore[override]
        return MatrixExpression(operations.transpose(self._matrix._type), (self._matrix,))._node

    @property
    def T(self) -> MatrixLike:
        return self._matrix

    def _untransposed(self) -> tuple[MatrixLike, bool]:
        return self._matrix, True


class Matrix(Collection, MatrixLike, rank=2):
    """A sparse matrix."""

    __slots__ = ()
    _prefix = "M"

    def __init__(self, dtype: Any = FP64, nrows: int = 0, ncols: int = 0, *, name: str | None = None) -> None:
        type = Type(lookup_dtype(dtype), (nrows, ncols))
        self._start(type, Entries.empty(type), name)

    @classmethod
    def from_coo(cls, rows: Any, columns: Any, values: Any = 1.0, dtype: Any = None, *, nrows: int, ncols: int) -> Matrix:
        values = np.array(values, None if dtype is None else lookup_dtype(dtype).np_type)
        entries = assemble((nrows, ncols), (np.array(rows, np.int64), np.array(columns, np.int64)), values, None)
        return cls._holding(entries.type, entries)

    def _declare_symmetric(self) -> None:
        """The caller knows that this matrix equals its transpose, so none need ever be built."""
        read(self._node).is_symmetric = True
