"""What a generated kernel does, in terms that every back end can render.

A kernel is a list of stages with a barrier after each. Its expressions are written in
`entry(slot)` for the values that it reads, and in ROW and COLUMN.
"""

from __future__ import annotations

from dataclasses import dataclass

from lazygb.kernels.ir.algebra import Reducer
from lazygb.kernels.ir.operations import Entry, Step
from lazygb.kernels.ir.options import Options
from lazygb.kernels.ir.scalar import TRUE, Expr, variables_of
from lazygb.kernels.ir.types import Type

# Slots whose entries, taken together, include every position at which a sweep has work to do.
Cover = frozenset[int]


@dataclass(frozen=True)
class Store:
    """Write a value to memory."""

    slot: int
    entry: Entry
    is_iso: bool  # the value is the same at every position, so it is written once
    overwrites: int | None = None  # the slot whose buffer it updates in place
    union_of: tuple[int, int] | None = None  # its positions are exactly those of these two slots


@dataclass(frozen=True)
class Sum:
    """Add up entries into a scalar slot, or each row of them into a vector slot."""

    slot: int
    add: Reducer
    entry: Entry


@dataclass(frozen=True)
class Product:
    """A matvec or a matmat, whose result the rest of its sweep reads as `entry(slot)`."""

    slot: int
    left: int  # a matrix
    right: int
    transposed: bool  # the matrix of a matvec, or the right matrix of a matmat
    add: Reducer
    term: Expr  # in "x" and "y", the operands' values at an entry; an iso one is `entry(operand).value`
    wanted: Expr  # where the result matters. It is computed nowhere else
    options: Options
    improves: Expr = TRUE  # a term may be dropped if this is false with it for the product's value
    is_iso: bool = False  # every sum equals `term`, which is the same everywhere
    stops_at_first: bool = False  # a row's first term settles its sum
    stops_at: Expr | None = None  # or reaching this value does
    mask_cover: Cover | None = None  # a cover of `wanted`, if it has one
    is_stored: bool = False  # the result is itself an output, as it stands
    is_transient: bool = False  # only its own sweep reads its values
    reusable_mask: int | None = None  # pull may probe this slot for `right`, given the proof
    pulls: Expr | None = None  # the direction rule, in the figures that `Sparsity` gives in C++

    @property
    def reads_right(self) -> bool:
        """Whether a term needs the right operand's value at its entry."""
        return any(each.data == "y" for each in variables_of(self.term))


@dataclass(frozen=True)
class Sweep:
    """One pass over an index space, with or without a product in front."""

    ops: tuple[str, ...]
    shape_of: int  # a slot that has the sweep's shape
    sources: tuple[int, ...]
    covers: tuple[Cover, ...]  # none means every position. It visits only positions in all of them
    stores: tuple[Store, ...]
    sums: tuple[Sum, ...]
    product: Product | None = None
    key: tuple[int, Expr] | None = None  # it has work only where this source has this INT64 value

    @property
    def entries(self) -> list[Entry]:
        return [store.entry for store in self.stores] + [total.entry for total in self.sums]

    @property
    def expressions(self) -> list[Expr]:
        """All that it evaluates."""
        product = self.product
        exprs = [part for each in self.entries for part in each] + ([self.key[1]] if self.key else [])
        return exprs + ([product.term, product.wanted, product.improves] if product else [])


@dataclass(frozen=True)
class SetScalars:
    """Compute scalar slots, all from the values before."""

    entries: tuple[tuple[int, Entry], ...]


@dataclass(frozen=True)
class Repeat:
    """Run stages while `condition` holds. The last of them are followed by moving vectors to their slots."""

    condition: Expr
    body: tuple[Stage, ...]
    moves: tuple[tuple[int, int], ...]  # (to, from)


Stage = Sweep | SetScalars | Repeat


@dataclass(frozen=True)
class Kernel:
    ops: tuple[str, ...]
    types: dict[int, Type]  # of every slot
    layouts: dict[int, int]  # of the vectors and matrices, as the kernel reads or writes them
    inputs: tuple[int, ...]
    outputs: tuple[int, ...]
    consumed: frozenset[int]  # inputs that nobody can see afterwards
    stages: tuple[Stage, ...]
    # Reductions of matrices. Each has a `Sum` for its operand, and is written to its output afterwards.
    reductions: tuple[Step, ...] = ()

    @property
    def is_on_matrices(self) -> bool:
        return any(self.types[sweep.shape_of].rank == 2 for sweep in sweeps_in(self.stages))


def sweeps_in(stages: tuple[Stage, ...]) -> list[Sweep]:
    found: list[Sweep] = []
    for stage in stages:
        if isinstance(stage, Repeat):
            found += sweeps_in(stage.body)
        elif isinstance(stage, Sweep):
            found.append(stage)
    return found
