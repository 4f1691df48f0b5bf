"""`gb.plan`: what a wait would run, to read, to draw, or to take the source from."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from html import escape
from textwrap import indent
from typing import Any, NamedTuple

from lazygb.fusion.explain.drawing.drawable import Drawable
from lazygb.fusion.explain.extras import require
from lazygb.fusion.explain.listing import Line, Listing, counted, joined
from lazygb.fusion.explain.notebook import html_image, svg_of
from lazygb.fusion.passes.grouping import Family, obstacle_in
from lazygb.fusion.passes.rewrites import fold_loop_results
from lazygb.fusion.record.dag import Node, Readable, drop_dead, lock, needed_by
from lazygb.fusion.record.program import Program
from lazygb.fusion.record.recorder import as_seen_by, refuse_in_loop, this_thread
from lazygb.fusion.record.snapshot import snapshot
from lazygb.fusion.runtime import backends
from lazygb.fusion.runtime.schedule import Schedule, Task, layouts_of
from lazygb.kernels.formats.storage import Edited
from lazygb.kernels.ir.operations import Transpose, input_types
from lazygb.kernels.ir.types import Type
from lazygb.kernels.numpy.coordinates import merge_edits


@dataclass(frozen=True)
class PlannedKernel:
    """Operations that will run as one launch."""

    ops: tuple[str, ...]  #: their names, each loop followed by those in its body
    reason: str  #: why it is not part of the kernel before, or why its loop runs an iteration at a time
    _lines: tuple[Line, ...] = field(repr=False)
    _stores: tuple[str, ...] = field(repr=False)
    _task: Task = field(repr=False)
    _layouts: tuple[int, ...] = field(repr=False)

    def source(self, target: str = "cpu") -> str:
        """The complete source for "cpu" or "cuda". It needs no compiler and no device."""
        backend = backends.load(target)
        if not self._task.has_kernel:
            raise ValueError(
                f"{self.ops[0]} has no generated source: {self.reason or 'it is written in NumPy'}"
            )
        return backend.source(self._task.describe(self._layouts))

    @property
    def _note(self) -> str:
        is_about_its_loop = self._task.group.family is Family.STEPWISE
        return self.reason if is_about_its_loop else f"not fused with the kernel before: {self.reason}"

    def __str__(self) -> str:
        details = [*map(str, self._lines), f"stores {', '.join(self._stores)}"]
        details += [self._note] if self.reason else []
        return f"{joined(self.ops)}\n{indent(chr(10).join(details), '    ')}"


class Recorded(NamedTuple):
    """An operation as it was written, and what became of it."""

    line: Line
    kernel: int | None
    why_dropped: str = ""


class Plan(Drawable):
    """The pending operations and the kernels that they fuse into. It keeps no value alive."""

    def __init__(
        self, recorded: Sequence[Recorded], kernels: Sequence[PlannedKernel], inputs: Mapping[int, Type]
    ) -> None:
        self._recorded = tuple(recorded)
        self._inputs = inputs  # the objects that already have a value, by slot
        self.kernels = list(kernels)

    def __str__(self) -> str:
        if not self.kernels:
            return "nothing is pending"
        title = f"{counted(self._operations, 'operation')} in {counted(len(self.kernels), 'kernel')}"
        kernels = [f"kernel {k}: {kernel}" for k, kernel in enumerate(self.kernels)]
        dropped = [
            f"dropped, as {each.why_dropped}:\n{indent(str(each.line), '    ')}"
            for each in self._recorded
            if each.kernel is None
        ]
        return "\n".join([title, *kernels, *dropped])

    __repr__ = __str__

    @property
    def _operations(self) -> int:
        return sum(len(each.line.ops) for each in self._recorded)

    @cached_property
    def _svg(self) -> str | None:
        return svg_of(self.draw) if self.kernels else None

    def _repr_svg_(self) -> str | None:
        return self._svg

    def _repr_html_(self) -> str:
        if self._svg is None:
            return f"<pre>{escape(str(self))}</pre>"
        title, listing = map(escape, str(self).split("\n", 1))
        return (
            f"{html_image(self._svg, title)}<details><summary>{title}</summary><pre>{listing}</pre></details>"
        )

    def to_networkx(self, fused: bool = True) -> Any:
        """A `networkx.DiGraph` with a node for each kernel or, unfused, for each recorded operation.

        Nodes are numbered in running order and have the attributes `ops` and `label`. An edge
        leads from a value's writer to its reader, and its attribute `values` names what passes.
        Unfused, a node also has `kernel`: the one that it goes into, or None if it is dropped.
        """
        networkx = require("networkx")
        groups = (
            [each._lines for each in self.kernels] if fused else [(each.line,) for each in self._recorded]
        )
        graph, writers = networkx.DiGraph(), dict[int, tuple[int, str]]()
        for k, lines in enumerate(groups):
            graph.add_node(
                k, ops=tuple(op for line in lines for op in line.ops), label="\n".join(map(str, lines))
            )
            for writer, name in dict.fromkeys(
                writers[s] for line in lines for s in line.reads if s in writers
            ):
                graph.add_edge(
                    writer, k, values=(*graph.get_edge_data(writer, k, {}).get("values", ()), name)
                )
            writers.update((slot, (k, name)) for line in lines for slot, name in line.writes.items())
        if not fused:
            networkx.set_node_attributes(
                graph, dict(enumerate(each.kernel for each in self._recorded)), "kernel"
            )
        return graph

    def _draw_on(self, ax: Any) -> Any:
        require("networkx")
        from lazygb.fusion.explain.drawing.plans import draw_plan

        return draw_plan(self, ax)


def make_plan(operands: Sequence[Readable], variables: Mapping[int, str]) -> Plan:
    """`variables` names objects by their tickets. With no roots, it is all of this thread's work."""
    recorder = this_thread.recorder
    refuse_in_loop(recorder)
    with lock:
        roots = [as_seen_by(recorder, operand._node) for operand in operands]
        program, nodes = _pending(recorder.tape, roots)
        values = [merge_edits(node.value) if isinstance(node.value, Edited) else node.value for node in nodes]
    listing = Listing(program.steps, [node.label for node in nodes], variables, {})
    lines = listing.lines(fold_loop_results(program).steps)
    schedule = Schedule(program)
    kernels = _kernels(schedule, listing, values)
    inputs = {
        slot: type
        for step in program.steps
        for slot, type in zip(step.inputs, input_types(step.statement), strict=False)
        if values[slot] is not None and nodes[slot].name is not None
    }
    return Plan(_without_leftovers(_fates(lines, kernels, program, schedule)), kernels, inputs)


def _pending(tape: list[Node], roots: list[Node]) -> tuple[Program, list[Node]]:
    """The program that a wait would plan. Dead work stays on the tape, so a second plan is the same."""
    if not roots:
        return snapshot(needed_by(tape))

    wanted, dead, dead_reads = set(roots), set[Node](), Counter[Node]()
    for node in reversed(tape):
        if node.refs == dead_reads[node] and node not in wanted:
            dead.add(node)
            dead_reads.update(node.inputs)
    batch = [node for node in needed_by(roots) if node not in dead]
    program, nodes = snapshot(batch)
    reads = dead_reads + Counter(source for node in batch for source in node.inputs)
    visible = frozenset(slot for slot, node in enumerate(nodes) if node in wanted or node.refs > reads[node])
    drop_dead(batch)  # an expression among the roots was recorded for this plan alone
    return program._replace(visible=visible), nodes


def _kernels(schedule: Schedule, listing: Listing, values: Sequence[Any]) -> list[PlannedKernel]:
    layouts, kernels = dict(enumerate(layouts_of(values))), []
    for task in schedule.tasks:
        given = tuple(layouts[slot] for slot in task.inputs)
        if task.has_kernel:  # which tells the next kernel whether its inputs will be iso
            layouts.update(
                (slot, each) for slot, each in task.describe(given).layouts.items() if slot in task.outputs
            )
        reason = task.group.reason
        if task.group.family is Family.STEPWISE:
            reason = f"the loop runs an iteration at a time, as {obstacle_in(task.group.steps[0])}"
        stores = tuple(listing.name(slot) for slot in task.outputs)
        kernels.append(PlannedKernel(task.ops, reason, listing.lines(task.group.steps), stores, task, given))
    return kernels


def _fates(
    lines: Sequence[Line], kernels: Sequence[PlannedKernel], program: Program, schedule: Schedule
) -> list[Recorded]:
    homes = {slot: k for k, kernel in enumerate(kernels) for line in kernel._lines for slot in line.writes}
    transposes = {
        step.outputs[0] for step in program.steps if isinstance(step.statement.operation, Transpose)
    }
    needed, fates = set[int](), []
    for line in reversed(lines):
        kernel = next((homes[slot] for slot in line.writes if slot in homes), None)
        if kernel is not None:
            why = ""
        elif needed.isdisjoint(line.writes):
            why = "nothing needs its result"
        elif line.writes.keys() <= transposes - dict(schedule.program.aliases).keys():
            why = "a product reads either way round"
        else:
            why = "it repeats an earlier one"
        if kernel is not None or not needed.isdisjoint(line.writes):
            needed.update(line.reads)
        fates.append(Recorded(line, kernel, why))
    return fates[::-1]


def _without_leftovers(recorded: Sequence[Recorded]) -> list[Recorded]:
    """Leave out dead work that has nothing to do with what will run, such as that of deleted objects."""
    live = [each.line for each in recorded if each.kernel is not None]
    slots = {slot for line in live for slot in (*line.reads, *line.writes)}
    conditions = {[*line.reads.values()][1] for line in live if line.op == "loop"}  # all have one name
    names = {name for line in live for name in line.writes.values()} - conditions
    for line, _, _ in (*recorded, *reversed(recorded)):
        if not slots.isdisjoint((*line.reads, *line.writes)) or not names.isdisjoint(line.writes.values()):
            slots.update(line.reads, line.writes)
    return [each for each in recorded if not slots.isdisjoint(each.line.writes)]
