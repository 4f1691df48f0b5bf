"""`Symbol`: a placeholder for a number, which records the arithmetic that a user's function does on it."""

from __future__ import annotations

import operator
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, NoReturn

import numpy as np

from lazygb._operators import complex_functions
from lazygb._operators.formulas import Body, magnitude
from lazygb._operators.tracing.promotion import (
    Untranslatable,
    apply_ufunc,
    arithmetic,
    arithmetic_type,
    as_floats,
    bitwise,
    comparison,
    division,
    invert,
    power,
    shift,
    to_integer,
)
from lazygb.kernels.ir.scalar import Expr, call, cast, constant, parts, where
from lazygb.kernels.ir.types import BOOL, COMPLEX, FLOATS, FP64, INT8, INT64, UINT64, UNSIGNED, lookup_dtype

# Tells which way a condition goes on the path being explored.
decide: ContextVar[Callable[[Expr], bool]] = ContextVar("decide")


def lift(value: Any) -> Expr:
    if isinstance(value, Symbol):
        return value._expr
    if isinstance(value, np.bool_ | np.integer | np.float32 | np.float64 | np.complex64 | np.complex128):
        return constant(value.item(), lookup_dtype(value.dtype))
    if isinstance(value, bool | float | complex):
        return constant(value, lookup_dtype(type(value)))
    if isinstance(value, int):
        if not -(2**63) <= value < 2**64:
            raise Untranslatable("uses an integer that does not fit in 64 bits")
        return constant(int(value), INT64 if value < 2**63 else UINT64)
    if isinstance(value, Opaque):
        value._refuse()
    found = "None" if value is None else f"a value of type {type(value).__name__}"
    raise Untranslatable(f"gives {found} where a number is needed")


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
    __floordiv__, __rfloordiv__ = _both_ways(division("floor_divide"))
    __mod__, __rmod__ = _both_ways(division("modulo"))
    __pow__, __rpow__ = _both_ways(power)
    __and__, __rand__ = _both_ways(bitwise("bit_and", "&"))
    __or__, __ror__ = _both_ways(bitwise("bit_or", "|"))
    __xor__, __rxor__ = _both_ways(bitwise("bit_xor", "^"))
    __lshift__, __rlshift__ = _both_ways(shift("shift_left"))
    __rshift__, __rrshift__ = _both_ways(shift("shift_right"))
    __lt__, __gt__ = _both_ways(comparison(Expr.__lt__))
    __le__, __ge__ = _both_ways(comparison(Expr.__le__))
    __eq__: Any = on_symbols(comparison(Expr.equals))
    __ne__: Any = on_symbols(comparison(Expr.differs))
    __neg__ = on_symbols(arithmetic("negate"))
    __pos__ = on_symbols(lambda x: cast(x, arithmetic_type(x)))
    __abs__ = on_symbols(lambda x: cast(x, INT8) if x.dtype is BOOL else magnitude(x))
    __invert__ = on_symbols(invert)
    __floor__ = on_symbols(to_integer("floor"))
    __ceil__ = on_symbols(to_integer("ceil"))
    __trunc__ = on_symbols(lambda x: cast(x, UINT64 if x.dtype in UNSIGNED else INT64))

    real = property(on_symbols(lambda x: parts(x)[0] if x.dtype in COMPLEX else x))
    imag = property(on_symbols(lambda x: parts(x)[1] if x.dtype in COMPLEX else constant(0, x.dtype)))
    conjugate = on_symbols(lambda x: complex_functions.conjugate(x) if x.dtype in COMPLEX else x)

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
        if method != "__call__" or keywords:
            raise Untranslatable(f"uses numpy.{ufunc.__name__} other than by a plain call")
        # A NumPy scalar to the left of a comparison arrives as a 0-d array.
        return Symbol(apply_ufunc(ufunc, *(lift(x[()] if isinstance(x, np.ndarray) else x) for x in values)))

    # Python needs a concrete value from these methods, and a symbol has none.
    __index__ = _refusing("uses a value that depends on its arguments as an index or a count")
    __int__ = __float__ = __complex__ = __array__ = _refusing("passes a value to code that is not Python")
    __hash__: Any = _refusing("looks up a value in a set or a dict; `x in (1, 2)` works with a tuple")
    __repr__: Any = _refusing("turns a value into text")
    __str__: Any = __repr__
    __format__: Any = __repr__


class Opaque:
    """Replaces an object that a kernel cannot use, keeping only the attributes that the function reads."""

    def __init__(self, description: str, attributes: dict[str, Any]) -> None:
        vars(self).update(attributes, _Opaque__description=description)

    def _refuse(self, *args: Any, **keywords: Any) -> NoReturn:
        raise Untranslatable(f"uses {vars(self)['_Opaque__description']}, which a kernel cannot")

    __call__ = __getattr__ = __getitem__ = __iter__ = __len__ = __bool__ = __index__ = __float__ = _refuse
    __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = __truediv__ = __rtruediv__ = _refuse
    __setattr__ = __eq__ = __ne__ = __hash__ = __repr__ = __format__ = _refuse
