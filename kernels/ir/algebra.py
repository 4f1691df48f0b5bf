"""Operators as the engine sees them: a scalar expression at fixed types, and its properties."""

from __future__ import annotations

from lazygb.kernels.ir.frozen import frozen_by_address
from lazygb.kernels.ir.scalar import Expr, bind, constant, variable
from lazygb.kernels.ir.types import INT64, AnyValue, DataType, Number

Position = tuple[Expr, Expr]

# The position of the entry being computed. A vector counts as one column.
ROW, COLUMN = variable("row", INT64), variable("column", INT64)
ZERO = constant(0, INT64)
# The positions of an operator's arguments x and y, for the positional operators.
X_ROW, X_COLUMN, Y_ROW, Y_COLUMN = (variable(name, INT64) for name in ("xi", "xj", "yi", "yj"))


@frozen_by_address
class Function:
    """An operator of one or two arguments: an expression in the variables "x" and "y"."""

    name: str
    body: Expr

    @property
    def dtype(self) -> DataType:
        return self.body.dtype

    def __call__(
        self,
        x: Expr,
        y: Expr | None = None,
        *,
        x_at: Position = (ROW, COLUMN),
        y_at: Position = (ROW, COLUMN),
    ) -> Expr:
        names = ("x", "y", "xi", "xj", "yi", "yj")
        return bind(self.body, dict(zip(names, (x, x if y is None else y, *x_at, *y_at), strict=True)))


@frozen_by_address
class Reducer:
    """A monoid at one type: an associative, commutative `Function`, and what optimisations need of it."""

    function: Function
    identity: AnyValue  # the sum of nothing, as users see it
    neutral: AnyValue  # leaves every value as it is, NaN and -0.0 included: kernels start sums from it
    terminal: Number | None = None  # no term changes a sum that has reached it
    is_idempotent: bool = False  # x + x = x
    is_any: bool = False  # any one term will do

    @property
    def name(self) -> str:
        return self.function.name

    @property
    def primitive(self) -> str:
        """The one primitive that it applies, such as "add" or "minimum"; else "any" or "other"."""
        x, y = variable("x", self.dtype), variable("y", self.dtype)
        body = self.function(x, y)
        return body.op if body.args == (x, y) else "any" if self.is_any else "other"

    @property
    def dtype(self) -> DataType:
        return self.function.dtype
