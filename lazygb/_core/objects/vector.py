"""`Vector`."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Self

import numpy as np

from lazygb._core.conversion import arrays, sequences
from lazygb._core.objects.collection import Collection, CollectionLike, SsAttribute
from lazygb._core.objects.scalar import ScalarExpression
from lazygb._core.operands import operations, routines
from lazygb._core.operands.operand import as_integer, expect, expression, kind_of, wrong_kind
from lazygb._core.recording.expressions import Expression
from lazygb._core.recording.infix import Infix
from lazygb._core.recording.statements import check_options
from lazygb._core.subscripts.groups import reduced_by, taken
from lazygb._core.subscripts.indexing import Part
from lazygb._operators import binary, cache_key, monoid, semiring
from lazygb.kernels.formats.storage import Entries
from lazygb.kernels.ir.types import FP64


class VectorLike(CollectionLike):
    """What a Vector and a vector expression can both do."""

    __slots__ = ()
    ss = SsAttribute(1)

    @property
    def size(self) -> int:
        """The number of positions, with or without an entry."""
        return self.shape[0]

    def vxm(self, other: Any, op: Any = semiring.plus_times) -> VectorExpression:
        """The product with a matrix on the right, over the semiring `op`."""
        try:
            matrix, transposed = other._untransposed()
        except AttributeError:
            raise wrong_kind("vxm", kind_of(other), 2) from None
        return VectorExpression(
            operations.matvec(op, matrix._type, transposed, self._type, True), (matrix, self)
        )

    def inner(self, other: Any, op: Any = semiring.plus_times) -> ScalarExpression:
        """The dot product with another vector, over the semiring `op`."""
        terms, total = operations.inner(op, self._type, expect("inner", other, 1)._type)
        return ScalarExpression(total, (VectorExpression(terms, (self, other)),))

    def outer(self, other: Any, op: Any = binary.times) -> Any:
        """The matrix of `op(self[i], other[j])` for all pairs of entries."""
        shape = self.shape + expect("outer", other, 1).shape
        return expression(routines.all_pairs(cache_key(op), self._type, other._type, shape), self, other)

    def reduce(self, op: Any = monoid.plus, *, allow_empty: bool = True) -> ScalarExpression:
        """Combine all entries into a scalar.

        Parameters
        ----------
        op : Monoid, Aggregator or str
        allow_empty : bool
            If False, a vector without entries gives the monoid's identity and not an empty scalar.
        """
        try:
            return ScalarExpression(operations.reduce(op, self._type, (), allow_empty), (self,))
        except (TypeError, ValueError) as error:
            from lazygb._core.reductions.aggregators import aggregate

            total: ScalarExpression = aggregate(op, self, (), allow_empty, error)
            return total

    def take(self, indices: Any) -> VectorExpression:
        """Look up each entry of an integer Vector: position `k` gets `self[indices[k]]`, if both exist.

        For a full Vector, a list or an array, this is `self[indices]`.
        """
        found: VectorExpression = taken(self, indices)
        return found

    def reduce_by(self, labels: Any, op: Any = monoid.plus, *, size: int | None = None) -> VectorExpression:
        """Combine the entries of each group: position `g` gets the total of those whose label is `g`.

        Parameters
        ----------
        labels : Vector, list or array of int
            As long as this vector. An entry without a label is left out, and an empty group gives no entry.
        op : Monoid or str
        size : int, optional
            The number of groups: by default, this vector's size.
        """
        count = self.size if size is None else arrays.as_dimension(size, "size")
        totals: VectorExpression = reduced_by(self, labels, op, count)
        return totals

    def reposition(self, offset: int, *, size: int | None = None) -> Any:
        """The entries moved from `i` to `i + offset`, in a vector of `size`. Those outside are dropped."""
        return self._reposition([offset], [size])

    def diag(self, k: int = 0, *, name: str | None = None) -> Any:
        """A new square Matrix with this vector on its `k`-th diagonal, counting upwards from the main one."""
        k = as_integer(k, "k")
        operation = routines.diagonal_matrix(self._type, arrays.as_dimension(self.size + abs(k), "nrows"))
        return expression(operation, self, routines.argument(k)).new(name=name)

    def get(self, index: int, default: Any = None) -> Any:
        """The value at an index as a Python number, or `default` if there is no entry."""
        return self._get(index, default)

    def __iter__(self) -> Iterator[int]:
        indices: list[int] = self._entries().indices[0].tolist()
        return iter(indices)

    def to_coo(
        self, dtype: Any = None, *, indices: bool = True, values: bool = True, sort: bool = True
    ) -> Any:
        """Copies of the indices (uint64, always sorted) and of the values, or None for one not asked for."""
        return self._to_coo(dtype, indices, values)

    def to_dict(self) -> dict[int, Any]:
        """The entries as `{index: value}`."""
        entries = self._entries()
        return dict(zip(entries.indices[0].tolist(), entries.values.tolist(), strict=True))


class VectorExpression(Expression, VectorLike, rank=1):
    __slots__ = ()


class VectorInfix(Infix, VectorLike, rank=1):
    __slots__ = ()


class VectorPart(Part, VectorLike, rank=1):
    __slots__ = ()


def _single_entry(indices: Any, values: Any, dtype: Any, size: Any) -> Entries | None:
    """A quick path for a valid list of one index, which is how a search begins. Otherwise None."""
    is_one = type(indices) is list and len(indices) == 1 and type(indices[0]) is int
    if is_one and type(size) is int and 0 <= indices[0] < size <= arrays.MAX_SIZE:
        array = arrays.value_array(values, dtype)
        if isinstance(array, np.ndarray) and array.shape in ((), (1,)):
            return Entries((size,), (np.array(indices, np.int64),), array.reshape(()).copy())
    return None


class Vector(Collection, VectorLike, rank=1):
    """A sparse vector, at first without entries.

    Parameters
    ----------
    dtype : optional
        The type of the values: FP64 by default.
    size : int
        Up to 2**60. Memory use depends on the number of entries.
    name : str, optional
    """

    __slots__ = ()
    _prefix = "v"

    def __init__(self, dtype: Any = FP64, size: int = 0, *, name: str | None = None) -> None:
        self._start_empty(dtype, [size], name)

    @classmethod
    def from_coo(
        cls,
        indices: Any,
        values: Any = 1.0,
        dtype: Any = None,
        *,
        size: int | None = None,
        dup_op: Any = None,
        name: str | None = None,
    ) -> Self:
        """A Vector with copies of these entries.

        Parameters
        ----------
        indices : list or array of int
            In any order.
        values : list, array or scalar
            A scalar is the value of every entry, and lets indices repeat.
        dtype : optional
            By default that of the values.
        size : int, optional
            By default one more than the greatest index.
        dup_op : BinaryOp, optional
            Combines the values of a repeated index, in the order given. Otherwise a repeat raises.
        name : str, optional
        """
        single = _single_entry(indices, values, dtype, size) if dup_op is None else None
        return cls._of(single or arrays.from_coordinates([indices], values, dtype, [size], dup_op), name)

    @classmethod
    def from_pairs(
        cls,
        pairs: Iterable[Any],
        dtype: Any = None,
        *,
        size: int | None = None,
        dup_op: Any = None,
        name: str | None = None,
    ) -> Self:
        """A Vector from `(index, value)` pairs. The other arguments are those of `from_coo`."""
        if isinstance(pairs, np.ndarray):
            raise TypeError("an array has one type for indices and values: use `Vector.from_coo`")
        columns = sequences.columns_of(pairs, "pairs")
        if len(columns) != 2:
            raise ValueError(
                f"Each item in the pairs must be an index and a value, not {len(columns)} things"
            )
        return cls.from_coo(columns[0], columns[1], dtype, size=size, dup_op=dup_op, name=name)

    @classmethod
    def from_dict(
        cls, d: Mapping[int, Any], dtype: Any = None, *, size: int | None = None, name: str | None = None
    ) -> Self:
        """A Vector from `{index: value}`. The other arguments are those of `from_coo`."""
        if not hasattr(d, "keys"):
            raise TypeError(f"from_dict takes a dict from indices to values, not {kind_of(d)}")
        return cls.from_coo(list(d), list(d.values()), dtype, size=size if d else size or 0, name=name)

    @classmethod
    def from_dense(
        cls,
        values: Any,
        missing_value: Any = None,
        *,
        dtype: Any = None,
        name: str | None = None,
        **options: Any,
    ) -> Self:
        """A Vector with an entry for each of the values that differs from `missing_value`."""
        check_options(options)
        return cls._of(arrays.from_dense(values, 1, missing_value, dtype), name)

    @classmethod
    def from_scalar(
        cls, value: Any, size: int, dtype: Any = None, *, name: str | None = None, **options: Any
    ) -> Self:
        """A Vector with the same value at every position."""
        return cls._filled(value, [size], dtype, name, options)

    def build(
        self, indices: Any, values: Any, *, dup_op: Any = None, clear: bool = False, size: int | None = None
    ) -> None:
        """Fill an empty vector as `from_coo` does. `clear` first empties it, and `size` resizes it."""
        self._build([indices], values, dup_op, clear, [size])

    def resize(self, size: int) -> None:
        """Change the size in place, dropping the entries that no longer fit."""
        self._resize(size)
