"""The types of arguments that users may spell in several ways."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from lazygb._operators.kinds.base import Operator, TypedOp
from lazygb.kernels.ir.types import DataType

DTypeSpec: TypeAlias = DataType | np.dtype[Any] | type | str
# The callables are Python functions, ufuncs, aggregators and parameterized operators.
OpSpec: TypeAlias = Operator | TypedOp | str | Callable[..., Any]
