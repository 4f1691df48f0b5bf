"""Extract and assign: reading and writing the region of a vector or matrix that indices select."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from lazygb.kernels.formats.storage import ABSENT, Csr, Entries, Stored, is_hypersparse
from lazygb.kernels.ir.types import Array, DataType, Shape, Type
from lazygb.kernels.numpy import submatrices
from lazygb.kernels.numpy.coordinates import assemble, everywhere, expand_ranges, overlay
from lazygb.kernels.numpy.products import row_bounds
from lazygb.kernels.numpy.submatrices import IndexList
from lazygb.kernels.numpy.write import retyped

# The indices along one dimension. A list was bounds-checked when it was recorded. A single index may be
# computed by a recorded loop, so it is checked here; it drops its dimension from the region, as in NumPy.
Axis = int | IndexList

_ENTRIES_PER_ROW_TAKEN = 256  # a scan for a column passes about so many in the time that a row is copied


def checked_index(index: Any, size: int) -> int:
    """Bounds-check a single index. A negative index counts from the end."""
    if index is ABSENT:
        raise IndexError("an empty Scalar cannot be an index")
    if not -size <= index < size:
        raise IndexError(f"Index out of range: index={index}, size={size}")
    return int(index + size if index < 0 else index)


def is_list(axis: Any) -> bool:
    return isinstance(axis, (range, np.ndarray))


def is_all(axis: Any, size: int) -> bool:
    return isinstance(axis, range) and axis == range(size)


def as_lists(axes: tuple[Any, ...], shape: Shape) -> list[IndexList]:
    return [
        axis if is_list(axis) else range(index := checked_index(axis, size), index + 1)
        for axis, size in zip(axes, shape, strict=True)
    ]


def _at(indices: IndexList, positions: Array) -> Array:
    return positions * indices.step + indices.start if isinstance(indices, range) else indices[positions]


def as_array(indices: IndexList) -> Array:
    return _at(indices, np.arange(len(indices))) if isinstance(indices, range) else indices


def _contains(indices: IndexList, coordinates: Array) -> Array:
    if not isinstance(indices, range):
        return np.isin(coordinates, indices)
    rising = indices if indices.step > 0 else indices[::-1]
    inside = (coordinates >= rising.start) & (coordinates < rising.stop)
    return inside if rising.step == 1 else inside & ((coordinates - rising.start) % rising.step == 0)


def _matches(indices: IndexList, coordinates: Array) -> tuple[Array, Array]:
    """All pairs (i, j) with `coordinates[i] == indices[j]`, as two arrays."""
    if isinstance(indices, range):
        which = np.flatnonzero(_contains(indices, coordinates))
        return which, (coordinates[which] - indices.start) // indices.step
    order = indices.argsort(kind="stable")
    ranked = indices[order]
    places, which = expand_ranges(ranked.searchsorted(coordinates), ranked.searchsorted(coordinates, "right"))
    return which, order[places]


def element(source: Stored, *index: Any) -> Any:
    return source.get(tuple(map(checked_index, index, source.type.shape)))


def extract(source: Csr | Entries, *axes: Axis) -> Csr | Entries:
    lists = as_lists(axes, source.type.shape)
    if isinstance(source, Csr):
        if all(map(is_list, axes)):
            return _extract_submatrix(source, *lists)
        return _extract_line(source, int(is_list(axes[1])), lists)
    part = _extract_coordinates(source, lists)
    if all(map(is_list, axes)):
        return part
    kept = int(is_list(axes[1]))
    return Entries((part.shape[kept],), (part.indices[kept],), part.values)


def _extract_line(source: Csr, axis: int, lists: list[IndexList]) -> Csr | Entries:
    """Part of a column if `axis` is 0, or else of a row."""
    along, index = lists[axis], lists[1 - axis][0]
    if axis:
        line = submatrices.take_row(source, index)
    elif source.has_transpose or len(along) * _ENTRIES_PER_ROW_TAKEN > source.nvals:
        line = submatrices.take_column(source, index)
    else:
        return submatrices.take_column(submatrices.take_rows(source, along), index)
    return line if is_all(along, line.shape[0]) else extract(line, along)


def _extract_submatrix(source: Csr, rows: IndexList, columns: IndexList) -> Csr | Entries:
    if isinstance(rows, range) and is_hypersparse(len(rows), source.nvals):
        return _extract_coordinates(source.entries(), [rows, columns])
    part = submatrices.take(source, rows, columns)
    return _extract_coordinates(source, [rows, columns]) if part is None else part


def _extract_coordinates(source: Csr | Entries, lists: list[IndexList]) -> Entries:
    rows = lists[0]
    if isinstance(rows, range) and len(rows) > source.nvals:
        places, new_rows = _matches(rows, source.entries().indices[0])
    else:
        places, new_rows = expand_ranges(*row_bounds(source, as_array(rows)))
    indices: tuple[Array, ...] = (new_rows,)
    if len(lists) == 2:
        columns = source.columns if isinstance(source, Csr) else source.indices[1]
        which, new_columns = _matches(lists[1], columns[places].astype(np.int64, copy=False))
        places, indices = places[which], (new_rows[which], new_columns)
    return assemble(tuple(map(len, lists)), indices, source.values[places], None)


def _is_last_occurrence(indices: Array) -> Array:
    is_last = np.zeros(len(indices), bool)
    is_last[len(indices) - 1 - np.unique(indices[::-1], return_index=True)[1]] = True
    return is_last


def _filled(value: Any, dtype: DataType, shape: Shape) -> Entries:
    if value is ABSENT or not math.prod(shape):
        return Entries.empty(Type(dtype, shape))
    return Entries(shape, everywhere(shape), np.asarray(value, dtype._storage))


def scatter(type: Type, source: Any, *axes: Axis) -> Entries:
    """A new object that holds the source in the region and nothing else. A scalar source fills the region.

    If an index is repeated, its last occurrence wins.
    """
    lists = as_lists(axes, type.shape)
    if isinstance(source, Stored):
        part = source.entries()
    else:
        shape = tuple(len(each) for each in axes if not isinstance(each, int))
        part = _filled(source, type.dtype, shape or (1,))
    along = iter(part.indices)
    positions = [next(along) if is_list(axis) else np.zeros(part.nvals, np.int64) for axis in axes]
    kept = np.ones(part.nvals, bool)
    for indices, where in zip(lists, positions, strict=True):
        if not isinstance(indices, range):
            kept &= _is_last_occurrence(indices)[where]
    moved = tuple(_at(indices, where[kept]) for indices, where in zip(lists, positions, strict=True))
    return assemble(type.shape, moved, part.values[kept], None)


def assign(type: Type, target: Csr | Entries, source: Any, *axes: Axis) -> Entries:
    """The target with its region replaced by the source. `type` is passed on to `scatter`."""
    old = target.entries()
    inside = np.logical_and.reduce(list(map(_contains, as_lists(axes, old.shape), old.indices)))
    return overlay(old.take(~inside), retyped(scatter(type, source, *axes), old.dtype))
