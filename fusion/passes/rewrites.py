"""The program passes: each turns a program into a cheaper one with the same visible results."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache

from lazygb.fusion.record.program import Program
from lazygb.kernels.ir.operations import (
    UNWANTED,
    Loop,
    MatMat,
    MatVec,
    Statement,
    Step,
    Transpose,
    with_results_folded,
)
from lazygb.kernels.ir.types import Type


def fold_loop_results(program: Program) -> Program:
    """Make the results of a loop the outputs of its one step."""
    return program._replace(steps=with_results_folded(program.steps))


def is_bare_transpose(statement: Statement) -> bool:
    """Whether it is a transpose with no mask, accumulator or cast."""
    operation = statement.operation
    is_plain = statement.mask is None and not statement.reads_old and statement.type is operation.type
    return isinstance(operation, Transpose) and is_plain


@lru_cache(maxsize=1024)
def flipped(statement: Statement, k: int, original: Type) -> Statement:
    """A product that reads operand `k` the other way round. Cached, as statements are compared by address."""
    product = statement.operation
    assert isinstance(product, MatVec | MatMat)
    operands = (*product.operands[:k], original, *product.operands[k + 1 :])
    return replace(
        statement, operation=replace(product, operands=operands, transposed=not product.transposed)
    )


def fold_transposes(program: Program) -> Program:
    """Let a product read the original matrix with its `transposed` flag flipped, not a transposed copy."""
    originals = {step.outputs[0]: step for step in program.steps if is_bare_transpose(step.statement)}
    steps = []
    for step in program.steps:
        operation = step.statement.operation
        if isinstance(operation, MatVec | MatMat):
            k = 0 if isinstance(operation, MatVec) else 1
            inputs = list(step.inputs)
            while (transpose := originals.get(inputs[k])) is not None:
                inputs[k], original = transpose.inputs[0], transpose.statement.operation.operands[0]
                step = Step(flipped(step.statement, k, original), tuple(inputs), step.outputs)
        steps.append(step)
    return program._replace(steps=tuple(steps))


def share_common_subexpressions(program: Program) -> Program:
    """Compute once what is asked for twice. A visible value keeps its step, as it needs its own buffer."""
    first: dict[tuple[Statement, tuple[int, ...]], int] = {}
    aliases, steps = dict(program.aliases), []
    for step in program.steps:
        step = step._replace(inputs=tuple(aliases.get(slot, slot) for slot in step.inputs))
        if not isinstance(step.statement.operation, Loop):
            (output,) = step.outputs
            original = first.setdefault((step.statement, step.inputs), output)
            if original != output and output not in program.visible:
                aliases[output] = original
                continue
        steps.append(step)
    return program._replace(steps=tuple(steps), aliases=tuple(aliases.items()))


def drop_dead_values(program: Program) -> Program:
    """Remove the steps that no visible value depends on."""
    needed, steps = set(program.visible), []
    for step in reversed(program.steps):
        if not needed.isdisjoint(step.outputs):
            steps.append(step._replace(outputs=tuple(s if s in needed else UNWANTED for s in step.outputs)))
            needed.update(step.inputs)
    return program._replace(steps=tuple(reversed(steps)))
