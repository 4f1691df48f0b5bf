"""Moving entries to other positions: shifts, diagonals, broadcasts and the Kronecker product."""

from __future__ import annotations

import numpy as np

from lazygb.kernels.formats.storage import Csr, Entries, Stored
from lazygb.kernels.ir.algebra import Function
from lazygb.kernels.ir.scalar import evaluate
from lazygb.kernels.ir.types import Shape
from lazygb.kernels.numpy.coordinates import MAX_ELEMENTS, assemble, everywhere, look_up, overlay
from lazygb.kernels.numpy.write import retyped


def reposition(shape: Shape, source: Stored, *offsets: int) -> Entries:
    """Shift the entries, and drop those that fall outside `shape`."""
    old = source.entries()
    moved = [axis + offset for axis, offset in zip(old.indices, offsets, strict=True)]
    kept = np.all([(axis >= 0) & (axis < size) for axis, size in zip(moved, shape, strict=True)], axis=0)
    return Entries(shape, tuple(axis[kept] for axis in moved), old.values[kept])


def diagonal_length(shape: Shape, k: int) -> int:
    return max(0, min(shape[0] + min(k, 0), shape[1] - max(k, 0)))


def diagonal_matrix(shape: Shape, vector: Entries, k: int) -> Entries:
    (indices,) = vector.indices
    return Entries(shape, (indices + max(-k, 0), indices + max(k, 0)), vector.values)


def diagonal(matrix: Stored, k: int) -> Entries:
    size = diagonal_length(matrix.type.shape, k)
    if isinstance(matrix, Csr):
        offsets = matrix.offsets[max(-k, 0) :][: size + 1]
        wanted = np.repeat(np.arange(size, dtype=np.int32) + max(k, 0), np.diff(offsets))
        places = np.flatnonzero(matrix.columns[offsets[0] : offsets[-1]] == wanted) + offsets[0]
        return Entries((size,), (matrix.columns[places].astype(np.int64) - max(k, 0),), matrix.values[places])
    entries = matrix.entries()
    rows, columns = entries.indices
    on_diagonal = columns - rows == k
    return Entries((size,), ((rows if k >= 0 else columns)[on_diagonal],), entries.values[on_diagonal])


def with_diagonal(matrix: Stored, vector: Entries, k: int) -> Entries:
    old = matrix.entries()
    rows, columns = old.indices
    return overlay(old.take(columns - rows != k), retyped(diagonal_matrix(old.shape, vector, k), old.dtype))


def broadcast(shape: Shape, axis: int, vector: Entries) -> Entries:
    """A matrix that repeats the vector, whose indices run along `axis`."""
    counts = (shape[0], vector.nvals) if axis else (vector.nvals, shape[1])
    indices = list(everywhere(counts)) if all(counts) else [np.empty(0, np.int64)] * 2
    places = indices[axis]
    indices[axis] = vector.indices[0][places]
    return Entries(shape, tuple(indices), vector.values[places])


def broadcast_over(axis: int, vector: Entries, matrix: Stored) -> Entries:
    """Like `broadcast`, but only where the matrix has entries."""
    pattern = matrix.entries()
    found, values = look_up((pattern.indices[axis],), vector)
    return Entries(pattern.shape, pattern.indices, values).take(found)


def kronecker(multiply: Function, left: Stored, right: Stored) -> Entries:
    x, y = left.entries(), right.entries()
    shape = (x.shape[0] * y.shape[0], x.shape[1] * y.shape[1])
    if x.nvals * y.nvals > MAX_ELEMENTS:
        raise MemoryError(f"a product of {x.nvals} by {y.nvals} entries has too many to store")
    in_x, in_y = everywhere((x.nvals, y.nvals))
    xi, xj, yi, yj = *(axis[in_x] for axis in x.indices), *(axis[in_y] for axis in y.indices)
    values = evaluate(
        multiply.body, {"x": x.values[in_x], "y": y.values[in_y], "xi": xi, "xj": xj, "yi": yi, "yj": yj}
    )
    return assemble(shape, (xi * y.shape[0] + yi, xj * y.shape[1] + yj), values, None)


def outer(multiply: Function, left: Entries, right: Entries) -> Entries:
    column = Entries((*left.shape, 1), (*left.indices, np.zeros(left.nvals, np.int64)), left.values)
    row = Entries((1, *right.shape), (np.zeros(right.nvals, np.int64), *right.indices), right.values)
    return kronecker(multiply, column, row)
