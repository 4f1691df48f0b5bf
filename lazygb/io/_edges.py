"""What every parser returns: a graph as plain arrays."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

from numpy.typing import NDArray

from lazygb.io._errors import GraphFileError

Array = NDArray[Any]

MAX_DIMENSION = 1 << 60
# What Gephi's "Type" column can hold. All but the first go both ways.
DIRECTIONS = ("directed", "undirected", "mutual")


@dataclass
class Edges:
    #: Of any integer type but uint64, so widen before arithmetic. They may be the caller's own arrays.
    rows: Array
    cols: Array
    weights: Array | None
    shape: tuple[int, int]
    #: What the file calls each index. None where the indices are the file's own ids, gaps and all.
    labels: Array | range | None = None
    #: "undirected" yields to a caller who says directed=True; "symmetric" is a matrix's triangle.
    kind: Literal["directed", "undirected", "symmetric"] = "directed"
    repeats_add_up: bool = False
    #: Rows and columns are different vertices, even if there are as many of each.
    is_bipartite: bool = False
    #: A name among integer ids: a damaged line, unless the caller expects names.
    stray_name: GraphFileError | None = None

    def label_of(self, index: int) -> object:
        return index if self.labels is None else self.labels[index]

    def check_square(self) -> None:
        if self.is_bipartite:
            raise GraphFileError("the graph is bipartite: its rows and columns are different vertices")
        if self.shape[0] != self.shape[1]:
            raise GraphFileError("the matrix is {} by {}, but a graph's is square".format(*self.shape))


def check_dimension(size: int, line: int) -> None:
    if not 0 <= size <= MAX_DIMENSION:
        raise GraphFileError(f"a dimension must be from 0 to 2**60, not {size}", line)
