"""The planner: its passes, and why they run in this order.

Both entry points are pure functions. They see no node, no value and no machine, so their results can be
cached, printed and tested without running anything, and are the same in every process. The options that
they obey are those that each statement was recorded with.

    plan(program)            -> Schedule   which steps share a kernel
    describe(task, layouts)  -> Kernel     what one of those kernels does

They are two steps because a kernel is specialised on its inputs' layouts, which for most inputs are known
only once the kernels before it have run.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence, Set
from dataclasses import replace

from lazygb.fusion.passes import buffers, direction, masking, positions, products, rewrites, unread_values
from lazygb.fusion.passes.grouping import Group, group
from lazygb.fusion.passes.lowering import lower
from lazygb.fusion.passes.tasks import Iterated, Schedule, Task, task_of
from lazygb.fusion.record.program import Program, iteration_of
from lazygb.kernels.ir.description import Kernel
from lazygb.kernels.ir.operations import Loop, slot_types
from lazygb.kernels.ir.types import ISO

PROGRAM_PASSES: list[Callable[[Program], Program]] = [
    rewrites.fold_loop_results,  # first, so that the others see a loop as one step
    rewrites.fold_transposes,
    rewrites.share_common_subexpressions,
    rewrites.drop_dead_values,  # last, since the two before leave dead steps behind
]

KERNEL_PASSES: list[Callable[[Kernel], Kernel]] = [
    products.allow_indexes,
    products.exit_early,
    direction.add_pull_rules,  # after `exit_early`, which makes a pull cheaper
    masking.mask_products,
    products.store_directly,  # after `mask_products`, which removes the mask's test from the store
    unread_values.store_only_positions,  # once it is settled which slots are stored
    buffers.update_in_place,  # once it is settled which slots are iso: a buffer keeps its layout
    positions.find_work,  # after `update_in_place`: such a store has work only where it changes something
    products.reuse_operands,  # last, since it needs the sweep's sources and what overwrites them
]


def plan(program: Program) -> Schedule:
    """Simplify the program, and group its steps into tasks."""
    program = _simplify(program)
    return Schedule(program, _tasks(group(program), program.visible))


def describe(task: Task, layouts: Sequence[int], is_flat: bool = False) -> Kernel:
    """The kernel that runs a task on inputs with these layouts, and if `is_flat` with `task.flat` so held."""
    given, types = dict(zip(task.inputs, layouts, strict=True)), slot_types(task.steps)
    flat = task.flat if is_flat else frozenset[int]()

    def kernel_for(iso: Set[int]) -> Kernel:
        kernel = lower(task, given, iso, task.flat_shapes if is_flat else frozenset(), _simplify)
        for apply in KERNEL_PASSES:
            kernel = apply(kernel)
        return kernel

    iso = {slot for slot, layout in given.items() if types[slot].rank and layout & ISO}
    if "structure_only" in task.options.disable:
        iso = set()
    # A loop's first frontier has one entry, so it looks iso. Specialise on an iso vector only if that
    # removes work; otherwise the next iteration would compile again.
    kernel = kernel_for(iso)
    vectors = sorted(slot for slot in iso if types[slot].rank == 1 or slot in flat)
    trials = [{slot} for slot in vectors] if _gain_from_iso(kernel) else [set(vectors)]
    for dropped in filter(None, trials):
        general = kernel_for(iso - dropped)
        if _gain_from_iso(general) == _gain_from_iso(kernel):
            iso, kernel = iso - dropped, general
    return kernel


def _gain_from_iso(kernel: Kernel) -> int:
    """An iso product writes no values, and if it is stored directly it also saves a copy."""
    iso_products = (sweep.product for sweep in kernel.sweeps if sweep.product and sweep.product.is_iso)
    return sum(1 + product.is_stored for product in iso_products)


def _simplify(program: Program) -> Program:
    for apply in PROGRAM_PASSES:
        program = apply(program)
    return program


def _tasks(groups: Sequence[Group], needed_after: Set[int]) -> tuple[Task, ...]:
    """Go backwards, so that each task knows which of its values the later ones need."""
    tasks, needed = list[Task](), set(needed_after)
    for each in reversed(groups):
        tasks.append(_with_fallback(task_of(each, needed), needed))
        needed.update(tasks[-1].inputs)
    return tuple(reversed(tasks))


def _with_fallback(task: Task, needed_after: Set[int]) -> Task:
    """Add how to run a task that holds a loop, for when it gets no kernel."""
    steps = task.steps
    for k, (statement, _, results) in enumerate(steps):
        if isinstance(statement.operation, Loop):
            if len(steps) == 1:
                iteration, carried = iteration_of(statement.operation, results)
                return replace(task, iterated=Iterated(statement.operation, plan(iteration), carried))
            parts = [Group.of(part) for part in (steps[:k], steps[k : k + 1], steps[k + 1 :]) if part]
            return replace(task, parts=_tasks(parts, needed_after))
    return task
