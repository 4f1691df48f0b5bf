"""Evaluating pending nodes: look the plan up by the DAG's shape, run it, and hand the values back."""

from __future__ import annotations

import os
import threading
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from lazygb.fusion.dag import Node, drop_dead, needed_by, release_inputs
from lazygb.kernels.records import Observer

if TYPE_CHECKING:
    from lazygb.fusion.schedule import Schedule, Task

# Threads may share nodes, and a kernel reorders and converts even the inputs that it only reads. So
# one wait runs at a time; its kernels use all the cores.
lock = threading.RLock()
if hasattr(os, "register_at_fork"):  # a child must not inherit half of someone's wait
    _renew = lock._at_fork_reinit  # type: ignore[attr-defined]
    os.register_at_fork(before=lock.acquire, after_in_parent=lock.release, after_in_child=_renew)

MAX_SCHEDULES = 512
_schedules: dict[tuple[Any, ...], Schedule] = {}


def number(batch: Sequence[Node]) -> tuple[list[Node], tuple[Any, ...]]:
    """The batch and its inputs in the order of their slots, and all about them that a plan depends on."""
    slots: dict[Node, int] = {}
    shape: list[Any] = []
    for node in batch:
        if node.inputs:
            for source in node.inputs:
                shape.append(slots.setdefault(source, len(slots)))
            shape.append(node.statement)
            slots[node] = len(slots)
    for node in slots:
        shape.append(~node.refs if node.value is None else node.refs)
    return list(slots), tuple(shape)


def evaluate(batch: list[Node], observers: Sequence[Observer]) -> None:
    """Run a batch of nodes, given in the order recorded. The caller holds the lock."""
    nodes, shape = number(batch)
    schedule = _schedules.get(shape)
    if schedule is None:
        pending = [node for node in batch if node.inputs]
        if len(pending) < sum(node.value is None for node in nodes):  # it reads what another batch left
            drop_dead(batch)
            return evaluate(needed_by(batch), observers)
        schedule = _plan(shape, nodes, pending)

    values = [node.value for node in nodes]
    task = None
    try:
        for task in schedule.tasks:
            task.run(values, observers)
        for node, value in zip(nodes, values):  # noqa: B905 (hot)
            node.value = value
    except BaseException as error:
        _recover(schedule, nodes, values)
        if task is not None and isinstance(error, Exception):
            _name_the_line(error, task, nodes)
        raise
    return release_inputs(batch)


def _plan(shape: tuple[Any, ...], nodes: list[Node], pending: list[Node]) -> Schedule:
    from lazygb.fusion.program import Program
    from lazygb.fusion.schedule import Schedule

    if len(_schedules) >= MAX_SCHEDULES:
        del _schedules[next(iter(_schedules))]
    schedule = _schedules[shape] = Schedule(Program.of(nodes, pending))
    return schedule


def _recover(schedule: Schedule, nodes: list[Node], values: list[Any]) -> None:
    """Keep what was finished. The rest stays pending, and runs again when it is next read."""
    originals = {nodes[alias]: nodes[original] for alias, original in schedule.program.aliases.items()}
    for node, value in zip(nodes, values, strict=True):
        if value is not None:
            node.value = value
            release_inputs((node,))
        elif not originals.keys().isdisjoint(node.inputs):  # a duplicate's own inputs may be used up
            inputs = tuple(originals.get(source, source) for source in node.inputs)
            for source in inputs:
                source.refs += 1
            release_inputs((node,))
            node.inputs = inputs
    drop_dead(list(nodes))


def _name_the_line(error: Exception, task: Task, nodes: list[Node]) -> None:
    failed = error.__dict__.pop("_step", None)
    steps = [failed] if failed in task.group.steps else task.group.steps
    lines = (f"{step.statement.operation.name} at {nodes[max(step.outputs)].location()}" for step in steps)
    where = f"while evaluating {'; '.join(dict.fromkeys(lines))}"
    if len(error.args) == 1 and str(error) == error.args[0]:
        error.args = (f"{error} ({where})",)
    elif isinstance(error, MemoryError):  # NumPy's builds its message from its arguments
        raise MemoryError(f"{str(error) or 'out of memory'} ({where})") from error
    else:
        error.add_note(where)
