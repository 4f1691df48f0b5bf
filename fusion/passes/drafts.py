"""A kernel's stages before they are given buffers, and what flows between them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Set
from dataclasses import dataclass, replace

from lazygb.fusion.passes.sweeps import SweepDraft, slots_in
from lazygb.kernels.ir.description import SetScalars, Store
from lazygb.kernels.ir.operations import Entry
from lazygb.kernels.ir.scalar import Expr, constant, variables_of
from lazygb.kernels.ir.types import Type


@dataclass
class RepeatDraft:
    condition: Expr
    body: list[Draft]
    moves: list[tuple[int, int]]  # (to, from)


Draft = SweepDraft | SetScalars | RepeatDraft


def _flattened(drafts: list[Draft]) -> Iterator[Draft]:
    for draft in drafts:
        yield draft
        if isinstance(draft, RepeatDraft):
            yield from _flattened(draft.body)


def _sweeps(drafts: list[Draft]) -> list[SweepDraft]:
    return [draft for draft in _flattened(drafts) if isinstance(draft, SweepDraft)]


def slots_read(draft: Draft) -> set[int]:
    if isinstance(draft, SweepDraft):
        return draft.reads()
    if isinstance(draft, SetScalars):
        return slots_in(*(part for _, each in draft.entries for part in each))
    return {slot for move in draft.moves for slot in move}.union(*map(slots_read, draft.body))


def slots_written(drafts: list[Draft]) -> set[int]:
    """Of vectors."""
    sweeps = _sweeps(drafts)
    return {store.slot for each in sweeps for store in each.stores} | {
        each.product.slot for each in sweeps if each.product
    }


def _values_in(*exprs: Expr) -> set[int]:
    return {
        each.data[1]
        for each in variables_of(*exprs)
        if isinstance(each.data, tuple) and each.data[0] == "value"
    }


def _values_read(drafts: list[Draft], types: Mapping[int, Type], outputs: Set[int]) -> set[int]:
    """The slots whose values can reach a result, and those that would share a buffer with one.

    A sweep's use of its own product does not count.
    """
    pending, needs = list(outputs), defaultdict[int, set[int]](set)
    for draft in _flattened(drafts):
        if isinstance(draft, RepeatDraft):
            for to, source in draft.moves:
                needs[to].add(source)
                needs[source].add(to)
        elif isinstance(draft, SweepDraft):
            exprs = [each.present for each in draft.entries] + [total.entry.value for total in draft.sums]
            own: set[int] = set()
            if product := draft.product:
                own = {product.slot}
                exprs += [product.term, product.wanted, product.improves]
                if product.reads_right:
                    pending.append(product.right)
            pending += _values_in(*exprs) - own
            for slot, (present, value) in ((store.slot, store.entry) for store in draft.stores):
                needs[slot] |= _values_in(value) - own
                for old in slots_in(present):
                    if types[old] is types[slot] and old in needs[slot]:  # it may be updated in place
                        needs[old].add(slot)
    read: set[int] = set()
    while pending:
        if (slot := pending.pop()) not in read:
            read.add(slot)
            pending += needs[slot]
    return read


def forget_unread_values(drafts: list[Draft], types: Mapping[int, Type], outputs: Set[int]) -> set[int]:
    """Store only the positions of a vector that is used as a set. Gives the slots that this makes iso."""
    read, unread = _values_read(drafts, types, outputs), set[int]()
    for sweep in _sweeps(drafts):
        if sweep.product and sweep.product.slot not in read:
            sweep.product = replace(sweep.product, is_transient=True)
        for k, store in enumerate(sweep.stores):
            if store.slot not in read and not store.is_iso:
                present, value = store.entry
                is_copy = value.op == "variable" and bool(_values_in(value) & unread)  # which can stay free
                unread.add(store.slot)
                value = value if is_copy else constant(0, value.dtype)
                sweep.stores[k] = Store(store.slot, Entry(present, value), is_iso=True)
    return unread
