"""Binding the arguments of CUDA kernels, and reading back their one small status record."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from time import perf_counter
from typing import Any

import numpy as np

from lazygb.kernels.codegen.frame import DONE, LOG_RECORD_FIELDS, ControlField
from lazygb.kernels.cuda.cupy_kernels import BLOCK, MAX_BLOCKS, ElementwiseKernel, RawKernel
from lazygb.kernels.cuda.device import cupy
from lazygb.kernels.cuda.memory import POOLS, DeviceCsr, DeviceVector, making_room, view
from lazygb.kernels.formats.storage import DEVICE, ISO, Stored
from lazygb.kernels.ir.description import Kernel, Repeat
from lazygb.kernels.ir.types import INT64, Array, Type
from lazygb.kernels.launch.matrix_launcher import COUNT, Call, JobField, MatrixLauncher
from lazygb.kernels.launch.vector_launcher import LOG_CAPACITY, VectorLauncher
from lazygb.kernels.records import Observer

_GRID_WORDS = 6 + 1024 + MAX_BLOCKS  # `Grid` in team.cuh
_MAX_WORKSPACE_BYTES = 2**30


class _OnDevice(VectorLauncher):
    backend, form = "cuda", DEVICE

    def __init__(self, kernel: Kernel) -> None:
        super().__init__(kernel, POOLS, view)
        self._size = max((type.shape[0] for type in self._layout.by_rank[1]), default=0)
        self._receipt = cupy().zeros(1, np.int64)
        self._ticket = self._settled = 0  # of the last launch, and of the last one that the frame reflects

    @abstractmethod
    def _settle(self) -> None:
        """Bring the frame up to date with the last launch."""

    def salvage(self) -> list[Any]:
        if self._settled != self._ticket and self._receipt.item() == self._ticket:
            self._settle()
        self._settled = self._ticket
        return super().salvage()

    def _operands(self) -> list[Any]:
        """For a new launch."""
        self._ticket += 1
        start = self._layout.scalars_start
        scalars = self._frame.view(np.uint64)[start : start + 2 * self._layout.input_counts[0] : 2]
        arrays = (each.memory for each in (*self._vectors, *self._matrices))
        return [np.int64(self._ticket), *scalars, *arrays, self._receipt]


class CudaVectorLauncher(_OnDevice):
    def __init__(self, kernel: Kernel, function: RawKernel) -> None:
        super().__init__(kernel)
        xp, layout = cupy(), self._layout
        self._function = function
        self._log_capacity = (
            LOG_CAPACITY if any(isinstance(each, Repeat) for each in kernel.stages) else len(layout.products)
        )
        self._home = xp.empty(layout.size + LOG_RECORD_FIELDS * self._log_capacity, np.int64)
        self._grid = xp.zeros(_GRID_WORDS, np.int64)
        longest_input = max((kernel.types[product.right].shape[0] for product in layout.products), default=0)
        self._prefix = POOLS[Type(INT64, (longest_input,))]
        policies = self._frame[layout.policies_start :].reshape(-1, 2)[: len(layout.products)].copy()
        self._policies = [each for direction, bits in policies for each in (direction, bits.view(np.float64))]
        self._log: tuple[Array, float] = np.empty(0, np.int64), 0.0
        self._scratch: Any = None

    def run(self, inputs: list[Any], observers: Sequence[Observer]) -> list[Any]:
        self._scratch = self._scratch or self._prefix.take()
        return super().run(inputs, observers)

    def release(self) -> None:
        super().release()
        self._scratch = None  # which sends it back to its pool

    def _call(self) -> int:
        frame, started = self._frame, perf_counter()
        log_capacity = self._log_capacity if frame[ControlField.LOG] else 0
        settings = (
            frame[ControlField.RESUME],
            frame[ControlField.MAY_ASK],
            log_capacity,
            self._function.is_cooperative,
        )
        threads = max([self._size, *(matrix.nvals for matrix in self._matrices)])
        arguments = [
            self._home,
            self._grid,
            self._scratch.arrays()[1],
            *map(np.int64, settings),
            *self._operands(),
        ]
        self._function(threads, *arguments, *self._policies)
        record = self._home[: len(frame) + LOG_RECORD_FIELDS * log_capacity].get()
        frame[:], self._settled = record[: len(frame)], self._ticket
        log = record[len(frame) :].reshape(-1, LOG_RECORD_FIELDS)[: frame[ControlField.LOGGED]]
        self._log = log, (perf_counter() - started) / max(1, int(log[:, 3].sum()))  # the device counts cycles
        return int(frame[ControlField.STATUS])

    def _settle(self) -> None:
        self._frame[:] = self._home[: len(self._frame)].get()
        self._frame[ControlField.LOG] = 0

    def _start_log(self) -> None:
        self._frame[ControlField.LOG] = True

    def _read_log(self) -> tuple[Array, float]:
        return self._log


class CudaElementwiseLauncher(_OnDevice):
    """It has no scalar result, so nothing comes back, and the host does not wait for it."""

    def __init__(self, kernel: Kernel, function: ElementwiseKernel) -> None:
        super().__init__(kernel)
        self._function = function
        self._read_by_position = [
            k for k in self._vector_inputs if not kernel.layouts[kernel.inputs[k]] & ISO
        ]

    def run(self, inputs: list[Any], observers: Sequence[Observer]) -> list[Any]:
        for k in self._read_by_position:
            if inputs[k].layout & ISO:
                inputs[k].spread()
        return super().run(inputs, observers)

    def _call(self) -> int:
        self._function(self._size, *self._operands())
        self._settle()
        return DONE

    def _settle(self) -> None:
        self._frame[ControlField.STATUS], self._settled = DONE, self._ticket

    def _start_log(self) -> None:
        self._frame[ControlField.VISITS] = self._size

    def _read_log(self) -> tuple[Array, float]:
        return np.empty(0, np.int64), 0.0


class CudaMatrixLauncher(MatrixLauncher):
    backend = "cuda"

    def __init__(self, kernel: Kernel, function: RawKernel) -> None:
        super().__init__(kernel, view)
        self.xp, self._function = cupy(), function
        self._threads_a_row = 32 if self._sweep.product else 1

    @making_room
    def run(self, inputs: list[Any], observers: Sequence[Observer]) -> list[Any]:
        return super().run(inputs, observers)

    def _address(self, array: Any) -> int:
        return int(array.data.ptr)

    def _workers(self, share_bytes: int) -> int:
        resident = self._function.max_blocks * BLOCK // self._threads_a_row
        return max(1, min(resident, self._shape[0], _MAX_WORKSPACE_BYTES // max(1, share_bytes)))

    def _call(self, call: Call) -> None:
        for total in self._sweep.sums:
            if not self._kernel.types[total.slot].rank:
                self._scalar(call, total.slot)[0][:] = total.add.neutral
        frame = self.xp.asarray(call.frame)
        self._function(
            int(call.job[JobField.WORKERS]) * self._threads_a_row, frame, self.xp.asarray(call.job)
        )
        call.frame[:] = frame.get()

    def _make_room(self, call: Call) -> dict[int, int]:
        counted = [slot for slot, source in self._shared.items() if source is None]
        if counted:
            call.job[JobField.PASS] = COUNT
            self._call(call)
        for slot in counted:
            call.outputs[slot][0] = self.xp.cumsum(call.outputs[slot][0])
        return {slot: int(call.outputs[slot][0][-1].item()) for slot in counted}

    def _matrix(self, type: Type, offsets: Any, columns: Any, values: Any, is_iso: bool) -> Stored:
        return DeviceCsr(type.shape, offsets, columns, values, is_iso)

    def _vector(self, type: Type, present: Any, values: Any) -> Stored:
        indices, vector = self.xp.flatnonzero(present), POOLS[type].take()
        assert isinstance(vector, DeviceVector)
        vector.scatter(indices, values[indices])
        return vector
