"""Finds the rows of a matrix that have entries, and picks one from each for positional aggregators."""

from __future__ import annotations

import numpy as np

from lazygb.kernels.formats.storage import Csr, Entries, Stored, every_index, is_hypersparse
from lazygb.kernels.ir.types import INT64, Array, Type
from lazygb.kernels.numpy.building import held_rows


def _columns_at(matrix: Csr | Entries, places: Array) -> Array:
    columns = matrix.columns if isinstance(matrix, Csr) else matrix.indices[1]
    return columns.take(places).astype(np.int64, copy=False)


def rows_in_use(matrix: Stored) -> Entries:
    """A vector with an entry for each row that has any, and for the others too unless they are many."""
    nrows = matrix.type.shape[0]
    rows = held_rows(matrix.plain())[0] if is_hypersparse(nrows, matrix.nvals) else every_index(nrows)
    return Entries((nrows,), (rows,), np.asarray(True))


def row_end(is_last: bool, gives_column: bool, matrix: Csr | Entries) -> Entries:
    """The value or the column of each row's first or last entry."""
    rows, bounds = held_rows(matrix)
    places = bounds[1:] - 1 if is_last else bounds[:-1]
    picked = _columns_at(matrix, places) if gives_column else matrix.values[places]
    return Entries(matrix.type.shape[:1], (rows,), picked)


def first_match(matrix: Csr | Entries, totals: Entries) -> Entries:
    """In each row, the first column whose value equals the row's total. Each non-empty row has a total."""
    rows, bounds = held_rows(matrix)
    (matches,) = (matrix.values == totals.values.repeat(np.diff(bounds))).nonzero()
    if not len(matches):
        return Entries.empty(Type(INT64, totals.shape))
    starts, stops = bounds[:-1], bounds[1:]
    if len(matches) != len(rows) or not ((starts <= matches) & (matches < stops)).all():  # ties, or NaN
        matches = matches.take(matches.searchsorted(starts), mode="clip")
        is_inside = (starts <= matches) & (matches < stops)
        rows, matches = rows[is_inside], matches[is_inside]
    return Entries(totals.shape, (rows,), _columns_at(matrix, matches))
