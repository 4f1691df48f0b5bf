"""Planning for several ranks: where the exchanges go, and which steps each rank runs between them.

    phases = phase*
    phase  = batch*, local step*            the local steps are planned and fused as on one machine
    batch  = (Share | Total | step on scalars)*      all of it in one allgather
           | Gathering | Delivery | Transpose | MatMat | PhasedLoop

Each rank has a block of every object's rows. Scalars are on every rank, and never come out of a kernel except
as a partial sum, so they are the same to the last bit whichever back end or tier a rank happens to use.

The phases do not depend on which results are still visible, since each rank's garbage collector has its own
say in that. They provide for all that are `wanted`, and each rank then leaves out the stores that it can.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from math import prod
from typing import NamedTuple

from lazygb.fusion.passes import rewrites
from lazygb.fusion.record.program import Program, writing_alone
from lazygb.kernels.ir.algebra import Reducer
from lazygb.kernels.ir.frozen import frozen_by_address
from lazygb.kernels.ir.operations import (
    ColumnTotals,
    Elementwise,
    Indexing,
    Locality,
    Loop,
    MatMat,
    MatVec,
    Operation,
    Reduce,
    Routine,
    Statement,
    Step,
    Transpose,
    slot_types,
)
from lazygb.kernels.ir.reads import Entry, has
from lazygb.kernels.ir.scalar import variables_of
from lazygb.kernels.ir.types import BOOL, INT64, Type
from lazygb.kernels.numpy.coordinates import MAX_ELEMENTS
from lazygb.kernels.numpy.rearranging import in_rows
from lazygb.kernels.numpy.statements import needs_an_entry

_MOST_SHARED = 4  # vectors at once, since each takes the memory of a whole


@frozen_by_address
class Share(Operation):
    """Give every rank the whole of a vector."""

    with_values: bool
    is_kept: bool  # with the vector, for a later iteration or wait


@frozen_by_address
class Gathering(Operation):
    """Give every rank the whole of a matrix, if it is small. `detail` names the operation that needs it."""


@frozen_by_address
class Total(Operation):
    """Combine a scalar from each rank, in the ranks' order. Without `add`, at most one is not empty."""

    add: Reducer | None
    allow_empty: bool = True


@frozen_by_address
class Delivery(Operation):
    """Send entries to the ranks that own their rows. `add` combines those that meet."""

    add: Reducer | None


@dataclass
class RankPhase:
    batches: list[list[Step]] = field(default_factory=list)
    local: list[Step] = field(default_factory=list)


class Phases(NamedTuple):
    phases: tuple[RankPhase, ...]
    types: Mapping[int, Type]  # of every slot
    origins: Mapping[int, int]  # for a slot that was added, the result for whose sake
    # Inputs that were added. A type stands for an object that is full in the rank's rows, and a size for
    # those rows as a range.
    own_rows: Mapping[int, Type | int]
    as_written: Mapping[Step, Step]  # for steps that were only confined to the rank's rows
    cached: frozenset[int]  # slots whose values may be used again, and so must not be overwritten


@frozen_by_address
class PhasedLoop(Operation):
    loop: Loop
    body: Phases


def is_on_scalars(step: Step) -> bool:
    operation = step.statement.operation
    return isinstance(operation, Elementwise) and not operation.type.rank


def joins_allgather(step: Step) -> bool:
    return isinstance(step.statement.operation, Share | Total) or is_on_scalars(step)


def phases_of(program: Program, successors: Mapping[int, int], slot_count: int) -> Phases:
    """`program.visible` is all that may be wanted. `successors` maps an input to its object's last value.

    Unless the program has only scalars, its last batch is an allgather, in which ranks can report errors.
    """
    planner = _Planner(program, slot_count, constants=frozenset())
    return planner.finish({**planner.likely_successors, **successors}, closes=True)


class _Whole(NamedTuple):
    slot: int
    reader: Statement  # the first that needed it
    with_values: bool


class _Planner:
    def __init__(self, program: Program, slot_count: int, constants: frozenset[int]) -> None:
        for apply in (rewrites.fold_loop_results, rewrites.fold_transposes, rewrites.drop_dead_values):
            program = apply(program)
        self._types, self._next_slot, self._constants = slot_types(program.steps), slot_count, constants
        self._wanted, self._phases = program.visible, [RankPhase()]
        self._deferred: list[Step] = []  # sums and what follows from them, left for the next exchange
        self._unready: set[int] = set()  # the results of those, and of this phase's local steps
        self._origins: dict[int, int] = {}
        self._own_rows: dict[Type | int, int] = {}
        self._as_written: dict[Step, Step] = {}
        self._wholes: dict[int, _Whole] = {}  # by vector
        self._transposes: dict[int, int] = {}
        self._cached: set[int] = set()
        self.likely_successors: dict[int, int] = {}
        for step in program.steps:
            self._origin = max(step.outputs)
            self._add(step)

    def finish(self, successors: Mapping[int, int], closes: bool) -> Phases:
        """A vector that follows one that was shared is likely to be shared in its turn. Sending it now, with
        the sums, saves an exchange.
        """
        for slot, (_, reader, with_values) in self._wholes.items():
            following = successors.get(slot)
            if following in self._wanted and self._types.get(following) is self._types[slot]:
                self._origin = following
                kept = _sharing(reader, self._types[slot], with_values, True)
                self._deferred.append(Step(kept, (following,), (self._new_slot(kept.type),)))
        if self._deferred or (closes and self._phases[-1].local):
            self._start_phase()
        batches = self._phases[-1].batches
        if closes and not (batches and joins_allgather(batches[-1][0])):
            batches.append([])
        own_rows = {slot: what for what, slot in self._own_rows.items()}
        cached = frozenset(self._cached | own_rows.keys())
        return Phases(tuple(self._phases), self._types, self._origins, own_rows, self._as_written, cached)

    def _new_slot(self, type: Type) -> int:
        slot, self._next_slot = self._next_slot, self._next_slot + 1
        self._types[slot], self._origins[slot] = type, self._origin
        return slot

    def _start_phase(self) -> None:
        self._phases.append(RankPhase([self._deferred] if self._deferred else []))
        self._deferred, self._unready = [], set()

    def _run_locally(self, step: Step) -> None:
        if any(slot in step.inputs for each in self._deferred for slot in each.outputs):
            self._start_phase()
        self._phases[-1].local.append(step)
        self._unready.update(step.outputs)

    def _run_together(self, step: Step) -> None:
        """It goes before this phase's local steps if it can, so as not to split their kernel."""
        operation, batches = step.statement.operation, self._phases[-1].batches
        shared = sum(isinstance(each.statement.operation, Share) for batch in batches for each in batch)
        if not self._unready.isdisjoint(step.inputs) or (
            isinstance(operation, Share) and shared >= _MOST_SHARED
        ):
            if isinstance(operation, Total) or is_on_scalars(step):
                self._deferred.append(step)
                self._unready.update(step.outputs)
                return
            self._start_phase()
        batches = self._phases[-1].batches
        if batches and joins_allgather(batches[-1][0]) and joins_allgather(step):
            batches[-1].append(step)
        else:
            batches.append([step])

    def _add(self, step: Step) -> None:
        statement, inputs, outputs = step
        operation = statement.operation
        if isinstance(operation, Loop):
            self._run_together(Step(_phased(statement), inputs, outputs))
        elif is_on_scalars(step):
            self._run_together(step)
        elif isinstance(operation, Elementwise):
            self._add_elementwise(step, operation)
        elif not operation.type.rank:
            self._then_write(step, self._run_together, _total(statement), self._partial(step))
        elif isinstance(operation, Reduce):
            self._run_locally(step)
        elif isinstance(operation, ColumnTotals) and operation.transposed:  # folding a transpose flips it
            self._then_write(step, self._run_together, _delivery(statement), self._partial(step))
        elif isinstance(operation, MatVec):
            self._add_matvec(step, operation)
        elif isinstance(operation, MatMat):
            self._then_write(
                step, self._run_together, _bare(statement, True), *inputs[: 2 + bool(statement.mask)]
            )
        elif isinstance(operation, Transpose):
            self._then_write(step, self._run_together, _bare(statement), inputs[0])
        else:
            assert isinstance(operation, Routine)
            self._add_routine(step, operation)

    def _add_elementwise(self, step: Step, operation: Elementwise) -> None:
        statement, inputs, outputs = step
        if needs_an_entry(operation) or (statement.mask and not statement.mask.complemented):
            self._run_locally(step)
        elif prod(operation.type.shape) > MAX_ELEMENTS:  # so it can only succeed in making no entries
            self._keep_own_rows(step, self._partial(step))
        else:
            count, own = len(operation.operands), self._own(Type(BOOL, operation.type.shape))
            confined = Step(_confined(statement), (*inputs[:count], own, *inputs[count:]), outputs)
            self._as_written[confined] = step
            self._run_locally(confined)

    def _add_matvec(self, step: Step, operation: MatVec) -> None:
        statement, (matrix, vector, *rest), outputs = step
        if operation.transposed:
            if matrix not in self._transposes:
                transpose = _transposing(statement)
                self._transposes[matrix] = self._new_slot(transpose.type)
                self._cached.add(self._transposes[matrix])
                self._run_together(Step(transpose, (matrix,), (self._transposes[matrix],)))
            matrix = self._transposes[matrix]
            statement = rewrites.flipped(statement, 0, self._types[matrix])
        whole = self._whole(vector, statement, any(each.data == "y" for each in variables_of(operation.term)))
        self._run_locally(Step(statement, (matrix, whole, *rest), outputs))
        if statement.mask:  # as in a search that binds each frontier to a new object
            self.likely_successors[vector] = outputs[0]

    def _add_routine(self, step: Step, operation: Routine) -> None:
        statement, (first, *others), _ = step
        if isinstance(operation, Indexing) and operation.skips_gaps and not operation.scatters:
            self._run_locally(step._replace(inputs=(self._whole(first, statement), *others)))
            return
        is_aligned = operation.locality is Locality.ROWWISE or getattr(operation, "add", None) is not None
        for k, type in enumerate(operation.operands[1:]):
            if type.rank and not is_aligned:
                others[k] = self._whole(others[k], statement)
        result = self._partial(step._replace(inputs=(first, *others)))
        if operation.locality is Locality.MOVES and operation.operands[0].rank:
            self._then_write(step, self._run_together, _delivery(statement), result)
        else:
            self._keep_own_rows(step, result)

    def _own(self, what: Type | int) -> int:
        if what not in self._own_rows:
            self._own_rows[what] = self._new_slot(what if isinstance(what, Type) else Type(INT64))
        return self._own_rows[what]

    def _keep_own_rows(self, step: Step, result: int) -> None:
        rows = self._own(step.statement.type.shape[0])
        self._then_write(step, self._run_locally, _keeping(step.statement), result, rows)

    def _whole(self, slot: int, reader: Statement, with_values: bool = True) -> int:
        """The slot of a copy that every rank has."""
        type = self._types[slot]
        if type.rank == 2:
            return self._copied_to_all(slot, _gathering(reader, type))
        known = self._wholes.get(slot)
        if known is None or with_values > known.with_values:
            copy = self._copied_to_all(slot, _sharing(reader, type, with_values, slot in self._constants))
            known = self._wholes[slot] = _Whole(copy, reader, with_values)
        return known.slot

    def _copied_to_all(self, slot: int, statement: Statement) -> int:
        copy = self._new_slot(statement.type)
        self._cached.add(copy)
        self._run_together(Step(statement, (slot,), (copy,)))
        return copy

    def _partial(self, step: Step) -> int:
        """Run a step's operation on this rank's entries, without its mask and accumulator."""
        bare = _bare(step.statement)
        slot = self._new_slot(bare.type)
        self._run_locally(Step(bare, step.inputs[: len(bare.operation.operands)], (slot,)))
        return slot

    def _then_write(self, step: Step, run: Callable[[Step], None], last: Statement, *inputs: int) -> None:
        """`last` gives the result of a step's operation. Its mask, accumulator and cast then follow."""
        statement, (output,) = step.statement, step.outputs
        if statement.type is last.type and not statement.reads_old and statement.mask is last.mask:
            run(Step(last, inputs, (output,)))
        else:
            result = self._new_slot(last.type)
            run(Step(last, inputs, (result,)))
            self._add(
                Step(
                    writing_alone(statement),
                    (result, *step.inputs[len(statement.operation.operands) :]),
                    (output,),
                )
            )


# Statements are compared by address, so those that are derived from one are cached.
_derived = lru_cache(maxsize=1024)


def _running(operation: Operation, like: Statement) -> Statement:
    return Statement(operation, operation.type, like.options)


@_derived
def _bare(statement: Statement, keeps_mask: bool = False) -> Statement:
    operation, mask = statement.operation, statement.mask if keeps_mask else None
    if isinstance(operation, Reduce):
        operation = replace(operation, allow_empty=True)
    return Statement(operation, operation.type, statement.options, mask, replace=mask is not None)


@_derived
def _confined(statement: Statement) -> Statement:
    """It gives entries only where a further operand has one."""
    operation = statement.operation
    assert isinstance(operation, Elementwise)
    present, value = operation.result
    operands = (*operation.operands, Type(BOOL, operation.type.shape))
    result = Entry(present & has(len(operation.operands)), value)
    return replace(statement, operation=replace(operation, operands=operands, result=result))


@_derived
def _keeping(statement: Statement) -> Statement:
    type = statement.operation.type
    return _running(Routine("keep", "", (type, Type(INT64)), type, in_rows, True), statement)


@_derived
def _total(statement: Statement) -> Statement:
    operation = statement.operation
    add, allow_empty = (
        (operation.add, operation.allow_empty) if isinstance(operation, Reduce) else (None, True)
    )
    return _running(
        Total("allreduce", operation.detail, (operation.type,), operation.type, add, allow_empty), statement
    )


@_derived
def _delivery(statement: Statement) -> Statement:
    type, add = statement.operation.type, getattr(statement.operation, "add", None)
    return _running(Delivery("alltoall", add.name if add else "", (type,), type, add), statement)


@_derived
def _transposing(product: Statement) -> Statement:
    matrix = product.operation.operands[0]
    return _running(Transpose("transpose", "", (matrix,), Type(matrix.dtype, matrix.shape[::-1])), product)


@_derived
def _gathering(reader: Statement, type: Type) -> Statement:
    return _running(Gathering("allgather", reader.operation.name, (type,), type), reader)


@_derived
def _sharing(reader: Statement, type: Type, with_values: bool, is_kept: bool) -> Statement:
    detail = "" if with_values else "positions"
    return _running(Share("allgather", detail, (type,), type, with_values, is_kept), reader)


@_derived
def _phased(statement: Statement) -> Statement:
    loop = statement.operation
    assert isinstance(loop, Loop)
    successors = dict(loop.carried)
    constants = frozenset(range(len(loop.operands))).difference(successors)
    body = Program(loop.body, frozenset(successors.values()))
    planner = _Planner(body, len(loop.operands) + len(loop.body), constants)
    phased = PhasedLoop("loop", "", loop.operands, loop.type, loop, planner.finish(successors, closes=False))
    return _running(phased, statement)


def slots_read_by(steps: Iterable[Step]) -> set[int]:
    return {slot for step in steps for slot in step.inputs}


def steps_of(phases: Sequence[RankPhase]) -> list[Step]:
    """In running order."""
    return [step for phase in phases for batch in (*phase.batches, phase.local) for step in batch]
