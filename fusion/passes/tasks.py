"""What planning gives: the tasks that run a program, each of them one kernel."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Set
from dataclasses import dataclass
from typing import NamedTuple

from lazygb.fusion.passes.grouping import Family, Group, obstacle_in_options
from lazygb.fusion.passes.narrow import flat_shapes
from lazygb.fusion.record.program import Program
from lazygb.kernels.ir.operations import UNWANTED, Loop, Step, slot_types, steps_within
from lazygb.kernels.ir.options import Options
from lazygb.kernels.ir.types import Shape


@dataclass(frozen=True)
class Task:
    """Steps that run together, with the slots that they read and leave behind."""

    family: Family
    steps: tuple[Step, ...]
    reason: str  # why its first step did not join the task before
    inputs: tuple[int, ...]
    outputs: tuple[int, ...]
    consumed: frozenset[int]  # the inputs that nothing needs afterwards, and that it may overwrite
    flat_shapes: frozenset[Shape]  # of the matrices that its kernel may hold flat: see `narrow.py`
    flat: frozenset[int]  # the slots that have those shapes
    # How a task that holds a loop runs if it gets no kernel:
    parts: tuple[Task, ...] = ()  # as the steps before the loop, the loop, and the steps after it
    iterated: Iterated | None = None  # or, if it is only the loop, an iteration at a time

    @property
    def ops(self) -> tuple[str, ...]:
        return tuple(step.statement.operation.name for step in steps_within(self.steps))

    @property
    def options(self) -> Options:
        """Its steps agree on `backend`, `threads` and `disable`. Each product has its own direction."""
        return self.steps[0].statement.options

    @property
    def form(self) -> Hashable:
        """Equal for tasks that differ only in their slots' numbers, as the rounds of a Python loop do."""
        number: dict[int, int] = {UNWANTED: UNWANTED}

        def renumbered(slots: Iterable[int]) -> tuple[int, ...]:
            return tuple([number.setdefault(slot, len(number)) for slot in slots])

        steps = tuple([(step.statement, renumbered(step.inputs + step.outputs)) for step in self.steps])
        return steps, renumbered(self.outputs), frozenset(renumbered(self.consumed))

    @property
    def has_kernel(self) -> bool:
        """Whether it has one on every back end. Otherwise it may yet have one with its matrices flat."""
        return self.family in (Family.VECTOR, Family.MATRIX)


class Schedule(NamedTuple):
    program: Program  # after simplification
    tasks: tuple[Task, ...]  # in running order


class Iterated(NamedTuple):
    loop: Loop
    iteration: Schedule
    carried: tuple[tuple[int, int], ...]  # those of the loop's pairs that are needed


def task_of(group: Group, needed_after: Set[int]) -> Task:
    written = dict.fromkeys(slot for step in group.steps for slot in step.outputs)
    inputs = tuple(dict.fromkeys(slot for step in group.steps for slot in step.inputs if slot not in written))
    outputs = tuple(slot for slot in written if slot in needed_after)
    consumed = frozenset(slot for slot in inputs if slot not in needed_after)
    shapes = flat_shapes(group.steps) if _may_be_flat(group) else frozenset[Shape]()
    flat = frozenset(slot for slot, type in slot_types(group.steps).items() if type.shape in shapes)
    return Task(group.family, tuple(group.steps), group.reason, inputs, outputs, consumed, shapes, flat)


def _may_be_flat(group: Group) -> bool:
    first = group.steps[0]
    if group.family is Family.ROUTINE or "flat" in first.statement.options.disable:
        return False
    return group.family is not Family.STEPWISE or not obstacle_in_options(first)
