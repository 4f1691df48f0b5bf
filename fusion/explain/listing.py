"""Steps as lines of text that look like the lines that recorded them."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from itertools import count, groupby
from textwrap import indent
from typing import Any

from lazygb.fusion.passes.rewrites import UNWANTED, fold_loop_results
from lazygb.fusion.record.program import Program
from lazygb.kernels.ir.operations import Loop, LoopResult, MatMat, MatVec, Step

_OPERATOR_FIRST = ("apply", "select")  # the others take it after their second operand


@dataclass(frozen=True)
class Line:
    """`target << source`, or a loop with the lines of its body."""

    op: str
    target: str
    source: str
    reads: dict[int, str]  # slots, with their names
    writes: dict[int, str]
    mask: int | None = None  # the slot that it reads as a mask and as nothing else
    body: tuple[Line, ...] = ()
    carried: tuple[tuple[int, int], ...] = ()  # as in `Loop`, in the slots of the body

    @property
    def ops(self) -> tuple[str, ...]:
        return (self.op, *(op for line in self.body for op in line.ops))

    def __str__(self) -> str:
        if self.op == "loop":
            return f"{self.source}:\n" + indent("\n".join(map(str, self.body)), "    ")
        return f"{self.target} << {self.source}"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def joined(ops: Sequence[str]) -> str:
    """Operation names with plus signs between them, and a long run of one as a count."""
    runs = [(op, len(list(run))) for op, run in groupby(ops)]
    return " + ".join(f"{length} × {op}" if length > 2 else " + ".join([op] * length) for op, length in runs)


class Listing:
    """Names the slots of a program as recorded, and spells its steps.

    A slot's label is its node's: a name, a ticket, None, or for a loop the labels of its body.
    """

    def __init__(
        self,
        steps: Sequence[Step],
        labels: Sequence[Any],
        variables: Mapping[int, str],
        made_up: dict[Hashable, str],
    ) -> None:
        self._variables, self._made_up = variables, made_up
        self._labels = labels
        # By the slot of each result, since planning may drop any of a loop's results.
        self._loops = {
            step.outputs[0]: step.inputs[0]
            for step in steps
            if isinstance(step.statement.operation, LoopResult)
        }
        self._bodies: dict[int, Listing] = {}
        self._taken = {*variables.values(), *(label for label in labels if isinstance(label, str))}

    def name(self, slot: int) -> str:
        label = self._labels[slot]
        if isinstance(label, str):
            return label if label.isprintable() else repr(label)
        if label in self._variables:
            return self._variables[label]
        key = (self, slot) if label is None else label
        if key not in self._made_up:
            names = (f"t{number}" for number in count(len(self._made_up) + 1))
            used = self._taken.union(self._made_up.values())
            self._made_up[key] = next(name for name in names if name not in used)
        return self._made_up[key]

    def lines(self, steps: Sequence[Step]) -> tuple[Line, ...]:
        return tuple(self._line(step) for step in steps if max(step.outputs) != UNWANTED)

    def _line(self, step: Step) -> Line:
        statement, operation = step.statement, step.statement.operation
        reads = {slot: self.name(slot) for slot in step.inputs}
        writes = {slot: self.name(slot) for slot in step.outputs if slot != UNWANTED}
        names = [reads[slot] for slot in step.inputs]
        if isinstance(operation, Loop):
            return self._loop(operation, step, reads, writes)

        operands, settings = names[: len(operation.operands)], []
        if isinstance(operation, MatVec | MatMat) and operation.transposed:
            operands[isinstance(operation, MatMat)] += ".T"
        mask_slot = step.inputs[len(operands)] if statement.mask else None
        if mask := statement.mask:
            settings.append(
                f"{'~' * mask.complemented}{names[len(operands)]}.{'S' if mask.structural else 'V'}"
            )
        settings += [statement.accum.name] if statement.accum else []
        settings += ["replace"] if statement.replace else []
        target = writes[step.outputs[0]] + (f"({', '.join(settings)})" if settings else "")
        before = 1 if operation.name in _OPERATOR_FIRST else 2
        arguments = ", ".join(filter(None, [*operands[1:before], operation.detail, *operands[before:]]))
        is_bare = operation.name == "assign" and not arguments
        return Line(
            operation.name,
            target,
            operands[0] if is_bare else f"{operands[0]}.{operation.name}({arguments})",
            reads,
            writes,
            mask_slot if step.inputs.count(mask_slot) == 1 else None,
        )

    def _loop(self, loop: Loop, step: Step, reads: dict[int, str], writes: dict[int, str]) -> Line:
        slot = self._loops[max(step.outputs)]
        labels = self._labels[slot]
        if slot not in self._bodies:  # so that its temporaries have the same names before and after fusion
            self._bodies[slot] = Listing(loop.body, labels, self._variables, self._made_up)
        inner = self._bodies[slot]
        body = inner.lines(fold_loop_results(Program(loop.body, frozenset())).steps)
        cap = "" if labels[0] is None else f", at most {labels[0]} times"
        head = f"while {inner.name(loop.carried[0][0])}{cap}"
        return Line("loop", "", head, reads, writes, body=body, carried=loop.carried)
