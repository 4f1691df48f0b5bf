"""Copies a vector or a matrix into CuPy arrays, without leaving the GPU if the value is there."""

import importlib
from typing import Any

from lazygb._core.conversion.arrays import check_size
from lazygb._core.hints import DTypeSpec
from lazygb._core.objects.collection import CollectionLike
from lazygb._core.operands.operand import ScalarSpec, kind_of
from lazygb.fusion.record.dag import lock
from lazygb.fusion.runtime.wait import read
from lazygb.kernels.cuda import device, interchange
from lazygb.kernels.ir.types import BOOL, FLOATS, DataType, lookup_dtype


def _checked_type(caller: str, x: Any, dtype: Any) -> DataType:
    if not isinstance(x, CollectionLike):
        raise TypeError(f"{caller} takes a Vector or a Matrix, not {kind_of(x)}")
    device.require()
    return x.dtype if dtype is None else lookup_dtype(dtype)


def to_cupy_coo(x: CollectionLike, dtype: DTypeSpec | None = None) -> tuple[Any, ...]:
    """Copy the entries into CuPy arrays: `(indices, values)` or `(rows, columns, values)`.

    Parameters
    ----------
    x : Vector or Matrix
    dtype : optional
        Cast the values to this type. The indices are int64, and sorted.

    Examples
    --------
    >>> indices, values = gb.io.to_cupy_coo(gb.Vector.from_dense([5, 7]))  # doctest: +SKIP
    """
    wanted = _checked_type("to_cupy_coo", x, dtype)
    with lock:
        indices, values = interchange.coordinates(read(x))
    return (*indices, interchange.convert(values, wanted))


def to_cupy_dense(
    x: CollectionLike, fill_value: ScalarSpec | None = None, dtype: DTypeSpec | None = None
) -> Any:
    """Like `x.to_dense(fill_value, dtype)` for a Vector or a Matrix, but returns a CuPy array.

    Examples
    --------
    >>> array = gb.io.to_cupy_dense(gb.Vector.from_coo([2], [5]), fill_value=0)  # doctest: +SKIP
    """
    wanted = _checked_type("to_cupy_dense", x, dtype)
    *indices, values = to_cupy_coo(x)
    fill = x._dense_fill(len(values), fill_value, dtype)
    if fill is None:
        return interchange.convert(values, wanted).reshape(x.shape)
    dense = device.cupy().full(x.shape, fill[()], fill.dtype)
    dense[tuple(indices)] = interchange.convert(values, lookup_dtype(fill.dtype))
    return dense


def to_cupy_sparse(x: CollectionLike, dtype: DTypeSpec | None = None) -> Any:
    """Copy into a ``cupyx.scipy.sparse.csr_matrix``, stored zeros included.

    Parameters
    ----------
    x : Vector or Matrix
        A Vector becomes one row.
    dtype : optional
        Cast the values to this type. CuPy's sparse matrices hold no integers.

    Examples
    --------
    >>> csr = gb.io.to_cupy_sparse(gb.Matrix.from_coo([0], [1], [2.5]))  # doctest: +SKIP
    """
    wanted = _checked_type("to_cupy_sparse", x, dtype)
    if wanted is not BOOL and wanted not in FLOATS:
        raise TypeError(f"CuPy's sparse matrices cannot hold {wanted}: pass dtype=float, or use to_cupy_coo")
    shape = (1, *x.shape)[-2:]
    check_size(shape[0] + 1, "`indptr`", "`to_cupy_coo`")
    with lock:
        offsets, columns, values = interchange.compressed_rows(read(x))
    parts = interchange.convert(values, wanted), columns, offsets
    matrix = importlib.import_module("cupyx.scipy.sparse").csr_matrix(parts, shape=shape)
    if matrix.indices.itemsize < 8 and max(shape[1], len(values)) >= 2**31:  # older CuPy wraps them silently
        raise ValueError("this CuPy's sparse matrices have only 32-bit indices: use `to_cupy_coo`")
    matrix.has_canonical_format = True
    return matrix
