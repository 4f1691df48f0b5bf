"""Numbering the vertices of an edge list: by their own ids, or compactly."""

from dataclasses import replace
from decimal import Decimal, InvalidOperation
from functools import reduce

import numpy as np

from lazygb.io._edges import MAX_DIMENSION, Edges
from lazygb.io._errors import GraphFileError, excerpt
from lazygb.io._parsing.columns import Names
from lazygb.io._parsing.numerals import EXACT_INTEGER, REAL
from lazygb.io._parts import WHOLE, Parts
from lazygb.kernels.ir.types import Array

_MAX_UNUSED_LABELS = 1 << 27
_USE_LABELS = "use read_labelled"


def edges_between_integers(
    sources: Array, targets: Array, weights: Array | None, parts: Parts = WHOLE
) -> Edges:
    size = max(parts.greatest(ids, -1) + 1 for ids in (sources, targets))
    if size <= MAX_DIMENSION and min(parts.least(ids, 0) for ids in (sources, targets)) >= 0:
        return Edges(_as_indices(sources), _as_indices(targets), weights, (size, size))
    is_mixed = np.result_type(sources, targets).kind == "f"  # int64 with uint64 gives float64
    ids = np.concatenate([sources, targets], dtype=object if is_mixed else None)
    labels, indices = _distinct(ids, parts)
    return Edges(indices[: sources.size], indices[sources.size :], weights, (labels.size,) * 2, labels)


def edges_between_names(
    sources: Array, targets: Array, weights: Array | None, names: Array, parts: Parts = WHOLE
) -> Edges:
    """Number names in the order in which they appear. `sources` and `targets` are codes into `names`."""
    first_seen = np.full(names.size, 2 * sources.size)
    np.minimum.at(first_seen, sources, np.arange(0, 2 * sources.size, 2))
    np.minimum.at(first_seen, targets, np.arange(1, 2 * sources.size, 2))
    edges = _reordered(Edges(sources, targets, weights, (names.size,) * 2), names, np.argsort(first_seen))
    return edges if parts.job is None else _with_names_of_all(edges, parts)


def _with_names_of_all(edges: Edges, parts: Parts) -> Edges:
    """The ranks take turns to send the names that are new, so that no rank gets a name twice."""
    own, known = np.asarray(edges.labels).tolist(), Names()
    for rank in range(parts.count):
        known.encode(parts.first([name for name in own if name not in known] if rank == parts.rank else None))
    index_of, labels = known.encode(own), known.to_array()
    return Edges(index_of[edges.rows], index_of[edges.cols], edges.weights, (labels.size,) * 2, labels)


def with_integer_labels(edges: Edges) -> Edges:
    """If every name is an integer (a negative or huge one is parsed as a name), label with integers."""
    if not isinstance(edges.labels, np.ndarray) or not all(map(EXACT_INTEGER.fullmatch, edges.labels)):
        return edges
    ids = np.fromiter(map(int, edges.labels), object, edges.labels.size)
    return _reordered(edges, ids, np.argsort(ids))


def indexed_by_id(edges: Edges) -> Edges:
    """Make ids such as "007" or "7.0" the indices. Names keep their order of appearance."""
    if not isinstance(edges.labels, np.ndarray) or not all(REAL.fullmatch(str(id)) for id in edges.labels):
        return edges
    spelling: dict[int, object] = {}
    for label in edges.labels:
        index = _whole_number(str(label))
        if index is None:
            cause = f"the id {excerpt(label)} is not an index from 0 to 2**60 - 1"
            raise GraphFileError(cause, fix=_USE_LABELS)
        if index in spelling:
            cause = f"the ids {excerpt(spelling[index])} and {excerpt(label)} would share an index"
            raise GraphFileError(cause, fix=_USE_LABELS)
        spelling[index] = label
    ids = np.fromiter(spelling, np.int64)
    size = max(spelling, default=-1) + 1
    return replace(edges, rows=ids[edges.rows], cols=ids[edges.cols], shape=(size, size), labels=None)


def compacted(edges: Edges, parts: Parts = WHOLE) -> Edges:
    """Close the gaps between ids, so that every index has a label."""
    edges.check_square()
    if edges.labels is not None:
        return edges
    if edges.shape[0] <= 4 * parts.sum(edges.rows.size):
        used = np.zeros(edges.shape[0], bool)
        used[edges.rows] = used[edges.cols] = True
        if parts.job is not None:
            used = np.unpackbits(reduce(np.bitwise_or, parts.gather(np.packbits(used))), count=used.size)
        labels, index_type = np.flatnonzero(used), np.int32 if used.size < 1 << 31 else np.int64
        index_of = np.cumsum(used, dtype=index_type) - 1
        rows, cols = (edges.rows, edges.cols) if used.all() else (index_of[edges.rows], index_of[edges.cols])
    else:
        labels, indices = _distinct(np.concatenate([edges.rows, edges.cols], dtype=np.int64), parts)
        rows, cols = np.split(indices, 2)
    return replace(edges, rows=rows, cols=cols, shape=(labels.size,) * 2, labels=labels)


def label_array(edges: Edges, parts: Parts = WHOLE) -> Array:
    labels = edges.labels
    assert labels is not None
    if isinstance(labels, np.ndarray):
        return labels
    if len(labels) > 2 * parts.sum(edges.rows.size) + _MAX_UNUSED_LABELS:
        cause = f"{len(labels):,} vertices, nearly all without edges, are too many to label"
        raise GraphFileError(cause, fix="use read")
    return np.arange(labels.start, labels.stop)


def _distinct(ids: Array, parts: Parts) -> tuple[Array, Array]:
    """The ids of all parts in ascending order, and the place of each of `ids` among them."""
    own, indices = np.unique(ids, return_inverse=True)
    if parts.job is None:
        return own, indices
    labels = np.unique(np.concatenate([each for each in parts.gather(own) if each.size] or [own]))
    return labels, labels.searchsorted(own)[indices]


def _as_indices(ids: Array) -> Array:
    """View uint64 as int64, because NumPy converts a mixture of the two to floats."""
    return ids.view(np.int64) if ids.dtype == np.uint64 else ids


def _reordered(edges: Edges, labels: Array, order: Array) -> Edges:
    index_of = np.empty_like(order)
    index_of[order] = np.arange(order.size)
    return replace(edges, rows=index_of[edges.rows], cols=index_of[edges.cols], labels=labels[order])


def _whole_number(text: str) -> int | None:
    try:
        number = Decimal(text)
        return int(number) if 0 <= number < MAX_DIMENSION and number == int(number) else None
    except InvalidOperation:
        return None
