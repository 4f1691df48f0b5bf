"""`Scalar`: one value, or none."""

from __future__ import annotations

from typing import Any

import numpy as np

from lazygb._core import operations
from lazygb._core.operand import Operand, as_scalar
from lazygb._core.output import Expression, Output
from lazygb.fusion.recorder import read
from lazygb.kernels.primitives import convert
from lazygb.kernels.storage import ABSENT
from lazygb.kernels.types import FP64, DataType, Type, lookup_dtype


def number_of_type(scalar: Operand, dtype: DataType) -> Any:
    """A scalar's value now, cast to a type, or ABSENT."""
    value = scalar._node.value
    value = read(scalar._node) if value is None else value
    if value is ABSENT or scalar.dtype is dtype:
        return value
    return convert(np.asarray(value, scalar.dtype.np_type), dtype).item()


class ScalarLike(Operand):
    """What a Scalar and a scalar expression can both do."""

    __slots__ = ()

    @property
    def value(self) -> Any:
        """The value as a Python number, or None if there is none. Reading it waits."""
        value = read(self._node)
        return None if value is ABSENT else value

    def __bool__(self) -> bool:
        value = read(self._node)
        return value is not ABSENT and bool(value)

    def apply(self, op: Any, right: Any = None, *, left: Any = None) -> ScalarExpression:
        if left is None and right is None:
            return ScalarExpression(operations.apply(op, self._type), (self,))
        bound = as_scalar(right if left is None else left)
        return ScalarExpression(operations.apply_bound(op, self._type, bound._type, right is None), (self, bound))


class ScalarExpression(Expression, ScalarLike):
    __slots__ = ()


class Scalar(Output, ScalarLike, rank=0):
    """A single value that may be empty."""

    __slots__ = ()
    _prefix = "s"

    def __init__(self, dtype: Any = FP64, *, name: str | None = None) -> None:
        self._start(Type(lookup_dtype(dtype)), ABSENT, name)

    @classmethod
    def from_value(cls, value: Any, dtype: Any = None, *, name: str | None = None) -> Scalar:
        source = as_scalar(value)
        dtype = source.dtype if dtype is None else lookup_dtype(dtype)
        return cls._holding(Type(dtype), number_of_type(source, dtype), name)
