"""Whether a square matrix equals its transpose bit for bit, found without building the transpose."""

from __future__ import annotations

import numpy as np

from lazygb.kernels.formats.storage import Csr, Entries
from lazygb.kernels.ir.types import ISO, Array
from lazygb.kernels.numpy.coordinates import keys_of

_ENTRIES_AT_ONCE = 2**14  # so that temporary arrays stay in the processor's cache


def is_symmetric(matrix: Csr | Entries) -> bool:
    """False is certain. True is wrong about once in 2**64 times, when two hashes agree by chance."""
    if isinstance(matrix, Entries):
        return matrix.is_symmetric or unmatched_entry(matrix) is None
    return matrix.is_symmetric or _imbalance(matrix) == 0


def unmatched_entry(matrix: Entries) -> tuple[int, int] | None:
    """The first position whose mirror image is absent or has other bits. This sorts, so it is exact."""
    if not matrix.nvals:
        return None
    rows, columns = matrix.indices
    keys, mirrored = keys_of(matrix.shape, (rows, columns), (columns, rows))
    places, bits = np.minimum(keys.searchsorted(mirrored), len(keys) - 1), _bits_of(matrix.values)
    differs = (keys[places] != mirrored) | (bits[places] != bits)
    first = differs.argmax()
    return (int(rows[first]), int(columns[first])) if differs[first] else None


def _bits_of(values: Array) -> Array:
    return values.view(f"u{values.itemsize}")


def _imbalance(matrix: Csr) -> int:
    """The sum of the hashes of the entries above the diagonal, less that of those below, modulo 2**64.

    An entry and its mirror image have the same hash, so they cancel.
    """
    offsets, bits, total = matrix.offsets, _bits_of(matrix.values), 0
    starts = np.arange(0, matrix.nvals, _ENTRIES_AT_ONCE).astype(offsets.dtype)
    first_rows = (offsets.searchsorted(starts, "right") - 1).tolist()
    last_rows = [*first_rows[1:], len(offsets) - 2]
    for start, first, last in zip(starts.tolist(), first_rows, last_rows, strict=False):
        stop = min(start + _ENTRIES_AT_ONCE, matrix.nvals)
        bounds: Array = offsets[first : last + 2].copy()
        bounds[0], bounds[-1] = start, stop
        rows = np.arange(first, last + 1, dtype=np.int32).repeat(bounds[1:] - bounds[:-1])
        columns = matrix.columns[start:stop]
        hashes = np.minimum(rows, columns).astype(np.uint64)
        hashes <<= 32
        hashes |= np.maximum(rows, columns).astype(np.uint64)
        _mix(hashes)
        if not matrix.layout & ISO:
            hashes += bits[start:stop]
            _mix(hashes)
        total += int(hashes.view(np.int64) @ np.sign(columns - rows).astype(np.int64))
    return total % 2**64


def _mix(words: Array) -> None:
    """SplitMix64's finaliser, in place: a bijection in which each bit affects all the others."""
    words ^= words >> 30
    words *= 0xBF58476D1CE4E5B9
    words ^= words >> 27
    words *= 0x94D049BB133111EB
    words ^= words >> 31
