"""Scalar expressions that both the built-in operators and users' functions need."""

from collections.abc import Callable
from functools import partial
from math import inf

from lazygb.kernels.ir.scalar import FALSE, Expr, call, cast, parts, where
from lazygb.kernels.ir.types import BOOL, COMPLEX, FC64, FLOATS, FP64, UNSIGNED

Body = Callable[..., Expr]


def primitive(name: str) -> Body:
    return partial(call, name)


def truth(x: Expr) -> Expr:
    return cast(x, BOOL)


def magnitude(x: Expr) -> Expr:
    return call("hypot", *parts(x)) if x.dtype in COMPLEX else call("absolute", x)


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
    wide_x, wide_y = (cast(each, FC64 if x.dtype in COMPLEX else FP64) for each in (x, y))
    size = call("maximum", magnitude(wide_x), magnitude(wide_y))
    tolerance = call("maximum", size * rel_tol, abs_tol)
    return x.equals(y) | (is_finite(size) & (magnitude(wide_x - wide_y) <= tolerance))


COMPARISONS: dict[str, Body] = {
    "eq": Expr.equals,
    "ne": Expr.differs,
    "lt": Expr.__lt__,
    "le": Expr.__le__,
    "gt": Expr.__gt__,
    "ge": Expr.__ge__,
}
