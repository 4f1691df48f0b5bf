"""Operations that move entries to other positions, and so are not fused. Their indices are operands."""

from functools import partial
from typing import Any

from lazygb._core.operands.operand import Constant, Operand
from lazygb._core.operands.operations import BINARY, cached
from lazygb._operators import resolve
from lazygb.kernels.ir.operations import Routine
from lazygb.kernels.ir.types import INT64, Shape, Type
from lazygb.kernels.numpy import picking, rearranging, regions

_INDEX = Type(INT64)


def argument(value: Any) -> Operand:
    """Wrap an integer, a range or an index array as an operand. An array is not copied."""
    return value if isinstance(value, Operand) else Constant(value, _INDEX)


@cached
def extract(source: Type, axes: tuple[Type, ...], shape: Shape) -> Routine:
    run = regions.extract if shape else regions.element
    return Routine("extract", "", (source, *axes), Type(source.dtype, shape), run)


@cached
def assign(target: Type, source: Type, axes: tuple[Type, ...]) -> Routine:
    run = partial(regions.assign, Type(source.dtype, target.shape))
    return Routine("assign", "", (target, source, *axes), target, run)


@cached
def scatter(shape: Shape, source: Type, axes: tuple[Type, ...]) -> Routine:
    result = Type(source.dtype, shape)
    return Routine("assign", "", (source, *axes), result, partial(regions.scatter, result))


@cached
def reposition(name: str, source: Type, shape: Shape) -> Routine:
    operands = (source, *[_INDEX] * source.rank)
    return Routine(name, "", operands, Type(source.dtype, shape), partial(rearranging.reposition, shape))


@cached
def diagonal_matrix(vector: Type, size: int) -> Routine:
    result = Type(vector.dtype, (size, size))
    return Routine("diag", "", (vector, _INDEX), result, partial(rearranging.diagonal_matrix, result.shape))


@cached
def diagonal(matrix: Type, size: int) -> Routine:
    return Routine("diag", "", (matrix, _INDEX), Type(matrix.dtype, (size,)), rearranging.diagonal)


@cached
def with_diagonal(matrix: Type, vector: Type) -> Routine:
    return Routine("setdiag", "", (matrix, vector, _INDEX), matrix, rearranging.with_diagonal)


@cached
def row_end(matrix: Type, is_last: bool, gives_column: bool) -> Routine:
    name = ("last" if is_last else "first") + "_index" * gives_column
    result = Type(INT64 if gives_column else matrix.dtype, matrix.shape[:1])
    return Routine("reduce", name, (matrix,), result, partial(picking.row_end, is_last, gives_column))


@cached
def first_match(matrix: Type, totals: Type) -> Routine:
    return Routine("reduce", "position", (matrix, totals), Type(INT64, totals.shape), picking.first_match)


@cached
def broadcast(vector: Type, axis: int, shape: Shape) -> Routine:
    run = partial(rearranging.broadcast, shape, axis)
    return Routine("broadcast", "", (vector,), Type(vector.dtype, shape), run)


@cached
def broadcast_over(vector: Type, axis: int, matrix: Type) -> Routine:
    run = partial(rearranging.broadcast_over, axis)
    return Routine("broadcast", "", (vector, matrix), Type(vector.dtype, matrix.shape), run)


@cached
def all_pairs(op: Any, left: Type, right: Type, shape: Shape) -> Routine:
    """The outer product of vectors, or the Kronecker product of matrices."""
    typed = resolve(op, BINARY, left.dtype, right.dtype)
    run = rearranging.outer if left.rank == 1 else rearranging.kronecker
    result = Type(typed.return_type, shape)
    return Routine(run.__name__, typed.name, (left, right), result, partial(run, typed._function))
