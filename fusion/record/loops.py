"""Recording a loop: the body's nodes become one `Loop` statement, with a node for each result."""

from __future__ import annotations

from functools import lru_cache
from weakref import ref

from lazygb.fusion.record.dag import Handle, Node, drop_dead, leaf, lock, next_serial, release_inputs
from lazygb.fusion.record.recorder import Recorder, job_of, open_loops, record
from lazygb.kernels.formats.storage import ABSENT, Entries
from lazygb.kernels.ir.operations import Loop, LoopResult, Statement, Step, input_types
from lazygb.kernels.ir.options import Options
from lazygb.kernels.ir.types import BOOL, INT64, Type

_NO_CAP = 2**63 - 1


@lru_cache(maxsize=256)
def _statements(
    lines: tuple[tuple[Statement, tuple[int, ...]], ...],
    updated: tuple[tuple[int, int, Type], ...],
    count: int,
    options: Options,
) -> tuple[Statement, ...]:
    """The loop's statement, then one for each result. Cached, as plans know statements by address.

    `lines` has each statement of the body with the slots that it reads, and `updated` each carried object's
    slots before and after an iteration, with its type. The first `count` slots are the loop's operands.
    """
    body = tuple(Step(statement, inputs, (count + k,)) for k, (statement, inputs) in enumerate(lines))
    types = {0: Type(INT64)} | {initial: type for initial, _, type in updated}
    for step in body:
        types.update(zip(step.inputs, input_types(step.statement), strict=True))
    operands = tuple(types[slot] for slot in range(count))
    carried = tuple((initial, final) for initial, final, _ in updated)
    loop = Loop("loop", "", operands, Type(BOOL), body, carried)
    results = [
        LoopResult("result", "", (loop.type,), operands[slot], k) for k, (slot, _) in enumerate(carried)
    ]
    return tuple(Statement(operation, operation.type, options) for operation in (loop, *results))


class LoopRecording:
    """Diverts a thread's statements into a loop's body, until `finish` or `abandon`."""

    def __init__(self, recorder: Recorder) -> None:
        self.recorder = recorder
        self.before: dict[Node, Node] = {}
        self._outer = recorder.loop, recorder.tape
        self._start = next_serial()
        # By serial number, each object that the body updates, with its node before the first iteration.
        self._updated: dict[int, tuple[ref[Handle], Node]] = {}
        # The ranks of a distributed run must all record the same loop, whatever their collectors have freed.
        self._kept_alive: list[Handle] | None = None if job_of(recorder) is None else []
        with lock:
            recorder.loop, recorder.tape = self, []
            open_loops.append(self)

    def note_update(self, handle: Handle, old: Node) -> None:
        """The body has moved a handle away from the node `old`."""
        if handle._serial not in self._updated:
            if handle._serial > self._start:  # made in the body, so it is empty if no iteration runs
                old = leaf(Entries.empty(handle._type) if handle._type.rank else ABSENT)
            old.refs += 1  # or another thread's wait could overwrite it
            self._updated[handle._serial] = ref(handle), old
            if self._kept_alive is not None:
                self._kept_alive.append(handle)
        self.before[handle._node] = self._updated[handle._serial][1]

    def changes(self, condition: Handle) -> bool:
        """Whether the body updates anything that the condition depends on."""
        varying = {handle._node for handle, _ in self._survivors() if handle is not condition}
        for node in self.recorder.tape:
            if not varying.isdisjoint(node.inputs):
                varying.add(node)
        return condition._node in varying

    def abandon(self) -> None:
        """Forget the body: each object is again as it was before the loop."""
        with lock:
            for weak, initial in self._updated.values():
                if (handle := weak()) is None:
                    initial.refs -= 1
                else:
                    handle._node = initial
            release_inputs(self.recorder.tape)
            self.recorder.loop, self.recorder.tape = self._outer
            open_loops.remove(self)

    def finish(self, condition: Handle, max_iter: int | None) -> None:
        """Record the loop, and move each object that it updates to the loop's result for that object."""
        with lock:
            carried = [(condition, self._updated[condition._serial][1])]
            carried += [pair for pair in self._survivors() if pair[0] is not condition]
            cap = leaf(_NO_CAP if max_iter is None else min(max_iter, _NO_CAP))
            operands, (statement, *results) = self._fold_body(cap, carried)
            labels = [node.label for node in (*operands[1:], *self.recorder.tape)]
            self.abandon()

            recorder = self.recorder
            loop = record(recorder, statement, operands, None)
            loop.name = (None if max_iter is None else str(max_iter), *labels)
            loop.results = [
                record(recorder, result, (loop,), handle)
                for result, (handle, _) in zip(results, carried, strict=True)
            ]

    def _survivors(self) -> list[tuple[Handle, Node]]:
        """The updated objects that are still alive, with their nodes before the loop."""
        return [
            (handle, initial) for weak, initial in self._updated.values() if (handle := weak()) is not None
        ]

    def _fold_body(
        self, cap: Node, carried: list[tuple[Handle, Node]]
    ) -> tuple[tuple[Node, ...], tuple[Statement, ...]]:
        """The loop's operands and its statements."""
        nodes = self.recorder.tape
        drop_dead(nodes)
        inside = set(nodes)
        outside = [source for node in nodes for source in node.inputs if source not in inside]
        operands = tuple(dict.fromkeys([cap, *[initial for _, initial in carried], *outside]))
        slots = {node: slot for slot, node in enumerate([*operands, *nodes])}
        lines = tuple([(node.statement, tuple([slots[each] for each in node.inputs])) for node in nodes])
        updated = tuple([(slots[initial], slots[handle._node], handle._type) for handle, initial in carried])
        return operands, _statements(lines, updated, len(operands), self.recorder.options)
