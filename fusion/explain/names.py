from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from itertools import count
from typing import Any

from lazygb.kernels.ir.listing import Listing
from lazygb.kernels.ir.operations import Loop, LoopResult, Step


class NamedListing(Listing):
    """Calls a value by its object's name, else by the variable that holds it, else `t1`, `t2` and so on.

    `labels` has each slot's `Node.label`, and `variables` the variables' names by their objects' serial
    numbers. `made_up` is shared with the listings of loops' bodies.
    """

    def __init__(
        self,
        steps: Sequence[Step],
        labels: Sequence[Any],
        variables: Mapping[int, str],
        made_up: dict[Hashable, str],
    ) -> None:
        self._labels, self._variables, self._made_up = labels, variables, made_up
        # The slot of each result's loop. Planning may drop any of a loop's results.
        self._loops = {
            s.outputs[0]: s.inputs[0] for s in steps if isinstance(s.statement.operation, LoopResult)
        }
        self._bodies: dict[int, NamedListing] = {}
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

    def add_name(self, slot: int, name: str) -> None:
        """For a slot that planning has added."""
        self._labels = [*self._labels, *[None] * (slot + 1 - len(self._labels))]
        self._labels[slot] = name

    def inside(self, result: int, loop: Loop) -> NamedListing:
        slot = self._loops[result]
        if slot not in self._bodies:  # so that its temporaries have the same names before and after fusion
            self._bodies[slot] = NamedListing(loop.body, self._labels[slot], self._variables, self._made_up)
        return self._bodies[slot]

    def cap(self) -> str | None:
        cap: str | None = self._labels[0]
        return cap

    def name_at(self, path: Sequence[int]) -> str | None:
        """The name of a slot within loops that have been listed, by its path as in `Kernel.origins`."""
        listing = self
        for result in path[:-1]:
            listing = listing._bodies[listing._loops[result]]
        return listing.name(path[-1]) if path[-1] < len(listing._labels) else None
