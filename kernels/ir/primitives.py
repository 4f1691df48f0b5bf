"""The primitives that scalar expressions are made of, each with its meaning in NumPy.

A primitive named `f` is the function `f` of its header under `codegen/` in C++. Every one is total: it
is defined for all arguments, as SuiteSparse:GraphBLAS defines it, or else as NumPy does. So a kernel
may compute with whatever is in memory at an absent entry, and discard the result.
"""

from __future__ import annotations

from collections.abc import Callable
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from lazygb.kernels.ir.record_values import from_parts
from lazygb.kernels.ir.types import INT32, Array, DataType, lookup_dtype


class Primitive(NamedTuple):
    numpy: Callable[..., Any]
    arity: int
    kinds: str  # of the types that it takes, in NumPy's letters
    infix: str | None = None  # the C++ operator, where it means the same for every type
    is_predicate: bool = False
    header: str = "arithmetic.hpp"  # the one that defines it in C++


def convert(values: Array, dtype: DataType) -> Array:
    """Cast as GraphBLAS does: integers wrap; floats saturate, and NaN becomes zero.

    A complex number gives its real part, and a number goes into every field of a record.
    """
    target: np.dtype[Any] = dtype._storage
    if values.dtype == target:
        return values
    if values.dtype.kind == "V":
        raise TypeError(f"cannot cast a value of {lookup_dtype(values.dtype)} to {dtype}")
    if dtype._is_udt:
        return from_parts([convert(values, part) for _, part in dtype._parts], dtype)
    if values.dtype.kind == "c" and target.kind not in "bc":
        return convert(np.asarray(values.real), dtype)
    with np.errstate(all="ignore"):
        if values.dtype.kind != "f" or target.kind not in "iu":
            return values.astype(target)
        info, wide = np.iinfo(target), values.astype(np.float64)
        low, high = wide <= info.min, wide >= info.max
        inside = np.where(low | high | np.isnan(wide), 0, wide).astype(target)
        return np.where(low, target.type(info.min), np.where(high, target.type(info.max), inside))


def _divide(x: Array, y: Array) -> Any:
    """Integers round towards zero, and division by zero gives the extreme of the dividend's sign."""
    if x.dtype.kind == "f":
        return x / y
    info, number = np.iinfo(x.dtype), x.dtype.type
    divisor = np.where(y == 0, number(1), y)
    quotient = (x - np.fmod(x, divisor)) // divisor
    return np.where(y != 0, quotient, np.where(x > 0, number(info.max), np.where(x < 0, number(info.min), x)))


def _power(x: Array, y: Array) -> Any:
    """Integers wrap, and a negative exponent gives the whole part of the true power, or zero."""
    if x.dtype.kind == "f":
        # NumPy may take a square root here, which differs from C's pow() at -0.0 and -inf.
        return np.where((y == 0.5) & ((x == 0) | np.isinf(x)), np.abs(x), np.power(x, y))
    return np.where((y >= 0) | (np.abs(x) == 1), np.power(x, np.where(y < 0, y & 1, y)), 0)


def _round(x: Array) -> Any:
    """Halves go away from zero."""
    whole = np.trunc(x)
    return whole + np.copysign(np.abs(x - whole) >= 0.5, x)


def _remainder(x: Array, y: Array) -> Any:
    """As in IEEE 754: the quotient is rounded to the nearest integer, and halves go to the even one."""
    step = np.abs(y)
    rest = np.abs(np.fmod(x, step + step))
    once = rest - step
    rest = np.where(rest + rest > step, np.where(once + once >= step, once - step, once), rest)
    return np.where(np.signbit(x), -rest, rest)


def _binomial(n: Array, k: Array) -> Any:
    """Zero unless 0 <= k <= n, and zero if a step overflows."""
    result = ((k >= 0) & (k <= n)).astype(np.int64)
    steps = np.where(result, np.minimum(k, n - k), 0)
    step = 1
    while np.any(active := (step <= steps) & (result > 0)):
        factor = np.where(active, n - (step - 1), 1)
        fits = result <= np.iinfo(np.int64).max // factor
        result = np.where(active, np.where(fits, result * factor // step, 0), result)
        step += 1
    return result


def _special(name: str) -> Callable[[Array], Any]:
    return lambda x: getattr(import_module("scipy.special"), name)(x)


def _lgamma(x: Array) -> Any:
    """SciPy's `gammaln` overflows next to zero, and is negative at -inf."""
    size = np.abs(x)
    return np.where(size < 1e-30, -np.log(size), np.where(np.isinf(x), size, _special("gammaln")(x)))


def _tgamma(x: Array) -> Any:
    """SciPy's values at the poles depend on its version. These are C's."""
    at_poles = np.where(x == 0, 1 / x, np.nan)
    return np.where((x <= 0) & (x == np.floor(x)), at_poles, _special("gamma")(x))


def _arithmetic(arity: int, kinds: str, **functions: Callable[..., Any]) -> dict[str, Primitive]:
    return {name: Primitive(function, arity, kinds) for name, function in functions.items()}


def _mathematics(arity: int, kinds: str, **functions: Callable[..., Any]) -> dict[str, Primitive]:
    return {name: Primitive(each, arity, kinds, header="mathematics.hpp") for name, each in functions.items()}


PRIMITIVES: dict[str, Primitive] = {
    **_arithmetic(2, "iuf", add=np.add, subtract=np.subtract, multiply=np.multiply, divide=_divide),
    **_arithmetic(2, "iuf", minimum=np.fmin, maximum=np.fmax),
    **_arithmetic(1, "iuf", negate=np.negative, absolute=np.abs),
    **_arithmetic(2, "biu", bit_and=np.bitwise_and, bit_or=np.bitwise_or, bit_xor=np.bitwise_xor),
    **_arithmetic(1, "biu", bit_not=np.invert),
    "equal": Primitive(np.equal, 2, "biuf", "==", is_predicate=True),
    "unequal": Primitive(np.not_equal, 2, "biuf", "!=", is_predicate=True),
    "less": Primitive(np.less, 2, "biuf", "<", is_predicate=True),
    "at_most": Primitive(np.less_equal, 2, "biuf", "<=", is_predicate=True),
    "and": Primitive(np.logical_and, 2, "b"),
    "or": Primitive(np.logical_or, 2, "b"),
    "not": Primitive(np.logical_not, 1, "b"),
    "where": Primitive(np.where, 3, "biuf"),
    **_mathematics(2, "iuf", power=_power, floor_divide=np.floor_divide, modulo=np.mod, fmod=np.fmod),
    **_mathematics(2, "iu", shift_left=np.left_shift, shift_right=np.right_shift, gcd=np.gcd, lcm=np.lcm),
    **_mathematics(2, "i", binomial=_binomial),
    **_mathematics(1, "f", ceil=np.ceil, floor=np.floor, trunc=np.trunc, rint=np.rint, round=_round),
    **_mathematics(1, "f", sqrt=np.sqrt, cbrt=np.cbrt, exp=np.exp, exp2=np.exp2, expm1=np.expm1),
    **_mathematics(1, "f", log=np.log, log2=np.log2, log10=np.log10, log1p=np.log1p),
    **_mathematics(1, "f", sin=np.sin, cos=np.cos, tan=np.tan, sinh=np.sinh, cosh=np.cosh, tanh=np.tanh),
    **_mathematics(1, "f", asin=np.arcsin, acos=np.arccos, atan=np.arctan),
    **_mathematics(1, "f", asinh=np.arcsinh, acosh=np.arccosh, atanh=np.arctanh),
    **_mathematics(1, "f", erf=_special("erf"), erfc=_special("erfc"), lgamma=_lgamma, tgamma=_tgamma),
    **_mathematics(2, "f", hypot=np.hypot, atan2=np.arctan2, remainder=_remainder),
    **_mathematics(2, "f", copysign=np.copysign, nextafter=np.nextafter),
    **_mathematics(2, "f", ldexp=lambda x, y: np.ldexp(x, convert(y, INT32))),
    **_mathematics(1, "f", mantissa=lambda x: np.frexp(x)[0]),
    **_mathematics(1, "f", exponent=lambda x: np.where(np.isfinite(x), np.frexp(x)[1], 0)),
}
