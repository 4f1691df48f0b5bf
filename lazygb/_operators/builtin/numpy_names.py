"""The `numpy` sub-namespaces: operators under the names, and with the meanings, of NumPy's ufuncs."""

from math import inf, log, pi

from lazygb._operators.builtin.standard import add_monoids, bool_as_int8, commute, greatest, least
from lazygb._operators.formulas import is_nan, primitive, sign
from lazygb._operators.kinds.domains import AS_FLOAT, ONLY_INTEGERS
from lazygb._operators.kinds.monoids import Monoid
from lazygb._operators.kinds.unary_binary import BinaryOp, UnaryOp
from lazygb._operators.registry import BINARY_OPS, MONOIDS, UNARY_OPS
from lazygb.kernels.ir.scalar import Expr, call, cast, constant, where
from lazygb.kernels.ir.types import ALL, BOOL, FP64, INT8

_BOOL_AS_INT8 = {dtype: INT8 if dtype is BOOL else dtype for dtype in ALL}


def _log_of_sum(x: Expr, y: Expr, exponential: str, log_of_base: float) -> Expr:
    smaller_over_larger = call(exponential, -call("absolute", x - y))
    # The difference of equal infinities is NaN, so equal arguments are a special case.
    ratio = where(x.equals(y), constant(1, x.dtype), smaller_over_larger)
    return call("maximum", x, y) + call("log1p", ratio) / log_of_base


def _spacing(x: Expr) -> Expr:
    outwards = where(x < 0, constant(-inf, x.dtype), constant(inf, x.dtype))
    return call("nextafter", x, outwards) - x


UNARY_OPS.alias(
    "numpy",
    **{name: name for name in ("abs", "cbrt", "ceil", "floor", "trunc", "sqrt", "exp", "exp2", "expm1")},
    **{name: name for name in ("log", "log2", "log10", "log1p", "isnan", "isinf", "isfinite")},
    **{name: name for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    absolute="abs",
    bitwise_not="bnot",
    invert="bnot",
    logical_not="lnot",
    negative="ainv",
    positive="identity",
)
UNARY_OPS.add(
    UnaryOp("numpy.fabs", primitive("absolute"), AS_FLOAT),
    UnaryOp("numpy.rint", primitive("rint"), AS_FLOAT),
    UnaryOp("numpy.sign", sign, _BOOL_AS_INT8),
    UnaryOp("numpy.signbit", lambda x: call("copysign", constant(1, x.dtype), x) < 0, AS_FLOAT),
    UnaryOp("numpy.spacing", _spacing, AS_FLOAT),
    UnaryOp("numpy.square", lambda x: x * x, _BOOL_AS_INT8),
    UnaryOp("numpy.reciprocal", lambda x: constant(1, x.dtype) / x, _BOOL_AS_INT8),
    *(UnaryOp(f"numpy.{name}", lambda x: x * (pi / 180), AS_FLOAT) for name in ("radians", "deg2rad")),
    *(
        UnaryOp(f"numpy.{name}", lambda x: x * (constant(180, x.dtype) / pi), AS_FLOAT)
        for name in ("degrees", "rad2deg")
    ),
)

_MONOID_NAMES = {
    "add": "plus",
    "multiply": "times",
    "fmin": "min",
    "fmax": "max",
    "equal": "eq",
    "bitwise_and": "band",
    "bitwise_or": "bor",
    "bitwise_xor": "bxor",
    "logical_and": "land",
    "logical_or": "lor",
    "logical_xor": "lxor",
}
MONOIDS.alias("numpy", **_MONOID_NAMES)
BINARY_OPS.alias(
    "numpy",
    **_MONOID_NAMES,
    arctan2="atan2",
    copysign="copysign",
    divide="truediv",
    floor_divide="floordiv",
    greater="gt",
    greater_equal="ge",
    ldexp="ldexp",
    less="lt",
    less_equal="le",
    not_equal="ne",
    power="pow",
    subtract="minus",
    true_divide="truediv",
)
BINARY_OPS.add(
    BinaryOp("numpy.mod", bool_as_int8("modulo")),
    BinaryOp("numpy.remainder", bool_as_int8("modulo")),
    BinaryOp("numpy.fmod", bool_as_int8("fmod")),
    BinaryOp("numpy.float_power", lambda x, y: call("power", cast(x, FP64), cast(y, FP64))),
    BinaryOp("numpy.minimum", lambda x, y: where(is_nan(x) | (x < y), x, y)),
    BinaryOp("numpy.maximum", lambda x, y: where(is_nan(x) | (x > y), x, y)),
    BinaryOp("numpy.gcd", primitive("gcd"), ONLY_INTEGERS),
    BinaryOp("numpy.lcm", primitive("lcm"), ONLY_INTEGERS),
    BinaryOp("numpy.left_shift", primitive("shift_left"), ONLY_INTEGERS),
    BinaryOp("numpy.right_shift", primitive("shift_right"), ONLY_INTEGERS),
    BinaryOp("numpy.hypot", primitive("hypot"), AS_FLOAT),
    BinaryOp("numpy.nextafter", primitive("nextafter"), AS_FLOAT),
    BinaryOp("numpy.logaddexp", lambda x, y: _log_of_sum(x, y, "exp", 1), AS_FLOAT),
    BinaryOp("numpy.logaddexp2", lambda x, y: _log_of_sum(x, y, "exp2", log(2)), AS_FLOAT),
)
commute(
    *(f"numpy.{name}" for name in ("minimum", "maximum", "gcd", "lcm", "hypot", "logaddexp", "logaddexp2"))
)

_op = BINARY_OPS.find
add_monoids(
    Monoid(_op("numpy.minimum"), greatest, is_idempotent=True),
    Monoid(_op("numpy.maximum"), least, is_idempotent=True),
    Monoid(_op("numpy.gcd"), 0, ONLY_INTEGERS, terminal=1, is_idempotent=True),
    Monoid(_op("numpy.hypot"), 0, AS_FLOAT),
    Monoid(_op("numpy.logaddexp"), -inf, AS_FLOAT),
    Monoid(_op("numpy.logaddexp2"), -inf, AS_FLOAT),
)
