"""The CPU back end: render a kernel, compile it, and call it with the GIL released."""

from __future__ import annotations

from collections.abc import Sequence

from lazygb.kernels.codegen.matrix_source import MatrixSource
from lazygb.kernels.codegen.vector_source import VectorSource
from lazygb.kernels.codegen.writer import Captions, header
from lazygb.kernels.cpu import cache, threads
from lazygb.kernels.cpu.compiler import compiler
from lazygb.kernels.cpu.launchers import CpuMatrixLauncher, CpuVectorLauncher
from lazygb.kernels.cpu.vectors import HOST_POOLS, HostVector
from lazygb.kernels.formats.storage import Csr, Stored
from lazygb.kernels.ir.description import Kernel
from lazygb.kernels.launch.backend import Backend, BackendUnavailable, Launcher, Use
from lazygb.kernels.numpy.patched import Patched
from lazygb.kernels.records import Observer

_ENTRY_POINT = """\
extern "C" __attribute__((visibility("default"))) int lazygb_kernel(lazygb::Arguments* args{}) {{
  lazygb::{};
  return int(args->control.status);
}}
"""


def _skeletons(*names: str) -> list[str]:
    return [header(f"cpu/{name}.hpp") for name in ("runtime", *names)]


class Cpu(Backend):
    name, holds_flat = "cpu", True

    def require(self) -> None:
        compiler()

    def describe(self) -> dict[str, str]:
        count = str(threads.count())
        try:
            status, command = "available", " ".join(compiler().command)
            count = count if compiler().has_openmp else "1, as the compiler has no OpenMP"
        except BackendUnavailable as error:
            status, command = f"not available: {error}", "none"
        return {"cpu": status, "compiler": command, "threads": count, "cache": cache.describe()}

    def source(self, kernel: Kernel, captions: Captions | None = None) -> str:
        has_product = any(sweep.product for sweep in kernel.sweeps)
        if kernel.is_on_matrices:
            for_matmat = ["ordering", "matmat"] * has_product
            skeletons = _skeletons("row_chunks", "short_rows", "quiet_rows", "row_sweep", *for_matmat)
            call = "sweep_rows(lazygb::Stage(*args), *job, args->control)"
            entry_point = _ENTRY_POINT.format(", lazygb::Job* job", call)
            return MatrixSource(kernel, captions).complete(skeletons, entry_point)
        for_matvec = [
            "lanes",
            "patches",
            "indexes",
            "columns",
            "push",
            "fours",
            "pull",
            "matvec",
        ] * has_product
        skeletons = _skeletons(
            "vectors", "lookup", "sweep", *for_matvec, *["reindex"] * bool(kernel.reindexings)
        )
        return VectorSource(kernel, captions).complete(skeletons, _ENTRY_POINT.format("", "run(*args)"))

    def adopt(self, value: Stored, use: Use) -> Stored:
        if use is Use.BY_POSITION:
            return value if isinstance(value, HostVector) else HOST_POOLS.holding(value)
        return value if use is Use.IN_MATVEC and isinstance(value, Patched) else Csr.of(value)

    def build(self, kernel: Kernel, observers: Sequence[Observer]) -> Launcher:
        function = compiler().load(self.source(kernel), observers).lazygb_kernel
        return (CpuMatrixLauncher if kernel.is_on_matrices else CpuVectorLauncher)(kernel, function)


CPU = Cpu()
