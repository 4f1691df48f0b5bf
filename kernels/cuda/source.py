"""A kernel as CUDA: the generated stages, between this back end's skeletons and an entry point."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lazygb.kernels.codegen.abi import Field, Struct, cpp_constant, cpp_structs
from lazygb.kernels.codegen.arguments import ArgumentLayout
from lazygb.kernels.codegen.matrix_source import MatrixSource
from lazygb.kernels.codegen.text import block
from lazygb.kernels.codegen.vector_source import VectorSource
from lazygb.kernels.codegen.writer import Captions, header
from lazygb.kernels.cuda.cupy_kernels import BLOCK, MAX_BLOCKS, NAME, Parameter
from lazygb.kernels.ir.description import Kernel, Sweep

GRID = Struct(
    "Grid",
    "What all blocks share, in global memory. It starts zeroed.",
    Field("u64", "arrived", "blocks at the barrier"),
    Field("u64", "generation", "barriers passed"),
    Field("u64", "is_late", "whether a loop's time slice is over", length=2),
    Field("u64", "edges"),
    Field("u64", "visits"),
    Field("u64", "cells", "a stage's sums, reset by the leader as it starts", length=1024),
    Field("i64", "block_edges", "for push's prefix sums", length=MAX_BLOCKS),
)


class CudaSource(NamedTuple):
    text: str  # complete
    parameters: list[Parameter]
    preamble: str = ""  # this and `operation` are the parts of it that `cupy.ElementwiseKernel` takes
    operation: str = ""


def render(kernel: Kernel, captions: Captions | None = None) -> CudaSource:
    if kernel.is_on_matrices:
        return _on_matrices(MatrixSource(kernel, captions))
    if _is_elementwise(kernel):
        return _elementwise(VectorSource(kernel, captions, defines_run=False))
    return _on_vectors(VectorSource(kernel, captions))


def _is_elementwise(kernel: Kernel) -> bool:
    """Whether positions are independent: no product, no sum, and no value that all read and one writes."""
    if len(kernel.stages) != 1 or not isinstance(sweep := kernel.stages[0], Sweep):
        return False
    shares_a_value = any(store.is_iso and store.overwrites is not None for store in sweep.stores)
    return not (sweep.product or sweep.sums or shares_a_value or frozenset() in sweep.covers)


def _skeletons(*names: str) -> list[str]:
    shared = ["namespace lazygb {", cpp_constant("MAX_BLOCKS", MAX_BLOCKS), *cpp_structs(GRID), "}\n"]
    return ["\n".join(shared), *(header(f"cuda/{name}.cuh") for name in ("team", *names))]


def _entry_point(parameters: list[Parameter], lines: list[str]) -> str:
    declarations = ",\n    ".join(parameter.declaration for parameter in parameters)
    head = f'extern "C" __global__ void __launch_bounds__({BLOCK}, 1) {NAME}(\n    {declarations})'
    return block(head, lines) + "\n"


def _integer(name: str) -> Parameter:
    return Parameter(name, "long long", np.int64)


def _pointer(name: str, cpp: str) -> Parameter:
    return Parameter(name, cpp, np.int64, is_array=True)


def _operand_parameters(layout: ArgumentLayout, vector_cpp: str) -> tuple[list[Parameter], list[str]]:
    """Those that both kinds of kernel on vectors take, and the lines that copy the scalars into `args`."""
    scalars = layout.scalars[: layout.input_counts[0]]
    parameters = [
        _integer("launch_number"),
        *(Parameter(name, "unsigned long long", np.uint64) for name in scalars),
        *(Parameter(name, vector_cpp, np.uint8, is_array=True) for name in layout.vectors),
        *(_pointer(name, "lazygb::Matrix") for name in layout.matrices),
        _pointer("last_run", "long long"),
    ]
    return parameters, [f"args.{name}.bits = {name};" for name in scalars]


def _on_vectors(writer: VectorSource) -> CudaSource:
    layout = writer.layout
    operands, fill = _operand_parameters(layout, "lazygb::Vector")
    fill += [f"args.{name} = {name};" for name in (*layout.vectors, *layout.matrices)]
    parameters = [
        _pointer("saved", "lazygb::Arguments"),
        _pointer("grid", "lazygb::Grid"),
        _pointer("prefix", "long long"),
        *map(_integer, ("resume", "may_ask", "log_capacity", "is_cooperative")),
        *operands,
    ]
    for name in layout.policies:
        parameters += [_integer(f"{name}_direction"), Parameter(f"{name}_switchpoint", "double", np.float64)]
        fill.append(f"args.{name} = {{Direction({name}_direction), {name}_switchpoint}};")
    settings = [f"args.control.{name} = {name};" for name in ("may_ask", "log_capacity", "is_cooperative")]
    settings.append("args.control.log = log_capacity ? reinterpret_cast<LogRecord*>(saved + 1) : nullptr;")
    lines = [
        "using namespace lazygb;",
        "__shared__ Arguments args;",
        block("enter(args, saved, grid, prefix, resume, [&]", fill, ");"),
        block("once([&]", settings, ");"),
        "run(args);",
        "leave(args, saved);",
        "if (is_leader()) *last_run = launch_number;",
    ]
    needed = ["push", "pull", "matvec"] * bool(layout.matvecs) + ["reindex"] * bool(writer.kernel.reindexings)
    skeletons = _skeletons("runtime", "sweep", *needed)
    return CudaSource(writer.complete(skeletons, _entry_point(parameters, lines)), parameters)


def _elementwise(writer: VectorSource) -> CudaSource:
    parameters, fill = _operand_parameters(writer.layout, "unsigned char")
    operation = [
        "lazygb::Arguments args;",
        *fill,
        *(f"args.{name} = reinterpret_cast<lazygb::Vector*>(&{name}[0]);" for name in writer.layout.vectors),
        "lazygb::visit_position(lazygb::Stage0(args), i);",
        "if (i == 0) last_run[0] = launch_number;",
    ]
    preamble = writer.complete(_skeletons("runtime", "sweep", "elementwise"), "")
    loop = "for (long long i = blockIdx.x * blockDim.x + threadIdx.x; i < size; i += gridDim.x * blockDim.x)"
    note = "// lazygb passes this loop's body, and the text above, to cupy.ElementwiseKernel.\n"
    wrapper = _entry_point([*parameters, _integer("size")], [block(loop, operation)])
    return CudaSource(preamble + note + wrapper, parameters, preamble, "\n".join(operation))


def _on_matrices(writer: MatrixSource) -> CudaSource:
    parameters = [_pointer("args", "lazygb::Arguments"), _pointer("job", "lazygb::Job")]
    entry_point = _entry_point(parameters, ["lazygb::sweep_rows(lazygb::Stage(*args), *job, args->control);"])
    return CudaSource(writer.complete(_skeletons("row_sweep"), entry_point), parameters)
