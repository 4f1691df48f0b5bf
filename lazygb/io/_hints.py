"""The types of the arguments that users may give in several ways."""

from __future__ import annotations

import os
from typing import IO, TYPE_CHECKING, TypeAlias

if TYPE_CHECKING:
    import pandas
    import pyarrow

PathOrFile: TypeAlias = str | os.PathLike[str] | IO[str] | IO[bytes]
GraphSource: TypeAlias = "PathOrFile | pandas.DataFrame | pyarrow.Table | pyarrow.RecordBatch"
