"""Passing CUDA kernels their arguments, and copying back what they report."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from time import perf_counter
from typing import Any

import numpy as np

from lazygb.kernels.codegen.abi import CONTROL, JOB, LOG_RECORD, POLICY, SCALAR, Phase, Status
from lazygb.kernels.cuda.cupy_kernels import BLOCK, ElementwiseKernel, RawKernel
from lazygb.kernels.cuda.device import cupy
from lazygb.kernels.cuda.memory import DEVICE_POOLS, DeviceCsr, DeviceVector, retrying_when_full, view
from lazygb.kernels.cuda.source import GRID
from lazygb.kernels.formats.storage import Stored
from lazygb.kernels.ir.description import Kernel
from lazygb.kernels.ir.types import DEVICE, INT64, ISO, Array, Type
from lazygb.kernels.launch.matrix_launcher import MatrixCall, MatrixLauncher, workspace_layout
from lazygb.kernels.launch.vector_launcher import LOG_CAPACITY, VectorLauncher
from lazygb.kernels.records import Observer

_MAX_WORKSPACE_BYTES = 2**30


class _OnDevice(VectorLauncher):
    """Ctrl-C can land between a launch and the copy of its results. So each launch has a number, which the
    kernel writes to `_last_run` on the device, and `salvage` can tell whether it ran.
    """

    backend, form = "cuda", DEVICE

    def __init__(self, kernel: Kernel) -> None:
        super().__init__(kernel, DEVICE_POOLS, view)
        self._size = max((type.shape[0] for type in self._layout.by_rank[1]), default=0)
        self._last_run = cupy().zeros(1, np.int64)
        self._launched = self._fetched = 0  # the last launch's number, and that of the results in `_words`

    @abstractmethod
    def _fetch(self) -> None:
        """Bring `_words` up to date with the last launch."""

    def salvage(self) -> list[Any]:
        if self._fetched != self._launched and self._last_run.item() == self._launched:
            self._fetch()
        self._fetched = self._launched
        return super().salvage()

    def _operands(self) -> list[Any]:
        """The arguments for `_operand_parameters` in source.py. Each call starts a new launch."""
        self._launched += 1
        layout, bits = self._layout, self._words.view(np.uint64)
        scalars = (
            bits[layout.struct[name] + SCALAR["bits"]] for name in layout.scalars[: layout.input_counts[0]]
        )
        arrays = (each.memory for each in (*self._vectors, *self._matrices))
        return [np.int64(self._launched), *scalars, *arrays, self._last_run]


class CudaVectorLauncher(_OnDevice):
    def __init__(self, kernel: Kernel, function: RawKernel) -> None:
        super().__init__(kernel)
        xp, layout = cupy(), self._layout
        self._function = function
        self._log_capacity = LOG_CAPACITY if kernel.has_loop else len(layout.matvecs)
        # The kernel saves its arguments here as it returns, followed by its log.
        self._saved = xp.empty(layout.struct.words + LOG_RECORD.words * self._log_capacity, np.int64)
        self._grid = xp.zeros(GRID.words, np.int64)
        longest_input = max((kernel.types[product.right].shape[0] for product in layout.matvecs), default=0)
        self._prefix_pool = DEVICE_POOLS[Type(INT64, (longest_input,))]
        self._prefix: Any = None
        self._policies = [
            self._words.view(dtype)[layout.struct[name] + POLICY[field]]
            for name in layout.policies
            for field, dtype in (("direction", np.int64), ("switchpoint", np.float64))
        ]
        self._log: tuple[Array, float] = np.empty(0, np.int64), 0.0

    def run(self, inputs: list[Any], observers: Sequence[Observer]) -> list[Any]:
        self._prefix = self._prefix or self._prefix_pool.take()
        return super().run(inputs, observers)

    def release(self) -> None:
        super().release()
        self._prefix = None  # which sends it back to its pool

    def _call(self) -> int:
        words, started = self._words, perf_counter()
        log_capacity = self._log_capacity if words[CONTROL["log"]] else 0
        settings = (
            words[CONTROL["resume"]],
            words[CONTROL["may_ask"]],
            log_capacity,
            self._function.is_cooperative,
        )
        threads = max([self._size, *(matrix.nvals for matrix in self._matrices)])
        buffers = self._saved, self._grid, self._prefix.arrays()[1]
        self._function(threads, *buffers, *map(np.int64, settings), *self._operands(), *self._policies)
        saved = self._saved[: len(words) + LOG_RECORD.words * log_capacity].get()
        words[:], self._fetched = saved[: len(words)], self._launched
        log = saved[len(words) :].reshape(-1, LOG_RECORD.words)[: words[CONTROL["logged"]]]
        cycles = max(1, int(log[:, LOG_RECORD["ticks"]].sum()))  # the device has no clock in seconds
        self._log = log, (perf_counter() - started) / cycles
        return int(words[CONTROL["status"]])

    def _fetch(self) -> None:
        self._words[:] = self._saved[: len(self._words)].get()
        self._words[CONTROL["log"]] = 0

    def _start_log(self) -> None:
        self._words[CONTROL["log"]] = True

    def _read_log(self) -> tuple[Array, float]:
        return self._log


class CudaElementwiseLauncher(_OnDevice):
    """Such a kernel has no scalar result, so nothing comes back, and the host does not wait for it."""

    def __init__(self, kernel: Kernel, function: ElementwiseKernel) -> None:
        super().__init__(kernel)
        self._function = function
        self._read_by_position = [k for k in self._vector_inputs if not kernel.is_iso(kernel.inputs[k])]

    def run(self, inputs: list[Any], observers: Sequence[Observer]) -> list[Any]:
        for k in self._read_by_position:
            if inputs[k].layout & ISO:
                inputs[k].expand_iso()
        return super().run(inputs, observers)

    def _call(self) -> int:
        self._function(self._size, *self._operands())
        self._fetch()
        return Status.DONE

    def _fetch(self) -> None:
        self._words[CONTROL["status"]], self._fetched = Status.DONE, self._launched

    def _start_log(self) -> None:
        self._words[CONTROL["visits"]] = self._size

    def _read_log(self) -> tuple[Array, float]:
        return np.empty((0, LOG_RECORD.words), np.int64), 0.0


class CudaMatrixLauncher(MatrixLauncher):
    backend = "cuda"

    def __init__(self, kernel: Kernel, function: RawKernel) -> None:
        super().__init__(kernel, view)
        self.xp, self._function = cupy(), function
        self._threads_per_row = 32 if self._sweep.product else 1

    @retrying_when_full
    def run(self, inputs: list[Any], observers: Sequence[Observer]) -> list[Any]:
        return super().run(inputs, observers)

    def _address(self, array: Any) -> int:
        return int(array.data.ptr)

    def _start_workers(self, call: MatrixCall) -> None:
        workers = max(1, min(self._function.max_blocks * BLOCK // self._threads_per_row, self._shape[0]))
        if product := self._sweep.product:
            layout = workspace_layout(self._width, product.add.dtype.np_type.itemsize)
            workers = max(1, min(workers, _MAX_WORKSPACE_BYTES // layout["share_bytes"]))
            workspace = self.xp.zeros(workers * layout["share_bytes"], np.uint8)
            self._set(call, layout | {"workspace": self._keep(call, workspace)})
        call.job[JOB["workers"]] = workers

    def _call(self, call: MatrixCall) -> None:
        call.memory.set(call.words)
        threads = int(call.job[JOB["workers"]]) * self._threads_per_row
        self._function(threads, call.memory, call.memory[self._layout.struct.words :])
        call.words[:] = call.memory.get()

    def _make_room(self, call: MatrixCall) -> dict[int, int]:
        counted = [slot for slot, source in self._shared.items() if source is None]
        self._start_workers(call)
        if counted:
            for slot in counted:
                call.outputs[slot] = [self.xp.zeros(self._shape[0] + 1, np.int64)]
            self._point_to_outputs(call)
            call.job[JOB["phase"]] = Phase.COUNT
            self._call(call)
        for slot in counted:
            call.outputs[slot][0] = self.xp.cumsum(call.outputs[slot][0])
        return {slot: int(call.outputs[slot][0][-1].item()) for slot in counted}

    def _matrix(self, type: Type, offsets: Any, columns: Any, values: Any, is_iso: bool) -> Stored:
        return DeviceCsr(type.shape, offsets, columns, values, is_iso)

    def _vector(self, type: Type, present: Any, values: Any) -> Stored:
        indices, vector = self.xp.flatnonzero(present), DEVICE_POOLS[type].take()
        assert isinstance(vector, DeviceVector)
        vector.scatter(indices, values[indices])
        return vector
