"""From parsed edges to a Matrix. Direction and repeated edges are handled here, for every format."""

from dataclasses import replace
from typing import Any

import numpy as np

from lazygb._core.conversion.arrays import value_array
from lazygb._core.objects.matrix import Matrix
from lazygb._core.operands.operations import BINARY
from lazygb._operators import resolve
from lazygb.io._edges import Edges
from lazygb.io._errors import excerpt
from lazygb.io._request import Request
from lazygb.kernels.formats.storage import Csr, Entries
from lazygb.kernels.ir.types import Array, lookup_dtype
from lazygb.kernels.numpy import building
from lazygb.kernels.numpy.building import Repeats


def build(edges: Edges, request: Request, name: str | None = None) -> Matrix:
    dup_op = request.dup_op
    if dup_op is None:
        dup_op = "plus" if edges.repeats_add_up else "min"
    keeps_least = request.dup_op is None and not edges.repeats_add_up
    is_directed = edges.kind == "directed" if request.directed is None else request.directed
    is_symmetric = edges.kind == "symmetric" or not is_directed

    if is_symmetric and edges.kind == "directed":
        edges.check_square()
        if edges.repeats_add_up and edges.weights is not None:
            # Repeats of one entry add up, but an entry and its mirror image are one edge.
            rows, cols, weights = to_matrix(edges, dup_op).to_coo()
            summed = Edges(rows.view(np.int64), cols.view(np.int64), weights, edges.shape, edges.labels)
            return build(summed, request, name)

    entries = mirrored(edges) if is_symmetric else edges
    if keeps_least and entries.weights is not None:
        matrix = _with_least_weights(entries, entries.weights, request, name)
    else:
        matrix = to_matrix(entries, dup_op, name)
    if is_symmetric:
        matrix._mark_symmetric()
    return matrix


def to_matrix(edges: Edges, dup_op: Any, name: str | None = None) -> Matrix:
    nrows, ncols = edges.shape
    values, dup_op = (True, None) if edges.weights is None else (edges.weights, dup_op)
    if dup_op is not None and resolve(dup_op, BINARY, lookup_dtype(np.asarray(values).dtype)).is_positional:
        raise ValueError(f"dup_op must combine two weights, but {dup_op} reads their positions")
    return Matrix.from_coo(edges.rows, edges.cols, values, nrows=nrows, ncols=ncols, dup_op=dup_op, name=name)


def mirrored(edges: Edges) -> Edges:
    rows, cols, weights = edges.rows, edges.cols, edges.weights
    apart = rows != cols
    if weights is not None:
        # Fold into one triangle first, so that (i, j) and (j, i) combine their repeats in the same order.
        rows, cols = np.minimum(rows, cols), np.maximum(rows, cols)
        weights = np.concatenate([weights, weights[apart]])
    rows, cols = np.concatenate([rows, cols[apart]]), np.concatenate([cols, rows[apart]])
    return replace(edges, rows=rows, cols=cols, weights=weights)


def _with_least_weights(edges: Edges, weights: Array, request: Request, name: str | None) -> Matrix:
    """Like `to_matrix` with "min", but warn if a repeated edge has different weights."""
    ends, values = (edges.rows, edges.cols), value_array(weights, None)
    for ids, size in zip(ends, edges.shape, strict=True):
        assert not ids.size or 0 <= ids.min() <= ids.max() < size  # kernels do not check indices
    conflicts: list[int] = []
    least = resolve("min", BINARY, lookup_dtype(values.dtype))._function
    stored = building.build(edges.shape, ends, values, Repeats(least, ValueError(), conflicts.append))
    for entry in conflicts:
        source, target = (excerpt(edges.label_of(index)) for index in _position_of(entry, stored))
        request.warn(
            f"some edges ({source} to {target}, for one) repeat with other weights, and the least was kept",
            fix="pass dup_op='min', 'max', 'plus' or 'first' to choose",
        )
    return Matrix._of(stored, name)


def _position_of(entry: int, stored: Csr | Entries) -> tuple[int, ...]:
    if isinstance(stored, Entries):
        return tuple(int(axis[entry]) for axis in stored.indices)
    return int(stored.offsets.searchsorted(entry, "right")) - 1, int(stored.columns[entry])
