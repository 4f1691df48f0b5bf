"""Pending work with the data left out: all that planning looks at, and so all that a plan is cached by."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from lazygb.kernels.ir.operations import Loop, Step


class Program(NamedTuple):
    """Steps in an order that they can run in. A slot that no step writes is an input."""

    steps: tuple[Step, ...]
    visible: frozenset[int]  # the slots that someone can still read afterwards
    aliases: tuple[tuple[int, int], ...] = ()  # slots that rewrites replaced, and by which

    @classmethod
    def of_body(cls, loop: Loop, wanted: Sequence[bool]) -> tuple[Program, tuple[tuple[int, int], ...]]:
        """One iteration, and the pairs that it must carry for the wanted results to come out right."""
        needed = {pair for k, pair in enumerate(loop.carried) if wanted[k] or k == 0}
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
        return cls(loop.body, frozenset(constants | {final for _, final in carried})), carried
