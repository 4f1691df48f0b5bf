"""Which steps share a kernel. The rule looks at index spaces and data flow, and at nothing else."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Enum

from lazygb.fusion.passes.narrow import sums_rows
from lazygb.fusion.record.program import Program
from lazygb.kernels.ir.operations import (
    Elementwise,
    Indexing,
    Loop,
    MatMat,
    MatVec,
    Multiplication,
    Reduce,
    Step,
    input_types,
    slot_types,
    steps_within,
)
from lazygb.kernels.ir.options import Options
from lazygb.kernels.ir.types import Shape, is_narrow

# A kernel larger than this takes longer to compile than fusing it saves.
MAX_STEPS = 256
MAX_OPERANDS = 32
MAX_UNRELATED = 4  # chains of steps in one kernel on matrices
SHORT_INDEXING = 2**12
_LOOK_BACK = 16  # a step may join one of so many latest kernels; the limit keeps planning linear


class Family(Enum):
    """Steps can share a kernel only within a family."""

    VECTOR = "vector"  # steps on scalars and vectors, with at most one matvec or one loop of such steps
    MATRIX = "matrix"  # steps on matrices, with at most one matmat
    STEPWISE = "stepwise"  # a loop that cannot be compiled whole, and runs an iteration at a time
    ROUTINE = "routine"  # an operation that has no generated kernel


def _is_short(indexing: Indexing) -> bool:
    """Whether it moves few entries of a long vector. Fused, each new length would need new planning."""
    return indexing.length < SHORT_INDEXING <= max(indexing.type.shape + indexing.operands[0].shape)


def family_of(step: Step, is_in_loop: bool = False) -> Family:
    operation = step.statement.operation
    if isinstance(operation, Indexing):
        is_apart = step.statement.options.backend == "auto" and _is_short(operation) and not is_in_loop
        return Family.ROUTINE if is_apart else Family.VECTOR
    if isinstance(operation, Loop):
        return Family.STEPWISE if obstacle_in(step) else Family.VECTOR
    if isinstance(operation, MatVec):
        return Family.VECTOR
    if isinstance(operation, Elementwise | Reduce | MatMat):
        is_matrix = any(each.rank == 2 for each in (operation.type, *operation.operands))
        return Family.MATRIX if is_matrix else Family.VECTOR
    return Family.ROUTINE


def may_fuse(options: Options) -> bool:
    return "fusion" not in options.disable and options.backend != "numpy" and not options.blocking


def _agree(first: Options, second: Options) -> bool:
    """Whether they are equal in all that applies to a whole kernel."""
    return (first.backend, first.threads, first.disable) == (second.backend, second.threads, second.disable)


def obstacle_in_options(loop: Step) -> str | None:
    """Why a loop's options keep it from being compiled whole, if they do."""
    for step in steps_within([loop]):
        options = step.statement.options
        if not may_fuse(options):
            return "the numpy back end compiles nothing" if options.backend == "numpy" else "fusion is off"
        if not _agree(options, loop.statement.options):
            return "its statements have different options"
    return None


def obstacle_in(loop: Step) -> str | None:
    """Why a loop cannot be compiled whole, unless by holding its matrices flat."""
    if obstacle := obstacle_in_options(loop):
        return obstacle
    for step in steps_within([loop]):
        operation = step.statement.operation
        if (
            not isinstance(operation, Loop)
            and (family := family_of(step, is_in_loop=True)) is not Family.VECTOR
        ):
            trouble = "works on whole matrices" if family is Family.MATRIX else "has no generated kernel"
            return f"{operation.name} {trouble}"
    return None


def _spaces(step: Step) -> set[Shape]:
    """The shapes of the vectors or matrices that a step loops over."""
    operation = step.statement.operation
    if isinstance(operation, Loop):
        return {each.shape for each in operation.operands if each.rank == 1}
    if isinstance(operation, Reduce):
        return {operation.operands[0].shape}
    if isinstance(operation, MatVec):
        return {operation.type.shape, operation.operands[1].shape}
    if isinstance(operation, Indexing):
        return {operation.type.shape, operation.operands[0].shape}
    return {operation.type.shape} - {()}


@dataclass
class Group:
    """Steps that will run as one kernel, while more may still join them."""

    family: Family
    steps: list[Step] = field(default_factory=list)
    reason: str = ""  # why its first step did not join the kernel before
    _spaces: set[Shape] = field(default_factory=set)
    _written: dict[int, Step] = field(default_factory=dict)
    _operands: set[int] = field(default_factory=set)
    _has_product: bool = False

    @classmethod
    def of(cls, steps: Sequence[Step]) -> Group:
        """Some of the steps of a kernel on vectors."""
        return cls(Family.VECTOR, list(steps))

    def add(self, step: Step) -> None:
        self.steps.append(step)
        self._spaces |= _spaces(step)
        self._operands |= self._new_operands(step)
        self._written.update(dict.fromkeys(step.outputs, step))
        self._has_product |= isinstance(step.statement.operation, Multiplication | Loop)

    def _new_operands(self, step: Step) -> set[int]:
        typed = zip(step.inputs, input_types(step.statement), strict=True)
        return {slot for slot, type in typed if type.rank and slot not in self._written}

    def objection_to(self, step: Step) -> str | None:
        """Why the step cannot join, if it cannot."""
        operation, first = step.statement.operation, self.steps[0].statement
        for statement, family in ((step.statement, family_of(step)), (first, self.family)):
            options = statement.options
            if not may_fuse(options):
                return "fusion is off" if options.backend != "numpy" else "the numpy back end does not fuse"
            if family in (Family.STEPWISE, Family.ROUTINE):
                return f"{statement.operation.name} runs by itself"
        if family_of(step) is not self.family or (
            self._spaces and _spaces(step) and not self._spaces & _spaces(step)
        ):
            return "the index spaces differ"
        if not _agree(step.statement.options, first.options):
            return "the options differ"
        if self._has_product and isinstance(operation, Multiplication | Loop):
            return "a kernel has one product or loop"
        if len(self.steps) >= MAX_STEPS or len(self._operands | self._new_operands(step)) > MAX_OPERANDS:
            return "the kernel before is full"
        if self.family is Family.MATRIX:  # such a kernel is a single sweep, with no barrier
            if isinstance(operation, MatMat) and not self._written.keys().isdisjoint(step.inputs[:2]):
                return "mxm needs its operands whole"
            if any(self._written[s].statement.type.rank < 2 for s in step.inputs if s in self._written):
                return "it needs a finished reduction"
            if sums_rows(step) != sums_rows(self.steps[0]) and any(map(is_narrow, self._spaces)):
                return "a narrow matrix's rows are summed in another form"
        return None


def group(program: Program) -> list[Group]:
    """Put each step in the latest group that accepts it, but not before a group whose results it reads."""
    groups: list[Group] = []
    home: dict[int, int] = {}
    for step in program.steps:
        earliest = max((home[slot] for slot in step.inputs if slot in home), default=0)
        candidates = range(len(groups) - 1, max(earliest, len(groups) - _LOOK_BACK) - 1, -1)
        place = next((k for k in candidates if groups[k].objection_to(step) is None), len(groups))
        if place == len(groups):
            reason = groups[-1].objection_to(step) if groups else None
            groups.append(Group(family_of(step), reason=reason or ""))
        groups[place].add(step)
        home.update(dict.fromkeys(step.outputs, place))
    return [part for each in groups for part in _unrelated_parts(each)]


def _unrelated_parts(whole: Group) -> list[Group]:
    """Split a group of many chains that share no matrix, since a sweep runs all at the entries of any."""
    if whole.family is not Family.MATRIX:
        return [whole]
    chains: list[tuple[set[int], list[Step]]] = []
    for step in whole.steps:
        slots, steps = {slot for slot, type in slot_types([step]).items() if type.rank}, [step]
        for chain in [chain for chain in chains if not slots.isdisjoint(chain[0])]:
            chains.remove(chain)
            slots, steps = slots | chain[0], chain[1] + steps
        chains.append((slots, steps))
    if len(chains) <= MAX_UNRELATED:
        return [whole]
    reasons = [whole.reason] + ["it shares no matrix with the kernel before"] * len(chains)
    return [Group(whole.family, steps, reason) for (_, steps), reason in zip(chains, reasons, strict=False)]
