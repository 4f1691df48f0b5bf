"""Calling a kernel on matrices: one pass to size the outputs, and one to fill them."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from time import perf_counter
from typing import Any

import numpy as np

from lazygb.kernels.codegen.frame import ControlField, FrameLayout, RowsField, VectorField
from lazygb.kernels.codegen.matrix_source import only_sweep, shared_structure
from lazygb.kernels.formats.storage import ABSENT, ISO, Stored
from lazygb.kernels.ir.description import Kernel, Product
from lazygb.kernels.ir.types import Array, Type
from lazygb.kernels.launch.backend import Launcher
from lazygb.kernels.numpy.statements import finish_reduction
from lazygb.kernels.records import Launch, Observer

# `Job` in rows.hpp.
JobField = IntEnum(
    "JobField",
    "PASS ROWS COLUMNS BY_DOTS STARTS MOST_ROOM IS_WIDE WORKSPACE WIDTH WORKERS IS_CANCELLED",
    start=0,
)
COUNT, FILL = range(2)
WORKSPACE_BYTES_PER_ENTRY = 26

_SAMPLE = 4096
_TRANSPOSE_COST = 10  # for each entry, beside one step of a product


@dataclass
class Call:
    """The arguments of one run, and the arrays that they point to."""

    frame: Array
    job: Array
    inputs: list[Any]
    outputs: dict[int, list[Any]] = field(default_factory=dict)  # offsets, columns and values, by slot
    kept: list[Any] = field(default_factory=list)


class MatrixLauncher(Launcher):
    backend: str
    xp: Any  # numpy or cupy

    def __init__(self, kernel: Kernel, view: Callable[[Any, bool], Any]) -> None:
        self._kernel, self._view = kernel, view
        self._layout, self._sweep = FrameLayout(kernel), only_sweep(kernel)
        self._shape = kernel.types[self._sweep.shape_of].shape
        self._shared = {store.slot: shared_structure(self._sweep, store) for store in self._sweep.stores}

    @abstractmethod
    def _address(self, array: Any) -> int: ...

    @abstractmethod
    def _workers(self, share_bytes: int) -> int: ...

    @abstractmethod
    def _call(self, call: Call) -> None:
        """Run one pass, and leave the frame's results in `call.frame`."""

    @abstractmethod
    def _make_room(self, call: Call) -> dict[int, int]:
        """Run the counting pass. Gives the entries to allocate for each output with its own structure."""

    @abstractmethod
    def _matrix(self, type: Type, offsets: Any, columns: Any, values: Any, is_iso: bool) -> Stored: ...

    @abstractmethod
    def _vector(self, type: Type, present: Any, values: Any) -> Stored: ...

    def _keep(self, call: Call, array: Any) -> int:
        call.kept.append(array)
        return self._address(array)

    def _struct(self, call: Call, length: int, fields: dict[Any, int]) -> int:
        words = np.zeros(length, np.int64)
        words[list(fields)] = list(fields.values())
        return self._keep(call, self.xp.asarray(words))

    def _point(self, call: Call, slot: int, address: int) -> None:
        before = self._layout.lengths[0] if self._kernel.types[slot].rank == 2 else 0
        call.frame[len(ControlField) + before + self._layout.place[slot]] = address

    def _scalar(self, call: Call, slot: int) -> tuple[Array, Array]:
        """Views of a scalar's value and presence."""
        words = call.frame[self._layout.scalars_start + 2 * self._layout.place[slot] :][:2]
        return words[:1].view(self._kernel.types[slot].dtype.np_type)[:1], words[1:]

    def _point_to_outputs(self, call: Call) -> None:
        for slot, arrays in call.outputs.items():
            fields = (RowsField.OFFSETS, RowsField.COLUMNS, RowsField.VALUES)
            rows = self._struct(
                call, len(RowsField), dict(zip(fields, map(self._address, arrays), strict=False))
            )
            self._point(call, slot, self._struct(call, 4, {2: rows}))

    def run(self, inputs: list[Any], observers: Sequence[Observer]) -> list[Any]:
        started, kernel, xp = perf_counter(), self._kernel, self.xp
        values = dict(zip(kernel.inputs, inputs, strict=True))
        call = Call(np.zeros(self._layout.size, np.int64), np.zeros(len(JobField), np.int64), list(inputs))
        call.job[[JobField.ROWS, JobField.COLUMNS]] = self._shape
        call.job[JobField.WORKERS] = self._workers(0)
        for slot, value in values.items():
            if kernel.types[slot].rank == 2:
                self._point(call, slot, self._view(value, bool(kernel.layouts[slot] & ISO)).address)
            elif kernel.types[slot].rank == 0 and value is not ABSENT:
                self._scalar(call, slot)[0][:] = value
        if self._sweep.product is not None:
            self._prepare_product(call, self._sweep.product, values)
        by_row = {}
        for total in self._sweep.sums:
            if kernel.types[total.slot].rank:
                by_row[total.slot] = (
                    xp.empty(self._shape[0], bool),
                    xp.empty(self._shape[0], total.add.dtype.np_type),
                )
                fields = zip(
                    (VectorField.BITS, VectorField.VALUES),
                    map(self._address, by_row[total.slot]),
                    strict=True,
                )
                self._point(call, total.slot, self._struct(call, len(VectorField), dict(fields)))

        self._allocate_outputs(call, values)
        call.job[JobField.PASS] = FILL
        self._call(call)

        for store in self._sweep.stores:
            offsets, columns, stored = call.outputs.pop(store.slot)
            values[store.slot] = self._matrix(
                kernel.types[store.slot], offsets, columns, stored, store.is_iso
            )
        for statement, (total_slot, *rest), (output,) in kernel.reductions:
            if total_slot in by_row:
                result: Any = self._vector(kernel.types[total_slot], *by_row[total_slot])
            else:
                value, present = self._scalar(call, total_slot)
                result = value.item() if present.item() else ABSENT
            values[output] = finish_reduction(statement, result, [values[slot] for slot in rest])
        launch = Launch(
            kernel.ops, self.backend, perf_counter() - started, int(call.frame[ControlField.EDGES])
        )
        for observer in observers:
            observer.launches.append(launch)
        return [values[slot] for slot in kernel.outputs]

    def _allocate_outputs(self, call: Call, values: dict[int, Any]) -> None:
        xp = self.xp
        for slot, source in self._shared.items():
            call.outputs[slot] = [
                xp.zeros(self._shape[0] + 1, np.int64) if source is None else values[source].offsets
            ]
        self._point_to_outputs(call)
        room = self._make_room(call) if self._shared else {}
        for store in self._sweep.stores:
            source = self._shared[store.slot]
            count = room[store.slot] if source is None else values[source].nvals
            call.outputs[store.slot] += [
                xp.empty(count, np.int32) if source is None else values[source].columns,
                xp.empty(1 if store.is_iso else count, store.entry.value.dtype.np_type),
            ]
        self._point_to_outputs(call)

    def _prepare_product(self, call: Call, product: Product, values: dict[int, Any]) -> None:
        left, right = values[product.left], values[product.right]
        masks = [values[slot] for slot in product.mask_cover or ()]
        by_dots = self._prefers_dots(masks, left, right, product.transposed)
        if by_dots != product.transposed:
            self._view(right, bool(self._kernel.layouts[product.right] & ISO)).add_transpose(right)
        width = -(-(max(self._shape[1], left.type.shape[1]) + 1) // 256) * 256
        workers = self._workers(width * WORKSPACE_BYTES_PER_ENTRY)
        workspace = self.xp.zeros(workers * width * WORKSPACE_BYTES_PER_ENTRY, np.uint8)
        fields = [JobField.BY_DOTS, JobField.WORKSPACE, JobField.WIDTH, JobField.WORKERS]
        call.job[fields] = by_dots, self._keep(call, workspace), width, workers

    def _prefers_dots(self, masks: list[Any], left: Any, right: Any, transposed: bool) -> bool:
        """Dot products read a line of `right` for each entry of the mask; Gustavson's, of `left`."""
        if not masks or not right.nvals:
            return False
        as_stored, flipped = (masks, [left]) if transposed else ([left], masks)
        cost = _entries_picked(as_stored, _row_lengths(right))
        if right.has_transpose:
            other = _entries_picked(flipped, _row_lengths(right.transpose()))
        elif cost > (other := _TRANSPOSE_COST * right.nvals):
            lengths = self.xp.bincount(right.columns, minlength=right.type.shape[1])
            other += _entries_picked(flipped, lengths.__getitem__)
        return (cost <= other) == transposed


def _row_lengths(matrix: Any) -> Callable[[Any], Any]:
    return lambda rows: matrix.offsets[rows + 1] - matrix.offsets[rows]


def _entries_picked(pickers: list[Any], lengths_of: Callable[[Any], Any]) -> int:
    """From a sample: the total length of the lines that the pickers' columns name."""
    steps = (picker.nvals // _SAMPLE | 1 for picker in pickers)
    return sum(
        step * int(lengths_of(each.columns[::step]).sum()) for each, step in zip(pickers, steps, strict=True)
    )
