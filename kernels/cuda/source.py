"""A kernel as CUDA: the generated stages, between this back end's skeletons and an entry point."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from lazygb.kernels.codegen.abi import Struct
from lazygb.kernels.codegen.expressions import is_costly
from lazygb.kernels.codegen.matrix_source import MatrixSource
from lazygb.kernels.codegen.text import block
from lazygb.kernels.codegen.vector_source import Mover, VectorSource
from lazygb.kernels.codegen.writer import INLINE, Captions, header
from lazygb.kernels.cuda.cupy_kernels import NAME, Parameter
from lazygb.kernels.cuda.layouts import BLOCK, PASS, declarations
from lazygb.kernels.ir.description import Kernel, Sweep

MAX_PARAMETER_BYTES = 4000  # CUDA allows 4 KB in all
_LIGHT, _COSTLY = 14, 8  # weights of a stage, in arrays that it reads or writes
_RUNNERS = {
    "expand_iso": "IsoExpander",
    "gather": "Gatherer",
    "scatter": "Scatterer",
    "reduce_by": "LabelSummer",
    "reduce_lanes": "LaneSummer",
}


class CudaSource(NamedTuple):
    text: str
    parameters: list[Parameter]


def render(kernel: Kernel, captions: Captions | None = None) -> CudaSource:
    if kernel.is_on_matrices:
        return _on_matrices(MatrixSource(kernel, captions))
    return _on_vectors(_ResumableSource(kernel, captions))


def own_part(kernel: Kernel, captions: Captions | None) -> str:
    return (MatrixSource if kernel.is_on_matrices else _ResumableSource)(kernel, captions).own_part()


def by_value(struct: Struct) -> np.dtype[Any]:
    """The type that passes a struct as a kernel's parameter."""
    return np.dtype([("words", np.int64, (struct.words,))])


class _ResumableSource(VectorSource):
    """`run` can resume at every stage, since it returns for each parallel phase: see phases.cuh."""

    _RUN, _PROLOGUE = "LAZYGB_CALL", ()

    def __init__(self, kernel: Kernel, captions: Captions | None) -> None:
        self.runners: dict[int, str] = {}  # by the point at which their stage resumes
        super().__init__(kernel, captions)

    def _start(self, runner: str, arguments: str) -> list[str]:
        self.runners[point := next(self._resume_points)] = runner
        return [
            f"case {point}:",
            f"  if (!is_finished<{runner}>(args.control, {point}, {arguments})) return;",
        ]

    def _move(self, call: Mover) -> list[str]:
        traits = ", ".join(filter(None, (call.traits, call.index_type)))
        return self._start(f"{_RUNNERS[call.function]}<{traits}>", call.arguments)

    def _sweep(self, struct: str, has_product: bool) -> list[str]:
        return self._start(f"{'Multiplier' if has_product else 'Sweeper'}<{struct}>", "args")


def _skeletons(kernel: Kernel, *names: str) -> list[str]:
    paths = (name if "/" in name else f"cuda/{name}.cuh" for name in ("warp", *names))
    return [declarations(kernel.is_on_matrices), *map(header, paths)]


def _stage_memory(runners: list[str]) -> str:
    words = f"words_for_any<{', '.join(runners or ['u64'])}>()"
    return block(f"{INLINE} u64* stage_memory()", [f"__shared__ u64 memory[{words}];", "return memory;"])


def _entry_point(kernel: Kernel, parameters: list[Parameter], lines: list[str]) -> str:
    listed = ",\n    ".join(parameter.declaration for parameter in parameters)
    bounds = f"__launch_bounds__({BLOCK}, LAZYGB_BLOCKS({_blocks(kernel)}))"
    head = f'extern "C" __global__ void {bounds} {NAME}(\n    {listed})'
    return block(head, ["using namespace lazygb;", *lines]) + "\n"


def _blocks(kernel: Kernel) -> int:
    """The blocks for each multiprocessor. Four leave a thread 64 registers: too few for a large stage."""

    def weight(sweep: Sweep) -> int:
        arrays = len(sweep.sources) + len(sweep.stores) + 2 * len(sweep.sums)
        return arrays * (2 if kernel.is_on_matrices else 1) + _COSTLY * is_costly(*sweep.expressions)

    heaviest = max(map(weight, kernel.sweeps), default=0)
    return 4 if heaviest <= _LIGHT else 2 if heaviest <= 2 * _LIGHT else 1


def _pointer(name: str, cpp: str) -> Parameter:
    return Parameter(name, cpp, np.int64, is_array=True)


def _on_vectors(writer: _ResumableSource) -> CudaSource:
    kernel, struct = writer.kernel, writer.layout.struct
    parameters = [
        _pointer("saved", "lazygb::Arguments"),
        _pointer("grid", "lazygb::Grid"),
        *(Parameter(name, "long long", np.int64) for name in ("launch_number", "small_work")),
    ]
    if fits := 8 * struct.words <= MAX_PARAMETER_BYTES:
        parameters.append(Parameter("given", "const lazygb::Arguments", by_value(struct)))
    cases = [f"case {point}: work_for<{runner}>(); break;" for point, runner in writer.runners.items()]
    writer.definitions.append(_stage_memory(list(dict.fromkeys(writer.runners.values()))))
    phase = [
        "if (is_leader()) run(args);",
        "if (!begin_phase()) break;",
        block("switch (board().order.stage)", ["case 0: do_chore(); break;", *cases]),
        "end_phase();",
    ]
    lines = [
        "__shared__ Arguments args;",
        f"if (blockIdx.x == 0) copy_words(&args, {'&given' if fits else 'saved'}, sizeof args / 8);",
        "if (threadIdx.x == 0) begin(grid, launch_number, small_work, args.control);",
        block("while (true)", phase),
        "if (is_leader()) end(args.control);",
        "if (blockIdx.x == 0) copy_words(saved, &args, sizeof args / 8);",
    ]
    for_matvec = ["codegen/lanes.hpp", "balance", "operands", "push", "pull", "matvec"]
    needed = for_matvec * bool(writer.layout.matvecs) + ["reindex"] * bool(kernel.reindexings)
    skeletons = _skeletons(kernel, "phases", "chores", "sweep", *needed)
    return CudaSource(writer.complete(skeletons, _entry_point(kernel, parameters, lines)), parameters)


def _on_matrices(writer: MatrixSource) -> CudaSource:
    kernel = writer.kernel
    has_product = kernel.sweeps[0].product is not None
    runner = f"{'MatrixMultiplier' if has_product else 'EntrySweeper'}<Stage>"
    writer.definitions.append(_stage_memory([runner]))
    parameters = [
        _pointer("args", "lazygb::Arguments"),
        _pointer("job", "lazygb::Job"),
        Parameter("pass", "const lazygb::Pass", by_value(PASS)),
    ]
    lines = [
        f"if (threadIdx.x == 0) new {runner}(*args, *job, pass);",
        "__syncthreads();",
        f"current<{runner}>().work({{gridDim.x}});",
    ]
    skeletons = _skeletons(kernel, "balance", "entry_sweep", *["matmat"] * has_product)
    return CudaSource(writer.complete(skeletons, _entry_point(kernel, parameters, lines)), parameters)
