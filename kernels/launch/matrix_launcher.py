"""Calling a kernel on matrices: first to size the outputs, and then to fill them."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Sequence
from time import perf_counter
from typing import Any

import numpy as np

from lazygb.kernels.codegen.abi import (
    CONTROL,
    JOB,
    MATRIX,
    ROWS,
    VECTOR,
    Phase,
)
from lazygb.kernels.codegen.arguments import ArgumentLayout
from lazygb.kernels.codegen.matrix_source import shared_structure
from lazygb.kernels.formats.storage import ABSENT, Stored
from lazygb.kernels.ir.description import Kernel, Product
from lazygb.kernels.ir.types import Array, Type
from lazygb.kernels.launch.backend import Launcher
from lazygb.kernels.numpy.statements import finish_reduction
from lazygb.kernels.records import Launch, Observer

_OUTPUT_WORDS = ROWS["offsets"], ROWS["columns"], ROWS["values"]
_SAMPLE = 4096  # entries
_TRANSPOSE_COST = 10  # for each entry, in terms of a product


class MatrixCall:
    """The structs of a run, in one array, and the arrays that they point to. It serves run after run."""

    def __init__(self, words: Array, job_start: int, memory: Any, address: int) -> None:
        self.words, self.job = words, words[job_start:]  # the kernel's arguments come first
        self.memory, self.address = memory, address  # of the copy that the kernel reads
        self.job_address = address + 8 * job_start
        self.outputs: dict[int, list[Any]] = {}  # offsets, columns and values, by slot
        self.kept: list[Any] = []
        self.work = 0  # an estimate, in entries and terms


class MatrixLauncher(Launcher):
    tier = "compiled"
    xp: Any  # numpy or cupy

    def __init__(self, kernel: Kernel, view: Callable[[Any, bool], Any]) -> None:
        self._kernel, self._view = kernel, view
        self.write_reduction = finish_reduction  # which applies its mask and accumulator, on the host
        self._layout, (self._sweep,) = ArgumentLayout(kernel), kernel.sweeps
        self._shape = kernel.types[self._sweep.shape_of].shape
        product = self._sweep.product
        self._width = max(kernel.types[product.left].shape[1], self._shape[1]) if product else 0
        # For each store, the input whose offsets and columns it shares, if any.
        self._shared = {store.slot: shared_structure(self._sweep, store) for store in self._sweep.stores}
        self._row_sums = [total for total in self._sweep.sums if kernel.types[total.slot].rank]
        self._word = {slot: self._layout.word(slot) for slot in self._layout.number}
        # After the arguments and the job come a MATRIX and its ROWS for each store, and a VECTOR for each
        # sum of rows. This is where each ROWS or VECTOR starts.
        self._structs: dict[int, int] = {}
        self._words = self._layout.struct.words + JOB.words
        for slot in self._shared:
            self._structs[slot] = self._words + MATRIX.words
            self._words += MATRIX.words + ROWS.words
        for total in self._row_sums:
            self._structs[total.slot] = self._words
            self._words += VECTOR.words
        self._idle: list[MatrixCall] = []  # one whose run was cut short is not put back

    @abstractmethod
    def _address(self, array: Any) -> int: ...

    @abstractmethod
    def _call(self, call: MatrixCall) -> None:
        """Run one phase, and leave what it reports in `call.words`."""

    @abstractmethod
    def _make_room(self, call: MatrixCall) -> dict[int, int]:
        """Do all that comes before filling. For each output with a structure of its own, put its offsets
        in `call.outputs`, and return the entries to allocate."""

    @abstractmethod
    def _matrix(self, type: Type, offsets: Any, columns: Any, values: Any, is_iso: bool) -> Stored: ...

    @abstractmethod
    def _allocate_row_sums(self, call: MatrixCall, slot: int) -> Any:
        """Point the arguments to room for a sum of each row, and return that for `_vector`."""

    @abstractmethod
    def _vector(self, type: Type, sums: Any) -> Stored: ...

    def _keep(self, call: MatrixCall, array: Any) -> int:
        call.kept.append(array)
        return self._address(array)

    def _set(self, call: MatrixCall, fields: dict[str, int]) -> None:
        for name, value in fields.items():
            call.job[JOB[name]] = value

    def _new_call(self) -> MatrixCall:
        words = np.zeros(self._words, np.int64)
        memory = self.xp.asarray(words)
        call = MatrixCall(words, self._layout.struct.words, memory, self._address(memory))
        self._set(call, {"rows": self._shape[0], "columns": self._shape[1]})
        if product := self._sweep.product:
            call.job[JOB["inner"]] = self._kernel.types[product.left].shape[1]
        for slot, start in self._structs.items():
            if slot in self._shared:
                words[start - MATRIX.words + MATRIX["sides"]] = call.address + 8 * start
                start -= MATRIX.words
            words[self._word[slot]] = call.address + 8 * start
        return call

    def _scalar(self, call: MatrixCall, slot: int) -> tuple[Array, Array]:
        """Views of a scalar's value and presence."""
        words, dtype = call.words[self._word[slot] :], self._kernel.types[slot].dtype._storage
        return words.view(np.uint8)[: dtype.itemsize].view(dtype), words[self._layout.scalar["present"] :][:1]

    def _point_to_outputs(self, call: MatrixCall) -> None:
        for slot, arrays in call.outputs.items():
            for word, array in zip(_OUTPUT_WORDS, arrays, strict=False):
                call.words[self._structs[slot] + word] = self._address(array)

    def run(self, inputs: list[Any], observers: Sequence[Observer]) -> list[Any]:
        started, kernel = perf_counter(), self._kernel
        values = dict(zip(kernel.inputs, inputs, strict=True))
        call = self._idle.pop() if self._idle else self._new_call()
        self._pass_inputs(call, values)
        by_row = {total.slot: self._allocate_row_sums(call, total.slot) for total in self._row_sums}
        self._allocate_outputs(call, values)
        call.job[JOB["phase"]] = Phase.FILL
        self._call(call)

        for store in self._sweep.stores:
            offsets, columns, stored = call.outputs.pop(store.slot)
            values[store.slot] = self._matrix(
                kernel.types[store.slot], offsets, columns, stored, store.is_iso
            )
        for statement, (total_slot, *rest), (output,) in kernel.reductions:
            if total_slot in by_row:
                result: Any = self._vector(kernel.types[total_slot], by_row[total_slot])
            else:
                value, present = self._scalar(call, total_slot)
                result = value.item() if present.item() else ABSENT
            values[output] = self.write_reduction(statement, result, [values[slot] for slot in rest])
        for observer in observers:
            edges = int(call.words[CONTROL["edges"]])
            seconds = perf_counter() - started
            observer.launches.append(Launch(kernel.ops, self.backend, seconds, edges, tier=self.tier))
        call.kept.clear()
        self._idle.append(call)
        return [values[slot] for slot in kernel.outputs]

    def _pass_inputs(self, call: MatrixCall, values: dict[int, Any]) -> None:
        kernel, sweep = self._kernel, self._sweep
        call.kept += values.values()
        call.words[: CONTROL.words] = 0
        call.work = 0 if sweep.covers else self._shape[0] * self._shape[1]
        for slot, value in values.items():
            if kernel.types[slot].rank == 2:
                call.words[self._word[slot]] = self._view(value, kernel.is_iso(slot)).address
                call.work += value.nvals * (slot in sweep.sources)
            elif kernel.types[slot].rank == 0 and value is not ABSENT:
                self._scalar(call, slot)[0][:] = value
        for total in sweep.sums:
            if total.slot not in self._structs:
                call.words[self._word[total.slot] :][: self._layout.scalar.words] = 0
                self._scalar(call, total.slot)[0][:] = total.add.neutral
        if sweep.product is not None:
            self._prepare_product(call, sweep.product, values)

    def _allocate_outputs(self, call: MatrixCall, values: dict[int, Any]) -> None:
        xp = self.xp
        for slot, source in self._shared.items():
            call.outputs[slot] = [] if source is None else [values[source].offsets]
        room = self._make_room(call)
        for store in self._sweep.stores:
            source = self._shared[store.slot]
            count = room[store.slot] if source is None else values[source].nvals
            call.outputs[store.slot] += [
                xp.empty(count, np.int32) if source is None else values[source].columns,
                xp.empty(1 if store.is_iso else count, store.entry.value.dtype._storage),
            ]
        self._point_to_outputs(call)

    def _prepare_product(self, call: MatrixCall, product: Product, values: dict[int, Any]) -> None:
        left, right = values[product.left], values[product.right]
        masks = [values[slot] for slot in product.mask_cover or ()]
        by_dots, terms = self._choose_method(masks, left, right, product.transposed)
        call.job[JOB["by_dots"]] = by_dots
        call.work += left.nvals + terms
        if by_dots != product.transposed:
            self._view(right, self._kernel.is_iso(product.right)).add_transpose(right)

    def _choose_method(self, masks: list[Any], left: Any, right: Any, transposed: bool) -> tuple[bool, int]:
        """Whether to use dot products, and about how many entries of `right` the chosen method reads.

        Dot products read a column of it for each entry of the mask, and Gustavson's method a row for each
        entry of `left`. One of the two may need a transpose first.
        """
        if not masks or not right.nvals:
            return False, 0
        pick_rows, pick_columns = (masks, [left]) if transposed else ([left], masks)
        cost = _entries_picked(pick_rows, _row_lengths(right))
        if right.has_transpose:
            other = _entries_picked(pick_columns, _row_lengths(right.transpose()))
        elif cost > (other := _TRANSPOSE_COST * right.nvals):
            lengths = self.xp.bincount(right.columns, minlength=right.type.shape[1])
            other += _entries_picked(pick_columns, lengths.__getitem__)
        return (cost <= other) == transposed, min(cost, other)


def _row_lengths(matrix: Any) -> Callable[[Any], Any]:
    return lambda rows: matrix.offsets[rows + 1] - matrix.offsets[rows]


def _entries_picked(pickers: list[Any], lengths_of: Callable[[Any], Any]) -> int:
    """Estimate, from a sample, the sum of `lengths_of` over the column indices of some matrices."""
    steps = (picker.nvals // _SAMPLE | 1 for picker in pickers)
    return sum(
        step * int(lengths_of(each.columns[::step]).sum()) for each, step in zip(pickers, steps, strict=True)
    )
