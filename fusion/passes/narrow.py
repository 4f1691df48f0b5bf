"""Which tasks on matrices can run as kernels on vectors, with their matrices held flat.

A narrow matrix, such as 16 x n for a search from 16 sources, can afford a bit and a value at every position.
Held so, it is a vector, and gains all that vectors have: updates in place, work in proportion
to the entries that change, and push or pull. Its product with a CSR matrix is a batch of matvecs.
"""

from __future__ import annotations

from collections.abc import Sequence
from math import prod

from lazygb.kernels.formats.storage import MAX_NATIVE_DIMENSION
from lazygb.kernels.ir.operations import MatMat, Reduce, Step, slot_types
from lazygb.kernels.ir.types import Shape, is_column_major

MAX_LANES = 512  # the shorter side of a narrow matrix
MIN_ASPECT = 16  # its longer side over its shorter


def is_narrow(shape: Shape) -> bool:
    lanes = min(shape)
    return len(shape) == 2 and 0 < lanes <= MAX_LANES and lanes * MIN_ASPECT <= max(shape)


def sums_rows(step: Step) -> bool:
    return isinstance(step.statement.operation, Reduce) and step.statement.type.rank == 1


def flat_slots(steps: Sequence[Step]) -> frozenset[int]:
    """The matrices to hold flat, which are all but one operand of a product. None, if they cannot be."""
    shapes = {slot: type.shape for slot, type in slot_types(steps).items() if type.rank == 2}
    for step in steps:
        if isinstance(operation := step.statement.operation, MatMat):
            left, right = step.inputs[:2]
            sizes = [prod(shapes[slot]) * is_narrow(shapes[slot]) for slot in (left, right)]
            sparse = right if sizes[0] >= sizes[1] or operation.transposed else left
            if sum(each.inputs.count(sparse) for each in steps) > 1:
                return frozenset()
            del shapes[sparse]
            # The operand and the result must agree on whether their lanes are adjacent in memory.
            if is_column_major(shapes[left + right - sparse]) != is_column_major(operation.type.shape):
                return frozenset()
    fits = all(is_narrow(shape) and prod(shape) <= MAX_NATIVE_DIMENSION for shape in shapes.values())
    return frozenset(shapes) if fits and not any(map(sums_rows, steps)) else frozenset()
