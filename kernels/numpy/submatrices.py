"""Extracts parts of a CSR matrix without converting it. The caller checks the indices."""

from __future__ import annotations

from typing import Any, TypeGuard

import numpy as np

from lazygb.kernels.formats.storage import (
    Csr,
    Entries,
    every_index,
    is_hypersparse,
    loaded_scipy,
    moves_as_integer,
)
from lazygb.kernels.ir.types import ISO, Array
from lazygb.kernels.numpy.building import sort_rows

IndexList = range | Array

_MIN_ENTRIES_FOR_SCIPY = 2**16  # below this, SciPy's checks cost more than its loops save
_MIN_ENTRIES_TO_IMPORT_SCIPY = 2**22  # for repeated columns, which NumPy is slow to extract
_ENTRIES_AT_ONCE = 2**15  # so that temporary arrays stay in the processor's cache


def _listed(indices: IndexList) -> Array:
    return np.arange(indices.start, indices.stop, indices.step) if isinstance(indices, range) else indices


def _is_contiguous(indices: IndexList) -> TypeGuard[range]:
    return isinstance(indices, range) and indices.step == 1


def values_at(source: Csr, places: Array | slice) -> Array:
    """The values at `places`, or the one iso value."""
    if source.layout & ISO:
        return np.asarray(source.values[0])
    return _part(source.values, places) if isinstance(places, slice) else source.values.take(places)


def _part(array: Array, span: slice) -> Array:
    """`array[span]`. A small part is copied, since a view keeps the whole array alive."""
    part = array[span]
    return part if 3 * len(part) >= len(array) else part.copy()


def _for_scipy(source: Csr) -> Any:
    """The matrix as a SciPy array. SciPy only moves the values, so it gets their bits."""
    from scipy.sparse import csr_array

    values, (nrows, ncols) = source.values, source.type.shape
    bits = np.zeros(source.nvals, np.uint8) if source.layout & ISO else values.view(f"u{values.itemsize}")
    arrays: Any = (bits, source.columns, source.offsets)
    return csr_array(arrays, shape=(nrows, ncols))


def _from_scipy(part: Any, source: Csr) -> Csr:
    values = np.asarray(source.values[0]) if source.layout & ISO else part.data.view(source.values.dtype)
    return Csr(part.shape, part.indptr, part.indices, values)


def _extents(source: Csr, rows: IndexList) -> tuple[Array, Array]:
    """Where each of the rows starts, and rising bounds whose differences are their lengths."""
    if _is_contiguous(rows):
        bounds = source.offsets[rows.start : rows.stop + 1]
        return bounds[:-1], bounds
    listed, bounds = _listed(rows), np.zeros(len(rows) + 1, np.int64)
    starts: Array = source.offsets.take(listed)
    np.cumsum(source.offsets[1:].take(listed) - starts, out=bounds[1:])
    return starts, bounds


def _take_rows(source: Csr, rows: IndexList, starts: Array, bounds: Array) -> Csr:
    shape = len(rows), source.type.shape[1]
    if _is_contiguous(rows):
        if shape == source.type.shape:
            return source
        span = slice(bounds[0], bounds[-1])
        return Csr(shape, bounds - bounds[0], _part(source.columns, span), values_at(source, span))
    if loops := source.loops(int(bounds[-1])):
        values = values_at(source, slice(None))
        return Csr(shape, bounds, *loops.copy_runs(starts, np.diff(bounds), bounds, source.columns, values))
    if (
        _MIN_ENTRIES_FOR_SCIPY <= bounds[-1] < 2**31 and loaded_scipy() and moves_as_integer(source.values)
    ):  # SciPy's offsets may have 32 bits
        return _from_scipy(_for_scipy(source)[_listed(rows), :], source)
    places = (starts - bounds[:-1]).repeat(np.diff(bounds))
    places += np.arange(len(places))
    return Csr(shape, bounds, source.columns.take(places), values_at(source, places))


def take_rows(source: Csr, rows: IndexList) -> Csr:
    return _take_rows(source, rows, *_extents(source, rows))


def take_row(source: Csr, row: int) -> Entries:
    span = slice(*source.offsets[row : row + 2].tolist())
    return Entries(source.type.shape[1:], (source.columns[span].astype(np.int64),), values_at(source, span))


def take_column(source: Csr, column: int) -> Entries:
    if source.has_transpose:
        return take_row(source.transpose(), column)
    nrows, ncols = source.type.shape
    if source.nvals == nrows * ncols > 0:
        return Entries(
            (nrows,), (every_index(nrows),), values_at(source, np.arange(column, source.nvals, ncols))
        )
    (places,) = (source.columns == column).nonzero()
    rows = source.offsets.searchsorted(places.astype(source.offsets.dtype), "right") - 1
    return Entries(source.type.shape[:1], (rows,), values_at(source, places))


def take(source: Csr, rows: IndexList, columns: IndexList) -> Csr | None:
    """A submatrix, or None if coordinates would be cheaper. That is never so for contiguous columns."""
    (starts, bounds), ncols = _extents(source, rows), source.type.shape[1]
    count, is_in_order = int(bounds[-1] - bounds[0]), True
    numbers: Array | int
    if _is_contiguous(columns):
        if len(columns) == ncols:
            return _take_rows(source, rows, starts, bounds)
        numbers = columns.start - 1
    elif is_hypersparse(ncols, count):
        return None
    else:
        listed, counted = _listed(columns), np.arange(1, len(columns) + 1, dtype=np.int32)
        numbers = np.zeros(ncols, np.int32)
        numbers[listed] = counted
        is_in_order = bool((listed[1:] > listed[:-1]).all())
        if np.count_nonzero(numbers) < len(listed):  # a column is repeated
            if count < (
                _MIN_ENTRIES_FOR_SCIPY if loaded_scipy() else _MIN_ENTRIES_TO_IMPORT_SCIPY
            ) or not moves_as_integer(source.values):
                return None
            band = _take_rows(source, rows, starts, bounds)
            return _with_rows_sorted(_from_scipy(_for_scipy(band)[:, listed], band))
    if loops := source.loops(count):
        bounds, values = bounds.astype(np.int32, copy=False), values_at(source, slice(None))
        arrays = loops.submatrix(starts, bounds, source.columns, values, numbers, len(columns))
        part = Csr((len(rows), len(columns)), *arrays)
    else:
        part = _renumbered(_take_rows(source, rows, starts, bounds), numbers, len(columns))
    return part if is_in_order else _with_rows_sorted(part)


def _with_rows_sorted(part: Csr) -> Csr:
    """Sorts in place, so nothing else may have seen the arrays yet."""
    sort_rows(part.offsets, part.columns, np.asarray(0) if part.layout & ISO else part.values)
    return part


def _renumbered(source: Csr, numbers: Array | int, ncols: int) -> Csr:
    """Keep the columns whose new numbers are 1 to `ncols`: see `CsrLoops.submatrix`. Branch-free."""
    columns, offsets = np.empty(source.nvals, np.int32), np.zeros_like(source.offsets)
    values = None if source.layout & ISO else np.empty(source.nvals, source.values.dtype)
    starts = np.arange(0, source.nvals, _ENTRIES_AT_ONCE).astype(source.offsets.dtype)
    row_cuts = [*source.offsets.searchsorted(starts, "right").tolist(), len(offsets)]
    count = 0
    for start, rows in zip(starts.tolist(), map(slice, row_cuts, row_cuts[1:]), strict=True):
        held = source.columns[start : start + _ENTRIES_AT_ONCE]
        moved = numbers.take(held) if isinstance(numbers, np.ndarray) else held - numbers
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
