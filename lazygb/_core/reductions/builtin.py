"""The table of built-in aggregators, which `lazygb.agg` publishes."""

from collections.abc import Collection
from typing import Any

from lazygb._core.reductions import statistics
from lazygb._core.reductions.aggregators import Aggregator, TypedAggregator
from lazygb._operators import monoid, unary
from lazygb.kernels.ir.types import ALL, FLOATS, INTEGERS, DataType

AGGREGATORS: dict[str, Aggregator] = {}
_NUMERIC = INTEGERS + FLOATS


def from_string(string: str) -> Aggregator | TypedAggregator:
    """The aggregator that a string names, such as `"mean"`, `"+"` or `"count[float]"`."""
    if not isinstance(string, str):
        raise TypeError(f"Expected a string, got {type(string).__name__}")
    name, bracket, dtype = string.strip().lower().partition("[")
    if name not in _SPELLINGS or (bracket and not dtype.endswith("]")):
        raise ValueError(f"Unknown agg string: {string!r}. Example usage: 'sum' or 'sum[int]'")
    return _SPELLINGS[name][dtype[:-1].strip()] if bracket else _SPELLINGS[name]


def _add(domain: Collection[DataType], prefix: str = "", **definitions: Any) -> None:
    """A definition is a monoid, or a function from a `Reduction` to an expression."""
    for name, definition in definitions.items():
        aggregator = AGGREGATORS[prefix + name] = Aggregator(prefix + name, monoid=definition)
        aggregator._domain, aggregator._find_by_name = domain, from_string
        if not hasattr(definition, "opclass"):
            aggregator._monoid, aggregator._recipe = None, definition


_add(ALL, sum=monoid.plus, prod=monoid.times, min=monoid.min, max=monoid.max, any_value=monoid.any)
_add(ALL, all=monoid.land, any=monoid.lor, bitwise_all=monoid.band, bitwise_any=monoid.bor)
_add(
    ALL,
    count=statistics.count,
    exists=statistics.exists,
    Linfnorm=lambda asked: asked.total(monoid.max, abs(asked.source)),
    mean=statistics.mean,
    geometric_mean=statistics.geometric_mean,
    root_mean_square=statistics.root_mean_square,
    peak_to_peak=statistics.peak_to_peak,
    varp=statistics.spread(of_sample=False, root=False),
    vars=statistics.spread(of_sample=True, root=False),
    stdp=statistics.spread(of_sample=False, root=True),
    stds=statistics.spread(of_sample=True, root=True),
)
_add(
    _NUMERIC,
    count_nonzero=statistics.counting("ne"),
    count_zero=statistics.counting("eq"),
    sum_of_squares=statistics.sum_of_squares,
    sum_of_inverses=statistics.sum_through(unary.minv),
    logaddexp=statistics.sum_through(unary.exp, unary.log),
    logaddexp2=statistics.sum_through(unary.exp2, unary.log2),
    hypot=statistics.hypot,
    L1norm=lambda asked: asked.total(monoid.plus, abs(asked.source)),
    harmonic_mean=statistics.harmonic_mean,
)
_add(
    ALL,
    "ss.",  # python-graphblas counts those that depend on positions among SuiteSparse's extensions
    argmin=statistics.position_of(monoid.min),
    argmax=statistics.position_of(monoid.max),
    first_index=statistics.end_position(monoid.min),
    last_index=statistics.end_position(monoid.max),
    first=statistics.end_value(monoid.min),
    last=statistics.end_value(monoid.max),
)
AGGREGATORS.update(L0norm=AGGREGATORS["count_nonzero"], L2norm=AGGREGATORS["hypot"])

_SPELLINGS = {name.lower(): each for name, each in AGGREGATORS.items()}
_SPELLINGS |= {name.removeprefix("ss."): each for name, each in _SPELLINGS.items()}
_SPELLINGS |= {
    sign: AGGREGATORS[name] for sign, name in zip("+*&|", ("sum", "prod", "all", "any"), strict=True)
}
