"""From a method call to an `Operation`: check shapes, settle types, and write the scalar expression.

Each function is cached on its arguments, so a line in a loop is checked once and returns the same object
each time, which lets `wait` look its plan up. If `op` may be a Python function, pass `cache_key(op)`.
"""

from functools import lru_cache
from typing import Any

from lazygb._core.operands.operand import KIND_NAMES, Constant, wrong_kind
from lazygb._operators import FrozenFunction, monoid, resolve
from lazygb.exceptions import DimensionMismatch
from lazygb.kernels.ir.algebra import COLUMN, ROW, ZERO
from lazygb.kernels.ir.operations import INNER, ColumnTotals, Elementwise, MatMat, MatVec, Reduce, Transpose
from lazygb.kernels.ir.reads import Entry, entry
from lazygb.kernels.ir.scalar import FALSE, Expr, bind, cast, constant, variable, where
from lazygb.kernels.ir.types import BOOL, DataType, Shape, Type, unify

cached = lru_cache(maxsize=4096)

BINARY = ("BinaryOp", "Monoid")  # the operator classes that can serve as a binary operator

MaskForm = tuple[bool, bool]  # whether it is structural, and whether it is complemented


def _entries(*types: Type) -> list[Entry]:
    return [entry(k, each.dtype) for k, each in enumerate(types)]


def _elementwise(
    name: str, detail: str, operands: tuple[Type, ...], shape: Shape, result: Entry
) -> Elementwise:
    return Elementwise(name, detail, operands, Type(result.value.dtype, shape), result)


def _binary(name: str, detail: str, operands: tuple[Type, ...], result: Entry) -> Elementwise:
    return _elementwise(name, detail, operands, _same_shape(name, *operands[:2]), result)


def _same_shape(name: str, left: Type, right: Type) -> Shape:
    if left.shape != right.shape:
        raise DimensionMismatch(f"{name} needs operands of one shape, not {left.shape} and {right.shape}")
    return left.shape


@cached
def copy(name: str, source: Type, shape: Shape) -> Elementwise:
    """Copy the source's entries. A scalar is copied to every position of `shape`."""
    return _elementwise(name, "", (source,), shape, entry(0, source.dtype))


@cached
def convert(source: Type, dtype: DataType) -> Elementwise:
    (x,) = _entries(source)
    return _elementwise("apply", dtype.name, (source,), source.shape, Entry(x.present, cast(x.value, dtype)))


@cached
def fill_pattern(pattern: Type, scalar: Type) -> Elementwise:
    """The scalar, wherever the pattern has an entry."""
    x, y = _entries(pattern, scalar)
    return _elementwise("assign", "", (pattern, scalar), pattern.shape, Entry(x.present & y.present, y.value))


@cached
def overwrite(old: Type, new: Type, *cleared: Type) -> Elementwise:
    """The entries of `new`, and those of `old` where neither `new` nor `cleared` has one."""
    x, y, *rest = _entries(old, new, *cleared)
    present = y.present | (x.present & ~rest[0].present if rest else x.present)
    result = Entry(present, where(y.present, cast(y.value, old.dtype), x.value))
    return _elementwise("assign", "", (old, new, *cleared), old.shape, result)


@cached
def difference(left: Type, right: Type) -> Elementwise:
    """True wherever only one has an entry, or their values differ."""
    (x, y), dtype = _entries(left, right), unify(left.dtype, right.dtype)
    differs = cast(x.value, dtype).differs(cast(y.value, dtype))
    present = (x.present & (~y.present | differs)) | (y.present & ~x.present)
    return _binary("ewise_add", "ne", (left, right), Entry(present, ~FALSE))


@cached
def apply(op: Any, source: Type) -> Elementwise:
    """A unary operator, or an index-unary one with a thunk of zero."""
    typed, (x,) = resolve(op, ("UnaryOp", "IndexUnaryOp", "SelectOp"), source.dtype), _entries(source)
    result = Entry(x.present, typed._function(x.value, FALSE))
    return _elementwise("apply", typed.name, (source,), source.shape, result)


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


def _admits(mask: Entry, form: MaskForm) -> Expr:
    structural, complemented = form
    marked = mask.present if structural else mask.present & cast(mask.value, BOOL)
    return ~marked if complemented else marked


@cached
def masked_copy(source: Type, mask: Type, form: MaskForm) -> Elementwise:
    if mask.rank != source.rank:
        raise TypeError(f"Mask object must be type {KIND_NAMES[source.rank]}; got {KIND_NAMES[mask.rank]}")
    x, m = _entries(source, mask)
    result = Entry(x.present & _admits(m, form), x.value)
    return _binary("select", "mask", (source, mask), result)


@cached
def mask_pattern(
    symbol: str, masks: tuple[Type, ...], forms: tuple[MaskForm, ...], dtype: DataType, sparse: bool
) -> tuple[Elementwise, bool]:
    """The value 1 at each position that both masks ("&") or either mask ("|") admits.

    With `sparse`, a result that would be nearly full is complemented. The flag says whether it was.
    """
    first, last = (_admits(entry(k, masks[k].dtype), forms[k]) for k in (0, len(masks) - 1))
    admitted = first & last if symbol == "&" else first | last
    flipped = sparse and bind(admitted, {("has", k): FALSE for k in range(len(masks))}) is not FALSE
    result = Entry(~admitted if flipped else admitted, constant(1, dtype))
    return _elementwise("select", "mask", masks, _same_shape(symbol, masks[0], masks[-1]), result), flipped


@cached
def same_scalar(left: Type, right: Type, negated: bool) -> Elementwise:
    """`==` or `!=` of scalars. The result is never empty, and two empty scalars are equal."""
    x, y = _entries(left, right)
    dtype = unify(left.dtype, right.dtype)
    equal = cast(x.value, dtype).equals(cast(y.value, dtype))
    same = where(x.present, y.present & equal, ~y.present)
    result = Entry(~FALSE, ~same if negated else same)
    return _elementwise("apply", "ne" if negated else "eq", (left, right), (), result)


@cached
def ewise_mult(op: Any, left: Type, right: Type) -> Elementwise:
    typed, (x, y) = resolve(op, BINARY, left.dtype, right.dtype), _entries(left, right)
    result = Entry(x.present & y.present, typed._function(x.value, y.value))
    return _binary("ewise_mult", typed.name, (left, right), result)


@cached
def ewise_add(op: Any, left: Type, right: Type) -> Elementwise:
    typed, (x, y) = resolve(op, BINARY, left.dtype, right.dtype), _entries(left, right)
    both = typed._function(x.value, y.value)
    value = where(x.present, where(y.present, both, cast(x.value, both.dtype)), cast(y.value, both.dtype))
    result = Entry(x.present | y.present, value)
    return _binary("ewise_add", typed.name, (left, right), result)


@cached
def ewise_union(op: Any, left: Type, right: Type, left_default: Type, right_default: Type) -> Elementwise:
    operands = (left, right, left_default, right_default)
    x, y, x_default, y_default = _entries(*operands)
    typed = resolve(
        op, BINARY, unify(left.dtype, left_default.dtype), unify(right.dtype, right_default.dtype)
    )
    first = where(x.present, cast(x.value, typed.type), cast(x_default.value, typed.type))
    second = where(y.present, cast(y.value, typed.type2), cast(y_default.value, typed.type2))
    present = (x.present | y.present) & (x.present | x_default.present) & (y.present | y_default.present)
    result = Entry(present, typed._function(first, second))
    return _binary("ewise_union", typed.name, operands, result)


class Captured(Constant):
    """A number from a user's function, passed after the operands that the user gave."""

    __slots__ = ()


_shared_elementwise = cached(_elementwise)


@cached
def with_captured(
    operation: Elementwise, function: FrozenFunction
) -> tuple[Elementwise, tuple[Captured, ...]]:
    """An operation that takes the function's numbers as further operands, and those operands.

    Functions that differ only in their numbers get the same operation, and so the same plan and kernel.
    """
    result, numbers = function.without_numbers(operation.result, len(operation.operands))
    captured = tuple(Captured(number.data, Type(number.dtype)) for number in numbers)
    operands = (*operation.operands, *(each._type for each in captured))
    return _shared_elementwise(
        operation.name, operation.detail, operands, operation.type.shape, result
    ), captured


@cached
def reduce(op: Any, source: Type, shape: Shape, allow_empty: bool = True) -> Reduce:
    """Reduce to a scalar if `shape` is (), or else reduce each row."""
    typed = resolve(op, ("Monoid",), source.dtype)
    return Reduce(
        "reduce", typed.name, (source,), Type(typed._monoid.dtype, shape), typed._monoid, allow_empty
    )


@cached
def column_totals(total: Reduce, matrix: Type) -> ColumnTotals:
    """The row totals of the matrix's transpose, as its product with a vector whose values are not read."""
    rows, term = Type(BOOL, matrix.shape[:1]), cast(variable("x", matrix.dtype), total.add.dtype)
    return ColumnTotals(
        "mxv", f"{total.detail}_first", (matrix, rows), total.type, total.add, term, transposed=True
    )


@cached
def inner(op: Any, left: Type, right: Type) -> tuple[Elementwise, Reduce]:
    """The terms of an inner product, and their sum."""
    typed, (x, y) = resolve(op, ("Semiring",), left.dtype, right.dtype), _entries(left, right)
    term = typed._function(x.value, y.value, x_at=(ZERO, ROW), y_at=(ROW, ZERO))
    shape, add = _same_shape("inner", left, right), typed._monoid
    terms = _elementwise(
        "ewise_mult", typed._function.name, (left, right), shape, Entry(x.present & y.present, term)
    )
    return terms, Reduce("reduce", add.name, (terms.type,), Type(add.dtype), add)


@cached
def transpose(source: Type) -> Transpose:
    return Transpose("transpose", "", (source,), Type(source.dtype, source.shape[::-1]))


@cached
def matvec(op: Any, matrix: Type, transposed: bool, vector: Type, vector_first: bool) -> MatVec:
    """`mxv`, or `vxm` if the vector is first. `transposed` says whether the user wrote `.T`."""
    if vector.rank != 1:
        raise wrong_kind("mxv", KIND_NAMES[vector.rank], 1)
    as_written = matrix.shape[::-1] if transposed else matrix.shape
    rows, inner = as_written[::-1] if vector_first else as_written
    if vector.shape != (inner,):
        name, side = ("vxm", "rows") if vector_first else ("mxv", "columns")
        raise DimensionMismatch(
            f"{name}: the matrix has {inner} {side}, but the vector's size is {vector.shape[0]}"
        )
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


@cached
def scale(op: Any, left: Type, right: Type) -> MatMat:
    """A matrix times a vector that is broadcast, as a product with that vector's diagonal matrix."""
    typed = resolve(op, BINARY, left.dtype, right.dtype)
    term = typed._function(variable("x", left.dtype), variable("y", right.dtype))
    add, shape = resolve(monoid.any, ("Monoid",), term.dtype)._monoid, (left.shape[0], right.shape[1])
    return MatMat("ewise_mult", typed.name, (left, right), Type(term.dtype, shape), add, term)
