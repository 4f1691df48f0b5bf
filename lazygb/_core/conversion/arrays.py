"""Builds stored values from users' arrays. Kernels do not check indices, so every index is checked here.

The same checks serve NumPy and CuPy arrays, on the device that holds them.
"""

from collections.abc import Sequence
from typing import Any, cast

import numpy as np

from lazygb._core.conversion import sequences
from lazygb._core.operands.operand import Operand, as_integer, as_scalar, kind_of, number_of_type
from lazygb._core.operands.operations import BINARY
from lazygb._operators import resolve
from lazygb.exceptions import EmptyObject, IndexOutOfBound, InvalidObject, InvalidValue
from lazygb.fusion.record.dag import lock
from lazygb.kernels.cuda import interchange
from lazygb.kernels.cuda.interchange import is_device_array
from lazygb.kernels.formats.storage import ABSENT, Stored
from lazygb.kernels.ir.primitives import convert
from lazygb.kernels.ir.record_values import imported
from lazygb.kernels.ir.types import FP64, Array, DataType, Shape, lookup_dtype
from lazygb.kernels.numpy.building import (
    Repeats,
    build,
    build_from_dense,
    build_from_rows,
    copy_of_canonical,
    suits_csr,
)
from lazygb.kernels.numpy.coordinates import MAX_ELEMENTS
from lazygb.kernels.numpy.products import transpose

MAX_SIZE = 2**60

# By rank: what the index arrays are called, and what the dimensions are called.
_AXIS_NAMES = {1: (("indices",), ("size",)), 2: (("rows", "columns"), ("nrows", "ncols"))}


class RepeatedIndex(InvalidObject):
    """The only fault in these compressed rows is two entries at one position."""


def as_dimension(value: Any, role: str) -> int:
    size = as_integer(value, role)
    if size < 0:
        raise OverflowError(f"{role} must not be negative, but is {size}")
    if size > MAX_SIZE:
        raise InvalidValue(f"{role} can be at most 2**60, but is {size}")
    return size


def as_shape(*sizes: Any) -> Shape:
    return tuple(map(as_dimension, sizes, _AXIS_NAMES[len(sizes)][1]))


def check_size(count: int, what: str, instead: str) -> None:
    """Refuse an export whose size follows the dimensions, not the entries, if it is too large."""
    if count > MAX_ELEMENTS:
        raise MemoryError(f"{what} would have {count} elements: use {instead}")


def as_array(given: Any, role: str) -> Array | None:
    """The array, with its type and device unchanged; None for a list or any other non-array."""
    if is_device_array(given):
        return cast(Array, given)
    if hasattr(given, "tocoo"):
        raise TypeError(f"`{role}` is a sparse matrix: use `gb.io.from_scipy_sparse`")
    if hasattr(given, "filled") and np.ma.is_masked(given):
        raise ValueError(f"`{role}` has masked elements: fill them, or leave them out")
    return np.asarray(given) if hasattr(given, "__array__") else None


def index_array(indices: Any, role: str) -> Array:
    """An array of any integer type. It may share memory with `indices`."""
    if isinstance(indices, Operand):
        raise TypeError(f"`{role}` must be a list or an array, not {kind_of(indices)}")
    if (array := as_array(indices, role)) is None:
        return sequences.integers(indices, role)
    if array.ndim != 1:
        raise ValueError(f"`{role}` must have one dimension, not {array.ndim}")
    if not len(array):
        return np.empty(0, np.int64)
    if array.dtype.kind not in "iu":
        raise ValueError(f"`{role}` must be integers, not {array.dtype}")
    return array


def value_array(values: Any, dtype: Any) -> Array:
    """An array of a supported type, 0-d for a single value. It may share memory with `values`."""
    wanted = None if dtype is None else lookup_dtype(dtype)
    if isinstance(values, Operand):
        scalar = as_scalar(values, "`values`")
        number = number_of_type(scalar, scalar.dtype)
        if number is ABSENT:
            raise EmptyObject("`values` is an empty Scalar")
        values = np.asarray(number, scalar.dtype._storage)
    if wanted is not None and wanted._is_udt:
        return imported(values, wanted)
    if (array := as_array(values, "values")) is None:
        array = sequences.numbers(values, wanted)
    elif array.dtype.kind == "O":
        array = sequences.numbers(array.tolist(), wanted)
    if array.dtype.kind == "V":
        return _converted(imported(array, lookup_dtype(array.dtype)), wanted or lookup_dtype(array.dtype))
    if array.dtype.kind == "c" and wanted is not None and wanted._kind != "c":
        raise ValueError(f"`values` are complex, and {wanted} is not: use their `.real`, or a complex type")
    is_other_float = array.dtype.kind == "f" and array.dtype.itemsize not in (4, 8)
    own = FP64 if wanted is not None and is_other_float else lookup_dtype(array.dtype)
    return _converted(array.astype(own._storage, copy=False), wanted or own)


def _entry_values(values: Any, dtype: Any) -> Array:
    """One for each entry, or one for all. Without a type, further dimensions make the values arrays."""
    array = value_array(values, dtype)
    if dtype is None and array.ndim > 1 and isinstance(array, np.ndarray) and array.dtype.kind != "V":
        return imported(array, lookup_dtype((array.dtype, array.shape[1:])))
    return array


def _converted(array: Array, dtype: DataType) -> Array:
    return cast(Array, (interchange.convert if is_device_array(array) else convert)(array, dtype))


def _extent(indices: Array, role: str, error: type[Exception] = IndexOutOfBound) -> int:
    """The least dimension that holds the indices."""
    if not len(indices):
        return 0
    if indices.dtype.kind == "i" and isinstance(indices, np.ndarray):
        # One pass checks both ends, since a negative index is a vast one when read as unsigned.
        greatest = int(indices.view(indices.dtype.str.replace("i", "u")).max())
        if greatest < 2 ** (8 * indices.itemsize - 1):
            return greatest + 1
    if indices.dtype.kind == "i" and (least := int(indices.min())) < 0:
        raise error(f"`{role}` has the negative index {least}")
    return int(indices.max()) + 1


def _dimension_for(indices: Array, role: str, size: Any, name: str, error: type[Exception]) -> int:
    extent = _extent(indices, role, error)
    if size is None and extent > MAX_SIZE:
        raise InvalidValue(f"`{role}` has the index {extent - 1}, but an index is less than 2**60")
    dimension = as_dimension(extent if size is None else size, name)
    if extent > dimension:
        raise error(f"`{role}` has the index {extent - 1}, but {name} is {dimension}")
    return dimension


def _build(shape: Shape, axes: tuple[Array, ...], values: Array, repeats: Repeats) -> Stored:
    if not any(map(is_device_array, (*axes, values))):
        return build(shape, axes, values, repeats)
    with lock:  # kernels take their buffers from the same pools
        return interchange.build(shape, axes, values, repeats)


def _check_lengths(roles: Sequence[str], indices: Sequence[Array], values: Array) -> None:
    if values.ndim > 1:
        raise ValueError(f"`values` must have one dimension, not {values.ndim}")
    lengths = dict(zip(roles, map(len, indices), strict=True)) | (
        {"values": len(values)} if values.ndim else {}
    )
    if len(set(lengths.values())) > 1:
        names = " and ".join(f"`{role}`" for role in lengths)
        raise ValueError(f"{names} lengths must match: {', '.join(map(str, lengths.values()))}")


def checked_coordinates(
    indices: Sequence[Any],
    values: Any,
    dtype: Any,
    sizes: Sequence[Any],
    error: type[Exception] = IndexOutOfBound,
) -> tuple[Shape, list[Array]]:
    """The shape, and the indices and values as arrays."""
    roles, names = _AXIS_NAMES[len(indices)]
    axes, array = tuple(map(index_array, indices, roles)), _entry_values(values, dtype)
    for axis, role, size, name in zip(axes, roles, sizes, names, strict=True):
        if size is None and not len(axis):
            raise ValueError(f"No {role} provided. Unable to infer {name}.")
    _check_lengths(roles, axes, array)
    shape = tuple(_dimension_for(*each, error) for each in zip(axes, roles, sizes, names, strict=True))
    return shape, [*axes, array]


def from_coordinates(
    indices: Sequence[Any],
    values: Any,
    dtype: Any,
    sizes: Sequence[Any],
    dup_op: Any = None,
    error: type[Exception] = IndexOutOfBound,
) -> Stored:
    """A size that is None is inferred. `error` is raised for an index that is out of range."""
    shape, (*axes, array) = checked_coordinates(indices, values, dtype, sizes, error)
    if not array.ndim and dup_op is not None:
        raise ValueError("dup_op must be None if `values` is a scalar, since all entries get that value")
    own, function = lookup_dtype(array.dtype), None
    if dup_op is not None:  # every value is cast to the operator's type and back, repeated or not
        if (typed := resolve(dup_op, BINARY, own)).is_positional:
            raise TypeError(f"dup_op must combine two values, but {typed.parent} looks at positions")
        array, function = _converted(_converted(array, typed.type), own), typed._function
    if_repeated = ValueError(
        "Duplicate indices found: give `dup_op`, such as binary.plus, to combine their values"
    )
    return _build(shape, tuple(axes), array, Repeats(function, if_repeated))


def _checked_offsets(indptr: Any, count: int) -> Array:
    offsets = index_array(indptr, "indptr")
    if not len(offsets) or offsets[0] != 0 or offsets[-1] != count or (offsets[1:] < offsets[:-1]).any():
        raise InvalidValue(f"`indptr` must start at 0, never fall, and end at the number of indices, {count}")
    return offsets if offsets.dtype == np.int32 else offsets.astype(np.int64, copy=False)


def from_compressed_rows(
    indptr: Any,
    indices: Any,
    values: Any,
    dtype: Any,
    nrows: Any,
    ncols: Any,
    names: Sequence[str] = ("nrows", "ncols"),
) -> Stored:
    columns, array = index_array(indices, "indices"), _entry_values(values, dtype)
    _check_lengths(["indices"], [columns], array)
    offsets = _checked_offsets(indptr, len(columns))
    if nrows is not None and as_dimension(nrows, names[0]) != len(offsets) - 1:
        raise ValueError(f"{names[0]} must be len(indptr) - 1, which is {len(offsets) - 1}, not {nrows}")
    is_on_device = any(map(is_device_array, (offsets, columns, array)))
    if ncols is not None and not is_on_device:
        shape = len(offsets) - 1, as_dimension(ncols, names[1])
        if (matrix := copy_of_canonical(shape, offsets, columns, array)) is not None:
            return matrix
    shape = len(offsets) - 1, _dimension_for(columns, "indices", ncols, names[1], InvalidObject)
    if_repeated = RepeatedIndex(
        "Duplicate indices found: use `from_coo` with a `dup_op` to combine their values"
    )
    if is_on_device:
        rows = interchange.rows_of(offsets, len(columns))
        return _build(shape, (rows, columns), array, Repeats(None, if_repeated))
    return build_from_rows(shape, offsets, columns, array, Repeats(None, if_repeated))


def from_compressed_columns(
    indptr: Any, indices: Any, values: Any, dtype: Any, ncols: Any, nrows: Any
) -> Stored:
    flipped = from_compressed_rows(indptr, indices, values, dtype, ncols, nrows, ("ncols", "nrows"))
    return transpose(flipped if suits_csr(flipped.type.shape[::-1], flipped.nvals) else flipped.entries())


def from_doubly_compressed_rows(
    compressed: Any, indptr: Any, indices: Any, values: Any, dtype: Any, nrows: Any, ncols: Any, flip: bool
) -> Stored:
    """With `flip`, the arguments describe the transpose."""
    rows, columns = index_array(compressed, "compressed indices"), index_array(indices, "indices")
    offsets = _checked_offsets(indptr, len(columns))
    if len(offsets) != len(rows) + 1:
        raise InvalidValue(f"`indptr` must be one longer than the {len(rows)} compressed indices")
    sizes = [
        _extent(axis, "indices") if size is None else size for axis, size in ((rows, nrows), (columns, ncols))
    ]
    is_on_device = is_device_array(rows) or is_device_array(offsets)
    each = interchange.rows_of(offsets, len(columns), rows) if is_on_device else rows.repeat(np.diff(offsets))
    axes, step = [each, columns], -1 if flip else 1
    return from_coordinates(axes[::step], values, dtype, sizes[::step], error=InvalidObject)


def from_dense(values: Any, rank: int, missing_value: Any = None, dtype: Any = None) -> Stored:
    array = value_array(values, dtype)
    if not array.ndim:
        raise TypeError("`values` must be an array, not a scalar: use `from_scalar` for that")
    if array.ndim != rank:
        raise ValueError(f"`values` must be {rank}d, not {array.ndim}d")
    missing = (
        None
        if missing_value is None
        else value_array(as_scalar(missing_value, "`missing_value`", lookup_dtype(array.dtype)), None)
    )
    if is_device_array(array):
        with lock:
            return interchange.build_from_dense(array, missing)
    return build_from_dense(array, missing)
