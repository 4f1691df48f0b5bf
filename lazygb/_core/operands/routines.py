"""Operations that move entries to other positions. Their indices are operands."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from lazygb._core.operands.operand import Constant, Operand
from lazygb._core.operands.operations import BINARY, cached
from lazygb._operators import resolve
from lazygb.exceptions import IndexOutOfBound
from lazygb.kernels.formats.storage import Stored
from lazygb.kernels.ir.algebra import Reducer
from lazygb.kernels.ir.operations import Indexing, Locality, Routine
from lazygb.kernels.ir.types import BOOL, INT64, Array, Shape, Type
from lazygb.kernels.numpy import edits, indexing, picking, rearranging, regions
from lazygb.kernels.numpy.coordinates import assemble

_INDEX = Type(INT64)


def argument(value: Any) -> Operand:
    """Wrap an integer, a range or an index array as an operand. An array is not copied."""
    return value if isinstance(value, Operand) else Constant(value, _INDEX)


def bad_indices(line: str, size: int, index: int | None) -> Exception:
    """The error for a Vector of indices that `line` used on a dimension of this size."""
    if index is None:
        return ValueError(
            f"in a recorded loop, a Vector of indices must have every entry (indexed at {line})"
        )
    return IndexOutOfBound(f"Index out of range: index={index}, size={size} (indexed at {line})")


def _listed(line: str, axis: Any, size: int) -> Any:
    """A vector of indices as an array. It has a `line` if it was computed, and has yet to be checked."""
    if not isinstance(axis, Stored):
        return axis
    indices = axis.entries().values
    if line and len(indices) < axis.type.shape[0]:
        raise bad_indices(line, size, None)
    return _checked(line, indices, size) if line else indices.astype(np.int64, copy=False)


def check_range(line: str, least: int, greatest: int, size: int) -> None:
    if least < -size or greatest >= size:
        raise bad_indices(line, size, greatest if greatest >= size else least)


def _checked(line: str, indices: Array, size: int) -> Array:
    """The indices, with the negative ones counted from the end."""
    if len(indices):
        check_range(line, int(indices.min()), int(indices.max()), size)
    return indices.astype(np.int64) % max(size, 1)


def _with_lists(run: Callable[..., Any], sizes: Shape, line: str) -> Callable[..., Any]:
    """`run`, whose last arguments index these sizes, for vectors of indices as well as arrays."""
    first = -len(sizes)
    return lambda *given: run(*given[:first], *map(partial(_listed, line), given[first:], sizes))


@cached
def gather(name: str, source: Type, indices: Type, length: int, line: str = "") -> Indexing:
    """`indices` is a vector, or a scalar for both a start and a step."""
    result, (size,) = Type(source.dtype, (length,)), source.shape
    if not indices.rank:
        return Indexing(
            name, "", (source, _INDEX, _INDEX), result, partial(indexing.gather_by_stride, length), True
        )
    run, refusal = _with_lists(indexing.gather, (size,), line), partial(bad_indices, line, size)
    return Indexing(name, "", (source, indices), result, run, True, refusal=refusal if line else None)


@cached
def scatter_vector(source: Type, indices: Type, size: int, line: str) -> Indexing:
    result = Type(source.dtype, (size,))
    if not indices.rank:
        run: Any = partial(indexing.scatter_by_stride, size)
        return Indexing("scatter", "", (source, _INDEX, _INDEX), result, run, True, scatters=True)
    run, refusal = (
        _with_lists(partial(indexing.scatter, size), (size,), line),
        partial(bad_indices, line, size),
    )
    return Indexing("scatter", "", (source, indices), result, run, True, True, refusal if line else None)


@cached
def take(source: Type, indices: Type, line: str) -> Indexing:
    (size,), (length,) = source.shape, indices.shape

    def run(values: Stored, given: Stored) -> Stored:
        entries = given.entries()
        return indexing.take(values, length, entries.indices[0], _checked(line, entries.values, size))

    result, refusal = Type(source.dtype, (length,)), partial(bad_indices, line, size)
    return Indexing("take", "", (source, indices), result, run, True, refusal=refusal, skips_gaps=True)


@cached
def reduce_by(add: Reducer, source: Type, labels: Type, size: int, line: str) -> Indexing:
    def run(values: Stored, given: Stored) -> Stored:
        entries = values.entries()
        found, used = given.take_at(entries.indices[0])
        used = np.broadcast_to(used, int(np.count_nonzero(found)))
        return assemble((size,), (_checked(line, used, size),), entries.values[found], add)

    result, refusal = Type(add.dtype, (size,)), partial(bad_indices, line, size)
    return Indexing("reduce_by", add.name, (source, labels), result, run, True, True, refusal, add, True)


@cached
def extract(source: Type, axes: tuple[Type, ...], shape: Shape, line: str) -> Routine:
    run: Any = edits.extract if shape else regions.element
    run = _with_lists(run, source.shape, line) if line else run
    return Routine(
        "extract",
        "",
        (source, *axes),
        Type(source.dtype, shape),
        run,
        True,
        on_device="extract" * bool(shape),
    )


@cached
def assign(target: Type, source: Type, axes: tuple[Type, ...], line: str) -> Routine:
    run = _with_lists(partial(edits.assign, Type(source.dtype, target.shape)), target.shape, line)
    return Routine(
        "assign",
        "",
        (target, source, *axes),
        target,
        run,
        True,
        on_device="assign",
        locality=Locality.UPDATES,
    )


@cached
def scatter(shape: Shape, source: Type, axes: tuple[Type, ...], line: str) -> Routine:
    result = Type(source.dtype, shape)
    run = _with_lists(partial(regions.scatter, result), shape, line)
    return Routine("assign", "", (source, *axes), result, run, on_device="scatter")


@cached
def reposition(name: str, source: Type, shape: Shape) -> Routine:
    operands = (source, *[_INDEX] * source.rank)
    return Routine(
        name,
        "",
        operands,
        Type(source.dtype, shape),
        partial(rearranging.reposition, shape),
        on_device="reposition",
    )


@cached
def diagonal_matrix(vector: Type, size: int) -> Routine:
    result = Type(vector.dtype, (size, size))
    return Routine(
        "diag",
        "",
        (vector, _INDEX),
        result,
        partial(rearranging.diagonal_matrix, result.shape),
        on_device="diagonal_matrix",
    )


@cached
def diagonal(matrix: Type, size: int) -> Routine:
    return Routine(
        "diag", "", (matrix, _INDEX), Type(matrix.dtype, (size,)), rearranging.diagonal, on_device="diagonal"
    )


@cached
def with_diagonal(matrix: Type, vector: Type) -> Routine:
    return Routine(
        "setdiag",
        "",
        (matrix, vector, _INDEX),
        matrix,
        rearranging.with_diagonal,
        on_device="with_diagonal",
        locality=Locality.UPDATES,
    )


@cached
def row_end(matrix: Type, is_last: bool, gives_column: bool) -> Routine:
    name = ("last" if is_last else "first") + "_index" * gives_column
    result = Type(INT64 if gives_column else matrix.dtype, matrix.shape[:1])
    return Routine(
        "reduce",
        name,
        (matrix,),
        result,
        partial(picking.row_end, is_last, gives_column),
        locality=Locality.ROWWISE,
    )


@cached
def rows_in_use(matrix: Type) -> Routine:
    return Routine(
        "rows",
        "",
        (matrix,),
        Type(BOOL, matrix.shape[:1]),
        picking.rows_in_use,
        True,
        on_device="rows_in_use",
        locality=Locality.ROWWISE,
    )


@cached
def first_match(matrix: Type, totals: Type) -> Routine:
    return Routine(
        "reduce",
        "position",
        (matrix, totals),
        Type(INT64, totals.shape),
        picking.first_match,
        locality=Locality.ROWWISE,
    )


@cached
def broadcast(vector: Type, axis: int, shape: Shape) -> Routine:
    run = partial(rearranging.broadcast, shape, axis)
    return Routine("broadcast", "", (vector,), Type(vector.dtype, shape), run)


@cached
def all_pairs(op: Any, left: Type, right: Type, shape: Shape) -> Routine:
    """The outer product of vectors, or the Kronecker product of matrices."""
    typed = resolve(op, BINARY, left.dtype, right.dtype)
    run = rearranging.outer if left.rank == 1 else rearranging.kronecker
    result = Type(typed.return_type, shape)
    return Routine(run.__name__, typed.name, (left, right), result, partial(run, typed._function))
