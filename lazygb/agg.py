"""Aggregators: reductions that are more than a monoid, such as `agg.mean`, `agg.count` and `agg.ss.argmin`.

Use one wherever a reduction takes a monoid, or call it: `agg.mean(A, rowwise=True)`.
"""

from __future__ import annotations

import sys as _sys
import types as _types
import warnings as _warnings
from typing import Any as _Any

from lazygb import monoid as _monoid
from lazygb import unary as _unary
from lazygb._core import statistics as _statistics
from lazygb._core.aggregators import Aggregator, TypedAggregator
from lazygb.kernels.ir.types import FLOATS as _FLOATS
from lazygb.kernels.ir.types import INTEGERS as _INTEGERS

_define = Aggregator._built_in
_NUMBERS = _INTEGERS + _FLOATS

sum = _define("sum", _monoid.plus)
prod = _define("prod", _monoid.times)
all = _define("all", _monoid.land)
any = _define("any", _monoid.lor)
min = _define("min", _monoid.min)
max = _define("max", _monoid.max)
any_value = _define("any_value", _monoid.any)
bitwise_all = _define("bitwise_all", _monoid.band)
bitwise_any = _define("bitwise_any", _monoid.bor)

count = _define("count", _statistics.count)
exists = _define("exists", _statistics.exists)
count_nonzero = L0norm = _define("count_nonzero", _statistics.counting("ne"), _NUMBERS)
count_zero = _define("count_zero", _statistics.counting("eq"), _NUMBERS)

sum_of_squares = _define("sum_of_squares", _statistics.sum_of_squares, _NUMBERS)
sum_of_inverses = _define("sum_of_inverses", _statistics.sum_through(_unary.minv), _NUMBERS)
logaddexp = _define("logaddexp", _statistics.sum_through(_unary.exp, _unary.log), _NUMBERS)
logaddexp2 = _define("logaddexp2", _statistics.sum_through(_unary.exp2, _unary.log2), _NUMBERS)
hypot = L2norm = _define("hypot", _statistics.hypot, _NUMBERS)
L1norm = _define("L1norm", lambda asked: asked.total(_monoid.plus, abs(asked.source)), _NUMBERS)
Linfnorm = _define("Linfnorm", lambda asked: asked.total(_monoid.max, abs(asked.source)))

mean = _define("mean", _statistics.mean)
geometric_mean = _define("geometric_mean", _statistics.geometric_mean)
harmonic_mean = _define("harmonic_mean", _statistics.harmonic_mean, _NUMBERS)
root_mean_square = _define("root_mean_square", _statistics.root_mean_square)
peak_to_peak = _define("peak_to_peak", _statistics.peak_to_peak)
varp = _define("varp", _statistics.spread(of_sample=False, root=False))
vars = _define("vars", _statistics.spread(of_sample=True, root=False))
stdp = _define("stdp", _statistics.spread(of_sample=False, root=True))
stds = _define("stds", _statistics.spread(of_sample=True, root=True))

# python-graphblas keeps those that depend on positions among SuiteSparse's extensions.
_POSITIONAL = {
    "argmin": _statistics.position_of(_monoid.min),
    "argmax": _statistics.position_of(_monoid.max),
    "first_index": _statistics.end_position(_monoid.min),
    "last_index": _statistics.end_position(_monoid.max),
    "first": _statistics.end_value(_monoid.min),
    "last": _statistics.end_value(_monoid.max),
}
ss: _Any = _types.ModuleType(f"{__name__}.ss", "The aggregators that depend on the positions of entries.")
ss.__dict__.update({name: _define(f"ss.{name}", recipe) for name, recipe in _POSITIONAL.items()})
_sys.modules[ss.__name__] = ss

_BY_NAME = {name.lower(): each for name, each in globals().items() if isinstance(each, Aggregator)}
_BY_NAME |= {prefix + name: getattr(ss, name) for name in _POSITIONAL for prefix in ("", "ss.")}
_BY_NAME |= {"+": sum, "*": prod, "&": all, "|": any}

__all__ = ["Aggregator", "TypedAggregator", "from_string", "ss"]
__all__ += [name for name, each in globals().items() if isinstance(each, Aggregator)]


def from_string(string: str) -> Aggregator | TypedAggregator:
    """The aggregator that a string names, such as `"mean"`, `"+"` or `"count[float]"`."""
    if not isinstance(string, str):
        raise TypeError(f"Expected a string, got {type(string).__name__}")
    name, bracket, dtype = string.strip().lower().partition("[")
    if name not in _BY_NAME or (bracket and not dtype.endswith("]")):
        raise ValueError(f"Unknown agg string: {string!r}. Example usage: 'sum' or 'sum[int]'")
    return _BY_NAME[name][dtype[:-1].strip()] if bracket else _BY_NAME[name]


def __dir__() -> list[str]:
    return __all__


def __getattr__(name: str) -> _Any:
    if name not in _POSITIONAL:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    message = f"`gb.agg.{name}` is deprecated; please use `gb.agg.ss.{name}` instead."
    _warnings.warn(message, DeprecationWarning, stacklevel=2)
    return getattr(ss, name)
