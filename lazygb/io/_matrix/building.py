"""From parsed edges to a Matrix. Direction and repeated edges are handled here, for every format."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from lazygb._core.conversion.arrays import from_coordinates, value_array
from lazygb._core.objects.matrix import Matrix
from lazygb._core.operands.operations import BINARY
from lazygb._operators import resolve
from lazygb.io._edges import Edges
from lazygb.io._errors import excerpt
from lazygb.io._parts import Parts
from lazygb.io._request import Request
from lazygb.kernels.formats.storage import Csr, Entries, Stored
from lazygb.kernels.ir.types import Array, lookup_dtype
from lazygb.kernels.numpy import building
from lazygb.kernels.numpy.building import Repeats


def build(edges: Edges, request: Request, name: str | None = None) -> Matrix:
    """If the file was read in parts, this takes the arrays out of `edges`, to free them early."""
    dup_op, parts = request.dup_op, request.parts
    if dup_op is None:
        dup_op = "plus" if edges.repeats_add_up else "min"
    keeps_least = request.dup_op is None and not edges.repeats_add_up
    is_directed = edges.kind == "directed" if request.directed is None else request.directed
    is_symmetric = edges.kind == "symmetric" or not is_directed

    if is_symmetric and edges.kind == "directed":
        edges.check_square()
        if edges.repeats_add_up and edges.weights is not None:
            # Repeats of one entry add up, but an entry and its mirror image are one edge.
            return build(_summed(edges, dup_op, parts), request, name)

    entries = mirrored(edges) if is_symmetric else edges
    if is_symmetric and parts.job is not None:
        edges.take_arrays()
    if keeps_least and entries.weights is not None:
        matrix = _with_least_weights(entries, request, name)
    else:
        matrix = to_matrix(entries, dup_op, parts, name)
    if is_symmetric:
        matrix._mark_symmetric()
    return matrix


def to_matrix(edges: Edges, dup_op: Any, parts: Parts, name: str | None = None) -> Matrix:
    if edges.weights is None:
        dup_op = None
    elif dup_op is not None and resolve(dup_op, BINARY, lookup_dtype(edges.weights.dtype)).is_positional:
        raise ValueError(f"dup_op must combine two weights, but {dup_op} reads their positions")

    def from_entries(rows: Array, cols: Array, values: Array) -> Stored:
        return from_coordinates((rows, cols), values, None, edges.shape, dup_op)

    return Matrix._of(_stored(edges, from_entries, parts), name)


def _stored(edges: Edges, from_entries: Callable[[Array, Array, Array], Stored], parts: Parts) -> Stored:
    """If the file was read in parts, each edge first goes to the rank that owns its row."""
    has_weights = edges.weights is not None
    if parts.job is None:
        return from_entries(edges.rows, edges.cols, edges.values)

    def from_share(rows: Array, cols: Array, values: Array) -> Stored:
        # Equal weights travel as one value, but their repeats must still be combined.
        is_one_value = has_weights and not values.ndim
        return from_entries(rows, cols, np.full(rows.size, values) if is_one_value else values)

    spread: Stored = parts.job.from_parts(edges.shape, edges.take_arrays(), from_share)
    return spread


def _summed(edges: Edges, dup_op: Any, parts: Parts) -> Edges:
    matrix = to_matrix(edges, dup_op, parts)
    if parts.job is None:
        rows, cols, weights = matrix.to_coo()
    else:
        from lazygb.distributed import local

        rows, cols, weights = local(matrix)
    return Edges(rows.view(np.int64), cols.view(np.int64), weights, edges.shape, edges.labels)


def mirrored(edges: Edges) -> Edges:
    rows, cols, weights = edges.rows, edges.cols, edges.weights
    apart = rows != cols
    if weights is not None:
        # Fold into one triangle first, so that (i, j) and (j, i) combine their repeats in the same order.
        rows, cols = np.minimum(rows, cols), np.maximum(rows, cols)
        weights = np.concatenate([weights, weights[apart]])
    rows, cols = np.concatenate([rows, cols[apart]]), np.concatenate([cols, rows[apart]])
    return replace(edges, rows=rows, cols=cols, weights=weights)


def _with_least_weights(edges: Edges, request: Request, name: str | None) -> Matrix:
    """Like `to_matrix` with "min", but warn if a repeated edge has different weights."""
    positions: list[tuple[int, ...]] = []

    def from_entries(rows: Array, cols: Array, weights: Array) -> Stored:
        ends, values = (rows, cols), value_array(weights, None)
        for ids, size in zip(ends, edges.shape, strict=True):
            assert not ids.size or 0 <= ids.min() <= ids.max() < size  # kernels do not check indices
        conflicts: list[int] = []
        least = resolve("min", BINARY, lookup_dtype(values.dtype))._function
        built = building.build(edges.shape, ends, values, Repeats(least, ValueError(), conflicts.append))
        positions.extend(_position_of(entry, built) for entry in conflicts)
        return built

    stored = _stored(edges, from_entries, request.parts)
    if position := request.parts.first(positions[0] if positions else None):
        source, target = (excerpt(edges.label_of(index)) for index in position)
        request.warn(
            f"some edges ({source} to {target}, for one) repeat with other weights, and the least was kept",
            fix="pass dup_op='min', 'max', 'plus' or 'first' to choose",
        )
    return Matrix._of(stored, name)


def _position_of(entry: int, stored: Csr | Entries) -> tuple[int, ...]:
    if isinstance(stored, Entries):
        return tuple(int(axis[entry]) for axis in stored.indices)
    return int(stored.offsets.searchsorted(entry, "right")) - 1, int(stored.columns[entry])
