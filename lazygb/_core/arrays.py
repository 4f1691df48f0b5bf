"""From users' arrays to stored values. Kernels trust what is stored, so every index is checked here."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from lazygb._core.operand import Operand, as_integer, as_scalar, kind_of
from lazygb._core.operations import BINARY
from lazygb._operators import resolve
from lazygb.exceptions import EmptyObject, IndexOutOfBound, InvalidObject, InvalidValue
from lazygb.fusion.recorder import read
from lazygb.kernels.numpy.building import Fold, build, build_from_rows, suits_csr
from lazygb.kernels.numpy.coordinates import fold_runs
from lazygb.kernels.primitives import convert
from lazygb.kernels.storage import ABSENT, Csr, Entries
from lazygb.kernels.types import Array, DataType, Shape, lookup_dtype

MAX_SIZE = 2**60

# By rank: what the index arrays are called, and what the dimensions are called.
_NAMES = {1: (("indices",), ("size",)), 2: (("rows", "columns"), ("nrows", "ncols"))}


def as_dimension(value: Any, role: str) -> int:
    size = as_integer(value, role)
    if size < 0:
        raise OverflowError(f"{role} must not be negative, but is {size}")
    if size > MAX_SIZE:
        raise InvalidValue(f"{role} can be at most 2**60, but is {size}")
    return size


def as_shape(*sizes: Any) -> Shape:
    return tuple(map(as_dimension, sizes, _NAMES[len(sizes)][1]))


def index_array(indices: Any, role: str) -> Array:
    """An array of any integer type, which may still be the user's."""
    if isinstance(indices, Operand):
        raise TypeError(f"`{role}` must be a list or an array, not {kind_of(indices)}")
    array = np.asarray(indices) if hasattr(indices, "__array__") else np.array(indices, np.uint64)
    if array.ndim != 1:
        raise ValueError(f"`{role}` must have one dimension, not {array.ndim}")
    if not len(array):
        return np.empty(0, np.int64)
    if array.dtype.kind not in "iu":
        raise ValueError(f"`{role}` must be integers, not {array.dtype}")
    return array


def value_array(values: Any, dtype: Any) -> Array:
    """An array of a supported type, which may still be the user's. A single value is 0-d."""
    wanted = None if dtype is None else lookup_dtype(dtype)
    if isinstance(values, Operand):
        scalar = as_scalar(values, "`values`")
        number = read(scalar._node)
        if number is ABSENT:
            raise EmptyObject("`values` is an empty Scalar")
        values = np.asarray(number, scalar.dtype.np_type)
    is_array = hasattr(values, "__array__")
    array = np.asarray(values) if is_array or wanted is None else np.array(values, wanted.np_type)
    if wanted is not None and (array.dtype.kind == "O" or array.dtype == np.float16):
        return array.astype(wanted.np_type)
    own = lookup_dtype(array.dtype)
    return convert(array.astype(own.np_type, copy=False), wanted or own)


def _extent(indices: Array, role: str, error: type[Exception] = IndexOutOfBound) -> int:
    """The least dimension that holds the indices."""
    if not len(indices):
        return 0
    if indices.dtype.kind == "i" and indices.min() < 0:
        raise error(f"`{role}` has the negative index {indices.min()}")
    return int(indices.max()) + 1


def _dimension_for(indices: Array, role: str, size: Any, name: str, error: type[Exception]) -> int:
    extent = _extent(indices, role, error)
    dimension = as_dimension(extent if size is None else size, name)
    if extent > dimension:
        raise error(f"`{role}` has the index {extent - 1}, but {name} is {dimension}")
    return dimension


def _fold_with(dup_op: Any, dtype: DataType) -> Fold:
    function = None if dup_op is None else resolve(dup_op, BINARY, dtype)._function

    def fold(values: Array, starts: Array) -> Array:
        if function is None:
            raise ValueError(
                "Duplicate indices found: give `dup_op`, such as binary.plus, to combine their values"
            )
        return convert(fold_runs(values, starts, function), dtype)

    return fold


def _check_lengths(roles: Sequence[str], indices: Sequence[Array], values: Array) -> None:
    if values.ndim > 1:
        raise ValueError(f"`values` must have one dimension, not {values.ndim}: lazygb has no record types")
    lengths = dict(zip(roles, map(len, indices), strict=True)) | (
        {"values": len(values)} if values.ndim else {}
    )
    if len(set(lengths.values())) > 1:
        names = " and ".join(f"`{role}`" for role in lengths)
        raise ValueError(f"{names} lengths must match: {', '.join(map(str, lengths.values()))}")


def from_coordinates(
    indices: Sequence[Any],
    values: Any,
    dtype: Any,
    sizes: Sequence[Any],
    dup_op: Any = None,
    error: type[Exception] = IndexOutOfBound,
) -> Csr | Entries:
    """A size that is None is inferred. `error` is raised for an index that is out of range."""
    roles, names = _NAMES[len(indices)]
    axes, array = tuple(map(index_array, indices, roles)), value_array(values, dtype)
    for axis, role, size, name in zip(axes, roles, sizes, names, strict=True):
        if size is None and not len(axis):
            raise ValueError(f"No {role} provided. Unable to infer {name}.")
    _check_lengths(roles, axes, array)
    if not array.ndim and dup_op is not None:
        raise ValueError("dup_op must be None if `values` is a scalar, since all entries get that value")
    shape = tuple(_dimension_for(*each, error) for each in zip(axes, roles, sizes, names, strict=True))
    return build(shape, axes, array, _fold_with(dup_op, lookup_dtype(array.dtype)))


def checked_offsets(indptr: Any, count: int) -> Array:
    offsets = index_array(indptr, "indptr")
    if not len(offsets) or offsets[0] != 0 or offsets[-1] != count or (offsets[1:] < offsets[:-1]).any():
        raise InvalidValue(f"`indptr` must start at 0, never fall, and end at the number of indices, {count}")
    return offsets.astype(np.int64, copy=False)


def from_compressed_rows(
    indptr: Any,
    indices: Any,
    values: Any,
    dtype: Any,
    nrows: Any,
    ncols: Any,
    names: Sequence[str] = ("nrows", "ncols"),
) -> Csr | Entries:
    columns, array = index_array(indices, "indices"), value_array(values, dtype)
    _check_lengths(["indices"], [columns], array)
    offsets = checked_offsets(indptr, len(columns))
    if nrows is not None and as_dimension(nrows, names[0]) != len(offsets) - 1:
        raise ValueError(f"{names[0]} must be len(indptr) - 1, which is {len(offsets) - 1}, not {nrows}")
    shape = len(offsets) - 1, _dimension_for(columns, "indices", ncols, names[1], InvalidObject)

    def refuse(values: Array, starts: Array) -> Array:
        raise InvalidObject("Duplicate indices found: use `from_coo` with a `dup_op` to combine their values")

    return build_from_rows(shape, offsets, columns, array, refuse)


def from_doubly_compressed_rows(
    compressed: Any, indptr: Any, indices: Any, values: Any, dtype: Any, nrows: Any, ncols: Any, flip: bool
) -> Csr | Entries:
    """With `flip`, the arguments describe the transpose."""
    rows, columns = index_array(compressed, "compressed indices"), index_array(indices, "indices")
    offsets = checked_offsets(indptr, len(columns))
    if len(offsets) != len(rows) + 1:
        raise InvalidValue(f"`indptr` must be one longer than the {len(rows)} compressed indices")
    sizes = [
        _extent(axis, "indices") if size is None else size for axis, size in ((rows, nrows), (columns, ncols))
    ]
    axes, step = [np.repeat(rows, np.diff(offsets)), columns], -1 if flip else 1
    return from_coordinates(axes[::step], values, dtype, sizes[::step], error=InvalidObject)


def from_dense(values: Any, rank: int, missing_value: Any = None, dtype: Any = None) -> Csr | Entries:
    array = value_array(values, dtype)
    if not array.ndim:
        raise TypeError("`values` must be an array, not a scalar: use `from_scalar` for that")
    if array.ndim != rank:
        raise ValueError(f"`values` must be {rank}d, not {array.ndim}d")
    if missing_value is None:
        kept = np.ones(array.shape, bool)
    else:
        kept = array != value_array(as_scalar(missing_value, "`missing_value`"), None)
    entries = Entries(array.shape, tuple(map(np.ascontiguousarray, kept.nonzero())), array[kept])
    return Csr.of(entries) if suits_csr(entries.shape, entries.nvals) else entries
