"""The built-in operators, one to a row, with SuiteSparse:GraphBLAS' arithmetic."""

from functools import partial
from math import nan

from lazygb._operators.formulas import (
    COMPARISONS,
    Body,
    is_close,
    is_finite,
    is_infinite,
    is_nan,
    primitive,
    sign,
    truth,
)
from lazygb._operators.kinds.domains import (
    ANY_TYPE,
    AS_BOOL,
    AS_FLOAT,
    AS_INDEX,
    ONLY_FLOATS,
    ONLY_INTEGERS,
    ONLY_NUMBERS,
)
from lazygb._operators.kinds.index_unary import IndexUnaryOp, SelectOp
from lazygb._operators.kinds.monoids import Monoid
from lazygb._operators.kinds.parameterized import Parameterized
from lazygb._operators.kinds.unary_binary import BinaryOp, UnaryOp
from lazygb._operators.registry import BINARY_OPS, INDEXUNARY_OPS, MONOIDS, SELECT_OPS, UNARY_OPS
from lazygb.kernels.ir.algebra import X_COLUMN, X_ROW, Y_COLUMN, Y_ROW
from lazygb.kernels.ir.scalar import Expr, call, cast, constant, where
from lazygb.kernels.ir.types import (
    BOOL,
    FLOATS,
    FP64,
    INT8,
    INT64,
    INTEGERS,
    UNSIGNED,
    DataType,
    Number,
    limits,
)


def bool_as_int8(name: str) -> Body:
    """A primitive that is undefined on booleans, and so casts them to INT8."""
    return lambda *args: call(name, *(cast(arg, INT8) if arg.dtype is BOOL else arg for arg in args))


def _keeping_type(predicate: Body) -> Body:
    return lambda *args: cast(predicate(*args), args[0].dtype)


def _swapped(body: Body) -> Body:
    return lambda x, y: body(y, x)


def _position(index: Expr, base: int) -> Body:
    return lambda x, y=None: cast(index + base if base else index, x.dtype)


def _true_divide(x: Expr, y: Expr) -> Expr:
    return x / y if x.dtype in FLOATS else cast(x, FP64) / cast(y, FP64)


def _power(x: Expr, y: Expr) -> Expr:
    if x.dtype is BOOL:
        return x | ~y
    if x.dtype in FLOATS:
        return where(is_nan(x) | is_nan(y), constant(nan, x.dtype), call("power", x, y))
    return cast(call("power", cast(x, FP64), cast(y, FP64)), x.dtype)


def _bit(x: Expr, k: Expr) -> Expr:
    """A mask of the k-th bit, counting from 1, or 0 if the type has no such bit."""
    return call("shift_left", constant(1, x.dtype), k - 1)


def _shift(x: Expr, y: Expr) -> Expr:
    """Left for a positive count, right for a negative one. The count is an INT8."""
    count = cast(y, INT8)
    distance = cast(call("absolute", count), x.dtype)
    return where(count < 0, call("shift_right", x, distance), call("shift_left", x, distance))


def _isclose(rel_tol: float = 1e-7, abs_tol: float = 0.0) -> BinaryOp:
    op = BinaryOp("isclose", lambda x, y: is_close(x, y, constant(rel_tol, FP64), constant(abs_tol, FP64)))
    op.commutes_to, op._compound_bodies = op, {"c": op._body}
    op._recipe = (_isclose, (rel_tol, abs_tol))
    return op


FLOAT_FUNCTIONS = (
    *("sqrt", "cbrt", "exp", "exp2", "expm1", "log", "log2", "log10", "log1p"),
    *("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "asinh", "acosh", "atanh"),
    *("ceil", "floor", "round", "trunc"),
)

UNARY_OPS.add(
    UnaryOp("identity", lambda x: x),
    UnaryOp("one", lambda x: constant(1, x.dtype)),
    UnaryOp("abs", primitive("absolute")),
    UnaryOp("ainv", primitive("negate")),
    UnaryOp("minv", lambda x: constant(1, x.dtype) / x),
    UnaryOp("lnot", _keeping_type(lambda x: ~truth(x))),
    UnaryOp("bnot", primitive("bit_not"), ONLY_INTEGERS),
    UnaryOp("signum", sign, AS_FLOAT),
    UnaryOp("isnan", is_nan, ONLY_FLOATS),
    UnaryOp("isinf", is_infinite, ONLY_FLOATS),
    UnaryOp("isfinite", is_finite, ONLY_FLOATS),
    *(UnaryOp(name, primitive(name), AS_FLOAT) for name in FLOAT_FUNCTIONS),
    *(UnaryOp(f"ss.{name}", primitive(name), AS_FLOAT) for name in ("erf", "erfc", "lgamma", "tgamma")),
    UnaryOp("ss.frexpx", primitive("mantissa"), ONLY_FLOATS),
    UnaryOp("ss.frexpe", primitive("exponent"), ONLY_FLOATS),
    UnaryOp("ss.positioni", _position(X_ROW, 0), AS_INDEX, is_positional=True),
    UnaryOp("ss.positioni1", _position(X_ROW, 1), AS_INDEX, is_positional=True),
    UnaryOp("ss.positionj", _position(X_COLUMN, 0), AS_INDEX, is_positional=True),
    UnaryOp("ss.positionj1", _position(X_COLUMN, 1), AS_INDEX, is_positional=True),
)

_POSITIONS = {"firsti": X_ROW, "firstj": X_COLUMN, "secondi": Y_ROW, "secondj": Y_COLUMN}

BINARY_OPS.add(
    BinaryOp("first", lambda x, y: x),
    BinaryOp("second", lambda x, y: y),
    BinaryOp("any", lambda x, y: y),
    BinaryOp("pair", lambda x, y: constant(1, x.dtype)),
    BinaryOp("absfirst", lambda x, y: call("absolute", x)),
    BinaryOp("abssecond", lambda x, y: call("absolute", y)),
    BinaryOp("min", primitive("minimum")),
    BinaryOp("max", primitive("maximum")),
    BinaryOp("plus", primitive("add")),
    BinaryOp("minus", primitive("subtract")),
    BinaryOp("rminus", _swapped(primitive("subtract"))),
    BinaryOp("times", primitive("multiply")),
    BinaryOp("cdiv", primitive("divide")),
    BinaryOp("rdiv", _swapped(primitive("divide"))),
    BinaryOp("truediv", _true_divide),
    BinaryOp("rtruediv", _swapped(_true_divide)),
    BinaryOp("floordiv", bool_as_int8("floor_divide")),
    BinaryOp("rfloordiv", _swapped(bool_as_int8("floor_divide"))),
    BinaryOp("pow", _power),
    BinaryOp("rpow", _swapped(bool_as_int8("power"))),
    BinaryOp("binom", primitive("binomial"), dict.fromkeys(INTEGERS, INT64)),
    *(BinaryOp(name, body) for name, body in COMPARISONS.items()),
    *(BinaryOp(f"is{name}", _keeping_type(body)) for name, body in COMPARISONS.items()),
    Parameterized(BinaryOp, "isclose", _isclose),
    BinaryOp("lor", _keeping_type(lambda x, y: truth(x) | truth(y))),
    BinaryOp("land", _keeping_type(lambda x, y: truth(x) & truth(y))),
    BinaryOp("lxor", _keeping_type(lambda x, y: truth(x).differs(truth(y)))),
    BinaryOp("lxnor", Expr.equals, AS_BOOL),
    BinaryOp("bor", primitive("bit_or"), ONLY_INTEGERS),
    BinaryOp("band", primitive("bit_and"), ONLY_INTEGERS),
    BinaryOp("bxor", primitive("bit_xor"), ONLY_INTEGERS),
    BinaryOp("bxnor", lambda x, y: call("bit_not", call("bit_xor", x, y)), ONLY_INTEGERS),
    BinaryOp("bget", _keeping_type(lambda x, y: truth(call("bit_and", x, _bit(x, y)))), ONLY_INTEGERS),
    BinaryOp("bset", lambda x, y: call("bit_or", x, _bit(x, y)), ONLY_INTEGERS),
    BinaryOp("bclr", lambda x, y: call("bit_and", x, call("bit_not", _bit(x, y))), ONLY_INTEGERS),
    BinaryOp("bshift", _shift, ONLY_INTEGERS),
    *(
        BinaryOp(name, primitive(name), AS_FLOAT)
        for name in ("atan2", "copysign", "fmod", "hypot", "ldexp", "remainder")
    ),
    *(
        BinaryOp(f"ss.{name}{base or ''}", _position(index, base), AS_INDEX, is_positional=True)
        for name, index in _POSITIONS.items()
        for base in (0, 1)
    ),
)


def commute(*pairs: str) -> None:
    """Each "f g" declares that `f(x, y) == g(y, x)`. A lone "f" is commutative."""
    for pair in pairs:
        first, second = (BINARY_OPS.find(name) for name in (pair.split() * 2)[:2])
        first.commutes_to, second.commutes_to = second, first


commute(
    *("any", "pair", "min", "max", "plus", "times", "hypot", "eq", "ne", "iseq", "isne"),
    *("lor", "land", "lxor", "lxnor", "bor", "band", "bxor", "bxnor"),
    *("first second", "absfirst abssecond", "minus rminus", "pow rpow"),
    *("cdiv rdiv", "truediv rtruediv", "floordiv rfloordiv", "lt gt", "le ge", "islt isgt", "isle isge"),
    *(f"ss.first{axis} ss.second{axis}" for axis in ("i", "i1", "j", "j1")),
)


def least(dtype: DataType) -> Number:
    return limits(dtype)[0]


def greatest(dtype: DataType) -> Number:
    return limits(dtype)[1]


def _nan_in_floats(dtype: DataType) -> Number | None:
    return nan if dtype in FLOATS else None


def _zero_in_integers(dtype: DataType) -> Number | None:
    return None if dtype in FLOATS else 0


def add_monoids(*monoids: Monoid) -> None:
    MONOIDS.add(*monoids)
    for monoid in monoids:
        monoid.binaryop.monoid = monoid


_BITS = {dtype: dtype for dtype in UNSIGNED}
_op = BINARY_OPS.find

add_monoids(
    Monoid(_op("plus"), 0, ONLY_NUMBERS, neutral=-0.0),
    Monoid(_op("times"), 1, terminal=_zero_in_integers),
    Monoid(_op("min"), greatest, neutral=_nan_in_floats, terminal=least, is_idempotent=True),
    Monoid(_op("max"), least, neutral=_nan_in_floats, terminal=greatest, is_idempotent=True),
    Monoid(_op("any"), 0, is_idempotent=True),
    Monoid(_op("lor"), False, AS_BOOL, terminal=True, is_idempotent=True),
    Monoid(_op("land"), True, AS_BOOL, terminal=False, is_idempotent=True),
    Monoid(_op("lxor"), False, AS_BOOL),
    Monoid(_op("lxnor"), True, AS_BOOL),
    Monoid(_op("eq"), True, {BOOL: BOOL}),
    Monoid(_op("bor"), 0, _BITS, terminal=greatest, is_idempotent=True),
    Monoid(_op("band"), greatest, _BITS, terminal=0, is_idempotent=True),
    Monoid(_op("bxor"), 0, _BITS),
    Monoid(_op("bxnor"), greatest, _BITS),
)

_index_op = partial(IndexUnaryOp, domain=AS_INDEX, is_positional=True)
_position_test = partial(IndexUnaryOp, domain=AS_BOOL, is_positional=True)
_PREDICATES = (
    _position_test("tril", lambda x, y: y >= X_COLUMN - X_ROW),
    _position_test("triu", lambda x, y: y <= X_COLUMN - X_ROW),
    _position_test("diag", lambda x, y: y.equals(X_COLUMN - X_ROW)),
    _position_test("offdiag", lambda x, y: y.differs(X_COLUMN - X_ROW)),
    _position_test("rowle", lambda x, y: y >= X_ROW),
    _position_test("rowgt", lambda x, y: y < X_ROW),
    _position_test("colle", lambda x, y: y >= X_COLUMN),
    _position_test("colgt", lambda x, y: y < X_COLUMN),
    *(IndexUnaryOp(f"value{name}", body, ANY_TYPE) for name, body in COMPARISONS.items()),
)

INDEXUNARY_OPS.add(
    *_PREDICATES,
    _index_op("rowindex", lambda x, y: cast(X_ROW, y.dtype) + y),
    _index_op("colindex", lambda x, y: cast(X_COLUMN, y.dtype) + y),
    _index_op("diagindex", lambda x, y: cast(X_COLUMN - X_ROW, y.dtype) - y),
)

SELECT_OPS.add(*map(SelectOp, _PREDICATES))

# A vector is a column, so its index is a row.
INDEXUNARY_OPS.operators["index"] = INDEXUNARY_OPS.find("rowindex")
for _namespace in (INDEXUNARY_OPS, SELECT_OPS):
    _namespace.operators.update(indexle=_namespace.find("rowle"), indexgt=_namespace.find("rowgt"))
