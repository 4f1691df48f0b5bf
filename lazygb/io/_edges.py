"""What every parser returns: a graph as plain arrays."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from lazygb.io._errors import GraphFileError
from lazygb.kernels.ir.types import Array

MAX_DIMENSION = 1 << 60
# The values of Gephi's "Type" column. All but the first mean an undirected edge.
DIRECTIONS = ("directed", "undirected", "mutual")


@dataclass
class Edges:
    #: Any integer type but uint64, so widen before arithmetic. These may be the caller's own arrays.
    rows: Array
    cols: Array
    weights: Array | None
    shape: tuple[int, int]
    #: The file's id for each index. None if the ids themselves are the indices.
    labels: Array | range | None = None
    #: directed=True overrides "undirected", but not "symmetric", where only one triangle is listed.
    kind: Literal["directed", "undirected", "symmetric"] = "directed"
    repeats_add_up: bool = False
    #: Rows and columns are different vertices, even if there are as many of each.
    is_bipartite: bool = False
    #: Set if there is a name among integer ids. `read` raises it, and `read_labelled` only warns.
    stray_name: GraphFileError | None = None

    @property
    def values(self) -> Array:
        """The weights, or one value for all edges."""
        return np.array(True) if self.weights is None else self.weights

    def take_arrays(self) -> list[Array]:
        """The rows, columns and values, of which this then keeps none alive."""
        arrays = [self.rows, self.cols, self.values]
        self.rows, self.cols, self.weights = np.empty(0, np.int64), np.empty(0, np.int64), None
        return arrays

    def label_of(self, index: int) -> object:
        return index if self.labels is None else self.labels[index]

    def add_negated_mirror_images(self) -> None:
        """Complete a skew-symmetric matrix, of which one triangle is listed."""
        rows, cols, weights = self.rows, self.cols, self.weights
        assert weights is not None
        apart = rows != cols
        self.rows, self.cols = np.concatenate([rows, cols[apart]]), np.concatenate([cols, rows[apart]])
        self.weights = np.concatenate([weights, -weights[apart]])

    def check_square(self) -> None:
        if self.is_bipartite:
            raise GraphFileError("the graph is bipartite: its rows and columns are different vertices")
        if self.shape[0] != self.shape[1]:
            raise GraphFileError("the matrix is {} by {}, but a graph's is square".format(*self.shape))


def check_dimension(size: int, line: int) -> None:
    if not 0 <= size <= MAX_DIMENSION:
        raise GraphFileError(f"a dimension must be from 0 to 2**60, not {size}", line)
