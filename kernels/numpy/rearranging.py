"""Moving entries to other positions: shifts, diagonals, broadcasts and the Kronecker product."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np

from lazygb.kernels.formats.storage import Csr, Entries, Stored, is_hypersparse
from lazygb.kernels.ir.algebra import Function
from lazygb.kernels.ir.scalar import evaluate
from lazygb.kernels.ir.types import ISO, Array, Shape, Type
from lazygb.kernels.numpy import submatrices
from lazygb.kernels.numpy.building import build_from_runs, fills_csr, held_rows, suits_csr
from lazygb.kernels.numpy.coordinates import MAX_ELEMENTS, everywhere, overlay
from lazygb.kernels.numpy.write import retyped

_PAIRS_AT_ONCE = 2**15  # so that temporary arrays stay in the processor's cache


def _shifted(indices: Array, offset: int) -> Array:
    return indices + offset if offset else indices


def reposition(shape: Shape, source: Csr | Entries, *offsets: int) -> Csr | Entries:
    """Shift the entries, and drop those that fall outside `shape`."""
    window = [
        range(max(-offset, 0), min(old, new - offset))
        for old, new, offset in zip(source.type.shape, shape, offsets, strict=True)
    ]
    if not all(window):
        return Entries.empty(Type(source.type.dtype, shape))
    if isinstance(source, Csr) and not is_hypersparse(len(window[0]), source.nvals):
        part = submatrices.take(source, *window)
        assert part is not None
        source = part
        offsets = tuple(max(offset, 0) for offset in offsets)
        if fills_csr(shape, source.nvals):
            padding = offsets[0], shape[0] - offsets[0] - len(window[0])
            bounds = np.pad(source.offsets, padding, "edge") if any(padding) else source.offsets
            return Csr(shape, bounds, _shifted(source.columns, offsets[1]), source.values)
    old = source.entries()
    kept = np.asarray(True)
    for axis, size, new_size, offset in zip(old.indices, old.shape, shape, offsets, strict=True):
        if offset < 0 or size + offset > new_size:
            kept = kept & (axis >= -offset) & (axis < new_size - offset)
    old = old if kept.all() else old.take(kept)
    return Entries(shape, tuple(map(_shifted, old.indices, offsets)), old.values)


def diagonal_length(shape: Shape, k: int) -> int:
    return max(0, min(shape[0] + min(k, 0), shape[1] - max(k, 0)))


def _diagonal_coordinates(vector: Entries, k: int) -> tuple[Array, Array]:
    return _shifted(vector.indices[0], max(-k, 0)), _shifted(vector.indices[0], max(k, 0))


def diagonal_matrix(shape: Shape, vector: Entries, k: int) -> Csr | Entries:
    rows, columns = _diagonal_coordinates(vector, k)
    return build_from_runs(shape, rows, 1, columns, vector.values)


def diagonal(matrix: Csr | Entries, k: int) -> Entries:
    size = diagonal_length(matrix.type.shape, k)
    if isinstance(matrix, Csr) and size and matrix.nvals and not is_hypersparse(size, matrix.nvals):
        places, found = _find_diagonal(matrix, k)
        (indices,) = found.nonzero()
        held = places if len(indices) == size else places.take(indices)
        return Entries((size,), (indices,), submatrices.values_at(matrix, held))
    entries = matrix.entries()
    rows, columns = entries.indices
    on_diagonal = columns - rows == k
    return Entries((size,), ((rows if k >= 0 else columns)[on_diagonal],), entries.values[on_diagonal])


def _find_diagonal(matrix: Csr, k: int) -> tuple[Array, Array]:
    """For each position of a diagonal: where its entry is or would go, and whether it is there."""
    size = diagonal_length(matrix.type.shape, k)
    offsets = matrix.offsets[max(-k, 0) :][: size + 1]
    if loops := matrix.loops(int(offsets[-1] - offsets[0])):
        return loops.find_diagonal(offsets, matrix.columns, max(k, 0))
    wanted, lengths = np.arange(max(k, 0), max(k, 0) + size, dtype=np.int32), np.diff(offsets)
    is_before = np.zeros(offsets[-1] - offsets[0] + 1, bool)  # one more, where empty last rows start
    np.less(matrix.columns[offsets[0] : offsets[-1]], wanted.repeat(lengths), out=is_before[:-1])
    before = np.add.reduceat(is_before, offsets[:-1] - offsets[0], dtype=np.int32)
    np.minimum(before, lengths, out=before, casting="unsafe")  # `reduceat` gives an empty row one element
    places = np.add(offsets[:-1], before, dtype=np.int64)
    return places, (before < lengths) & (matrix.columns.take(places, mode="clip") == wanted)


def with_diagonal(matrix: Csr | Entries, vector: Entries, k: int) -> Csr | Entries:
    """The matrix with the vector in place of a diagonal."""
    shape, vector = matrix.type.shape, retyped(vector, matrix.type.dtype)
    rows, columns = _diagonal_coordinates(vector, k)
    if not matrix.nvals:
        return diagonal_matrix(shape, vector, k)
    if not isinstance(matrix, Csr) or is_hypersparse(shape[0], matrix.nvals + vector.nvals):
        old = matrix.entries()
        others = old.take(old.indices[1] - old.indices[0] != k)
        return overlay(others, Entries(shape, (rows, columns), vector.values))
    places, found = _find_diagonal(matrix, k)
    given = slice(None) if vector.nvals == len(places) else vector.indices[0]
    growth = -found.astype(np.int8)
    growth[given] += 1
    if not growth.any():
        values = matrix.values.copy()
        values[places[given]] = vector.values
        return Csr(shape, matrix.offsets, matrix.columns, values)
    grown: Array = np.zeros(shape[0] + 1, np.int64)  # by how many entries, before each row
    grown[max(-k, 0) + 1 :][: len(growth)] = growth
    grown.cumsum(out=grown)
    targets = places[given] + grown[max(-k, 0) :][: len(growth)][given]
    (changed,) = growth.nonzero()
    new_columns, values = _spliced(matrix, places[changed], growth[changed])
    new_columns[targets], values[targets] = columns, vector.values
    return Csr(shape, grown + matrix.offsets, new_columns, values)


def _spliced(matrix: Csr, places: Array, growth: Array) -> tuple[Array, Array]:
    """New columns and values, with a gap before each place whose growth is 1, and without those of -1."""
    starts = np.append(0, places + (growth < 0))
    bounds = np.append(starts, matrix.nvals)
    bounds[1:-1] += growth.cumsum()
    bounds[-1] += growth.sum()
    if loops := matrix.loops(int(bounds[-1])):
        lengths = np.append(places, matrix.nvals) - starts
        return loops.copy_runs(starts, lengths, bounds, matrix.columns, matrix.values)
    is_old, deleted = np.ones(bounds[-1], bool), places[growth < 0]
    is_old[bounds[1:-1][growth > 0] - 1] = False
    columns, values = np.empty(bounds[-1], np.int32), np.empty(bounds[-1], matrix.values.dtype)
    for new, old in ((columns, matrix.columns), (values, matrix.values)):
        new[is_old] = np.delete(old, deleted) if len(deleted) else old
    return columns, values


def broadcast(shape: Shape, axis: int, vector: Entries) -> Entries:
    """A matrix that repeats the vector, whose indices run along `axis`."""
    counts = (shape[0], vector.nvals) if axis else (vector.nvals, shape[1])
    indices = list(everywhere(counts)) if all(counts) else [np.empty(0, np.int64)] * 2
    places = indices[axis]
    indices[axis] = vector.indices[0][places]
    return Entries(shape, tuple(indices), vector.values[places])


class _Factor:
    """An operand of a Kronecker product, with where each of its entries stands in its row."""

    def __init__(self, matrix: Csr | Entries) -> None:
        entries = matrix.entries()
        (self.rows, self.columns), self.values = entries.indices, entries.values
        self.held_rows, bounds = held_rows(entries)
        starts, self.lengths = bounds[:-1], np.diff(bounds)
        self.row_start, self.row_length = starts.repeat(self.lengths), self.lengths.repeat(self.lengths)
        self.rank = np.arange(entries.nvals) - self.row_start


def kronecker(multiply: Function, left: Csr | Entries, right: Csr | Entries) -> Csr | Entries:
    """Pairs of entries are computed by broadcasting, and written straight to their places, with no sort."""
    (nrows, ncols), count = right.type.shape, left.nvals * right.nvals
    shape = left.type.shape[0] * nrows, left.type.shape[1] * ncols
    if count > MAX_ELEMENTS:
        raise MemoryError(f"a product of {left.nvals} by {right.nvals} entries has too many to store")
    if not count:
        return Entries.empty(Type(multiply.dtype, shape))
    columns = np.empty(count, np.int32 if fills_csr(shape, count) else np.int64)
    values = np.empty(count, multiply.dtype._storage)
    x, y = _Factor(left), _Factor(right)
    x_columns, y_columns = (x.columns * ncols).astype(columns.dtype), y.columns.astype(columns.dtype)
    is_in_order = len(y.held_rows) == 1 or len(x.held_rows) == left.nvals
    step = max(_PAIRS_AT_ONCE // right.nvals, 1)
    for first in range(0, left.nvals, step):
        a: Any = np.s_[first : first + step, None]
        b: Any = np.s_[:]
        places: Array | slice = slice(first * right.nvals, (first + step) * right.nvals)
        if not is_in_order:
            if step > right.nvals:  # NumPy is fastest with the longer axis last
                a, b = a[0], (b, None)
            # Before a pair come the earlier rows of x with all of y, then this row with the earlier rows
            # of y, then this row's earlier entries with this row of y.
            earlier = x.row_length[a] * y.row_start[b]
            earlier += x.row_start[a] * right.nvals
            earlier += x.rank[a] * y.row_length[b]
            earlier += y.rank[b]
            places = earlier.ravel()
        block = x_columns[a] + y_columns[b]
        columns[places] = block.ravel()
        arrays: dict[Hashable, Array] = {"x": x.values[a], "xi": x.rows[a], "xj": x.columns[a]}
        arrays |= {"y": y.values[b], "yi": y.rows[b], "yj": y.columns[b]}
        values[places] = np.broadcast_to(evaluate(multiply.body, arrays), block.shape).ravel()
    rows = np.add.outer(x.held_rows * nrows, y.held_rows).ravel()
    return build_from_runs(shape, rows, np.multiply.outer(x.lengths, y.lengths).ravel(), columns, values)


def outer(multiply: Function, left: Entries, right: Entries) -> Csr | Entries:
    column = Entries((*left.shape, 1), (*left.indices, np.zeros(left.nvals, np.int64)), left.values)
    row = Entries((1, *right.shape), (np.zeros(right.nvals, np.int64), *right.indices), right.values)
    return kronecker(multiply, column, row)


def in_rows(value: Stored, rows: range) -> Csr | Entries:
    """The entries in those rows. They are copied, so that the rest can be freed."""
    value = value.plain()
    shape = value.type.shape
    if isinstance(value, Csr):
        first, last = value.offsets[[rows.start, rows.stop]].tolist()
    else:
        first, last = value.indices[0].searchsorted([rows.start, rows.stop]).tolist()
    if last - first == value.nvals:
        return value
    values = value.values[first:last] if value.layout & ISO else value.values[first:last].copy()
    if isinstance(value, Entries):
        return Entries(shape, tuple(axis[first:last].copy() for axis in value.indices), values)
    part = Csr(shape, value.offsets.clip(first, last) - first, value.columns[first:last].copy(), values)
    return part if suits_csr(shape, part.nvals) else part.entries()
