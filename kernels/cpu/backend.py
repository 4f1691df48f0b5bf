"""The CPU back end: render a kernel, compile it, and call it with the GIL released."""

from __future__ import annotations

from collections.abc import Sequence

from lazygb.kernels.codegen.matrix_source import MatrixSource
from lazygb.kernels.codegen.vector_source import VectorSource
from lazygb.kernels.cpu import cache, threads
from lazygb.kernels.cpu.compiler import compiler
from lazygb.kernels.cpu.launchers import CpuMatrixLauncher, CpuVectorLauncher
from lazygb.kernels.cpu.memory import POOLS, HostVector
from lazygb.kernels.formats.storage import Csr, Stored
from lazygb.kernels.ir.description import Kernel
from lazygb.kernels.ir.options import Options
from lazygb.kernels.launch.backend import Backend, BackendUnavailable, Launcher
from lazygb.kernels.records import Observer

_ENTRY_POINT = """\
extern "C" __attribute__((visibility("default"))) int lazygb_kernel(lazygb::Frame* frame{}) {{
  lazygb::{};
  return int(frame->control.status);
}}
"""


class Cpu(Backend):
    name = "cpu"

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

    def source(self, kernel: Kernel) -> str:
        if kernel.is_on_matrices:
            on_matrices = MatrixSource(kernel)
            names = [
                "cpu/runtime.hpp",
                "codegen/rows.hpp",
                "cpu/short_rows.hpp",
                "cpu/row_sweep.hpp",
                *["cpu/matmat.hpp"] * on_matrices.has_product,
            ]
            call = "sweep_rows(lazygb::Stage(*frame), *job, frame->control)"
            return on_matrices.assemble(names, _ENTRY_POINT.format(", const lazygb::Job* job", call))
        on_vectors = VectorSource(kernel)
        names = ["codegen/facts.hpp", "cpu/runtime.hpp", "cpu/lookup.hpp", "cpu/sweep.hpp"]
        if on_vectors.has_product:
            names += [f"cpu/{name}.hpp" for name in ("indexes", "gather", "push", "pull", "matvec")]
        return on_vectors.assemble(names, _ENTRY_POINT.format("", "run(*frame)"))

    def adopt(self, value: Stored) -> Stored:
        if value.type.rank == 2:
            return Csr.of(value)
        return value if isinstance(value, HostVector) else POOLS.holding(value.entries())

    def build(self, kernel: Kernel, options: Options, observers: Sequence[Observer]) -> Launcher:
        function = compiler().load(self.source(kernel), observers).lazygb_kernel
        return (CpuMatrixLauncher if kernel.is_on_matrices else CpuVectorLauncher)(kernel, function, options)


CPU = Cpu()
