"""The deferred DAG: immutable value nodes, and the handles that point at them.

An update makes a new node and moves the handle. Each node counts who can still see it, which tells
`wait` what it must store and which buffers it may update in place.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from operator import attrgetter
from types import CodeType
from typing import Any

from lazygb.kernels.operations import Loop, Statement
from lazygb.kernels.types import Type

ticket = itertools.count().__next__  # rises across all threads


class Node:
    """A value: pending while `value` is None. No `__init__`, since recording is a hot path."""

    __slots__ = ("code", "inputs", "name", "offset", "order", "refs", "results", "statement", "value")
    value: Any  # a Stored, a number or ABSENT; an index list, for the routines that take one
    refs: int  # its handle, if it still has one, and the pending nodes that read it
    name: Any  # its handle's name or ticket, or None; for a loop, those of its body's slots
    inputs: tuple[Node, ...]  # empty once evaluated
    # The rest is set only on recorded nodes.
    statement: Statement
    order: int
    code: CodeType  # with `offset`, the user's line
    offset: int
    results: list[Node]  # of a loop

    @property
    def label(self) -> Any:
        """Its name, or for a constant its value as text."""
        return repr(self.value) if self.name is None and isinstance(self.value, int | float) else self.name

    def location(self) -> str:
        line = next((line for start, stop, line in self.code.co_lines() if start <= self.offset < stop), None)
        return f"{self.code.co_filename}, line {line}"


def leaf(value: Any, name: str | int | None = None, refs: int = 0) -> Node:
    node = Node()
    node.value = value
    node.refs = refs
    node.name = name
    node.inputs = ()
    return node


def release_inputs(nodes: Iterable[Node]) -> None:
    """The nodes are evaluated or dead, so they read nothing any more."""
    for node in nodes:
        inputs = node.inputs
        node.inputs = ()  # first, so that an interrupt can only leave a count too high
        for source in inputs:
            source.refs -= 1


def drop_dead(tape: list[Node]) -> None:
    """Take what is evaluated, and what nobody can see, off a tape."""
    for node in reversed(tape):
        if not node.refs:
            release_inputs((node,))
    tape[:] = [node for node in tape if node.inputs]


def needed_by(roots: list[Node]) -> list[Node]:
    """The pending nodes that the roots stand on, whichever thread recorded them, in order."""
    found: set[Node] = set()
    stack = list(roots)
    while stack:
        node = stack.pop()
        if node.inputs and node not in found:
            found.add(node)
            stack += node.inputs
            if type(node.statement.operation) is Loop:
                stack += node.results  # it runs once, so it must leave all that is still wanted
    return sorted(found, key=attrgetter("order"))


class Handle:
    """What a user holds. A node has at most one."""

    __slots__ = ("__weakref__", "_name", "_node", "_ticket", "_type")
    _node: Node
    _type: Type
    _name: str | None
    _ticket: int

    def __del__(self) -> None:
        try:  # noqa: SIM105 (contextlib.suppress is ten times slower)
            self._node.refs -= 1
        except AttributeError:  # the constructor raised
            pass
