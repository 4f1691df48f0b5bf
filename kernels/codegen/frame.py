"""Where each of a kernel's values sits in the frame that it is called with. See `frame.hpp`."""

from __future__ import annotations

from collections.abc import Iterable
from enum import IntEnum

from lazygb.kernels.ir.description import Kernel, Product, Repeat, SetScalars, Stage, Sweep
from lazygb.kernels.ir.options import Options
from lazygb.kernels.ir.types import Type

# The structs of frame.hpp, as indices into arrays of int64.
VectorField = IntEnum(
    "VectorField",
    "SIZE NVALS BITS VALUES LIST LISTED IS_LOOSE IS_COMPACT "
    "STAMP PART OTHER_PART BOUNDARY_UNDER BOUNDARY_OF LOOKUPS",
    start=0,
)
RowsField = IntEnum(
    "RowsField",
    "OFFSETS COLUMNS VALUES NONEMPTY HUBS HAS_NONEMPTY HAS_HUBS "
    "HEADS HAS_HEADS PUSHES VALUED_HEADS HAS_VALUED_HEADS VALUED_PUSHES",
    start=0,
)
ControlField = IntEnum(
    "ControlField",
    "THREADS MAY_ASK LOG LOG_CAPACITY LOGGED EDGES VISITS CLOCK STATUS MISSING_MATRIX RESUME",
    start=0,
)
DONE, NEEDS_TRANSPOSE, PAUSED = range(3)
NO_LIST = UNKNOWN = -1
LOG_RECORD_FIELDS = 5


def list_capacity(size: int) -> int:
    """Room for every index, and for what a sweep may append beyond a list that is loose or dropped."""
    return size + 3 * (size // 64 + 16) + 1


def direction_code(options: Options) -> int:
    names = ("push", "pull", "edges", "density")
    return names.index(options.heuristic if options.direction == "auto" else options.direction)


class FrameLayout:
    """Numbers a kernel's vectors, matrices and scalars, each kind with the inputs first.

    A vector that is updated in place shares its number, which is to say its buffer, with the old one.
    """

    def __init__(self, kernel: Kernel) -> None:
        self._types = kernel.types
        self.place: dict[int, int] = {}
        self.by_rank: tuple[list[Type], list[Type], list[Type]] = ([], [], [])
        self.products: list[Product] = []
        self.has_moves = False
        self._add(kernel.inputs)
        self.input_counts = tuple(map(len, self.by_rank))
        self._number(kernel.stages)

    def _add(self, slots: Iterable[int]) -> None:
        for slot in slots:
            if slot not in self.place:
                kind = self.by_rank[self._types[slot].rank]
                self.place[slot] = len(kind)
                kind.append(self._types[slot])

    def _number(self, stages: Iterable[Stage]) -> None:
        for stage in stages:
            if isinstance(stage, SetScalars):
                self._add(slot for slot, _ in stage.entries)
            elif isinstance(stage, Sweep):
                if stage.product is not None:
                    self.products.append(stage.product)
                    self._add([stage.product.slot])
                self.place.update(
                    {s.slot: self.place[s.overwrites] for s in stage.stores if s.overwrites is not None}
                )
                self._add([store.slot for store in stage.stores] + [total.slot for total in stage.sums])
            else:
                self._number(stage.body)
                self.has_moves |= bool(self.swaps(stage))

    def swaps(self, loop: Repeat) -> list[tuple[int, int]]:
        """Exchanges of buffers that bring each carried vector to where the next iteration reads it."""
        holder = list(range(len(self.by_rank[1])))  # which buffer each place has by now
        swaps = []
        for to, source in loop.moves:
            target, current = self.place[to], holder.index(self.place[source])
            if target != current:
                swaps.append((target, current))
                holder[target], holder[current] = holder[current], holder[target]
        return swaps

    @property
    def lengths(self) -> tuple[int, int, int, int]:
        """Of the frame's four arrays. C++ has no empty ones."""
        scalars, vectors, matrices = (max(1, len(kind)) for kind in self.by_rank)
        return vectors, matrices, scalars, max(1, len(self.products))

    @property
    def scalars_start(self) -> int:
        return len(ControlField) + self.lengths[0] + self.lengths[1]

    @property
    def policies_start(self) -> int:
        return self.scalars_start + 2 * self.lengths[2]

    @property
    def size(self) -> int:
        return self.policies_start + 2 * self.lengths[3]
