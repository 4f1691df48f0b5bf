"""The meaning of a statement at one position, as scalar expressions of its inputs at that position."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

from lazygb.kernels.ir.operations import Elementwise, Reduce, Statement
from lazygb.kernels.ir.reads import Entry
from lazygb.kernels.ir.scalar import TRUE, Expr, bind, cast, constant, where
from lazygb.kernels.ir.types import BOOL


def applied(operation: Elementwise, operands: Sequence[Entry]) -> Entry:
    """The result of an element-wise operation."""
    arguments: dict[Hashable, Expr] = {}
    for k, operand in enumerate(operands):
        arguments["has", k], arguments["value", k] = operand
    return Entry(bind(operation.result.present, arguments), bind(operation.result.value, arguments))


def reduced(operation: Reduce, total: Entry) -> Entry:
    """The result of a reduction, given the sum of its entries."""
    if operation.allow_empty:
        return total
    return Entry(
        TRUE, where(total.present, total.value, constant(operation.add.identity, operation.add.dtype))
    )


def _admitted(statement: Statement, mask: Entry) -> Expr:
    assert statement.mask is not None
    is_marked = mask.present if statement.mask.structural else mask.present & cast(mask.value, BOOL)
    return ~is_marked if statement.mask.complemented else is_marked


def written(statement: Statement, result: Entry, rest: Sequence[Entry]) -> Entry:
    """The output after `output(mask, accum, replace) << result`. `rest` is the inputs after the operands."""
    dtype = statement.type.dtype
    new = Entry(result.present, cast(result.value, dtype))
    if statement.accum is not None:
        old = rest[-1]
        combined = cast(statement.accum(old.value, result.value), dtype)
        value = where(result.present, where(old.present, combined, new.value), old.value)
        new = Entry(old.present | result.present, value)
    if statement.mask is None:
        return new
    mask = _admitted(statement, rest[0])
    if statement.replace:
        return Entry(mask & new.present, new.value)
    return Entry(where(mask, new.present, rest[-1].present), where(mask, new.value, rest[-1].value))
