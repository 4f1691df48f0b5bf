"""What a task gives where some of its inputs have no entries. The runtime uses this to skip those parts."""

from __future__ import annotations

from collections.abc import Iterable, Sequence, Set

from lazygb.fusion.passes.semantics import applied, written
from lazygb.kernels.ir.operations import Elementwise, Loop, Step, input_types, slot_types
from lazygb.kernels.ir.reads import Entry, entry
from lazygb.kernels.ir.scalar import FALSE


def _without_entries(steps: Sequence[Step], empty: Set[int]) -> dict[int, Entry]:
    """Each slot, in terms of the inputs, in a row where the inputs `empty` have no entry."""
    known = {slot: entry(slot, type.dtype) for slot, type in slot_types(steps).items()}
    known.update((slot, known[slot]._replace(present=FALSE)) for slot in empty)
    for statement, inputs, (output,) in steps:
        operation, read = statement.operation, [known[slot] for slot in inputs]
        count = len(operation.operands)
        if isinstance(operation, Elementwise):
            result = applied(operation, read[:count])
        else:  # the rows of a product or a reduction come from those of its first operand
            result = entry(output, operation.type.dtype)
            result = result._replace(present=FALSE) if read[0].present is FALSE else result
        if statement.type.rank:
            known[output] = written(statement, result, read[count:])
    return known


def creates_entries(steps: Sequence[Step]) -> bool:
    """Whether a step can give entries though no input has any, as assigning a scalar everywhere does."""
    if any(isinstance(step.statement.operation, Loop) for step in steps):
        return True
    outputs = {step.outputs[0] for step in steps if step.statement.type.rank}
    typed = (pair for step in steps for pair in zip(step.inputs, input_types(step.statement), strict=True))
    known = _without_entries(steps, {slot for slot, type in typed if type.rank} - outputs)
    return any(known[slot].present is not FALSE for slot in outputs)


def unchanged_rows(steps: Sequence[Step], outputs: Iterable[int], small: Set[int]) -> dict[int, int] | None:
    """For steps on matrices: what they give in the rows where the inputs `small` have no entry.

    An output is empty there, or else maps to the input that it equals. None if neither holds for some output.
    """
    known, types = _without_entries(steps, small), slot_types(steps)
    reduced = (step.inputs[0] for step in steps if step.statement.type.rank < 2)
    if any(known[slot].present is not FALSE for slot in reduced):
        return None
    made = {step.outputs[0] for step in steps}
    inputs = {known[slot]: slot for slot in types if slot not in made}
    changed = [slot for slot in outputs if types[slot].rank == 2 and known[slot].present is not FALSE]
    return (
        {slot: inputs[known[slot]] for slot in changed} if all(known[s] in inputs for s in changed) else None
    )
