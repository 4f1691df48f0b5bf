"""When pending work runs: at a wait, at a read, and when too much of it has piled up."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import Any

from lazygb.fusion.record.dag import Handle, Node, Readable, drop_dead, in_recorded_order, lock, pending_under
from lazygb.fusion.record.recorder import (
    Recorder,
    as_seen_by,
    job_of,
    open_loops,
    refuse_in_loop,
    this_thread,
)
from lazygb.fusion.runtime.executor import evaluate
from lazygb.kernels.formats.storage import Edited, Stored
from lazygb.kernels.ir.options import Options
from lazygb.kernels.numpy.edits import merge_edits

# Work that nobody waits for runs by itself once it has so many statements, or once it alone keeps so many
# entries of input alive.
MAX_PENDING = 512
MAX_PINNED_ENTRIES = 2**24
# A loop may read one result in each round and leave another pending, which keeps each round's operands
# alive. So that also runs by itself, once so many reads in a row have left so many statements behind.
MAX_READS_PASSED = 8
_NUMBERS = {bool, int, float}


def wait_for_all(recorder: Recorder) -> None:
    """Run all of a thread's pending work."""
    if recorder.loop is not None:
        refuse_in_loop(recorder)
    with lock:
        if (job := job_of(recorder)) is not None:
            job.evaluate(recorder, [])
            return
        # Empty the tape first, so that a statement that fails is retried by a read, and not by every wait.
        batch, recorder.tape = recorder.tape, []
        evaluate(batch, recorder)


def wait_for(operands: Sequence[Readable]) -> None:
    """Run the work that some objects need, and leave the rest pending."""
    recorder = this_thread.recorder
    refuse_in_loop(recorder)
    with lock:
        _evaluate_roots(recorder, [as_seen_by(recorder, operand._node) for operand in operands])


def read(operand: Readable, keep_edits: bool = False) -> Any:
    """An object's value, evaluated now if need be. Hold `dag.lock` while you use a vector's."""
    if not open_loops and isinstance(operand, Handle) and type(number := operand._node.value) in _NUMBERS:
        return number  # it cannot change, so it needs no lock
    recorder = this_thread.recorder
    if recorder.loop is not None:
        refuse_in_loop(recorder)
    with lock:
        node = as_seen_by(recorder, operand._node) if open_loops else operand._node
        if node.value is None:
            _evaluate_roots(recorder, [node])
        if type(node.value) is Edited and not keep_edits:
            node.value = merge_edits(node.value)
        return node.value


def _evaluate_roots(recorder: Recorder, roots: list[Node]) -> None:
    for root in roots:
        root.refs += 1  # an expression's node has no handle, and would count as dead
    try:
        if (job := job_of(recorder)) is not None:
            job.evaluate(recorder, roots)
            return
        drop_dead(recorder.tape)
        needed = pending_under(roots)
        batch, rest = [], []
        for node in recorder.tape:
            if node in needed:
                batch.append(node)
            else:
                rest.append(node)
        if len(batch) < len(needed):  # another thread recorded some, or a failed wait left them
            batch = in_recorded_order(needed)
        recorder.tape = rest
        evaluate(batch, recorder)
        recorder.reads_passed = recorder.reads_passed + 1 if rest else 0
        if min(recorder.reads_passed, len(rest)) >= MAX_READS_PASSED:
            recorder.reads_passed = 0
            wait_for_all(recorder)
    finally:
        for root in roots:
            root.refs -= 1


def wait_if_due(recorder: Recorder, options: Options) -> None:
    """Call after recording a statement: it runs the pending work in blocking mode, or if there is much."""
    if (len(recorder.tape) >= MAX_PENDING or options.blocking) and recorder.loop is None:
        wait_for_all(recorder)


def make_room(recorder: Recorder) -> None:
    """Call as a large input arrives: it runs the pending work if that alone keeps much input alive."""
    if recorder.loop is None and recorder.tape and job_of(recorder) is None:  # ranks would disagree on it
        with lock:
            reads = Counter(source for node in recorder.tape for source in node.inputs)
            pinned = (node.value for node, count in reads.items() if node.refs == count)
            held = (value.base if isinstance(value, Edited) else value for value in pinned)
            if sum(value.nvals for value in held if isinstance(value, Stored)) > MAX_PINNED_ENTRIES:
                wait_for_all(recorder)
