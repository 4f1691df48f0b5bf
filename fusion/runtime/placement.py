"""Where and in which form a task runs, given the values that it is about to read."""

from __future__ import annotations

from collections.abc import Mapping
from math import prod
from typing import Any, NamedTuple

from lazygb.fusion.passes.grouping import Family
from lazygb.fusion.passes.sparsity import creates_entries
from lazygb.fusion.passes.tasks import Task
from lazygb.fusion.runtime import backends
from lazygb.fusion.runtime.few_rows import Band, BandFinder
from lazygb.kernels.formats.storage import Stored
from lazygb.kernels.ir.operations import MatMat, compound_types, input_types, slot_types, steps_within
from lazygb.kernels.launch.backend import Backend, Use
from lazygb.kernels.launch.pool import WorkingVector

# A task on NumPy gets a kernel after so many runs: on almost empty vectors, and on small objects.
RUNS_BEFORE_BUFFERS, RUNS_BEFORE_KERNEL = 32, 128
# A product or an update gains from holding narrow matrices flat, if they have at most so many positions for
# each entry, or so many in all. Other statements do so only if one is flat already, or full.
FLAT_POSITIONS_PER_ENTRY, MAX_SPARSE_FLAT = 16, 2**23
# A task on complex numbers or records runs on NumPy until that has taken about as long as a compile would.
WORK_BEFORE_COMPILING, _WORK_OF_A_RUN = 2**22, 2**10
MAX_RECORD_BYTES = 256  # kernels keep batches of values on the stack


class Placement(NamedTuple):
    backend: Backend | None  # None means NumPy
    is_flat: bool = False
    band: Band | None = None  # NumPy is to read only these rows


_ON_NUMPY = Placement(None)


def use_of(task: Task, slot: int, value: Stored, is_flat: bool) -> Use:
    if value.type.rank == 1 or (is_flat and slot in task.flat):
        return Use.BY_POSITION
    return Use.BY_ROWS if task.family is Family.MATRIX and not is_flat else Use.IN_MATVEC


class Placer:
    def __init__(self, task: Task) -> None:
        self._task, self._runs = task, 0
        statements = (
            [step.statement for step in steps_within(task.steps)] if task.has_kernel or task.flat else []
        )
        used = (type for each in statements for type in (each.type, *input_types(each)))
        self._largest = max((size for type in used for size in type.shape), default=None)
        self._asked = task.options.backend
        is_auto, types = self._asked == "auto", slot_types(task.steps)
        self._bands = BandFinder(task) if is_auto and task.family is Family.MATRIX else None
        self._follows_entries = is_auto and task.has_kernel and not creates_entries(task.steps)
        self._needs_csr = any(type.rank == 2 and slot not in task.flat for slot, type in types.items())
        self._flat_positions = max(map(prod, task.flat_shapes), default=0)
        self._is_stepwise = task.family is Family.STEPWISE
        self._updates = self._is_stepwise or any(
            each.reads_old and each.type.rank == 2 for each in statements
        )
        self._compounds, self._work = compound_types(statements), 0
        products = (step for step in task.steps if isinstance(step.statement.operation, MatMat))
        self._factors = next((step.inputs[:2] for step in products), ())

    def place(self, task: Task, inputs: list[Any]) -> Placement:
        """`task` is any of this one's form."""
        self._runs += 1
        values = dict(zip(self._task.inputs, inputs, strict=True))
        # Buffers are pooled, but the offsets of an almost empty matrix would be paid for at every run.
        is_sparse = self._follows_entries and (self._runs <= RUNS_BEFORE_BUFFERS or self._needs_csr)
        is_long = self._runs > RUNS_BEFORE_KERNEL and self._largest is not None
        terms = self._terms(values) if self._factors else self._flat_positions * self._is_stepwise
        backend = backends.choose(self._asked, self._largest, inputs, is_long, is_sparse, terms)
        if backend is None or (
            self._compounds and (backend := self._for_compounds(backend, inputs, terms)) is None
        ):
            return _ON_NUMPY
        if self._flat_positions and self._affords_flat(values):
            return Placement(backend, is_flat=True)
        if self._is_stepwise:
            return _ON_NUMPY
        band = self._bands.band(values) if self._bands else None
        if band is None:
            return Placement(backend)
        slots = zip(self._task.inputs + self._task.outputs, task.inputs + task.outputs, strict=True)
        return Placement(None, band=band.renumbered(dict(slots)))

    def place_long_loop(self, inputs: list[Any]) -> Placement:
        backend = backends.choose(self._asked, self._largest, inputs, is_long=True)
        self._work = WORK_BEFORE_COMPILING
        return Placement(self._for_compounds(backend, inputs, 0) if backend and self._compounds else backend)

    def _for_compounds(self, backend: Backend, inputs: list[Any], terms: int) -> Backend | None:
        """The interpreter has no complex numbers or records, and the GPU no records."""
        options = self._task.options
        self._work += (
            max([terms, *(each.nvals for each in inputs if isinstance(each, Stored))]) + _WORK_OF_A_RUN
        )
        is_too_wide = any(each._storage.itemsize > MAX_RECORD_BYTES for each in self._compounds)
        if is_too_wide or "compiler" in options.disable:
            return None
        if (
            self._asked == "auto"
            and "interpreter" not in options.disable
            and self._work < WORK_BEFORE_COMPILING
        ):
            return None
        return (
            backends.stand_in_for_gpu()
            if backend.name == "cuda" and any(each._is_udt for each in self._compounds)
            else backend
        )

    def _terms(self, values: Mapping[int, Any]) -> int:
        """Those of a matmat, if its operands' entries are spread evenly."""
        left, right = (values[slot] for slot in self._factors)
        return int(left.nvals * right.nvals // max(left.type.shape[1], 1))

    def _affords_flat(self, values: Mapping[int, Any]) -> bool:
        sparse = [values[slot] for slot in self._factors if slot not in self._task.flat]
        # A factor with no more than an entry a row only scales or moves entries, which CSR does as fast.
        gains = self._updates or any(each.nvals > min(each.type.shape) for each in sparse)
        affordable = [MAX_SPARSE_FLAT * gains]
        for slot in self._task.flat.intersection(self._task.inputs):
            affordable.append((FLAT_POSITIONS_PER_ENTRY if gains else 1) * values[slot].nvals)
            affordable.append(prod(values[slot].type.shape) * isinstance(values[slot], WorkingVector))
        return self._flat_positions <= max(affordable)
