"""Passing a CUDA kernel on vectors its arguments, and copying back what it reports."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from time import perf_counter
from typing import Any

import numpy as np

from lazygb.kernels.codegen.abi import CONTROL, LOG_RECORD
from lazygb.kernels.cuda import device
from lazygb.kernels.cuda.cupy_kernels import RawKernel
from lazygb.kernels.cuda.layouts import GRID
from lazygb.kernels.cuda.matrices import view
from lazygb.kernels.cuda.memory import DEVICE_POOLS, retrying_when_full
from lazygb.kernels.ir.description import Kernel
from lazygb.kernels.ir.types import DEVICE, Array
from lazygb.kernels.launch.vector_launcher import LOG_CAPACITY, VectorLauncher
from lazygb.kernels.records import Observer

SMALL_WORK = 2048  # threads. One block does a phase of up to so many, since waking the others costs as much


class Grid:
    """`GRID` on the device, with the arrays that it points to. One launch runs at a time, so all share it."""

    def __init__(self) -> None:
        self.memory = device.cupy().zeros(GRID.words, np.int64)
        self.launch_numbers = itertools.count(1)
        self._frontier: Any = ()

    @retrying_when_full
    def make_room(self, vertices: int) -> None:
        if len(self._frontier) < (words := vertices + vertices // 2 + 2):
            frontier = device.cupy().empty(words, np.int64)
            start, self._frontier = frontier.data.ptr, ()  # so that an interrupted call is repeated
            pointers = GRID.pack(starts=start, positions=start + 8 * (vertices + 1))
            self.memory[: GRID["last_launch"]].set(pointers[: GRID["last_launch"]])
            self._frontier = frontier


class CudaVectorLauncher(VectorLauncher):
    """Ctrl-C can land between a launch and the copy of its results. So each launch has a number, which the
    kernel writes on the device, and `salvage` can tell whether it ran.
    """

    backend, form = "cuda", DEVICE

    def __init__(self, kernel: Kernel, function: RawKernel, grid: Grid) -> None:
        super().__init__(kernel, DEVICE_POOLS, view)
        layout, self._function, self._grid = self._layout, function, grid
        self._size = max((math.prod(type.shape) for type in layout.by_rank[1]), default=0)
        inputs = [kernel.types[product.right].shape for product in layout.matvecs]
        self._longest_input = max(map(math.prod, inputs), default=0)
        self._lanes = max(
            (
                shape[each.lanes == "columns"] if each.lanes else 1
                for each, shape in zip(layout.matvecs, inputs, strict=True)
            ),
            default=1,
        )
        capacity = LOG_CAPACITY if kernel.has_loop else len(layout.matvecs)
        # The kernel saves its arguments here as it returns, followed by its log.
        self._saved = device.cupy().empty(layout.struct.words + LOG_RECORD.words * capacity, np.int64)
        self._words[[CONTROL["log_capacity"], CONTROL["is_cooperative"]]] = capacity, function.is_cooperative
        last = function.parameters[-1]
        self._by_value = [self._words.view(last.dtype)] if last.name == "given" else []
        self._launched = self._fetched = 0  # the last launch's number, and that of the results in `_words`
        self._log: tuple[Array, float] = np.empty(0, np.int64), 0.0

    def run(self, inputs: list[Any], observers: Sequence[Observer]) -> list[Any]:
        device.require_own()
        edges = self._lanes * max((inputs[k].nvals for k, _ in self._matrix_inputs), default=0)
        if self._longest_input.bit_length() + edges.bit_length() > 64:  # see `FrontierEdges` in push.cuh
            raise RuntimeError(
                f"the cuda back end cannot push {edges} edges of {self._longest_input} vertices"
            )
        self._grid.make_room(self._longest_input)
        self._threads = max(self._size, edges)
        return super().run(inputs, observers)

    def _call(self) -> int:
        words, started = self._words, perf_counter()
        if not self._by_value:
            self._saved[: len(words)].set(words)
        self._launched = next(self._grid.launch_numbers)
        threads = self._threads if self._threads > SMALL_WORK else 1
        settings = np.int64(self._launched), np.int64(SMALL_WORK)
        self._function(threads, self._saved, self._grid.memory, *settings, *self._by_value)
        saved = (self._saved if words[CONTROL["log"]] else self._saved[: len(words)]).get()
        words[:], self._fetched = saved[: len(words)], self._launched
        if words[CONTROL["log"]]:
            log = saved[len(words) :].reshape(-1, LOG_RECORD.words)[: words[CONTROL["logged"]]]
            cycles = max(1, int(log[:, LOG_RECORD["ticks"]].sum()))  # the device has no clock in seconds
            self._log = log, (perf_counter() - started) / cycles
        return int(words[CONTROL["status"]])

    def salvage(self) -> list[Any]:
        if (
            self._fetched != self._launched
            and self._grid.memory[GRID["last_launch"]].item() == self._launched
        ):
            self._words[:] = self._saved[: len(self._words)].get()
            self._words[CONTROL["log"]] = 0
        self._fetched = self._launched
        return super().salvage()

    def _start_log(self) -> None:
        self._words[CONTROL["log"]] = self._saved.data.ptr + self._words.nbytes

    def _read_log(self) -> tuple[Array, float]:
        return self._log
