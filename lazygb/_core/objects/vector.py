"""`Vector`."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from lazygb._core.conversion import arrays, sequences
from lazygb._core.hints import ArrayIfAsked, DTypeSpec, OpSpec
from lazygb._core.objects.collection import Collection, CollectionLike, SsAttribute, exported
from lazygb._core.objects.scalar import ScalarExpression
from lazygb._core.operands import operations, routines
from lazygb._core.operands.masks import MaskSpec
from lazygb._core.operands.operand import (
    ScalarSpec,
    ValuesSpec,
    as_integer,
    expect,
    expression,
    kind_of,
    wrong_kind,
)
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

    if TYPE_CHECKING:  # the inherited methods, with the class of their results

        def apply(
            self, op: OpSpec, right: ScalarSpec | None = None, *, left: ScalarSpec | None = None
        ) -> VectorExpression: ...
        def select(self, op: OpSpec | MaskSpec, thunk: ScalarSpec | None = None) -> VectorExpression: ...

    @property
    def size(self) -> int:
        """The number of positions, with or without an entry.

        Examples
        --------
        >>> gb.Vector.from_coo([9], [1]).size
        10
        """
        return self.shape[0]

    def vxm(self, other: Any, op: OpSpec = semiring.plus_times) -> VectorExpression:
        """The product with a matrix on the right, over the semiring `op`.

        Examples
        --------
        >>> edges = gb.Matrix.from_coo([0, 0], [1, 2], [5, 7], nrows=3)
        >>> gb.Vector.from_dict({0: 1}, size=3).vxm(edges, gb.semiring.min_plus).to_dict()
        {1: 6, 2: 8}
        """
        try:
            matrix, transposed = other._untransposed()
        except AttributeError:
            raise wrong_kind("vxm", kind_of(other), 2) from None
        return VectorExpression(
            operations.matvec(op, matrix._type, transposed, self._type, True), (matrix, self)
        )

    def inner(self, other: VectorLike, op: OpSpec = semiring.plus_times) -> ScalarExpression:
        """The dot product with another vector, over the semiring `op`.

        Examples
        --------
        >>> gb.Vector.from_dense([1, 2]).inner(gb.Vector.from_dense([10, 20])).value
        50
        """
        terms, total = operations.inner(op, self._type, expect("inner", other, 1)._type)
        return ScalarExpression(total, (VectorExpression(terms, (self, other)),))

    def outer(self, other: VectorLike, op: OpSpec = binary.times) -> Any:
        """The matrix of `op(self[i], other[j])` for all pairs of entries.

        Examples
        --------
        >>> gb.Vector.from_dense([1, 2]).outer(gb.Vector.from_dense([10, 20])).to_dense().tolist()
        [[10, 20], [20, 40]]
        """
        shape = self.shape + expect("outer", other, 1).shape
        return expression(routines.all_pairs(cache_key(op), self._type, other._type, shape), self, other)

    def reduce(self, op: OpSpec = monoid.plus, *, allow_empty: bool = True) -> ScalarExpression:
        """Combine all entries into a scalar.

        Parameters
        ----------
        op : Monoid, Aggregator or str
        allow_empty : bool
            If False, a vector without entries gives the monoid's identity and not an empty scalar.

        Examples
        --------
        >>> gb.Vector.from_dense([1, 2]).reduce().value
        3
        >>> gb.Vector(int, 2).reduce(allow_empty=False).value
        0
        """
        try:
            return ScalarExpression(operations.reduce(op, self._type, (), allow_empty), (self,))
        except (TypeError, ValueError) as error:
            from lazygb._core.reductions.aggregators import aggregate

            total: ScalarExpression = aggregate(op, self, (), allow_empty, error)
            return total

    def take(self, indices: VectorLike | ArrayLike) -> VectorExpression:
        """Look up each entry of an integer Vector: position `k` gets `self[indices[k]]`, if both exist.

        For a full Vector, a list or an array, this is `self[indices]`.

        Examples
        --------
        >>> gb.Vector.from_dense([5, 6, 7]).take(gb.Vector.from_dict({0: 2, 3: 0})).to_dict()
        {0: 7, 3: 5}
        """
        found: VectorExpression = taken(self, indices)
        return found

    def reduce_by(
        self, labels: VectorLike | ArrayLike, op: OpSpec = monoid.plus, *, size: int | None = None
    ) -> VectorExpression:
        """Combine the entries of each group: position `g` gets the total of those whose label is `g`.

        Parameters
        ----------
        labels : Vector, list or array of int
            As long as this vector. An entry without a label is left out, and an empty group gives no entry.
        op : Monoid or str
        size : int, optional
            The number of groups: by default, this vector's size.

        Examples
        --------
        >>> gb.Vector.from_dense([1, 2, 4]).reduce_by([0, 1, 0]).to_dict()
        {0: 5, 1: 2}
        """
        count = self.size if size is None else arrays.as_dimension(size, "size")
        totals: VectorExpression = reduced_by(self, labels, op, count)
        return totals

    def reposition(self, offset: int, *, size: int | None = None) -> VectorExpression:
        """The entries moved from `i` to `i + offset`, in a vector of `size`. Those outside are dropped.

        Examples
        --------
        >>> gb.Vector.from_dense([5, 6, 7]).reposition(1).to_dict()
        {1: 5, 2: 6}
        """
        moved: VectorExpression = self._reposition([offset], [size])
        return moved

    def diag(self, k: int = 0, *, name: str | None = None) -> Any:
        """A new square Matrix with this vector on its `k`-th diagonal, counting upwards from the main one.

        Examples
        --------
        >>> gb.Vector.from_dense([5, 7]).diag().to_dicts()
        {0: {0: 5}, 1: {1: 7}}
        """
        k = as_integer(k, "k")
        operation = routines.diagonal_matrix(self._type, arrays.as_dimension(self.size + abs(k), "nrows"))
        return expression(operation, self, routines.argument(k)).new(name=name)

    def get(self, index: int, default: Any = None) -> Any:
        """The value at an index as a Python number, or `default` if there is no entry.

        Examples
        --------
        >>> v = gb.Vector.from_coo([0, 2], [5, 7])
        >>> v.get(2), v.get(1, default=0)
        (7, 0)
        """
        return self._get(index, default)

    def __iter__(self) -> Iterator[int]:
        indices: list[int] = self._entries().indices[0].tolist()
        return iter(indices)

    def to_coo(
        self, dtype: DTypeSpec | None = None, *, indices: bool = True, values: bool = True, sort: bool = True
    ) -> tuple[ArrayIfAsked, ArrayIfAsked]:
        """Copies of the indices (uint64, always sorted) and of the values, or None for one not asked for.

        Examples
        --------
        >>> gb.Vector.from_dict({2: 7, 0: 5}).to_coo()
        (array([0, 2], dtype=uint64), array([5, 7]))
        """
        return self._to_coo(dtype, indices, values)

    def to_dict(self) -> dict[int, Any]:
        """The entries as `{index: value}`.

        Examples
        --------
        >>> gb.Vector.from_dense([5, 7]).to_dict()
        {0: 5, 1: 7}
        """
        entries = self._entries()
        return dict(zip(entries.indices[0].tolist(), exported(entries.values, None).tolist(), strict=True))


class VectorExpression(Expression, VectorLike, rank=1):
    """What `mxv` and the like give. It reads its operands when it is assigned or read.

    Examples
    --------
    >>> v = gb.Vector.from_dense([1, 2])
    >>> v << (v * v).select(">", 1)
    >>> v.to_dict()
    {1: 4}
    """

    __slots__ = ()

    if TYPE_CHECKING:

        def new(
            self,
            dtype: DTypeSpec | None = None,
            *,
            mask: MaskSpec | None = None,
            name: str | None = None,
            **options: Any,
        ) -> Vector: ...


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

    Examples
    --------
    >>> v = gb.Vector(int, 3)
    >>> v[2] = 5
    >>> v.to_dict()
    {2: 5}
    """

    __slots__ = ()
    _prefix = "v"

    def __init__(self, dtype: DTypeSpec = FP64, size: int = 0, *, name: str | None = None) -> None:
        self._start_empty(dtype, [size], name)

    @classmethod
    def from_coo(
        cls,
        indices: ArrayLike,
        values: ValuesSpec = 1.0,
        dtype: DTypeSpec | None = None,
        *,
        size: int | None = None,
        dup_op: OpSpec | None = None,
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

        Examples
        --------
        >>> gb.Vector.from_coo([2, 0, 2], [3, 5, 4], dup_op=gb.binary.plus).to_dict()
        {0: 5, 2: 7}
        """
        single = _single_entry(indices, values, dtype, size) if dup_op is None else None
        return cls._of(single or arrays.from_coordinates([indices], values, dtype, [size], dup_op), name)

    @classmethod
    def from_pairs(
        cls,
        pairs: Iterable[tuple[int, Any]],
        dtype: DTypeSpec | None = None,
        *,
        size: int | None = None,
        dup_op: OpSpec | None = None,
        name: str | None = None,
    ) -> Self:
        """A Vector from `(index, value)` pairs. The other arguments are those of `from_coo`.

        Examples
        --------
        >>> gb.Vector.from_pairs([(2, 7), (0, 5)]).to_dict()
        {0: 5, 2: 7}
        """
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
        cls,
        d: Mapping[int, Any],
        dtype: DTypeSpec | None = None,
        *,
        size: int | None = None,
        name: str | None = None,
    ) -> Self:
        """A Vector from `{index: value}`. The other arguments are those of `from_coo`.

        Examples
        --------
        >>> gb.Vector.from_dict({2: 7}).size
        3
        """
        if not hasattr(d, "keys"):
            raise TypeError(f"from_dict takes a dict from indices to values, not {kind_of(d)}")
        return cls.from_coo(list(d), list(d.values()), dtype, size=size if d else size or 0, name=name)

    @classmethod
    def from_dense(
        cls,
        values: ArrayLike,
        missing_value: ScalarSpec | None = None,
        *,
        dtype: DTypeSpec | None = None,
        name: str | None = None,
        **options: Any,
    ) -> Self:
        """A Vector with an entry for each of the values that differs from `missing_value`.

        Examples
        --------
        >>> gb.Vector.from_dense([5, 0, 7], missing_value=0).to_dict()
        {0: 5, 2: 7}
        """
        check_options(options)
        return cls._of(arrays.from_dense(values, 1, missing_value, dtype), name)

    @classmethod
    def from_scalar(
        cls,
        value: ScalarSpec,
        size: int,
        dtype: DTypeSpec | None = None,
        *,
        name: str | None = None,
        **options: Any,
    ) -> Self:
        """A Vector with the same value at every position.

        Examples
        --------
        >>> gb.Vector.from_scalar(7, 2).to_dict()
        {0: 7, 1: 7}
        """
        return cls._filled(value, [size], dtype, name, options)

    def build(
        self,
        indices: ArrayLike,
        values: ValuesSpec,
        *,
        dup_op: OpSpec | None = None,
        clear: bool = False,
        size: int | None = None,
    ) -> None:
        """Fill an empty vector as `from_coo` does. `clear` first empties it, and `size` resizes it.

        Examples
        --------
        >>> v = gb.Vector(float, 3)
        >>> v.build([2], [5])
        >>> v.to_dict()
        {2: 5.0}
        """
        self._build([indices], values, dup_op, clear, [size])

    def resize(self, size: int) -> None:
        """Change the size in place, dropping the entries that no longer fit.

        Examples
        --------
        >>> v = gb.Vector.from_dense([5, 6, 7])
        >>> v.resize(2)
        >>> v.to_dict()
        {0: 5, 1: 6}
        """
        self._resize(size)
