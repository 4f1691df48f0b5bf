"""What a line of GraphBLAS asks for: an operation, and how its result is written to the output.

These records hold no data. They are compared by address, which is fast: the code that makes them caches
them, so the same line gives the same `Statement` each time round a loop.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import field
from enum import Enum, auto
from typing import Any, NamedTuple

from lazygb.kernels.ir.algebra import Function, Reducer
from lazygb.kernels.ir.frozen import frozen_by_address
from lazygb.kernels.ir.options import Options
from lazygb.kernels.ir.reads import Entry
from lazygb.kernels.ir.scalar import Expr, in_order, variable
from lazygb.kernels.ir.types import INT64, DataType, Type

INNER = variable("inner", INT64)  # the index that a product sums over
UNWANTED = -1  # stands for the slot of a loop's result that nobody reads


@frozen_by_address
class Operation:
    name: str  # "mxv", "assign", "reduce" ...
    detail: str  # the operator's name, for listings
    operands: tuple[Type, ...]
    type: Type


@frozen_by_address
class Elementwise(Operation):
    """Each entry follows from the operands' entries at the same position. Scalars are broadcast.

    `result` is written in `entry(k)` for operand k, and in ROW and COLUMN.
    """

    result: Entry


@frozen_by_address
class Multiplication(Operation):
    """result(ROW, COLUMN) = the sum over INNER of `term`, wherever both operands have an entry.

    `term` is written in the variables "x" and "y" for their values, and in ROW, COLUMN and INNER.
    """

    add: Reducer
    term: Expr


@frozen_by_address
class MatVec(Multiplication):
    """The operands are a matrix (x) and a vector (y). `vxm` is this with the matrix transposed."""

    transposed: bool


@frozen_by_address
class ColumnTotals(MatVec):
    """Sum each column. The vector has an entry for each row that has one, and its values are not read."""


@frozen_by_address
class MatMat(Multiplication):
    """The operands are two matrices."""

    transposed: bool = False  # whether the right matrix is


@frozen_by_address
class Reduce(Operation):
    """Sum all entries to a scalar, or each row of a matrix to a vector."""

    add: Reducer
    allow_empty: bool = True  # if False, the sum of no entries is the identity and not an empty scalar


@frozen_by_address
class Transpose(Operation):
    pass


class Locality(Enum):
    """What a row of a routine's result depends on, which decides how it runs on several ranks."""

    MOVES = auto()  # each entry comes from one entry of the first operand, in any row
    ROWWISE = auto()  # the same row of each operand
    UPDATES = auto()  # the same row of the first operand, and any of the others


@frozen_by_address
class Routine(Operation):
    """An operation that is defined by a function of NumPy arrays. Only `Indexing` also has generated code.

    `run` takes and returns `Entries` for a vector, `Csr` or `Entries` for a matrix, and a number or ABSENT
    for a scalar. Other arguments, such as index arrays, are passed as they were recorded.
    """

    run: Callable[..., Any]
    takes_any_form: bool = False  # so that it need not convert an operand that it reads little of
    on_device: str = field(default="", kw_only=True)  # its twin in `kernels/cuda/routines.py`, if it has one
    locality: Locality = field(default=Locality.MOVES, kw_only=True)


# Makes the error for an index that is out of range or, given None, for an index vector that is not full.
Refusal = Callable[[int | None], Exception]


@frozen_by_address
class Indexing(Routine):
    """On vectors: a gather, result[k] = source[index k], or a scatter, result[index k] = source[k].

    The operands are the source, and then either a vector of indices or the scalars `start` and `step`.
    """

    scatters: bool = False
    refusal: Refusal | None = None  # None if the indices were checked when they were recorded
    add: Reducer | None = None  # sums what a scatter sends to one position; without it, the last decides
    skips_gaps: bool = False  # the vector of indices may lack entries, and nothing moves there

    @property
    def length(self) -> int:
        return (self.operands[0] if self.scatters else self.type).shape[0]


@frozen_by_address
class MaskKind:
    dtype: DataType
    structural: bool
    complemented: bool


@frozen_by_address
class Statement:
    """`output(mask, accum, replace) << operation`, with the options in force when it was recorded.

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


def formulas_of(statement: Statement) -> list[Expr]:
    """The expressions of its operators."""
    operation, exprs = statement.operation, [statement.accum.body] if statement.accum else []
    exprs += operation.result if isinstance(operation, Elementwise) else []
    exprs += [operation.term] if isinstance(operation, Multiplication) else []
    return exprs + ([add.function.body] if (add := getattr(operation, "add", None)) else [])


def compound_types(statements: Iterable[Statement]) -> set[DataType]:
    """The complex and record types that they read, write or compute with."""
    found = set[DataType]()
    for statement in statements:
        found.update(
            each.dtype for each in (statement.type, statement.operation.type, *input_types(statement))
        )
        found.update(each.dtype for each in in_order(*formulas_of(statement)))
    return {each for each in found if each._parts}


class Step(NamedTuple):
    """A statement with the values that it reads and writes. Values are numbered slots, each written once."""

    statement: Statement
    inputs: tuple[int, ...]
    outputs: tuple[int, ...]  # only a loop has more than one


@frozen_by_address
class Loop(Operation):
    """Run `body` while a condition holds.

    The body has its own slots, of which the first are the loop's operands. Operand 0 caps the number of
    iterations. Each pair in `carried` is an operand and the slot that replaces it for the next iteration;
    the loop's results are their last values. The first pair is the condition.
    """

    body: tuple[Step, ...]
    carried: tuple[tuple[int, int], ...]


@frozen_by_address
class LoopResult(Operation):
    """One result of the loop that is its operand. A node holds one value, so each result needs its own."""

    index: int


def with_results_folded(steps: Sequence[Step]) -> tuple[Step, ...]:
    """The steps with each `LoopResult` turned into an output of its loop's step."""
    results: dict[int, dict[int, int]] = {}
    for statement, inputs, outputs in steps:
        if isinstance(statement.operation, LoopResult):
            results.setdefault(inputs[0], {})[statement.operation.index] = outputs[0]
    folded = []
    for step in steps:
        operation = step.statement.operation
        if isinstance(operation, Loop) and len(step.outputs) == 1 and step.outputs[0] in results:
            own = results[step.outputs[0]]
            step = step._replace(outputs=tuple(own.get(k, UNWANTED) for k in range(len(operation.carried))))
        if not isinstance(operation, LoopResult):
            folded.append(step)
    return tuple(folded)


def steps_within(steps: Iterable[Step]) -> list[Step]:
    """The steps, with each loop followed by its body."""
    found = []
    for step in steps:
        operation = step.statement.operation
        found += [] if isinstance(operation, LoopResult) else [step]
        found += steps_within(operation.body) if isinstance(operation, Loop) else []
    return found


def slot_types(steps: Iterable[Step]) -> dict[int, Type]:
    """The type of each slot that the steps read or write."""
    types: dict[int, Type] = {}
    for statement, inputs, outputs in steps:
        types.update(zip(inputs, input_types(statement), strict=True))
        types.update(zip(outputs, output_types(statement), strict=False))
    types.pop(UNWANTED, None)
    return types


def output_types(statement: Statement) -> tuple[Type, ...]:
    operation = statement.operation
    if isinstance(operation, Loop):
        return tuple(operation.operands[initial] for initial, _ in operation.carried)
    return (statement.type,)
