"""The plan of a distributed wait: this rank's kernels, with the exchanges between them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from lazygb.fusion.distributed.running import LocalSteps, RankStep
from lazygb.fusion.distributed.spread import Spread
from lazygb.fusion.distributed.waiting import Failure, PhasedPlan, owners_of
from lazygb.fusion.explain.names import NamedListing
from lazygb.fusion.explain.steps import PlannedKernel, PlannedStep, kernels_of
from lazygb.fusion.passes.exchanges import Gathering, PhasedLoop, Phases, Share, is_on_scalars, steps_of
from lazygb.fusion.record.dag import Node
from lazygb.fusion.record.program import Program
from lazygb.kernels.ir.listing import Line
from lazygb.kernels.ir.operations import MatMat, Operation, Step, Transpose
from lazygb.kernels.ir.types import ISO

_ON_SCALARS = "every rank computes scalars for itself"
_WHY_APART = {
    PhasedLoop: "the loop runs an iteration at a time, with its exchanges between kernels",
    MatMat: "mxm runs by itself, with the exchanges that its operands' sizes call for",
}


def steps_on_ranks(
    program: Program, nodes: Sequence[Node], listing: NamedListing, layouts: dict[int, int]
) -> list[PlannedStep]:
    for step in program.steps:
        if isinstance(failure := step.statement.operation, Failure):
            raise failure.error
    plan = PhasedPlan(program, owners_of(nodes))
    _name_added_slots(plan.phases, listing)
    layouts, at_hand = defaultdict(int, layouts), {}
    for statement, (source, *_), (copy, *_) in steps_of(plan.phases.phases):
        if copy in plan.phases.cached:
            layouts[copy] = layouts[source] if getattr(statement.operation, "with_values", True) else ISO
            if source in plan.inputs and _is_at_hand(statement.operation, nodes[source].value):
                at_hand[copy] = source
    shown = _Shown(plan.phases, listing, at_hand)
    return [step for action in plan.runner.actions for step in shown.steps(action, layouts)]


def _is_at_hand(operation: Operation, value: object) -> bool:
    """Whether every rank already has what this exchange would give it."""
    if isinstance(operation, Transpose):
        return isinstance(value, Spread) and value.has_transpose
    if isinstance(operation, Share):
        return (
            not isinstance(value, Spread) or value.whole_copy(operation.with_values, is_kept=True) is not None
        )
    return False


def _name_added_slots(phases: Phases, listing: NamedListing) -> None:
    for slot in phases.own_rows:
        listing.add_name(slot, "own_rows")
    for statement, inputs, outputs in steps_of(phases.phases):
        if (slot := outputs[0]) in phases.origins:
            if isinstance(statement.operation, Share | Gathering):
                listing.add_name(slot, f"whole_{listing.name(inputs[0])}")
            elif isinstance(statement.operation, Transpose):
                listing.add_name(slot, f"{listing.name(inputs[0])}.T")
            else:
                listing.add_name(slot, f"partial_{listing.name(phases.origins[slot])}")


class _Shown(NamedTuple):
    phases: Phases
    listing: NamedListing
    at_hand: dict[int, int]  # the results of exchanges that will send nothing, with their operands

    def lines(self, steps: Sequence[Step]) -> Iterator[Line]:
        for step in steps:
            if isinstance(phased := step.statement.operation, PhasedLoop):
                (line,) = self.listing.lines(
                    [step._replace(statement=replace(step.statement, operation=phased.loop))]
                )
                body = _Shown(phased.body, self.listing.inside(max(step.outputs), phased.loop), {})
                _name_added_slots(body.phases, body.listing)
                yield replace(line, body=tuple(body.lines(steps_of(body.phases.phases))))
            else:
                (line,) = self.listing.lines([self.phases.as_written.get(step, step)])
                reads = (self.at_hand.get(slot, slot) for slot in line.reads)
                yield replace(line, reads={slot: self.listing.name(slot) for slot in reads})

    def steps(self, action: RankStep, layouts: dict[int, int]) -> Iterator[PlannedStep]:
        if isinstance(action, LocalSteps):
            schedule = action.plan.schedule
            for task, kernel in zip(schedule.tasks, kernels_of(schedule, self.listing, layouts), strict=True):
                yield replace(kernel, _lines=tuple(self.lines(task.steps)))
        elif steps := [step for step in action.steps if step.outputs[0] not in self.at_hand]:
            lines = tuple(self.lines(steps))
            ops = tuple(op for line in lines for op in line.ops)
            stores = tuple(name for line in lines for name in line.writes.values())
            reason = _WHY_APART.get(type(steps[0].statement.operation))
            if reason := _ON_SCALARS if all(map(is_on_scalars, steps)) else reason:
                yield PlannedKernel(ops, reason, lines, stores, True, None, self.listing)
            else:
                yield PlannedStep(ops, "", lines, stores)
