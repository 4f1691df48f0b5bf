"""What a line of GraphBLAS asks for: an operation, and how its result is written to the output.

These records hold no data, and are compared by address: the code that makes them caches them, so
the same line gives the same `Statement` each time round a loop.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from lazygb.kernels.ir.algebra import Function, Reducer
from lazygb.kernels.ir.options import Options
from lazygb.kernels.ir.scalar import Expr, variable
from lazygb.kernels.ir.types import BOOL, INT64, DataType, Type


class Entry(NamedTuple):
    """One position of an object, symbolically. The value means nothing where it is not present."""

    present: Expr
    value: Expr


def entry(key: int, dtype: DataType) -> Entry:
    """The variables for the entry of an operand, or of a kernel's slot."""
    return Entry(variable(("has", key), BOOL), variable(("value", key), dtype))


@dataclass(frozen=True, eq=False)
class Operation:
    name: str  # "mxv", "assign", "reduce" ...
    detail: str  # the operator, for people
    operands: tuple[Type, ...]
    type: Type


@dataclass(frozen=True, eq=False)
class Elementwise(Operation):
    """Each entry follows from the operands' entries at the same position. Scalars are broadcast.

    `result` is written in `entry(k)` for operand k, and in ROW and COLUMN.
    """

    result: Entry


# The variables of a product's term are "x" and "y" for the two values, ROW, COLUMN and INNER.
INNER = variable("inner", INT64)


@dataclass(frozen=True, eq=False)
class Multiplication(Operation):
    """result(ROW, COLUMN) = the sum over INNER of term(x, y), where both are present."""

    add: Reducer
    term: Expr


@dataclass(frozen=True, eq=False)
class MatVec(Multiplication):
    """The operands are a matrix (x) and a vector (y). `vxm` is this with the matrix transposed."""

    transposed: bool


@dataclass(frozen=True, eq=False)
class MatMat(Multiplication):
    """The operands are two matrices."""

    transposed: bool = False  # the right one


@dataclass(frozen=True, eq=False)
class Reduce(Operation):
    """Sum all entries to a scalar, or each row of a matrix to a vector."""

    add: Reducer
    allow_empty: bool = True  # if not, the scalar sum of nothing is the identity


@dataclass(frozen=True, eq=False)
class Transpose(Operation):
    pass


@dataclass(frozen=True, eq=False)
class Routine(Operation):
    """An operation off the hot path, written once on sorted coordinates and never fused.

    `run` takes and gives `Entries` for a vector or a matrix, and a number or ABSENT for a scalar.
    Other arguments (index arrays, say) come as they were recorded.
    """

    run: Callable[..., Any]


@dataclass(frozen=True, eq=False)
class MaskKind:
    dtype: DataType
    structural: bool
    complemented: bool


@dataclass(frozen=True, eq=False)
class Statement:
    """`output(mask, accum, replace) << operation`.

    Its inputs are the operands, then the mask if there is one, then the old output if `reads_old`.
    """

    operation: Operation
    type: Type
    options: Options
    mask: MaskKind | None = None
    accum: Function | None = None
    reads_old: bool = False
    replace: bool = False


def input_types(statement: Statement) -> tuple[Type, ...]:
    mask = (Type(statement.mask.dtype, statement.type.shape),) if statement.mask else ()
    return statement.operation.operands + mask + (statement.type,) * statement.reads_old


class Step(NamedTuple):
    """A statement in a straight-line program whose values are numbered slots, each written once."""

    statement: Statement
    inputs: tuple[int, ...]
    outputs: tuple[int, ...]  # one, except for a loop


@dataclass(frozen=True, eq=False)
class Loop(Operation):
    """Run `body` while a condition holds.

    The body's first slots are the loop's operands. Operand 0 caps the iterations. Each pair in
    `carried` is an operand and the body's slot that replaces it for the next iteration; the loop's
    results are their last values. The first pair is the condition.
    """

    body: tuple[Step, ...]
    carried: tuple[tuple[int, int], ...]


@dataclass(frozen=True, eq=False)
class LoopResult(Operation):
    """Names one result of the loop that is its operand. Planning folds it into the loop's step."""

    index: int
