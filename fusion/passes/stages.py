"""Where the barriers go within a kernel.

A step is put as early as its inputs allow. Two things need a barrier before them: a matvec, which
reads its input at other positions than its own, and a reader of a reduction.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from lazygb.fusion.passes.grouping import Family, family_of
from lazygb.kernels.ir.operations import Loop, Multiplication, Reduce, Step
from lazygb.kernels.ir.types import Shape


class Place(NamedTuple):
    """Stages run in the order of their places. An odd level belongs to one product or loop."""

    level: int
    shape: Shape  # () for scalars, which come first in their level


def place_steps(steps: Sequence[Step]) -> list[Place]:
    if steps and family_of(steps[0]) is Family.MATRIX:  # grouping has seen to it that one pass will do
        operation = steps[0].statement.operation
        return [
            Place(1, (operation.operands[0] if isinstance(operation, Reduce) else operation.type).shape)
        ] * len(steps)
    places: list[Place] = []
    ready: dict[int, int] = {}  # the first level that can read each slot, position by position
    last_odd = -1
    for step in steps:
        operation = step.statement.operation
        level = max((ready.get(slot, 0) for slot in step.inputs), default=0)
        shape, after = operation.type.shape, level
        if isinstance(operation, Loop):
            level = last_odd = max(last_odd + 2, level + 1 + level % 2)
            after = level + 1
        elif isinstance(operation, Multiplication):
            level = after = last_odd = max(last_odd + 2, level + 1 + level % 2)
        elif isinstance(operation, Reduce):
            # The sweep needs only the operand; the accumulator's old value is read after it.
            shape, level = operation.operands[0].shape, ready.get(step.inputs[0], 0)
            after = max(after, level + 2 - level % 2)
        places.append(Place(level, shape))
        ready.update(dict.fromkeys(step.outputs, after))
    return places
