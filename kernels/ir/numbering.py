"""The one numbering of a kernel's values, which its listing, its source and its arguments all follow."""

from __future__ import annotations

from lazygb.kernels.ir.description import Kernel, Repeat, Sweep, slots_written, stages_in
from lazygb.kernels.ir.listing import ROLES
from lazygb.kernels.ir.types import Type


class Numbering:
    """Numbers the scalars, the vectors and the matrices in memory, each kind from 0 and inputs first.

    A number stands for a buffer, so a vector that is updated in place keeps its number. The numbers do not
    depend on the slots', so equal kernels of different programs have equal source and are compiled once.
    """

    def __init__(self, kernel: Kernel) -> None:
        self._types = kernel.types
        self.number: dict[int, int] = {}  # by slot
        self.by_rank: tuple[list[Type], list[Type], list[Type]] = ([], [], [])
        self._temporaries: dict[int, int] = {}
        self._add(*kernel.inputs)
        self.input_counts = tuple(map(len, self.by_rank))
        stages = [stage for stage in stages_in(kernel.stages) if not isinstance(stage, Repeat)]
        for stage in stages:
            for store in stage.stores if isinstance(stage, Sweep) else ():
                if store.overwrites is not None:
                    self.number[store.slot] = self.number[store.overwrites]
            self._add(*slots_written(stage))
        for step in (step for stage in stages for step in stage.steps):
            if step.outputs[0] not in self.number:
                self._temporaries.setdefault(step.outputs[0], len(self._temporaries))

    def _add(self, *slots: int) -> None:
        for slot in slots:
            if slot not in self.number:
                kind = self.by_rank[self._types[slot].rank]
                self.number[slot] = len(kind)
                kind.append(self._types[slot])

    def name(self, slot: int) -> str:
        """`s0`, `v0` or `m0` for a value in memory, and `r0` for a result that stays in registers."""
        if slot in self.number:
            return f"{ROLES[self._types[slot].rank]}{self.number[slot]}"
        return f"r{self._temporaries.setdefault(slot, len(self._temporaries))}"

    def swaps(self, loop: Repeat) -> list[tuple[int, int]]:
        """The exchanges of vectors' buffers, by number, that carry out a loop's moves."""
        holder = list(range(len(self.by_rank[1])))  # the buffer that each number has after the swaps so far
        swaps = []
        for to, source in loop.moves:
            target, current = self.number[to], holder.index(self.number[source])
            if target != current:
                swaps.append((target, current))
                holder[target], holder[current] = holder[current], holder[target]
        return swaps
