"""`u | v`, `u & v` and `A @ B`: operands that wait for an operator, as in `binary.plus(u | v)`.

Without an operator they mean `lor`, `land` (both for booleans only) and `plus_times`.
"""

from typing import Any, ClassVar

from lazygb._core.operands.masks import Mask
from lazygb._core.operands.operand import Operand, as_scalar, kind_of
from lazygb._core.recording import entrywise
from lazygb._core.recording.expressions import Expression
from lazygb._operators import binary, semiring
from lazygb.exceptions import DimensionMismatch
from lazygb.kernels.ir.operations import Operation
from lazygb.kernels.ir.types import BOOL, Shape, Type

_PRODUCT_METHODS = {(1, 1): "inner", (1, 2): "vxm", (2, 1): "mxv", (2, 2): "mxm"}
_DEFAULTS = {"|": binary.lor, "&": binary.land, "@": semiring.plus_times}


class Infix(Expression):
    """Two operands and the symbol between them.

    Examples
    --------
    >>> u, v = gb.Vector.from_dict({0: 1, 2: 2}), gb.Vector.from_dict({1: 10, 2: 20})
    >>> gb.binary.max(u | v).to_dict()
    {0: 1, 1: 10, 2: 20}
    """

    __slots__ = ("_default", "_left", "_right", "_shape", "_symbol")
    _by_rank: ClassVar[dict[int, Any]] = {}

    def __init__(self, symbol: str, left: Operand, right: Operand, shape: Shape) -> None:
        self._symbol, self._left, self._right, self._shape = symbol, left, right, shape
        self._default: Expression | None = None
        left_type, right_type = _settled_type(left, symbol), _settled_type(right, symbol)
        if left_type is not None and right_type is not None:
            are_booleans = left_type.dtype is BOOL and right_type.dtype is BOOL
            if are_booleans == (symbol != "@") and not (left_type.dtype._is_udt or right_type.dtype._is_udt):
                self._default = self._join(_DEFAULTS[symbol], left, right)

    def _join(self, op: Any, left: Operand, right: Operand, **defaults: Any) -> Any:
        if self._symbol == "@":
            return getattr(left, _PRODUCT_METHODS[left.ndim, right.ndim])(right, op)
        if defaults:
            return entrywise.ewise_union(left, right, op, **defaults)
        return (entrywise.ewise_add if self._symbol == "|" else entrywise.ewise_mult)(left, right, op)

    def _with_operator(self, op: Any, **defaults: Any) -> Any:
        if defaults and (self._symbol != "|" or set(defaults) != {"left_default", "right_default"}):
            raise TypeError(
                f"{op}(x {self._symbol} y) got the keywords {', '.join(defaults)}; the only form with "
                f"keywords is {op}(x | y, left_default=..., right_default=...)"
            )
        if not isinstance(self._left, Infix) and not isinstance(self._right, Infix):
            return self._join(op, self._left, self._right, **defaults)
        links = [self]  # outermost first; a loop, so that a long chain cannot overflow the stack
        for link in links:
            sides = link._left, link._right
            links += [side for side in sides if isinstance(side, Infix) and side._symbol == self._symbol]
        joined: dict[int, Operand] = {}  # by the id of a link
        for link in reversed(links):
            left, right = (joined.get(id(side), side) for side in (link._left, link._right))
            joined[id(link)] = self._join(op, left, right, **defaults)
        return joined[id(self)]

    def _with_default(self) -> Expression:
        if self._default is not None:
            return self._default
        if self._symbol == "@":
            product: Expression = self._with_operator(_DEFAULTS["@"])  # raises an error that gives the reason
            return product
        raise TypeError(
            f"`x {self._symbol} y` by itself is only valid for BOOL operands. "
            f"Give it an operator, as in binary.plus(x {self._symbol} y)"
        )

    @property
    def _operation(self) -> Operation:  # type: ignore[override]
        return self._with_default()._operation

    @property
    def _operands(self) -> tuple[Operand, ...]:  # type: ignore[override]
        return self._with_default()._operands

    @property
    def _type(self) -> Type:  # type: ignore[override]
        return self._with_default()._type

    @property
    def shape(self) -> Shape:
        """The result's shape, which is known before the operator is.

        Examples
        --------
        >>> (gb.Matrix(int, 2, 3) @ gb.Vector(int, 3)).shape
        (2,)
        """
        return self._shape

    @property
    def ndim(self) -> int:
        """The result's number of dimensions.

        Examples
        --------
        >>> (gb.Vector(int, 3) @ gb.Vector(int, 3)).ndim
        0
        """
        return len(self._shape)

    def __repr__(self) -> str:
        if self._default is None:
            return f"<{kind_of(self._left)} {self._symbol} {kind_of(self._right)}, in need of an operator>"
        return repr(self._default)


def _settled_type(side: Operand, symbol: str) -> Type | None:
    """None for a link of a chain such as `u | v | w`, whose operator is given later."""
    is_open = isinstance(side, Infix) and side._symbol == symbol and side._default is None
    return None if is_open else side._type


def _rank(side: Any) -> int:
    return side.ndim if isinstance(side, Operand) else 0


def combine(symbol: str, left: Any, right: Any) -> Any:
    """`left | right` or `left & right`."""
    if isinstance(left, Mask) or isinstance(right, Mask):
        return NotImplemented
    left_rank, right_rank = _rank(left), _rank(right)
    if not left_rank and not right_rank:
        left, right = (side if isinstance(side, Operand) else as_scalar(side) for side in (left, right))
    elif not left_rank or not right_rank:
        raise TypeError(
            f"Bad type for argument of `{symbol}`: {kind_of(left)} and {kind_of(right)}. "
            "To use a scalar with every entry, write op(x, scalar)"
        )
    shape = entrywise.common_shape(f"`{symbol}`", left.shape, right.shape)
    return Infix._by_rank[len(shape)](symbol, left, right, shape)


def multiply(left: Any, right: Any) -> Any:
    """`left @ right`."""
    if not _rank(left) or not _rank(right):
        raise TypeError(f"`@` takes vectors and matrices, not {kind_of(left)} and {kind_of(right)}")
    left_shape, right_shape = left.shape, right.shape
    if left_shape[-1] != right_shape[0]:
        raise DimensionMismatch(f"`@`: the shapes {left_shape} and {right_shape} do not multiply")
    shape = left_shape[:-1] + right_shape[1:]
    return Infix._by_rank[len(shape)]("@", left, right, shape)
