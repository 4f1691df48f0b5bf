"""Checks the key in `x[key]` and resolves it to a `Region`."""

from __future__ import annotations

from contextvars import ContextVar
from itertools import starmap, zip_longest
from typing import Any, NamedTuple

import numpy as np

from lazygb._core.conversion.arrays import as_array
from lazygb._core.conversion.sequences import is_sequence
from lazygb._core.frames import line_of_the_caller
from lazygb._core.operands import routines
from lazygb._core.operands.operand import OUTPUT_CLASSES, Operand, kind_of
from lazygb._core.recording.entrywise import converted
from lazygb.exceptions import DimensionMismatch, IndexOutOfBound
from lazygb.fusion.record.dag import Node, leaf
from lazygb.fusion.record.recorder import this_thread
from lazygb.fusion.runtime.wait import read
from lazygb.kernels.cuda.interchange import is_device_array
from lazygb.kernels.formats.storage import Entries, every_index
from lazygb.kernels.ir.types import INTEGERS, UINT64, Array, Shape
from lazygb.kernels.numpy.regions import checked_index, is_all

testing_a_condition = ContextVar("testing_a_condition", default=False)


class _ScalarIndex(Operand):
    """A Scalar used as an index: its value when indexed or, in a loop's condition, at each iteration."""

    __slots__ = ("_index", "_scalar", "_type")

    def __init__(self, scalar: Operand, index: int) -> None:
        self._scalar, self._index, self._type = scalar, index, scalar._type

    @property
    def _node(self) -> Node:  # type: ignore[override]
        return self._scalar._node if testing_a_condition.get() else leaf(self._index)


def index_vector(indices: Array) -> Operand:
    """A full vector that takes over the array."""
    stored = Entries(indices.shape, (every_index(len(indices)),), indices)
    vector: Operand = OUTPUT_CLASSES[1]._holding(stored.type, stored)
    return vector


class VectorIndex(Operand):
    """A Vector used as indices: its values when indexed or, in a loop's condition, at each iteration."""

    __slots__ = ("_frozen", "_line", "_type", "_vector")

    def __init__(self, vector: Operand, frozen: Operand, line: str) -> None:
        self._vector, self._frozen, self._line, self._type = vector, frozen, line, frozen._type

    @property
    def _node(self) -> Node:  # type: ignore[override]
        if not testing_a_condition.get():
            return self._frozen._node
        if self._vector.shape != self.shape:
            raise routines.bad_indices(self._line, 0, None)
        node: Node = converted(self._vector, self.dtype)._node
        return node


class _LoopIndices(NamedTuple):
    """A Vector used as indices in a loop's body. Its values are known only as the loop runs."""

    vector: Operand


def is_list(axis: Any) -> bool:
    return isinstance(axis, range | np.ndarray | _LoopIndices)


def _length(axis: Any) -> int:
    return axis.vector.shape[0] if type(axis) is _LoopIndices else len(axis)


class Region(NamedTuple):
    """The positions that a key selects."""

    axes: tuple[
        Any, ...
    ]  # each an integer, a range, a copied array, or in a recorded loop a Scalar or a Vector
    shape: Shape  # without the dimensions that have a single index
    within: Shape  # of the indexed object
    written: tuple[Any, ...] = ()  # the indices as they were given
    line: str = ""  # the user's, if a Vector is among them

    @classmethod
    def of(cls, key: Any, within: Shape) -> Region:
        if key is Ellipsis:
            key = (slice(None),) * len(within)
        elif len(within) == 1:
            key = (key,)
        elif type(key) is not tuple or len(key) != 2:
            raise TypeError("Index for Matrix must be a 2-tuple, as in A[i, j] or A[i, :]")
        axes = tuple(map(_axis, key, within))
        shape = tuple([_length(axis) for axis in axes if is_list(axis)])
        has_vector = shape and any(isinstance(each, Operand) and each.ndim for each in key)
        return cls(axes, shape, within, key, line_of_the_caller() if has_vector else "")

    def along(self, k: int) -> Region:
        """The region of a vector that has only this one's dimension `k`, which is indexed by a list."""
        return Region((self.axes[k],), self.shape, (self.within[k],), self.written[k : k + 1], self.line)

    @property
    def is_everything(self) -> bool:
        return all(map(is_all, self.axes, self.within))

    @property
    def is_known_element(self) -> bool:
        """Whether this is one known position, which can be read or set without recording."""
        return not self.shape and this_thread.recorder.loop is None and all(type(x) is int for x in self.axes)

    @property
    def operands(self) -> tuple[Operand, ...]:
        return tuple(starmap(self._operand, zip_longest(self.axes, self.written)))

    def _operand(self, axis: Any, given: Any) -> Operand:
        if type(axis) is _LoopIndices:
            return axis.vector
        if not isinstance(given, Operand) or given is axis:
            return routines.argument(axis)
        if not given.ndim:
            return _ScalarIndex(given, axis)
        # Unsigned indices stay so, or a vast one could later pass for a negative one.
        frozen = index_vector(axis.view(np.uint64) if given.dtype is UINT64 else axis)
        return VectorIndex(given, frozen, self.line)

    @property
    def py_indices(self) -> Any:
        """A key that names the same region."""
        key = tuple(
            slice(None)
            if is_all(axis, size)
            else axis.copy()
            if isinstance(axis, np.ndarray)
            else getattr(axis, "vector", axis)
            for axis, size in zip(self.axes, self.within, strict=True)
        )
        return key if len(key) > 1 else key[0]

    def check(self, shape: Shape) -> None:
        if shape != self.within:
            raise DimensionMismatch(
                f"the object was resized from {self.within} to {shape} after it was indexed"
            )


def _axis(index: Any, size: int) -> Any:
    if type(index) is int or isinstance(index, np.integer):
        return checked_index(int(index), size)
    if isinstance(index, slice):
        return _normalised(range(size)[index])
    if isinstance(index, Operand):
        if index.ndim == 2 or index.dtype not in INTEGERS:
            hint = "use it as a mask, or index by `to_coo()`" if index.ndim else "it must hold an integer"
            raise TypeError(f"Invalid type for index: {kind_of(index)} of {index.dtype}; {hint}")
        if index.ndim:
            return _LoopIndices(index) if this_thread.recorder.loop else _values_of(index, size)
        return checked_index(read(index), size) if this_thread.recorder.loop is None else index
    if isinstance(index, range):
        ends = (index[0], index[-1]) if index else ()
        if all(0 <= end < size for end in ends):
            return _normalised(index)
        _check_extremes(min(ends), max(ends), size)  # before expanding the range, which may be huge
    if isinstance(index, int) and not isinstance(index, bool):
        return checked_index(index, size)
    if isinstance(index, tuple) or not is_sequence(index):
        raise TypeError(
            f"Invalid type for index: {kind_of(index)}; use an integer, a slice, a list, an array or a Vector"
        )
    if is_device_array(index):
        index = index.get()  # it is checked on the host
    if (array := as_array(index, "index")) is None:
        array = _from_list(list(index), size)
    return _axis(array.item(), size) if not array.ndim else _checked_list(array, size)


def _values_of(vector: Any, size: int) -> Array:
    values = vector._stored().values
    return np.asarray(_checked_list(values, size), np.int64)


def _from_list(indices: list[Any], size: int) -> Array:
    try:
        array = np.asarray(indices)
    except ValueError:
        raise TypeError("Invalid type for index: a list must hold integers, not other lists") from None
    if indices and array.dtype.kind in "fO" and all(isinstance(each, int | np.integer) for each in indices):
        # NumPy found no integer type for them all.
        _check_extremes(min(map(int, indices)), max(map(int, indices)), size)
        return np.array(indices, np.int64)
    return array


def _check_extremes(least: int, greatest: int, size: int) -> None:
    if greatest >= size:
        raise IndexOutOfBound(f"Index out of range: index={greatest}, size={size}")
    checked_index(least, size)


def _normalised(indices: range) -> range:
    """The same indices, with a start and a step that fit in 64 bits."""
    if len(indices) > 1:
        return range(indices[0], indices[-1] + (1 if indices.step > 0 else -1), indices.step)
    return range(indices[0], indices[0] + 1) if indices else range(0)


def _checked_list(array: Array, size: int) -> range | Array:
    if array.ndim != 1:
        raise TypeError(f"Invalid number of dimensions for index: {array.ndim}")
    if not len(array):
        return range(0)
    if array.dtype.kind not in "iu":
        raise TypeError(f"Invalid dtype for index: {array.dtype}")
    least = int(array.min())
    _check_extremes(least, int(array.max()), size)
    indices = array.astype(np.int64)
    if least < 0:
        indices[indices < 0] += size
    return indices
