"""Expressions that work position by position, for scalars, vectors and matrices alike."""

from types import FunctionType
from typing import Any

import numpy as np

from lazygb._core.operands import operations, routines
from lazygb._core.operands.masks import Mask, ValueMask, as_mask
from lazygb._core.operands.operand import EXPRESSION_CLASSES, Constant, Operand, as_scalar, expect, expression
from lazygb._core.recording.expressions import Expression
from lazygb._operators import FrozenFunction, binary, cache_key, indexunary, resolve
from lazygb.exceptions import DimensionMismatch
from lazygb.kernels.ir.operations import Elementwise
from lazygb.kernels.ir.types import BOOL, INT64, MAX_LANES, DataType, Shape, Type

_COMPARISON_NAMES = ("eq", "ne", "lt", "le", "gt", "ge")
_ANY_KIND = ("SelectOp", "IndexUnaryOp", "BinaryOp")
_TRUE = Constant(True, Type(BOOL))


def converted(source: Operand, dtype: DataType) -> Any:
    return source if source.dtype is dtype else expression(operations.convert(source._type, dtype), source)


def reduced(monoid: Any, source: Any, shape: Shape, allow_empty: bool = True) -> Any:
    """The total of all entries or, if `shape` is not (), of each row. That builds no transposed matrix."""
    total = operations.reduce(monoid, source._type, shape, allow_empty)
    if shape and source._untransposed()[1]:
        matrix = source.T
        if matrix.nrows <= MAX_LANES:  # listing them all is cheap, and a kernel can do it
            rows = expression(operations.copy("assign", _TRUE._type, matrix.shape[:1]), _TRUE)
        else:
            rows = rows_in_use(matrix)
        return expression(operations.column_totals(total, matrix._type), matrix, rows)
    return expression(total, source)


def rows_in_use(matrix: Operand) -> Any:
    return expression(routines.rows_in_use(matrix._type), matrix)


def _applying(key: Any, operation: Elementwise, *operands: Operand) -> Any:
    """The expression for an operation whose operator has this `cache_key`."""
    if type(key) is FrozenFunction:
        operation, captured = operations.with_captured(operation, key)
        operands += captured
    return EXPRESSION_CLASSES[operation.type.rank](operation, operands)


def bound(op: Any, source: Operand, scalar: Operand, on_left: bool = False) -> Any:
    key = cache_key(op)
    return _applying(key, operations.apply_bound(key, source._type, scalar._type, on_left), source, scalar)


def _beside(op: Any, source: Operand, value: Any, role: str) -> Operand:
    """An operator's scalar argument. Beside records, a literal is a record too, as in python-graphblas.

    A number stays one for an operator that takes it as a position, and for a plain Python function.
    """
    like: DataType | None = source._type.dtype
    if like and like._is_udt and not isinstance(value, tuple | list | dict | np.ndarray):
        named = resolve(op, _ANY_KIND, INT64) if isinstance(op, str) else op
        like = None if isinstance(op, FunctionType) or getattr(named, "is_positional", False) else like
    return as_scalar(value, role, like)._required(role)


def apply(source: Operand, op: Any, left: Any, right: Any) -> Any:
    if left is not None and right is not None:
        raise TypeError("Cannot provide both `left` and `right` to apply")
    if left is not None:
        return bound(op, source, _beside(op, source, left, "`left`"), on_left=True)
    if right is not None:
        return bound(op, source, _beside(op, source, right, "`right`"))
    try:
        key = cache_key(op)
        return _applying(key, operations.apply(key, source._type), source)
    except TypeError:
        if getattr(op, "opclass", None) in operations.BINARY:
            raise TypeError(f"{op} takes two values: write apply({op}, right=...) or left=...") from None
        raise


def select(source: Operand, op: Any, thunk: Any) -> Any:
    if isinstance(op, (Mask, Operand)):
        if thunk is not None:
            raise TypeError("`thunk` cannot be given when selecting by a mask")
        mask = as_mask(op)
        return expression(
            operations.masked_copy(source._type, mask.parent._type, mask._form), source, mask.parent
        )
    thunk = _beside(op, source, False if thunk is None else thunk, "`thunk`")
    key = cache_key(op)
    return _applying(key, operations.select(key, source._type, thunk._type), source, thunk)


def _comparison_in(kind: str, comparison: Operand) -> tuple[Operand, Any, Operand, bool]:
    """Split `A <= 5` into the object, the operator, the scalar, and whether the scalar is on the left."""
    if isinstance(comparison, Expression) and isinstance(operation := comparison._operation, Elementwise):
        given = [each for each in comparison._operands if not isinstance(each, operations.Captured)]
        source, scalar = given[0], given[-1]
        if operation.detail in _COMPARISON_NAMES and not scalar.ndim:
            op = getattr(binary, operation.detail)
            for on_left in (False, True):
                candidate = operations.apply_bound(op, source._type, scalar._type, on_left)
                if kind == "value" or candidate.result.value is operation.result.value:
                    return source, op, scalar, on_left
    raise TypeError(f"select.{kind} takes a comparison with a scalar, as in select.{kind}(A <= 5)")


def select_where(kind: str, comparison: Operand) -> Any:
    """`select.value(A > 0)`. For another `kind`, compare the row, column or index instead of the value."""
    source, op, scalar, on_left = _comparison_in(kind, comparison)
    if kind != "value":
        position = indexunary.colindex if kind == "column" else indexunary.rowindex
        comparison = bound(op, apply(source, position[INT64], None, None), scalar, on_left)
    return select(source, ValueMask(comparison), None)


def common_shape(method: str, left: Shape, right: Shape) -> Shape:
    """A vector on the left is repeated for each column, and one on the right for each row."""
    if left != right and not (len(left) < len(right) and left == right[:1]) and right != left[1:]:
        raise DimensionMismatch(f"{method} cannot combine the shapes {left} and {right}")
    return max(left, right, key=len)


def _same_rank(method: str, left: Operand, right: Any) -> tuple[Operand, Operand]:
    """Check that the ranks match, or broadcast a vector to the shape of a matrix."""
    rank = left._type.rank
    if isinstance(right, Operand) and right._type.rank == rank:
        return left, right
    if not rank:
        return left, as_scalar(right, f"`other` in {method}")
    expect(method, right, rank, 3 - rank)
    shape = common_shape(method, left.shape, right.shape)
    axis, vector, matrix = (0, left, right) if left.ndim == 1 else (1, right, left)
    if method == "ewise_mult":  # which is then a product
        operation = routines.diagonal_matrix(vector._type, vector.shape[0])
        repeated = expression(operation, vector, routines.argument(0))
    else:
        repeated = expression(routines.broadcast(vector._type, axis, shape), vector)
    return (matrix, repeated) if axis else (repeated, matrix)


def ewise_add(left: Operand, right: Any, op: Any) -> Any:
    left, right = _same_rank("ewise_add", left, right)
    key = cache_key(op)
    return _applying(key, operations.ewise_add(key, left._type, right._type), left, right)


def ewise_mult(left: Operand, right: Any, op: Any = binary.times) -> Any:
    given, key = (left, right), cache_key(op)
    left, right = _same_rank("ewise_mult", left, right)
    if left._type.rank == 2 and given[0].ndim != given[1].ndim:
        return expression(operations.scale(key, left._type, right._type), left, right)
    return _applying(key, operations.ewise_mult(key, left._type, right._type), left, right)


def ewise_union(
    left: Operand, right: Any, op: Any, left_default: Any = False, right_default: Any = False
) -> Any:
    operands = (
        *_same_rank("ewise_union", left, right),
        as_scalar(left_default, "`left_default`", left.dtype)._required("`left_default`"),
        as_scalar(right_default, "`right_default`", getattr(right, "dtype", None))._required(
            "`right_default`"
        ),
    )
    key = cache_key(op)
    return _applying(key, operations.ewise_union(key, *(each._type for each in operands)), *operands)
