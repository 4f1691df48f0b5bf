"""From a group of steps to the description of one kernel.

Only three kinds of value reach memory: a kernel's outputs, a matvec's input, and what comes of a
product and is read after a barrier. Every other step is an expression inside the stage that uses it.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence, Set

from lazygb.fusion.passes import optimisations
from lazygb.fusion.passes.drafts import Draft, RepeatDraft, forget_unread_values, slots_read, slots_written
from lazygb.fusion.passes.entries import applied, reduced, written
from lazygb.fusion.passes.rewrites import UNWANTED, rewrite
from lazygb.fusion.passes.stages import Place, place_steps
from lazygb.fusion.passes.sweeps import SweepDraft
from lazygb.fusion.record.program import Program
from lazygb.kernels.formats.storage import ISO, PLAIN, WIDE
from lazygb.kernels.ir.algebra import ZERO
from lazygb.kernels.ir.description import Kernel, Product, Repeat, SetScalars, Stage, Store, Sum, sweeps_in
from lazygb.kernels.ir.operations import (
    Elementwise,
    Entry,
    Loop,
    MatMat,
    MatVec,
    Reduce,
    Step,
    entry,
    input_types,
)
from lazygb.kernels.ir.scalar import FALSE, TRUE, Expr, bind, cast, constant, variables_of
from lazygb.kernels.ir.types import INT64, Type

IS_ABSENT = 1  # the layout of an empty scalar


def lower(
    steps: Sequence[Step],
    ops: tuple[str, ...],
    layouts: Mapping[int, int],
    outputs: tuple[int, ...],
    consumed: frozenset[int],
) -> Kernel:
    """`layouts` has an item for each input, in the order in which they are passed."""
    types = {
        slot: type
        for step in steps
        for slot, type in zip(step.inputs, input_types(step.statement), strict=True)
    }
    allows_iso = "structure_only" not in steps[0].statement.options.disable

    def attempt(iso: set[int]) -> Kernel:
        lowering = _Lowering(dict(types), allows_iso)
        for slot, layout in layouts.items():
            lowering.declare(slot, slot in iso, FALSE if layout == IS_ABSENT else TRUE)
        block = lowering.block(steps, set(outputs))
        if allows_iso:
            lowering.iso |= forget_unread_values(block, lowering.types, set(outputs))
        has_loop = any(isinstance(stage, RepeatDraft) for stage in block)
        # An interrupted loop is run again from its inputs, so it leaves them as they are.
        stages = lowering.finish(block, set(outputs) | (set(layouts) - (set() if has_loop else consumed)))
        final = {
            slot: ISO if slot in lowering.iso else PLAIN for slot, type in lowering.types.items() if type.rank
        }
        final.update({slot: final[slot] | layout & WIDE for slot, layout in layouts.items() if slot in final})
        return Kernel(
            ops, lowering.types, final, tuple(layouts), outputs, consumed, stages, tuple(lowering.reductions)
        )

    def gains(kernel: Kernel) -> int:
        """An iso product writes no values, and one that is an output as it stands is not copied."""
        products = (sweep.product for sweep in sweeps_in(kernel.stages) if sweep.product)
        return sum(1 + product.is_stored for product in products if product.is_iso)

    iso = {slot for slot, layout in layouts.items() if allows_iso and types[slot].rank and layout & ISO}
    kernel = attempt(iso)
    # Many a vector is iso by chance, as it starts a loop. Specialise only on those that pay for the compile.
    vectors = sorted(slot for slot in iso if types[slot].rank == 1)
    for dropped in [{slot} for slot in vectors] if gains(kernel) else [set(vectors)] if vectors else []:
        simpler = attempt(iso - dropped)
        if gains(simpler) == gains(kernel):
            iso, kernel = iso - dropped, simpler
    return kernel


class _Lowering:
    def __init__(self, types: dict[int, Type], allows_iso: bool) -> None:
        self.types = types
        self.iso: set[int] = set()
        self.reductions: list[Step] = []
        self._allows_iso = allows_iso
        self._in_memory: dict[int, Entry] = {}
        self._uniform: set[Expr] = set()  # the variables that are the same at every position
        self._never_iso: set[int] = set()
        self._next_slot = 2**20  # above any of the program's

    def _new_slot(self, type: Type) -> int:
        self._next_slot += 1
        self.types[self._next_slot] = type
        return self._next_slot

    def declare(self, slot: int, is_iso: bool = False, present: Expr | None = None) -> Entry:
        """The slot is in memory from here on. For a scalar, `present` says what is known of that."""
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

    def _store(self, slot: int, result: Entry) -> Store:
        is_iso = (
            self._allows_iso and slot not in self._never_iso and variables_of(result.value) <= self._uniform
        )
        return Store(slot, result, is_iso)

    def _set_scalars(self, entries: Mapping[int, Entry]) -> SetScalars:
        at_origin: dict[Hashable, Expr] = {"row": ZERO, "column": ZERO}
        for slot, result in entries.items():
            self.declare(slot, present=result.present)
        return SetScalars(
            tuple((s, Entry(*(bind(x, at_origin) for x in each))) for s, each in entries.items())
        )

    def block(self, steps: Sequence[Step], outputs: Set[int]) -> list[Draft]:
        """Straight-line steps as stages, which leave `outputs` in memory."""
        at: dict[Place, list[Step]] = defaultdict(list)
        places = place_steps(steps)
        for step, place in zip(steps, places, strict=True):
            at[place].append(step)
            if not isinstance(step.statement.operation, Loop):
                self.types[step.outputs[0]] = step.statement.type
        stored = set(outputs) | _must_be_stored(steps, places)
        inline = {slot: step for step in steps for slot in step.outputs}
        unwritten: list[tuple[Step, Entry]] = []  # reductions that wait for their accumulator's old value

        drafts: list[Draft] = []
        for place in sorted(at):
            first = at[place][0]
            if isinstance(first.statement.operation, Loop):
                drafts += self._loop(first)
            elif place.shape:
                drafts += self._sweep(at[place], stored, inline, unwritten)
            else:
                for step in at[place]:
                    drafts.append(
                        self._set_scalars({step.outputs[0]: self._entry_of(step.outputs[0], inline, {})})
                    )
                    drafts += self._write_reductions(unwritten)
            drafts += self._write_reductions(unwritten)
        assert not unwritten
        return drafts

    def _write_reductions(self, unwritten: list[tuple[Step, Entry]]) -> list[Draft]:
        """Sweeps do not run in program order, so writing one total may free one that came before it."""
        drafts: list[Draft] = []
        while ready := [each for each in unwritten if self._in_memory.keys() >= set(each[0].inputs[1:])]:
            for step, total in ready:
                unwritten.remove((step, total))
                result = written(step.statement, total, [self._in_memory[slot] for slot in step.inputs[1:]])
                drafts.append(self._set_scalars({step.outputs[0]: result}))
        return drafts

    def _entry_of(self, slot: int, inline: Mapping[int, Step], known: dict[int, Entry]) -> Entry:
        """A slot's entry in the current stage, computing whatever is not in memory."""
        stack = [slot]
        while stack:
            current = stack.pop()
            if current in self._in_memory and current not in known:
                known[current] = self._in_memory[current]
            elif current not in known:
                statement, inputs, _ = inline[current]
                if missing := [each for each in inputs if each not in known]:
                    stack += [current, *missing]
                    continue
                operation, entries = statement.operation, [known[each] for each in inputs]
                assert isinstance(operation, Elementwise)
                count = len(operation.operands)
                known[current] = written(statement, applied(operation, entries[:count]), entries[count:])
        return known[slot]

    def _product(self, step: Step) -> Product:
        operation, options = step.statement.operation, step.statement.options
        assert isinstance(operation, MatVec | MatMat)
        left, right = step.inputs[:2]
        term = cast(operation.term, operation.add.dtype)
        slot = self._new_slot(operation.type)
        product = Product(slot, left, right, operation.transposed, operation.add, term, TRUE, options)
        iso = {each: self.types[each] for each in (left, right) if each in self.iso}
        product = optimisations.exit_early(optimisations.read_structure_only(product, iso, self._uniform))
        return optimisations.change_direction(product) if isinstance(operation, MatVec) else product

    def _sweep(
        self,
        steps: list[Step],
        stored: Set[int],
        inline: Mapping[int, Step],
        unwritten: list[tuple[Step, Entry]],
    ) -> list[Draft]:
        draft, known = SweepDraft(shape_of=steps[0].outputs[0]), dict[int, Entry]()
        for step in sorted(steps, key=lambda each: not isinstance(each.statement.operation, MatVec | MatMat)):
            statement, inputs, (output,) = step
            operation = statement.operation
            draft.ops.append(operation.name)
            if isinstance(operation, Reduce):
                term = self._entry_of(inputs[0], inline, known)
                total = self._new_slot(operation.type)
                draft.sums.append(
                    Sum(total, operation.add, Entry(term.present, cast(term.value, operation.add.dtype)))
                )
                if operation.operands[0].rank == 2:
                    self.reductions.append(step._replace(inputs=(total, *inputs[1:])))
                else:
                    unwritten.append((step, reduced(operation, self.declare(total))))
                draft.shape_of = inputs[0]
                continue
            if isinstance(operation, MatVec | MatMat):
                product = draft.product = self._product(step)
                result = self.declare(product.slot, product.is_iso)
                result = Entry(result.present, product.term) if product.is_iso else result
                known[output] = written(
                    statement, result, [self._entry_of(s, inline, known) for s in inputs[2:]]
                )
            if output in stored:
                draft.stores.append(self._store(output, self._entry_of(output, inline, known)))
        for store in draft.stores:
            self.declare(store.slot, store.is_iso)
        if not draft.entries:
            return []
        if draft.product is not None:
            if "masking" not in draft.product.options.disable:
                draft.push_mask_into_product()
            if self.types[draft.shape_of].rank == 1:
                draft.store_product_directly(self.types)
        return [draft]

    def _loop(self, step: Step) -> list[Draft]:
        """Assume that carried values stay iso, or present, and retry without each one that does not."""
        loop = step.statement.operation
        assert isinstance(loop, Loop)
        body, carried = Program.of_body(loop, [slot != UNWANTED for slot in step.outputs])
        steps = rewrite(body).steps
        results = {
            pair[0]: slot for pair, slot in zip(loop.carried, step.outputs, strict=True) if slot != UNWANTED
        }
        varying: set[int] = set()
        while True:
            slots = dict(enumerate(step.inputs))
            slots.update({initial: self._new_slot(loop.operands[initial]) for initial, _ in carried})
            slots.update({s: self._new_slot(each.statement.type) for each in steps for s in each.outputs})
            slots[UNWANTED] = UNWANTED
            drafts = [self._copy(slots[k], step.inputs[k], k in varying) for k, _ in carried]
            self._never_iso.update(
                slots[final] for initial, final in carried if slots[initial] not in self.iso
            )
            renamed = [
                Step(s, tuple(slots[x] for x in ins), tuple(slots[x] for x in outs)) for s, ins, outs in steps
            ]
            inner = self.block(renamed, {slots[final] for _, final in carried})
            broken = {k for k, final in carried if not self._is_stable(slots[k], slots[final])}
            if not broken:
                break
            varying |= broken

        count = self._new_slot(Type(INT64))
        drafts.append(self._set_scalars({count: Entry(TRUE, constant(0, INT64))}))
        so_far, holds = self._in_memory[count].value, self._in_memory[slots[carried[0][0]]]
        pairs = [(slots[initial], slots[final]) for initial, final in carried]
        scalars = [(to, self._in_memory[source]) for to, source in pairs if self.types[to].rank == 0]
        inner.append(SetScalars((*scalars, (count, Entry(TRUE, so_far + 1)))))
        condition = holds.present & holds.value & (so_far < self._in_memory[step.inputs[0]].value)
        drafts.append(RepeatDraft(condition, inner, [pair for pair in pairs if self.types[pair[0]].rank]))
        for initial, slot in results.items():
            self.types[slot] = loop.operands[initial]
            drafts.append(self._copy(slot, slots[initial], slot in self._never_iso))
        return drafts

    def _copy(self, slot: int, source: int, is_varying: bool) -> Draft:
        """Costs nothing for a vector whose source is free to be overwritten."""
        value = self._in_memory[source]
        if self.types[slot].rank == 0:
            stage = self._set_scalars({slot: value})
            if is_varying:
                self.declare(slot)
            return stage
        is_iso = source in self.iso and not is_varying
        self.declare(slot, is_iso)
        return SweepDraft(slot, ["copy"], [Store(slot, value, is_iso)])

    def _is_stable(self, initial: int, final: int) -> bool:
        if self.types[initial].rank:
            return initial not in self.iso or final in self.iso
        assumed = self._in_memory[initial].present
        return assumed.op == "variable" or assumed is self._in_memory[final].present

    def finish(self, drafts: list[Draft], needed_after: Set[int]) -> tuple[Stage, ...]:
        """Going backwards, so that each sweep knows which of its sources it is the last to read."""
        needed, stages = set(needed_after), list[Stage]()
        for draft in reversed(drafts):
            if isinstance(draft, SweepDraft):
                is_vector = self.types[draft.shape_of].rank == 1
                stages.append(
                    draft.finish(self.types, self.iso, draft.reads() - needed if is_vector else set())
                )
            elif isinstance(draft, RepeatDraft):
                own = slots_written(draft.body) | {to for to, _ in draft.moves}
                kept = (slots_read(draft) - own) | {source for _, source in draft.moves}
                stages.append(Repeat(draft.condition, self.finish(draft.body, kept), tuple(draft.moves)))
            else:
                stages.append(draft)
            needed |= slots_read(draft)
        return tuple(reversed(stages))


def _must_be_stored(steps: Sequence[Step], places: Sequence[Place]) -> set[int]:
    home = {step.outputs[0]: place for step, place in zip(steps, places, strict=True)}
    stored: set[int] = set()
    for step, place in zip(steps, places, strict=True):
        operation = step.statement.operation
        if isinstance(operation, Loop):
            stored.update(step.inputs)
        elif isinstance(operation, MatVec):
            stored.add(step.inputs[1])
        stored.update(
            slot for slot in step.inputs if slot in home and home[slot].level % 2 and home[slot] != place
        )
    return stored
