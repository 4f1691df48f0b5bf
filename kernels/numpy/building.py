"""Builds stored values and chooses their form. Users' arrays, already bounds-checked, are copied."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lazygb.kernels.formats.loops import CsrLoops, loops_for
from lazygb.kernels.formats.storage import (
    Csr,
    Entries,
    bits_of,
    compact,
    fits_kernels,
    is_hypersparse,
    moves_as_integer,
)
from lazygb.kernels.ir.algebra import Function, Reducer
from lazygb.kernels.ir.primitives import convert
from lazygb.kernels.ir.types import ISO, Array, Shape, lookup_dtype
from lazygb.kernels.numpy.coordinates import Indices, first_of_each_run, fold_runs, keys_of, ufunc_of

# Long arrays are processed in place, in pieces: page faults on new memory cost more than the arithmetic.
_PIECE = 2**14
_POSITIONS_PER_SORTED_ENTRY = (
    16  # a pass over so many positions of a vector costs as much as sorting one entry
)
_IDEMPOTENT = (
    np.minimum,
    np.maximum,
    np.fmin,
    np.fmax,
    np.bitwise_and,
    np.bitwise_or,
    np.logical_and,
    np.logical_or,
)


class Repeats(NamedTuple):
    """How to combine values that are given for the same position."""

    function: Function | Reducer | None
    refusal: Exception  # raised if there is no function
    on_conflict: Callable[[int], None] | None = None  # gets the number of an entry whose values differ

    def combination(self) -> Function:
        if self.function is None:
            raise self.refusal
        return self.function.function if isinstance(self.function, Reducer) else self.function

    def fold(self, values: Array, starts: Array) -> Array:
        """Combine each run of values into one. The runs begin at `starts`."""
        return convert(
            fold_runs(values, starts, self.function or self.combination()), lookup_dtype(values.dtype)
        )


def suits_csr(shape: Shape, nvals: int) -> bool:
    """Whether to store a matrix as CSR: kernels can index it, and its offsets are not mostly empty rows."""
    return len(shape) == 2 and fits_kernels(shape, nvals) and shape[0] <= max(2**20, 64 * nvals)


def fills_csr(shape: Shape, nvals: int) -> bool:
    """Whether an operation should give CSR, whose offsets must then cost no more than its entries."""
    return suits_csr(shape, nvals) and not is_hypersparse(shape[0], nvals)


def held_rows(matrix: Csr | Entries) -> tuple[Array, Array]:
    """The rows that have entries, and their offsets with the end of the last."""
    if isinstance(matrix, Csr) and not is_hypersparse(matrix.type.shape[0], matrix.nvals):
        (rows,) = (matrix.offsets[1:] != matrix.offsets[:-1]).nonzero()
        return rows, np.append(matrix.offsets.take(rows), matrix.nvals)
    each = matrix.rows() if isinstance(matrix, Csr) else matrix.indices[0]
    (starts,) = first_of_each_run(each).nonzero()
    return each.take(starts), np.append(starts, matrix.nvals)


def have_same_positions(left: Csr | Entries, right: Csr | Entries) -> bool:
    """For two values of one shape."""
    x: Indices
    y: Indices
    if isinstance(left, Csr) and isinstance(right, Csr) and fills_csr(left.type.shape, left.nvals):
        x, y = (left.offsets, left.columns), (right.offsets, right.columns)
    else:
        x, y = left.entries().indices, right.entries().indices
    return all(a is b or np.array_equal(a, b) for a, b in zip(x, y, strict=True))


def are_identical(left: Csr | Entries, right: Csr | Entries) -> bool:
    """Whether two values of one type are equal, bit for bit."""
    if left.nvals != right.nvals or not have_same_positions(left, right):
        return False
    compared = slice(1 if left.layout & right.layout & ISO else None)
    return bool((bits_of(left.values[compared]) == bits_of(right.values[compared])).all())


def build_from_runs(
    shape: Shape, rows: Array, lengths: Array | int, columns: Array, values: Array
) -> Csr | Entries:
    """A matrix that keeps these sorted columns and values. Each of the rising `rows` has so many of them."""
    if not fills_csr(shape, len(columns)):
        return Entries(shape, (rows.repeat(lengths), columns.astype(np.int64, copy=False)), values)
    index_type = np.int32 if len(columns) < 2**31 else np.int64
    if len(rows) == shape[0] and isinstance(lengths, int):
        offsets = np.arange(0, len(columns) + 1, lengths, dtype=index_type)
        return Csr(shape, offsets, offsets[:-1] if columns is rows else columns, values)
    offsets = np.zeros(shape[0] + 1, index_type)
    offsets[1:][rows] = lengths
    return Csr(shape, offsets.cumsum(dtype=index_type, out=offsets), columns, values)


def _bits(count: int) -> int:
    return max(count - 1, 0).bit_length()


def _pieces(count: int) -> Iterator[slice]:
    return (slice(start, min(start + _PIECE, count)) for start in range(0, count, _PIECE))


def _packed(high: Array, low: Array, low_bits: int) -> Array:
    keys = np.empty(len(high), np.int64)
    for piece in _pieces(len(keys)):
        np.bitwise_or(high[piece].astype(np.int64) << low_bits, low[piece].astype(np.int64), out=keys[piece])
    return keys


def _is_sorted(keys: Array) -> bool:
    return not any((keys[1:][piece] < keys[:-1][piece]).any() for piece in _pieces(len(keys) - 1))


def _sorted_together(keys: Array, values: Array) -> tuple[Array, Array]:
    """Sort both arrays by key, stably. This may overwrite `keys`.

    NumPy's SIMD sort of plain integers is several times faster than `argsort`, so each key is sorted with
    its position packed into the low bits. If both do not fit, the key's `excess` lowest bits are left out.
    """
    position_bits = _bits(len(keys))
    excess = max(int(keys.max()).bit_length() + position_bits - 64, 0)
    result = keys >> excess if excess else keys
    tagged = result.view(np.uint64)
    for piece in _pieces(len(keys)):
        tagged[piece] = tagged[piece] << position_bits | np.arange(piece.start, piece.stop, dtype=np.uint64)
    tagged.sort()
    values, moved = np.ascontiguousarray(values), np.empty(len(keys), values.dtype)
    for piece in _pieces(len(keys)):
        origins = result[piece] & (2**position_bits - 1)
        moved[piece] = values.take(origins)
        result[piece] = keys.take(origins) if excess else tagged[piece] >> position_bits
    if not excess or _is_sorted(result):
        return result, moved
    # Only the bits that did not fit are still out of order, and `argsort` is fast on nearly sorted input.
    order = result.argsort(kind="stable")
    return result.take(order), moved.take(order)


def _kept(array: Array, is_kept: Array) -> Array:
    """`array[is_kept]`, compacted in place if little of the array would be left unused."""
    if 16 * np.count_nonzero(is_kept) < 15 * len(array):
        return np.asarray(array[is_kept])
    end = 0
    for piece in _pieces(len(array)):
        kept = array[piece][is_kept[piece]]
        array[end : end + len(kept)] = kept
        end += len(kept)
    return array[:end]


def _fold_repeats(values: Array, is_first: Array, repeats: Repeats) -> None:
    """Combine each run of repeated values into its first element, in place."""
    in_run = ~is_first
    in_run[:-1] |= in_run[1:]
    places = np.flatnonzero(in_run)
    runs, starts_run = values[places], is_first[places]
    if repeats.on_conflict and (differs := (runs[1:] != runs[:-1]) & ~starts_run[1:]).any():
        repeats.on_conflict(int(np.count_nonzero(is_first[1 : places[differs.argmax()] + 1])))
    values[places[starts_run]] = repeats.fold(runs, np.flatnonzero(starts_run))


def _sorted_and_distinct(keys: Array, values: Array, repeats: Repeats) -> tuple[Array, Array]:
    """Sort by key and combine repeats. This may overwrite `keys`. A 0-d `values` is every entry's value."""
    if _is_sorted(keys):
        values = values.copy()
    elif values.ndim:
        keys, values = _sorted_together(keys, values)
    else:
        keys.sort()
        values = values.copy()
    return _distinct(keys, values, first_of_each_run(keys), repeats)


def _distinct(keys: Array, values: Array, is_first: Array, repeats: Repeats) -> tuple[Array, Array]:
    """Keep the first key of each run, with the run's values combined. This overwrites both arrays."""
    if is_first.all():
        return keys, values
    if values.ndim:
        _fold_repeats(values, is_first, repeats)
        values = _kept(values, is_first)
    return _kept(keys, is_first), values


def _compressed(loops: CsrLoops, shape: Shape, indices: Indices, values: Array, repeats: Repeats) -> Csr:
    offsets, columns, values = loops.compress(shape[0], indices[0], indices[1], values)
    is_first = np.ones(len(columns) + 1, bool)
    np.not_equal(columns[1:], columns[:-1], out=is_first[1:-1])
    if is_first.all():
        return Csr(shape, offsets, columns, values)
    is_first[offsets] = True
    offsets -= np.flatnonzero(~is_first).searchsorted(offsets)
    return Csr(shape, offsets, *_distinct(columns, values, is_first[:-1], repeats))


def _scattered(size: int, indices: Array, values: Array, repeats: Repeats) -> Entries | None:
    """A vector, built through a dense array instead of a sort. None if its repeats need the sort."""
    is_held = np.zeros(size, bool)
    is_held[indices] = True
    (held,) = is_held.nonzero()
    if not values.ndim:
        return Entries((size,), (held,), values.copy())
    ufunc, dense = None, np.empty(size, values.dtype)
    if len(held) < len(indices):
        function = repeats.combination()
        ufunc = ufunc_of(function) if function.dtype is lookup_dtype(values.dtype) else None
        if repeats.on_conflict or ufunc not in (np.add, *_IDEMPOTENT):
            return None
    if ufunc is np.add:
        dense[:] = (
            -dense.dtype.type(0.0) if dense.dtype.kind in "fc" else 0
        )  # which, unlike 0.0, changes no float that is added to it
    else:
        dense[indices] = values
    if ufunc is not None:
        with np.errstate(all="ignore"):
            ufunc.at(dense, indices, values)
    return Entries((size,), (held,), dense if len(held) == size else dense.take(held))


def _vector(size: int, indices: Array, values: Array, repeats: Repeats) -> Entries:
    if (indices[1:] > indices[:-1]).all():
        return Entries((size,), (indices.astype(np.int64),), values.copy())
    if size <= _POSITIONS_PER_SORTED_ENTRY * len(indices):
        vector = _scattered(size, indices.astype(np.int64, copy=False), values, repeats)
        if vector is not None:
            return vector
    keys, values = _sorted_and_distinct(indices.astype(np.int64), values, repeats)
    return Entries((size,), (keys,), values)


def build(shape: Shape, indices: Indices, values: Array, repeats: Repeats) -> Csr | Entries:
    """Sort the coordinates, and fold the values of repeated ones in the order given."""
    if len(shape) == 1:
        return _vector(shape[0], indices[0], values, repeats)
    if (
        fills_csr(shape, len(indices[0]))
        and moves_as_integer(values)
        and (loops := loops_for(len(indices[0])))
    ):
        return _compressed(loops, shape, indices, values, repeats)
    rows, columns = indices
    shift = _bits(shape[1])
    if _bits(shape[0]) + shift > 62:
        (ranks,) = keys_of(shape, (rows.astype(np.int64), columns.astype(np.int64)))
        firsts = np.unique(ranks, return_index=True)[1]
        _, values = _sorted_and_distinct(ranks, values, repeats)
        return Entries(shape, tuple(axis[firsts].astype(np.int64) for axis in indices), values)
    keys, values = _sorted_and_distinct(_packed(rows, columns, shift), values, repeats)
    if not fills_csr(shape, len(keys)):
        return Entries(shape, (keys >> shift, keys & (2**shift - 1)), values)
    offsets = keys.searchsorted(np.arange(shape[0] + 1) << shift)
    keys &= 2**shift - 1
    return Csr(shape, offsets, keys, values)


def sort_rows(offsets: Array, columns: Array, values: Array) -> None:
    """Sort each row's distinct int32 columns in place, and its values with them unless those are 0-d.

    Short rows are sorted many at a time, as integers that pack the row, the column and the position.
    """
    if offsets.dtype == np.int32 and moves_as_integer(values) and (loops := loops_for(len(columns))):
        loops.sort_rows(offsets, columns, values)
        return
    starts = offsets.searchsorted(np.arange(0, len(columns), _PIECE).astype(offsets.dtype), "right") - 1
    for first, last in pairwise([*sorted(set(starts.tolist())), len(offsets) - 1]):
        lengths = np.diff(offsets[first : last + 1])
        span = slice(offsets[first], offsets[last])
        _sort_runs(lengths[lengths > 0], columns[span], values[span] if values.ndim else values)


def _sort_runs(lengths: Array, columns: Array, values: Array) -> None:
    position_bits = _bits(len(columns))
    row_shift = position_bits + int(columns.max()).bit_length()
    if row_shift + _bits(len(lengths)) > 63:  # a vast first row, which can be sorted alone
        for runs, span in ((lengths[:1], slice(lengths[0])), (lengths[1:], slice(lengths[0], None))):
            _sort_runs(runs, columns[span], values[span] if values.ndim else values)
        return
    keys = np.left_shift(columns, position_bits, dtype=np.int64)
    keys |= (np.arange(len(lengths)) << row_shift).repeat(lengths)
    keys |= np.arange(len(keys))
    keys.sort()
    keys &= 2**position_bits - 1
    columns[:] = columns.take(keys)
    if values.ndim:
        values[:] = values.take(keys)


def _with_copied_values(shape: Shape, offsets: Array, columns: Array, values: Array) -> Csr:
    values, layout = compact(values, len(columns))  # before the copy, which equal values do not need
    return Csr(shape, offsets, columns, values if layout & ISO else values.copy())


def copy_of_canonical(shape: Shape, offsets: Array, columns: Array, values: Array) -> Csr | None:
    """Check and copy large CSR arrays in one pass. None if they have to be sorted, refused or converted."""
    if (
        columns.dtype != np.int32
        or not suits_csr(shape, len(columns))
        or not (loops := loops_for(len(columns)))
    ):
        return None
    offsets = offsets.astype(np.int32)
    copied = loops.canonical_copy(offsets, columns, shape[1])
    return None if copied is None else _with_copied_values(shape, offsets, copied, values)


def build_from_rows(
    shape: Shape, offsets: Array, columns: Array, values: Array, repeats: Repeats
) -> Csr | Entries:
    """Build from CSR arrays, whose rows need not be sorted."""
    in_order = np.empty(len(columns) + 1, bool)  # the offsets include its two ends
    np.greater(columns[1:], columns[:-1], out=in_order[1:-1])
    in_order[offsets] = True
    if in_order.all() and suits_csr(shape, len(columns)):
        offsets = offsets.astype(np.int32 if len(columns) < 2**31 else np.int64)
        return _with_copied_values(shape, offsets, columns.astype(np.int32), values)
    rows = np.arange(shape[0], dtype=np.min_scalar_type(shape[0])).repeat(np.diff(offsets))
    return build(shape, (rows, columns), values, repeats)


def build_from_dense(array: Array, missing: Array | None) -> Csr | Entries:
    """Build from the elements of a vector or matrix that differ from `missing`."""
    if missing is None:
        places, values = None, array.flatten()
    else:
        places = np.flatnonzero(array != missing)
        values = array.ravel().take(places)
    shape, width = array.shape, max(array.shape[-1], 1)
    if places is None and array.size and suits_csr(shape, array.size):
        columns = np.tile(np.arange(width, dtype=np.int32), shape[0])
        return Csr(shape, np.arange(0, array.size + 1, width), columns, values)
    places = np.arange(array.size) if places is None else places
    if array.ndim == 1:
        return Entries(shape, (places,), values)
    rows = places // width
    places -= rows * width
    if not suits_csr(shape, len(places)):
        return Entries(shape, (rows, places), values)
    return Csr(shape, np.bincount(rows + 1, minlength=shape[0] + 1).cumsum(), places, values)
