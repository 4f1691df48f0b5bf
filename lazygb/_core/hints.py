"""The types of arguments that users may spell in several ways."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from lazygb._operators.kinds.base import Operator, TypedOp
from lazygb.kernels.ir.types import Array, DataType

DTypeSpec: TypeAlias = DataType | np.dtype[Any] | type | str | dict[str, Any]
# An array, or None where the caller declined it. The `Any` spares all other callers a test for None.
ArrayIfAsked: TypeAlias = Array | Any
# The callables are Python functions, ufuncs, aggregators and parameterized operators.
OpSpec: TypeAlias = Operator | TypedOp | str | Callable[..., Any]
