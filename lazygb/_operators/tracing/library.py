"""The built-in, `math` and NumPy functions that a user's operator may call."""

import cmath
import inspect
import math
import operator
from collections.abc import Callable
from functools import partial, reduce, wraps
from typing import Any

import numpy as np

from lazygb._operators.complex_functions import COMPLEX_FUNCTIONS, argument
from lazygb._operators.formulas import COMPARISONS, Body, is_close, primitive, truth
from lazygb._operators.tracing.promotion import (
    CLASSIFIERS,
    Untranslatable,
    arithmetic,
    as_floats,
    common_type,
    comparison,
    of_floats,
    power,
    require_integers,
)
from lazygb._operators.tracing.symbolic import Symbol, lift, on_symbols
from lazygb.kernels.ir.scalar import Expr, call, cast, made_of, where
from lazygb.kernels.ir.types import BUILT_IN, COMPLEX, FC64, FLOATS, FP64, INT64, INTEGERS


def _of_integers(name: str) -> Body:
    def body(*args: Expr) -> Expr:
        require_integers(name, *args)
        return reduce(arithmetic(name), args)

    return body


def _real(x: Expr) -> Expr:
    if x.dtype in COMPLEX:
        raise Untranslatable("takes a complex number for a real one; use `.real`")
    return x


def _of_complex(body: Body) -> Body:
    return lambda x: body(x if x.dtype in COMPLEX else cast(x, FC64))


def _either(condition: Expr, yes: Expr, no: Expr) -> Expr:
    dtype = common_type(yes, no)
    return where(truth(condition), cast(yes, dtype), cast(no, dtype))


def _extreme(original: Callable[..., Any], beats: Body) -> Callable[..., Any]:
    """`min` or `max` without branching. As in Python, the first wins a tie, or against NaN."""
    better = on_symbols(lambda best, other: _either(comparison(beats)(other, best), other, best))

    def choose(*args: Any, **keywords: Any) -> Any:
        values = tuple(args[0]) if len(args) == 1 else args
        if keywords or not any(isinstance(value, Symbol) for value in values):
            return original(values, **keywords)
        return reduce(better, values)

    return choose


def _logarithm(x: Expr, base: Expr | None = None) -> Expr:
    return call("log", x) if base is None else call("log", x) / call("log", base)


def _clip(a: Any, a_min: Any, a_max: Any) -> Any:
    raised = a if a_min is None else np.maximum(a, a_min)
    return raised if a_max is None else np.minimum(raised, a_max)


def _isclose(a: Any, b: Any, *, rel_tol: Any = 1e-9, abs_tol: Any = 0.0) -> Symbol:
    return Symbol(is_close(*(cast(lift(value), FP64) for value in (a, b, rel_tol, abs_tol))))


def _describing_a_type(describe: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """`np.iinfo` or `np.finfo`. A traced function passes the substitute for a type, so unwrap that."""
    return lambda kind: describe(inspect.unwrap(kind))


_SAME_NAME = (
    *("sqrt", "cbrt", "exp", "exp2", "expm1", "log2", "log10", "log1p", "erf", "erfc", "lgamma"),
    *("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "asinh", "acosh", "atanh"),
    *("atan2", "copysign", "fmod", "remainder", "nextafter"),
)
_BODIES: dict[Any, Body] = {
    bool: truth,
    int: lambda x: x if x.dtype in INTEGERS else cast(_real(x), INT64),
    float: lambda x: x if x.dtype in FLOATS else cast(_real(x), FP64),
    complex: lambda x, y=None: cast(x, FC64) if y is None else made_of(FC64, [_real(x), _real(y)]),
    **{
        getattr(cmath, name): _of_complex(body)
        for name, body in COMPLEX_FUNCTIONS.items()
        if hasattr(cmath, name)
    },
    cmath.phase: _of_complex(argument),
    np.angle: _of_complex(argument),
    np.real: lambda x: Symbol(x).real._expr,
    np.imag: lambda x: Symbol(x).imag._expr,
    **{dtype.np_type.type: partial(cast, dtype=dtype) for dtype in BUILT_IN},
    **{getattr(math, name): of_floats(primitive(name)) for name in _SAME_NAME},
    **{getattr(math, name): of_floats(body) for name, body in CLASSIFIERS.items()},
    math.log: of_floats(_logarithm),
    math.pow: lambda x, y: power(*(arg if arg.dtype in FLOATS else cast(arg, FP64) for arg in (x, y))),
    math.fabs: of_floats(primitive("absolute")),
    math.gamma: of_floats(primitive("tgamma")),
    math.hypot: of_floats(lambda x, *rest: reduce(primitive("hypot"), rest, call("absolute", x))),
    math.degrees: of_floats(lambda x: x * (180 / math.pi)),
    math.radians: of_floats(lambda x: x * (math.pi / 180)),
    math.ldexp: lambda x, y: call("ldexp", *as_floats(x), cast(y, as_floats(x)[0].dtype)),
    math.gcd: lambda x, y, *rest: _of_integers("gcd")(x, y, *rest),
    math.lcm: lambda x, y, *rest: _of_integers("lcm")(x, y, *rest),
    np.where: _either,
}


def _unless_constant(original: Callable[..., Any], symbolic: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(original, assigned=(), updated=())
    def dispatch(*args: Any, **keywords: Any) -> Any:
        is_symbolic = any(isinstance(value, Symbol) for value in (*args, *keywords.values()))
        result = (symbolic if is_symbolic else original)(*args, **keywords)
        return result[()] if isinstance(result, np.ndarray) else result

    return dispatch


# These have no side effects, and reach a Symbol only through its special methods.
_UNCHANGED: tuple[Any, ...] = (
    *(abs, round, pow, divmod, sum, any, all, len, range, zip, enumerate, reversed, sorted, map, tuple, list),
    *(math.floor, math.ceil, math.trunc, math.prod, math.factorial, math.comb, math.isqrt, reduce),
    *(getattr(operator, name) for name in ("add", "sub", "mul", "truediv", "floordiv", "mod", "pow", "neg")),
    *(getattr(operator, name) for name in ("and_", "or_", "xor", "not_", "invert", "lshift", "rshift")),
    *(getattr(operator, name) for name in ("abs", "truth", *COMPARISONS)),
)

# What a traced function calls in place of each function that it may use.
SUBSTITUTES: dict[Any, Callable[..., Any]] = {
    **{function: function for function in _UNCHANGED},
    **{function: _unless_constant(function, on_symbols(body)) for function, body in _BODIES.items()},
    min: _extreme(min, Expr.__lt__),
    max: _extreme(max, Expr.__gt__),
    math.isclose: _unless_constant(math.isclose, _isclose),
    np.clip: _clip,
    **dict.fromkeys((np.round, np.around), lambda x, decimals=0: round(x, decimals)),
    **{describe: _describing_a_type(describe) for describe in (np.iinfo, np.finfo)},
}
