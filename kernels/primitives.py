"""The primitives that scalar expressions are made of, each with its meaning in NumPy.

A primitive named `f` is the function `f` of `native/arithmetic.hpp` in C++. Every one is total: it
is defined for all arguments, as SuiteSparse:GraphBLAS defines it. So a kernel may compute on the
leftovers at an absent entry and discard the result.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from lazygb.kernels.types import Array, DataType


class Primitive(NamedTuple):
    numpy: Callable[..., Any]
    infix: str | None = None  # the C++ operator, where it means the same for every type
    is_predicate: bool = False


def convert(values: Array, dtype: DataType) -> Array:
    """Cast as GraphBLAS does: integers wrap; floats saturate, and NaN becomes zero."""
    target = dtype.np_type
    if values.dtype == target:
        return values
    with np.errstate(all="ignore"):
        if values.dtype.kind != "f" or target.kind not in "iu":
            return values.astype(target)
        info, wide = np.iinfo(target), values.astype(np.float64)
        low, high = wide <= info.min, wide >= info.max
        inside = np.where(low | high | np.isnan(wide), 0, wide).astype(target)
        return np.where(low, target.type(info.min), np.where(high, target.type(info.max), inside))


def _divide(x: Array, y: Array) -> Any:
    """Integers round towards zero, and division by zero gives the extreme of the dividend's sign."""
    if x.dtype.kind == "f":
        return x / y
    info, number = np.iinfo(x.dtype), x.dtype.type
    divisor = np.where(y == 0, number(1), y)
    quotient = (x - np.fmod(x, divisor)) // divisor
    return np.where(y != 0, quotient, np.where(x > 0, number(info.max), np.where(x < 0, number(info.min), x)))


PRIMITIVES: dict[str, Primitive] = {
    "add": Primitive(np.add),
    "subtract": Primitive(np.subtract),
    "multiply": Primitive(np.multiply),
    "divide": Primitive(_divide),
    "negate": Primitive(np.negative),
    "absolute": Primitive(np.abs),
    "minimum": Primitive(np.fmin),
    "maximum": Primitive(np.fmax),
    "bit_and": Primitive(np.bitwise_and),
    "bit_or": Primitive(np.bitwise_or),
    "bit_xor": Primitive(np.bitwise_xor),
    "bit_not": Primitive(np.invert),
    "equal": Primitive(np.equal, "==", is_predicate=True),
    "unequal": Primitive(np.not_equal, "!=", is_predicate=True),
    "less": Primitive(np.less, "<", is_predicate=True),
    "at_most": Primitive(np.less_equal, "<=", is_predicate=True),
    "and": Primitive(np.logical_and, "&&"),
    "or": Primitive(np.logical_or, "||"),
    "not": Primitive(np.logical_not),
    "where": Primitive(np.where),
}
