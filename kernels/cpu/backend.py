"""The CPU back end: render a kernel, compile it, and call it with the GIL released."""

from __future__ import annotations

import ctypes
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from lazygb.kernels.cpu import cache, threads
from lazygb.kernels.cpu.compiler import compiler
from lazygb.kernels.cpu.memory import POOLS, HostVector, address_of, view
from lazygb.kernels.description import Kernel
from lazygb.kernels.native.frame import LOG_RECORD_FIELDS, ControlField
from lazygb.kernels.native.launcher import Backend, BackendUnavailable, Launcher
from lazygb.kernels.native.source import read_header
from lazygb.kernels.native.vector_launcher import LOG_CAPACITY, VectorLauncher
from lazygb.kernels.native.vector_source import VectorSource
from lazygb.kernels.options import Options
from lazygb.kernels.records import Observer
from lazygb.kernels.storage import HOST, Csr, Stored
from lazygb.kernels.types import Array

_ENTRY_POINT = """\
extern "C" __attribute__((visibility("default"))) int lazygb_kernel(lazygb::Frame* frame) {
  lazygb::run(*frame);
  return int(frame->control.status);
}
"""


class CpuVectorLauncher(VectorLauncher):
    backend, form = "cpu", HOST

    def __init__(self, kernel: Kernel, function: Callable[[ctypes.c_void_p], int], options: Options) -> None:
        super().__init__(kernel, POOLS, view)
        threads.set_in(self._frame, options.threads)
        self._call = partial(function, ctypes.c_void_p(address_of(self._frame)))
        self._log: Array | None = None

    def _start_log(self) -> None:
        if self._log is None:
            self._log = np.empty((LOG_CAPACITY, LOG_RECORD_FIELDS), np.int64)
        self._frame[[ControlField.LOG, ControlField.LOG_CAPACITY]] = address_of(self._log), LOG_CAPACITY

    def _read_log(self) -> tuple[Array, float]:
        assert self._log is not None
        return self._log[: self._frame[ControlField.LOGGED]], 1e-9


class Cpu(Backend):
    name = "cpu"

    def require(self) -> None:
        compiler()

    def describe(self) -> dict[str, str]:
        try:
            status, command = "available", " ".join(compiler().command)
        except BackendUnavailable as error:
            status, command = f"not available: {error}", "none"
        return {
            "cpu": status,
            "compiler": command,
            "threads": str(threads.count()),
            "cache": str(cache.folder()),
        }

    def source(self, kernel: Kernel) -> str:
        writer = VectorSource(kernel)
        names = ["runtime.hpp", "sweep.hpp", *["push.hpp", "pull.hpp", "matvec.hpp"] * writer.has_product]
        skeletons = [read_header("native", "facts.hpp"), *(read_header("cpu", name) for name in names)]
        return writer.assemble(skeletons, writer.run, _ENTRY_POINT)

    def adopt(self, value: Stored) -> Stored:
        if value.type.rank == 2:
            return Csr.of(value)
        return value if isinstance(value, HostVector) else POOLS.holding(value.entries())

    def build(self, kernel: Kernel, options: Options, observers: Sequence[Observer]) -> Launcher:
        return CpuVectorLauncher(
            kernel, compiler().load(self.source(kernel), observers).lazygb_kernel, options
        )


CPU = Cpu()
