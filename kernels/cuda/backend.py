from __future__ import annotations

import os
import warnings
from collections.abc import Sequence

from lazygb.kernels.codegen.writer import Captions
from lazygb.kernels.cuda import device
from lazygb.kernels.cuda.cupy_kernels import ElementwiseKernel, RawKernel
from lazygb.kernels.cuda.launchers import CudaElementwiseLauncher, CudaMatrixLauncher, CudaVectorLauncher
from lazygb.kernels.cuda.memory import DEVICE_POOLS, DeviceCsr, retrying_when_full
from lazygb.kernels.cuda.source import render
from lazygb.kernels.formats.storage import Csr, Stored
from lazygb.kernels.ir.description import Kernel
from lazygb.kernels.ir.types import ISO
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
        self._raw: dict[str, RawKernel] = {}
        self._elementwise: dict[str, ElementwiseKernel] = {}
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
            self._is_available = device.is_present()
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
        self._raw.clear()
        self._elementwise.clear()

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

    @retrying_when_full
    def adopt(self, value: Stored, use: Use) -> Stored:
        if value.on_device:
            return value
        return (
            DeviceCsr.upload(Csr.of(value)) if value.type.rank == 2 else DEVICE_POOLS.holding(value.entries())
        )

    @retrying_when_full
    def build(self, kernel: Kernel, observers: Sequence[Observer], may_defer: bool = False) -> Launcher:
        text, parameters, preamble, operation = render(kernel)
        if operation:
            if text not in self._elementwise:
                self._elementwise[text] = ElementwiseKernel(preamble, operation, parameters, observers)
            return CudaElementwiseLauncher(kernel, self._elementwise[text])
        if text not in self._raw:
            self._raw[text] = RawKernel(text, parameters, not kernel.is_on_matrices, observers)
        return (CudaMatrixLauncher if kernel.is_on_matrices else CudaVectorLauncher)(kernel, self._raw[text])


CUDA = Cuda()
if hasattr(os, "register_at_fork"):  # a child cannot use a device that its parent has opened
    os.register_at_fork(after_in_child=lambda: setattr(CUDA, "_is_available", None))
