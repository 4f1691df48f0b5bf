"""Finding the positions that each sweep has to visit, so that it can skip the others."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

from lazygb.fusion.passes.covers import covers_of, sources_of, where_changed
from lazygb.kernels.ir.description import Kernel, Lookup, Store, Sweep
from lazygb.kernels.ir.reads import Read, entry, has, slots_in
from lazygb.kernels.ir.scalar import (
    FALSE,
    TRUE,
    Expr,
    any_of,
    cast,
    in_order,
    substitute,
    substitute_all,
    terms_of,
    variables_of,
)
from lazygb.kernels.ir.types import INT64, UINT64

_MAX_COVERED_SOURCES = 64  # generated code holds a cover as the bits of one word


def find_work(kernel: Kernel) -> Kernel:
    """Give each sweep its sources, its covers and, if it has one, its lookup by value."""
    return kernel.with_sweeps(partial(_narrowed, kernel))


def _narrowed(kernel: Kernel, sweep: Sweep) -> Sweep:
    sources, product = sources_of(kernel, sweep), sweep.product
    in_memory = [slot for slot in sources if not product or slot != product.slot]
    has_work = any_of([*(total.entry.present for total in sweep.sums), *map(_where_written, sweep.stores)])
    covers = covers_of(has_work, sources) if len(sources) <= _MAX_COVERED_SOURCES else []
    certain = [slot for cover in covers if len(cover) == 1 for slot in cover]  # present wherever it visits

    unchanged = set(in_memory) - {store.overwrites for store in sweep.stores}
    searchable = (slot for slot in certain if slot in unchanged and not kernel.is_iso(slot))
    if product is not None and kernel.rank_of(sweep) == 2:
        product = replace(product, mask_cover=next(iter(covers_of(product.wanted, sources)), None))
    sweep = replace(
        sweep,
        product=product,
        stores=tuple(replace(s, union_of=_union_of(s.entry.present, in_memory)) for s in sweep.stores),
        sources=tuple(sources),
        covers=tuple(covers),
        excluded=tuple(s for s in sources if covers != [set()] and _rules_out(has(s), has_work)),
        lookup=_lookup(kernel, has_work, searchable),
    )
    return sweep.rewritten(partial(substitute_all, replacements=dict.fromkeys(map(has, certain), TRUE)))


def _rules_out(test: Expr, has_work: Expr) -> bool:
    return substitute(has_work, {test: TRUE}) is FALSE


def _where_written(store: Store) -> Expr:
    present, value = store.entry
    if store.overwrites is not None and store.overwrites in slots_in(present):
        return where_changed(store, entry(store.overwrites, value.dtype))
    return present


def _union_of(present: Expr, sources: list[int]) -> tuple[int, int] | None:
    terms = terms_of("or", present)
    parts = [slot for slot in sources if has(slot) in terms]
    return (parts[0], parts[1]) if len(terms) == len(parts) == 2 else None


def _lookup(kernel: Kernel, has_work: Expr, slots: Iterable[int]) -> Lookup | None:
    """Find a test `vector == scalar` on integers that must hold wherever there is work."""
    values = {Read("value", slot) for slot in slots}
    for test in in_order(has_work):
        for side, key in (test.args, test.args[::-1]) if test.op == "equal" else ():
            value = side.args[0] if side.op == "cast" and side.dtype is INT64 else side
            is_integer = value.op == "variable" and value.dtype._kind in "iu" and value.dtype is not UINT64
            is_scalar = all(map(kernel.is_uniform, variables_of(key))) and not any(
                kernel.types[slot].rank for slot in slots_in(key)
            )
            if (
                is_integer
                and value.data in values
                and is_scalar
                and substitute(has_work, {test: FALSE}) is FALSE
            ):
                return Lookup(value.data.slot, cast(key, INT64))
    return None
