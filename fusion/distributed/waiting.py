"""`wait()` on several ranks.

It always runs the thread's whole tape. Leaving part of it, and later dropping what has died since, would make
the exchanges depend on each rank's garbage collector.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, Protocol

from lazygb.fusion.distributed.blocks import Blocks
from lazygb.fusion.distributed.failures import DistributedError
from lazygb.fusion.distributed.ranks import Ranks, digest_of
from lazygb.fusion.distributed.running import PhaseRunner, Setting
from lazygb.fusion.distributed.spread import Spread
from lazygb.fusion.passes.exchanges import PhasedLoop, Phases, phases_of, steps_of
from lazygb.fusion.record.dag import Node, leaf, needed_by, release_inputs
from lazygb.fusion.record.program import Program
from lazygb.fusion.record.recorder import Recorder
from lazygb.fusion.record.snapshot import Encoded, decode, encode
from lazygb.fusion.runtime.executor import MAX_PLANS, name_the_line
from lazygb.kernels.formats.storage import Edited, Stored
from lazygb.kernels.ir.frozen import frozen_by_address
from lazygb.kernels.ir.operations import Loop, Operation, Statement, Step, formulas_of, steps_within
from lazygb.kernels.ir.scalar import in_order
from lazygb.kernels.ir.types import INT64, Type
from lazygb.kernels.numpy.edits import merge_edits

# For each slot, the first slot that belongs to the same object, or None if it belongs to none.
Owners = tuple[int | None, ...]


class Dealer(Protocol):
    """The part of `MpiJob` that a wait uses."""

    ranks: Ranks
    gather_limit: int

    def blocks_for(self, size: int) -> Blocks: ...
    def share_of(self, whole: Stored) -> Spread: ...
    def check_gatherable(self, operation: str, count: int) -> None: ...


@frozen_by_address
class Failure(Operation):
    """Stands for a result of a wait that failed. No rank could tell how far the others had got with it."""

    error: BaseException


def owners_of(nodes: Sequence[Node]) -> Owners:
    firsts: dict[Any, int] = {}
    return tuple(
        [None if node.name is None else firsts.setdefault(node.name, k) for k, node in enumerate(nodes)]
    )


class PhasedPlan:
    def __init__(self, program: Program, owners: Owners) -> None:
        self.steps = {step.outputs[0]: step for step in program.steps}
        self.inputs = [slot for slot in range(len(owners)) if slot not in self.steps]
        # A value that has no object is visible only if it is being read now, as it then is on every rank.
        results = [
            slot for slot, step in self.steps.items() if not isinstance(step.statement.operation, Loop)
        ]
        self.results = [slot for slot in results if owners[slot] is not None or slot in program.visible]
        last = {owners[slot]: slot for slot in self.results if owners[slot] is not None}
        successors = {slot: last[owners[slot]] for slot in self.inputs if owners[slot] in last}
        self.phases = phases_of(program._replace(visible=frozenset(self.results)), successors, len(owners))
        self.sizes = sorted(_sizes_in(self.phases))
        counted = [slot for slot in self.results if self.phases.types[slot].rank]
        self.runner = PhaseRunner(self.phases, program.visible, counted if self.sizes else None)
        self.digest = digest_of(*map(_described, steps_within(program.steps)), self.results, successors)


def _sizes_in(phases: Phases) -> set[int]:
    loops = (step.statement.operation for step in steps_of(phases.phases))
    inner = (_sizes_in(each.body) for each in loops if isinstance(each, PhasedLoop))
    return {type.shape[0] for type in phases.types.values() if type.rank}.union(*inner)


def _described(step: Step) -> tuple[Any, ...]:
    """All of it but its options, which ranks are free to choose."""
    statement, operation = step.statement, step.statement.operation
    # A set, since the order within an expression may depend on what else a rank has built.
    formulas = sorted({repr((each.op, each.data, each.dtype)) for each in in_order(*formulas_of(statement))})
    what = (
        operation.name,
        operation.detail,
        operation.operands,
        operation.type,
        getattr(operation, "transposed", None),
    )
    return what, formulas, statement.mask, statement.replace, statement.type, step[1:]


_plans: dict[tuple[Encoded, Owners], PhasedPlan] = {}


def evaluate(job: Dealer, recorder: Recorder, roots: list[Node]) -> None:
    """The caller holds `dag.lock`."""
    if roots and not any(root.inputs for root in roots):
        return
    batch, recorder.tape = needed_by(recorder.tape + roots), []
    batch, error = _without_failed(batch)
    if batch:
        if recorder.before_wait is not None:
            recorder.before_wait(batch)
        encoded, nodes = encode(batch)
        key = encoded, owners_of(nodes)
        if (plan := _plans.get(key)) is None:
            if len(_plans) >= MAX_PLANS:
                del _plans[next(iter(_plans))]
            plan = _plans[key] = PhasedPlan(decode(encoded), key[1])
        try:
            _run(job, plan, nodes, recorder)
        except BaseException as failure:
            for node in nodes:
                if type(node.value) is Spread:
                    node.value.whole = None
            _fail(
                batch,
                failure if isinstance(failure, Exception) else DistributedError("a wait was interrupted"),
            )
            raise
    if error is not None and (not roots or any(root.inputs for root in roots)):
        raise error


def _without_failed(batch: list[Node]) -> tuple[list[Node], BaseException | None]:
    """The nodes that do not depend on a failed wait. The others are given its error."""
    errors: dict[Node, BaseException] = {}
    for node in batch:
        if type(operation := node.statement.operation) is Failure:
            errors[node] = operation.error
        elif errors and (failed := [source for source in node.inputs if source in errors]):
            _fail([node], errors.setdefault(node, errors[failed[0]]))
    return [node for node in batch if node not in errors], next(iter(errors.values()), None)


def _fail(nodes: Iterable[Node], error: BaseException) -> None:
    for node in nodes:
        type, options = node.statement.type, node.statement.options
        release_inputs([node])
        node.statement = Statement(Failure("failure", "", (Type(INT64),), type, error), type, options)
        node.value, node.inputs = None, (leaf(0, refs=1),)


def _blocks_for(job: Dealer, plan: PhasedPlan, inputs: list[Node]) -> dict[int, Blocks]:
    """For each number of rows, those of the largest matrix, so that the other operands do the moving."""
    best: dict[int, tuple[tuple[int, int], Blocks]] = {}
    for node in inputs:
        if type(node.value) is Edited:
            node.value = merge_edits(node.value)
        if type(node.value) is not Spread and node.value.type.rank == 2 and node.value.nvals:
            node.value = job.share_of(node.value)
        if type(value := node.value) is Spread:
            if value.blocks.ranks is not job.ranks:
                raise ValueError("an operand is spread over the ranks of an earlier `gb.distributed.init`")
            size, claim = value.type.shape[0], (value.type.rank, max(value.count or 0, value.blocks.weight))
            if size not in best or claim > best[size][0]:
                best[size] = claim, value.blocks
    chosen = {size: blocks for size, (_, blocks) in best.items()}
    sizes = (*plan.sizes, *[node.value.type.shape[0] for node in inputs])
    return {size: chosen.get(size) or job.blocks_for(size) for size in sizes}


def _run(job: Dealer, plan: PhasedPlan, nodes: list[Node], recorder: Recorder) -> None:
    objects = [nodes[slot] for slot in plan.inputs if isinstance(nodes[slot].value, Stored)]
    blocks, fresh = _blocks_for(job, plan, objects), []
    for node in objects:
        if type(whole := node.value) is not Spread:
            whole = whole.plain()
            node.value = Spread.of(blocks[whole.type.shape[0]], whole)
            if whole.type.rank == 1:
                node.value.whole, node.value.whole_has_values = Spread(node.value.blocks, whole), True
                fresh.append(node.value)
    values = [node.value for node in nodes] + [None] * (plan.runner.slot_count - len(nodes))
    given = [value.digest if type(value := values[slot]) is Spread else value for slot in plan.inputs]
    digest = digest_of(plan.digest, *given, *[each.digest for each in blocks.values()])
    setting = Setting(job.ranks, blocks, job.gather_limit, job.check_gatherable, recorder.profiles)
    if plan.sizes:
        with job.ranks.guarding("a wait", digest):
            for node in objects:
                node.value.move_to(blocks[node.value.type.shape[0]])
            _run_naming_lines(plan, values, nodes, setting)
    else:
        _run_naming_lines(plan, values, nodes, setting)
    for value in fresh:
        value.whole = None
    for slot in plan.results:
        nodes[slot].value = value = values[slot]
        if type(value) is Spread:
            value.digest = digest << 16 | slot
    release_inputs(nodes)


def _run_naming_lines(plan: PhasedPlan, values: list[Any], nodes: list[Node], setting: Setting) -> None:
    try:
        plan.runner.run(values, setting)
    except Exception as error:
        slots = (max(step.outputs) for step in error.__dict__.pop("_steps", ()))
        steps = [plan.steps[plan.phases.origins.get(slot, slot)] for slot in slots]
        if steps and not setting.ranks.has_shared(error):
            name_the_line(error, steps, nodes)
        raise
