"""From a task's steps to a first description of its kernel, which the kernel passes then optimise.

Only three kinds of value reach memory: the kernel's outputs, what a matvec or an indexing reads or writes,
and whatever depends on one and is read after a barrier. Every other step becomes an expression inside the
stage that uses it.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence, Set
from dataclasses import replace

from lazygb.fusion.passes.barriers import Place, in_one_stage, must_be_stored, place_steps
from lazygb.fusion.passes.grouping import Family
from lazygb.fusion.passes.narrow import sums_lanes, sums_rows
from lazygb.fusion.passes.products import as_batch_of_matvecs, read_structure_only
from lazygb.fusion.passes.semantics import applied, reduced, written
from lazygb.fusion.passes.tasks import Task
from lazygb.fusion.record.program import Program, iteration_of
from lazygb.kernels.ir.algebra import ZERO
from lazygb.kernels.ir.description import (
    Kernel,
    Product,
    Reindex,
    Repeat,
    SetScalars,
    Stage,
    Store,
    Sum,
    Sweep,
)
from lazygb.kernels.ir.operations import (
    UNWANTED,
    Elementwise,
    Indexing,
    Loop,
    MatMat,
    MatVec,
    Multiplication,
    Reduce,
    Step,
    slot_types,
)
from lazygb.kernels.ir.reads import Entry, entry, slots_in
from lazygb.kernels.ir.scalar import FALSE, TRUE, Expr, bind, cast, constant, variables_of
from lazygb.kernels.ir.types import BOOL, EMPTY_SCALAR, INT64, ISO, PLAIN, WIDE, Shape, Type

_FIRST_NEW_SLOT = 2**20  # above any slot of a program


def lower(
    task: Task,
    layouts: Mapping[int, int],
    iso: Set[int],
    flat: Set[Shape],
    simplify: Callable[[Program], Program],
) -> Kernel:
    """`iso` holds slots to treat so, and `flat` shapes. `simplify` is applied to the bodies of loops."""
    lowering = _Lowering(slot_types(task.steps), flat, "structure_only" not in task.options.disable, simplify)
    for slot, layout in layouts.items():
        lowering.declare(slot, slot in iso, FALSE if layout == EMPTY_SCALAR else TRUE)
    is_one_stage = task.family is Family.MATRIX and not (flat and any(map(sums_rows, task.steps)))
    stages = lowering.block(task.steps, set(task.outputs), in_one_stage if is_one_stage else place_steps)
    final_layouts = {
        slot: (ISO if slot in lowering.iso else PLAIN) | layouts.get(slot, PLAIN) & WIDE
        for slot, type in lowering.types.items()
        if type.rank
    }
    return Kernel(
        task.ops,
        task.options,
        lowering.types,
        final_layouts,
        task.inputs,
        task.outputs,
        task.consumed,
        tuple(stages),
        tuple(lowering.reductions),
        lowering.origins,
    )


class _Inliner:
    """Gives slots as expressions within one stage, by inlining the steps whose results are not in memory."""

    def __init__(self, in_memory: Mapping[int, Entry], writers: Mapping[int, Step]) -> None:
        self._in_memory, self._writers = in_memory, writers
        self.computed: dict[int, Entry] = {}
        self.steps: list[Step] = []

    def define(self, step: Step, result: Entry, operands: int) -> None:
        """Apply a step's mask and accumulator to the result of its operation."""
        rest = [self[slot] for slot in step.inputs[operands:]]
        self.computed[step.outputs[0]] = written(step.statement, result, rest)
        self.steps.append(step)

    def __getitem__(self, slot: int) -> Entry:
        stack = [slot]  # and not recursion, as a chain of steps can be long
        while stack:
            if self._is_known(current := stack.pop()):
                continue
            step = self._writers[current]
            if missing := [each for each in step.inputs if not self._is_known(each)]:
                stack += [current, *missing]
                continue
            operation = step.statement.operation
            assert isinstance(operation, Elementwise)
            count = len(operation.operands)
            self.define(step, applied(operation, [self[each] for each in step.inputs[:count]]), count)
        return self.computed[slot] if slot in self.computed else self._in_memory[slot]

    def _is_known(self, slot: int) -> bool:
        return slot in self.computed or slot in self._in_memory


class _Lowering:
    def __init__(
        self,
        types: dict[int, Type],
        flat: Set[Shape],
        allows_iso: bool,
        simplify: Callable[[Program], Program],
    ) -> None:
        self._flat = flat
        self.types = {slot: self._as_held(type) for slot, type in types.items()}
        self.iso: set[int] = set()
        self.reductions: list[Step] = []
        self.origins: dict[int, tuple[int, ...]] = {}
        self._allows_iso, self._simplify = allows_iso, simplify
        self._in_memory: dict[int, Entry] = {}
        self._uniform: set[Expr] = set()  # the variables that are the same at every position
        self._never_iso: set[int] = set()  # slots that a loop moves into a vector that is not iso

    def _as_held(self, type: Type) -> Type:
        return type.flattened() if type.shape in self._flat else type

    def _new_slot(self, type: Type) -> int:
        slot = _FIRST_NEW_SLOT + len(self.types)
        self.types[slot] = self._as_held(type)
        return slot

    def declare(self, slot: int, is_iso: bool = False, present: Expr | None = None) -> Entry:
        """The slot is in memory from here on. A scalar's `present` is used if it is a constant."""
        variables = entry(slot, self.types[slot].dtype)
        if self.types[slot].rank == 0:
            self._uniform.update(variables)
            if present is TRUE or present is FALSE:
                variables = Entry(present, variables.value)
        elif is_iso:
            self.iso.add(slot)
            self._uniform.add(variables.value)
        self._in_memory[slot] = variables
        return variables

    def block(
        self, steps: Sequence[Step], outputs: Set[int], placed: Callable[[Sequence[Step]], list[Place]]
    ) -> list[Stage]:
        """Straight-line steps as stages, which leave `outputs` in memory."""
        at: dict[Place, list[Step]] = defaultdict(list)
        places = placed(steps)
        for step, place in zip(steps, places, strict=True):
            at[place].append(step)
        stored = outputs | must_be_stored(steps, places)
        writers = {slot: step for step in steps for slot in step.outputs}
        totals: list[tuple[Step, Entry]] = []  # reductions that are summed, but not yet written

        stages: list[Stage] = []
        for place in sorted(at):
            if isinstance(at[place][0].statement.operation, Loop):
                stages += self._loop(at[place][0])
            elif place.shape:
                stages += self._sweep(at[place], stored, _Inliner(self._in_memory, writers), totals)
            else:
                for step in at[place]:
                    inliner, (output,) = _Inliner(self._in_memory, writers), step.outputs
                    stages.append(self._set_scalar(output, inliner[output], inliner.steps))
                    stages += self._write_totals(totals)
            stages += self._write_totals(totals)
        assert not totals
        return stages

    def _set_scalar(self, slot: int, result: Entry, steps: Sequence[Step] = ()) -> SetScalars:
        at_origin: dict[Hashable, Expr] = {"row": ZERO, "column": ZERO}
        self.declare(slot, present=result.present)
        return SetScalars(tuple(steps), ((slot, Entry(*(bind(part, at_origin) for part in result))),))

    def _write_totals(self, totals: list[tuple[Step, Entry]]) -> list[Stage]:
        """Write each reduction whose accumulator's old value is ready, which may be another's result."""
        stages: list[Stage] = []
        while ready := [each for each in totals if self._in_memory.keys() >= set(each[0].inputs[1:])]:
            for step, total in ready:
                totals.remove((step, total))
                result = written(step.statement, total, [self._in_memory[slot] for slot in step.inputs[1:]])
                stages.append(self._set_scalar(step.outputs[0], result, [step]))
        return stages

    def _sweep(
        self, steps: list[Step], stored: Set[int], inliner: _Inliner, totals: list[tuple[Step, Entry]]
    ) -> list[Stage]:
        shape_of, product, stores, sums = steps[0].outputs[0], None, [], []
        before: list[Stage] = []
        for step in sorted(
            steps, key=lambda s: not (self._moves(s) or isinstance(s.statement.operation, Multiplication))
        ):
            operation, (output,) = step.statement.operation, step.outputs
            if self._moves(step):
                before.append(reindex := self._reindex(step, before))
                if reindex.slot == output:
                    continue
                inliner.define(step, self._in_memory[reindex.slot], len(operation.operands))
            elif isinstance(operation, Reduce):
                shape_of = step.inputs[0]
                sums.append(self._sum(step, operation, inliner[shape_of], totals))
                inliner.steps.append(step)
                continue
            elif isinstance(operation, MatVec | MatMat):
                product = self._product(step, operation)
                present, value = self.declare(product.slot, product.is_iso)
                inliner.define(step, Entry(present, product.term if product.is_iso else value), 2)
            if output in stored:
                may_be_iso = self._allows_iso and output not in self._never_iso
                result = inliner[output]
                stores.append(
                    Store(output, result, may_be_iso and variables_of(result.value) <= self._uniform)
                )
        read = variables_of(*(part for total in sums for part in total.entry)) - self._uniform
        if sums and self.types[shape_of].rank == 1 and not (stores or product or slots_in(*read)):
            # A sweep takes its size from the vectors that it reads or writes, so give it an empty one.
            slot = self._new_slot(Type(BOOL, self.types[shape_of].shape))
            stores.append(Store(slot, Entry(FALSE, FALSE), True))
        for store in stores:
            self.declare(store.slot, store.is_iso)
        named = tuple(inliner.computed.items())
        sweep = Sweep(tuple(inliner.steps), shape_of, product, tuple(stores), tuple(sums), named)
        return [*before, sweep] if stores or sums else before

    def _moves(self, step: Step) -> bool:
        """Whether the step takes entries to other positions, and so is a `Reindex`."""
        operation = step.statement.operation
        return isinstance(operation, Indexing) or (
            sums_lanes(operation) and self.types[step.inputs[0]].is_flat
        )

    def _reindex(self, step: Step, before: list[Stage]) -> Reindex:
        """It writes the step's output itself, unless a mask, an accumulator or a cast has to follow."""
        statement, operation, source = step.statement, step.statement.operation, step.inputs[0]
        assert isinstance(operation, Indexing | Reduce | MatVec)
        if (dtype := operation.type.dtype) is not self.types[source].dtype:
            (present, value), is_iso = self._in_memory[source], source in self.iso
            source = self._new_slot(Type(dtype, self.types[source].shape))
            self.declare(source, is_iso)
            before.append(
                Sweep((), source, None, (Store(source, Entry(present, cast(value, dtype)), is_iso),), (), ())
            )
        is_bare = statement.mask is None and not statement.reads_old and statement.type is operation.type
        slot = step.outputs[0] if is_bare else self._new_slot(operation.type)
        is_iso = source in self.iso and slot not in self._never_iso and operation.add is None
        self.declare(slot, is_iso)
        stage = Reindex((step,) * is_bare, slot, source, (), True, is_iso, None, operation.add)
        if not isinstance(operation, Indexing):
            return stage
        return replace(
            stage,
            indices=step.inputs[1 : len(operation.operands)],
            scatters=operation.scatters,
            refusal=operation.refusal,
            skips_gaps=operation.skips_gaps,
        )

    def _sum(self, step: Step, operation: Reduce, term: Entry, totals: list[tuple[Step, Entry]]) -> Sum:
        statement, is_of_matrix = step.statement, self.types[step.inputs[0]].rank == 2
        is_as_summed = statement.type is operation.type and operation.allow_empty and not statement.reads_old
        total = step.outputs[0] if is_as_summed and not is_of_matrix else self._new_slot(operation.type)
        if is_of_matrix:
            self.reductions.append(step._replace(inputs=(total, *step.inputs[1:])))
        elif is_as_summed:
            self.declare(total)
        else:
            totals.append((step, reduced(operation, self.declare(total))))
        return Sum(total, operation.add, Entry(term.present, cast(term.value, operation.add.dtype)))

    def _product(self, step: Step, operation: MatVec | MatMat) -> Product:
        left, right = step.inputs[:2]
        is_flat, add = self.types[step.outputs[0]].is_flat, operation.add
        slot = self._new_slot(operation.type)
        term = cast(operation.term, add.dtype)
        product = Product(slot, left, right, operation.transposed, add, term, False, step.statement.options)
        if is_flat:
            product = as_batch_of_matvecs(product, is_left_flat=self.types[left].is_flat)
        iso_values = {each: self._in_memory[each].value for each in (left, right) if each in self.iso}
        return read_structure_only(product, iso_values, self._uniform)

    def _loop(self, step: Step) -> list[Stage]:
        """Copy the carried values in, repeat the body, and copy the results out.

        At first it assumes that a carried vector that starts iso stays iso, and that a scalar stays present
        or absent. It lowers the body again without each assumption that an iteration breaks.
        """
        loop = step.statement.operation
        assert isinstance(loop, Loop)
        iteration, carried = iteration_of(loop, step.outputs)
        body = self._simplify(iteration).steps
        varying: set[int] = set()
        while True:
            slots = self._slots_for_body(step, loop, body, [initial for initial, _ in carried])
            stages = [self._copy(slots[k], step.inputs[k], k in varying) for k, _ in carried]
            self._never_iso.update(slots[final] for k, final in carried if slots[k] not in self.iso)
            renamed = [
                Step(s, tuple(slots[x] for x in ins), tuple(slots[x] for x in outs)) for s, ins, outs in body
            ]
            inner = self.block(renamed, {slots[final] for _, final in carried}, place_steps)
            broken = {k for k, final in carried if not self._is_stable(slots[k], slots[final])}
            if not broken:
                break
            varying |= broken

        counter = self._new_slot(Type(INT64))
        stages.append(self._set_scalar(counter, Entry(TRUE, constant(0, INT64))))
        count, holds = self._in_memory[counter].value, self._in_memory[slots[carried[0][0]]]
        pairs = [(slots[initial], slots[final]) for initial, final in carried]
        scalars = [(to, self._in_memory[source]) for to, source in pairs if self.types[to].rank == 0]
        inner.append(SetScalars((), (*scalars, (counter, Entry(TRUE, count + 1)))))
        condition = holds.present & holds.value & (count < self._in_memory[step.inputs[0]].value)
        stages.append(Repeat(condition, tuple(inner), tuple(p for p in pairs if self.types[p[0]].rank)))
        for (initial, _), result in zip(loop.carried, step.outputs, strict=True):
            if result != UNWANTED:
                stages.append(self._copy(result, slots[initial], result in self._never_iso))
        return stages

    def _slots_for_body(
        self, step: Step, loop: Loop, body: Sequence[Step], carried: Sequence[int]
    ) -> dict[int, int]:
        """The kernel's slot for each slot of a loop's body. What the body writes gets a new one."""
        types = dict(enumerate(loop.operands)) | slot_types(body)
        result = max(step.outputs)
        slots = dict(enumerate(step.inputs)) | {UNWANTED: UNWANTED}
        for slot in [*carried, *(slot for each in body for slot in each.outputs if slot != UNWANTED)]:
            slots[slot] = self._new_slot(types[slot])
            self.origins[slots[slot]] = (*self.origins.get(result, (result,)), slot)
        return slots

    def _copy(self, slot: int, source: int, is_varying: bool) -> Stage:
        """The copy of a vector costs nothing if it can later take over the source's buffer."""
        value = self._in_memory[source]
        if self.types[slot].rank == 0:
            stage = self._set_scalar(slot, value)
            if is_varying:
                self.declare(slot)
            return stage
        is_iso = source in self.iso and not is_varying
        self.declare(slot, is_iso)
        return Sweep((), slot, None, (Store(slot, value, is_iso),), (), ())

    def _is_stable(self, initial: int, final: int) -> bool:
        """Whether an iteration keeps what was assumed of a carried value."""
        if self.types[initial].rank:
            return initial not in self.iso or final in self.iso
        assumed = self._in_memory[initial].present
        return assumed.op == "variable" or assumed is self._in_memory[final].present
