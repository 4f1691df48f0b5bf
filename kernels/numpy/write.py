"""Writes a result to its output: cast, accumulate, mask and replace, as the GraphBLAS standard defines."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from lazygb.kernels.formats.storage import ABSENT, Entries
from lazygb.kernels.ir.algebra import ZERO, Function
from lazygb.kernels.ir.operations import MaskKind, Statement
from lazygb.kernels.ir.primitives import convert
from lazygb.kernels.ir.scalar import cast, evaluate, variable
from lazygb.kernels.ir.types import BOOL, Array, DataType
from lazygb.kernels.numpy.coordinates import Indices, locate, overlay, union


class MaskEntries(NamedTuple):
    marked: Entries  # the positions that count as true
    complemented: bool

    @classmethod
    def of(cls, kind: MaskKind, mask: Entries) -> MaskEntries:
        return cls(mask if kind.structural else mask.take(convert(mask.values, BOOL)), kind.complemented)

    def admits(self, indices: Indices) -> Array:
        return locate(indices, self.marked)[0] ^ self.complemented


def retyped(entries: Entries, dtype: DataType) -> Entries:
    if entries.dtype is dtype:
        return entries
    return Entries(entries.shape, entries.indices, convert(entries.values, dtype))


def accumulate(old: Entries, new: Entries, accum: Function) -> Entries:
    """The union of `old` and `new` in the type of `old`, with `accum` applied where both have an entry."""
    indices, ((in_old, x), (in_new, y)) = union([old, new])
    both = cast(accum(variable("old", old.dtype), variable("new", new.dtype)), old.dtype)
    column = indices[1] if len(indices) == 2 else 0
    combined = evaluate(both, {"old": x, "new": y, "row": indices[0], "column": column})
    values = np.where(in_old & in_new, combined, np.where(in_old, x, convert(y, old.dtype)))
    return Entries(old.shape, indices, values)


def write(statement: Statement, result: Entries, mask: MaskEntries | None, old: Entries | None) -> Entries:
    if old is not None and statement.accum is not None:
        result = accumulate(old, result, statement.accum)
    result = retyped(result, statement.type.dtype)
    if mask is None:
        return result
    result = result.take(mask.admits(result.indices))
    if old is None or statement.replace:
        return result
    return overlay(old.take(~mask.admits(old.indices)), result)


def write_scalar(statement: Statement, result: Any, old: Any) -> Any:
    if result is ABSENT:
        return ABSENT if statement.accum is None else old
    dtype, new = statement.type.dtype, variable("new", statement.operation.type.dtype)
    if statement.accum is not None and old is not ABSENT:
        new = statement.accum(variable("old", dtype), new, x_at=(ZERO, ZERO), y_at=(ZERO, ZERO))
    return evaluate(cast(new, dtype), {"old": old, "new": result}).item()
