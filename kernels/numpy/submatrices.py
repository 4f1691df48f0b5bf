"""Extracts parts of a CSR matrix without converting it. The caller checks the indices."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeGuard

import numpy as np

from lazygb.kernels.formats.storage import Csr, Entries
from lazygb.kernels.ir.types import ISO, Array
from lazygb.kernels.numpy.building import is_hypersparse, sort_rows

IndexList = range | Array

_MIN_ENTRIES_FOR_SCIPY = 2**16  # below this, SciPy's checks cost more than its loops save
_ENTRIES_AT_ONCE = 2**15  # so that temporary arrays stay in the processor's cache


def _listed(indices: IndexList) -> Array:
    return np.arange(indices.start, indices.stop, indices.step) if isinstance(indices, range) else indices


def _is_contiguous(indices: IndexList) -> TypeGuard[range]:
    return isinstance(indices, range) and indices.step == 1


def _values_at(source: Csr, places: Array | slice) -> Array:
    """The values at `places`, or the one iso value."""
    if source.layout & ISO:
        return np.asarray(source.values[0])
    return _part(source.values, places) if isinstance(places, slice) else source.values.take(places)


def _part(array: Array, span: slice) -> Array:
    """`array[span]`. A small part is copied, since a view keeps the whole array alive."""
    part = array[span]
    return part if 3 * len(part) >= len(array) else part.copy()


def _for_scipy(source: Csr, data: Any = None) -> Any:
    """The matrix as a SciPy array. SciPy only moves the values, so by default it gets their bits."""
    from scipy.sparse import csr_array

    values, (nrows, ncols) = source.values, source.type.shape
    if data is None:
        data = np.zeros(source.nvals, np.uint8) if source.layout & ISO else values.view(f"u{values.itemsize}")
    return csr_array((data, source.columns, source.offsets), shape=(nrows, ncols))


def _from_scipy(part: Any, source: Csr) -> Csr:
    values = np.asarray(source.values[0]) if source.layout & ISO else part.data.view(source.values.dtype)
    return Csr(part.shape, part.indptr, part.indices, values)


def take_rows(source: Csr, rows: IndexList) -> Csr:
    shape = len(rows), source.type.shape[1]
    if _is_contiguous(rows):
        if shape == source.type.shape:
            return source
        offsets = source.offsets[rows.start : rows.stop + 1]
        span = slice(offsets[0], offsets[-1])
        return Csr(shape, offsets - offsets[0], _part(source.columns, span), _values_at(source, span))
    listed = _listed(rows)
    starts: Array = source.offsets[listed]
    lengths: Array = source.offsets[1:][listed] - starts
    offsets = np.concatenate([[0], np.cumsum(lengths, dtype=np.int64)])
    if _MIN_ENTRIES_FOR_SCIPY <= offsets[-1] < 2**31:  # SciPy's offsets may have 32 bits
        return _from_scipy(_for_scipy(source)[listed, :], source)
    places = (starts - offsets[:-1]).repeat(lengths)
    places += np.arange(len(places))
    return Csr(shape, offsets, source.columns.take(places), _values_at(source, places))


def take_diagonal(source: Csr, k: int) -> Entries | None:
    """None if coordinates would be cheaper."""
    if not _MIN_ENTRIES_FOR_SCIPY <= source.nvals < 2**31 or is_hypersparse(
        source.type.shape[0], source.nvals
    ):
        return None
    # SciPy gives zero where there is no entry, so it gets the entries' places, counted from one.
    places = _for_scipy(source, np.arange(1, source.nvals + 1, dtype=np.int32)).diagonal(k)
    (indices,) = (places > 0).nonzero()
    held = places if len(indices) == len(places) else places.take(indices)
    return Entries(places.shape, (indices,), _values_at(source, np.subtract(held, 1, dtype=np.int64)))


def take_row(source: Csr, row: int) -> Entries:
    span = slice(*source.offsets[row : row + 2].tolist())
    return Entries(source.type.shape[1:], (source.columns[span].astype(np.int64),), _values_at(source, span))


def take_column(source: Csr, column: int) -> Entries:
    if source.has_transpose:
        return take_row(source.transpose(), column)
    (places,) = (source.columns == column).nonzero()
    rows = source.offsets.searchsorted(places.astype(source.offsets.dtype), "right") - 1
    return Entries(source.type.shape[:1], (rows,), _values_at(source, places))


def take_span(source: Csr, columns: range) -> Csr:
    """Contiguous columns."""
    if len(columns) == source.type.shape[1]:
        return source
    before = columns.start - 1
    return _renumbered(source, len(columns), lambda held: held - before)


def take_columns(source: Csr, columns: IndexList) -> Csr | None:
    """None if coordinates would be cheaper. Unless the columns are contiguous, this builds a table of all."""
    ncols = source.type.shape[1]
    if _is_contiguous(columns):
        return take_span(source, columns)
    if is_hypersparse(ncols, source.nvals):
        return None
    listed, numbers = _listed(columns), np.arange(1, len(columns) + 1, dtype=np.int32)
    table = np.zeros(ncols, np.int32)
    table[listed] = numbers
    if (table[listed] == numbers).all():
        part = _renumbered(source, len(columns), table.take)
        if (listed[1:] > listed[:-1]).all():
            return part
    elif source.nvals >= _MIN_ENTRIES_FOR_SCIPY:  # a column is repeated
        part = _from_scipy(_for_scipy(source)[:, listed], source)
    else:
        return None
    # Nothing else has seen the new arrays yet.
    sort_rows(part.offsets, part.columns, np.asarray(0) if part.layout & ISO else part.values)
    return part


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
