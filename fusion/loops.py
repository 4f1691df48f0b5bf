"""Recording a loop: the body's nodes are folded into one `Loop` statement, with a node for each result."""

from __future__ import annotations

from functools import lru_cache
from weakref import ref

from lazygb.fusion.dag import Handle, Node, drop_dead, leaf, release_inputs, ticket
from lazygb.fusion.recorder import MAX_PENDING, Recorder, record, wait_for_all
from lazygb.kernels.operations import Loop, LoopResult, Statement, Step, input_types
from lazygb.kernels.options import Options
from lazygb.kernels.storage import ABSENT, Entries
from lazygb.kernels.types import BOOL, INT64, Type

_NO_CAP = 2**63 - 1


@lru_cache(maxsize=256)
def _statements(
    operands: tuple[Type, ...], body: tuple[Step, ...], carried: tuple[tuple[int, int], ...], options: Options
) -> tuple[Statement, ...]:
    """The loop's statement, then one for each result. The same body gives the same objects."""
    loop = Loop("loop", "", operands, Type(BOOL), body, carried)
    results = [
        LoopResult("result", "", (loop.type,), operands[slot], k) for k, (slot, _) in enumerate(carried)
    ]
    return tuple(Statement(operation, operation.type, options) for operation in (loop, *results))


def _empty(type: Type) -> Node:
    return leaf(Entries.empty(type) if type.rank else ABSENT)


class LoopRecording:
    """Diverts a thread's recording into a loop's body, until `finish` or `abandon`."""

    def __init__(self, recorder: Recorder) -> None:
        self._recorder = recorder
        self._outer = recorder.loop, recorder.tape
        self._start = ticket()
        # For each object that the body updates: its handle, and its node before the first iteration.
        self._updated: dict[int, tuple[ref[Handle], Node]] = {}
        recorder.loop, recorder.tape = self, []

    def note_update(self, handle: Handle, old: Node) -> None:
        if handle._ticket not in self._updated:
            # What the body itself made starts afresh in each iteration, and is empty after none.
            self._updated[handle._ticket] = (
                ref(handle),
                old if handle._ticket < self._start else _empty(handle._type),
            )

    def reads(self, name: str | int, ticket: int) -> bool:
        """Whether the body reads an object made before the loop, and does not update it."""
        sources = (source for node in self._recorder.tape for source in node.inputs)
        return ticket not in self._updated and any(source.name == name for source in sources)

    def changes(self, condition: Handle) -> bool:
        """Whether the body updates anything that the condition stands on."""
        varying = {handle._node for handle, _ in self._survivors() if handle is not condition}
        for node in self._recorder.tape:
            if not varying.isdisjoint(node.inputs):
                varying.add(node)
        return condition._node in varying

    def abandon(self) -> None:
        """Forget the body: each object is again as it was before the loop."""
        body = self._recorder.tape
        for handle, initial in self._survivors():
            initial.refs += 1
            handle._node = initial
        release_inputs(body)
        self._recorder.loop, self._recorder.tape = self._outer

    def _survivors(self) -> list[tuple[Handle, Node]]:
        return [
            (handle, initial) for weak, initial in self._updated.values() if (handle := weak()) is not None
        ]

    def finish(self, condition: Handle, max_iter: int | None) -> None:
        recorder = self._recorder
        carried = sorted(self._survivors(), key=lambda pair: pair[0] is not condition)
        drop_dead(recorder.tape)
        nodes, inside = recorder.tape, set(recorder.tape)

        types = {leaf(_NO_CAP if max_iter is None else min(max_iter, _NO_CAP)): Type(INT64)} | {
            initial: handle._type for handle, initial in carried
        }
        for node in nodes:
            sources = zip(node.inputs, input_types(node.statement), strict=True)
            types.update((source, type) for source, type in sources if source not in inside)
        slots = {node: slot for slot, node in enumerate([*types, *nodes])}
        body = tuple(
            Step(node.statement, tuple(slots[each] for each in node.inputs), (slots[node],)) for node in nodes
        )
        pairs = tuple((slots[initial], slots[handle._node]) for handle, initial in carried)
        statement, *results = _statements(tuple(types.values()), body, pairs, recorder.options)
        labels = [None if max_iter is None else str(max_iter), *(node.label for node in list(slots)[1:])]

        self.abandon()
        loop = record(recorder, statement, tuple(types), None)
        loop.name = tuple(labels)
        loop.results = [record(recorder, result, (loop,), None) for result in results]
        for (handle, initial), node in zip(carried, loop.results, strict=True):
            node.refs, node.name = 1, handle._name or handle._ticket
            handle._node = node
            initial.refs -= 1
            if recorder.loop is not None:
                recorder.loop.note_update(handle, initial)
        if recorder.loop is None and (recorder.options.blocking or len(recorder.tape) >= MAX_PENDING):
            wait_for_all(recorder)
