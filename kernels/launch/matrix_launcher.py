"""Calling a kernel on matrices: first to size the outputs, and then to fill them."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from time import perf_counter
from typing import Any

import numpy as np

from lazygb.kernels.codegen.abi import (
    CONTROL,
    JOB,
    MATRIX,
    ROWS,
    SCALAR,
    VECTOR,
    WORKSPACE,
    WORKSPACE_SLACK,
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

_SAMPLE = 4096  # entries
_TRANSPOSE_COST = 10  # for each entry, in terms of a product


@dataclass
class MatrixCall:
    """The arguments of one run, and the arrays that they point to."""

    arguments: Array
    job: Array
    inputs: list[Any]
    outputs: dict[int, list[Any]] = field(default_factory=dict)  # offsets, columns and values, by slot
    kept: list[Any] = field(default_factory=list)
    masked_terms: int = 0  # an estimate, for a product whose mask can be listed


def workspace_layout(width: int, value_bytes: int) -> dict[str, int]:
    """The fields of `JOB` that lay out a worker's share, for rows of up to `width` columns."""
    length = ((width + WORKSPACE_SLACK) // 256 + 1) * 256  # which keeps each array aligned
    fields, share_bytes = {}, 0
    for name, size in WORKSPACE.items():
        fields[f"{name}_start"] = share_bytes
        share_bytes += length * (size or value_bytes)
    return fields | {"share_bytes": share_bytes}


class MatrixLauncher(Launcher):
    backend: str
    xp: Any  # numpy or cupy

    def __init__(self, kernel: Kernel, view: Callable[[Any, bool], Any]) -> None:
        self._kernel, self._view = kernel, view
        self._layout, (self._sweep,) = ArgumentLayout(kernel), kernel.sweeps
        self._shape = kernel.types[self._sweep.shape_of].shape
        product = self._sweep.product
        self._width = max(kernel.types[product.left].shape[1], self._shape[1]) if product else 0
        # For each store, the input whose offsets and columns it shares, if any.
        self._shared = {store.slot: shared_structure(self._sweep, store) for store in self._sweep.stores}

    @abstractmethod
    def _address(self, array: Any) -> int: ...

    @abstractmethod
    def _call(self, call: MatrixCall) -> None:
        """Run one phase, and leave what it reports in `call.arguments`."""

    @abstractmethod
    def _make_room(self, call: MatrixCall) -> dict[int, int]:
        """Do all that comes before filling. For each output with a structure of its own, put its offsets
        in `call.outputs`, and return the entries to allocate."""

    @abstractmethod
    def _matrix(self, type: Type, offsets: Any, columns: Any, values: Any, is_iso: bool) -> Stored: ...

    @abstractmethod
    def _vector(self, type: Type, present: Any, values: Any) -> Stored: ...

    def _keep(self, call: MatrixCall, array: Any) -> int:
        call.kept.append(array)
        return self._address(array)

    def _set(self, call: MatrixCall, fields: dict[str, int]) -> None:
        for name, value in fields.items():
            call.job[JOB[name]] = value

    def _on_device(self, call: MatrixCall, words: Array) -> int:
        """The address of a struct's copy where the kernel can read it."""
        return self._keep(call, self.xp.asarray(words))

    def _scalar(self, call: MatrixCall, slot: int) -> tuple[Array, Array]:
        """Views of a scalar's value and presence."""
        words = call.arguments[self._layout.word(slot) :]
        return words[SCALAR["bits"] :].view(self._kernel.types[slot].dtype.np_type)[:1], words[
            SCALAR["present"] :
        ][:1]

    def _point_to_outputs(self, call: MatrixCall) -> None:
        for slot, arrays in call.outputs.items():
            fields = dict(zip(("offsets", "columns", "values"), map(self._address, arrays), strict=False))
            matrix = MATRIX.pack(sides=self._on_device(call, ROWS.pack(**fields)))
            call.arguments[self._layout.word(slot)] = self._on_device(call, matrix)

    def run(self, inputs: list[Any], observers: Sequence[Observer]) -> list[Any]:
        started, kernel, xp = perf_counter(), self._kernel, self.xp
        values = dict(zip(kernel.inputs, inputs, strict=True))
        job = JOB.pack(rows=self._shape[0], columns=self._shape[1])
        call = MatrixCall(self._layout.struct.pack(), job, list(inputs))
        for slot, value in values.items():
            if kernel.types[slot].rank == 2:
                call.arguments[self._layout.word(slot)] = self._view(value, kernel.is_iso(slot)).address
            elif kernel.types[slot].rank == 0 and value is not ABSENT:
                self._scalar(call, slot)[0][:] = value
        if self._sweep.product is not None:
            self._prepare_product(call, self._sweep.product, values)
        by_row = {}  # for each sum of rows: whether each row has a term, and its value
        for total in self._sweep.sums:
            if kernel.types[total.slot].rank:
                present, sums = (xp.empty(self._shape[0], each) for each in (bool, total.add.dtype.np_type))
                by_row[total.slot] = present, sums
                vector = VECTOR.pack(bits=self._address(present), values=self._address(sums))
                call.arguments[self._layout.word(total.slot)] = self._on_device(call, vector)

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
                result: Any = self._vector(kernel.types[total_slot], *by_row[total_slot])
            else:
                value, present = self._scalar(call, total_slot)
                result = value.item() if present.item() else ABSENT
            values[output] = finish_reduction(statement, result, [values[slot] for slot in rest])
        launch = Launch(
            kernel.ops, self.backend, perf_counter() - started, int(call.arguments[CONTROL["edges"]])
        )
        for observer in observers:
            observer.launches.append(launch)
        return [values[slot] for slot in kernel.outputs]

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
                xp.empty(1 if store.is_iso else count, store.entry.value.dtype.np_type),
            ]
        self._point_to_outputs(call)

    def _prepare_product(self, call: MatrixCall, product: Product, values: dict[int, Any]) -> None:
        left, right = values[product.left], values[product.right]
        masks = [values[slot] for slot in product.mask_cover or ()]
        by_dots, call.masked_terms = self._choose_method(masks, left, right, product.transposed)
        self._set(call, {"by_dots": by_dots, "inner": left.type.shape[1]})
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
