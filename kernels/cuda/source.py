"""A kernel as CUDA: the shared stage structs between this back end's skeletons and an entry point."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lazygb.kernels.codegen.frame import FrameLayout
from lazygb.kernels.codegen.matrix_source import MatrixSource
from lazygb.kernels.codegen.source import block
from lazygb.kernels.codegen.vector_source import VectorSource
from lazygb.kernels.cuda.cupy_kernels import BLOCK, NAME, Parameter
from lazygb.kernels.ir.description import Kernel, Sweep

_VECTOR_SKELETONS = ("codegen/facts.hpp", "cuda/team.cuh", "cuda/runtime.cuh", "cuda/sweep.cuh")


class Source(NamedTuple):
    text: str  # complete
    parameters: list[Parameter]
    preamble: str = ""  # with `operation`, the parts for `cupy.ElementwiseKernel`
    operation: str = ""


def _entry_point(parameters: list[Parameter], lines: list[str]) -> str:
    declarations = ",\n    ".join(parameter.declaration for parameter in parameters)
    return (
        block(f'extern "C" __global__ void __launch_bounds__({BLOCK}, 1) {NAME}(\n    {declarations})', lines)
        + "\n"
    )


def _integer(name: str) -> Parameter:
    return Parameter(name, "long long", np.int64)


# Each launch writes its number to the receipt, so that after an interrupt the host can tell whether it ran.
_TICKET, _RECEIPT = _integer("ticket"), Parameter("receipt", "long long", np.int64, True)


def _operands(layout: FrameLayout) -> tuple[list[Parameter], list[Parameter], list[Parameter]]:
    """The scalar inputs, all vectors and the matrices."""
    return (
        [Parameter(f"scalar{k}", "unsigned long long", np.uint64) for k in range(layout.input_counts[0])],
        [Parameter(f"vector{k}", "lazygb::Vector", np.uint8, True) for k in range(len(layout.by_rank[1]))],
        [Parameter(f"matrix{k}", "lazygb::Matrix", np.int64, True) for k in range(len(layout.by_rank[2]))],
    )


def is_elementwise(kernel: Kernel) -> bool:
    """Whether positions are independent: no product, no sum, and no value that all read and one writes."""
    if kernel.is_on_matrices or len(kernel.stages) != 1 or not isinstance(sweep := kernel.stages[0], Sweep):
        return False
    shares_a_value = any(store.is_iso and store.overwrites is not None for store in sweep.stores)
    return not (sweep.product or sweep.sums or shares_a_value or frozenset() in sweep.covers)


def render(kernel: Kernel) -> Source:
    return (
        _on_matrices(kernel)
        if kernel.is_on_matrices
        else _elementwise(kernel)
        if is_elementwise(kernel)
        else _on_vectors(kernel)
    )


def _on_vectors(kernel: Kernel) -> Source:
    writer = VectorSource(kernel)
    scalars, vectors, matrices = _operands(writer.frame)
    policies = [
        (_integer(f"direction{k}"), Parameter(f"switchpoint{k}", "double", np.float64))
        for k in range(len(writer.frame.products))
    ]
    parameters = [
        Parameter("home", "lazygb::Frame", np.int64, True),
        Parameter("grid", "lazygb::Grid", np.int64, True),
        Parameter("prefix", "long long", np.int64, True),
        *map(_integer, ("resume", "may_ask", "log_capacity", "is_cooperative")),
        _TICKET,
        *scalars,
        *vectors,
        *matrices,
        _RECEIPT,
        *(parameter for policy in policies for parameter in policy),
    ]
    fill = [
        *(f"frame.scalars[{k}].bits = {each.name};" for k, each in enumerate(scalars)),
        *(f"frame.vectors[{k}] = {each.name};" for k, each in enumerate(vectors)),
        *(f"frame.matrices[{k}] = {each.name};" for k, each in enumerate(matrices)),
        *(f"frame.policies[{k}] = {{Direction({a.name}), {b.name}}};" for k, (a, b) in enumerate(policies)),
    ]
    settings = [
        "frame.control.threads = is_cooperative;",
        "frame.control.may_ask = may_ask;",
        "frame.control.log = log_capacity ? reinterpret_cast<LogRecord*>(home + 1) : nullptr;",
        "frame.control.log_capacity = log_capacity;",
    ]
    lines = [
        "using namespace lazygb;",
        "__shared__ Frame frame;",
        block("enter(frame, home, grid, prefix, resume, [&]", fill, ");"),
        block("once([&]", settings, ");"),
        "run(frame);",
        "leave(frame, home);",
        "if (is_leader()) *receipt = ticket;",
    ]
    skeletons = [
        *_VECTOR_SKELETONS,
        *["cuda/push.cuh", "cuda/pull.cuh", "cuda/matvec.cuh"] * writer.has_product,
    ]
    return Source(writer.assemble(skeletons, _entry_point(parameters, lines)), parameters)


def _elementwise(kernel: Kernel) -> Source:
    writer = VectorSource(kernel)
    writer.definitions.pop()  # `run`, which has barriers
    scalars, vectors, _ = _operands(writer.frame)
    vectors = [each._replace(cpp="unsigned char") for each in vectors]
    operation = [
        "lazygb::Frame frame;",
        *(f"frame.scalars[{k}].bits = {each.name};" for k, each in enumerate(scalars)),
        *(
            f"frame.vectors[{k}] = reinterpret_cast<lazygb::Vector*>(&{each.name}[0]);"
            for k, each in enumerate(vectors)
        ),
        "lazygb::visit_position(lazygb::Stage0(frame), i);",
        "if (i == 0) receipt[0] = ticket;",
    ]
    parameters = [_TICKET, *scalars, *vectors, _RECEIPT]
    preamble = writer.assemble([*_VECTOR_SKELETONS, "cuda/elementwise.cuh"], "")
    loop = "for (long long i = blockIdx.x * blockDim.x + threadIdx.x; i < size; i += gridDim.x * blockDim.x)"
    note = "// lazygb passes this loop's body, and the text above, to cupy.ElementwiseKernel.\n"
    wrapper = _entry_point([*parameters, _integer("size")], [block(loop, operation)])
    return Source(preamble + note + wrapper, parameters, preamble, "\n".join(operation))


def _on_matrices(kernel: Kernel) -> Source:
    parameters = [
        Parameter("frame", "lazygb::Frame", np.int64, True),
        Parameter("job", "lazygb::Job", np.int64, True),
    ]
    entry_point = _entry_point(
        parameters, ["lazygb::sweep_rows(lazygb::Stage(*frame), *job, frame->control);"]
    )
    return Source(
        MatrixSource(kernel).assemble(
            ["cuda/team.cuh", "codegen/rows.hpp", "cuda/row_sweep.cuh"], entry_point
        ),
        parameters,
    )
