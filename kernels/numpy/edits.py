"""Small changes to large values, and reads between them, at a cost that follows the change."""

from __future__ import annotations

from typing import Any

import numpy as np

from lazygb.kernels.formats.storage import ABSENT, Edited, Stored
from lazygb.kernels.ir.types import Type
from lazygb.kernels.numpy import regions
from lazygb.kernels.numpy.coordinates import Indices, assemble, distinct, with_changes
from lazygb.kernels.numpy.patched import Patched, entries_in, is_worth_patching, with_elements, with_rows
from lazygb.kernels.numpy.regions import Axis, as_array, as_lists, is_list

_FEW_EDITS = 4  # so many cost less one by one than as arrays
_FEW_ROWS = 16  # a part of a matrix is few rows if it is at most one in so many


def merge_edits(edited: Edited) -> Stored:
    """Apply the buffered sets and deletes of single elements to the base value."""
    base, edits, shape = edited.base, edited.edits, edited.type.shape
    if base.edit_in_place(edits):
        return base
    if len(edits) <= _FEW_EDITS and is_worth_patching(base):
        return with_elements(base, edits)

    def coordinates(positions: list[Any]) -> Indices:
        return tuple(np.array(positions, np.int64).reshape(-1, len(shape)).T.copy())

    numbers = {index: value for index, value in edits.items() if value is not ABSENT}
    values = np.array(list(numbers.values()), edited.type.dtype._storage)
    written = assemble(shape, coordinates(list(numbers)), values, None)
    deleted = coordinates(list(edits.keys() - numbers.keys()))
    if not is_worth_patching(base):
        return with_changes(base.entries(), written, deleted)
    rows = distinct(np.concatenate([written.indices[0], deleted[0]]))
    return with_rows(base, rows, with_changes(entries_in(base, rows), written, deleted))


def extract(source: Stored, *axes: Axis) -> Stored:
    """`regions.extract`, without merging a patch to read a few rows or a column."""
    if isinstance(source, Patched):
        rows, columns = as_lists(axes, source.type.shape)
        if len(rows) <= max(1, source.type.shape[0] // _FEW_ROWS):
            return regions.extract(entries_in(source, distinct(as_array(rows))), *axes)
        if not is_list(axes[1]) and source.base.has_transpose:
            return regions.extract(entries_in(source.on_the_transpose(), as_array(columns)), *axes[::-1])
    return regions.extract(source.plain(), *axes)


def assign(type: Type, target: Stored, source: Any, *axes: Axis) -> Stored:
    """`regions.assign`, on only the rows that change."""
    source = source.plain() if isinstance(source, Stored) else source
    if not is_worth_patching(target):
        return regions.assign(type, target.entries(), source, *axes)
    listed = as_lists(axes, type.shape)[0]
    if len(listed) <= max(1, type.shape[0] // _FEW_ROWS):
        rows = distinct(as_array(listed))
    else:  # as for a column: the rows that have an entry in the region, before or after
        before = regions.scatter(target.type, extract(target, *axes), *axes)
        rows = distinct(np.concatenate([before.indices[0], regions.scatter(type, source, *axes).indices[0]]))
    return with_rows(target, rows, regions.assign(type, entries_in(target, rows), source, *axes))
