"""`gb.plan`: what a wait would run, to read, to draw, or to take the source from."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property
from html import escape
from itertools import count
from textwrap import indent
from typing import TYPE_CHECKING, Any, NamedTuple

from lazygb.fusion.explain.drawing.drawable import Drawable
from lazygb.fusion.explain.extras import require
from lazygb.fusion.explain.names import NamedListing
from lazygb.fusion.explain.notebook import html_image, svg_of
from lazygb.fusion.explain.steps import PlannedKernel, PlannedStep, kernels_of
from lazygb.fusion.passes import driver
from lazygb.fusion.passes.tasks import Schedule
from lazygb.fusion.record.dag import Node, Readable, drop_dead, lock, needed_by, release_inputs
from lazygb.fusion.record.program import Program
from lazygb.fusion.record.recorder import as_seen_by, job_of, refuse_in_loop, this_thread
from lazygb.fusion.record.snapshot import snapshot
from lazygb.fusion.runtime.runners import layouts_of
from lazygb.kernels.formats.storage import Edited
from lazygb.kernels.ir.listing import Line, counted
from lazygb.kernels.ir.operations import Transpose, slot_types
from lazygb.kernels.ir.types import Type
from lazygb.kernels.numpy.edits import merge_edits

if TYPE_CHECKING:
    from networkx import DiGraph


class Recorded(NamedTuple):
    """An operation as it was written, and what became of it."""

    line: Line
    kernel: int | None  # its place among the plan's steps
    fate: str  # that step's title, or why it was dropped


class Plan(Drawable):
    """The pending operations and the kernels that they fuse into. It keeps no value alive.

    Attributes
    ----------
    kernels : list of PlannedKernel
        In running order.
    exchanges : list
        Those between the ranks of a distributed run, each with its `ops`.

    Examples
    --------
    >>> v = gb.Vector.from_dense([1.0, 2.0])
    >>> total = (v * 2).new(name="doubled").reduce().new(name="total")
    >>> [kernel.ops for kernel in gb.plan(total).kernels]
    [('apply', 'reduce')]
    """

    def __init__(
        self, recorded: Sequence[Recorded], steps: Sequence[PlannedStep], inputs: Mapping[int, Type]
    ) -> None:
        self._recorded = tuple(recorded)
        self._inputs = inputs  # the objects that already have a value, by slot
        self._steps = dict(zip(_titles(steps), steps, strict=True))
        self.kernels = [step for step in steps if isinstance(step, PlannedKernel)]
        self.exchanges = [step for step in steps if not isinstance(step, PlannedKernel)]

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"exchanges": [], "_steps": {}, **state})  # an older pickle is of an empty plan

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
        if not self._steps:
            return "nothing is pending"
        title = f"{counted(self._operations, 'operation')} in {self._summary}"
        kernels = [f"{name}: {step._text(with_stages)}" for name, step in self._steps.items()]
        dropped = [
            f"{each.fate}:\n{indent(str(each.line), '    ')}"
            for each in self._recorded
            if each.kernel is None
        ]
        return "\n".join([title, *kernels, *dropped])

    __repr__ = __str__

    @property
    def _summary(self) -> str:
        exchanges = f" and {counted(len(self.exchanges), 'exchange')}" if self.exchanges else ""
        return counted(len(self.kernels), "kernel") + exchanges

    @property
    def _operations(self) -> int:
        return sum(len(each.line.ops) for each in self._recorded)

    @cached_property
    def _svg(self) -> str | None:
        return svg_of(self.draw) if self._steps else None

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
            If True, there is a node for each kernel and exchange. If False, for each recorded operation.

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
            [each._lines for each in self._steps.values()]
            if fused
            else [(each.line,) for each in self._recorded]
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

        return draw_plan(self._recorded, self._steps, self._summary, self._inputs, ax)


def _titles(steps: Sequence[PlannedStep]) -> list[str]:
    kernels, exchanges = count(), count()
    return [
        f"kernel {next(kernels)}" if isinstance(step, PlannedKernel) else f"exchange {next(exchanges)}"
        for step in steps
    ]


def make_plan(operands: Sequence[Readable], variables: Mapping[int, str]) -> Plan:
    """The plan for some objects or, with none, for all of this thread's work.

    `variables` has the names of the user's variables, by their objects' serial numbers.
    """
    recorder = this_thread.recorder
    refuse_in_loop(recorder)
    with lock:
        length, is_distributed = len(recorder.tape), job_of(recorder) is not None
        roots = [as_seen_by(recorder, operand._node) for operand in operands]
        if is_distributed:
            program, nodes = _snapshot_of_all(roots, recorder.tape, length)
        else:
            program, nodes = (
                _snapshot_for(roots, recorder.tape) if roots else snapshot(needed_by(recorder.tape))
            )
        layouts = dict(enumerate(layouts_of([_as_it_will_be_read(node.value) for node in nodes])))
        named_inputs = [node.value is not None and node.name is not None for node in nodes]
        listing = NamedListing(program.steps, [node.label for node in nodes], variables, {})
        lines, schedule = listing.lines(program.steps), driver.plan(program)
        steps: Sequence[PlannedStep]
        if is_distributed:
            from lazygb.fusion.explain.phases import steps_on_ranks

            steps = steps_on_ranks(program, nodes, listing, layouts)
        else:
            steps = kernels_of(schedule, listing, layouts)
    inputs = {slot: type for slot, type in slot_types(program.steps).items() if named_inputs[slot]}
    return Plan(_without_unrelated(_fates(lines, steps, program, schedule)), steps, inputs)


def _as_it_will_be_read(value: Any) -> Any:
    if isinstance(value, Edited):
        return merge_edits(value)
    return value.share if getattr(value, "is_spread", False) else value


def _snapshot_of_all(roots: list[Node], tape: list[Node], length: int) -> tuple[Program, list[Node]]:
    """That of a distributed wait. The tape goes back to its length before the roots were recorded."""
    is_due = not roots or any(root.inputs for root in roots)
    program, nodes = snapshot(needed_by(tape + roots) if is_due else [])
    release_inputs(tape[length:])
    del tape[length:]
    return program._replace(
        visible=program.visible | {k for k, node in enumerate(nodes) if node in roots}
    ), nodes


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


def _fates(
    lines: Sequence[Line], steps: Sequence[PlannedStep], program: Program, schedule: Schedule
) -> list[Recorded]:
    """For each line, the kernel that it went into or why it was dropped."""
    homes = {slot: k for k, step in enumerate(steps) for line in step._lines for slot in line.writes}
    titles = _titles(steps)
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
        fates.append(Recorded(line, kernel, f"dropped, as {why}" if kernel is None else titles[kernel]))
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
