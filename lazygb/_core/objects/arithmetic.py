"""The element-wise methods and Python's operators, which scalars, vectors and matrices share."""

from collections.abc import Callable
from typing import Any

from lazygb._core.hints import OpSpec
from lazygb._core.objects import display
from lazygb._core.operands.masks import MaskSpec
from lazygb._core.operands.operand import Operand, ScalarSpec, as_scalar
from lazygb._core.recording import entrywise, infix
from lazygb._core.recording.output import Output
from lazygb._operators import binary, monoid, unary
from lazygb._operators.registry import BINARY_OPS
from lazygb.kernels.ir.types import BOOL

Method = Callable[[Any, Any], Any]


def _evaluate(op: Any, join: Callable[..., Any], left: Any, right: Any) -> Any:
    """Combine two objects with `join`, or apply `op` to a scalar and each entry of the other operand."""
    left = left if isinstance(left, Operand) else as_scalar(left, "an operand", right.dtype)
    right = right if isinstance(right, Operand) else as_scalar(right, "an operand", left.dtype)
    if op is binary.lxor and not (left.dtype is right.dtype is BOOL):
        raise TypeError(f"`^` is only for BOOL operands, not {left.dtype} and {right.dtype}: use binary.bxor")
    left_rank, right_rank = left.ndim, right.ndim
    if left_rank and not right_rank:
        return entrywise.bound(op, left, right._required("`right`"))
    if right_rank and not left_rank:
        return entrywise.bound(op, right, left._required("`left`"), True)
    if not left_rank and join is entrywise.ewise_mult:
        return entrywise.bound(op, left, right)
    return join(left, right, op)


def _operator(op: Any, join: Callable[..., Any] = entrywise.ewise_mult) -> Method:
    return lambda self, other: _evaluate(op, join, self, other)


def _both_ways(op: Any, join: Callable[..., Any] = entrywise.ewise_mult) -> tuple[Method, Method]:
    return _operator(op, join), lambda self, other: _evaluate(op, join, other, self)


def _in_place(name: str) -> Method:
    def update(self: Any, other: Any) -> Any:
        if not isinstance(self, Output):
            raise TypeError(f"`__i{name}__` is not supported for an expression: call `.new()` on it first")
        if name == "add" and self.ndim and isinstance(other, Operand) and other.ndim == self.ndim:
            self(binary.plus) << other
        elif (result := getattr(self, f"__{name}__")(other)) is NotImplemented:
            return result
        else:
            self << result
        return self

    return update


class Arithmetic(Operand):
    """`+`, `-` and `^` work on the union of two objects' entries, and the rest on the intersection."""

    __slots__ = ()

    def apply(self, op: OpSpec, right: ScalarSpec | None = None, *, left: ScalarSpec | None = None) -> Any:
        """Apply an operator to each entry.

        Parameters
        ----------
        op : UnaryOp, BinaryOp, IndexUnaryOp, str or function
        right, left : number or Scalar, optional
            The fixed argument of a binary operator. `right` is also an index-unary operator's thunk.

        Examples
        --------
        >>> v = gb.Vector.from_coo([0, 2], [5, 7])
        >>> v.apply(gb.binary.minus, right=1).to_dict()
        {0: 4, 2: 6}
        """
        return entrywise.apply(self, op, left, right)

    def select(self, op: OpSpec | MaskSpec, thunk: ScalarSpec | None = None) -> Any:
        """Keep the entries that pass a test.

        Parameters
        ----------
        op : SelectOp, str, function or mask
            Such as `">="` or `select.tril`. A mask or a boolean object keeps what it admits.
        thunk : number or Scalar, optional
            The operator's last argument. By default, zero.

        Examples
        --------
        >>> v = gb.Vector.from_coo([0, 2], [5, 7])
        >>> v.select(">", 5).to_dict()
        {2: 7}
        """
        return entrywise.select(self, op, thunk)

    def ewise_add(self, other: Operand | complex, op: OpSpec = monoid.plus) -> Any:
        """The union of the entries: `op` combines those that both have, and the rest pass through.

        Examples
        --------
        >>> u, v = gb.Vector.from_dict({0: 1, 2: 2}), gb.Vector.from_dict({1: 10, 2: 20})
        >>> u.ewise_add(v, gb.binary.minus).to_dict()
        {0: 1, 1: 10, 2: -18}
        """
        return entrywise.ewise_add(self, other, op)

    def ewise_mult(self, other: Operand | complex, op: OpSpec = binary.times) -> Any:
        """The intersection of the entries, combined by `op`.

        Examples
        --------
        >>> u, v = gb.Vector.from_dict({0: 1, 2: 2}), gb.Vector.from_dict({1: 10, 2: 20})
        >>> u.ewise_mult(v).to_dict()
        {2: 40}
        """
        return entrywise.ewise_mult(self, other, op)

    def ewise_union(
        self, other: Operand | complex, op: OpSpec, left_default: ScalarSpec, right_default: ScalarSpec
    ) -> Any:
        """The union of the entries, all combined by `op`: a default replaces a missing entry.

        Examples
        --------
        >>> u, v = gb.Vector.from_dict({0: 1, 2: 2}), gb.Vector.from_dict({1: 10, 2: 20})
        >>> u.ewise_union(v, gb.binary.minus, 0, 0).to_dict()
        {0: 1, 1: -10, 2: -18}
        """
        return entrywise.ewise_union(self, other, op, left_default, right_default)

    def _as_select(self, kind: str) -> Any:
        return entrywise.select_where(kind, self)

    __add__, __radd__ = _both_ways(binary.plus, entrywise.ewise_add)
    __sub__, __rsub__ = _both_ways(binary.minus, entrywise.ewise_union)
    __xor__, __rxor__ = _both_ways(binary.lxor, entrywise.ewise_add)
    __mul__, __rmul__ = _both_ways(binary.times)
    __truediv__, __rtruediv__ = _both_ways(binary.truediv)
    __floordiv__, __rfloordiv__ = _both_ways(binary.floordiv)
    __mod__, __rmod__ = _both_ways(BINARY_OPS.find("numpy.mod"))
    __pow__, __rpow__ = _both_ways(binary.pow)
    __lt__, __le__, __gt__, __ge__ = map(_operator, (binary.lt, binary.le, binary.gt, binary.ge))

    __iadd__, __isub__, __imul__, __ipow__ = map(_in_place, ("add", "sub", "mul", "pow"))
    __itruediv__, __ifloordiv__, __imod__ = map(_in_place, ("truediv", "floordiv", "mod"))
    __iand__, __ior__, __ixor__, __imatmul__ = map(_in_place, ("and", "or", "xor", "matmul"))

    def __eq__(self, other: object) -> Any:
        return _evaluate(binary.eq, entrywise.ewise_mult, self, other)

    def __ne__(self, other: object) -> Any:
        return _evaluate(binary.ne, entrywise.ewise_mult, self, other)

    __hash__ = object.__hash__

    def __divmod__(self, other: Any) -> tuple[Any, Any]:
        return self // other, self % other

    def __rdivmod__(self, other: Any) -> tuple[Any, Any]:
        return other // self, other % self

    def __neg__(self) -> Any:
        return self.apply(unary.ainv)

    def __abs__(self) -> Any:
        return self.apply(unary.abs)

    def __invert__(self) -> Any:
        if self.dtype is not BOOL:
            hint = "write `~x.S` or `~x.V` for a mask, or " if self.ndim else ""
            raise TypeError(
                f"The invert operator `~` is only for BOOL, not {self.dtype}: {hint}use unary.bnot"
            )
        return self.apply(unary.lnot)

    def __or__(self, other: Any) -> Any:
        return infix.combine("|", self, other)

    def __ror__(self, other: Any) -> Any:
        return infix.combine("|", other, self)

    def __and__(self, other: Any) -> Any:
        return infix.combine("&", self, other)

    def __rand__(self, other: Any) -> Any:
        return infix.combine("&", other, self)

    def __matmul__(self, other: Any) -> Any:
        return infix.multiply(self, other)

    def __rmatmul__(self, other: Any) -> Any:
        return infix.multiply(other, self)

    def __repr__(self) -> str:
        return display.as_text(self)

    def _repr_html_(self) -> str:
        return display.as_html(self)
