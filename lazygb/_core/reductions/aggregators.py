"""Aggregators: reductions made of applies and monoids, so that they fuse like any other expression."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from operator import getitem
from typing import Any, NamedTuple

from lazygb._core.hints import DTypeSpec, OpSpec
from lazygb._core.operands import operations
from lazygb._core.operands.operand import Constant, Operand, ScalarSpec, expression, kind_of
from lazygb._core.recording import entrywise
from lazygb._operators.kinds.monoids import Monoid
from lazygb._operators.kinds.semirings import Semiring
from lazygb.kernels.ir.types import BUILT_IN, DataType, Shape, Type, lookup_dtype

SPELLINGS: dict[str, Aggregator] = {}  # the built-in aggregators, by each string that names one


class Reduction(NamedTuple):
    """The arguments of one use of an aggregator."""

    source: Any  # a vector or a matrix, or an expression that gives one
    shape: Shape  # of the result: () or, for the rows of a matrix, (nrows,)
    dtype: DataType | None = None  # as in `agg.count[float]`

    def total(self, monoid: Any, values: Any = None) -> Any:
        """Reduce `values`, by default the source, with a monoid."""
        return entrywise.reduced(monoid, self.source if values is None else values, self.shape)


class Aggregator:
    """A reduction to use in place of a monoid, as in `v.reduce(agg.mean)`, or to call: `agg.mean(v)`.

    Parameters
    ----------
    name : str
    monoid : Monoid, optional
        Sums the values.
    semiring : Semiring, optional
        In place of `monoid`: sums `value * initval`, or `initval * value` with `switch`.
    applybegin : UnaryOp, optional
        Applied to each value first.
    composite : list of Aggregator, optional
        In place of a sum: `finalize` is called with the result of each, and then a dict of options.
    finalize : UnaryOp or function, optional
        Computes the result from the sum, or from the results of `composite`.
    types : list, optional
        Ignored: the types follow from the other arguments.

    Examples
    --------
    >>> total_size = gb.agg.Aggregator("total_size", monoid=gb.monoid.plus, applybegin=gb.unary.abs)
    >>> gb.Vector.from_dense([-3, 4]).reduce(total_size).value
    7
    """

    opclass = "Aggregator"
    _kinds = "biuf"  # of the types that it takes, in NumPy's letters

    def __init__(
        self,
        name: str,
        *,
        monoid: Monoid | None = None,
        semiring: Semiring | None = None,
        initval: ScalarSpec = False,
        switch: bool = False,
        applybegin: OpSpec | None = None,
        composite: Sequence[Aggregator] | None = None,
        finalize: Callable[..., Any] | None = None,
        types: Sequence[object] | None = None,
    ) -> None:
        if [monoid, semiring, composite].count(None) != 2 or (composite is not None and finalize is None):
            raise TypeError("an Aggregator needs one of `monoid`, `semiring`, or `composite` with `finalize`")
        self.name = name
        self._typed: dict[DataType, TypedAggregator] = {}
        self._monoid = monoid if applybegin is None and finalize is None else None  # only a plain monoid

        def recipe(request: Reduction) -> Any:
            values = request.source if applybegin is None else request.source.apply(applybegin)
            if composite is not None and finalize is not None:
                return finalize(*(part._expand(request._replace(source=values)) for part in composite), {})
            if semiring is not None:
                values = values.apply(semiring.binaryop, **{"left" if switch else "right": initval})
            total = request.total(monoid if semiring is None else semiring.monoid, values)
            return total if finalize is None else total.apply(finalize)

        self._recipe: Callable[[Reduction], Any] = recipe

    def _expand(self, request: Reduction) -> Any:
        if request.source.dtype._kind not in self._kinds:
            raise KeyError(
                f"{self.name} does not work with {request.source.dtype}: cast to a type, as in {self}[int]"
            )
        return self._recipe(request)

    def __getitem__(self, dtype: DTypeSpec) -> TypedAggregator:
        dtype = lookup_dtype(dtype)
        if dtype not in self._typed:
            self._typed[dtype] = TypedAggregator(self, dtype)
        return self._typed[dtype]

    def __contains__(self, dtype: Any) -> bool:
        try:
            self[dtype]
        except KeyError:
            return False
        return True

    @property
    def types(self) -> dict[DataType, DataType]:
        """The type of the result, for each type that `aggregator[dtype]` accepts.

        Examples
        --------
        >>> gb.agg.mean.types[gb.dtypes.INT32]
        FP64
        """
        return {dtype: self[dtype].return_type for dtype in BUILT_IN if dtype in self}

    def __call__(self, value: Operand, *, rowwise: bool = False, columnwise: bool = False) -> Any:
        """Reduce a vector or a matrix to a scalar, or the rows or the columns of a matrix to a vector.

        Examples
        --------
        >>> gb.agg.mean(gb.Matrix.from_dense([[1, 2], [3, 4]]), rowwise=True).to_dict()
        {0: 1.5, 1: 3.5}
        """
        return _call(self, value, rowwise, columnwise)

    def __repr__(self) -> str:
        return f"agg.{self.name}"

    def __reduce__(self) -> tuple[Any, ...]:
        if SPELLINGS.get(self.name.lower()) is not self:
            raise TypeError(f"{self} is not built in, and cannot be pickled")
        return from_string, (self.name,)


class TypedAggregator:
    """An aggregator that first casts the values, such as `agg.sum[float]`.

    Examples
    --------
    >>> gb.agg.sum[int](gb.Vector.from_dense([1.9, 2.9])).value
    3
    """

    opclass = "Aggregator"

    def __init__(self, parent: Aggregator, dtype: DataType) -> None:
        self.parent, self.name, self.type = parent, parent.name, dtype
        example = Type(dtype, (1,))
        source = expression(operations.copy("dup", example, example.shape), Constant(None, example))
        self.return_type: DataType = self._expand(Reduction(source, ())).dtype
        self._monoid = parent._monoid and parent._monoid[dtype]

    def _expand(self, request: Reduction) -> Any:
        return self.parent._expand(
            Reduction(entrywise.converted(request.source, self.type), request.shape, self.type)
        )

    def __call__(self, value: Operand, *, rowwise: bool = False, columnwise: bool = False) -> Any:
        return _call(self, value, rowwise, columnwise)

    def __repr__(self) -> str:
        return f"{self.parent}[{self.type}]"

    def __reduce__(self) -> tuple[Any, ...]:
        return getitem, (self.parent, self.type)


def _call(op: Aggregator | TypedAggregator, value: Any, rowwise: bool, columnwise: bool) -> Any:
    if not isinstance(value, Operand) or not value.ndim:
        raise TypeError(f"Bad type when calling {op}: expected a Vector or a Matrix, got {kind_of(value)}")
    if rowwise and columnwise:
        raise ValueError("rowwise and columnwise cannot both be True")
    if value.ndim == 1 and (rowwise or columnwise):
        raise ValueError("rowwise and columnwise are for a Matrix, not a Vector")
    whole = "reduce" if value.ndim == 1 else "reduce_scalar"
    return getattr(value, "reduce_rowwise" if rowwise else "reduce_columnwise" if columnwise else whole)(op)


def aggregate(op: Any, source: Operand, shape: Shape, allow_empty: bool, not_a_monoid: Exception) -> Any:
    """Reduce with an aggregator, or raise `not_a_monoid` if `op` is not an aggregator either."""
    if isinstance(op, str):
        try:
            op = from_string(op)
        except ValueError:
            raise not_a_monoid from None
    if not isinstance(op, Aggregator | TypedAggregator):
        raise not_a_monoid
    try:
        if op._monoid is not None:
            return entrywise.reduced(op._monoid, source, shape, allow_empty)
        if not allow_empty:
            raise ValueError(
                f"allow_empty=False not allowed when using Aggregators such as {op}: it has no identity"
            )
        return op._expand(Reduction(source, shape))
    except Exception as error:
        raise error from None  # keeps `not_a_monoid` out of the traceback


def from_string(string: str) -> Aggregator | TypedAggregator:
    """The aggregator that a string names, such as `"mean"`, `"+"` or `"count[float]"`.

    Examples
    --------
    >>> gb.agg.from_string("count[float]")
    agg.count[FP64]
    """
    if not isinstance(string, str):
        raise TypeError(f"Expected a string, got {type(string).__name__}")
    name, bracket, dtype = string.strip().lower().partition("[")
    if name not in SPELLINGS or (bracket and not dtype.endswith("]")):
        raise ValueError(f"Unknown agg string: {string!r}. Example usage: 'sum' or 'sum[int]'")
    return SPELLINGS[name][dtype[:-1].strip()] if bracket else SPELLINGS[name]
