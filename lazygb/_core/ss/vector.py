"""`v.ss`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike

from lazygb._core.hints import OpSpec
from lazygb._core.objects.matrix import Matrix, MatrixLike
from lazygb._core.objects.matrix_exports import is_by_rows
from lazygb._core.objects.vector import Vector
from lazygb._core.operands.operand import ScalarSpec, kind_of
from lazygb._core.recording.statements import check_options
from lazygb._core.ss import tiles
from lazygb._core.ss.lines import EntryLines
from lazygb._core.ss.vector_formats import VectorFormats
from lazygb._operators import binary, monoid


class VectorSs(VectorFormats):
    """`v.ss`: sorting, scanning, reshaping, and moving a Vector's arrays in and out.

    Unless it says otherwise, a member waits for the vector, and its result is computed at once.

    Examples
    --------
    >>> gb.Vector.from_dense([1, 2, 3]).ss.scan().to_dense()
    array([1, 3, 6])
    """

    __slots__ = ()

    def build_diag(self, matrix: MatrixLike, k: int = 0, **options: Any) -> None:
        """Record `v << matrix.diag(k)`.

        Examples
        --------
        >>> v = gb.Vector(int, 2)
        >>> v.ss.build_diag(gb.Matrix.from_dense([[1, 2], [3, 4]]))
        >>> v.to_dense()
        array([1, 4])
        """
        if not isinstance(matrix, MatrixLike):
            raise TypeError(f"`matrix` must be a Matrix, not {kind_of(matrix)}")
        self._target().update(matrix.diag(k), **options)

    def build_scalar(self, indices: ArrayLike, value: ScalarSpec) -> None:
        """Give an empty vector the same value at each index. Indices may repeat.

        Examples
        --------
        >>> v = gb.Vector(int, 4)
        >>> v.ss.build_scalar([3, 1, 3], 7)
        >>> v.to_dict()
        {1: 7, 3: 7}
        """
        self._build_scalar([indices], value)

    def split(self, chunks: tiles.Chunking, *, name: str | None = None, **options: Any) -> list[Vector]:
        """Record the extraction of consecutive pieces.

        Parameters
        ----------
        chunks : int or list
            One size for all pieces, or the size of each. One of those may be None, for the rest.
        name : str, optional
            The pieces' names start with it.

        Examples
        --------
        >>> [piece.to_dict() for piece in gb.Vector.from_dense([5, 6, 7]).ss.split(2)]
        [{0: 5, 1: 6}, {0: 7}]
        """
        source = self._object()
        pieces = enumerate(tiles.slices_of(chunks, source.size))
        return [source[piece].new(name=f"{name or source.name}_{k}", **options) for k, piece in pieces]

    def reshape(
        self,
        nrows: int | Sequence[int],
        ncols: int | None = None,
        order: str = "rowwise",
        *,
        name: str | None = None,
        **options: Any,
    ) -> Matrix:
        """A Matrix with the positions laid out by rows or by columns. One size may be -1, for the rest.

        Examples
        --------
        >>> gb.Vector.from_dense([1, 2, 3, 4]).ss.reshape(2, -1).to_dense().tolist()
        [[1, 2], [3, 4]]
        """
        check_options(options)
        shape = tiles.shape_to_fit(nrows, ncols, self._parent.shape[0])
        return Matrix._of(tiles.reshaped(self._parent, shape, is_by_rows(order)), name)

    def scan(self, op: OpSpec = monoid.plus, *, name: str | None = None, **options: Any) -> Vector:
        """Each entry combined, by a monoid, with all before it.

        Examples
        --------
        >>> gb.Vector.from_coo([0, 2, 5], [3, 1, 4]).ss.scan("max").to_dict()
        {0: 3, 2: 3, 5: 4}
        """
        check_options(options)
        return self._new(EntryLines(self._parent).scanned(op), name)

    def selectk(self, how: str, k: int, *, name: str | None = None) -> Vector:
        """At most `k` of the entries, where they were.

        Parameters
        ----------
        how : {"first", "last", "smallest", "largest", "random"}
            `np.random.seed` makes "random" repeat.
        k : int

        Examples
        --------
        >>> gb.Vector.from_dense([5, 9, 7]).ss.selectk("largest", 2).to_dict()
        {1: 9, 2: 7}
        """
        return self._new(EntryLines(self._parent).selected(how, k), name)

    def compactify(
        self,
        how: str = "first",
        size: int | None = None,
        *,
        reverse: bool = False,
        asindex: bool = False,
        name: str | None = None,
    ) -> Vector:
        """The entries that `selectk(how, size)` picks, moved to the start in the order picked.

        Parameters
        ----------
        how : {"first", "last", "smallest", "largest", "random"}
        size : int, optional
            Of the result: by default the number of entries.
        reverse : bool
            Put the picked entries in the opposite order.
        asindex : bool
            Give each entry's old index in place of its value.

        Examples
        --------
        >>> gb.Vector.from_coo([2, 4, 8], [5, 9, 7]).ss.compactify("largest", 2, asindex=True).to_dict()
        {0: 4, 1: 8}
        """
        return self._new(EntryLines(self._parent).compacted(how, size, reverse, asindex), name)

    def sort(
        self, op: OpSpec = binary.lt, *, values: bool = True, permutation: bool = True, **options: Any
    ) -> tuple[Vector | None, Vector | None]:
        """The values in order at the start of a vector, and the index that each came from.

        Parameters
        ----------
        op : BinaryOp
            Whether one value goes before another. Under `<` and `>`, ties keep their order.
        values, permutation : bool
            Give None for that result if False.

        Examples
        --------
        >>> values, origins = gb.Vector.from_coo([2, 4, 8], [5, 9, 7]).ss.sort(">")
        >>> values.to_dict(), origins.to_dict()
        ({0: 9, 1: 7, 2: 5}, {0: 4, 1: 8, 2: 2})
        """
        check_options(options)
        return self._sort(op, True, values, permutation)
