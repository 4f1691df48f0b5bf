"""Functions of complex numbers, as expressions in their real and imaginary parts.

They take the principal values, with C's branch cuts. An infinite argument may give NaN where C does not.
"""

from collections.abc import Callable
from math import log

from lazygb._operators.formulas import Body, is_finite, is_infinite, is_nan, magnitude
from lazygb.kernels.ir.scalar import Expr, call, complex_of, constant, parts, where


def _on_parts(body: Callable[[Expr, Expr], tuple[Expr, Expr]]) -> Body:
    return lambda z: complex_of(*body(*parts(z)))


def _times(size: Expr, factor: Expr) -> Expr:
    """Zero stays zero, even if the size has overflowed."""
    return where(factor.equals(0), factor, size * factor)


def argument(z: Expr) -> Expr:
    return call("atan2", *parts(z)[::-1])


conjugate = _on_parts(lambda a, b: (a, -b))
_times_i, _over_i = _on_parts(lambda a, b: (-b, a)), _on_parts(lambda a, b: (b, -a))
exp = _on_parts(lambda a, b: (call("exp", a) * call("cos", b), _times(call("exp", a), call("sin", b))))
sinh = _on_parts(lambda a, b: (call("sinh", a) * call("cos", b), _times(call("cosh", a), call("sin", b))))
cosh = _on_parts(lambda a, b: (call("cosh", a) * call("cos", b), _times(call("sinh", a), call("sin", b))))


def _scaled(z: Expr, factor: float) -> Expr:
    return complex_of(*(part * factor for part in parts(z)))


def logarithm(z: Expr) -> Expr:
    return complex_of(call("log", magnitude(z)), argument(z))


@_on_parts
def _expm1(a: Expr, b: Expr) -> tuple[Expr, Expr]:
    half_sine = call("sin", b * 0.5)
    return call("expm1", a) * call("cos", b) - half_sine * half_sine * 2, _times(
        call("exp", a), call("sin", b)
    )


@_on_parts
def _log1p(a: Expr, b: Expr) -> tuple[Expr, Expr]:
    is_small = call("hypot", a, b) < 0.5
    size = where(is_small, call("log1p", a * (a + 2) + b * b) * 0.5, call("log", call("hypot", a + 1, b)))
    return size, call("atan2", b, a + 1)


@_on_parts
def sqrt(a: Expr, b: Expr) -> tuple[Expr, Expr]:
    larger = call("sqrt", call("hypot", a * 0.5, b * 0.5) + call("absolute", a) * 0.5)
    smaller = where(larger.equals(0), larger, call("absolute", b) / (larger * 2))
    return where(a < 0, smaller, larger), call("copysign", where(a < 0, larger, smaller), b)


@_on_parts
def _tanh(a: Expr, b: Expr) -> tuple[Expr, Expr]:
    """By the addition formula, which cannot overflow."""
    t, u, secant = call("tanh", a), call("tan", b), constant(1, a.dtype) / call("cosh", a)
    divisor = t * t * u * u + 1
    return t * (u * u + 1) / divisor, u * secant * secant / divisor


def _roots_beside(z: Expr) -> tuple[list[Expr], list[Expr]]:
    """The parts of sqrt(1 - z) and sqrt(1 + z), from which Kahan (1987) gets the inverse functions."""
    a, b = parts(z)
    return parts(sqrt(complex_of(-a + 1, -b))), parts(sqrt(complex_of(a + 1, b)))


def _asin(z: Expr) -> Expr:
    (p, q), (r, s) = _roots_beside(z)
    return complex_of(call("atan2", parts(z)[0], p * r - q * s), call("asinh", p * s - q * r))


def _acos(z: Expr) -> Expr:
    (p, q), (r, s) = _roots_beside(z)
    return complex_of(call("atan2", p, r) * 2, call("asinh", r * q - s * p))


def _acosh(z: Expr) -> Expr:
    angle, size = parts(_acos(z))
    return complex_of(call("absolute", size), call("copysign", angle, parts(z)[1]))


def _atanh(z: Expr) -> Expr:
    return _scaled(_log1p(z) - _log1p(-z), 0.5)


def power(z: Expr, w: Expr) -> Expr:
    """As in SuiteSparse:GraphBLAS, a power that is real is computed in real numbers."""
    (a, b), (c, d) = parts(z), parts(w)
    is_real = b.equals(0) & d.equals(0) & ((a >= 0) | c.equals(call("trunc", c)))
    general = where(w.equals(1), z, where(z.equals(0) & (c > 0), constant(0, z.dtype), exp(w * logarithm(z))))
    real = complex_of(call("power", a, c), constant(0, a.dtype))
    return where(w.equals(0), constant(1, z.dtype), where(is_real, real, general))


def _sign(z: Expr) -> Expr:
    return where(z.equals(0), constant(0, z.dtype), complex_of(*(part / magnitude(z) for part in parts(z))))


def _turned(hyperbolic: Body) -> Body:
    return lambda z: _over_i(hyperbolic(_times_i(z)))


def _each_part(name: str) -> Body:
    return lambda z: complex_of(*(call(name, part) for part in parts(z)))


def _either_part(test: Body) -> Body:
    return lambda z: test(parts(z)[0]) | test(parts(z)[1])


# By the names of the unary operators.
COMPLEX_FUNCTIONS: dict[str, Body] = {
    "abs": magnitude,
    "signum": _sign,
    "sqrt": sqrt,
    "exp": exp,
    "exp2": lambda z: exp(_scaled(z, log(2))),
    "expm1": _expm1,
    "log": logarithm,
    "log2": lambda z: _scaled(logarithm(z), 1 / log(2)),
    "log10": lambda z: _scaled(logarithm(z), 1 / log(10)),
    "log1p": _log1p,
    "sinh": sinh,
    "cosh": cosh,
    "tanh": _tanh,
    "sin": _turned(sinh),
    "cos": lambda z: cosh(_times_i(z)),
    "tan": _turned(_tanh),
    "asin": _asin,
    "acos": _acos,
    "atan": _turned(_atanh),
    "asinh": _turned(_asin),
    "acosh": _acosh,
    "atanh": _atanh,
    **{name: _each_part(name) for name in ("ceil", "floor", "round", "trunc")},
    "isnan": _either_part(is_nan),
    "isinf": _either_part(is_infinite),
    "isfinite": lambda z: is_finite(parts(z)[0]) & is_finite(parts(z)[1]),
}
