"""Stand-ins for numbers, which note the arithmetic that a user's function does on them.

Types follow Numba, as in python-graphblas: integers compute in 64 bits, unsigned only if both are,
and a Python `int` or `float` is an INT64 or an FP64.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from contextvars import ContextVar
from functools import reduce
from typing import Any, NoReturn

import numpy as np

from lazygb.kernels.ir.scalar import Expr, call, cast, constant, where
from lazygb.kernels.ir.types import (
    BOOL,
    FLOATS,
    FP64,
    INT8,
    INT64,
    SIGNED,
    UINT64,
    UNSIGNED,
    DataType,
    lookup_dtype,
    unify,
)

Body = Callable[..., Expr]

# Tells which way a condition goes on the path being explored.
decide: ContextVar[Callable[[Expr], bool]] = ContextVar("decide")


class Untranslatable(Exception):
    """The function does something that a kernel cannot. The message completes "it ..."."""


def lift(value: Any) -> Expr:
    if isinstance(value, Symbol):
        return value._expr
    if isinstance(value, np.bool_ | np.integer | np.float32 | np.float64):
        return constant(value.item(), lookup_dtype(value.dtype))
    if isinstance(value, bool | float):
        return constant(value, lookup_dtype(type(value)))
    if isinstance(value, int):
        if not -(2**63) <= value < 2**64:
            raise Untranslatable("uses an integer that does not fit in 64 bits")
        return constant(int(value), INT64 if value < 2**63 else UINT64)
    if isinstance(value, Foreign):
        value._refuse()
    found = "None" if value is None else f"a value of type {type(value).__name__}"
    raise Untranslatable(f"gives {found} where a number is needed")


def _is_natural_constant(expr: Expr) -> bool:
    return expr.op == "constant" and expr.dtype in SIGNED and expr.data >= 0


def common_type(*exprs: Expr) -> DataType:
    """The type of a value that may be any of these."""
    if any(expr.dtype is UINT64 for expr in exprs):  # with a literal 0, say, it need not become a float
        exprs = tuple(expr for expr in exprs if not _is_natural_constant(expr))
    return reduce(unify, (expr.dtype for expr in exprs))


def _arithmetic_type(*exprs: Expr) -> DataType:
    dtypes = {expr.dtype for expr in exprs}
    if not dtypes.isdisjoint(FLOATS):
        return reduce(unify, dtypes)
    return UINT64 if dtypes.issubset(UNSIGNED) else INT64


def as_floats(*exprs: Expr) -> list[Expr]:
    dtype = _arithmetic_type(*exprs)
    return [cast(expr, dtype if dtype in FLOATS else FP64) for expr in exprs]


def require_integers(operation: str, *exprs: Expr) -> None:
    if any(expr.dtype in FLOATS for expr in exprs):
        raise Untranslatable(f"applies {operation}, which takes integers, to a float")


def arithmetic(name: str) -> Body:
    return lambda *args: call(name, *(cast(arg, _arithmetic_type(*args)) for arg in args))


def _division(name: str) -> Body:
    def divide(x: Expr, y: Expr) -> Expr:
        if x.dtype is UINT64 and _is_natural_constant(y):  # as an INT64, x might turn negative
            return cast(call(name, x, cast(y, UINT64)), INT64)
        return arithmetic(name)(x, y)

    return divide


def _bitwise(name: str, symbol: str) -> Body:
    def combine(x: Expr, y: Expr) -> Expr:
        require_integers(symbol, x, y)
        if x.dtype is y.dtype is BOOL:
            return call({"&": "and", "|": "or", "^": "unequal"}[symbol], x, y)
        return arithmetic(name)(x, y)

    return combine


def _shift(name: str) -> Body:
    def shift(x: Expr, count: Expr) -> Expr:
        require_integers("a shift", x, count)
        return call(name, cast(x, _arithmetic_type(x)), cast(count, _arithmetic_type(x)))

    return shift


def _invert(x: Expr) -> Expr:
    require_integers("~", x)
    return ~x if x.dtype is BOOL else arithmetic("bit_not")(x)


def power(x: Expr, y: Expr) -> Expr:
    dtype = x.dtype if x.dtype in FLOATS and y.dtype not in FLOATS else _arithmetic_type(x, y)
    if y.op == "constant" and y.data < 0 and dtype not in FLOATS:
        dtype = FP64
    base = cast(x, dtype)
    return base * base if y.op == "constant" and y.data == 2 else call("power", base, cast(y, dtype))


def comparison(compare: Body) -> Body:
    def exactly(x: Expr, y: Expr) -> Expr:
        dtype = common_type(x, y)
        if dtype not in FLOATS or x.dtype in FLOATS or y.dtype in FLOATS:
            return compare(cast(x, dtype), cast(y, dtype))
        # No type holds both a UINT64 and a signed integer, but a negative one is the less.
        x_is_signed = x.dtype not in UNSIGNED
        if_negative = compare(constant(not x_is_signed, BOOL), constant(x_is_signed, BOOL))
        return where((x if x_is_signed else y) < 0, if_negative, compare(cast(x, UINT64), cast(y, UINT64)))

    return exactly


def to_integer(rounding: str) -> Body:
    return lambda x: cast(call(rounding, x) if x.dtype in FLOATS else x, _whole_type(x))


def _whole_type(x: Expr) -> DataType:
    return UINT64 if x.dtype in UNSIGNED else INT64


def on_symbols(body: Body) -> Callable[..., Symbol]:
    return lambda *values: Symbol(body(*map(lift, values)))


def _both_ways(body: Body) -> tuple[Callable[..., Symbol], Callable[..., Symbol]]:
    return on_symbols(body), on_symbols(lambda y, x: body(x, y))


def _refusing(reason: str) -> Callable[..., Any]:
    def refuse(*args: Any, **keywords: Any) -> NoReturn:
        raise Untranslatable(reason)

    return refuse


class Symbol:
    """A number that is not known until the kernel runs."""

    __slots__ = ("_expr",)

    def __init__(self, expr: Expr) -> None:
        self._expr = expr

    def __bool__(self) -> bool:
        return decide.get()(cast(self._expr, BOOL))

    __add__, __radd__ = _both_ways(arithmetic("add"))
    __sub__, __rsub__ = _both_ways(arithmetic("subtract"))
    __mul__, __rmul__ = _both_ways(arithmetic("multiply"))
    __truediv__, __rtruediv__ = _both_ways(lambda x, y: call("divide", *as_floats(x, y)))
    __floordiv__, __rfloordiv__ = _both_ways(_division("floor_divide"))
    __mod__, __rmod__ = _both_ways(_division("modulo"))
    __pow__, __rpow__ = _both_ways(power)
    __and__, __rand__ = _both_ways(_bitwise("bit_and", "&"))
    __or__, __ror__ = _both_ways(_bitwise("bit_or", "|"))
    __xor__, __rxor__ = _both_ways(_bitwise("bit_xor", "^"))
    __lshift__, __rlshift__ = _both_ways(_shift("shift_left"))
    __rshift__, __rrshift__ = _both_ways(_shift("shift_right"))
    __lt__, __gt__ = _both_ways(comparison(Expr.__lt__))
    __le__, __ge__ = _both_ways(comparison(Expr.__le__))
    __eq__: Any = on_symbols(comparison(Expr.equals))
    __ne__: Any = on_symbols(comparison(Expr.differs))
    __neg__ = on_symbols(arithmetic("negate"))
    __pos__ = on_symbols(lambda x: cast(x, _arithmetic_type(x)))
    __abs__ = on_symbols(lambda x: cast(x, INT8) if x.dtype is BOOL else call("absolute", x))
    __invert__ = on_symbols(_invert)
    __floor__ = on_symbols(to_integer("floor"))
    __ceil__ = on_symbols(to_integer("ceil"))
    __trunc__ = on_symbols(lambda x: cast(x, _whole_type(x)))

    def __divmod__(self, other: Any) -> tuple[Any, Any]:
        return self // other, self % other

    def __rdivmod__(self, other: Any) -> tuple[Any, Any]:
        return other // self, other % self

    def __round__(self, digits: Any = None) -> Symbol:
        x = self._expr
        if digits is None:
            return Symbol(to_integer("rint")(x if x.dtype in (*FLOATS, UINT64) else cast(x, INT64)))
        digits = operator.index(digits)
        if x.dtype not in FLOATS:
            if digits < 0:
                raise Untranslatable("rounds an integer to tens or more; use `//` and `*`")
            return self
        scale, wide = 10.0 ** abs(digits), cast(x, FP64)
        rounded = call("rint", wide * scale) / scale if digits >= 0 else call("rint", wide / scale) * scale
        return Symbol(where(call("absolute", rounded) < np.inf, cast(rounded, x.dtype), x))

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *values: Any, **keywords: Any) -> Symbol:
        from lazygb._operators.library import apply_ufunc

        if method != "__call__" or keywords:
            raise Untranslatable(f"uses numpy.{ufunc.__name__} other than by a plain call")
        return apply_ufunc(ufunc, *values)

    # Python wants a real answer from each of these, and any answer would be a guess.
    __index__ = _refusing("uses a value that depends on its arguments as an index or a count")
    __int__ = __float__ = __complex__ = __array__ = _refusing("passes a value to code that is not Python")
    __hash__: Any = _refusing("looks up a value in a set or a dict; `x in (1, 2)` works with a tuple")
    __repr__: Any = _refusing("turns a value into text")
    __str__: Any = __repr__
    __format__: Any = __repr__


class Foreign:
    """An object that a kernel cannot use, with those of its attributes that the function names."""

    def __init__(self, description: str, attributes: dict[str, Any]) -> None:
        vars(self).update(attributes, _Foreign__description=description)

    def _refuse(self, *args: Any, **keywords: Any) -> NoReturn:
        raise Untranslatable(f"uses {vars(self)['_Foreign__description']}, which a kernel cannot")

    __call__ = __getattr__ = __getitem__ = __iter__ = __len__ = __bool__ = __index__ = __float__ = _refuse
    __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = __truediv__ = __rtruediv__ = _refuse
    __setattr__ = __eq__ = __ne__ = __hash__ = __repr__ = __format__ = _refuse
