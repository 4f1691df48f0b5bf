"""From the scalar expressions of one stage to a `Sweep`: what to update in place, and where to visit."""

from __future__ import annotations

from collections.abc import Set
from dataclasses import dataclass, field, replace
from typing import TypeVar

from lazygb.fusion.passes.masks import (
    covers_of,
    given_mask,
    key_of,
    where_changed,
    where_improving,
    where_needed,
)
from lazygb.fusion.passes.optimisations import reuse_operand
from lazygb.kernels.ir.description import Product, Store, Sum, Sweep
from lazygb.kernels.ir.operations import Entry, entry
from lazygb.kernels.ir.scalar import TRUE, Expr, any_of, substitute, terms_of, variables_of
from lazygb.kernels.ir.types import Type

_Result = TypeVar("_Result", Store, Sum)


def slots_in(*exprs: Expr) -> set[int]:
    return {each.data[1] for each in variables_of(*exprs) if isinstance(each.data, tuple)}


@dataclass
class SweepDraft:
    """A stage's results, before it is known which buffers are free to overwrite."""

    shape_of: int
    ops: list[str] = field(default_factory=list)
    stores: list[Store] = field(default_factory=list)
    sums: list[Sum] = field(default_factory=list)
    product: Product | None = None

    @property
    def entries(self) -> list[Entry]:
        return [each.entry for each in self.stores] + [each.entry for each in self.sums]

    def reads(self) -> set[int]:
        slots = slots_in(*(part for each in self.entries for part in each))
        if self.product is not None:
            slots |= {self.product.left, self.product.right, *slots_in(self.product.wanted)}
        return slots

    def push_mask_into_product(self) -> None:
        assert self.product is not None
        result = entry(self.product.slot, self.product.add.dtype)
        wanted = where_needed(result, self.entries)

        def simplified(old: Entry) -> Entry:
            return Entry(*(given_mask(part, result, wanted) for part in old))

        self.product = replace(self.product, wanted=wanted)
        self.stores = [replace(store, entry=simplified(store.entry)) for store in self.stores]
        self.sums = [replace(total, entry=simplified(total.entry)) for total in self.sums]
        if (choice := self.product.add.primitive) in ("minimum", "maximum") and not self.product.is_iso:
            self.product = replace(self.product, improves=where_improving(result, choice, self.entries))

    def store_product_directly(self, types: dict[int, Type]) -> None:
        """If an output is the product as it stands, let the product be summed in the output's buffer."""
        product = self.product
        assert product is not None
        own = entry(product.slot, product.add.dtype)
        as_it_stands = Entry(own.present, product.term if product.is_iso else own.value)
        for store in self.stores:
            if store.entry == as_it_stands and store.is_iso == product.is_iso:
                renamed = dict(zip(own, entry(store.slot, types[store.slot].dtype), strict=True))
                self.product = replace(product, slot=store.slot, is_stored=True)
                self.stores = [_substituted(other, renamed) for other in self.stores if other is not store]
                self.sums = [_substituted(total, renamed) for total in self.sums]
                return

    def finish(self, types: dict[int, Type], iso: Set[int], free: Set[int]) -> Sweep:
        """`free` holds the vectors that nothing reads after this stage."""
        product, shape = self.product, types[self.shape_of].shape
        exprs = [part for each in self.entries for part in each] + ([product.wanted] if product else [])
        read = {each.data for each in variables_of(*exprs)} | ({("has", product.slot)} if product else set())
        by_position = (
            slot for slot in types if ("has", slot) in read or (("value", slot) in read and slot not in iso)
        )
        sources = [slot for slot in by_position if types[slot].rank]
        # The product reads its input at every position, so that buffer must hold still.
        free = set(free) & set(sources) - ({product.right, product.slot} if product else set())

        in_memory = [slot for slot in sources if not product or slot != product.slot]
        stores, work = [], [total.entry.present for total in self.sums]
        for store in self.stores:
            alike = (s for s in sorted(free) if types[s] is types[store.slot] and (s in iso) == store.is_iso)
            target, busy = _choose_buffer(store, [entry(slot, types[slot].dtype) for slot in alike], sources)
            free -= {target}
            stores.append(
                replace(store, overwrites=target, union_of=_union_of(store.entry.present, in_memory))
            )
            work.append(busy)

        covers = covers_of(any_of(work), sources)
        certain = {
            entry(slot, types[slot].dtype).present: TRUE
            for cover in covers
            if len(cover) == 1
            for slot in cover
        }
        uniform = {each for each in variables_of(*exprs) if _is_scalar(each, types)}
        unchanged = set(in_memory) - {store.overwrites for store in stores} - set(iso)
        key = key_of(any_of(work), (slot for slot in unchanged if {slot} in covers), uniform)
        if product is not None and len(shape) == 1:
            product = reuse_operand(product, set(sources) - {store.overwrites for store in stores})
        elif product is not None:
            product = replace(product, mask_cover=next(iter(covers_of(product.wanted, sources)), None))
        return Sweep(
            tuple(self.ops),
            self.shape_of,
            tuple(sources),
            tuple(covers),
            tuple(_substituted(store, certain) for store in stores),
            tuple(_substituted(total, certain) for total in self.sums),
            product,
            key,
        )


def _is_scalar(each: Expr, types: dict[int, Type]) -> bool:
    return isinstance(each.data, tuple) and not types[each.data[1]].rank


def _substituted(result: _Result, replacements: dict[Expr, Expr]) -> _Result:
    return replace(result, entry=Entry(*(substitute(part, replacements) for part in result.entry)))


def _choose_buffer(store: Store, free: list[Entry], sources: list[int]) -> tuple[int | None, Expr]:
    """The slot that a store is to update in place, if any, and where the store then has work to do."""
    for old in free:
        slot, changed = old.present.data[1], _where_changed(store, old)
        is_kept = slot in slots_in(store.entry.present)
        if is_kept and any(slot not in cover for cover in covers_of(changed, sources)):
            return slot, changed
    if free and store.entry.present is TRUE:  # every position is written, best to lines just read
        return free[0].present.data[1], TRUE
    return None, store.entry.present


def _where_changed(store: Store, old: Entry) -> Expr:
    # An iso value is written once for all positions, so only the positions can differ.
    return where_changed(Entry(store.entry.present, old.value) if store.is_iso else store.entry, old)


def _union_of(present: Expr, sources: list[int]) -> tuple[int, int] | None:
    terms = terms_of("or", present)
    parts = [slot for slot in sources if any(term.data == ("has", slot) for term in terms)]
    return (parts[0], parts[1]) if len(terms) == len(parts) == 2 else None
