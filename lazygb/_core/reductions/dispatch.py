"""The fallback of the `reduce` methods, for an operator that is not a monoid."""

from typing import Any

from lazygb._core.operands import operations
from lazygb._core.operands.factories import expression
from lazygb._core.operands.operand import Operand
from lazygb._core.reductions.aggregators import Aggregator, Reduction, TypedAggregator
from lazygb.kernels.ir.types import Shape


def aggregate(op: Any, source: Operand, shape: Shape, allow_empty: bool, not_a_monoid: Exception) -> Any:
    """Reduce with what turned out to be no monoid. If it is no aggregator either, that error stands."""
    if isinstance(op, str):
        from lazygb._core.reductions.builtin import from_string

        try:
            op = from_string(op)
        except ValueError:
            raise not_a_monoid from None
    if not isinstance(op, Aggregator | TypedAggregator):
        raise not_a_monoid
    try:
        if op._monoid is not None:
            return expression(operations.reduce(op._monoid, source._type, shape, allow_empty), source)
        if not allow_empty:
            raise ValueError(
                f"allow_empty=False not allowed when using Aggregators such as {op}: it has no identity"
            )
        return op._expand(Reduction(source, shape))
    except Exception as error:
        raise error from None  # that it is no monoid is beside the point
