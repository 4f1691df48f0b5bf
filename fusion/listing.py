"""Steps as lines of text that look like the lines that recorded them."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from textwrap import indent
from typing import Any

from lazygb.fusion.program import Program
from lazygb.fusion.rewrites import UNWANTED, fold_loop_results
from lazygb.kernels.operations import Loop, LoopResult, MatMat, MatVec, Step


@dataclass(frozen=True)
class Line:
    """`target << source`, or a loop with the lines of its body."""

    op: str
    target: str
    source: str
    reads: dict[int, str]  # slots, with their names
    writes: dict[int, str]
    body: tuple[Line, ...] = ()

    @property
    def ops(self) -> tuple[str, ...]:
        return (self.op, *(op for line in self.body for op in line.ops))

    def __str__(self) -> str:
        if self.op == "loop":
            return f"{self.source}:\n" + indent("\n".join(map(str, self.body)), "    ")
        return f"{self.target} << {self.source}"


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
        self._body_labels = {
            step.outputs[0]: labels[step.inputs[0]]
            for step in steps
            if isinstance(step.statement.operation, LoopResult)
        }
        self._labels = labels

    def name(self, slot: int) -> str:
        label = self._labels[slot]
        if isinstance(label, str):
            return label
        if label in self._variables:
            return self._variables[label]
        return self._made_up.setdefault(
            (self, slot) if label is None else label, f"t{len(self._made_up) + 1}"
        )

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
        if mask := statement.mask:
            settings.append(
                f"{'~' * mask.complemented}{names[len(operands)]}.{'S' if mask.structural else 'V'}"
            )
        settings += [statement.accum.name] if statement.accum else []
        settings += ["replace"] if statement.replace else []
        target = writes[step.outputs[0]] + (f"({', '.join(settings)})" if settings else "")
        arguments = ", ".join(filter(None, [*operands[1:], operation.detail]))
        is_bare = operation.name == "assign" and not arguments
        return Line(
            operation.name,
            target,
            operands[0] if is_bare else f"{operands[0]}.{operation.name}({arguments})",
            reads,
            writes,
        )

    def _loop(self, loop: Loop, step: Step, reads: dict[int, str], writes: dict[int, str]) -> Line:
        labels = self._body_labels[max(step.outputs)]
        inner = Listing(loop.body, labels, self._variables, self._made_up)
        body = inner.lines(fold_loop_results(Program(loop.body, frozenset())).steps)
        cap = "" if labels[0] is None else f", at most {labels[0]} times"
        return Line("loop", "", f"while {inner.name(loop.carried[0][0])}{cap}", reads, writes, body)
