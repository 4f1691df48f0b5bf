"""From parsed edges to a Matrix: directions and repeats are settled here, for every format."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from lazygb._core.matrix import Matrix
from lazygb.io._edges import Array, Edges
from lazygb.io._errors import excerpt
from lazygb.io._request import Request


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

    entries = _sorted(mirrored(edges) if is_symmetric else edges)
    if keeps_least:
        _doubt_differing_repeats(entries, request)
    matrix = to_matrix(entries, dup_op, name)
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
    position_bits = 0 if edges.weights is None else edges.rows.size.bit_length()
    if row_bits + col_bits + position_bits > 64:
        by_col = _stable_order(edges.cols, col_bits)
        order = by_col[_stable_order(edges.rows[by_col], row_bits)]
        weights = None if edges.weights is None else edges.weights[order]
        return replace(edges, rows=edges.rows[order], cols=edges.cols[order], weights=weights)

    keys = edges.rows.view(np.uint64) << col_bits
    keys |= edges.cols.view(np.uint64)
    weights = None
    if edges.weights is None:
        keys.sort()
    else:
        weights = edges.weights[_sort_in_place(keys)]
    cols = keys & (1 << col_bits) - 1
    keys >>= col_bits
    return replace(edges, rows=keys.view(np.int64), cols=cols.view(np.int64), weights=weights)


def _stable_order(indices: Array, bits: int) -> Array:
    if bits + indices.size.bit_length() > 64:
        return indices.argsort(kind="stable")
    return _sort_in_place(indices.astype(np.uint64))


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


def _doubt_differing_repeats(entries: Edges, request: Request) -> None:
    rows, cols, weights = entries.rows, entries.cols, entries.weights
    if weights is None:
        return
    differs = (rows[1:] == rows[:-1]) & (cols[1:] == cols[:-1]) & (weights[1:] != weights[:-1])
    if differs.any():
        source, target = (excerpt(entries.label_of(int(ends[differs.argmax()]))) for ends in (rows, cols))
        request.doubt(
            f"some edges ({source} to {target}, for one) repeat with other weights, and the least was kept",
            fix="pass dup_op='min', 'max', 'plus' or 'first' to choose",
        )
