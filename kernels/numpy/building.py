"""From checked coordinates in any order to a stored value. Nothing here keeps an array that it is given."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lazygb.kernels.algebra import Function
from lazygb.kernels.numpy.coordinates import Indices, fold_runs, keys_of
from lazygb.kernels.primitives import convert
from lazygb.kernels.storage import Csr, Entries, fits_kernels
from lazygb.kernels.types import Array, Shape, lookup_dtype


class Repeats(NamedTuple):
    """What becomes of values at the same position."""

    function: Function | None
    refusal: Exception  # raised if there is no function

    def combination(self) -> Function:
        if self.function is None:
            raise self.refusal
        return self.function

    def fold(self, values: Array, starts: Array) -> Array:
        """One value for each run."""
        return convert(fold_runs(values, starts, self.combination()), lookup_dtype(values.dtype))


def suits_csr(shape: Shape, nvals: int) -> bool:
    """Whether kernels can read it, and its offsets would not dwarf its entries."""
    return len(shape) == 2 and fits_kernels(shape, nvals) and shape[0] <= max(2**20, 64 * nvals)


def _bits(count: int) -> int:
    return max(count - 1, 0).bit_length()


def _packed(high: Array, low: Array, low_bits: int) -> Array:
    keys = high.astype(np.int64)
    keys <<= low_bits
    np.bitwise_or(keys, low, out=keys, dtype=np.int64, casting="unsafe")
    return keys


def _positions(count: int) -> Array:
    return np.arange(count, dtype=np.int32 if count < 2**31 else np.int64)


def stable_order(keys: Array, bits: int) -> Array:
    """Like `argsort`, but several times faster: NumPy sorts plain integers with vector instructions."""
    spare = _bits(len(keys))
    if bits + spare <= 63:
        order = _packed(keys, _positions(len(keys)), spare)
        order.sort()
        order &= 2**spare - 1
        return order
    half = (bits + 1) // 2
    if half + spare > 63:
        return keys.argsort(kind="stable")
    by_low_half = stable_order(keys & (2**half - 1), half).astype(np.min_scalar_type(len(keys)))
    high = keys[by_low_half]
    high >>= half
    return np.asarray(by_low_half[stable_order(high, half)])


def _fold_repeats(values: Array, is_first: Array, repeats: Repeats) -> Array:
    in_run = ~is_first
    in_run[:-1] |= in_run[1:]
    folded = values[is_first]
    folded[in_run[is_first]] = repeats.fold(values[in_run], np.flatnonzero(is_first[in_run]))
    return folded


def _sorted_and_distinct(keys: Array, bits: int, values: Array, repeats: Repeats) -> tuple[Array, Array]:
    """`keys` is ours to reorder. A 0-d `values` is the value of all."""
    if not (keys[1:] < keys[:-1]).any():
        values = values.copy()
    else:
        values = values[stable_order(keys, bits)] if values.ndim else values.copy()
        keys.sort()
    is_first = np.ones(len(keys), bool)
    np.not_equal(keys[1:], keys[:-1], out=is_first[1:])
    if is_first.all():
        return keys, values
    return keys[is_first], _fold_repeats(values, is_first, repeats) if values.ndim else values


def build(shape: Shape, indices: Indices, values: Array, repeats: Repeats) -> Csr | Entries:
    """Sort the coordinates, and fold the values of repeated ones in the order given."""
    if len(shape) == 1:
        keys, values = _sorted_and_distinct(indices[0].astype(np.int64), _bits(shape[0]), values, repeats)
        return Entries(shape, (keys,), values)
    rows, columns = indices
    shift = _bits(shape[1])
    bits = _bits(shape[0]) + shift
    if bits > 62:
        (ranks,) = keys_of(shape, (rows.astype(np.int64), columns.astype(np.int64)))
        examples = np.unique(ranks, return_index=True)[1]
        _, values = _sorted_and_distinct(ranks, 63, values, repeats)
        return Entries(shape, tuple(axis[examples].astype(np.int64) for axis in indices), values)
    keys, values = _sorted_and_distinct(_packed(rows, columns, shift), bits, values, repeats)
    if not suits_csr(shape, len(keys)):
        return Entries(shape, (keys >> shift, keys & (2**shift - 1)), values)
    offsets = keys.searchsorted(np.arange(shape[0] + 1) << shift)
    keys &= 2**shift - 1
    return Csr(shape, offsets, keys, values)


def build_from_rows(
    shape: Shape, offsets: Array, columns: Array, values: Array, repeats: Repeats
) -> Csr | Entries:
    """Compressed rows, which need not be sorted."""
    in_order = np.ones(len(columns) + 1, bool)
    np.greater(columns[1:], columns[:-1], out=in_order[1:-1])
    in_order[offsets] = True
    if in_order.all() and suits_csr(shape, len(columns)):
        return Csr(shape, offsets.copy(), columns.astype(np.int32), values.copy())
    return build(shape, (np.repeat(_positions(shape[0]), np.diff(offsets)), columns), values, repeats)
