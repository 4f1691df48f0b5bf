"""Runs any statement in NumPy. This is the reference that generated kernels must match."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from functools import lru_cache
from time import perf_counter
from typing import Any

import numpy as np

from lazygb.kernels.formats.loops import statement_options
from lazygb.kernels.formats.storage import ABSENT, Entries, Stored
from lazygb.kernels.ir.operations import Elementwise, MatMat, MatVec, Reduce, Routine, Statement
from lazygb.kernels.ir.scalar import FALSE, bind, evaluate
from lazygb.kernels.numpy.coordinates import assemble, distinct, everywhere, fold_runs, look_up, union
from lazygb.kernels.numpy.patched import entries_in
from lazygb.kernels.numpy.products import MatVecRun, matmat, transpose
from lazygb.kernels.numpy.write import MaskEntries, write, write_scalar
from lazygb.kernels.records import Iteration

# Takes a matrix-vector statement and `MatVecRun.sparsity()`, and returns whether to pull.
DirectionRule = Callable[[Statement, Callable[[str], float]], bool]


def _scalar_arrays(operation: Elementwise, operands: Sequence[Any]) -> dict[Hashable, Any]:
    arrays: dict[Hashable, Any] = {"row": 0, "column": 0}
    for k, (type, operand) in enumerate(zip(operation.operands, operands, strict=True)):
        if type.rank == 0:
            storage = type.dtype._storage
            arrays["has", k] = operand is not ABSENT
            arrays["value", k] = np.zeros((), storage) if operand is ABSENT else np.asarray(operand, storage)
    return arrays


@lru_cache(maxsize=1024)
def needs_an_entry(operation: Elementwise) -> bool:
    """Whether its result is absent wherever all its vectors or matrices are."""
    absent: dict[Hashable, Any] = {
        ("has", k): FALSE for k, type in enumerate(operation.operands) if type.rank
    }
    return bind(operation.result.present, absent) is FALSE


def elementwise(operation: Elementwise, operands: Sequence[Any], mask: MaskEntries | None) -> Any:
    present, value = operation.result
    arrays, shape = _scalar_arrays(operation, operands), operation.type.shape
    if not shape:
        return evaluate(value, arrays).item() if evaluate(present, arrays) else ABSENT

    sparse = {k: operand.entries() for k, operand in enumerate(operands) if isinstance(operand, Stored)}
    if needs_an_entry(operation):
        indices, found = union(list(sparse.values()))
    elif not sparse and not evaluate(present, arrays):  # assigning an empty scalar
        return Entries.empty(operation.type)
    else:
        indices = everywhere(shape) if mask is None or mask.complemented else mask.marked.indices
        found = [look_up(indices, operand) for operand in sparse.values()]
    arrays.update(zip(("row", "column"), indices, strict=False))
    for k, (has, values) in zip(sparse, found, strict=True):
        arrays["has", k], arrays["value", k] = has, values
    kept = evaluate(present, arrays)
    result = Entries(shape, indices, evaluate(value, arrays))
    return (
        result
        if np.count_nonzero(kept) == kept.size
        else result.take(np.broadcast_to(kept, indices[0].shape))
    )


def reduce(operation: Reduce, operand: Entries) -> Any:
    if operation.type.rank == 1:
        return assemble(operation.type.shape, operand.indices[:1], operand.values, operation.add)
    if not operand.nvals:
        return ABSENT if operation.allow_empty else operation.add.identity
    return fold_runs(operand.values, np.zeros(1, np.int64), operation.add).item()


def finish_reduction(statement: Statement, total: Any, rest: Sequence[Any]) -> Any:
    """Write a total that a generated kernel computed. `rest` is the statement's inputs after the operand."""
    operation = statement.operation
    assert isinstance(operation, Reduce)
    if total is ABSENT and not operation.allow_empty:
        total = operation.add.identity
    mask = MaskEntries.of(statement.mask, rest[0].entries()) if statement.mask else None
    return _written(statement, total, mask, rest)


def _written(statement: Statement, result: Any, mask: MaskEntries | None, inputs: Sequence[Any]) -> Any:
    if statement.type.rank == 0:
        return write_scalar(statement, result, inputs[-1] if statement.reads_old else ABSENT)
    if mask is None and not statement.reads_old and result.type is statement.type:
        return result
    return write(statement, result.entries(), mask, inputs[-1].entries() if statement.reads_old else None)


class Interpreter:
    """Runs statements one by one, and counts edges and times for the profile."""

    def __init__(self, pulls: DirectionRule) -> None:
        self._pulls = pulls
        self.edges = 0
        self.iterations: list[Iteration] = []
        self._clock = perf_counter()

    def run(self, statement: Statement, inputs: Sequence[Any]) -> Any:
        count = len(statement.operation.operands)
        mask = MaskEntries.of(statement.mask, inputs[count].entries()) if statement.mask else None
        outer = statement_options.get()
        try:
            statement_options.set(statement.options)
            return _written(statement, self._compute(statement, inputs[:count], mask), mask, inputs)
        finally:
            statement_options.set(outer)

    def _compute(self, statement: Statement, operands: Sequence[Any], mask: MaskEntries | None) -> Any:
        operation = statement.operation
        if isinstance(operation, Elementwise):
            return elementwise(operation, operands, mask)
        if isinstance(operation, Reduce):
            return reduce(operation, operands[0].entries())
        if isinstance(operation, Routine):
            if not operation.takes_any_form:
                operands = [each.plain() if isinstance(each, Stored) else each for each in operands]
            return operation.run(*operands)
        if "masking" in statement.options.disable:
            mask = None
        if isinstance(operation, MatVec):
            return self._matvec(statement, MatVecRun(operation, operands[0], operands[1].entries(), mask))
        if isinstance(operation, MatMat):
            left, right = (
                operands[0].entries(),
                transpose(operands[1]) if operation.transposed else operands[1],
            )
            if not isinstance(right, Entries):
                right = entries_in(right, distinct(left.indices[1]))
            result, edges = matmat(operation, left, right, mask)
            self.edges += edges
            return result
        return transpose(operands[0])

    def _matvec(self, statement: Statement, product: MatVecRun) -> Entries:
        pulls = self._pulls(statement, product.sparsity())
        result = product.pull() if pulls else product.push()
        before, self._clock = self._clock, perf_counter()
        direction = "pull" if pulls else "push"
        seconds = self._clock - before
        self.iterations.append(Iteration(direction, product.vector.nvals, product.edges, seconds))
        self.edges += product.edges
        return result
