"""`A.ss`."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lazygb._core.conversion.arrays import as_shape
from lazygb._core.hints import OpSpec
from lazygb._core.objects.matrix import Matrix
from lazygb._core.objects.matrix_exports import is_by_rows
from lazygb._core.objects.vector import Vector, VectorLike
from lazygb._core.operands.operand import ScalarSpec, kind_of
from lazygb._core.recording.statements import check_options
from lazygb._core.ss import tiles
from lazygb._core.ss.lines import EntryLines
from lazygb._core.ss.matrix_formats import MatrixFormats
from lazygb._operators import binary, monoid


class MatrixSs(MatrixFormats):
    """`A.ss`: sorting, scanning, reshaping, and moving a Matrix's arrays in and out.

    Unless it says otherwise, a member waits for the matrix, and its result is computed at once.
    An `order` is "rowwise" or "columnwise", and says which lines a method works along.

    Examples
    --------
    >>> gb.Matrix.from_dense([[1, 2], [3, 4]]).ss.flatten().to_dense()
    array([1, 2, 3, 4])
    """

    __slots__ = ()

    @property
    def orientation(self) -> str:
        """Always "rowwise", the order of `iterkeys` and of the default format.

        Examples
        --------
        >>> gb.Matrix(int, 2, 2).ss.orientation
        'rowwise'
        """
        return "rowwise"

    def build_diag(self, vector: VectorLike, k: int = 0, **options: Any) -> None:
        """Record `A << vector.diag(k)`.

        Examples
        --------
        >>> A = gb.Matrix(int, 2, 2)
        >>> A.ss.build_diag(gb.Vector.from_dense([5]), 1)
        >>> A.to_dicts()
        {0: {1: 5}}
        """
        if not isinstance(vector, VectorLike):
            raise TypeError(f"`vector` must be a Vector, not {kind_of(vector)}")
        self._target().update(vector.diag(k), **options)

    def build_scalar(self, rows: ArrayLike, columns: ArrayLike, value: ScalarSpec) -> None:
        """Give an empty matrix the same value at each position. Positions may repeat.

        Examples
        --------
        >>> A = gb.Matrix(int, 2, 2)
        >>> A.ss.build_scalar([0, 1], [1, 0], 7)
        >>> A.to_dicts()
        {0: {1: 7}, 1: {0: 7}}
        """
        self._build_scalar([rows, columns], value)

    def split(
        self, chunks: int | Sequence[tiles.Chunking], *, name: str | None = None, **options: Any
    ) -> list[list[Matrix]]:
        """Record the extraction of tiles, as a list for each row of them.

        Parameters
        ----------
        chunks : int or pair
            The side of square tiles, or for the rows and for the columns what `Vector.ss.split` takes.
            None leaves a dimension whole.
        name : str, optional
            The tiles' names start with it.

        Examples
        --------
        >>> [[left, right]] = gb.Matrix.from_dense([[1, 2], [3, 4]]).ss.split([None, 1])
        >>> right.to_dense().tolist()
        [[2], [4]]
        """
        if chunks is None:
            raise TypeError("`chunks` must be an integer or a pair, not None")
        pair: Any = chunks.tolist() if isinstance(chunks, np.ndarray) else chunks
        pair = pair if isinstance(pair, list | tuple) else (pair, pair)
        if len(pair) != 2:
            raise ValueError(
                f"`chunks` must have an item for the rows and one for the columns, not {len(pair)}"
            )
        source = self._object()
        bands, strips = map(tiles.slices_of, pair, source.shape)
        return [
            [
                source[rows, columns].new(name=f"{name or source.name}_{i}x{j}", **options)
                for j, columns in enumerate(strips)
            ]
            for i, rows in enumerate(bands)
        ]

    def flatten(self, order: str = "rowwise", *, name: str | None = None, **options: Any) -> Vector:
        """A Vector with the rows, or the columns, end to end.

        Examples
        --------
        >>> gb.Matrix.from_dense([[1, 2], [3, 4]]).ss.flatten("columnwise").to_dense()
        array([1, 3, 2, 4])
        """
        check_options(options)
        shape = as_shape(math.prod(self._parent.shape))
        return Vector._of(tiles.reshaped(self._parent, shape, is_by_rows(order)), name)

    def reshape(
        self,
        nrows: int | Sequence[int],
        ncols: int | None = None,
        order: str = "rowwise",
        *,
        inplace: bool = False,
        name: str | None = None,
        **options: Any,
    ) -> Matrix | None:
        """The same positions in another shape, as in NumPy. With `inplace`, it changes this matrix.

        Examples
        --------
        >>> gb.Matrix.from_dense([[1, 2], [3, 4]]).ss.reshape(1, -1).to_dense()
        array([[1, 2, 3, 4]])
        """
        check_options(options)
        shape = tiles.shape_to_fit(nrows, ncols, math.prod(self._parent.shape))
        stored = tiles.reshaped(self._parent, shape, is_by_rows(order))
        if not inplace:
            return self._new(stored, name)
        self._target()._become(stored)
        return None

    def _lines(self, order: str) -> EntryLines:
        return EntryLines(self._parent, is_by_rows(order))

    def scan(
        self, op: OpSpec = monoid.plus, order: str = "rowwise", *, name: str | None = None, **options: Any
    ) -> Matrix:
        """Each entry combined, by a monoid, with all before it in its line.

        Examples
        --------
        >>> gb.Matrix.from_dense([[1, 2], [3, 4]]).ss.scan().to_dense().tolist()
        [[1, 3], [3, 7]]
        """
        check_options(options)
        return self._new(self._lines(order).scanned(op), name)

    def selectk(self, how: str, k: int, order: str = "rowwise", *, name: str | None = None) -> Matrix:
        """`Vector.ss.selectk` in each line: its `k` "first", "last", "smallest", "largest" or "random".

        Examples
        --------
        >>> gb.Matrix.from_dense([[1, 2], [3, 4]]).ss.selectk("last", 1).to_dicts()
        {0: {1: 2}, 1: {1: 4}}
        """
        return self._new(self._lines(order).selected(how, k), name)

    def compactify(
        self,
        how: str = "first",
        k: int | None = None,
        order: str = "rowwise",
        *,
        reverse: bool = False,
        asindex: bool = False,
        name: str | None = None,
    ) -> Matrix:
        """`Vector.ss.compactify` in each line. Their new length is `k`, by default the most entries of any.

        Examples
        --------
        >>> gb.Matrix.from_coo([0, 0, 1], [3, 7, 5], [1, 2, 3]).ss.compactify().to_dicts()
        {0: {0: 1, 1: 2}, 1: {0: 3}}
        """
        return self._new(self._lines(order).compacted(how, k, reverse, asindex), name)

    def sort(
        self,
        op: OpSpec = binary.lt,
        order: str = "rowwise",
        *,
        values: bool = True,
        permutation: bool = True,
        **options: Any,
    ) -> tuple[Matrix | None, Matrix | None]:
        """`Vector.ss.sort` in each line: the values in order, and the index that each came from.

        Examples
        --------
        >>> values, origins = gb.Matrix.from_dense([[2, 1], [3, 4]]).ss.sort()
        >>> values.to_dense().tolist(), origins.to_dense().tolist()
        ([[1, 2], [3, 4]], [[1, 0], [0, 1]])
        """
        check_options(options)
        return self._sort(op, is_by_rows(order), values, permutation)
