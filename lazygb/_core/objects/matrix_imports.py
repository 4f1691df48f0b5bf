"""Matrix's `from_*` methods and `build`."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self, cast

import numpy as np
from numpy.typing import ArrayLike

from lazygb._core.conversion import arrays, sequences
from lazygb._core.hints import DTypeSpec, OpSpec
from lazygb._core.objects.collection import Collection
from lazygb._core.objects.matrix_exports import is_by_rows
from lazygb._core.operands.operand import ScalarSpec, ValuesSpec
from lazygb._core.recording.statements import check_options
from lazygb.kernels.cuda.interchange import is_device_array
from lazygb.kernels.ir.types import Array


class MatrixImports(Collection):
    """Each method copies its arrays. A dimension that is not given is inferred from the indices."""

    __slots__ = ()

    @classmethod
    def from_coo(
        cls,
        rows: ArrayLike,
        columns: ArrayLike,
        values: ValuesSpec = 1.0,
        dtype: DTypeSpec | None = None,
        *,
        nrows: int | None = None,
        ncols: int | None = None,
        dup_op: OpSpec | None = None,
        name: str | None = None,
    ) -> Self:
        """A Matrix with copies of these entries.

        Parameters
        ----------
        rows, columns : list or array of int
            In any order.
        values : list, array or scalar
            A scalar is the value of every entry, and lets positions repeat.
        dtype : optional
            By default that of the values.
        nrows, ncols : int, optional
            By default one more than the greatest index.
        dup_op : BinaryOp, optional
            Combines the values of a repeated position, in the order given. Otherwise a repeat raises.
        name : str, optional

        Examples
        --------
        >>> gb.Matrix.from_coo([0, 1, 1], [1, 0, 0], [5, 3, 4], dup_op=gb.binary.plus).to_dicts()
        {0: {1: 5}, 1: {0: 7}}
        """
        return cls._of(arrays.from_coordinates([rows, columns], values, dtype, [nrows, ncols], dup_op), name)

    @classmethod
    def from_edgelist(
        cls,
        edgelist: Iterable[Sequence[Any]] | Array,
        values: ValuesSpec | None = None,
        dtype: DTypeSpec | None = None,
        *,
        nrows: int | None = None,
        ncols: int | None = None,
        dup_op: OpSpec | None = None,
        name: str | None = None,
    ) -> Self:
        """A Matrix from `(row, column)` pairs or `(row, column, value)` triples.

        An array must hold pairs. Values default to 1.0. The other arguments are those of `from_coo`.

        Examples
        --------
        >>> gb.Matrix.from_edgelist([(0, 1, 5), (1, 2, 7)]).to_dicts()
        {0: {1: 5}, 1: {2: 7}}
        """
        if isinstance(edgelist, np.ndarray) or is_device_array(edgelist):
            edgelist = cast(Array, edgelist)
            if edgelist.ndim != 2 or edgelist.shape[1] != 2:
                raise ValueError(
                    f"an edgelist array must have shape (n, 2), not {edgelist.shape}; pass `values` apart"
                )
            parts = list(edgelist.T)
        else:
            parts = sequences.columns_of(edgelist, "edgelist")
        if len(parts) not in (2, 3):
            raise ValueError(f"each item of the edgelist must have two or three elements, not {len(parts)}")
        if len(parts) == 3 and values is not None:
            raise TypeError("Too many sources of values: both the edgelist and `values` have them")
        values = parts[2] if len(parts) == 3 else 1.0 if values is None else values
        return cls.from_coo(
            parts[0], parts[1], values, dtype, nrows=nrows, ncols=ncols, dup_op=dup_op, name=name
        )

    @classmethod
    def from_csr(
        cls,
        indptr: ArrayLike,
        col_indices: ArrayLike,
        values: ValuesSpec = 1.0,
        dtype: DTypeSpec | None = None,
        *,
        nrows: int | None = None,
        ncols: int | None = None,
        name: str | None = None,
    ) -> Self:
        """A Matrix whose row `i` has the entries from `indptr[i]` to `indptr[i + 1]`, in any order.

        Examples
        --------
        >>> gb.Matrix.from_csr([0, 0, 2], [0, 3], [5, 7]).to_dicts()
        {1: {0: 5, 3: 7}}
        """
        return cls._of(arrays.from_compressed_rows(indptr, col_indices, values, dtype, nrows, ncols), name)

    @classmethod
    def from_csc(
        cls,
        indptr: ArrayLike,
        row_indices: ArrayLike,
        values: ValuesSpec = 1.0,
        dtype: DTypeSpec | None = None,
        *,
        nrows: int | None = None,
        ncols: int | None = None,
        name: str | None = None,
    ) -> Self:
        """`from_csr` by columns.

        Examples
        --------
        >>> gb.Matrix.from_csc([0, 0, 2], [0, 3], [5, 7]).to_dicts()
        {0: {1: 5}, 3: {1: 7}}
        """
        return cls._of(arrays.from_compressed_columns(indptr, row_indices, values, dtype, ncols, nrows), name)

    @classmethod
    def from_dcsr(
        cls,
        compressed_rows: ArrayLike,
        indptr: ArrayLike,
        col_indices: ArrayLike,
        values: ValuesSpec = 1.0,
        dtype: DTypeSpec | None = None,
        *,
        nrows: int | None = None,
        ncols: int | None = None,
        name: str | None = None,
    ) -> Self:
        """`from_csr`, where `indptr` covers only the `compressed_rows`.

        Examples
        --------
        >>> gb.Matrix.from_dcsr([90], [0, 2], [0, 3], [5, 7]).to_dicts()
        {90: {0: 5, 3: 7}}
        """
        parts = (compressed_rows, indptr, col_indices, values, dtype)
        return cls._of(arrays.from_doubly_compressed_rows(*parts, nrows, ncols, flip=False), name)

    @classmethod
    def from_dcsc(
        cls,
        compressed_cols: ArrayLike,
        indptr: ArrayLike,
        row_indices: ArrayLike,
        values: ValuesSpec = 1.0,
        dtype: DTypeSpec | None = None,
        *,
        nrows: int | None = None,
        ncols: int | None = None,
        name: str | None = None,
    ) -> Self:
        """`from_dcsr` by columns.

        Examples
        --------
        >>> gb.Matrix.from_dcsc([90], [0, 2], [0, 3], [5, 7]).to_dicts()
        {0: {90: 5}, 3: {90: 7}}
        """
        parts = (compressed_cols, indptr, row_indices, values, dtype)
        return cls._of(arrays.from_doubly_compressed_rows(*parts, ncols, nrows, flip=True), name)

    @classmethod
    def from_dicts(
        cls,
        nested_dicts: Mapping[int, Mapping[int, Any]] | Sequence[Mapping[int, Any]],
        dtype: DTypeSpec | None = None,
        *,
        order: str = "rowwise",
        nrows: int | None = None,
        ncols: int | None = None,
        name: str | None = None,
    ) -> Self:
        """A Matrix from `{row: {column: value}}` or a list of `{column: value}`. `order` can transpose.

        Examples
        --------
        >>> gb.Matrix.from_dicts({0: {1: 5}, 2: {0: 7}}).shape
        (3, 2)
        """
        flip = not is_by_rows(order)
        outer, inner = (ncols, nrows) if flip else (nrows, ncols)
        if not isinstance(nested_dicts, Mapping):
            nested_dicts = dict(enumerate(nested_dicts))
            if outer not in (None, len(nested_dicts)):
                raise ValueError(
                    f"{'ncols' if flip else 'nrows'} must be the list's length, {len(nested_dicts)}"
                )
        lines = nested_dicts.values()
        if not all(isinstance(line, Mapping) for line in lines):
            raise TypeError("each row or column must be a dict from indices to values")
        offsets = np.cumsum([0, *map(len, lines)])
        indices, values = (
            [key for line in lines for key in line],
            [x for line in lines for x in line.values()],
        )
        parts = (list(nested_dicts), offsets, indices, values, dtype)
        return cls._of(arrays.from_doubly_compressed_rows(*parts, outer, inner, flip), name)

    @classmethod
    def from_dense(
        cls,
        values: ArrayLike,
        missing_value: ScalarSpec | None = None,
        *,
        dtype: DTypeSpec | None = None,
        name: str | None = None,
        **options: Any,
    ) -> Self:
        """A Matrix with an entry for each value of a 2d array that differs from `missing_value`.

        Examples
        --------
        >>> gb.Matrix.from_dense([[0, 5], [7, 0]], missing_value=0).to_dicts()
        {0: {1: 5}, 1: {0: 7}}
        """
        check_options(options)
        return cls._of(arrays.from_dense(values, 2, missing_value, dtype), name)

    @classmethod
    def from_scalar(
        cls,
        value: ScalarSpec,
        nrows: int,
        ncols: int,
        dtype: DTypeSpec | None = None,
        *,
        name: str | None = None,
        **options: Any,
    ) -> Self:
        """A Matrix with the same value at every position.

        Examples
        --------
        >>> gb.Matrix.from_scalar(7, 1, 2).to_dicts()
        {0: {0: 7, 1: 7}}
        """
        return cls._filled(value, [nrows, ncols], dtype, name, options)

    def build(
        self,
        rows: ArrayLike,
        columns: ArrayLike,
        values: ValuesSpec,
        *,
        dup_op: OpSpec | None = None,
        clear: bool = False,
        nrows: int | None = None,
        ncols: int | None = None,
    ) -> None:
        """Fill an empty matrix as `from_coo` does. `clear` empties it first, and the sizes resize it.

        Examples
        --------
        >>> A = gb.Matrix(float, 2, 2)
        >>> A.build([0], [1], [5])
        >>> A.to_dicts()
        {0: {1: 5.0}}
        """
        self._build([rows, columns], values, dup_op, clear, [nrows, ncols])
