"""`Matrix.ss.import_*` and `A.ss.pack_*`, for each format."""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike

from lazygb._core.objects.matrix import Matrix
from lazygb._core.ss.common import CommonSs


class MatrixFormats(CommonSs[Matrix]):
    """Each method also takes the keywords of `import_any`."""

    __slots__ = ()
    _rank = 2

    @classmethod
    def import_csr(
        cls,
        *,
        nrows: int,
        ncols: int,
        indptr: ArrayLike,
        col_indices: ArrayLike,
        values: ArrayLike,
        **keywords: Any,
    ) -> Matrix:
        """Row `i` has the entries from `indptr[i]` to `indptr[i + 1]`.

        Examples
        --------
        >>> A = gb.Matrix.ss.import_csr(indptr=[0, 0, 1], col_indices=[0], values=[5], nrows=2, ncols=2)
        >>> A.to_dicts()
        {1: {0: 5}}
        """
        return cls._import(
            "csr", keywords, nrows=nrows, ncols=ncols, indptr=indptr, col_indices=col_indices, values=values
        )

    def pack_csr(
        self, *, indptr: ArrayLike, col_indices: ArrayLike, values: ArrayLike, **keywords: Any
    ) -> Matrix:
        """`import_csr` into this object, whose shape and type stay.

        Examples
        --------
        >>> gb.Matrix(int, 2, 2).ss.pack_csr(indptr=[0, 0, 1], col_indices=[0], values=[5]).to_dicts()
        {1: {0: 5}}
        """
        return self._pack("csr", keywords, indptr=indptr, col_indices=col_indices, values=values)

    @classmethod
    def import_csc(
        cls,
        *,
        nrows: int,
        ncols: int,
        indptr: ArrayLike,
        row_indices: ArrayLike,
        values: ArrayLike,
        **keywords: Any,
    ) -> Matrix:
        """Column `j` has the entries from `indptr[j]` to `indptr[j + 1]`.

        Examples
        --------
        >>> A = gb.Matrix.ss.import_csc(indptr=[0, 0, 1], row_indices=[0], values=[5], nrows=2, ncols=2)
        >>> A.to_dicts()
        {0: {1: 5}}
        """
        return cls._import(
            "csc", keywords, nrows=nrows, ncols=ncols, indptr=indptr, row_indices=row_indices, values=values
        )

    def pack_csc(
        self, *, indptr: ArrayLike, row_indices: ArrayLike, values: ArrayLike, **keywords: Any
    ) -> Matrix:
        """`import_csc` into this object, whose shape and type stay.

        Examples
        --------
        >>> gb.Matrix(int, 2, 2).ss.pack_csc(indptr=[0, 0, 1], row_indices=[0], values=[5]).to_dicts()
        {0: {1: 5}}
        """
        return self._pack("csc", keywords, indptr=indptr, row_indices=row_indices, values=values)

    @classmethod
    def import_hypercsr(
        cls,
        *,
        nrows: int,
        ncols: int,
        rows: ArrayLike,
        indptr: ArrayLike,
        col_indices: ArrayLike,
        values: ArrayLike,
        **keywords: Any,
    ) -> Matrix:
        """`import_csr`, where `indptr` covers only the `rows`, or the first `nvec` of them.

        Examples
        --------
        >>> A = gb.Matrix.ss.import_hypercsr(
        ...     rows=[1], indptr=[0, 1], col_indices=[0], values=[5], nrows=2, ncols=2
        ... )
        >>> A.to_dicts()
        {1: {0: 5}}
        """
        return cls._import(
            "hypercsr",
            keywords,
            nrows=nrows,
            ncols=ncols,
            rows=rows,
            indptr=indptr,
            col_indices=col_indices,
            values=values,
        )

    def pack_hypercsr(
        self,
        *,
        rows: ArrayLike,
        indptr: ArrayLike,
        col_indices: ArrayLike,
        values: ArrayLike,
        **keywords: Any,
    ) -> Matrix:
        """`import_hypercsr` into this object, whose shape and type stay.

        Examples
        --------
        >>> A = gb.Matrix(int, 2, 2)
        >>> A.ss.pack_hypercsr(rows=[1], indptr=[0, 1], col_indices=[0], values=[5]).to_dicts()
        {1: {0: 5}}
        """
        return self._pack(
            "hypercsr", keywords, rows=rows, indptr=indptr, col_indices=col_indices, values=values
        )

    @classmethod
    def import_hypercsc(
        cls,
        *,
        nrows: int,
        ncols: int,
        cols: ArrayLike,
        indptr: ArrayLike,
        row_indices: ArrayLike,
        values: ArrayLike,
        **keywords: Any,
    ) -> Matrix:
        """`import_csc`, where `indptr` covers only the `cols`, or the first `nvec` of them.

        Examples
        --------
        >>> A = gb.Matrix.ss.import_hypercsc(
        ...     cols=[1], indptr=[0, 1], row_indices=[0], values=[5], nrows=2, ncols=2
        ... )
        >>> A.to_dicts()
        {0: {1: 5}}
        """
        return cls._import(
            "hypercsc",
            keywords,
            nrows=nrows,
            ncols=ncols,
            cols=cols,
            indptr=indptr,
            row_indices=row_indices,
            values=values,
        )

    def pack_hypercsc(
        self,
        *,
        cols: ArrayLike,
        indptr: ArrayLike,
        row_indices: ArrayLike,
        values: ArrayLike,
        **keywords: Any,
    ) -> Matrix:
        """`import_hypercsc` into this object, whose shape and type stay.

        Examples
        --------
        >>> A = gb.Matrix(int, 2, 2)
        >>> A.ss.pack_hypercsc(cols=[1], indptr=[0, 1], row_indices=[0], values=[5]).to_dicts()
        {0: {1: 5}}
        """
        return self._pack(
            "hypercsc", keywords, cols=cols, indptr=indptr, row_indices=row_indices, values=values
        )

    @classmethod
    def import_coo(
        cls, rows: ArrayLike, cols: ArrayLike, values: ArrayLike, *, nrows: int, ncols: int, **keywords: Any
    ) -> Matrix:
        """From coordinates in any order.

        Examples
        --------
        >>> A = gb.Matrix.ss.import_coo([1], [0], [5], nrows=2, ncols=2)
        >>> A.to_dicts()
        {1: {0: 5}}
        """
        return cls._import("coo", keywords, rows=rows, cols=cols, values=values, nrows=nrows, ncols=ncols)

    def pack_coo(self, rows: ArrayLike, cols: ArrayLike, values: ArrayLike, **keywords: Any) -> Matrix:
        """`import_coo` into this object, whose shape and type stay.

        Examples
        --------
        >>> gb.Matrix(int, 2, 2).ss.pack_coo([1], [0], [5]).to_dicts()
        {1: {0: 5}}
        """
        return self._pack("coo", keywords, rows=rows, cols=cols, values=values)

    @classmethod
    def import_coor(
        cls, rows: ArrayLike, cols: ArrayLike, values: ArrayLike, *, nrows: int, ncols: int, **keywords: Any
    ) -> Matrix:
        """From coordinates in the order of their rows.

        Examples
        --------
        >>> A = gb.Matrix.ss.import_coor([1], [0], [5], nrows=2, ncols=2)
        >>> A.to_dicts()
        {1: {0: 5}}
        """
        return cls._import("coor", keywords, rows=rows, cols=cols, values=values, nrows=nrows, ncols=ncols)

    def pack_coor(self, rows: ArrayLike, cols: ArrayLike, values: ArrayLike, **keywords: Any) -> Matrix:
        """`import_coor` into this object, whose shape and type stay.

        Examples
        --------
        >>> gb.Matrix(int, 2, 2).ss.pack_coor([1], [0], [5]).to_dicts()
        {1: {0: 5}}
        """
        return self._pack("coor", keywords, rows=rows, cols=cols, values=values)

    @classmethod
    def import_cooc(
        cls, rows: ArrayLike, cols: ArrayLike, values: ArrayLike, *, nrows: int, ncols: int, **keywords: Any
    ) -> Matrix:
        """From coordinates in the order of their columns.

        Examples
        --------
        >>> A = gb.Matrix.ss.import_cooc([1], [0], [5], nrows=2, ncols=2)
        >>> A.to_dicts()
        {1: {0: 5}}
        """
        return cls._import("cooc", keywords, rows=rows, cols=cols, values=values, nrows=nrows, ncols=ncols)

    def pack_cooc(self, rows: ArrayLike, cols: ArrayLike, values: ArrayLike, **keywords: Any) -> Matrix:
        """`import_cooc` into this object, whose shape and type stay.

        Examples
        --------
        >>> gb.Matrix(int, 2, 2).ss.pack_cooc([1], [0], [5]).to_dicts()
        {1: {0: 5}}
        """
        return self._pack("cooc", keywords, rows=rows, cols=cols, values=values)

    @classmethod
    def import_bitmapr(cls, *, bitmap: ArrayLike, values: ArrayLike, **keywords: Any) -> Matrix:
        """The `values` where `bitmap` is true. Flat arrays go by rows, and need `nrows` and `ncols`.

        Examples
        --------
        >>> A = gb.Matrix.ss.import_bitmapr(bitmap=[[0, 1], [0, 0]], values=[[4, 5], [6, 7]])
        >>> A.to_dicts()
        {0: {1: 5}}
        """
        return cls._import("bitmapr", keywords, bitmap=bitmap, values=values)

    def pack_bitmapr(self, *, bitmap: ArrayLike, values: ArrayLike, **keywords: Any) -> Matrix:
        """`import_bitmapr` into this object, whose shape and type stay.

        Examples
        --------
        >>> gb.Matrix(int, 2, 2).ss.pack_bitmapr(bitmap=[[0, 1], [0, 0]], values=[[4, 5], [6, 7]]).to_dicts()
        {0: {1: 5}}
        """
        return self._pack("bitmapr", keywords, bitmap=bitmap, values=values)

    @classmethod
    def import_bitmapc(cls, *, bitmap: ArrayLike, values: ArrayLike, **keywords: Any) -> Matrix:
        """The `values` where `bitmap` is true. Flat arrays go by columns, and need `nrows` and `ncols`.

        Examples
        --------
        >>> A = gb.Matrix.ss.import_bitmapc(bitmap=[[0, 1], [0, 0]], values=[[4, 5], [6, 7]])
        >>> A.to_dicts()
        {0: {1: 5}}
        """
        return cls._import("bitmapc", keywords, bitmap=bitmap, values=values)

    def pack_bitmapc(self, *, bitmap: ArrayLike, values: ArrayLike, **keywords: Any) -> Matrix:
        """`import_bitmapc` into this object, whose shape and type stay.

        Examples
        --------
        >>> gb.Matrix(int, 2, 2).ss.pack_bitmapc(bitmap=[[0, 1], [0, 0]], values=[[4, 5], [6, 7]]).to_dicts()
        {0: {1: 5}}
        """
        return self._pack("bitmapc", keywords, bitmap=bitmap, values=values)

    @classmethod
    def import_fullr(cls, values: ArrayLike, **keywords: Any) -> Matrix:
        """An entry at every position. A flat array goes by rows, and needs `nrows` and `ncols`.

        Examples
        --------
        >>> A = gb.Matrix.ss.import_fullr([[4, 5], [6, 7]])
        >>> A.to_dicts()
        {0: {0: 4, 1: 5}, 1: {0: 6, 1: 7}}
        """
        return cls._import("fullr", keywords, values=values)

    def pack_fullr(self, values: ArrayLike, **keywords: Any) -> Matrix:
        """`import_fullr` into this object, whose shape and type stay.

        Examples
        --------
        >>> gb.Matrix(int, 2, 2).ss.pack_fullr([[4, 5], [6, 7]]).to_dicts()
        {0: {0: 4, 1: 5}, 1: {0: 6, 1: 7}}
        """
        return self._pack("fullr", keywords, values=values)

    @classmethod
    def import_fullc(cls, values: ArrayLike, **keywords: Any) -> Matrix:
        """An entry at every position. A flat array goes by columns, and needs `nrows` and `ncols`.

        Examples
        --------
        >>> A = gb.Matrix.ss.import_fullc([[4, 5], [6, 7]])
        >>> A.to_dicts()
        {0: {0: 4, 1: 5}, 1: {0: 6, 1: 7}}
        """
        return cls._import("fullc", keywords, values=values)

    def pack_fullc(self, values: ArrayLike, **keywords: Any) -> Matrix:
        """`import_fullc` into this object, whose shape and type stay.

        Examples
        --------
        >>> gb.Matrix(int, 2, 2).ss.pack_fullc([[4, 5], [6, 7]]).to_dicts()
        {0: {0: 4, 1: 5}, 1: {0: 6, 1: 7}}
        """
        return self._pack("fullc", keywords, values=values)
