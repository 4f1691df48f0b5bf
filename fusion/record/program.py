"""Pending work with the data left out: all that the planner sees, and so all that a plan depends on."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from lazygb.kernels.ir.listing import Listing
from lazygb.kernels.ir.operations import (
    UNWANTED,
    Elementwise,
    Loop,
    Statement,
    Step,
    input_types,
    output_types,
    with_results_folded,
)
from lazygb.kernels.ir.reads import entry
from lazygb.kernels.ir.types import Type


class Program(NamedTuple):
    """A straight-line program in static single assignment form. It refers to no node and to no value.

        program   = step*, visible slots
        step      = slot+ = statement(slot*)
        statement = operation, mask?, accum?, replace?, options
        operation = Elementwise | MatVec | MatMat | Reduce | Transpose | Indexing | Routine
                  | Loop(step*, carried pairs) | LoopResult

    A slot is written at most once, and before it is read. One that is never written is an input. Numbers
    are inputs too, so a program does not change when they do.
    """

    steps: tuple[Step, ...]
    visible: frozenset[int]  # the slots that someone can still read afterwards
    aliases: tuple[tuple[int, int], ...] = ()  # slots that a pass removed as duplicates, and their originals

    def __str__(self) -> str:
        listing = Listing(self.steps)
        visible = ", ".join(map(listing.name, sorted(self.visible)))
        return "\n".join([*map(str, listing.lines(self.steps)), f"visible: {visible}"])


def iteration_of(loop: Loop, results: Sequence[int]) -> tuple[Program, tuple[tuple[int, int], ...]]:
    """One iteration as a program, and those of the loop's carried pairs that the wanted results need."""
    needed = {pair for k, pair in enumerate(loop.carried) if results[k] != UNWANTED or k == 0}
    while True:
        read = {final for _, final in needed}
        for step in reversed(loop.body):
            if not read.isdisjoint(step.outputs):
                read.update(step.inputs)
        more = {pair for pair in loop.carried if pair[0] in read} - needed
        if not more:
            break
        needed |= more
    carried = tuple(pair for pair in loop.carried if pair in needed)
    constants = set(range(len(loop.operands))) - {initial for initial, _ in carried}
    return Program(loop.body, frozenset(constants | {final for _, final in carried})), carried


@lru_cache(maxsize=1024)
def writing_alone(statement: Statement) -> Statement:
    """What is left of a statement once its operation has a result, which takes the operands' place."""
    result = statement.operation.type
    return replace(statement, operation=Elementwise("assign", "", (result,), result, entry(0, result.dtype)))


def program_of(statement: Statement) -> Program:
    """One step, whose inputs all stay visible."""
    count = len(input_types(statement))
    return Program((Step(statement, tuple(range(count)), (count,)),), frozenset(range(count + 1)))


def validate_program(program: Program, before: Program | None = None) -> None:
    """Raise `AssertionError` unless it follows the grammar. `before` is what a pass made it from."""

    def require(condition: bool, rule: str) -> None:
        if not condition:
            raise AssertionError(f"{rule}, in:\n{program if is_printable else program.steps}")

    is_printable = all(len(step.inputs) == len(input_types(step.statement)) for step in program.steps)
    require(is_printable, "a step has the wrong number of inputs")
    types, written = dict[int, Type](), set[int]()
    for statement, inputs, outputs in with_results_folded(program.steps):
        for slot, type in zip(inputs, input_types(statement), strict=True):
            require(types.setdefault(slot, type) is type, f"slot {slot} has two types")
        for slot, type in zip(outputs, output_types(statement), strict=False):
            if slot != UNWANTED:
                require(slot not in types, f"slot {slot} is written twice, or after it is read")
                types[slot] = type
                written.add(slot)
        if isinstance(statement.operation, Loop):
            validate_program(Program(statement.operation.body, frozenset()))
    if before is not None:
        were_written = {slot for step in with_results_folded(before.steps) for slot in step.outputs}
        require(program.visible == before.visible, "the visible slots have changed")
        lost = (were_written - written) & (program.visible | types.keys())
        require(not lost, f"slots {sorted(lost)} are still needed, but no longer written")
