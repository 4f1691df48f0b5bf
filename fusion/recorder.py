"""Recording: each thread's pending nodes, options and open profiles."""

from __future__ import annotations

import contextlib
import os
import threading
from collections import Counter
from pathlib import Path
from sys import _getframe
from typing import TYPE_CHECKING, Any

from lazygb.fusion import executor
from lazygb.fusion.dag import Handle, Node, drop_dead, needed_by, ticket
from lazygb.fusion.options import from_environment
from lazygb.kernels.numpy.coordinates import settle
from lazygb.kernels.operations import Statement
from lazygb.kernels.storage import Draft, Stored

if TYPE_CHECKING:
    from lazygb.fusion.loops import LoopRecording
    from lazygb.fusion.profile import Profile

# Work that nobody waits for runs by itself once there are so many statements of it, or once it
# alone keeps so many entries of input alive.
MAX_PENDING = 512
MAX_PINNED_ENTRIES = 2**24

_package = Path(__file__).parents[1]
_OUR_FILES = tuple(f"{_package / folder}{os.sep}" for folder in ("_core", "_operators", "fusion"))
_OUR_FILES += (contextlib.__file__,)  # a loop is recorded as its `with` block ends


class Recorder:
    __slots__ = ("loop", "options", "profiles", "tape")

    def __init__(self) -> None:
        self.tape: list[Node] = []  # pending, in the order recorded
        self.options = from_environment()
        self.profiles: list[Profile] = []
        self.loop: LoopRecording | None = None  # the innermost body being recorded


class _PerThread(threading.local):
    recorder: Recorder

    def __getattr__(self, name: str) -> Recorder:
        self.recorder = Recorder()
        return self.recorder


this_thread = _PerThread()


def record(recorder: Recorder, statement: Statement, inputs: tuple[Node, ...], output: Handle | None) -> Node:
    """Add a pending node, and move `output` to it."""
    node = Node()
    node.statement = statement
    node.inputs = inputs
    node.value = None
    node.order = ticket()
    frame: Any = _getframe(2)
    while frame.f_code.co_filename.startswith(_OUR_FILES) and frame.f_back:
        frame = frame.f_back
    node.code = frame.f_code
    node.offset = frame.f_lasti
    for source in inputs:
        source.refs += 1
    tape = recorder.tape
    if output is None:
        node.refs, node.name = 0, None
        tape.append(node)
        return node

    node.refs = 1
    node.name = output._name or output._ticket
    tape.append(node)
    old = output._node
    output._node = node
    old.refs -= 1
    if recorder.loop is not None:
        recorder.loop.note_update(output, old)
    elif len(tape) >= MAX_PENDING or statement.options.blocking:
        wait_for_all(recorder)
    return node


def refuse_in_loop(recorder: Recorder) -> None:
    if recorder.loop is not None:
        raise RuntimeError(
            "cannot read a value or wait inside `with gb.while_loop(...)`: the body is recorded once and "
            "runs later, so nothing in it has a value yet. Keep it lazy (a Scalar supports arithmetic and "
            "comparisons), or use a Python `while`."
        )


def wait_for_all(recorder: Recorder) -> None:
    if recorder.loop is not None:
        refuse_in_loop(recorder)
    # Off the tape before it runs: a statement that fails is retried by a read, not by every wait.
    batch, recorder.tape = recorder.tape, []
    with executor.lock:
        executor.evaluate(batch, recorder.profiles)


def wait_for(roots: list[Node]) -> None:
    recorder = this_thread.recorder
    refuse_in_loop(recorder)
    with executor.lock:
        for root in roots:
            root.refs += 1  # an expression's node has no handle
        try:
            drop_dead(recorder.tape)
            batch = needed_by(roots)
            taken = set(batch)
            recorder.tape = [node for node in recorder.tape if node not in taken]
            executor.evaluate(batch, recorder.profiles)
        finally:
            for root in roots:
                root.refs -= 1


def read(node: Node, keep_draft: bool = False) -> Any:
    """A node's value, evaluated now if need be."""
    if node.value is None:
        wait_for([node])
    elif this_thread.recorder.loop is not None:
        refuse_in_loop(this_thread.recorder)
    if type(node.value) is Draft and not keep_draft:
        with executor.lock:
            if type(node.value) is Draft:
                node.value = settle(node.value)
    return node.value


def make_room(recorder: Recorder) -> None:
    """Run the pending work if it is all that keeps much input alive. Called as new input arrives."""
    if recorder.loop is None and recorder.tape:
        reads = Counter(source for node in recorder.tape for source in node.inputs)
        pinned = (node.value for node, count in reads.items() if node.refs == count)
        held = (value.base if isinstance(value, Draft) else value for value in pinned)
        if sum(value.nvals for value in held if isinstance(value, Stored)) > MAX_PINNED_ENTRIES:
            wait_for_all(recorder)
