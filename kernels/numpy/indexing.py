"""Gather and scatter on vectors, which define `Indexing`. Each costs the indices or entries that it moves."""

from __future__ import annotations

import numpy as np

from lazygb.kernels.formats.storage import Entries, Stored, every_index
from lazygb.kernels.ir.types import Array
from lazygb.kernels.numpy.coordinates import first_of_each_run


def gather(source: Stored, indices: Array) -> Entries:
    found, values = source.take_at(indices)
    return Entries(indices.shape, (every_index(len(found)) if found.all() else found.nonzero()[0],), values)


def scatter(size: int, source: Stored, indices: Array) -> Entries:
    """If an index is repeated, its last occurrence decides, even if the source has no entry there."""
    order = (len(indices) - 1) - indices[::-1].argsort(kind="stable")
    targets = indices[order]
    is_last = first_of_each_run(targets)
    found, values = source.take_at(order[is_last])
    return Entries((size,), (targets[is_last][found],), values)


def take(source: Stored, size: int, places: Array, indices: Array) -> Entries:
    """A gather whose indices stand at some of the result's places."""
    found, values = source.take_at(indices)
    return Entries((size,), (places[found],), values)


def gather_by_stride(size: int, source: Stored, start: int, step: int) -> Entries:
    """Positions outside the source give no entry."""
    last = start + (size - 1) * step
    low, high = (start, last) if step > 0 else (last, start)
    if not isinstance(source, Entries) and size < source.nvals and low >= 0 and high < source.type.shape[0]:
        return gather(source, start + step * np.arange(size))
    entries = source.entries()
    span = slice(*entries.indices[0].searchsorted([low, high + 1]))
    places, values = entries.indices[0][span] - start, entries.values[span]
    if step != 1:
        places, rest = np.divmod(places, step)
        (hits,) = (rest == 0).nonzero()
        hits = hits if step > 0 else hits[::-1]
        return Entries((size,), (places[hits],), values[hits])
    return Entries((size,), (places,), values.copy() if values.strides != (0,) else values)


def scatter_by_stride(size: int, source: Stored, start: int, step: int) -> Entries:
    entries, order = source.entries(), slice(None, None, 1 if step > 0 else -1)
    return Entries((size,), (start + step * entries.indices[0][order],), entries.values[order])
