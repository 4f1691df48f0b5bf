"""The types of the arguments that users may give in several ways."""

from __future__ import annotations

import os
from collections.abc import Callable
from typing import IO, TYPE_CHECKING, TypeAlias

from lazygb._operators.kinds.base import Operator, TypedOp

if TYPE_CHECKING:
    import pandas
    import pyarrow

PathOrFile: TypeAlias = str | os.PathLike[str] | IO[str] | IO[bytes]
GraphSource: TypeAlias = "PathOrFile | pandas.DataFrame | pyarrow.Table | pyarrow.RecordBatch"
DupOp: TypeAlias = Operator | TypedOp | str | Callable[..., object]
