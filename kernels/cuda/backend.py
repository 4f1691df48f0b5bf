from __future__ import annotations

import os
import threading
import warnings
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Any

from lazygb.kernels.codegen.writer import Captions
from lazygb.kernels.cuda import device, forking
from lazygb.kernels.cuda.cupy_kernels import RawKernel
from lazygb.kernels.cuda.matrices import DeviceCsr
from lazygb.kernels.cuda.matrix_launcher import CudaMatrixLauncher
from lazygb.kernels.cuda.memory import DEVICE_POOLS, DeviceVector, retrying_when_full
from lazygb.kernels.cuda.routines import ROUTINES, Unsuited
from lazygb.kernels.cuda.source import CudaSource, own_part, render
from lazygb.kernels.cuda.vector_launcher import CudaVectorLauncher, Grid
from lazygb.kernels.formats.storage import Stored
from lazygb.kernels.ir.description import Kernel
from lazygb.kernels.ir.types import CSR, DEVICE, ISO, WIDE, Type
from lazygb.kernels.launch.backend import Backend, BackendUnavailable, Launcher, Use
from lazygb.kernels.records import Observer

_TRANSPOSING_BYTES = 39  # for each entry, at the peak of the sort


def _bytes_on_device(value: Stored) -> int:
    itemsize = value.type.dtype.np_type.itemsize
    if value.type.rank == 1:
        return value.type.shape[0] * (4 + itemsize)
    itemsize = 0 if value.layout & ISO else itemsize
    transposing = 0 if getattr(value, "is_symmetric", False) else _TRANSPOSING_BYTES + itemsize
    return 4 * value.type.shape[0] + value.nvals * (4 + itemsize + transposing)


class Cuda(Backend):
    name = "cuda"

    def __init__(self) -> None:
        self._functions: dict[str, RawKernel] = {}  # by source
        self._compiling: dict[str, Future[RawKernel | None]] = {}
        self._one_compile_at_a_time = threading.Lock()
        self._grid: Grid | None = None
        self._is_available: bool | None = None
        self._is_checked = self._has_warned = False

    def require(self) -> None:
        device.require()
        if not self._is_checked:
            device.require_usable()
            self._is_checked = True

    def is_available(self) -> bool:
        """For `backend="auto"`. Having no GPU is usual, so it warns only of one that cannot be used."""
        if self._is_available is None:  # a failed import is slow to repeat
            self._is_available = forking.is_child or device.is_present()
            try:
                if self._is_available:
                    self.require()
            except RuntimeError as error:
                self.give_up(error)
        return self._is_available

    def give_up(self, error: BaseException) -> None:
        """Keep `backend="auto"` off the GPU from now on."""
        self._is_available = False
        self._warn_once("the GPU is out of memory" if isinstance(error, MemoryError) else str(error).strip())

    def _warn_once(self, cause: str) -> None:
        if not self._has_warned:
            self._has_warned = True
            warnings.warn(
                f"lazygb is using the CPU in place of the GPU: {cause}", RuntimeWarning, stacklevel=2
            )

    def forget_device(self) -> None:
        """Look for the device again, and ask it afresh how many blocks it can hold."""
        self._is_available, self._is_checked, self._has_warned = None, False, False
        wait(self._compiling.values())
        self._compiling.clear()
        self._functions.clear()
        self._grid = None
        forking.forget()

    def has_room_for(self, values: Sequence[Stored]) -> bool:
        """Whether those that are on the host would fit in the free memory. It warns once if not."""
        needed = sum(_bytes_on_device(value) for value in values if not value.on_device)
        if needed and needed > (free := device.free_bytes()):
            self._warn_once(f"some operands need {needed:,} bytes, but the GPU has {free:,} free")
            return False
        return True

    def describe(self) -> dict[str, str]:
        try:
            self.require()
        except BackendUnavailable as error:
            return {"cuda": f"not available: {error}"}
        return {"cuda": f"available: {device.name()}"}

    def source(self, kernel: Kernel, captions: Captions | None = None) -> str:
        return render(kernel, captions).text

    def own_part(self, kernel: Kernel, captions: Captions | None = None) -> str:
        return own_part(kernel, captions)

    @retrying_when_full
    def adopt(self, value: Stored, use: Use) -> Stored:
        device.require_own()
        if use is not Use.BY_POSITION:
            return DeviceCsr.of(value)
        return value if isinstance(value, DeviceVector) else DEVICE_POOLS.holding(value)

    def layout_after_adopting(self, value: Stored, use: Use) -> int:
        return DEVICE | (value.layout & ISO if use is Use.BY_POSITION else CSR | value.layout & (ISO | WIDE))

    def compile_in_background(self, kernel: Kernel) -> Future[Any]:
        """Once the future is done, `build` takes no time. It is `build` that raises if the compile failed."""
        source, gpu = render(kernel), device.cupy().cuda.Device()

        def compile() -> RawKernel | None:
            with self._one_compile_at_a_time, gpu:
                has_program_ended = not threading.main_thread().is_alive()
                is_wanted = source.text not in self._functions and not has_program_ended
                return _compiled(kernel, source) if is_wanted else None

        if source.text not in self._compiling:
            worker = ThreadPoolExecutor(1, "lazygb-nvrtc")
            self._compiling[source.text] = worker.submit(compile)
            worker.shutdown(wait=False)  # so that no thread outlives its compile
        return self._compiling[source.text]

    @retrying_when_full
    def build(self, kernel: Kernel, observers: Sequence[Observer], may_defer: bool = False) -> Launcher:
        source = render(kernel)
        if (function := self._functions.get(source.text)) is None:
            future = self._compiling.pop(source.text, None)
            function = self._functions[source.text] = (future and future.result()) or _compiled(
                kernel, source
            )
            for observer in observers:
                observer.compiles += 1
                observer.compile_seconds += function.compile_seconds
        if kernel.is_on_matrices:
            return CudaMatrixLauncher(kernel, function)
        self._grid = self._grid or Grid()
        return CudaVectorLauncher(kernel, function, self._grid)

    @retrying_when_full
    def run_routine(self, name: str, type: Type, operands: Sequence[Any]) -> Stored | None:
        """None if the host is to do it."""
        try:
            return ROUTINES[name](type, *operands)
        except Unsuited:
            return None


def _compiled(kernel: Kernel, source: CudaSource) -> RawKernel:
    return RawKernel(source.text, source.parameters, cooperative=not kernel.is_on_matrices)


CUDA = Cuda()
if hasattr(os, "register_at_fork"):  # a child cannot use a device that its parent has opened
    os.register_at_fork(after_in_child=lambda: setattr(CUDA, "_is_available", None))
