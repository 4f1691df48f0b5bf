"""Extracts rows or columns of a CSR matrix without converting it. The caller checks the indices."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from lazygb.kernels.formats.storage import Csr, Entries
from lazygb.kernels.ir.types import ISO, Array

IndexList = range | Array

_MIN_ENTRIES_FOR_SCIPY = 2**16  # below this, SciPy's checks cost more than its loops save
_ENTRIES_AT_ONCE = 2**15  # so that temporary arrays stay in the processor's cache


def _listed(indices: IndexList) -> Array:
    return np.arange(indices.start, indices.stop, indices.step) if isinstance(indices, range) else indices


def can_take(source: Csr, columns: IndexList) -> bool:
    """Whether `take_columns` is worthwhile. Unless the columns are contiguous, it builds a table of all."""
    return (isinstance(columns, range) and columns.step == 1) or source.type.shape[1] <= 64 * source.nvals


def _values_at(source: Csr, places: Array | slice) -> Array:
    """A copy of the values at `places`, or the one iso value. A view would keep the whole source alive."""
    if source.layout & ISO:
        return np.asarray(source.values[0])
    return source.values[places].copy() if isinstance(places, slice) else source.values.take(places)


def _for_scipy(source: Csr) -> Any:
    """The matrix as a SciPy array. SciPy only moves the values, so it gets them as unsigned integers."""
    from scipy.sparse import csr_array

    values, (nrows, ncols) = source.values, source.type.shape
    bits: Any = (
        np.zeros(source.nvals, np.uint8) if source.layout & ISO else values.view(f"u{values.itemsize}")
    )
    return csr_array((bits, source.columns, source.offsets), shape=(nrows, ncols))


def _from_scipy(part: Any, source: Csr) -> Csr:
    values = np.asarray(source.values[0]) if source.layout & ISO else part.data.view(source.values.dtype)
    return Csr(part.shape, part.indptr, part.indices, values)


def take_rows(source: Csr, rows: IndexList) -> Csr:
    shape = len(rows), source.type.shape[1]
    if isinstance(rows, range) and rows.step == 1:
        if shape == source.type.shape:
            return source
        offsets = source.offsets[rows.start : rows.stop + 1]
        span = slice(offsets[0], offsets[-1])
        return Csr(shape, offsets - offsets[0], source.columns[span].copy(), _values_at(source, span))
    listed = _listed(rows)
    starts: Array = source.offsets[listed]
    lengths: Array = source.offsets[1:][listed] - starts
    offsets = np.concatenate([[0], np.cumsum(lengths, dtype=np.int64)])
    if _MIN_ENTRIES_FOR_SCIPY <= offsets[-1] < 2**31:  # SciPy's offsets may have 32 bits
        return _from_scipy(_for_scipy(source)[listed, :], source)
    places = (starts - offsets[:-1]).repeat(lengths)
    places += np.arange(len(places))
    return Csr(shape, offsets, source.columns.take(places), _values_at(source, places))


def take_column(source: Csr, column: int) -> Entries:
    if source.has_transpose:
        row = take_rows(source.transpose(), range(column, column + 1))
        return Entries(source.type.shape[:1], (row.columns.astype(np.int64),), row.values)
    (places,) = (source.columns == column).nonzero()
    rows = source.offsets.searchsorted(places.astype(source.offsets.dtype), "right") - 1
    return Entries(source.type.shape[:1], (rows,), _values_at(source, places))


def take_columns(source: Csr, columns: IndexList) -> Csr:
    ncols = source.type.shape[1]
    if isinstance(columns, range) and columns.step == 1:
        if len(columns) == ncols:
            return source
        before = columns.start - 1
        return _renumbered(source, len(columns), lambda held: held - before)
    listed, numbers = _listed(columns), np.arange(1, len(columns) + 1, dtype=np.int32)
    table = np.zeros(ncols, np.int32)
    table[listed] = numbers
    if (table[listed] != numbers).any():  # a column is repeated
        part = _for_scipy(source)[:, listed]
    else:
        source = _renumbered(source, len(columns), table.take)
        if (listed[1:] > listed[:-1]).all():
            return source
        part = _for_scipy(source)
    part.sort_indices()
    return _from_scipy(part, source)


def _renumbered(source: Csr, ncols: int, number_of: Callable[[Array], Array]) -> Csr:
    """Keep the entries whose column `number_of` maps into 1..ncols, as column 0..ncols-1. Branch-free."""
    columns, offsets = np.empty(source.nvals, np.int32), np.zeros_like(source.offsets)
    values = None if source.layout & ISO else np.empty(source.nvals, source.values.dtype)
    starts = np.arange(0, source.nvals, _ENTRIES_AT_ONCE).astype(source.offsets.dtype)
    row_cuts = [*source.offsets.searchsorted(starts, "right").tolist(), len(offsets)]
    count = 0
    for start, rows in zip(starts.tolist(), map(slice, row_cuts, row_cuts[1:]), strict=True):
        moved = number_of(source.columns[start : start + _ENTRIES_AT_ONCE])
        moved -= 1
        (places,) = (moved.view(np.uint32) < ncols).nonzero()
        offsets[rows] = count + places.searchsorted(source.offsets[rows] - start)
        kept = slice(count, count := count + len(places))
        moved.take(places, out=columns[kept], mode="clip")  # the default mode would buffer `out`
        if values is not None:
            source.values[start:].take(places, out=values[kept], mode="clip")
    columns.resize(count, refcheck=False)
    if values is not None:
        values.resize(count, refcheck=False)
    shape = source.type.shape[0], ncols
    return Csr(shape, offsets, columns, np.asarray(source.values[0]) if values is None else values)
