"""The formulas of the built-in aggregators. Each returns an expression of python-graphblas' result type."""

from collections.abc import Callable
from typing import Any

from lazygb._core.operands import routines
from lazygb._core.operands.operand import expression
from lazygb._core.recording.entrywise import converted, rows_in_use
from lazygb._core.reductions.aggregators import Reduction
from lazygb._operators import binary, indexunary, monoid, semiring, unary
from lazygb.kernels.ir.types import COMPLEX, FC64, FP32, FP64, INT64, unify

Recipe = Callable[[Reduction], Any]


def count(request: Reduction) -> Any:
    return converted(_count(request), request.dtype or INT64)


def _count(request: Reduction) -> Any:
    if request.shape and request.source._untransposed()[1]:
        return request.source.mxv(rows_in_use(request.source.T), semiring.plus_pair[INT64])
    return request.total(monoid.plus, request.source.apply(unary.one[INT64]))


def exists(request: Reduction) -> Any:
    return request.total(monoid.any, request.source.apply(unary.one[request.dtype or INT64]))


def counting(comparison: str) -> Recipe:
    """Count the values for which `comparison(value, 0)` is true."""
    return lambda request: converted(
        request.total(monoid.plus[INT64], request.source.apply(comparison, False)), request.source.dtype
    )


def _squares(values: Any) -> Any:
    return values.ewise_mult(values, binary.times)


def _reals(request: Reduction) -> Any:
    """Sums are made in FP64, where small integers do not wrap."""
    return converted(request.source, FP64)


def _as_real(request: Reduction, result: Any) -> Any:
    return converted(result, FP32 if request.source.dtype is FP32 else FP64)


def sum_of_squares(request: Reduction) -> Any:
    return request.total(monoid.plus, _squares(converted(request.source, unify(request.source.dtype, INT64))))


def sum_through(before: Any, after: Any = None) -> Recipe:
    """`after(sum(before(value)))`."""

    def recipe(request: Reduction) -> Any:
        total = request.total(monoid.plus, request.source.apply(before[FP64]))
        return total if after is None else total.apply(after)

    return recipe


def hypot(request: Reduction) -> Any:
    return request.total(monoid.plus, _squares(_reals(request))).apply(unary.sqrt)


def mean(request: Reduction) -> Any:
    if (dtype := request.source.dtype) in COMPLEX:
        return converted(request.total(monoid.plus[FC64]) / _count(request), dtype)
    return _as_real(request, request.total(monoid.plus[FP64]) / _count(request))


def geometric_mean(request: Reduction) -> Any:
    return _as_real(request, request.total(monoid.times[FP64]) ** (1 / _count(request)))


def harmonic_mean(request: Reduction) -> Any:
    return _count(request) / sum_through(unary.minv)(request)


def root_mean_square(request: Reduction) -> Any:
    return _as_real(
        request, (request.total(monoid.plus, _squares(_reals(request))) / _count(request)).apply(unary.sqrt)
    )


def peak_to_peak(request: Reduction) -> Any:
    return request.total(monoid.max).ewise_mult(request.total(monoid.min), binary.minus)


def variance(of_sample: bool, root: bool) -> Recipe:
    """The variance, or with `root` the standard deviation, in one pass."""

    def recipe(request: Reduction) -> Any:
        values, n = _reals(request), _count(request)
        squares, total = request.total(monoid.plus, _squares(values)), request.total(monoid.plus, values)
        excess = squares.ewise_mult(_squares(total) / n, binary.minus)
        result = abs(excess) / (n.apply(binary.minus, 1) if of_sample else n)  # rounding can go below zero
        return _as_real(request, result.apply(unary.sqrt) if root else result)

    return recipe


def _positions(vector: Any) -> Any:
    if vector.ndim == 2:
        raise ValueError("an aggregator that gives a position may not be used with Matrix.reduce_scalar")
    return vector.apply(indexunary.rowindex[INT64])


def _row_ends(matrix: Any, end: Any, gives_column: bool) -> Any:
    return expression(routines.row_end(matrix._type, end is monoid.max, gives_column), matrix)


def position_of(extreme: Any) -> Recipe:
    """The first position that has the least or the greatest value."""

    def recipe(request: Reduction) -> Any:
        source, totals = request.source, request.total(extreme)
        if request.shape:
            return expression(routines.first_match(source._type, totals._type), source, totals)
        best = source.select(source.apply(binary.eq, totals))
        return request.total(monoid.min, _positions(best))

    return recipe


def end_position(end: Any) -> Recipe:
    def recipe(request: Reduction) -> Any:
        if request.shape:
            return _row_ends(request.source, end, gives_column=True)
        return request.total(end, _positions(request.source))

    return recipe


def end_value(end: Any) -> Recipe:
    def recipe(request: Reduction) -> Any:
        source = request.source
        if source.ndim == 2:
            ends = _row_ends(source, end, gives_column=False)
            return ends if request.shape else recipe(Reduction(ends, ()))
        positions = _positions(source)
        return request.total(
            monoid.any, source.select(positions.apply(binary.eq, request.total(end, positions)))
        )

    return recipe
