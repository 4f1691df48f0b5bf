"""Running a program's phases on one rank. Every vector and matrix in `values` is a `Spread`."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Mapping, Sequence, Set
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from lazygb.fusion.distributed import matmat, moving, vectors
from lazygb.fusion.distributed.blocks import Blocks
from lazygb.fusion.distributed.ranks import Message, Ranks
from lazygb.fusion.distributed.spread import Spread
from lazygb.fusion.passes import direction
from lazygb.fusion.passes.exchanges import (
    Delivery,
    Gathering,
    PhasedLoop,
    Phases,
    Share,
    Total,
    joins_allgather,
    slots_read_by,
    steps_of,
)
from lazygb.fusion.record.program import Program
from lazygb.fusion.runtime.runners import CachedPlan
from lazygb.kernels.formats.storage import ABSENT, Entries
from lazygb.kernels.ir.operations import UNWANTED, Elementwise, MatMat, Statement, Step
from lazygb.kernels.ir.types import Array, Type
from lazygb.kernels.numpy.coordinates import everywhere, fold_runs
from lazygb.kernels.numpy.statements import Interpreter
from lazygb.kernels.records import Observer

_recent_plans: deque[CachedPlan] = deque(maxlen=16)


class Setting(NamedTuple):
    """What is fixed for the length of one wait."""

    ranks: Ranks
    blocks: Mapping[int, Blocks]  # by number of rows
    gather_limit: int
    check_gatherable: Callable[[str, int], None]
    observers: Sequence[Observer]


@lru_cache(maxsize=8)
def _full_vector(type: Type, blocks: Blocks) -> Spread:
    return Spread(
        blocks, Entries(type.shape, (np.arange(blocks.own.start, blocks.own.stop),), np.array(True))
    )


def _own_rows(what: Type | int, setting: Setting) -> Spread | range:
    if isinstance(what, int):
        return setting.blocks[what].own
    blocks = setting.blocks[what.shape[0]]
    if what.rank == 1:
        return _full_vector(what, blocks)
    rows, columns = everywhere((len(blocks.own), what.shape[1]))
    return Spread(blocks, Entries(what.shape, (rows + blocks.own.start, columns), np.array(True)))


class PhaseRunner:
    """Runs phases, and leaves the `visible` slots. The last batch counts the entries of those `counted`."""

    def __init__(self, phases: Phases, visible: Set[int], counted: Sequence[int] | None = None) -> None:
        self.slot_count, self._own_rows = max(phases.types, default=0) + 1, phases.own_rows
        self.actions: list[RankStep] = []
        needed = set(visible)
        for phase in reversed(phases.phases):
            if phase.local:
                self._put_first(LocalSteps(phase.local, needed, phases.cached), needed)
            for batch in reversed(phase.batches):
                if not batch or joins_allgather(batch[0]):
                    self._put_first(_Allgather(batch, None if self.actions else counted), needed)
                elif isinstance(batch[0].statement.operation, PhasedLoop):
                    self._put_first(_Iterations(batch, needed), needed)
                else:
                    self._put_first(_Movement(batch, is_cached=batch[0].outputs[0] in phases.cached), needed)

    def _put_first(self, action: RankStep, needed: set[int]) -> None:
        written = (slot for step in action.steps for slot in step.outputs if slot != UNWANTED)
        action.freed = [slot for slot in {*action.inputs, *written} if slot not in needed]
        needed.update(action.inputs)
        self.actions.insert(0, action)

    def run(self, values: list[Any], setting: Setting) -> None:
        for slot, what in self._own_rows.items():
            values[slot] = _own_rows(what, setting)
        for action in self.actions:
            try:
                action.run(values, setting)
            except Exception as error:
                step = error.__dict__.pop("_step", None)
                blamed = [step] if step in action.steps else action.steps
                error.__dict__["_steps"] = blamed  # to name their lines
                raise
            for slot in action.freed:
                values[slot] = None


class RankStep:
    def __init__(self, steps: Sequence[Step]) -> None:
        self.steps, self.inputs = steps, slots_read_by(steps)
        self.freed: list[int] = []  # the slots that nothing needs afterwards

    def run(self, values: list[Any], setting: Setting) -> None:
        raise NotImplementedError


def _local_program(steps: Sequence[Step], needed_after: Set[int], cached: Set[int]) -> Program:
    used = {slot for step in steps for slot in (*step.inputs, *step.outputs)}
    return Program(tuple(steps), frozenset(slot for slot in used if slot in needed_after or slot in cached))


class LocalSteps(RankStep):
    def __init__(self, steps: Sequence[Step], needed_after: Set[int], cached: Set[int]) -> None:
        super().__init__(steps)
        # Deferring a compile would start the wait again, and on this rank only.
        self.plan = CachedPlan(_local_program(steps, needed_after, cached), _recent_plans, may_defer=False)
        _recent_plans.append(self.plan)
        written = {step.outputs[0] for step in steps}
        self.inputs = slots_read_by(self.plan.schedule.program.steps) - written
        self._outputs = written & needed_after

    def run(self, values: list[Any], setting: Setting) -> None:
        local: list[Any] = [None] * len(values)
        for slot in self.inputs:
            value = values[slot]
            local[slot] = value.share if type(value) is Spread else value
        for runner in self.plan.runners:
            runner.run(local, setting.observers)
        for slot in self.inputs:
            if local[slot] is not None and type(values[slot]) is Spread:
                values[slot].local = local[slot]  # in the form that it has been converted to
        for slot in self._outputs:
            value = local[slot]
            is_scalar = not hasattr(value, "layout")
            values[slot] = value if is_scalar else Spread(setting.blocks[value.type.shape[0]], value)


class _Allgather(RankStep):
    def __init__(self, steps: Sequence[Step], counted: Sequence[int] | None) -> None:
        super().__init__(steps)
        self._counted = counted

    def run(self, values: list[Any], setting: Setting) -> None:
        parts: list[Array] = []
        sent: list[Step] = []
        for step in self.steps:
            operation, value = step.statement.operation, values[step.inputs[0]]
            if type(operation) is Total:
                parts += vectors.packed_scalar(value, operation.type.dtype)
                sent.append(step)
            elif type(operation) is Share:
                values[step.outputs[0]] = value.whole_copy(operation.with_values, operation.is_kept)
                if values[step.outputs[0]] is None:
                    parts += vectors.packed(value.share, value.blocks.own, operation.with_values)
                    sent.append(step)
        if self._counted is not None:  # a result that some rank no longer has will never be asked about
            counts = [0 if values[slot] is None else values[slot].share.nvals for slot in self._counted]
            parts.append(np.array(counts, np.int64))
        if parts:
            ops = tuple([step.statement.operation.name for step in sent])
            self._receive(setting.ranks.allgather(ops or ("status",), parts), sent, values)
        for statement, inputs, (output,) in self.steps:
            if isinstance(statement.operation, Elementwise):
                values[output] = _on_scalars(statement, *[values[slot] for slot in inputs])

    def _receive(self, messages: list[Message], sent: list[Step], values: list[Any]) -> None:
        for statement, (slot,), (output,) in sent:
            operation, value = statement.operation, values[slot]
            if isinstance(operation, Share):
                values[output] = Spread(value.blocks, vectors.unpacked(messages, value.blocks, value.share))
                if operation.is_kept:
                    value.whole, value.whole_has_values = values[output], operation.with_values
            elif isinstance(operation, Total):
                values[output] = _sum_of(vectors.unpacked_scalars(messages, operation.type.dtype), operation)
        if self._counted:
            counted = zip(
                *[each.take(np.int64, len(self._counted)).tolist() for each in messages], strict=True
            )
            for slot, counts in zip(self._counted, counted, strict=True):
                if values[slot] is not None:
                    values[slot].count = sum(counts)


def _on_scalars(statement: Statement, *inputs: Any) -> Any:
    """A loop's counters and conditions repeat their values. Floats are no keys, since 0.0 == -0.0."""
    is_exact = {*map(type, inputs)} <= {bool, int}
    return (_computed if is_exact else _computed.__wrapped__)(statement, *inputs)


@lru_cache(maxsize=1024)
def _computed(statement: Statement, *inputs: Any) -> Any:
    return Interpreter(direction.pulls).run(statement, inputs)


def _sum_of(terms: Array, total: Total) -> Any:
    if total.add is None or len(terms) == 1:
        return terms.item() if len(terms) else ABSENT
    if not len(terms):
        return ABSENT if total.allow_empty else total.add.identity
    return fold_runs(terms, np.zeros(1, np.int64), total.add).item()


class _Movement(RankStep):
    """One step that moves a matrix's entries, or a vector's to their owners."""

    def __init__(self, steps: Sequence[Step], is_cached: bool) -> None:
        super().__init__(steps)
        self._is_cached = is_cached

    def run(self, values: list[Any], setting: Setting) -> None:
        ((statement, inputs, (output,)),) = self.steps
        operation, source = statement.operation, values[inputs[0]]
        blocks = setting.blocks[operation.type.shape[0]]
        if isinstance(operation, Delivery):
            values[output] = Spread(blocks, moving.delivered(blocks, source.share, operation.add))
        elif isinstance(operation, Gathering):
            setting.check_gatherable(operation.detail, sum(source.counts()))
            values[output] = Spread(blocks, moving.gathered(setting.ranks, source.share))
        elif isinstance(operation, MatMat):
            operands = [values[slot] for slot in inputs]
            product = matmat.multiplied(statement, operands, setting.gather_limit, setting.observers)
            values[output] = Spread(blocks, product)
        else:
            transpose = source.transposed(blocks)
            values[output] = transpose if self._is_cached else transpose.copy()


class _Iterations(RankStep):
    """A recorded loop. Its condition is a scalar, and so the same on all ranks."""

    def __init__(self, steps: Sequence[Step], needed_after: Set[int]) -> None:
        super().__init__(steps)
        ((statement, inputs, outputs),) = steps
        assert isinstance(statement.operation, PhasedLoop)
        loop, body = statement.operation.loop, statement.operation.body
        self._carried, self._size = loop.carried, len(loop.operands) + len(loop.body)
        read = slots_read_by(steps_of(body.phases)) | {loop.carried[0][0]}
        constants = set(range(len(inputs))).difference(initial for initial, _ in loop.carried)
        finals = {
            final
            for (initial, final), result in zip(loop.carried, outputs, strict=True)
            if initial in read or result in needed_after
        }
        self.body = PhaseRunner(body, constants | finals)
        # The body may update these in place.
        self._to_copy = [
            initial
            for initial, _ in loop.carried
            if inputs[initial] in needed_after or inputs.count(inputs[initial]) > 1
        ]

    def run(self, values: list[Any], setting: Setting) -> None:
        ((_, inputs, outputs),) = self.steps
        state = [values[slot] for slot in inputs] + [None] * (
            max(self.body.slot_count, self._size) - len(inputs)
        )
        for slot in self._to_copy:
            state[slot] = state[slot].copy() if type(state[slot]) is Spread else state[slot]
        cap, condition, count = state[0], self._carried[0][0], 0
        while count < cap and state[condition] is not ABSENT and state[condition]:
            self.body.run(state, setting)
            for initial, final in self._carried:
                state[initial], state[final] = state[final], None
            count += 1
        for (initial, _), slot in zip(self._carried, outputs, strict=True):
            if slot != UNWANTED:
                values[slot] = state[initial]
        for value in (*state, *[values[slot] for slot in inputs]):
            if type(value) is Spread:
                value.whole = None
