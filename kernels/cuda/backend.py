from __future__ import annotations

import os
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


class Cuda(Backend):
    name = "cuda"

    def __init__(self) -> None:
        self._raw: dict[str, RawKernel] = {}
        self._elementwise: dict[str, ElementwiseKernel] = {}
        self._is_available: bool | None = None

    def require(self) -> None:
        device.require()

    def is_available(self) -> bool:
        if self._is_available is None:  # a failed import is slow to repeat
            self._is_available = device.may_exist() and super().is_available()
        return self._is_available

    def forget_device(self) -> None:
        """Look for the device again, and ask it afresh how many blocks it can hold."""
        self._is_available = None
        self._raw.clear()
        self._elementwise.clear()

    def could_hold(self, values: Sequence[Stored]) -> bool:
        """Whether these operands, and a transpose of each, are within the size of the device's memory."""
        needed = sum(
            2 * value.nvals * (4 + (0 if value.layout & ISO else value.type.dtype.np_type.itemsize))
            for value in values
        )
        return needed <= device.total_bytes()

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
