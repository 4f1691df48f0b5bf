"""Converts CuPy arrays to stored values and back. The host normally reads only counts and booleans.

The builders mirror those of `kernels/numpy/building.py`: the caller checks the indices, and the result
shares no memory with the arguments.
"""

from __future__ import annotations

import sys
from typing import Any

import numpy as np

from lazygb.kernels.cuda.device import cupy
from lazygb.kernels.cuda.matrices import DeviceCsr
from lazygb.kernels.cuda.memory import DeviceVector, new_vector
from lazygb.kernels.formats.storage import Entries, Stored, fits_kernels
from lazygb.kernels.ir.scalar import variable
from lazygb.kernels.ir.types import CSR, DataType, Shape, Type, lookup_dtype
from lazygb.kernels.numpy import building
from lazygb.kernels.numpy.building import Repeats, suits_csr
from lazygb.kernels.numpy.coordinates import ufunc_of

CupyArray = Any

# These ufuncs can combine repeated values as a tree. They have the same names in NumPy and CuPy.
_ASSOCIATIVE = {"add", "multiply", "fmin", "fmax", "logical_and", "logical_or"}
_ASSOCIATIVE |= {"bitwise_and", "bitwise_or", "bitwise_xor"}


def is_device_array(array: Any) -> bool:
    """This does not import CuPy: no CuPy array can exist until something else has."""
    return isinstance(array, getattr(sys.modules.get("cupy"), "ndarray", ()))


def is_device_matrix(matrix: Any) -> bool:
    sparse = sys.modules.get("cupyx.scipy.sparse")
    return sparse is not None and bool(sparse.issparse(matrix))


def convert(values: CupyArray, dtype: DataType) -> CupyArray:
    """Cast as GraphBLAS does: integers wrap; floats saturate, and NaN becomes zero."""
    target = dtype.np_type
    values = values.real if values.dtype.kind == "c" and target.kind not in "bc" else values
    if values.dtype.kind != "f" or target.kind not in "iu":
        return values.astype(target, copy=False)
    xp, info, wide = cupy(), np.iinfo(target), values.astype(np.float64, copy=False)
    low, high = wide <= float(info.min), wide >= float(info.max)
    inside = xp.where(low | high | xp.isnan(wide), 0.0, wide).astype(target)
    return xp.where(low, target.type(info.min), xp.where(high, target.type(info.max), inside))


def rows_of(offsets: Any, count: int, numbers: Any = None) -> CupyArray:
    """The row of each of `count` entries. `numbers` lists the rows, if `offsets` covers only some."""
    xp = cupy()
    rows = xp.searchsorted(xp.asarray(offsets), xp.arange(count, dtype=np.int64), side="right") - 1
    return rows if numbers is None else xp.asarray(numbers)[rows]


def build(shape: Shape, indices: tuple[Any, ...], values: Any, repeats: Repeats) -> Stored:
    """Sort the coordinates, and fold the values of repeated ones. Some arrays may be on the host."""
    xp, count = cupy(), len(indices[0])
    if not count:
        return Entries.empty(Type(lookup_dtype(values.dtype), shape))
    if (
        not (suits_csr if len(shape) == 2 else fits_kernels)(shape, count) or values.dtype.kind == "V"
    ):  # too sparse for the GPU, or records
        return building.build(shape, tuple(map(xp.asnumpy, indices)), xp.asnumpy(values), repeats)
    axes, values = [xp.asarray(axis).astype(np.int64) for axis in indices], xp.asarray(values)
    keys = axes[0] if len(axes) == 1 else axes[0] * shape[1] + axes[1]
    if bool((keys[1:] > keys[:-1]).all()):
        values = values.copy()
    else:
        keys, values = _sorted_and_distinct(keys, values, repeats)
    if values.ndim:
        bits = values.view(f"u{min(values.itemsize, 8)}").reshape(len(values), -1)  # to tell 0.0 from -0.0
        values = values[0].copy() if bool((bits == bits[:1]).all()) else values
    if len(shape) == 2:
        return DeviceCsr.from_sorted(shape, keys // shape[1], keys % shape[1], values)
    vector = new_vector(Type(lookup_dtype(values.dtype), shape))
    vector.scatter(keys.astype(np.int32), values)
    return vector


def build_distinct(shape: Shape, indices: tuple[Any, ...], values: Any) -> Stored:
    return build(shape, indices, values, Repeats(None, AssertionError("positions are distinct")))


def build_from_dense(array: CupyArray, missing: Any) -> Stored:
    """`missing` is None, or a 0-d NumPy array with the value that stands for no entry."""
    xp = cupy()
    indices = xp.nonzero(xp.ones(array.shape, bool) if missing is None else array != missing[()])
    return build_distinct(array.shape, indices, array[indices])


def _sorted_and_distinct(keys: CupyArray, values: CupyArray, repeats: Repeats) -> tuple[CupyArray, CupyArray]:
    xp = cupy()
    order = xp.argsort(keys)  # CuPy's sort is stable
    keys = keys[order]
    is_first = xp.ones(len(keys), bool)
    is_first[1:] = keys[1:] != keys[:-1]
    starts = xp.flatnonzero(is_first)
    if not values.ndim:
        return keys[starts], values.copy()
    values = values[order]
    return keys[starts], values if len(starts) == len(keys) else _fold_runs(values, starts, repeats)


def _fold_runs(values: CupyArray, starts: CupyArray, repeats: Repeats) -> CupyArray:
    """Combine each run of values into one. The runs begin at `starts`. This may overwrite `values`."""
    xp, function, dtype = cupy(), repeats.combination(), lookup_dtype(values.dtype)
    stops = xp.concatenate([starts[1:], xp.full(1, len(values), starts.dtype)])
    if function.dtype is dtype and function.body is variable("x", dtype):
        return values[starts]
    if function.dtype is dtype and function.body is variable("y", dtype):
        return values[stops - 1]
    name = getattr(ufunc_of(function), "__name__", "")
    if function.dtype is not dtype or name not in _ASSOCIATIVE:  # the host folds from left to right
        return xp.asarray(repeats.fold(values.get(), starts.get()))
    places = xp.arange(len(values), dtype=starts.dtype)
    runs = xp.searchsorted(starts, places, side="right") - 1
    rank, remaining = places - starts[runs], stops[runs] - places
    for level in range((int(remaining.max()) - 1).bit_length()):  # a tree reduction within each run
        stride = 1 << level
        left = xp.flatnonzero((rank % (2 * stride) == 0) & (remaining > stride))
        values[left] = getattr(xp, name)(values[left], values[left + stride])
    return values[starts]


def coordinates(value: Stored) -> tuple[tuple[CupyArray, ...], CupyArray]:
    """New arrays of the sorted int64 indices and of the values."""
    xp = cupy()
    if isinstance(value, DeviceVector | DeviceCsr):
        indices, values = value.coordinates()
        return indices, xp.broadcast_to(values, indices[0].shape).copy()
    entries = value.entries()
    return tuple(map(xp.array, entries.indices)), xp.array(np.ascontiguousarray(entries.values))


def compressed_rows(value: Stored) -> tuple[CupyArray, CupyArray, CupyArray]:
    """New arrays of the offsets, the columns and the values. A vector is one row."""
    xp = cupy()
    if isinstance(value, DeviceCsr):
        return value.offsets.copy(), value.columns.copy(), value.all_values().copy()
    if value.layout & CSR:
        host: Any = value.plain()
        return xp.array(host.offsets), xp.array(host.columns), xp.array(np.ascontiguousarray(host.values))
    indices, values = coordinates(value)
    if len(indices) == 1:
        return xp.array([0, len(values)], np.int64), indices[0], values
    return xp.searchsorted(indices[0], xp.arange(value.type.shape[0] + 1, dtype=np.int64)), indices[1], values
