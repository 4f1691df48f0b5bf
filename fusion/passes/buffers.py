"""Updating vectors in place, so that a statement costs what it changes and not the vector's size."""

from __future__ import annotations

from collections.abc import Sequence, Set
from dataclasses import replace

from lazygb.fusion.passes.covers import covers_of, sources_of, where_changed
from lazygb.kernels.ir.description import Kernel, Repeat, Stage, Store, Sweep, slots_read, slots_written
from lazygb.kernels.ir.reads import entry, slots_in
from lazygb.kernels.ir.scalar import TRUE


def update_in_place(kernel: Kernel) -> Kernel:
    """Let a store take over the buffer of a vector that its sweep is the last to read."""
    if kernel.is_on_matrices:
        return kernel
    # An interrupted loop is run again from its inputs, so a kernel with a loop overwrites none of them.
    kept = set(kernel.inputs) - (set() if kernel.has_loop else kernel.consumed)
    return replace(kernel, stages=_in_place(kernel, kernel.stages, kept | set(kernel.outputs)))


def _in_place(kernel: Kernel, stages: Sequence[Stage], needed_after: Set[int]) -> tuple[Stage, ...]:
    """Go backwards, so that each sweep knows which slots are read after it."""
    needed, changed = set(needed_after), list[Stage]()
    for stage in reversed(stages):
        if isinstance(stage, Repeat):
            invariant = slots_read(stage) - set(slots_written(stage))
            carried = {source for _, source in stage.moves}
            stage = replace(stage, body=_in_place(kernel, stage.body, invariant | carried))
        elif isinstance(stage, Sweep):
            stage = _sweep_in_place(kernel, stage, needed)
        changed.append(stage)
        needed |= slots_read(stage)
    return tuple(reversed(changed))


def _sweep_in_place(kernel: Kernel, sweep: Sweep, needed_after: Set[int]) -> Sweep:
    sources, product = sources_of(kernel, sweep), sweep.product
    # A product reads its input at other positions than the one being written, so that must not change.
    busy = (product.right, product.slot) if product else ()
    free = [slot for slot in sources if slot not in needed_after and slot not in busy]
    stores = []
    for store in sweep.stores:
        type = kernel.types[store.slot]
        alike = [slot for slot in free if kernel.types[slot] is type and kernel.is_iso(slot) == store.is_iso]
        target = _best_buffer(store, alike, sources)
        free = [slot for slot in free if slot != target]
        stores.append(replace(store, overwrites=target))
    return replace(sweep, stores=tuple(stores))


def _best_buffer(store: Store, free: list[int], sources: list[int]) -> int | None:
    present, value = store.entry
    for slot in free:
        if slot in slots_in(present):  # the store keeps some of its entries
            changed = where_changed(store, entry(slot, value.dtype))
            if any(slot not in cover for cover in covers_of(changed, sources)):  # and need not visit them all
                return slot
    # A store to every position is fastest into cache lines that were just read.
    return free[0] if free and present is TRUE else None
