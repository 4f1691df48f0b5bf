"""The CPU back end: render a kernel, compile or interpret it, and call it with the GIL released."""

from __future__ import annotations

from collections.abc import Sequence

from lazygb.kernels.codegen.matrix_source import MatrixSource
from lazygb.kernels.codegen.vector_source import VectorSource
from lazygb.kernels.codegen.writer import Captions, header
from lazygb.kernels.cpu import cache, libraries, threads
from lazygb.kernels.cpu.compiler import compiler
from lazygb.kernels.cpu.launchers import CpuMatrixLauncher, CpuVectorLauncher
from lazygb.kernels.cpu.tiers import Code, prebuilt_interpreter
from lazygb.kernels.cpu.vectors import HOST_POOLS, HostVector
from lazygb.kernels.formats.storage import Csr, Stored
from lazygb.kernels.ir.description import Kernel
from lazygb.kernels.launch.backend import Backend, BackendUnavailable, Launcher, Use
from lazygb.kernels.numpy.patched import Patched
from lazygb.kernels.records import Observer

_ENTRY_POINT = """\
LAZYGB_EXPORT int lazygb_kernel(lazygb::Arguments* args{}) {{
  lazygb::{};
  return int(args->control.status);
}}
"""
_FOR_PUSH, _FOR_PULL = ["pieces", "columns", "push"], ["fours", "holes", "slices", "lane_pull", "pull"]
_FOR_MATVEC = ["patches", "course", "indexes", *_FOR_PUSH, *_FOR_PULL, "matvec"]


def _skeletons(*names: str) -> list[str]:
    return [header(f"cpu/{name}.hpp") for name in names]


class Cpu(Backend):
    name = "cpu"

    def require(self) -> None:
        compiler()

    def require_any_tier(self) -> None:
        if not libraries.is_shipped() and prebuilt_interpreter() is None:
            compiler()

    def describe(self) -> dict[str, str]:
        shipped = prebuilt_interpreter()
        try:
            status, command = "available", " ".join(compiler().command)
        except BackendUnavailable as error:
            status, command = f"{'interpreted only' if shipped else 'not available'}: {error}", "none"
        prebuilt = ("yes, with AVX2" if libraries.has_wide_vectors() else "yes") if shipped else "no"
        lines = {"cpu": status, "compiler": command, "prebuilt": prebuilt, "threads": str(threads.count())}
        return lines | {"cache": cache.describe()}

    def source(self, kernel: Kernel, captions: Captions | None = None) -> str:
        has_product = any(sweep.product for sweep in kernel.sweeps)
        if kernel.is_on_matrices:
            for_matmat = ["ordering", "matmat"] * has_product
            skeletons = _skeletons(
                "runtime", "row_merge", "row_chunks", "short_rows", "quiet_rows", "row_sweep", *for_matmat
            )
            call = "sweep_rows(lazygb::Stage(*args), *job, args->control)"
            entry_point = _ENTRY_POINT.format(", lazygb::Job* job", call)
            return MatrixSource(kernel, captions).complete(skeletons, entry_point)
        needed = _FOR_MATVEC * has_product + ["reindex", "totals"] * bool(kernel.reindexings)
        skeletons = _skeletons("runtime", "vectors", "lookup", "sweep")
        skeletons += [header("codegen/lanes.hpp")] * has_product + _skeletons(*needed)
        return VectorSource(kernel, captions).complete(skeletons, _ENTRY_POINT.format("", "run(*args)"))

    def adopt(self, value: Stored, use: Use) -> Stored:
        if use is Use.BY_POSITION:
            return value if isinstance(value, HostVector) else HOST_POOLS.holding(value)
        return value if use is Use.IN_MATVEC and isinstance(value, Patched) else Csr.of(value)

    def build(self, kernel: Kernel, observers: Sequence[Observer], may_defer: bool = False) -> Launcher:
        code = Code(kernel, lambda: self.source(kernel), observers, may_defer)
        return (CpuMatrixLauncher if kernel.is_on_matrices else CpuVectorLauncher)(kernel, code)


CPU = Cpu()
