"""The recipes of the built-in aggregators. Each gives an expression, with python-graphblas' result type."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from lazygb._core.recording.entrywise import converted
from lazygb._core.reductions.aggregators import Reduction
from lazygb._operators import binary, indexunary, monoid, unary
from lazygb.kernels.ir.types import FP32, FP64, INT64, unify

Recipe = Callable[[Reduction], Any]


def count(asked: Reduction) -> Any:
    return converted(_count(asked), asked.asked_type or INT64)


def _count(asked: Reduction) -> Any:
    return asked.total(monoid.plus, asked.source.apply(unary.one[INT64]))


def exists(asked: Reduction) -> Any:
    return asked.total(monoid.any, asked.source.apply(unary.one[asked.asked_type or INT64]))


def counting(comparison: str) -> Recipe:
    """How many values compare so with zero."""
    return lambda asked: converted(
        asked.total(monoid.plus[INT64], asked.source.apply(comparison, False)), asked.source.dtype
    )


def _squares(values: Any) -> Any:
    return values.ewise_mult(values, binary.times)


def _reals(asked: Reduction) -> Any:
    """Sums are made in FP64, where small integers do not wrap."""
    return converted(asked.source, FP64)


def _as_real(asked: Reduction, result: Any) -> Any:
    return converted(result, FP32 if asked.source.dtype is FP32 else FP64)


def sum_of_squares(asked: Reduction) -> Any:
    return asked.total(monoid.plus, _squares(converted(asked.source, unify(asked.source.dtype, INT64))))


def sum_through(before: Any, after: Any = None) -> Recipe:
    def recipe(asked: Reduction) -> Any:
        total = asked.total(monoid.plus, asked.source.apply(before[FP64]))
        return total if after is None else total.apply(after)

    return recipe


def hypot(asked: Reduction) -> Any:
    return asked.total(monoid.plus, _squares(_reals(asked))).apply(unary.sqrt)


def mean(asked: Reduction) -> Any:
    return _as_real(asked, asked.total(monoid.plus[FP64]) / _count(asked))


def geometric_mean(asked: Reduction) -> Any:
    return _as_real(asked, asked.total(monoid.times[FP64]) ** (1 / _count(asked)))


def harmonic_mean(asked: Reduction) -> Any:
    return _count(asked) / sum_through(unary.minv)(asked)


def root_mean_square(asked: Reduction) -> Any:
    return _as_real(
        asked, (asked.total(monoid.plus, _squares(_reals(asked))) / _count(asked)).apply(unary.sqrt)
    )


def peak_to_peak(asked: Reduction) -> Any:
    return asked.total(monoid.max).ewise_mult(asked.total(monoid.min), binary.minus)


def spread(of_sample: bool, root: bool) -> Recipe:
    """The variance, or with `root` the standard deviation, in one pass."""

    def recipe(asked: Reduction) -> Any:
        values, n = _reals(asked), _count(asked)
        squares, total = asked.total(monoid.plus, _squares(values)), asked.total(monoid.plus, values)
        excess = squares.ewise_mult(_squares(total) / n, binary.minus)
        variance = abs(excess) / (n.apply(binary.minus, 1) if of_sample else n)  # rounding can go below zero
        return _as_real(asked, variance.apply(unary.sqrt) if root else variance)

    return recipe


def _positions(asked: Reduction, values: Any) -> Any:
    if values.ndim == 2 and not asked.shape:
        raise ValueError("an aggregator that gives a position may not be used with Matrix.reduce_scalar")
    return values.apply((indexunary.colindex if asked.shape else indexunary.rowindex)[INT64])


def _equal_to(totals: Any, values: Any) -> Any:
    """Whether each value equals the total of its row, or of the whole vector."""
    return totals.ewise_mult(values, binary.eq) if totals.ndim else values.apply(binary.eq, totals)


def position_of(extreme: Any) -> Recipe:
    """The first position that has the least or the greatest value."""

    def recipe(asked: Reduction) -> Any:
        best = asked.source.select(_equal_to(asked.total(extreme), asked.source))
        return asked.total(monoid.min, _positions(asked, best))

    return recipe


def end_position(end: Any) -> Recipe:
    return lambda asked: asked.total(end, _positions(asked, asked.source))


def end_value(end: Any) -> Recipe:
    def recipe(asked: Reduction) -> Any:
        if asked.source.ndim == 2 and not asked.shape:
            return recipe(Reduction(recipe(Reduction(asked.source, asked.source.shape[:1])), ()))
        positions = _positions(asked, asked.source)
        return asked.total(monoid.any, asked.source.select(_equal_to(asked.total(end, positions), positions)))

    return recipe
