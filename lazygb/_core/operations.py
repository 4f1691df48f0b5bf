"""From a method call to an `Operation`: check shapes, settle types, and write the scalar expression.

Each function is cached on its arguments, so a line in a loop is checked once, and gives the same
object each time. That is what lets `wait` find its plan by a look-up.
"""

from __future__ import annotations

from functools import lru_cache
from typing import Any

from lazygb._operators import resolve
from lazygb.exceptions import DimensionMismatch
from lazygb.kernels.algebra import COLUMN, ROW, ZERO
from lazygb.kernels.operations import INNER, Elementwise, Entry, MatMat, MatVec, Reduce, Transpose, entry
from lazygb.kernels.scalar import cast, variable, where
from lazygb.kernels.types import BOOL, Shape, Type, unify

cached = lru_cache(maxsize=4096)

BINARY = ("BinaryOp", "Monoid")


def _entries(*types: Type) -> list[Entry]:
    return [entry(k, each.dtype) for k, each in enumerate(types)]


def _elementwise(name: str, detail: str, operands: tuple[Type, ...], shape: Shape, result: Entry) -> Elementwise:
    return Elementwise(name, detail, operands, Type(result.value.dtype, shape), result)


def _same_shape(name: str, left: Type, right: Type) -> Shape:
    if left.shape != right.shape:
        raise DimensionMismatch(f"{name} needs operands of one shape, not {left.shape} and {right.shape}")
    return left.shape


@cached
def copy(name: str, source: Type, shape: Shape) -> Elementwise:
    """The source's entries as they are; a scalar goes to every position of `shape`."""
    return _elementwise(name, "", (source,), shape, entry(0, source.dtype))


@cached
def apply(op: Any, source: Type) -> Elementwise:
    typed, (x,) = resolve(op, ("UnaryOp",), source.dtype), _entries(source)
    return _elementwise("apply", typed.name, (source,), source.shape, Entry(x.present, typed._function(x.value)))


@cached
def apply_bound(op: Any, source: Type, scalar: Type, on_left: bool) -> Elementwise:
    """A binary or index-unary operator with one argument fixed. An empty scalar gives no entries."""
    x, bound = _entries(source, scalar)
    left, right = (bound.value, x.value) if on_left else (x.value, bound.value)
    kinds = BINARY if on_left else (*BINARY, "IndexUnaryOp", "SelectOp")
    typed = resolve(op, kinds, left.dtype, right.dtype)
    result = Entry(x.present & bound.present, typed._function(left, right))
    return _elementwise("apply", typed.name, (source, scalar), source.shape, result)


@cached
def select(op: Any, source: Type, thunk: Type) -> Elementwise:
    typed = resolve(op, ("SelectOp", "IndexUnaryOp"), source.dtype, thunk.dtype)
    x, y = _entries(source, thunk)
    kept = x.present & y.present & cast(typed._function(x.value, y.value), BOOL)
    return _elementwise("select", typed.name, (source, thunk), source.shape, Entry(kept, x.value))


@cached
def ewise_mult(op: Any, left: Type, right: Type) -> Elementwise:
    typed, (x, y) = resolve(op, BINARY, left.dtype, right.dtype), _entries(left, right)
    result = Entry(x.present & y.present, typed._function(x.value, y.value))
    return _elementwise("ewise_mult", typed.name, (left, right), _same_shape("ewise_mult", left, right), result)


@cached
def ewise_add(op: Any, left: Type, right: Type) -> Elementwise:
    typed, (x, y) = resolve(op, BINARY, left.dtype, right.dtype), _entries(left, right)
    both = typed._function(x.value, y.value)
    value = where(x.present, where(y.present, both, cast(x.value, both.dtype)), cast(y.value, both.dtype))
    result = Entry(x.present | y.present, value)
    return _elementwise("ewise_add", typed.name, (left, right), _same_shape("ewise_add", left, right), result)


@cached
def ewise_union(op: Any, left: Type, right: Type, left_default: Type, right_default: Type) -> Elementwise:
    operands = (left, right, left_default, right_default)
    x, y, x_default, y_default = _entries(*operands)
    typed = resolve(op, BINARY, unify(left.dtype, left_default.dtype), unify(right.dtype, right_default.dtype))
    first = where(x.present, cast(x.value, typed.type), cast(x_default.value, typed.type))
    second = where(y.present, cast(y.value, typed.type2), cast(y_default.value, typed.type2))
    present = (x.present | y.present) & (x.present | x_default.present) & (y.present | y_default.present)
    result = Entry(present, typed._function(first, second))
    return _elementwise("ewise_union", typed.name, operands, _same_shape("ewise_union", left, right), result)


@cached
def reduce(op: Any, source: Type, shape: Shape, allow_empty: bool = True) -> Reduce:
    """To a scalar if `shape` is (), else each row to an entry of a vector."""
    typed = resolve(op, ("Monoid",), source.dtype)
    return Reduce("reduce", typed.name, (source,), Type(typed._monoid.dtype, shape), typed._monoid, allow_empty)


@cached
def transpose(source: Type) -> Transpose:
    return Transpose("transpose", "", (source,), Type(source.dtype, source.shape[::-1]))


@cached
def matvec(op: Any, matrix: Type, transposed: bool, vector: Type, vector_first: bool) -> MatVec:
    """`mxv`, or `vxm` if the vector is first. `transposed` says whether the user wrote `.T`."""
    as_written = matrix.shape[::-1] if transposed else matrix.shape
    rows, inner = as_written[::-1] if vector_first else as_written
    if vector.shape != (inner,):
        name, side = ("vxm", "rows") if vector_first else ("mxv", "columns")
        raise DimensionMismatch(f"{name}: the matrix has {inner} {side}, but the vector's size is {vector.shape[0]}")
    a, u = variable("x", matrix.dtype), variable("y", vector.dtype)
    if vector_first:
        typed = resolve(op, ("Semiring",), u.dtype, a.dtype)
        term = typed._function(u, a, x_at=(ZERO, INNER), y_at=(INNER, ROW))
    else:
        typed = resolve(op, ("Semiring",), a.dtype, u.dtype)
        term = typed._function(a, u, x_at=(ROW, INNER), y_at=(INNER, ZERO))
    add = typed._monoid
    result = Type(add.dtype, (rows,))
    return MatVec("mxv", typed.name, (matrix, vector), result, add, term, transposed != vector_first)


@cached
def matmat(op: Any, left: Type, right: Type) -> MatMat:
    if left.shape[1] != right.shape[0]:
        raise DimensionMismatch(f"mxm: the shapes {left.shape} and {right.shape} do not multiply")
    typed = resolve(op, ("Semiring",), left.dtype, right.dtype)
    x, y = variable("x", left.dtype), variable("y", right.dtype)
    term = typed._function(x, y, x_at=(ROW, INNER), y_at=(INNER, COLUMN))
    result = Type(typed._monoid.dtype, (left.shape[0], right.shape[1]))
    return MatMat("mxm", typed.name, (left, right), result, typed._monoid, term)
