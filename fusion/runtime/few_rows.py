"""Running a task on large matrices on only the rows that it changes, where those are few."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from lazygb.fusion.passes.sparsity import unchanged_rows
from lazygb.fusion.passes.tasks import Task
from lazygb.kernels.formats.storage import Stored
from lazygb.kernels.ir.operations import MatMat, slot_types
from lazygb.kernels.ir.types import Array
from lazygb.kernels.numpy.coordinates import distinct
from lazygb.kernels.numpy.patched import Patched, entries_in, with_rows
from lazygb.kernels.numpy.products import row_bounds

# A kernel passes about so many rows or entries in the time that NumPy takes for one entry.
KERNEL_SPEED = 128
_LEAST_BUDGET = 256  # entries: NumPy's fixed cost


def _count_in(matrix: Stored, rows: Array) -> int:
    starts, stops = row_bounds((matrix.base if isinstance(matrix, Patched) else matrix).plain(), rows)
    return int((stops - starts).sum())


class Band(NamedTuple):
    """Some rows of a task's matrices."""

    rows: Array
    inputs: dict[int, Stored]  # by slot, with only their entries in those rows
    elsewhere: Mapping[int, int]  # as `unchanged_rows` gives

    def renumbered(self, slots: Mapping[int, int]) -> Band:
        inputs = {slots[slot]: value for slot, value in self.inputs.items()}
        return Band(
            self.rows, inputs, {slots[output]: slots[same] for output, same in self.elsewhere.items()}
        )

    def completed(self, slot: int, result: Any, values: list[Any]) -> Any:
        """A whole output, given its entries in these rows."""
        if slot not in self.elsewhere:
            return result
        return with_rows(values[self.elsewhere[slot]], self.rows, result.entries())


class BandFinder:
    def __init__(self, task: Task) -> None:
        self._task, types = task, slot_types(task.steps)
        self._products = [
            step.inputs[:2] for step in task.steps if isinstance(step.statement.operation, MatMat)
        ]
        read = [slot for step in task.steps for slot in step.inputs]
        for _, right in self._products:  # which is read whole
            read.remove(right)
        self._by_row = [slot for slot in task.inputs if types[slot].rank == 2 and slot in read]
        self._elsewhere: dict[frozenset[int], dict[int, int] | None] = {}

    def band(self, values: Mapping[int, Any]) -> Band | None:
        """The rows where the small inputs have entries, if they hold little and no others change."""
        counts = {slot: values[slot].nvals for slot in self._by_row}
        if not counts:
            return None
        budget = (values[self._by_row[0]].type.shape[0] + max(counts.values())) // KERNEL_SPEED
        small = frozenset(slot for slot, count in counts.items() if count <= budget)
        if budget < _LEAST_BUDGET or not small:
            return None
        if small not in self._elsewhere:
            self._elsewhere[small] = unchanged_rows(self._task.steps, self._task.outputs, small)
        if (elsewhere := self._elsewhere[small]) is None:
            return None
        inputs: dict[int, Stored] = {slot: values[slot].entries() for slot in small}
        rows = distinct(np.concatenate([each.entries().indices[0] for each in inputs.values()]))
        work = {slot: counts[slot] if slot in small else _count_in(values[slot], rows) for slot in counts}
        for left, right in self._products:
            work[left] *= 1 + values[right].nvals // max(values[right].type.shape[0], 1)
        if sum(work.values()) > budget:
            return None
        inputs.update((slot, entries_in(values[slot], rows)) for slot in counts.keys() - small)
        return Band(rows, inputs, elsewhere)
