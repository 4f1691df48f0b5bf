"""Printing steps as lines that look like the Python that recorded them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import groupby
from textwrap import indent

from lazygb.kernels.ir.operations import UNWANTED, Loop, MatMat, MatVec, Step, slot_types, with_results_folded

ROLES = "svm"  # by rank: the letter that starts the name of a scalar, a vector or a matrix
_OPERATOR_FIRST = ("apply", "select")  # the other methods take their operator after the second operand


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


class Listing:
    """Spells steps. It calls a slot by its role and number, as in `v3`, with a prime for each loop round it.

    A subclass may name slots otherwise.
    """

    def __init__(self, steps: Sequence[Step], primes: str = "") -> None:
        self._types, self._primes = slot_types(steps), primes

    def name(self, slot: int) -> str:
        return f"{ROLES[self._types[slot].rank] if slot in self._types else 'unused'}{slot}{self._primes}"

    def inside(self, result: int, loop: Loop) -> Listing:
        """The listing for the body of the loop that has this result."""
        inner = Listing(loop.body, self._primes + "'")
        inner._types.update(enumerate(loop.operands))
        return inner

    def cap(self) -> str | None:
        """In a loop's body: its limit on iterations, if it has one."""
        return self.name(0)

    def lines(self, steps: Sequence[Step]) -> tuple[Line, ...]:
        return tuple(self._line(step) for step in with_results_folded(steps) if max(step.outputs) != UNWANTED)

    def _line(self, step: Step) -> Line:
        loop = step.statement.operation
        if not isinstance(loop, Loop):
            return line_of(step, self.name)
        reads, writes = _named(step.inputs, self.name), _named(step.outputs, self.name)
        inner = self.inside(max(step.outputs), loop)
        body = inner.lines(loop.body)
        cap = "" if inner.cap() is None else f", at most {inner.cap()} times"
        head = f"while {inner.name(loop.carried[0][0])}{cap}"
        return Line("loop", "", head, reads, writes, body=body, carried=loop.carried)


def _named(slots: Sequence[int], name: Callable[[int], str]) -> dict[int, str]:
    return {slot: name(slot) for slot in slots if slot != UNWANTED}


def line_of(step: Step, name: Callable[[int], str]) -> Line:
    """Spell a step that is not a loop."""
    statement, operation = step.statement, step.statement.operation
    reads, writes = _named(step.inputs, name), _named(step.outputs, name)
    names = [reads[slot] for slot in step.inputs]
    operands, settings = names[: len(operation.operands)], []
    if isinstance(operation, MatVec | MatMat) and operation.transposed:
        operands[isinstance(operation, MatMat)] += ".T"
    mask_slot = step.inputs[len(operands)] if statement.mask else None
    if mask := statement.mask:
        settings.append(f"{'~' * mask.complemented}{names[len(operands)]}.{'S' if mask.structural else 'V'}")
    settings += [statement.accum.name] if statement.accum else []
    settings += ["replace"] if statement.replace else []
    target = writes[step.outputs[0]] + (f"({', '.join(settings)})" if settings else "")
    before = 1 if operation.name in _OPERATOR_FIRST else 2
    arguments = ", ".join(filter(None, [*operands[1:before], operation.detail, *operands[before:]]))
    is_bare = operation.name == "assign" and not arguments
    source = operands[0] if is_bare else f"{operands[0]}.{operation.name}({arguments})"
    only_mask = mask_slot if step.inputs.count(mask_slot) == 1 else None
    return Line(operation.name, target, source, reads, writes, only_mask)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def joined(ops: Sequence[str]) -> str:
    """Operation names with plus signs between them. A long run of one name is shown as a count."""
    runs = [(op, len(list(run))) for op, run in groupby(ops)]
    return " + ".join(f"{length} × {op}" if length > 2 else " + ".join([op] * length) for op, length in runs)
