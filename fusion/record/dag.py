"""The DAG of values, and the handles that point into it.

A node's value never changes. An update makes a new node and moves the handle to it. Each node counts
who can still see it, which tells `wait` what it must store and which buffers it may overwrite.
"""

from __future__ import annotations

import itertools
import os
import threading
from collections.abc import Callable
from operator import attrgetter
from types import CodeType
from typing import Any, Protocol

from lazygb.kernels.ir.operations import Loop, Statement
from lazygb.kernels.ir.types import Type

# Threads share nodes. A wait holds this lock throughout, since it overwrites the values that nobody can
# see and may reorder those that it only reads. So hold it from taking a node from a handle until the node
# is counted in `refs`, and for as long as you read a vector's buffers.
lock = threading.RLock()
if hasattr(os, "register_at_fork"):  # a child must not inherit half of another thread's wait
    _renew = lock._at_fork_reinit  # type: ignore[attr-defined]
    os.register_at_fork(before=lock.acquire, after_in_parent=lock.release, after_in_child=_renew)


def without_lock(work: Callable[[], object]) -> None:
    """Let other threads in while this one, which holds the lock, does work that touches no node."""
    held = lock._release_save()  # type: ignore[attr-defined]  # as `threading.Condition` does
    try:
        work()
    finally:
        lock._acquire_restore(held)  # type: ignore[attr-defined]


# Not empty while the garbage collector runs in a distributed program. What it frees then still counts as
# visible, as it is on a rank whose collector has not run yet, so that both make the same plan.
collections_under_way: list[None] = []

next_serial = itertools.count().__next__  # orders the nodes and handles of all threads


class Node:
    """A value, which is pending while `value` is None. It has no `__init__`, to keep recording fast."""

    __slots__ = ("code", "inputs", "name", "offset", "order", "refs", "results", "statement", "value")
    value: Any  # a Stored, a number or ABSENT; or an index list, for the routines that take one
    refs: int  # who can see it: its handle, if it still has one, and the pending nodes that read it
    name: Any  # its handle's name or serial number, or None; a loop has a tuple of those of its body
    inputs: tuple[Node, ...]  # empty once it is evaluated or dead
    # Only recorded nodes have the rest.
    statement: Statement
    order: int
    code: CodeType | None  # with `offset`, locates the user's line
    offset: int
    results: list[Node]  # of a loop

    @property
    def label(self) -> Any:
        """Its name, or for a constant its value as text."""
        return repr(self.value) if self.name is None and isinstance(self.value, int | float) else self.name

    def location(self) -> str:
        if self.code is None:
            return "an unknown line"
        line = next((line for start, stop, line in self.code.co_lines() if start <= self.offset < stop), None)
        return f"{self.code.co_filename}, line {line}"


class Readable(Protocol):
    """An object or an expression. Ask for `_node` once, with `lock` held: asking records an expression."""

    @property
    def _node(self) -> Node: ...


class Handle:
    """The base of the objects that users hold. A node has at most one handle."""

    __slots__ = ("__weakref__", "_name", "_node", "_serial", "_type")
    _node: Node
    _type: Type
    _name: str | None
    _serial: int

    def __del__(self) -> None:
        try:  # noqa: SIM105 (contextlib.suppress is ten times slower)
            self._node.refs -= not collections_under_way
        except AttributeError:  # the constructor raised
            pass


def leaf(value: Any, name: str | int | None = None, refs: int = 0) -> Node:
    """A node that has its value already."""
    node = Node()
    node.value = value
    node.refs = refs
    node.name = name
    node.inputs = ()
    return node


def release_inputs(nodes: list[Node]) -> None:
    """Stop counting evaluated or dead nodes as readers of their inputs."""
    for node in nodes:
        inputs = node.inputs
        node.inputs = ()  # first, so that Ctrl-C can only leave a count too high, which is safe
        for source in inputs:
            source.refs -= 1


def drop_dead(nodes: list[Node]) -> None:
    """Remove the nodes that are evaluated, and those that nobody can see, from a list in recorded order."""
    live = []
    for node in reversed(nodes):
        if not node.refs:
            release_inputs([node])
        elif node.inputs:
            live.append(node)
    live.reverse()
    nodes[:] = live


def needed_by(roots: list[Node]) -> list[Node]:
    """The pending roots and all pending nodes that they depend on, from any thread, in recorded order."""
    return in_recorded_order(pending_under(roots))


def in_recorded_order(nodes: set[Node]) -> list[Node]:
    return sorted(nodes, key=attrgetter("order"))


def pending_under(roots: list[Node]) -> set[Node]:
    """`needed_by`, in no order."""
    found: set[Node] = set()
    queue = list(roots)
    for node in queue:
        if node.inputs and node not in found:
            found.add(node)
            for source in node.inputs:
                if source.inputs:
                    queue.append(source)
            if type(node.statement.operation) is Loop:
                queue += node.results  # a loop runs once, so it must produce all of its live results
    return found
