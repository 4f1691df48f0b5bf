"""From live nodes to a frozen `Program`: the last step that looks at the DAG before a kernel runs."""

from __future__ import annotations

from itertools import compress, count

from lazygb.fusion.record.dag import Node, drop_dead, needed_by
from lazygb.fusion.record.program import Program
from lazygb.kernels.ir.operations import Step

_new = tuple.__new__  # every wait makes these tuples, and their own constructors take twice as long


def snapshot(batch: list[Node]) -> tuple[Program, list[Node]]:
    """The program that evaluates a batch of nodes, given in recorded order, and the node in each slot.

    The caller holds `dag.lock`.
    """
    taken = _snapshot_if_complete(batch)
    if taken is None:  # it reads what another thread recorded, or what a failed wait left
        drop_dead(batch)
        taken = _snapshot_if_complete(needed_by(batch))
    if taken is None:
        raise RuntimeError("an operand has no value: it was used after the garbage collector finalised it")
    return taken


def _snapshot_if_complete(batch: list[Node]) -> tuple[Program, list[Node]] | None:
    """None if the batch reads a pending node that is not in it."""
    # The garbage collector can lower a node's `refs` at any moment, so each is read exactly once.
    slots: dict[Node, int] = {}
    viewers: list[int] = []  # for each slot, its `refs` less the readers within the batch
    steps = []
    for node in batch:
        if node.inputs:
            inputs = []
            for source in node.inputs:
                if source in slots:
                    slot = slots[source]
                    viewers[slot] -= 1
                elif source.value is None:
                    return None
                else:
                    slot = slots[source] = len(viewers)
                    viewers.append(source.refs - 1)
                inputs.append(slot)
            slot = slots[node] = len(viewers)
            viewers.append(node.refs)
            steps.append(_new(Step, (node.statement, tuple(inputs), (slot,))))
    return _new(Program, (tuple(steps), frozenset(compress(count(), viewers)), ())), list(slots)
