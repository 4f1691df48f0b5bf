"""Which tasks on matrices can run as kernels on vectors, with their matrices held flat.

A narrow matrix, such as 16 x n for a search from 16 sources, can afford a bit and a value at every position.
Held so, it is a vector, and gains all that vectors have: updates in place, work in proportion to the entries
that change, push or pull, and loops inside one kernel. Its product with a CSR matrix is a batch of matvecs.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from math import prod

from lazygb.fusion.passes import rewrites
from lazygb.fusion.record.program import iteration_of
from lazygb.kernels.formats.storage import MAX_NATIVE_DIMENSION
from lazygb.kernels.ir.operations import (
    ColumnTotals,
    Elementwise,
    Indexing,
    Loop,
    MatMat,
    MatVec,
    Operation,
    Reduce,
    Step,
)
from lazygb.kernels.ir.types import Shape, is_column_major, is_narrow


def sums_rows(step: Step) -> bool:
    return isinstance(step.statement.operation, Reduce) and step.statement.type.rank == 1


def sums_lanes(operation: Operation) -> bool:
    """Whether it reduces a narrow matrix across its shorter side, to a vector as long as its longer."""
    if not isinstance(operation, Reduce | ColumnTotals) or not operation.type.rank:
        return False
    shape = operation.operands[0].shape
    return is_narrow(shape) and operation.type.shape == (max(shape),)


def flat_shapes(steps: Sequence[Step]) -> frozenset[Shape]:
    """The shapes to hold flat, which are all but one operand of each product. None, if they cannot be."""
    flat, sparse = set[Shape](), set[Shape]()
    for step in _lowered(steps):
        operation = step.statement.operation
        shapes = [each.shape for each in (*operation.operands, operation.type) if each.rank == 2]
        if isinstance(operation, MatMat):
            left, right = (prod(shape) * is_narrow(shape) for shape in shapes[:2])
            sparse.add(shapes.pop(left >= right or operation.transposed))
            # The operand and the result must agree on whether their lanes are adjacent in memory.
            if is_column_major(shapes[0]) != is_column_major(shapes[1]):
                return frozenset()
        elif not sums_lanes(operation):
            if isinstance(operation, MatVec):
                sparse.add(shapes.pop())
            elif sums_rows(step) or not isinstance(operation, Elementwise | Reduce | Indexing):
                return frozenset()
        flat.update(shapes)
    fits = all(is_narrow(shape) and prod(shape) <= MAX_NATIVE_DIMENSION for shape in flat)
    return frozenset(flat) if fits and flat.isdisjoint(sparse) else frozenset()


def _lowered(steps: Sequence[Step]) -> Iterator[Step]:
    """The steps that a kernel would hold, with each loop replaced by its simplified body."""
    for step in steps:
        if isinstance(loop := step.statement.operation, Loop):
            body = rewrites.fold_loop_results(iteration_of(loop, step.outputs)[0])
            yield from _lowered(rewrites.drop_dead_values(rewrites.fold_transposes(body)).steps)
        else:
            yield step
