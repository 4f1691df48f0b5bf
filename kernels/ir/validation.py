"""The rules that every kernel description keeps. The tests check them after each pass."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from lazygb.kernels.ir.description import (
    Kernel,
    Reindex,
    Repeat,
    SetScalars,
    Stage,
    Sweep,
    slots_read,
    slots_written,
)
from lazygb.kernels.ir.printing import print_kernel
from lazygb.kernels.ir.reads import slots_in
from lazygb.kernels.ir.scalar import variables_of
from lazygb.kernels.ir.types import BOOL


def validate_kernel(kernel: Kernel) -> None:
    """Raise `AssertionError` with each broken rule and the kernel's listing."""
    available = set(kernel.inputs)
    faults = list(_faults(kernel, kernel.stages, available))
    available.update(step.outputs[0] for step in kernel.reductions)
    faults += [f"output {slot} is not in memory at the end" for slot in set(kernel.outputs) - available]
    if overwritten := set(kernel.inputs) - available - (set() if kernel.has_loop else kernel.consumed):
        faults.append(f"inputs {sorted(overwritten)} are overwritten, but must be kept")
    if faults:
        raise AssertionError("\n".join([*faults, "in:", print_kernel(kernel)]))


def _faults(kernel: Kernel, stages: Iterable[Stage], available: set[int]) -> Iterator[str]:
    """`available` holds the slots whose values are in memory, and is kept up to date."""
    for stage in stages:
        if isinstance(stage, Repeat):
            before = set(available)
            yield from _faults(kernel, stage.body, available)
            missing = (slots_in(stage.condition) - before) | (
                {source for _, source in stage.moves} - available
            )
            available.update(to for to, _ in stage.moves)
            missing |= (slots_read(stage) & before) - available  # the next iteration reads them again
        else:
            own = {stage.product.slot} if isinstance(stage, Sweep) and stage.product else set()
            missing = slots_read(stage) - available - own
            if isinstance(stage, Sweep):
                yield from _sweep_faults(kernel, stage)
            elif isinstance(stage, Reindex):
                yield from _reindex_faults(kernel, stage)
            else:
                yield from _scalar_faults(kernel, stage)
            available -= {store.overwrites for store in stage.stores} if isinstance(stage, Sweep) else set()
            available.update(slots_written(stage))
        yield from (f"slot {slot} is read while it is not in memory" for slot in sorted(missing))


def _scalar_faults(kernel: Kernel, stage: SetScalars) -> Iterator[str]:
    for slot, (present, value) in stage.entries:
        if any(kernel.types[each].rank for each in (slot, *slots_in(present, value))):
            yield f"scalar {slot} is computed from a vector or a matrix"
        if present.dtype is not BOOL or value.dtype is not kernel.types[slot].dtype:
            yield f"scalar {slot} is given the wrong type"


def _reindex_faults(kernel: Kernel, stage: Reindex) -> Iterator[str]:
    result, source, *lists = (kernel.types[slot] for slot in (stage.slot, stage.source, *stage.indices))
    if result.dtype is not source.dtype or stage.is_iso != kernel.is_iso(stage.slot):
        yield f"slot {stage.slot} is given the wrong type or layout"
    if stage.add and (stage.is_iso or stage.add.dtype is not result.dtype):
        yield f"slot {stage.slot} cannot hold its sums"
    if any(each.rank and each.shape != (source if stage.scatters else result).shape for each in lists):
        yield f"slot {stage.slot} is computed from the wrong number of indices"


def _sweep_faults(kernel: Kernel, sweep: Sweep) -> Iterator[str]:
    types, product = kernel.types, sweep.product
    by_position = kernel.read_by_position(*sweep.expressions)
    for slot in by_position | {store.slot for store in sweep.stores}:
        if types[slot].shape != types[sweep.shape_of].shape:
            yield f"slot {slot} does not have its sweep's shape"
    if (sweep.sources or sweep.covers) and not by_position.union(*sweep.covers) <= set(sweep.sources):
        yield "a sweep reads a slot that is not among its sources"
    if product and product.slot in slots_in(product.wanted):
        yield "a product's mask reads the product"
    for store in sweep.stores:
        present, value = store.entry
        if present.dtype is not BOOL or value.dtype is not types[store.slot].dtype:
            yield f"slot {store.slot} is given the wrong type"
        is_uniform = all(map(kernel.is_uniform, variables_of(value)))
        if store.is_iso != kernel.is_iso(store.slot) or (store.is_iso and not is_uniform):
            yield f"slot {store.slot} is not iso as it claims"
        if store.overwrites is not None:
            is_shared = [each.overwrites for each in sweep.stores].count(store.overwrites) > 1
            is_operand = product and store.overwrites in (product.right, product.slot)
            if is_shared or is_operand or types[store.overwrites] is not types[store.slot]:
                yield f"slot {store.slot} may not overwrite slot {store.overwrites}"
