"""Where the barriers go within a kernel, and so which steps share a stage.

A step is put as early as its inputs allow. Two things need a barrier before them: a step that reads its input
at other positions than the one that it computes (a matvec, a gather or a scatter), and any reader of a
reduction.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from lazygb.fusion.passes.narrow import sums_rows
from lazygb.kernels.ir.operations import Indexing, Loop, Multiplication, Reduce, Step
from lazygb.kernels.ir.types import Shape


class Place(NamedTuple):
    """Steps with the same place share a stage, and stages run in the order of their places.

    Each product, indexing or loop has an odd level to itself and to the steps that use its result position
    by position. The even levels hold the steps between them.
    """

    level: int
    shape: Shape  # () for scalars, which come first in their level

    @property
    def follows_product(self) -> bool:
        return self.level % 2 == 1


def _odd_above(level: int) -> int:
    return level + 1 + level % 2


def _even_above(level: int) -> int:
    return level + 2 - level % 2


def in_one_stage(steps: Sequence[Step]) -> list[Place]:
    """For steps on matrices, since grouping only joins those that fit in one."""
    operation = steps[0].statement.operation
    return [
        Place(1, (operation.operands[0] if isinstance(operation, Reduce) else operation.type).shape)
    ] * len(steps)


def place_steps(steps: Sequence[Step]) -> list[Place]:
    """For steps on scalars, vectors and flat matrices."""
    places: list[Place] = []
    ready: dict[int, int] = {}  # the first level that can read each slot, position by position
    last_odd = -1
    for step in steps:
        operation = step.statement.operation
        level = max((ready.get(slot, 0) for slot in step.inputs), default=0)
        shape, after = operation.type.shape, level
        if isinstance(operation, Loop | Multiplication | Indexing) or sums_rows(step):
            level = last_odd = _odd_above(max(last_odd, level))
            after = level + isinstance(operation, Loop)
        elif isinstance(operation, Reduce):
            # The sweep needs only the operand; the accumulator's old value is read after it.
            shape, level = operation.operands[0].shape, ready.get(step.inputs[0], 0)
            after = max(after, _even_above(level))
        places.append(Place(level, shape))
        ready.update(dict.fromkeys(step.outputs, after))
    return places


def must_be_stored(steps: Sequence[Step], places: Sequence[Place]) -> set[int]:
    """The slots that their readers cannot compute again for themselves."""
    home = {step.outputs[0]: place for step, place in zip(steps, places, strict=True)}
    stored: set[int] = set()
    for step, place in zip(steps, places, strict=True):
        operation = step.statement.operation
        if isinstance(operation, Loop):
            stored.update(step.inputs)
        elif isinstance(operation, Multiplication | Indexing) or (
            sums_rows(step) and home.get(step.inputs[0]) != place
        ):
            stored.update(step.inputs[: len(operation.operands)])
        stored.update(s for s in step.inputs if s in home and home[s].follows_product and home[s] != place)
    return stored
