"""The table of built-in aggregators, which `lazygb.agg` publishes."""

from typing import Any

from lazygb._core.reductions import statistics
from lazygb._core.reductions.aggregators import SPELLINGS, Aggregator
from lazygb._operators import monoid, unary

AGGREGATORS: dict[str, Aggregator] = {}
_NUMERIC, _REAL, _ANY_NUMBER, _ANY = "iuf", "biuf", "biufc", "biufcV"  # kinds of type, in NumPy's letters


def _add(kinds: str, prefix: str = "", **definitions: Any) -> None:
    """A definition is a monoid, or a function from a `Reduction` to an expression."""
    for name, definition in definitions.items():
        aggregator = AGGREGATORS[prefix + name] = Aggregator(prefix + name, monoid=definition)
        aggregator._kinds = kinds
        if not hasattr(definition, "opclass"):
            aggregator._monoid, aggregator._recipe = None, definition


_add(_ANY, any_value=monoid.any, count=statistics.count, exists=statistics.exists)
_add(_ANY_NUMBER, sum=monoid.plus, prod=monoid.times, mean=statistics.mean)
_add(_REAL, min=monoid.min, max=monoid.max)
_add(_REAL, all=monoid.land, any=monoid.lor, bitwise_all=monoid.band, bitwise_any=monoid.bor)
_add(
    _REAL,
    Linfnorm=lambda request: request.total(monoid.max, abs(request.source)),
    geometric_mean=statistics.geometric_mean,
    root_mean_square=statistics.root_mean_square,
    peak_to_peak=statistics.peak_to_peak,
    varp=statistics.variance(of_sample=False, root=False),
    vars=statistics.variance(of_sample=True, root=False),
    stdp=statistics.variance(of_sample=False, root=True),
    stds=statistics.variance(of_sample=True, root=True),
)
_add(
    _NUMERIC,
    sum_of_squares=statistics.sum_of_squares,
    sum_of_inverses=statistics.sum_through(unary.minv),
    logaddexp=statistics.sum_through(unary.exp, unary.log),
    logaddexp2=statistics.sum_through(unary.exp2, unary.log2),
    hypot=statistics.hypot,
    L1norm=lambda request: request.total(monoid.plus, abs(request.source)),
    harmonic_mean=statistics.harmonic_mean,
)
_add(_NUMERIC + "c", count_nonzero=statistics.counting("ne"), count_zero=statistics.counting("eq"))
# python-graphblas counts those that depend on positions among SuiteSparse's extensions.
_add(_REAL, "ss.", argmin=statistics.position_of(monoid.min), argmax=statistics.position_of(monoid.max))
_add(
    _ANY,
    "ss.",
    first_index=statistics.end_position(monoid.min),
    last_index=statistics.end_position(monoid.max),
    first=statistics.end_value(monoid.min),
    last=statistics.end_value(monoid.max),
)
AGGREGATORS.update(L0norm=AGGREGATORS["count_nonzero"], L2norm=AGGREGATORS["hypot"])

SPELLINGS |= {name.lower(): each for name, each in AGGREGATORS.items()}
SPELLINGS |= {name.removeprefix("ss."): each for name, each in SPELLINGS.items()}
SPELLINGS |= {
    sign: AGGREGATORS[name] for sign, name in zip("+*&|", ("sum", "prod", "all", "any"), strict=True)
}
