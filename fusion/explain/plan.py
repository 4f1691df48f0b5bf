"""`gb.plan`: what a wait would run, to read, to draw, or to take the source from."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from html import escape
from textwrap import indent
from typing import TYPE_CHECKING, Any, NamedTuple

from lazygb.fusion.explain.drawing.drawable import Drawable
from lazygb.fusion.explain.extras import require
from lazygb.fusion.explain.names import NamedListing
from lazygb.fusion.explain.notebook import html_image, svg_of
from lazygb.fusion.passes import driver
from lazygb.fusion.passes.grouping import Family, obstacle_in
from lazygb.fusion.passes.tasks import Schedule, Task
from lazygb.fusion.record.dag import Node, Readable, drop_dead, lock, needed_by
from lazygb.fusion.record.program import Program
from lazygb.fusion.record.recorder import as_seen_by, refuse_in_loop, this_thread
from lazygb.fusion.record.snapshot import snapshot
from lazygb.fusion.runtime import backends
from lazygb.fusion.runtime.runners import layouts_of
from lazygb.kernels.codegen.writer import Captions
from lazygb.kernels.formats.storage import Edited
from lazygb.kernels.ir.description import Kernel
from lazygb.kernels.ir.listing import Line, counted, joined
from lazygb.kernels.ir.numbering import Numbering
from lazygb.kernels.ir.operations import Transpose, slot_types
from lazygb.kernels.ir.printing import print_kernel
from lazygb.kernels.ir.types import Type
from lazygb.kernels.numpy.edits import merge_edits

if TYPE_CHECKING:
    from networkx import DiGraph


@dataclass(frozen=True)
class PlannedKernel:
    """Operations that will run as one launch.

    Attributes
    ----------
    ops : tuple of str
        Their names, each loop followed by those in its body.
    reason : str
        Why it is not part of the kernel before, or why its loop runs an iteration at a time.
    """

    ops: tuple[str, ...]
    reason: str
    _lines: tuple[Line, ...] = field(repr=False)
    _stores: tuple[str, ...] = field(repr=False)
    _task: Task = field(repr=False)
    _kernel: Kernel | None = field(repr=False, compare=False)
    _listing: NamedListing = field(repr=False, compare=False)

    def source(self, target: str = "cpu", *, library: bool = True) -> str:
        """The kernel's C++. It needs no compiler and no device.

        Parameters
        ----------
        target : {"cpu", "cuda"}
        library : bool
            If True, the source is complete and compiles as it stands. If False, it is only the part that
            is generated from these operations. Its stages are the same for both targets.

        Examples
        --------
        >>> v = gb.Vector.from_dense([1.0, 2.0])
        >>> total = (v * 2).new(name="doubled").reduce().new(name="total")
        >>> (kernel,) = gb.plan(total).kernels
        >>> "doubled" in kernel.source(library=False)
        True
        """
        backend, kernel = backends.load(target), self._kernel
        if kernel is None:
            raise ValueError(
                f"{self.ops[0]} has no generated source: {self.reason or 'it is written in NumPy'}"
            )
        captions = Captions("\n".join(map(str, self._lines)).split("\n"), self._users_name)
        return (backend.source if library else backend.own_part)(kernel, captions)

    def _users_name(self, slot: int) -> str | None:
        assert self._kernel is not None
        return self._listing.name_at(self._kernel.origins.get(slot, (slot,)))

    @property
    def _note(self) -> str:
        is_about_its_loop = self._task.family is Family.STEPWISE
        return self.reason if is_about_its_loop else f"not fused with the kernel before: {self.reason}"

    def _text(self, with_stages: bool) -> str:
        details = [*map(str, self._lines), f"stores {', '.join(self._stores)}"]
        details += [self._note] if self.reason else []
        if with_stages and self._kernel is not None:
            numbering = Numbering(self._kernel)
            named = ((numbering.name(slot), self._users_name(slot)) for slot in numbering.number)
            legend = ", ".join(dict.fromkeys(f"{number}={name}" for number, name in named if name))
            details += ["", f"with {legend}", print_kernel(self._kernel)]
        return f"{joined(self.ops)}\n{indent(chr(10).join(details), '    ')}"

    def __str__(self) -> str:
        return self._text(with_stages=False)


class Recorded(NamedTuple):
    """An operation as it was written, and what became of it."""

    line: Line
    kernel: int | None
    why_dropped: str = ""


class Plan(Drawable):
    """The pending operations and the kernels that they fuse into. It keeps no value alive.

    Attributes
    ----------
    kernels : list of PlannedKernel
        In running order.

    Examples
    --------
    >>> v = gb.Vector.from_dense([1.0, 2.0])
    >>> total = (v * 2).new(name="doubled").reduce().new(name="total")
    >>> [kernel.ops for kernel in gb.plan(total).kernels]
    [('apply', 'reduce')]
    """

    def __init__(
        self, recorded: Sequence[Recorded], kernels: Sequence[PlannedKernel], inputs: Mapping[int, Type]
    ) -> None:
        self._recorded = tuple(recorded)
        self._inputs = inputs  # the objects that already have a value, by slot
        self.kernels = list(kernels)

    def explain(self) -> str:
        """The listing, with each kernel's stages and optimisations, in the numbering of its source.

        Examples
        --------
        >>> v = gb.Vector.from_dense([1.0, 2.0])
        >>> total = (v * 2).new(name="doubled").reduce().new(name="total")
        >>> gb.plan(total).explain().splitlines()[:2]
        ['2 operations in 1 kernel', 'kernel 0: apply + reduce']
        """
        return self._text(with_stages=True)

    def __str__(self) -> str:
        return self._text(with_stages=False)

    def _text(self, with_stages: bool) -> str:
        if not self.kernels:
            return "nothing is pending"
        title = f"{counted(self._operations, 'operation')} in {counted(len(self.kernels), 'kernel')}"
        kernels = [f"kernel {k}: {kernel._text(with_stages)}" for k, kernel in enumerate(self.kernels)]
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

    def to_networkx(self, fused: bool = True) -> DiGraph:
        """The plan as a directed graph, whose edges lead from a value's writer to its reader.

        Parameters
        ----------
        fused : bool
            If True, there is a node for each kernel. If False, for each recorded operation.

        Returns
        -------
        networkx.DiGraph
            Nodes are numbered in running order and have the attributes `ops` and `label`. Unfused, they
            also have `kernel`: the one that they go into, or None if dropped. An edge's `values` names
            what passes along it.

        Examples
        --------
        >>> v = gb.Vector.from_dense([1.0, 2.0])
        >>> total = (v * 2).new(name="doubled").reduce().new(name="total")
        >>> list(gb.plan(total).to_networkx(fused=False).edges(data="values"))
        [(0, 1, ('doubled',))]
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

        return draw_plan(self._recorded, self.kernels, self._inputs, ax)


def make_plan(operands: Sequence[Readable], variables: Mapping[int, str]) -> Plan:
    """The plan for some objects or, with none, for all of this thread's work.

    `variables` has the names of the user's variables, by their objects' serial numbers.
    """
    recorder = this_thread.recorder
    refuse_in_loop(recorder)
    with lock:
        roots = [as_seen_by(recorder, operand._node) for operand in operands]
        program, nodes = _snapshot_for(roots, recorder.tape) if roots else snapshot(needed_by(recorder.tape))
        layouts = layouts_of(
            [merge_edits(n.value) if isinstance(n.value, Edited) else n.value for n in nodes]
        )
        named_inputs = [node.value is not None and node.name is not None for node in nodes]
        listing = NamedListing(program.steps, [node.label for node in nodes], variables, {})
    lines = listing.lines(program.steps)
    schedule = driver.plan(program)
    kernels = _kernels(schedule, listing, dict(enumerate(layouts)))
    inputs = {slot: type for slot, type in slot_types(program.steps).items() if named_inputs[slot]}
    return Plan(_without_unrelated(_fates(lines, kernels, program, schedule)), kernels, inputs)


def _snapshot_for(roots: list[Node], tape: list[Node]) -> tuple[Program, list[Node]]:
    """The snapshot that waiting for the roots would take.

    A wait first drops the dead work on the tape. This leaves it there, so a second plan is the same.
    """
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


def _kernels(schedule: Schedule, listing: NamedListing, layouts: dict[int, int]) -> list[PlannedKernel]:
    kernels = []
    for task in schedule.tasks:
        kernel = driver.describe(task, [layouts[slot] for slot in task.inputs]) if task.has_kernel else None
        if kernel is not None:  # so that the next kernels know which of their inputs will be iso
            layouts.update((slot, kernel.layouts[slot]) for slot in task.outputs if slot in kernel.layouts)
        reason = task.reason
        if task.family is Family.STEPWISE:
            reason = f"the loop runs an iteration at a time, as {obstacle_in(task.steps[0])}"
            reason += ", unless the CPU holds its narrow matrices flat" * bool(task.flat)
        stores, lines = tuple(map(listing.name, task.outputs)), listing.lines(task.steps)
        kernels.append(PlannedKernel(task.ops, reason, lines, stores, task, kernel, listing))
    return kernels


def _fates(
    lines: Sequence[Line], kernels: Sequence[PlannedKernel], program: Program, schedule: Schedule
) -> list[Recorded]:
    """For each line, the kernel that it went into or why it was dropped."""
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


def _without_unrelated(recorded: Sequence[Recorded]) -> list[Recorded]:
    """Leave out dead work that has nothing to do with what will run, such as that of deleted objects."""
    live = [each.line for each in recorded if each.kernel is not None]
    slots = {slot for line in live for slot in (*line.reads, *line.writes)}
    # A loop's second input is its condition. All loops give that the same name, so it relates nothing.
    conditions = {[*line.reads.values()][1] for line in live if line.op == "loop"}
    names = {name for line in live for name in line.writes.values()} - conditions
    for line, _, _ in (*recorded, *reversed(recorded)):
        if not slots.isdisjoint((*line.reads, *line.writes)) or not names.isdisjoint(line.writes.values()):
            slots.update(line.reads, line.writes)
    return [each for each in recorded if not slots.isdisjoint(each.line.writes)]
