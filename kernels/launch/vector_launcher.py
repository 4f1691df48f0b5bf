"""Calling a kernel on vectors: fill the frame, answer its requests, and collect its outputs."""

from __future__ import annotations

import struct
from abc import abstractmethod
from collections.abc import Callable, Sequence
from time import perf_counter
from typing import Any

import numpy as np

from lazygb.kernels.codegen.frame import (
    LOG_RECORD_FIELDS,
    NEEDS_TRANSPOSE,
    ControlField,
    FrameLayout,
    direction_code,
)
from lazygb.kernels.formats.storage import ABSENT, ISO
from lazygb.kernels.ir.description import Kernel, sweeps_in
from lazygb.kernels.ir.types import Array, Type
from lazygb.kernels.launch.backend import Launcher
from lazygb.kernels.launch.pool import Pools
from lazygb.kernels.records import Iteration, Launch, Observer

LOG_CAPACITY = 4096  # records; a loop that fills it pauses to have it read
_RESUME, _STATUS = 8 * ControlField.RESUME, 8 * ControlField.STATUS  # in bytes
_NOT_STARTED = 255


def _padded(type: Type) -> str:
    """The format of a `Scalar`'s value within its eight bytes."""
    return f"{type.dtype._pack}{8 - type.dtype.np_type.itemsize}x"


class VectorLauncher(Launcher):
    backend: str
    form: int  # the layout bit of this back end's vectors
    _call: Callable[
        [], int
    ]  # runs the kernel on `_frame` until it is done or wants something; gives its status

    def __init__(self, kernel: Kernel, pools: Pools, view: Callable[[Any, bool], Any]) -> None:
        self._ops, self._view = kernel.ops, view
        layout = self._layout = FrameLayout(kernel)
        self._frame: Array = np.zeros(layout.size, np.int64)
        self._frame[ControlField.MAY_ASK] = True
        for k, product in enumerate(layout.products):
            start = layout.policies_start + 2 * k
            self._frame[start] = direction_code(product.options)
            self._frame.view(np.float64)[start + 1] = product.options.switchpoint
        self._bytes = self._frame.data.cast("B")

        scalars, vectors, matrices = (
            [k for k, s in enumerate(kernel.inputs) if kernel.types[s].rank == r] for r in range(3)
        )
        self._vector_inputs, self._scalar_inputs = vectors, scalars
        self._matrix_inputs = [(k, bool(kernel.layouts[kernel.inputs[k]] & ISO)) for k in matrices]
        self._pools = [pools[type] for type in layout.by_rank[1][len(vectors) :]]
        pointers = (f"{len(layout.by_rank[r])}Q" if layout.by_rank[r] else "8x" for r in (1, 2))
        values = (f"{_padded(type)}8x" for type in layout.by_rank[0][: len(scalars)])
        self._pack = struct.Struct(
            f"=8x{''.join(pointers)}{''.join(values)}"
        ).pack_into  # which zeroes `resume`

        # For each output: its place and layout if it is a vector, else where and how to read it.
        self._outputs: list[tuple[int, Any]] = []
        for slot in kernel.outputs:
            type, place = kernel.types[slot], layout.place[slot]
            if type.rank:
                self._outputs.append((place, self.form | kernel.layouts[slot]))
            else:
                self._outputs.append(
                    (8 * (layout.scalars_start + 2 * place), struct.Struct(f"={_padded(type)}q").unpack_from)
                )
        kept = {
            layout.place[s]
            for s in (*kernel.outputs, *set(kernel.inputs) - kernel.consumed)
            if kernel.types[s].rank == 1
        }
        self._spare = [place for place in range(len(layout.by_rank[1])) if place not in kept]
        self._overwrites_inputs = any(
            s.overwrites in kernel.inputs for each in sweeps_in(kernel.stages) for s in each.stores
        )
        self._fresh_from = len(vectors)
        self._vectors: list[Any] = []  # of the run in progress
        self._matrices: list[Any] = []

    @abstractmethod
    def _start_log(self) -> None: ...

    @abstractmethod
    def _read_log(self) -> tuple[Array, float]:
        """The records of the last call, and the seconds in one of their ticks."""

    def run(self, inputs: list[Any], observers: Sequence[Observer]) -> list[Any]:
        self._bytes[_STATUS] = _NOT_STARTED  # first, so that `salvage` never sees the run before
        # This is every level's overhead, hence the plain loops.
        vectors, arguments, matrices = [], [], []
        for k in self._vector_inputs:
            vectors.append(inputs[k])
        for pool in self._pools:
            vectors.append(pool.idle.pop() if pool.idle else pool.grow())
        for vector in vectors:
            arguments.append(vector.address)
        for k, is_iso in self._matrix_inputs:
            matrices.append(self._view(inputs[k], is_iso))
            arguments.append(matrices[-1].address)
        for k in self._scalar_inputs:
            arguments.append(0 if inputs[k] is ABSENT else inputs[k])
        self._pack(self._bytes, _RESUME, *arguments)
        self._vectors, self._matrices = vectors, matrices
        if observers:
            self._run_observed(inputs, observers)
        else:
            while status := self._call():
                self._answer(status, inputs)
        return self._results()

    def _answer(self, status: int, inputs: list[Any]) -> None:
        if status == NEEDS_TRANSPOSE:
            for (k, _), view in zip(self._matrix_inputs, self._matrices, strict=True):
                if view.id == self._frame[ControlField.MISSING_MATRIX]:
                    view.add_transpose(inputs[k])

    def _run_observed(self, inputs: list[Any], observers: Sequence[Observer]) -> None:
        iterations: list[Iteration] = []
        seconds, status = 0.0, -1
        self._start_log()
        try:
            while status:
                started = perf_counter()
                status = self._call()
                seconds += perf_counter() - started
                records, tick = self._read_log()
                for pulls, frontier, edges, ticks, reused in records.reshape(-1, LOG_RECORD_FIELDS).tolist():
                    iterations.append(
                        Iteration("pull" if pulls else "push", frontier, edges, ticks * tick, bool(reused))
                    )
                self._answer(status, inputs)
        finally:
            self._frame[ControlField.LOG] = 0
        edges, visits = self._frame[[ControlField.EDGES, ControlField.VISITS]].tolist()
        for observer in observers:
            observer.launches.append(
                Launch(self._ops, self.backend, seconds, edges, visits, tuple(iterations))
            )

    def _results(self) -> list[Any]:
        vectors, results = self._vectors, []
        if self._layout.has_moves:
            by_address = {vector.address: vector for vector in vectors}
            vectors[:] = map(
                by_address.__getitem__, self._frame[len(ControlField) :][: len(vectors)].tolist()
            )
        for place, form in self._outputs:
            if form.__class__ is int:
                vector = vectors[place]
                vector.layout = form
                if vector.pool.is_large and place >= self._fresh_from and vector.is_wasteful:
                    vector = vector.entries()
                results.append(vector)
            else:
                value, present = form(self._bytes, place)
                results.append(value if present else ABSENT)
        return results

    def salvage(self) -> list[Any]:
        results = []
        if self._vectors and self._overwrites_inputs and self._bytes[_STATUS] != _NOT_STARTED:
            self._frame[ControlField.MAY_ASK] = False
            while self._frame[ControlField.STATUS]:
                self._call()
            self._frame[ControlField.MAY_ASK] = True
            results = self._results()
        self._vectors, self._matrices = [], []
        return results

    def release(self) -> None:
        vectors = self._vectors
        self._vectors = self._matrices = []
        for place in self._spare:
            vectors[place].pool.idle.append(vectors[place])
