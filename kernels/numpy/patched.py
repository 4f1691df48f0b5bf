"""A CSR matrix with some rows replaced, so that an edit costs those rows and not the whole matrix."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from lazygb.kernels.formats.storage import ABSENT, Csr, Entries, Stored, bits_of
from lazygb.kernels.ir.types import ISO, PATCHED, Array, Shape
from lazygb.kernels.numpy.building import suits_csr
from lazygb.kernels.numpy.coordinates import (
    Indices,
    assemble,
    distinct,
    expand_ranges,
    is_among,
    locate,
    with_changes,
)
from lazygb.kernels.numpy.products import row_bounds

MIN_ENTRIES_TO_PATCH = 2**12
MAX_LOG_SHARE = 0.25  # of the base's entries
_ENTRIES_PER_SLICE = 256  # copying a slice costs as much as so many entries do under a mask


def _read(shape: Shape, columns: Array, values: Array, rows: Array, starts: Array, stops: Array) -> Entries:
    """Rows whose entries lie from `starts` to `stops` in two arrays."""
    places: Any
    if len(rows) == 1:
        places, each = slice(starts[0], stops[0]), rows.repeat(stops[0] - starts[0])
    else:
        places, owners = expand_ranges(starts, stops)
        each = rows[owners]
    held = np.asarray(values[0]) if values.strides == (0,) and len(values) else values[places]
    return Entries(
        shape, (each, columns[places].astype(np.int64)), held if held.base is None else held.copy()
    )


def entries_in(matrix: Stored, rows: Array) -> Entries:
    """The entries of some rows, which are sorted and distinct."""
    if isinstance(matrix, Patched):
        is_patched = is_among(rows, matrix.rows)
        if not (count := np.count_nonzero(is_patched)):
            return entries_in(matrix.base, rows)
        patched, log = rows[is_patched], matrix.log
        bounds = matrix.bounds[matrix.rows.searchsorted(patched)].T
        entries = _read(matrix.type.shape, log.columns, log.values, patched, *bounds)
        return (
            entries
            if count == len(rows)
            else _interleaved(entries_in(matrix.base, rows[~is_patched]), entries)
        )
    matrix = matrix.plain()
    columns = matrix.columns if isinstance(matrix, Csr) else matrix.indices[1]
    return _read(matrix.type.shape, columns, matrix.values, rows, *row_bounds(matrix, rows))


def _interleaved(first: Entries, second: Entries) -> Entries:
    """The entries of two matrices that have no row in common."""
    if not (first.nvals and second.nvals):
        return first if first.nvals else second
    rows, columns = map(np.concatenate, zip(first.indices, second.indices, strict=True))
    order = rows.argsort(kind="stable")
    values = np.concatenate([first.values, second.values])[order]
    return Entries(first.shape, (rows[order], columns[order]), values)


def is_worth_patching(matrix: Stored) -> bool:
    return matrix.nvals >= MIN_ENTRIES_TO_PATCH and suits_csr(matrix.type.shape, matrix.nvals)


def with_rows(matrix: Stored, rows: Array, new: Entries) -> Stored:
    """The matrix with these rows, which are sorted and distinct, holding only the entries `new`."""
    if not is_worth_patching(matrix):
        old = matrix.entries()
        return _interleaved(old.take(~is_among(old.indices[0], rows)), new)
    patched = Patched.of(matrix).replacing(rows, new)
    return patched.on_host() if patched.is_due else patched


def with_elements(matrix: Stored, edits: Mapping[Shape, Any]) -> Stored:
    """A matrix that is worth patching, with each position set to its number, or deleted for ABSENT."""
    patched = Patched.of(matrix)
    for (row, column), value in edits.items():
        patched = patched.with_element(row, column, value)
    return patched.on_host() if patched.is_due else patched


class _Log:
    """The entries of replaced rows. It only grows, so successive versions of a matrix can share it."""

    def __init__(self, dtype: np.dtype[Any]) -> None:
        self.columns, self.values, self.length = np.empty(0, np.int32), np.empty(0, dtype), 0

    def append(self, new_columns: Any, new_values: Any) -> int:
        """Returns where they start."""
        start, end = self.length, self.length + len(new_columns)
        if end > len(self.columns):
            columns, values = np.empty(4 * end, np.int32), np.empty(4 * end, self.values.dtype)
            columns[:start], values[:start] = self.columns[:start], self.values[:start]
            self.values = values
            self.columns = columns
        self.columns[start:end], self.values[start:end] = new_columns, new_values
        self.length = end
        return start


class Patched(Stored):
    """`base`, except that each of `rows` has the entries of `log` within its `bounds`.

    The CPU's matvecs read it as it is. Anything else merges it first.
    """

    __slots__ = ("_nvals", "_spent", "base", "bounds", "log", "rows", "views")

    def __init__(self, base: Csr) -> None:
        self.type, self.base, self.layout, self._nvals = base.type, base, PATCHED | base.layout, base.nvals
        self.rows, self.bounds = np.empty(0, np.int64), np.empty((0, 2), np.int64)
        self.log = _Log(base.values.dtype)
        self._spent = 0  # the work of copying and transposing its patches so far, in entries
        self.views: dict[str, Any] = {}

    @classmethod
    def of(cls, matrix: Stored) -> Patched:
        return matrix if isinstance(matrix, Patched) else cls(Csr.of(matrix))

    def _next_version(self) -> Patched:
        """A copy that shares the log. Its rows and bounds are still to be set."""
        result = object.__new__(Patched)
        result.type, result.layout, result.base, result.log = self.type, self.layout, self.base, self.log
        result._nvals, result._spent, result.views = self._nvals, self._spent, {}
        return result

    def _row(self, row: int) -> tuple[int, bool, Array, Array]:
        """A row's place among the patched rows, whether it is one of them, and its columns and values."""
        k = int(self.rows.searchsorted(row))
        is_patched = k < len(self.rows) and self.rows[k] == row
        source = self.log if is_patched else self.base
        span = slice(*(self.bounds[k] if is_patched else self.base.offsets[row : row + 2]).tolist())
        return k, bool(is_patched), source.columns[span], source.values[span]

    def with_element(self, row: int, column: int, value: Any) -> Patched:
        k, was_patched, columns, values = self._row(row)
        place, log = int(columns.searchsorted(np.int32(column))), self.log
        after = place + bool(place < len(columns) and columns[place] == column)
        start = log.append(columns[:place], values[:place])
        if value is not ABSENT:
            log.append((column,), value)
        log.append(columns[after:], values[after:])

        result = self._next_version()
        result.rows = np.concatenate([self.rows[:k], (row,), self.rows[k + was_patched :]])
        result.bounds = np.concatenate(
            [self.bounds[:k], [(start, log.length)], self.bounds[k + was_patched :]]
        )
        result._nvals += log.length - start - len(columns)
        result._spent += len(result.rows)
        if (
            self.layout & ISO
            and value is not ABSENT
            and log.values[start + place].tobytes() != self.base.values[0].tobytes()
        ):
            result.layout &= ~ISO
        return result

    def replacing(self, rows: Array, new: Entries) -> Patched:
        result, bounds = self._next_version(), np.empty((len(rows), 2), np.int64)
        bounds[:, 0], bounds[:, 1] = row_bounds(new, rows)
        bounds += self.log.append(new.indices[1], new.values)
        is_kept = ~is_among(self.rows, rows)
        rows = np.concatenate([self.rows[is_kept], rows])
        order = rows.argsort(kind="stable")
        result.rows, result.bounds = rows[order], np.concatenate([self.bounds[is_kept], bounds])[order]
        starts, stops = row_bounds(self.base, result.rows)
        result._nvals = self.base.nvals + int(
            (result.bounds[:, 1] - result.bounds[:, 0] - (stops - starts)).sum()
        )
        result._spent += len(rows)
        is_same = new.layout & ISO and new.values[:1].tobytes() == self.base.values[:1].tobytes()
        result.layout = self.layout if is_same or not new.nvals else self.layout & ~ISO
        return result

    @property
    def is_due(self) -> bool:
        """Whether keeping the patch has cost as much as merging it would, in time or in memory."""
        return self._spent > self.base.nvals or self.log.length > MAX_LOG_SHARE * self.base.nvals

    @property
    def nvals(self) -> int:
        return self._nvals

    def get(self, index: Shape) -> Any:
        _, _, columns, values = self._row(index[0])
        place = columns.searchsorted(np.int32(index[1]))
        return values[place].item() if place < len(columns) and columns[place] == index[1] else ABSENT

    def entries(self) -> Entries:
        return self.on_host().entries()

    def transpose(self) -> Csr:
        return self.on_host().transpose()

    def on_host(self) -> Csr:
        """Merge the patch for good. A transpose is patched and merged too, which beats building it anew."""
        if len(self.rows):
            merged = self._merged()
            if self.base.has_transpose and self.log.length <= self.base.nvals // 2:
                merged.keep_transpose(self.on_the_transpose()._merged())
            self.views, self._spent = {}, 0
            self.base, self.layout = merged, PATCHED | merged.layout
            self.rows, self.bounds, self.log = self.rows[:0], self.bounds[:0], _Log(merged.values.dtype)
        return self.base

    def on_the_transpose(self) -> Patched:
        """The same edits, as a patch of the base's transpose. It is only to be read, and never merged."""
        if "transposed" not in self.views:
            self.views["transposed"] = self._transposed()
        transposed: Patched = self.views["transposed"]
        return transposed

    def _transposed(self) -> Patched:
        old, new = entries_in(self.base, self.rows), entries_in(self, self.rows)
        is_same, places = locate(new.indices, old)
        is_deleted = np.ones(old.nvals, bool)
        is_deleted[places[is_same]] = False
        is_same[is_same] = bits_of(old.values[places[is_same]]) == bits_of(new.values[is_same])
        written = new.take(~is_same)
        written = assemble(new.shape[::-1], written.indices[::-1], written.values, None)
        deleted: Indices = tuple(axis[is_deleted] for axis in old.indices[::-1])
        base, rows = self.base.transpose(), distinct(np.concatenate([written.indices[0], deleted[0]]))
        patched = Patched(base).replacing(rows, with_changes(entries_in(base, rows), written, deleted))
        self._spent += 4 * (self.log.length + patched.log.length)
        return patched

    def _merged(self) -> Csr:
        base, rows, (starts, stops) = self.base, self.rows, self.bounds.T
        old_lengths = np.diff(base.offsets)
        offsets = np.concatenate([[0], old_lengths], dtype=np.int64)
        offsets[rows + 1] = stops - starts
        if len(rows) * _ENTRIES_PER_SLICE < base.nvals:
            cut_starts, cut_stops = (each.tolist() for each in row_bounds(base, rows))
            kept = list(map(slice, [0, *cut_stops], [*cut_starts, None]))
            added = [*map(slice, starts.tolist(), stops.tolist()), slice(0)]

            def spliced(old: Array, new: Array) -> Array:
                parts = [part for a, b in zip(kept, added, strict=True) for part in (old[a], new[b])]
                return np.concatenate(parts, dtype=old.dtype)
        else:
            is_kept = np.ones(len(old_lengths), bool)
            is_kept[rows] = False
            was_kept, is_kept = is_kept.repeat(old_lengths), is_kept.repeat(offsets[1:])
            places, _ = expand_ranges(starts, stops)

            def spliced(old: Array, new: Array) -> Array:
                array = np.empty(len(is_kept), old.dtype)
                array[is_kept], array[~is_kept] = old[was_kept], new[places]
                return array

        values = np.asarray(base.values[0]) if self.layout & ISO else spliced(base.values, self.log.values)
        return Csr(self.type.shape, offsets.cumsum(), spliced(base.columns, self.log.columns), values)
