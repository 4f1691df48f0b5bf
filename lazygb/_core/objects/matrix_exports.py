"""Matrix's `to_*` methods."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from lazygb._core.conversion import arrays
from lazygb._core.objects.collection import CollectionLike, exported
from lazygb.kernels.formats.storage import Csr
from lazygb.kernels.ir.types import Array

_BY_ROWS = {"rowwise": True, "row": True, "rows": True, "c": True}
_BY_ROWS |= dict.fromkeys(("columnwise", "colwise", "column", "columns", "col", "cols", "f"), False)


def is_by_rows(order: str) -> bool:
    if str(order).lower() not in _BY_ROWS:
        raise ValueError(f"order must be 'rowwise' or 'columnwise', not {order!r}")
    return _BY_ROWS[order.lower()]


class MatrixExports(CollectionLike):
    """Each method gives copies. Indices are uint64, and sorted whatever `sort` says."""

    __slots__ = ()

    @property
    def T(self) -> Any:
        raise NotImplementedError

    def to_coo(
        self,
        dtype: Any = None,
        *,
        rows: bool = True,
        columns: bool = True,
        values: bool = True,
        sort: bool = True,
    ) -> Any:
        """The rows, the columns and the values of the entries, or None for an array not asked for."""
        return self._to_coo(dtype, rows, columns, values)

    def to_edgelist(self, dtype: Any = None, *, values: bool = True, sort: bool = True) -> tuple[Array, Any]:
        """An array of `(row, column)` pairs, and one of the values if they are asked for."""
        rows, columns, weights = self.to_coo(dtype, values=values)
        return np.column_stack([rows, columns]), weights

    def to_csr(self, dtype: Any = None, *, sort: bool = True) -> tuple[Array, Array, Array]:
        """`(indptr, col_indices, values)`: row `i` has the entries from `indptr[i]` to `indptr[i + 1]`."""
        arrays.check_size(self.shape[0] + 1, "`indptr`", "the COO or the doubly compressed form")
        stored = self._stored()
        if isinstance(stored, Csr):
            offsets, columns = stored.offsets, stored.columns
        else:
            offsets, columns = stored.indices[0].searchsorted(np.arange(self.shape[0] + 1)), stored.indices[1]
        return offsets.astype(np.uint64), columns.astype(np.uint64), exported(stored.values, dtype)

    def to_csc(self, dtype: Any = None, *, sort: bool = True) -> Any:
        """`(indptr, row_indices, values)`: `to_csr` by columns."""
        return self.T.to_csr(dtype)

    def to_dcsr(self, dtype: Any = None, *, sort: bool = True) -> tuple[Array, Array, Array, Array]:
        """`(compressed_rows, indptr, col_indices, values)`: `to_csr` of only the rows that have entries."""
        entries = self._entries()
        rows, columns = entries.indices
        offsets = np.flatnonzero(np.diff(rows, prepend=-1, append=-1))
        offsets = offsets if entries.nvals else np.zeros(1, np.int64)
        held, indptr, indices = (each.astype(np.uint64) for each in (rows[offsets[:-1]], offsets, columns))
        return held, indptr, indices, exported(entries.values, dtype)

    def to_dcsc(self, dtype: Any = None, *, sort: bool = True) -> Any:
        """`(compressed_cols, indptr, row_indices, values)`: `to_dcsr` by columns."""
        return self.T.to_dcsr(dtype)

    def to_dicts(self, order: str = "rowwise") -> dict[int, dict[int, Any]]:
        """`{row: {column: value}}`, or `{column: {row: value}}` if `order` is "columnwise"."""
        outer, offsets, inner, values = (
            x.tolist() for x in (self if is_by_rows(order) else self.T).to_dcsr()
        )
        return {
            key: dict(zip(inner[start:stop], values[start:stop], strict=True))
            for key, (start, stop) in zip(outer, pairwise(offsets), strict=True)
        }

    def __iter__(self) -> Iterator[tuple[int, int]]:
        rows, columns, _ = self.to_coo(values=False)
        return zip(rows.tolist(), columns.tolist(), strict=True)
