"""A CSR matrix with some rows replaced, so that an edit costs those rows and not the whole matrix."""

from __future__ import annotations

from typing import Any

import numpy as np

from lazygb.kernels.formats.storage import Csr, Entries, Stored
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
# Each edit copies the patch. The patch is merged once those copies have cost as much as a merge, which
# moves about so many entries in the time that an edit takes for one.
MERGE_SPEED = 8
_ENTRIES_PER_SLICE = 256  # copying a slice costs as much as so many entries do under a mask


def entries_in(matrix: Stored, rows: Array) -> Entries:
    """The entries of some rows, which are sorted and distinct."""
    if isinstance(matrix, Patched):
        is_patched = is_among(rows, matrix.rows)
        if is_patched.all():
            return entries_in(matrix.patch, rows)
        unpatched = entries_in(matrix.base, rows[~is_patched])
        return _interleaved(unpatched, entries_in(matrix.patch, rows)) if is_patched.any() else unpatched
    matrix = matrix.plain()
    places, owners = expand_ranges(*row_bounds(matrix, rows))
    columns = matrix.columns if isinstance(matrix, Csr) else matrix.indices[1]
    values = np.asarray(matrix.values[0]) if matrix.layout & ISO else matrix.values[places]
    return Entries(matrix.type.shape, (rows[owners], columns[places].astype(np.int64)), values)


def _interleaved(first: Entries, second: Entries) -> Entries:
    """The entries of two matrices that have no row in common."""
    if not (first.nvals and second.nvals):
        return first if first.nvals else second
    rows, columns = map(np.concatenate, zip(first.indices, second.indices, strict=True))
    order = rows.argsort(kind="stable")
    values = np.concatenate([first.values, second.values])[order]
    return Entries(first.shape, (rows[order], columns[order]), values)


def _replacing(old: Entries, rows: Array, new: Entries) -> Entries:
    is_replaced = is_among(old.indices[0], rows)
    return _interleaved(old.take(~is_replaced) if is_replaced.any() else old, new)


def is_worth_patching(matrix: Stored) -> bool:
    return matrix.nvals >= MIN_ENTRIES_TO_PATCH and suits_csr(matrix.type.shape, matrix.nvals)


def with_rows(matrix: Stored, rows: Array, new: Entries) -> Stored:
    """The matrix with these rows, which are sorted and distinct, holding only the entries `new`."""
    if not is_worth_patching(matrix):
        return _replacing(matrix.entries(), rows, new)
    if isinstance(matrix, Patched):
        rows, new = distinct(np.concatenate([matrix.rows, rows])), _replacing(matrix.patch, rows, new)
        patched = Patched(matrix.base, rows, new, matrix.spent)
    else:
        patched = Patched(Csr.of(matrix), rows, new)
    return patched.on_host() if patched.spent > patched.base.nvals / MERGE_SPEED else patched


def _bits(values: Array) -> Array:
    return values.view(f"u{values.itemsize}")


class Patched(Stored):
    """`base`, except that `rows` hold the entries of `patch`. The CPU's matvecs read it as it is."""

    __slots__ = ("_nvals", "base", "patch", "rows", "spent", "views")

    def __init__(self, base: Csr, rows: Array, patch: Entries, spent: int = 0) -> None:
        self.type, self.base, self.rows, self.patch = base.type, base, rows, patch
        starts, stops = row_bounds(base, rows)
        self._nvals = base.nvals - int((stops - starts).sum()) + patch.nvals
        self.spent = spent + len(rows) + patch.nvals  # entries that edits have copied since the last merge
        stays_iso = not patch.nvals or (
            patch.layout & ISO and patch.values[:1].tobytes() == base.values[:1].tobytes()
        )
        self.layout = PATCHED | (base.layout if stays_iso else base.layout & ~ISO)
        self.views: dict[str, Any] = {}

    @property
    def nvals(self) -> int:
        return self._nvals

    def get(self, index: Shape) -> Any:
        return (self.patch if is_among(np.array(index[:1]), self.rows)[0] else self.base).get(index)

    def entries(self) -> Entries:
        return self.on_host().entries()

    def transpose(self) -> Csr:
        return self.on_host().transpose()

    def on_host(self) -> Csr:
        """Merge the patch for good. A transpose is patched and merged too, which beats building it anew."""
        if len(self.rows):
            merged = self._merged()
            if self.base.has_transpose and self.patch.nvals * MERGE_SPEED <= self.base.nvals:
                merged.keep_transpose(self.on_the_transpose()._merged())
            state = merged, self.rows[:0], Entries.empty(self.type), PATCHED | merged.layout
            self.views, self.spent = {}, 0
            self.base, self.rows, self.patch, self.layout = state
        return self.base

    def patch_offsets(self) -> Array:
        """Where each of `rows` starts in the patch, and where the last one ends."""
        offsets = np.zeros(len(self.rows) + 1, np.int64)
        offsets[1:] = self.patch.indices[0].searchsorted(self.rows, "right")
        return offsets

    def on_the_transpose(self) -> Patched:
        """The same edits, as a patch of the base's transpose."""
        old, new = entries_in(self.base, self.rows), self.patch
        is_same, places = locate(new.indices, old)
        is_deleted = np.ones(old.nvals, bool)
        is_deleted[places[is_same]] = False
        is_same[is_same] = _bits(old.values[places[is_same]]) == _bits(new.values[is_same])
        written = new.take(~is_same)
        written = assemble(new.shape[::-1], written.indices[::-1], written.values, None)
        deleted: Indices = tuple(axis[is_deleted] for axis in old.indices[::-1])
        base, rows = self.base.transpose(), distinct(np.concatenate([written.indices[0], deleted[0]]))
        patched = Patched(base, rows, with_changes(entries_in(base, rows), written, deleted))
        self.spent += patched.spent
        return patched

    def _merged(self) -> Csr:
        base, rows, bounds = self.base, self.rows, self.patch_offsets()
        old_lengths = np.diff(base.offsets)
        offsets = np.concatenate([[0], old_lengths], dtype=np.int64)
        offsets[rows + 1] = np.diff(bounds)
        if len(rows) * _ENTRIES_PER_SLICE < base.nvals:
            starts, stops = (each.tolist() for each in row_bounds(base, rows))
            kept = list(map(slice, [0, *stops], [*starts, None]))
            added = list(map(slice, bounds.tolist(), [*bounds[1:].tolist(), None]))

            def spliced(old: Array, new: Array) -> Array:
                parts = [part for a, b in zip(kept, added, strict=True) for part in (old[a], new[b])]
                return np.concatenate(parts, dtype=old.dtype)
        else:
            is_kept = np.ones(len(old_lengths), bool)
            is_kept[rows] = False
            was_kept, is_kept = is_kept.repeat(old_lengths), is_kept.repeat(offsets[1:])

            def spliced(old: Array, new: Array) -> Array:
                array = np.empty(len(is_kept), old.dtype)
                array[is_kept], array[~is_kept] = old[was_kept], new
                return array

        values = np.asarray(base.values[0]) if self.layout & ISO else spliced(base.values, self.patch.values)
        return Csr(self.type.shape, offsets.cumsum(), spliced(base.columns, self.patch.indices[1]), values)
