"""Each thread's recording state, and `record`, which adds a statement to it."""

from __future__ import annotations

import contextlib
import os
import threading
from collections.abc import Callable
from pathlib import Path
from sys import _getframe
from types import FunctionType
from typing import Any, Protocol

from lazygb.fusion.record.dag import Handle, Node, next_serial
from lazygb.fusion.record.options import from_environment
from lazygb.kernels.ir.operations import Statement
from lazygb.kernels.records import Observer

# The user's line is the innermost one on the call stack that is in none of these.
_package = Path(__file__).parents[2]
_OUR_FILES = tuple(f"{_package / folder}{os.sep}" for folder in ("_core", "_operators", "fusion"))
_OUR_FILES += (contextlib.__file__,)  # a loop is recorded as its `with` block ends
_is_ours: dict[str, bool] = {}  # by file name
# No nearer frame can be the user's. Compiled functions have no frames.
_NEAREST_CALLER = 4 if isinstance(lambda: None, FunctionType) else 0


class OpenLoop(Protocol):
    """A loop whose body is being recorded: see `loops.py`."""

    recorder: Recorder
    before: dict[Node, Node]  # for a node that the body moved a handle to, the handle's node before the loop

    def note_update(self, handle: Handle, old: Node) -> None: ...


open_loops: list[OpenLoop] = []  # of all threads, outermost first


class Recorder:
    __slots__ = ("before_wait", "is_alone", "loop", "options", "profiles", "reads_passed", "tape")

    def __init__(self) -> None:
        self.tape: list[Node] = []  # the pending nodes, in the order recorded
        self.reads_passed = 0  # how many reads in a row have left some of the tape pending
        self.options = from_environment()
        self.profiles: list[Observer] = []
        self.before_wait: Callable[[list[Node]], None] | None = None  # is shown the nodes about to run
        self.loop: OpenLoop | None = None  # the innermost one
        self.is_alone = False  # in a distributed run, it is at work that this rank does by itself


class _MadeOnFirstUse:
    """Unlike `__getattr__` it does not slow later reads, and unlike `cached_property` it takes no lock."""

    def __get__(self, thread: Any, owner: type) -> Recorder:
        recorder = thread.recorder = Recorder()
        return recorder


class _PerThread(threading.local):
    recorder = _MadeOnFirstUse()


this_thread = _PerThread()


jobs: list[Any] = []  # what each `gb.distributed.init` has made: see fusion/distributed/job.py


def job_of(recorder: Recorder) -> Any:
    """The `MpiJob` over whose ranks the thread's work is spread, or None."""
    return jobs[-1] if jobs and not recorder.is_alone else None


def current_job() -> Any:
    return job_of(this_thread.recorder) if jobs else None


def as_seen_by(recorder: Recorder, node: Node) -> Node:
    """While one thread records a loop's body, the others see the values from before that loop."""
    for loop in reversed(open_loops):
        if loop.recorder is not recorder:
            node = loop.before.get(node, node)
    return node


def _note_line(node: Node) -> None:
    try:
        frame: Any = _getframe(_NEAREST_CALLER)
    except ValueError:  # called straight from C, as by `atexit`
        node.code = None
        return
    while True:
        code = frame.f_code
        if (is_ours := _is_ours.get(code.co_filename)) is None:
            is_ours = _is_ours[code.co_filename] = code.co_filename.startswith(_OUR_FILES)
        if not is_ours or (caller := frame.f_back) is None:
            break
        frame = caller
    node.code = code
    node.offset = frame.f_lasti


def record(recorder: Recorder, statement: Statement, inputs: tuple[Node, ...], output: Handle | None) -> Node:
    """Add a pending node, and move `output` to it. The caller has held `dag.lock` since it got `inputs`."""
    if open_loops and (len(open_loops) > 1 or recorder.loop is None):  # another thread may have one
        inputs = tuple([as_seen_by(recorder, source) for source in inputs])
    node = Node()
    node.statement = statement
    node.inputs = inputs
    node.value = None
    node.order = next_serial()
    _note_line(node)
    for source in inputs:
        source.refs += 1
    if output is None:
        node.refs, node.name = 0, None
        recorder.tape.append(node)
        return node

    node.refs = 1
    node.name = output._name or output._serial
    recorder.tape.append(node)
    old = output._node
    output._node = node
    if recorder.loop is not None:
        recorder.loop.note_update(output, old)
    old.refs -= 1
    return node


def refuse_in_loop(recorder: Recorder) -> None:
    if recorder.loop is not None:
        raise RuntimeError(
            "cannot read a value or wait inside `with gb.while_loop(...)`: the body is recorded once and "
            "runs later, so nothing in it has a value yet. Keep it lazy (a Scalar supports arithmetic and "
            "comparisons), or use a Python `while`."
        )
