"""How a scalar expression reads an operand: through two variables, for an entry's presence and value."""

from __future__ import annotations

from functools import lru_cache
from typing import Literal, NamedTuple

from lazygb.kernels.ir.scalar import Expr, variable, variables_of
from lazygb.kernels.ir.types import BOOL, DataType


class Read(NamedTuple):
    """The name of a variable that reads a slot at the position being computed."""

    part: Literal["has", "value"]
    slot: int


class Entry(NamedTuple):
    """One position of an object, symbolically. The value means nothing where it is not present."""

    present: Expr
    value: Expr


@lru_cache(maxsize=4096)
def has(slot: int) -> Expr:
    return variable(Read("has", slot), BOOL)


@lru_cache(maxsize=4096)
def entry(slot: int, dtype: DataType) -> Entry:
    """The variables that read a kernel's slot, or an operation's operand by its number."""
    return Entry(has(slot), variable(Read("value", slot), dtype))


def read_by(expr: Expr) -> Read | None:
    """What a variable reads. None for other variables, such as ROW, and for other expressions."""
    return expr.data if type(expr.data) is Read else None


def reads_in(*exprs: Expr) -> set[Read]:
    return {read for each in variables_of(*exprs) if (read := read_by(each))}


def slots_in(*exprs: Expr) -> set[int]:
    return {read.slot for read in reads_in(*exprs)}


def values_in(*exprs: Expr) -> set[int]:
    """The slots whose values, and not only whose presence, the expressions read."""
    return {read.slot for read in reads_in(*exprs) if read.part == "value"}
