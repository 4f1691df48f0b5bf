"""Whether a square matrix equals its transpose bit for bit, found without building the transpose."""

from __future__ import annotations

import numpy as np

from lazygb.kernels.formats.storage import Csr, Entries, bits_of
from lazygb.kernels.numpy.coordinates import keys_of


def is_symmetric(matrix: Csr | Entries) -> bool:
    if isinstance(matrix, Csr) and (answer := matrix.checked_symmetry()) is not None:
        return answer
    return matrix.is_symmetric or unmatched_entry(matrix.entries()) is None


def unmatched_entry(matrix: Entries) -> tuple[int, int] | None:
    """The first position whose mirror image is absent or has other bits."""
    if not matrix.nvals:
        return None
    rows, columns = matrix.indices
    keys, mirrored = keys_of(matrix.shape, (rows, columns), (columns, rows))
    places, bits = np.minimum(keys.searchsorted(mirrored), len(keys) - 1), bits_of(matrix.values)
    differs = (keys[places] != mirrored) | (bits[places] != bits)
    first = differs.argmax()
    return (int(rows[first]), int(columns[first])) if differs[first] else None
