"""Not storing values that nothing reads: a vector that is used only as a set needs only its positions."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace

from lazygb.kernels.ir.description import Kernel, Reindex, Repeat, Store, Sweep, stages_in
from lazygb.kernels.ir.reads import Entry, slots_in, values_in
from lazygb.kernels.ir.scalar import constant
from lazygb.kernels.ir.types import ISO


def store_only_positions(kernel: Kernel) -> Kernel:
    """Make iso each store whose values reach no result, and mark the products whose values do not."""
    if "structure_only" in kernel.options.disable:
        return kernel
    read, made_iso = _values_read(kernel), set[int]()

    def positions_only(store: Store) -> Store:
        if store.slot in read or store.is_iso:
            return store
        present, value = store.entry
        # A plain copy of another such vector stays one, since a copy can be had by taking over its buffer.
        is_copy = value.op == "variable" and bool(values_in(value) & made_iso)
        made_iso.add(store.slot)
        return Store(store.slot, Entry(present, value if is_copy else constant(0, value.dtype)), is_iso=True)

    def changed(sweep: Sweep) -> Sweep:
        if sweep.product and sweep.product.slot not in read:
            sweep = replace(sweep, product=replace(sweep.product, is_transient=True))
        return replace(sweep, stores=tuple(map(positions_only, sweep.stores)))

    def moving_positions_only(stage: Reindex) -> Reindex:
        if stage.slot in read or stage.add:
            return stage
        made_iso.add(stage.slot)
        return replace(stage, is_iso=True)

    kernel = kernel.with_stages(Reindex, moving_positions_only).with_sweeps(changed)
    return replace(kernel, layouts={**kernel.layouts, **dict.fromkeys(made_iso, ISO)})


def _values_read(kernel: Kernel) -> set[int]:
    """The slots whose values can reach a result, and those that would share a buffer with such a slot.

    A sweep's use of its own product does not count.
    """
    pending, needs = list(kernel.outputs), defaultdict[int, set[int]](set)
    for stage in stages_in(kernel.stages):
        if isinstance(stage, Repeat):
            for to, source in stage.moves:
                needs[to].add(source)
                needs[source].add(to)
        elif isinstance(stage, Reindex):
            needs[stage.slot].add(stage.source)
            pending += (*stage.indices, stage.source) if stage.add else stage.indices
        elif isinstance(stage, Sweep):
            exprs = [each.present for each in stage.entries] + [total.entry.value for total in stage.sums]
            own: set[int] = set()
            if product := stage.product:
                own = {product.slot}
                exprs += [product.term, product.wanted, product.improves]
                if product.reads_right:
                    pending.append(product.right)
            pending += values_in(*exprs) - own
            for slot, (present, value) in ((store.slot, store.entry) for store in stage.stores):
                needs[slot] |= values_in(value) - own
                for old in slots_in(present):
                    if kernel.types[old] is kernel.types[slot] and old in needs[slot]:
                        needs[old].add(slot)  # `slot` may update `old` in place
    read: set[int] = set()
    while pending:
        if (slot := pending.pop()) not in read:
            read.add(slot)
            pending += needs[slot]
    return read
