"""What a generated kernel does, in terms that every back end can render.

    kernel  = inputs, stage*, outputs             a barrier follows each stage
    stage   = Sweep | Reindex | SetScalars | Repeat(condition, stage*, moves)
    Sweep   = Product?, Store*, Sum*              one loop over the positions of a vector or a matrix
    Store   = slot <- entry
    Sum     = slot <- the reduction of entry
    Reindex = slot <- gather | scatter            of a vector, by a vector of indices or by a stride
            | slot <- totals                      of a vector by label, or of a flat matrix across its lanes
    entry   = (present, value)                    two scalar expressions

Expressions read slots through the variables of `reads.py`, and the position through ROW and COLUMN. A
sweep reads each slot at the position that it is computing; only its product reads other positions.

Lowering fills in the fields that have no default. The others are optimisations, each set by one pass of
`fusion/passes/driver.py`. `printing.py` prints a kernel, and `validation.py` checks one.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Literal, NamedTuple, TypeVar

from lazygb.kernels.ir.algebra import Reducer
from lazygb.kernels.ir.frozen import frozen_by_value
from lazygb.kernels.ir.operations import Refusal, Step
from lazygb.kernels.ir.options import Options
from lazygb.kernels.ir.reads import Entry, entry, read_by, slots_in, values_in
from lazygb.kernels.ir.scalar import TRUE, Expr, in_order, variables_of
from lazygb.kernels.ir.types import ISO, DataType, Type

# A set of vectors or matrices whose entries, taken together, include every position where there is work.
Cover = frozenset[int]


@frozen_by_value
class Store:
    """Write a vector or a matrix to memory."""

    slot: int
    entry: Entry
    is_iso: bool  # the value is the same at every position, so it is written once
    overwrites: int | None = None  # the slot whose buffer it updates in place
    union_of: tuple[int, int] | None = None  # its positions are exactly those of these two slots together


@frozen_by_value
class Sum:
    """Add up entries into a scalar slot, or each row of them into a vector slot."""

    slot: int
    add: Reducer
    entry: Entry


class PullRule(NamedTuple):
    """Whether a matvec should pull, in the variables that `fusion/passes/direction.py` lists."""

    pulls: Expr
    names: tuple[tuple[Expr, str], ...]  # of its subexpressions, for generated source


@frozen_by_value
class Product:
    """A matvec or a matmat, whose result the rest of its sweep reads as `entry(slot)`."""

    slot: int
    left: int  # a matrix in CSR
    right: int
    transposed: bool  # whether the matrix of a matvec is, or the right matrix of a matmat
    add: Reducer
    term: Expr  # in "x" and "y", the operands' values; an iso operand's is `entry(operand).value`
    is_iso: bool  # every sum equals `term`, which is the same everywhere
    options: Options
    # If `right` is a flat matrix, this is a matvec for each of its "rows" or "columns". In `term`, COLUMN
    # then counts those, and ROW the positions within one.
    lanes: Literal["rows", "columns"] | None = None
    pull_rule: PullRule | None = None
    wanted: Expr = TRUE  # the mask: the result is computed only where this holds
    improves: Expr = TRUE  # a term may be dropped if this is false, with the term as the product's value
    stops_at_first: bool = False  # a row's first term settles its sum
    stops_at: Expr | None = None  # or reaching this value does
    uses_indexes: bool = False  # it may build and use the CPU's indexes of the matrix: see indexes.hpp
    mask_cover: Cover | None = None  # a cover of `wanted`, if a matmat's has one
    is_stored: bool = False  # it is summed straight into the buffer of a result
    is_transient: bool = False  # only its own sweep reads its values
    reusable_mask: int | None = None  # pull may probe this slot in place of `right`: see reuse.hpp

    @property
    def reads_left(self) -> bool:
        return any(each.data == "x" for each in variables_of(self.term))

    @property
    def reads_right(self) -> bool:
        """Whether a term needs the right operand's value at its entry."""
        return any(each.data == "y" for each in variables_of(self.term))


class Lookup(NamedTuple):
    """A sweep has work only where the vector `slot` has the INT64 value `key`."""

    slot: int
    key: Expr


@frozen_by_value
class Sweep:
    """One loop over the positions of a vector or a matrix, with or without a product in front."""

    steps: tuple[Step, ...]  # the statements that it computes, for listings. A plain copy has none
    shape_of: int  # a slot that has the sweep's shape
    product: Product | None
    stores: tuple[Store, ...]
    sums: tuple[Sum, ...]
    named: tuple[tuple[int, Entry], ...]  # each step's result, so that source can call it by its slot
    sources: tuple[int, ...] = ()  # the slots that it reads position by position
    covers: tuple[Cover, ...] = ()  # it visits the positions that are in all of them; with none, every one
    excluded: tuple[int, ...] = ()  # it has no work where one of these sources has an entry
    lookup: Lookup | None = None

    @property
    def entries(self) -> list[Entry]:
        return [store.entry for store in self.stores] + [total.entry for total in self.sums]

    @property
    def expressions(self) -> list[Expr]:
        """All that it evaluates."""
        product = self.product
        exprs = [part for each in self.entries for part in each] + ([self.lookup.key] if self.lookup else [])
        return exprs + ([product.term, product.wanted, product.improves] if product else [])

    @property
    def only_renames(self) -> bool:
        """Whether all that it does is copy vectors into their own buffers, so that it needs no code."""
        return not (self.sums or self.product) and all(
            store.overwrites is not None and store.entry == entry(store.overwrites, store.entry.value.dtype)
            for store in self.stores
        )

    def rewritten(self, rewrite: Callable[[list[Expr]], list[Expr]]) -> Sweep:
        """The sweep with the expressions of all its entries replaced by `rewrite` of them."""
        entries = [*self.entries, *(each for _, each in self.named)]
        parts = iter(rewrite([part for each in entries for part in each]))
        new = map(Entry, parts, parts)
        return replace(
            self,
            stores=tuple(replace(store, entry=next(new)) for store in self.stores),
            sums=tuple(replace(total, entry=next(new)) for total in self.sums),
            named=tuple((slot, next(new)) for slot, _ in self.named),
        )


@frozen_by_value
class Reindex:
    """Write a vector with another's entries at computed positions: see `Indexing`."""

    steps: tuple[Step, ...]  # as in `Sweep`
    slot: int
    source: int
    indices: tuple[int, ...]  # a vector, or two scalars; with none, it sums a flat matrix's lanes
    scatters: bool
    is_iso: bool  # it writes one value: the source is iso, or nothing reads the result's values
    refusal: Refusal | None
    add: Reducer | None = None
    skips_gaps: bool = False


@frozen_by_value
class SetScalars:
    """Compute scalar slots, all at once from the values before."""

    steps: tuple[Step, ...]  # as in `Sweep`
    entries: tuple[tuple[int, Entry], ...]


@frozen_by_value
class Repeat:
    """Run `body` while `condition` holds. After each iteration, move vectors to where the next reads them."""

    condition: Expr
    body: tuple[Stage, ...]
    moves: tuple[tuple[int, int], ...]  # (to, from)


Stage = Sweep | Reindex | SetScalars | Repeat
Kind = TypeVar("Kind", Sweep, Reindex)


@frozen_by_value
class Kernel:
    ops: tuple[str, ...]
    options: Options
    types: Mapping[int, Type]  # of every slot
    layouts: Mapping[int, int]  # of the vectors and matrices, as the kernel reads or writes them
    inputs: tuple[int, ...]
    outputs: tuple[int, ...]
    consumed: frozenset[int]  # inputs that nobody can see afterwards
    stages: tuple[Stage, ...]
    # Reductions of matrices. A `Sum` computes each one's operand, and the launcher then applies its mask
    # and accumulator.
    reductions: tuple[Step, ...]
    # For a slot that stands for one in a loop's body: a result of each loop round it, then the body's slot.
    origins: Mapping[int, tuple[int, ...]]

    @property
    def sweeps(self) -> list[Sweep]:
        return [stage for stage in stages_in(self.stages) if isinstance(stage, Sweep)]

    @property
    def reindexings(self) -> list[Reindex]:
        return [stage for stage in stages_in(self.stages) if isinstance(stage, Reindex)]

    @property
    def is_on_matrices(self) -> bool:
        return any(self.rank_of(sweep) == 2 for sweep in self.sweeps)

    @property
    def has_loop(self) -> bool:
        return any(isinstance(stage, Repeat) for stage in self.stages)

    @cached_property
    def compound_types(self) -> set[DataType]:
        """The complex and record types that it holds or computes with."""
        exprs = [expr for sweep in self.sweeps for expr in sweep.expressions]
        adds = [each.add for sweep in self.sweeps for each in (*sweep.sums, sweep.product) if each]
        exprs += [add.function.body for add in (*adds, *(each.add for each in self.reindexings)) if add]
        for stage in stages_in(self.stages):
            exprs += (
                [part for _, each in stage.entries for part in each] if isinstance(stage, SetScalars) else []
            )
        found = {each.dtype for each in self.types.values()} | {each.dtype for each in in_order(*exprs)}
        return {each for each in found if each._parts}

    @property
    def inputs_to_expand(self) -> list[int]:
        """Vectors whose values it reads by position, and which may yet arrive iso."""
        read = set[int | None]()
        for sweep in self.sweeps:
            read |= values_in(*sweep.expressions) | {store.overwrites for store in sweep.stores}
            read |= {sweep.lookup.slot} if sweep.lookup else set()
            read |= {sweep.product.right} if sweep.product and sweep.product.reads_right else set()
        return [s for s in self.inputs if s in read and self.types[s].rank == 1 and not self.is_iso(s)]

    def rank_of(self, sweep: Sweep) -> int:
        return self.types[sweep.shape_of].rank

    def is_iso(self, slot: int) -> bool:
        return bool(self.layouts.get(slot, 0) & ISO)

    def is_uniform(self, variable: Expr) -> bool:
        """Whether a variable is the same at every position: it reads a scalar, or an iso value."""
        if (read := read_by(variable)) is None:
            return False
        return not self.types[read.slot].rank or (read.part == "value" and self.is_iso(read.slot))

    def read_by_position(self, *exprs: Expr) -> set[int]:
        return slots_in(*(each for each in variables_of(*exprs) if not self.is_uniform(each)))

    def with_sweeps(self, change: Callable[[Sweep], Sweep]) -> Kernel:
        """The kernel with `change` applied to each sweep in turn, those in loops included."""
        return self.with_stages(Sweep, change)

    def with_stages(self, kind: type[Kind], change: Callable[[Kind], Kind]) -> Kernel:
        def changed(stages: Sequence[Stage]) -> Iterator[Stage]:
            for stage in stages:
                if isinstance(stage, Repeat):
                    yield replace(stage, body=tuple(changed(stage.body)))
                else:
                    yield change(stage) if isinstance(stage, kind) else stage

        return replace(self, stages=tuple(changed(self.stages)))


def stages_in(stages: Iterable[Stage]) -> Iterator[Stage]:
    """The stages, with each loop followed by its body."""
    for stage in stages:
        yield stage
        if isinstance(stage, Repeat):
            yield from stages_in(stage.body)


def slots_read(stage: Stage) -> set[int]:
    if isinstance(stage, Repeat):
        moved = {slot for move in stage.moves for slot in move}
        return moved.union(slots_in(stage.condition), *map(slots_read, stage.body))
    if isinstance(stage, SetScalars):
        return slots_in(*(part for _, each in stage.entries for part in each))
    if isinstance(stage, Reindex):
        return {stage.source, *stage.indices}
    operands = {stage.product.left, stage.product.right} if stage.product else set()
    return slots_in(*stage.expressions) | operands | set(stage.sources)


def slots_written(stage: Stage) -> list[int]:
    if isinstance(stage, Repeat):
        return [slot for each in stage.body for slot in slots_written(each)] + [to for to, _ in stage.moves]
    if isinstance(stage, SetScalars):
        return [slot for slot, _ in stage.entries]
    if isinstance(stage, Reindex):
        return [stage.slot]
    product = [stage.product.slot] if stage.product else []
    return product + [store.slot for store in stage.stores] + [total.slot for total in stage.sums]
