"""`Matrix`, and its transposed view."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NoReturn, Self

from lazygb._core.conversion import arrays
from lazygb._core.hints import DTypeSpec, OpSpec
from lazygb._core.objects.collection import SsAttribute
from lazygb._core.objects.matrix_exports import MatrixExports
from lazygb._core.objects.matrix_imports import MatrixImports
from lazygb._core.objects.scalar import Scalar, ScalarExpression
from lazygb._core.objects.vector import Vector, VectorExpression, VectorLike
from lazygb._core.operands import operations, routines
from lazygb._core.operands.masks import MaskSpec, as_mask
from lazygb._core.operands.operand import (
    Operand,
    ScalarSpec,
    ValuesSpec,
    as_integer,
    expect,
    expression,
    kind_of,
    wrong_kind,
)
from lazygb._core.recording import entrywise
from lazygb._core.recording.expressions import Expression
from lazygb._core.recording.infix import Infix
from lazygb._core.recording.output import Output
from lazygb._core.subscripts.assignment import dense_operand, is_array_like
from lazygb._core.subscripts.indexing import Part
from lazygb._operators import binary, cache_key, monoid, resolve, semiring
from lazygb.exceptions import DimensionMismatch
from lazygb.fusion.record.dag import lock
from lazygb.fusion.record.recorder import current_job
from lazygb.fusion.runtime.wait import read
from lazygb.kernels.formats.storage import ABSENT
from lazygb.kernels.ir.operations import Operation
from lazygb.kernels.ir.types import CSR, FP64, Shape, Type
from lazygb.kernels.numpy import symmetry
from lazygb.kernels.numpy.building import are_identical
from lazygb.kernels.numpy.rearranging import diagonal_length


class MatrixLike(MatrixExports):
    """What a Matrix, its transpose and a matrix expression can all do."""

    __slots__ = ()
    ss = SsAttribute(2)

    if TYPE_CHECKING:  # the inherited methods, with the class of their results

        def apply(
            self, op: OpSpec, right: ScalarSpec | None = None, *, left: ScalarSpec | None = None
        ) -> MatrixExpression: ...
        def select(self, op: OpSpec | MaskSpec, thunk: ScalarSpec | None = None) -> MatrixExpression: ...

    @property
    def nrows(self) -> int:
        """The number of rows.

        Examples
        --------
        >>> gb.Matrix(int, 2, 3).nrows
        2
        """
        return self.shape[0]

    @property
    def ncols(self) -> int:
        """The number of columns.

        Examples
        --------
        >>> gb.Matrix(int, 2, 3).ncols
        3
        """
        return self.shape[1]

    @property
    def T(self) -> TransposedMatrix:
        """The transpose, as a view that costs nothing.

        Examples
        --------
        >>> gb.Matrix.from_coo([0], [2], [5]).T.to_dicts()
        {2: {0: 5}}
        """
        return TransposedMatrix(self)

    def _untransposed(self) -> tuple[MatrixLike, bool]:
        """The matrix without its `.T`, and whether it had one. `mxv` and `vxm` need no transposed copy."""
        return self, False

    def mxv(self, other: VectorLike, op: OpSpec = semiring.plus_times) -> VectorExpression:
        """The product with a vector, over the semiring `op`.

        Examples
        --------
        >>> A, v = gb.Matrix.from_dense([[1, 2], [3, 4]]), gb.Vector.from_dense([10, 20])
        >>> A.mxv(v).to_dict(), A.mxv(v, gb.semiring.min_plus).to_dict()
        ({0: 50, 1: 110}, {0: 11, 1: 13})
        """
        matrix, transposed = self._untransposed()
        try:
            return VectorExpression(
                operations.matvec(op, matrix._type, transposed, other._type, False), (matrix, other)
            )
        except AttributeError:
            if isinstance(other, Operand):
                raise
            raise wrong_kind("mxv", kind_of(other), 1) from None

    def mxm(self, other: MatrixLike, op: OpSpec = semiring.plus_times) -> MatrixExpression:
        """The product with another matrix, over the semiring `op`.

        Examples
        --------
        >>> A = gb.Matrix.from_coo([0, 0, 1], [0, 1, 1], [1, 2, 3])
        >>> A.mxm(A).to_dicts()
        {0: {0: 1, 1: 8}, 1: {1: 9}}
        """
        return MatrixExpression(
            operations.matmat(op, self._type, expect("mxm", other, 2)._type), (self, other)
        )

    def kronecker(self, other: MatrixLike, op: OpSpec = binary.times) -> MatrixExpression:
        """The Kronecker product: a block `op(x, other)` in place of each entry `x`.

        Examples
        --------
        >>> gb.Matrix.from_dense([[1, 10]]).kronecker(gb.Matrix.from_dense([[2, 3]])).to_dense()
        array([[ 2,  3, 20, 30]])
        """
        expect("kronecker", other, 2)
        shape = arrays.as_shape(self.nrows * other.nrows, self.ncols * other.ncols)
        return MatrixExpression(
            routines.all_pairs(cache_key(op), self._type, other._type, shape), (self, other)
        )

    def power(self, n: int, op: OpSpec = semiring.plus_times) -> MatrixExpression:
        """The product of `n` copies of a square matrix, by repeated squaring.

        The power 0 has the identity of the semiring's multiplication on its diagonal.

        Examples
        --------
        >>> gb.Matrix.from_dense([[1, 1], [1, 0]]).power(10).get(0, 1)
        55
        """
        n = as_integer(n, "n")
        if n < 0:
            raise ValueError(f"n must be a nonnegative integer, not {n}")
        if self.nrows != self.ncols:
            raise DimensionMismatch(f"power needs a square matrix, not one of shape {self.shape}")
        typed: Any = resolve(op, ("Semiring",), self.dtype)
        if n == 0:
            return _identity_matrix(self.nrows, typed)
        result, root = MatrixExpression(operations.copy("dup", self._type, self.shape), (self,)), self
        for bit in f"{n:b}"[1:]:
            square = root.mxm(root, typed)
            root = result = square.mxm(self, typed) if bit == "1" else square
        return result

    def _reduce(self, op: Any, shape: Shape, allow_empty: bool = True) -> Any:
        try:
            return entrywise.reduced(op, self, shape, allow_empty)
        except (TypeError, ValueError) as error:
            from lazygb._core.reductions.aggregators import aggregate

            return aggregate(op, self, shape, allow_empty, error)

    def reduce_rowwise(self, op: OpSpec = monoid.plus) -> VectorExpression:
        """Combine each row's entries with a monoid or an aggregator. An empty row gives no entry.

        Examples
        --------
        >>> gb.Matrix.from_dense([[1, 2], [3, 4]]).reduce_rowwise().to_dict()
        {0: 3, 1: 7}
        """
        totals: VectorExpression = self._reduce(op, (self.nrows,))
        return totals

    def reduce_columnwise(self, op: OpSpec = monoid.plus) -> VectorExpression:
        """Combine each column's entries with a monoid or an aggregator. An empty column gives no entry.

        Examples
        --------
        >>> gb.Matrix.from_dense([[1, 2], [3, 4]]).reduce_columnwise(gb.agg.mean).to_dict()
        {0: 2.0, 1: 3.0}
        """
        totals: VectorExpression = self.T.reduce_rowwise(op)
        return totals

    def reduce_scalar(self, op: OpSpec = monoid.plus, *, allow_empty: bool = True) -> ScalarExpression:
        """Combine all entries into a scalar.

        Parameters
        ----------
        op : Monoid, Aggregator or str
        allow_empty : bool
            If False, a matrix without entries gives the monoid's identity and not an empty scalar.

        Examples
        --------
        >>> gb.Matrix.from_dense([[1, 2], [3, 4]]).reduce_scalar(gb.monoid.max).value
        4
        """
        total: ScalarExpression = self._reduce(op, (), allow_empty)
        return total

    def reposition(
        self, row_offset: int, column_offset: int, *, nrows: int | None = None, ncols: int | None = None
    ) -> MatrixExpression:
        """The entries moved down and to the right, in a matrix of the given shape. The rest are dropped.

        Examples
        --------
        >>> gb.Matrix.from_dense([[1, 2], [3, 4]]).reposition(1, 0).to_dicts()
        {1: {0: 1, 1: 2}}
        """
        moved: MatrixExpression = self._reposition([row_offset, column_offset], [nrows, ncols])
        return moved

    def diag(
        self, k: int = 0, dtype: DTypeSpec | None = None, *, name: str | None = None, **options: Any
    ) -> Vector:
        """A new Vector with the `k`-th diagonal, counting upwards from the main one.

        Examples
        --------
        >>> gb.Matrix.from_dense([[1, 2], [3, 4]]).diag().to_dict()
        {0: 1, 1: 4}
        """
        diagonal: Vector = _diagonal(self, as_integer(k, "k")).new(dtype, name=name, **options)
        return diagonal

    def get(self, row: int, col: int, default: Any = None) -> Any:
        """The value at a position as a Python number, or `default` if there is no entry.

        Examples
        --------
        >>> A = gb.Matrix.from_coo([0, 0, 1], [0, 1, 1], [1, 2, 3])
        >>> A.get(0, 1), A.get(1, 0, default=-1)
        (2, -1)
        """
        return self._get((row, col), default)


def _diagonal(matrix: Operand, k: int) -> Any:
    k = max(-matrix.shape[0], min(k, matrix.shape[1]))
    return expression(
        routines.diagonal(matrix._type, diagonal_length(matrix.shape, k)), matrix, routines.argument(k)
    )


def _identity_matrix(size: int, typed_semiring: Any) -> MatrixExpression:
    multiply = typed_semiring.binaryop.monoid
    if multiply is None:
        raise ValueError(f"{typed_semiring} has no power 0: its binaryop must be associated with a monoid")
    one = entrywise.converted(Scalar.from_value(multiply.identity, multiply.type), typed_semiring.return_type)
    ones = expression(operations.copy("assign", one._type, (size,)), one)
    return MatrixExpression(routines.diagonal_matrix(ones._type, size), (ones, routines.argument(0)))


class MatrixExpression(Expression, MatrixLike, rank=2):
    """What `mxm` and the like give. It reads its operands when it is assigned or read.

    Examples
    --------
    >>> A = gb.Matrix.from_dense([[1, 2], [3, 4]])
    >>> twice = A + A
    >>> A[0, 0] = 10
    >>> twice.new().get(0, 0)
    20
    """

    __slots__ = ()

    if TYPE_CHECKING:

        def new(
            self,
            dtype: DTypeSpec | None = None,
            *,
            mask: MaskSpec | None = None,
            name: str | None = None,
            **options: Any,
        ) -> Matrix: ...


class MatrixInfix(Infix, MatrixLike, rank=2):
    __slots__ = ()


class MatrixPart(Part, MatrixLike, rank=2):
    __slots__ = ()


class TransposedMatrix(Expression, MatrixLike):
    """`A.T`: a view, which reflects later changes to `A`.

    Examples
    --------
    >>> A = gb.Matrix(int, 2, 2)
    >>> view = A.T
    >>> A[0, 1] = 5
    >>> view.to_dicts()
    {1: {0: 5}}
    """

    __slots__ = ("_matrix",)

    if TYPE_CHECKING:

        def new(
            self,
            dtype: DTypeSpec | None = None,
            *,
            mask: MaskSpec | None = None,
            name: str | None = None,
            **options: Any,
        ) -> Matrix: ...

    def __init__(self, matrix: MatrixLike) -> None:
        self._matrix = matrix

    @property
    def _operation(self) -> Operation:  # type: ignore[override]
        return operations.transpose(self._matrix._type)

    @property
    def _operands(self) -> tuple[Operand, ...]:  # type: ignore[override]
        return (self._matrix,)

    @property
    def _type(self) -> Type:  # type: ignore[override]
        return self._operation.type

    @property
    def name(self) -> str:
        """The matrix's name, with `.T`.

        Examples
        --------
        >>> gb.Matrix(name="A").T.name
        'A.T'
        """
        return f"{getattr(self._matrix, 'name', '')}.T"

    @property
    def T(self) -> Any:
        """The matrix itself.

        Examples
        --------
        >>> A = gb.Matrix(int, 2, 3)
        >>> A.T.T is A
        True
        """
        return self._matrix

    @property
    def S(self) -> NoReturn:
        """A view is no mask, so this raises `AttributeError`. Make it an object first.

        Examples
        --------
        >>> mask = gb.Matrix(int, 2, 3).T.new().S
        """
        raise AttributeError("a transposed view is not a mask: write `A.T.new().S` or `A.T.new().V`")

    V = S

    @property
    def nvals(self) -> int:
        """The number of entries. Reading it waits.

        Examples
        --------
        >>> gb.Matrix.from_coo([0], [2], [5]).T.nvals
        1
        """
        return self._matrix.nvals

    def wait(self, how: str = "materialize") -> Self | Matrix:
        """Evaluate the underlying matrix now.

        Examples
        --------
        >>> gb.Matrix(int, 2, 3).T.wait().shape
        (3, 2)
        """
        if not isinstance(self._matrix, Output):
            result: Matrix = super().wait(how)
            return result
        self._matrix.wait(how)
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return getattr, (self._matrix, "T")

    def _untransposed(self) -> tuple[MatrixLike, bool]:
        return self._matrix, True

    @property
    def _holds_entries(self) -> bool:
        return self._matrix._holds_entries

    @property
    def _is_evaluated(self) -> bool:
        return self._matrix._is_evaluated

    def _element(self, index: Shape) -> Any:
        return self._matrix._element(index[::-1])

    def _to_coo(self, dtype: Any, *wanted: Any) -> tuple[Any, ...]:
        """Keeps the order of the underlying matrix, to avoid a sort."""
        columns, rows, values = self._matrix._to_coo(dtype, wanted[1], wanted[0], wanted[2])
        return rows, columns, values


class Matrix(MatrixImports, MatrixLike, rank=2):
    """A sparse matrix, at first without entries.

    Parameters
    ----------
    dtype : optional
        The type of the values: FP64 by default.
    nrows, ncols : int
        Up to 2**60 each. Memory use depends on the number of entries.
    name : str, optional

    Examples
    --------
    >>> A = gb.Matrix(int, 2, 3)
    >>> A[0, 2] = 5
    >>> A.to_dicts()
    {0: {2: 5}}
    """

    __slots__ = ()
    _prefix = "M"

    def __init__(
        self, dtype: DTypeSpec = FP64, nrows: int = 0, ncols: int = 0, *, name: str | None = None
    ) -> None:
        self._start_empty(dtype, [nrows, ncols], name)

    def resize(self, nrows: int, ncols: int) -> None:
        """Change the shape in place, dropping the entries that no longer fit.

        Examples
        --------
        >>> A = gb.Matrix.from_dense([[1, 2], [3, 4]])
        >>> A.resize(1, 3)
        >>> A.shape, A.to_dicts()
        ((1, 3), {0: {0: 1, 1: 2}})
        """
        self._resize(nrows, ncols)

    def setdiag(
        self,
        values: ValuesSpec,
        k: int = 0,
        *,
        mask: MaskSpec | None = None,
        accum: OpSpec | None = None,
        **options: Any,
    ) -> None:
        """Write to the `k`-th diagonal, as `diagonal(mask, accum) << values` would.

        Parameters
        ----------
        values : scalar, Vector, list or array
        k : int
            Counts upwards from the main diagonal.
        mask : mask, optional
            With the shape of the diagonal, or of the whole matrix.
        accum : BinaryOp, optional

        Examples
        --------
        >>> A = gb.Matrix(int, 2, 2)
        >>> A.setdiag([5, 7])
        >>> A.to_dicts()
        {0: {0: 5}, 1: {1: 7}}
        """
        k = as_integer(k, "k")
        if k and not -self.nrows < k < self.ncols:
            raise IndexError(f"diagonal is out of range: k={k}, but the shape is {self.shape}")
        mask = None if mask is None else as_mask(mask)
        if mask is not None and mask.parent.ndim == 2:
            if mask.parent.shape != self.shape:
                raise DimensionMismatch(
                    f"the mask has shape {mask.parent.shape}, but the matrix has {self.shape}"
                )
            mask = type(mask)(_diagonal(mask.parent, k))
        if is_array_like(values):
            values = dense_operand(values, "`values`")
        diagonal = self.diag(k)
        diagonal(mask=mask, accum=accum, **options) << values
        self << expression(
            routines.with_diagonal(self._type, diagonal._type), self, diagonal, routines.argument(k)
        )

    def declare_symmetric(self) -> Self:
        """State that this matrix equals its transpose, so that the transpose is never built. Returns it.

        The statement is checked, by a hash of the entries. It holds for the present value: the matrix may
        still be changed, and is then no longer known to be symmetric.

        Raises
        ------
        DimensionMismatch
            If the matrix is not square.
        ValueError
            If an entry's mirror image is absent, or differs in any bit.

        Examples
        --------
        >>> gb.Matrix.from_coo([0, 1], [1, 0], [5, 5]).declare_symmetric().nvals
        2
        """
        if self.nrows != self.ncols:
            raise DimensionMismatch(f"a symmetric matrix is square, but this is {self.nrows} by {self.ncols}")
        if not self._mark_if_symmetric():
            if (job := current_job()) is not None and self.nvals > job.gather_limit:
                raise ValueError("the matrix is not symmetric")
            entries = self._entries()
            position = symmetry.unmatched_entry(entries)
            assert position is not None
            (row, column), mirrored = position, entries.get(position[::-1])
            raise ValueError(
                f"the matrix is not symmetric: [{row}, {column}] is {entries.get(position)}, "
                f"but [{column}, {row}] {'has no entry' if mirrored is ABSENT else f'is {mirrored}'}"
            )
        return self

    def _mark_if_symmetric(self) -> bool:
        """Check a square matrix, and mark it if it passes."""
        if (job := current_job()) is None:
            is_symmetric = symmetry.is_symmetric(self._stored())
        else:
            with lock:
                is_symmetric = job.holds_for_shares(
                    "a test of symmetry", are_identical, read(self), read(self.T)
                )
        if is_symmetric:
            self._mark_symmetric()
        return is_symmetric

    def _mark_symmetric(self) -> None:
        """Unchecked, so only for a matrix that equals its transpose bit for bit by construction."""
        with lock:
            value = read(self)
            has_own_mark = value.is_spread or (value.on_device and value.layout & CSR)
            (value if has_own_mark else value.plain()).is_symmetric = True
