"""Matrix's `to_*` methods."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from lazygb._core.conversion import arrays
from lazygb._core.hints import ArrayIfAsked, DTypeSpec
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
    def T(self) -> MatrixExports:
        raise NotImplementedError

    def to_coo(
        self,
        dtype: DTypeSpec | None = None,
        *,
        rows: bool = True,
        columns: bool = True,
        values: bool = True,
        sort: bool = True,
    ) -> tuple[ArrayIfAsked, ArrayIfAsked, ArrayIfAsked]:
        """The rows, the columns and the values of the entries, or None for an array not asked for.

        Examples
        --------
        >>> A = gb.Matrix.from_coo([0, 0, 1], [0, 1, 1], [1, 2, 3])
        >>> [each.tolist() for each in A.to_coo()]
        [[0, 0, 1], [0, 1, 1], [1, 2, 3]]
        """
        return self._to_coo(dtype, rows, columns, values)

    def to_edgelist(
        self, dtype: DTypeSpec | None = None, *, values: bool = True, sort: bool = True
    ) -> tuple[Array, ArrayIfAsked]:
        """An array of `(row, column)` pairs, and one of the values if they are asked for.

        Examples
        --------
        >>> pairs, values = gb.Matrix.from_coo([0, 1], [2, 0], [5, 7]).to_edgelist()
        >>> pairs.tolist(), values.tolist()
        ([[0, 2], [1, 0]], [5, 7])
        """
        rows, columns, weights = self.to_coo(dtype, values=values)
        return np.column_stack([rows, columns]), weights

    def to_csr(self, dtype: DTypeSpec | None = None, *, sort: bool = True) -> tuple[Array, Array, Array]:
        """`(indptr, col_indices, values)`: row `i` has the entries from `indptr[i]` to `indptr[i + 1]`.

        Examples
        --------
        >>> A = gb.Matrix.from_coo([0, 0, 1], [0, 1, 1], [1, 2, 3])
        >>> [each.tolist() for each in A.to_csr()]
        [[0, 2, 3], [0, 1, 1], [1, 2, 3]]
        """
        arrays.check_size(self.shape[0] + 1, "`indptr`", "the COO or the doubly compressed form")
        stored = self._stored()
        if isinstance(stored, Csr):
            offsets, columns = stored.offsets, stored.columns
        else:
            offsets, columns = stored.indices[0].searchsorted(np.arange(self.shape[0] + 1)), stored.indices[1]
        return offsets.astype(np.uint64), columns.astype(np.uint64), exported(stored.values, dtype)

    def to_csc(self, dtype: DTypeSpec | None = None, *, sort: bool = True) -> tuple[Array, Array, Array]:
        """`(indptr, row_indices, values)`: `to_csr` by columns.

        Examples
        --------
        >>> A = gb.Matrix.from_coo([0, 0, 1], [0, 1, 1], [1, 2, 3])
        >>> [each.tolist() for each in A.to_csc()]
        [[0, 1, 3], [0, 0, 1], [1, 2, 3]]
        """
        return self.T.to_csr(dtype)

    def to_dcsr(
        self, dtype: DTypeSpec | None = None, *, sort: bool = True
    ) -> tuple[Array, Array, Array, Array]:
        """`(compressed_rows, indptr, col_indices, values)`: `to_csr` of only the rows that have entries.

        Examples
        --------
        >>> [each.tolist() for each in gb.Matrix.from_coo([90], [4], [5]).to_dcsr()]
        [[90], [0, 1], [4], [5]]
        """
        entries = self._entries()
        rows, columns = entries.indices
        offsets = np.flatnonzero(np.diff(rows, prepend=-1, append=-1))
        offsets = offsets if entries.nvals else np.zeros(1, np.int64)
        held, indptr, indices = (each.astype(np.uint64) for each in (rows[offsets[:-1]], offsets, columns))
        return held, indptr, indices, exported(entries.values, dtype)

    def to_dcsc(
        self, dtype: DTypeSpec | None = None, *, sort: bool = True
    ) -> tuple[Array, Array, Array, Array]:
        """`(compressed_cols, indptr, row_indices, values)`: `to_dcsr` by columns.

        Examples
        --------
        >>> [each.tolist() for each in gb.Matrix.from_coo([90], [4], [5]).to_dcsc()]
        [[4], [0, 1], [90], [5]]
        """
        return self.T.to_dcsr(dtype)

    def to_dicts(self, order: str = "rowwise") -> dict[int, dict[int, Any]]:
        """`{row: {column: value}}`, or `{column: {row: value}}` if `order` is "columnwise".

        Examples
        --------
        >>> gb.Matrix.from_coo([0, 0], [1, 2], [5, 7]).to_dicts()
        {0: {1: 5, 2: 7}}
        """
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
