"""Evaluating pending nodes: take a snapshot, find or make its plan, run that, and store the values."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import islice
from typing import TYPE_CHECKING, Any

from lazygb.fusion.record.dag import Node, drop_dead, needed_by, release_inputs, without_lock
from lazygb.fusion.record.program import Program
from lazygb.fusion.record.recorder import Recorder
from lazygb.fusion.record.snapshot import Encoded, decode, encode
from lazygb.kernels.ir.operations import Step
from lazygb.kernels.records import NeedsCompiling

if TYPE_CHECKING:
    from lazygb.fusion.runtime.runners import CachedPlan

MAX_PLANS = 512
plan_cache: dict[Encoded, CachedPlan] = {}
_running: Sequence[Node] = ()  # the nodes of the wait in progress


def evaluate(batch: list[Node], recorder: Recorder) -> None:
    """Run a batch of nodes, given in recorded order. The caller holds `dag.lock`."""
    global _running
    if recorder.before_wait is not None:
        recorder.before_wait(batch)
    outer = _running
    while True:
        try:
            if outer:
                _refuse_overlap(outer, batch)
            _running = batch
            encoded, nodes = encode(batch)
            _running = nodes
            _run(plan_cache.get(encoded) or _plan(encoded), nodes, recorder)
            return
        except NeedsCompiling as request:  # what had not yet run is pending again
            compile = request.compile
        finally:
            _running = outer
        compile() if outer else without_lock(compile)
        drop_dead(batch)


def _refuse_overlap(running: Sequence[Node], batch: list[Node]) -> None:
    needed = {each for node in needed_by(batch) for each in (node, *node.inputs)}
    if any(node.value is None and node in needed for node in running):
        raise RuntimeError(
            "cannot read a value while the same thread is computing it, as a finalizer or a signal handler "
            "that interrupts `wait()` would"
        )


def _plan(encoded: Encoded) -> CachedPlan:
    from lazygb.fusion.runtime.runners import CachedPlan  # the planner would slow `import lazygb`

    if len(plan_cache) >= MAX_PLANS:
        del plan_cache[next(iter(plan_cache))]
    plan = plan_cache[encoded] = CachedPlan(decode(encoded), islice(reversed(plan_cache.values()), 4))
    return plan


def _run(plan: CachedPlan, nodes: list[Node], recorder: Recorder) -> None:
    values = [node.value for node in nodes]
    runner = None
    try:
        for runner in plan.runners:
            runner.run(values, recorder.profiles)
        for k, node in enumerate(nodes):
            node.value = values[k]
        release_inputs(nodes)
    except BaseException as error:
        _recover(plan.schedule.program, nodes, values)
        if runner is not None and isinstance(error, Exception):
            name_the_line(error, runner.task.steps, nodes)
        raise


def _recover(program: Program, nodes: list[Node], values: list[Any]) -> None:
    """Keep what was finished. The rest stays pending, and runs again when it is next read."""
    originals = {nodes[duplicate]: nodes[original] for duplicate, original in program.aliases}
    for node, value in zip(nodes, values, strict=True):
        if value is not None:
            node.value = value
            release_inputs([node])
        elif not originals.keys().isdisjoint(node.inputs):
            # The duplicate cannot be computed any more, if the original overwrote their inputs.
            inputs = tuple(originals.get(source, source) for source in node.inputs)
            for source in inputs:
                source.refs += 1
            release_inputs([node])
            node.inputs = inputs
    drop_dead(list(nodes))


def name_the_line(error: Exception, steps: Sequence[Step], nodes: list[Node]) -> None:
    """Add to an error the user's lines that recorded these steps, or just the one that is known to fail."""
    failed = error.__dict__.pop("_step", None)
    steps = [failed] if failed in steps else steps
    lines = (f"{step.statement.operation.name} at {nodes[max(step.outputs)].location()}" for step in steps)
    where = f"while evaluating {'; '.join(dict.fromkeys(lines))}"
    if len(error.args) == 1 and str(error) == error.args[0]:
        error.args = (f"{error} ({where})",)
    elif isinstance(error, MemoryError):  # NumPy's subclass builds its message from its arguments
        raise MemoryError(f"{str(error) or 'out of memory'} ({where})") from error
    else:
        error.add_note(where)
