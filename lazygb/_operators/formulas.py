"""Scalar expressions that both the built-in operators and users' functions need."""

from collections.abc import Callable
from functools import partial
from math import inf

from lazygb.kernels.ir.scalar import FALSE, Expr, call, cast, where
from lazygb.kernels.ir.types import BOOL, FLOATS, FP64, UNSIGNED

Body = Callable[..., Expr]


def primitive(name: str) -> Body:
    return partial(call, name)


def truth(x: Expr) -> Expr:
    return cast(x, BOOL)


def is_nan(x: Expr) -> Expr:
    return x.differs(x) if x.dtype in FLOATS else FALSE


def is_infinite(x: Expr) -> Expr:
    return call("absolute", x).equals(inf)


def is_finite(x: Expr) -> Expr:
    return call("absolute", x) < inf


def sign(x: Expr) -> Expr:
    if x.dtype in UNSIGNED:
        return cast(truth(x), x.dtype)
    return where(is_nan(x), x, cast(x > 0, x.dtype) - cast(x < 0, x.dtype))


def is_close(x: Expr, y: Expr, rel_tol: Expr, abs_tol: Expr) -> Expr:
    wide_x, wide_y = cast(x, FP64), cast(y, FP64)
    size = call("maximum", call("absolute", wide_x), call("absolute", wide_y))
    tolerance = call("maximum", size * rel_tol, abs_tol)
    return x.equals(y) | (is_finite(size) & (call("absolute", wide_x - wide_y) <= tolerance))


COMPARISONS: dict[str, Body] = {
    "eq": Expr.equals,
    "ne": Expr.differs,
    "lt": Expr.__lt__,
    "le": Expr.__le__,
    "gt": Expr.__gt__,
    "ge": Expr.__ge__,
}
