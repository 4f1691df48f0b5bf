"""From live nodes to a frozen `Program`: the last step that looks at the DAG before a kernel runs."""

from __future__ import annotations

from typing import Any

from lazygb.fusion.record.dag import Node, drop_dead, needed_by
from lazygb.fusion.record.program import Program
from lazygb.kernels.ir.operations import Step

# A program as one flat tuple, which is quicker to make and to hash: for each step its input slots, its
# statement and its output slot; and last, for each slot, how many can see it besides these steps.
Encoded = tuple[Any, ...]


def snapshot(batch: list[Node]) -> tuple[Program, list[Node]]:
    """The program that evaluates a batch of nodes, given in recorded order, and the node in each slot.

    The caller holds `dag.lock`.
    """
    encoded, nodes = encode(batch)
    return decode(encoded), nodes


def encode(batch: list[Node], is_complete: bool = False) -> tuple[Encoded, list[Node]]:
    # The garbage collector can lower a node's `refs` at any moment, so each is read exactly once.
    slots: dict[Node, int] = {}
    viewers: list[int] = []
    items: list[Any] = []
    for node in batch:
        if node.inputs:
            for source in node.inputs:
                if source in slots:
                    slot = slots[source]
                    viewers[slot] -= 1
                elif source.value is not None:
                    slot = slots[source] = len(viewers)
                    viewers.append(source.refs - 1)
                elif is_complete:
                    raise RuntimeError("an operand was used after the garbage collector finalised it")
                else:  # another thread recorded it, or a failed wait left it
                    drop_dead(batch)
                    return encode(needed_by(batch), is_complete=True)
                items.append(slot)
            slots[node] = slot = len(viewers)
            viewers.append(node.refs)
            items.append(node.statement)
            items.append(slot)
    items.append(tuple(viewers))
    return tuple(items), list(slots)


def decode(encoded: Encoded) -> Program:
    *items, viewers = encoded
    steps, start = [], 0
    for k, item in enumerate(items):
        if not isinstance(item, int):
            steps.append(Step(item, tuple(items[start:k]), (items[k + 1],)))
            start = k + 2
    return Program(tuple(steps), frozenset(slot for slot, count in enumerate(viewers) if count))
