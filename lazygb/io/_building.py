"""From parsed edges to a Matrix: directions and repeats are settled here, for every format."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from lazygb._core.matrix import Matrix
from lazygb.io._edges import Array, Edges
from lazygb.io._errors import excerpt
from lazygb.io._request import Request
from lazygb.kernels.numpy.building import stable_order, suits_csr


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
            summed = Edges(rows.astype(np.int64), cols.astype(np.int64), weights, edges.shape, edges.labels)
            return build(summed, request, name)

    entries = mirrored(edges) if is_symmetric else edges
    if entries.weights is None:
        matrix = to_matrix(entries, dup_op, name)
    else:
        entries = _sorted(entries)
        rows, cols = entries.rows, entries.cols
        repeats = np.flatnonzero((cols[1:] == cols[:-1]) & (rows[1:] == rows[:-1])) + 1
        if keeps_least:
            _doubt_differing_repeats(entries, repeats, request)
        matrix = _from_sorted(entries, repeats, dup_op, name)
    if is_symmetric:
        matrix._declare_symmetric()
    return matrix


def to_matrix(edges: Edges, dup_op: Any, name: str | None = None) -> Matrix:
    nrows, ncols = edges.shape
    values, dup_op = (True, None) if edges.weights is None else (edges.weights, dup_op)
    return Matrix.from_coo(edges.rows, edges.cols, values, nrows=nrows, ncols=ncols, dup_op=dup_op, name=name)


def mirrored(edges: Edges) -> Edges:
    # Starting from one triangle, both meet an edge's repeats in the same order and so end up equal.
    upper = edges if edges.weights is None else _upper(edges)
    apart = upper.rows != upper.cols
    return replace(
        upper,
        rows=np.concatenate([upper.rows, upper.cols[apart]]),
        cols=np.concatenate([upper.cols, upper.rows[apart]]),
        weights=None if upper.weights is None else np.concatenate([upper.weights, upper.weights[apart]]),
    )


def _upper(edges: Edges) -> Edges:
    return replace(edges, rows=np.minimum(edges.rows, edges.cols), cols=np.maximum(edges.rows, edges.cols))


def _sorted(edges: Edges) -> Edges:
    """By row and column, with repeats in the file's order. Sorting packed keys beats any argsort."""
    row_bits, col_bits = (max(size - 1, 0).bit_length() for size in edges.shape)
    assert edges.weights is not None
    if row_bits + col_bits + edges.rows.size.bit_length() > 64:
        by_col = stable_order(edges.cols, col_bits)
        order = by_col[stable_order(edges.rows[by_col], row_bits)]
        return _taken(edges, order)

    keys = edges.rows.view(np.uint64) << col_bits
    keys |= edges.cols.view(np.uint64)
    order = _sort_in_place(keys)
    weights = edges.weights.take(order)
    cols = np.bitwise_and(keys, (1 << col_bits) - 1, out=order.view(np.uint64))  # fresh memory is slow
    keys >>= col_bits
    return replace(edges, rows=keys.view(np.int64), cols=cols.view(np.int64), weights=weights)


def _taken(edges: Edges, chosen: Array) -> Edges:
    assert edges.weights is not None
    return replace(edges, rows=edges.rows[chosen], cols=edges.cols[chosen], weights=edges.weights[chosen])


def _from_sorted(entries: Edges, repeats: Array, dup_op: Any, name: str | None) -> Matrix:
    """What `to_matrix` gives, in fewer passes. `repeats` are the places that equal the one before."""
    assert entries.weights is not None
    count = entries.rows.size
    if 16 * repeats.size > count or not suits_csr(entries.shape, count - repeats.size):
        return to_matrix(entries, dup_op, name)
    in_runs = np.union1d(repeats - 1, repeats)
    combined = to_matrix(_taken(entries, in_runs), dup_op).to_coo()[2]
    entries.weights[np.setdiff1d(in_runs, repeats, assume_unique=True)] = combined
    offsets = entries.rows.searchsorted(np.arange(entries.shape[0] + 1))
    offsets -= repeats.searchsorted(offsets)
    cols, weights = entries.cols.astype(np.int32), entries.weights
    if repeats.size:
        cols, weights = np.delete(cols, repeats), np.delete(weights, repeats)
    return Matrix.from_csr(offsets, cols, weights, ncols=entries.shape[1], name=name)


def _sort_in_place(keys: Array) -> Array:
    """Return where each key came from. The keys must leave room for a position in their low bits."""
    bits = keys.size.bit_length()
    positions = np.arange(keys.size, dtype=np.uint64)
    keys <<= bits
    keys |= positions
    keys.sort()
    np.bitwise_and(keys, (1 << bits) - 1, out=positions)
    keys >>= bits
    return positions.view(np.int64)


def _doubt_differing_repeats(entries: Edges, repeats: Array, request: Request) -> None:
    rows, cols, weights = entries.rows, entries.cols, entries.weights
    assert weights is not None
    differing = repeats[weights[repeats] != weights[repeats - 1]]
    if differing.size:
        source, target = (excerpt(entries.label_of(int(ends[differing[0]]))) for ends in (rows, cols))
        request.doubt(
            f"some edges ({source} to {target}, for one) repeat with other weights, and the least was kept",
            fix="pass dup_op='min', 'max', 'plus' or 'first' to choose",
        )
