"""`gb.plan`: what a wait would run, to read, to draw, or to take the source from."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from textwrap import indent
from typing import Any

from lazygb.fusion import backends, executor
from lazygb.fusion.dag import Node, drop_dead, needed_by
from lazygb.fusion.grouping import Family, obstacle_in
from lazygb.fusion.listing import Line, Listing
from lazygb.fusion.program import Program
from lazygb.fusion.recorder import read, refuse_in_loop, this_thread
from lazygb.fusion.rewrites import fold_loop_results
from lazygb.fusion.schedule import Schedule, Task, layouts_of
from lazygb.kernels.storage import Draft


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

    def __str__(self) -> str:
        details = [*map(str, self._lines), f"stores {', '.join(self._stores)}"]
        details += [f"note: {self.reason}"] if self.reason else []
        return f"{' + '.join(self.ops)}\n{indent(chr(10).join(details), '    ')}"


class Plan:
    """The pending operations and the kernels that they fuse into. It keeps no value alive."""

    def __init__(self, recorded: Sequence[Line], kernels: Sequence[PlannedKernel]) -> None:
        self._recorded = tuple(recorded)
        self.kernels = list(kernels)

    def __str__(self) -> str:
        if not self.kernels:
            return "nothing is pending"
        counts = ((len(self._recorded), "operation"), (len(self.kernels), "kernel"))
        title = " in ".join(f"{count} {noun}{'s' * (count != 1)}" for count, noun in counts)
        return "\n".join([title, *(f"kernel {k}: {kernel}" for k, kernel in enumerate(self.kernels))])

    __repr__ = __str__

    def to_networkx(self, fused: bool = True) -> Any:
        """A `networkx.DiGraph` with a node for each kernel or, unfused, for each recorded operation.

        Nodes are numbered in running order and have the attributes `ops` and `label`. An edge
        leads from a value's writer to its reader, and its attribute `values` names what passes.
        """
        try:
            import networkx
        except ImportError as error:
            raise ImportError("this needs networkx: install lazygb with its `draw` extra") from error
        groups = [kernel._lines for kernel in self.kernels] if fused else [(line,) for line in self._recorded]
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
        return graph

    def draw(self, path: str | os.PathLike[str] | None = None, *, ax: Any = None) -> Any:
        """Draw the DAG before and after fusion, to a PNG, SVG or PDF file or on matplotlib axes."""
        from lazygb.fusion.drawing import draw_plan

        return draw_plan(self, path, ax)


def make_plan(roots: list[Node] | None, variables: Mapping[int, str]) -> Plan:
    """`variables` names objects by their tickets. With no roots, it is all of this thread's work."""
    recorder = this_thread.recorder
    refuse_in_loop(recorder)
    with executor.lock:
        for root in roots or ():
            root.refs += 1
        try:
            drop_dead(recorder.tape)
            batch = needed_by(recorder.tape if roots is None else roots)
            nodes, _ = executor.number(batch)
            program = Program.of(nodes, batch)
        finally:
            for root in roots or ():
                root.refs -= 1
        values = [read(node) if isinstance(node.value, Draft) else node.value for node in nodes]
    listing = Listing(program.steps, [node.label for node in nodes], variables, {})
    recorded = listing.lines(fold_loop_results(program).steps)
    layouts, kernels = dict(enumerate(layouts_of(values))), []
    for task in Schedule(program).tasks:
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
    return Plan(recorded, kernels)
