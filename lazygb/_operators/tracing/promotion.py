"""Python's arithmetic and NumPy's ufuncs on scalar expressions, with Numba's type promotion.

As in python-graphblas, integers compute in 64 bits, and are unsigned only if both operands are.
"""

from functools import reduce

import numpy as np

from lazygb._operators import complex_functions
from lazygb._operators.formulas import Body, is_finite, is_infinite, is_nan, truth
from lazygb._operators.registry import BINARY_OPS, UNARY_OPS
from lazygb.kernels.ir.scalar import Expr, call, cast, constant, where
from lazygb.kernels.ir.types import (
    BOOL,
    COMPLEX,
    FLOATS,
    FP64,
    INT64,
    SIGNED,
    UINT64,
    UNSIGNED,
    DataType,
    unify,
)


class Untranslatable(Exception):
    """The function does something that a kernel cannot. The message completes "it ..."."""


def _is_natural_constant(expr: Expr) -> bool:
    return expr.op == "constant" and expr.dtype in SIGNED and expr.data >= 0


def common_type(*exprs: Expr) -> DataType:
    """The type of a value that may be any of these."""
    if any(expr.dtype is UINT64 for expr in exprs):  # UINT64 with a literal such as 0 stays UINT64
        exprs = tuple(expr for expr in exprs if not _is_natural_constant(expr))
    return reduce(unify, (expr.dtype for expr in exprs))


def arithmetic_type(*exprs: Expr) -> DataType:
    dtypes = {expr.dtype for expr in exprs}
    if not dtypes.isdisjoint(FLOATS + COMPLEX):
        return reduce(unify, dtypes)
    return UINT64 if dtypes.issubset(UNSIGNED) else INT64


def as_floats(*exprs: Expr) -> list[Expr]:
    dtype = arithmetic_type(*exprs)
    return [cast(expr, dtype if dtype in FLOATS + COMPLEX else FP64) for expr in exprs]


def require_integers(operation: str, *exprs: Expr) -> None:
    if any(expr.dtype in FLOATS + COMPLEX for expr in exprs):
        raise Untranslatable(f"applies {operation}, which takes integers, to a float")


def arithmetic(name: str) -> Body:
    return lambda *args: call(name, *(cast(arg, arithmetic_type(*args)) for arg in args))


def division(name: str) -> Body:
    def divide(x: Expr, y: Expr) -> Expr:
        if x.dtype is UINT64 and _is_natural_constant(y):  # as an INT64, x might turn negative
            return cast(call(name, x, cast(y, UINT64)), INT64)
        return arithmetic(name)(x, y)

    return divide


def bitwise(name: str, symbol: str) -> Body:
    def combine(x: Expr, y: Expr) -> Expr:
        require_integers(symbol, x, y)
        if x.dtype is y.dtype is BOOL:
            return call({"&": "and", "|": "or", "^": "unequal"}[symbol], x, y)
        return arithmetic(name)(x, y)

    return combine


def shift(name: str) -> Body:
    def shifted(x: Expr, count: Expr) -> Expr:
        require_integers("a shift", x, count)
        return call(name, cast(x, arithmetic_type(x)), cast(count, arithmetic_type(x)))

    return shifted


def invert(x: Expr) -> Expr:
    require_integers("~", x)
    return ~x if x.dtype is BOOL else arithmetic("bit_not")(x)


def power(x: Expr, y: Expr) -> Expr:
    if x.dtype in COMPLEX or y.dtype in COMPLEX:
        return x * x if y.op == "constant" and y.data == 2 else complex_functions.power(*as_floats(x, y))
    dtype = x.dtype if x.dtype in FLOATS and y.dtype not in FLOATS else arithmetic_type(x, y)
    if y.op == "constant" and y.data < 0 and dtype not in FLOATS:
        dtype = FP64
    base = cast(x, dtype)
    return base * base if y.op == "constant" and y.data == 2 else call("power", base, cast(y, dtype))


def comparison(compare: Body) -> Body:
    def exactly(x: Expr, y: Expr) -> Expr:
        dtype = common_type(x, y)
        if dtype not in FLOATS or x.dtype in FLOATS or y.dtype in FLOATS:
            return compare(cast(x, dtype), cast(y, dtype))
        # No type holds both a UINT64 and a signed integer, but a negative value is always less.
        x_is_signed = x.dtype not in UNSIGNED
        if_negative = compare(constant(not x_is_signed, BOOL), constant(x_is_signed, BOOL))
        return where((x if x_is_signed else y) < 0, if_negative, compare(cast(x, UINT64), cast(y, UINT64)))

    return exactly


def to_integer(rounding: str) -> Body:
    return lambda x: cast(
        call(rounding, x) if x.dtype in FLOATS + COMPLEX else x, UINT64 if x.dtype in UNSIGNED else INT64
    )


def of_floats(body: Body) -> Body:
    return lambda *args: body(*as_floats(*args))


CLASSIFIERS = {"isnan": is_nan, "isinf": is_infinite, "isfinite": is_finite}

# Ufuncs whose namesake among the built-in operators follows GraphBLAS and not NumPy.
_UFUNCS: dict[str, Body] = {
    **{name: of_floats(body) for name, body in CLASSIFIERS.items()},
    "power": power,
    "logical_not": lambda x: ~truth(x),
    "logical_and": lambda x, y: truth(x) & truth(y),
    "logical_or": lambda x, y: truth(x) | truth(y),
    "logical_xor": lambda x, y: truth(x).differs(truth(y)),
}
_ON_BOOLEANS = {"invert": "not", "bitwise_and": "and", "bitwise_or": "or", "bitwise_xor": "xor"}


def apply_ufunc(ufunc: np.ufunc, *args: Expr) -> Expr:
    name, dtype = ufunc.__name__, common_type(*args)
    if dtype is BOOL and name in _ON_BOOLEANS:
        name = f"logical_{_ON_BOOLEANS[name]}"
    is_numpys = getattr(np, ufunc.__name__, None) is ufunc
    if is_numpys and name in _UFUNCS and not (dtype in COMPLEX and name in CLASSIFIERS):
        return _UFUNCS[name](*args)
    op = (UNARY_OPS if len(args) == 1 else BINARY_OPS).find(f"numpy.{name}") if is_numpys else None
    if op is None:
        raise Untranslatable(f"calls the ufunc {name}, which kernels do not have")
    if dtype not in op:
        raise Untranslatable(f"calls numpy.{name}, which does not take {dtype}")
    result: Expr = op[dtype]._function(*args)
    return result
