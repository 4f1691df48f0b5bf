"""Giving every rank the whole of a vector, or all ranks' scalars.

Each block of a vector travels in the smallest of three forms: a list, a bitmap, or nothing if it is full.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, cast

import numpy as np

from lazygb.fusion.distributed.blocks import Blocks
from lazygb.fusion.distributed.ranks import Message, Ranks
from lazygb.kernels.cpu.vectors import HostVector, VectorBlock, places_in
from lazygb.kernels.formats.storage import ABSENT, MAX_NATIVE_DIMENSION, Entries, Stored
from lazygb.kernels.ir.types import Array, DataType, Type
from lazygb.kernels.launch.pool import Pools

_DENSE_FROM = 64  # positions for each entry, from which the whole is put together as kernels hold it
_LEAST_DENSE = 2**12  # positions
# The values of a full block this long follow the message, from one kernel's buffer straight to the next's.
_LEAST_DIRECT, _FOLLOWS = 2**14, -1

# Apart from the usual pools, whose buffers hold one block each, and so have no other pages mapped.
_WHOLE_POOLS = Pools(HostVector.allocate)


def _place_type(rows: range) -> Any:
    return np.uint32 if len(rows) <= 2**32 else np.int64


def _is_bitmap(count: int, rows: range) -> bool:
    """Whether that is smaller than the list of so many places. A full block needs neither."""
    return len(rows) < 8 * count * np.dtype(_place_type(rows)).itemsize and count < len(rows)


def packed(share: Stored, rows: range, with_values: bool) -> list[Array]:
    """The numbers of entries and of values, then where the entries are, and then the values."""
    count = share.nvals
    is_listed = count < len(rows) and not _is_bitmap(count, rows)
    if isinstance(share, HostVector) and not is_listed:
        bitmap, values = share.block(rows, with_values)
    else:
        entries = share.entries()
        places, values = entries.indices[0] - rows.start, entries.values_at(slice(None))
        bitmap = _bitmap_of(places, rows) if _is_bitmap(count, rows) else None
    where = [places.astype(_place_type(rows))] if is_listed else [] if bitmap is None else [bitmap]
    values = values.reshape(-1)[: count * with_values]
    if len(values) == len(rows) >= _LEAST_DIRECT and share.type.shape[0] <= MAX_NATIVE_DIMENSION:
        return [np.array([count, _FOLLOWS])]
    return [np.array([count, len(values)]), *where, values]


def _bitmap_of(places: Array, rows: range) -> Array:
    is_present = np.zeros(len(rows), bool)
    is_present[places] = True
    return np.packbits(is_present, bitorder="little")


class _Part:
    """What `packed` gave on one rank."""

    def __init__(self, message: Message, rows: range, type: Type) -> None:
        self.rows, (self.count, value_count) = rows, message.take(np.int64, 2).tolist()
        self._bitmap = self._places = None
        if _is_bitmap(self.count, rows):
            self._bitmap = message.take(np.uint8, -(-len(rows) // 8))
        elif self.count < len(rows):
            self._places = message.take(_place_type(rows), self.count)
        self.follows = value_count == _FOLLOWS
        values = message.take(type.dtype._storage, max(value_count, 0))
        self.values = values if value_count else np.zeros(1, values.dtype)  # one, if all are equal

    def positions(self) -> Array:
        if self._bitmap is not None:
            return places_in(self._bitmap) + self.rows.start
        places = np.arange(self.count) if self._places is None else self._places.astype(np.int64)
        return places + self.rows.start

    def bitmap(self) -> Array | None:
        return self._bitmap if self._places is None else _bitmap_of(self._places, self.rows)


def unpacked(messages: Sequence[Message], blocks: Blocks, share: Stored) -> Stored:
    """Take one vector from every rank's message. `share` is this rank's part of it."""
    type, (size,) = share.type, share.type.shape
    parts = [_Part(message, rows, type) for message, rows in zip(messages, blocks.ranges, strict=True)]
    following = [part.rows[: len(part.rows) * part.follows] for part in parts]
    parts = [part for part in parts if part.count]
    count = sum([part.count for part in parts])
    is_iso = all(
        len(part.values) == 1 and part.values.tobytes() == parts[0].values.tobytes() for part in parts
    )
    if any(following) or _LEAST_DENSE <= size <= min(_DENSE_FROM * count, MAX_NATIVE_DIMENSION):
        dense = cast(HostVector, _WHOLE_POOLS[type].take())
        dense.fill_blocks(
            [VectorBlock(part.rows, part.bitmap(), part.values) for part in parts], count, is_iso
        )
        if any(following):
            own = (
                _all_values(share, blocks.own)
                if following[blocks.ranks.rank]
                else np.empty(0, type.dtype._storage)
            )
            blocks.ranks.allgather_into(dense.arrays()[1], own, following)
        return dense
    whole = _joined(parts, type, is_iso) if parts else Entries.empty(type)
    return _WHOLE_POOLS.holding(whole) if isinstance(share, HostVector) else whole


def _all_values(share: Stored, rows: range) -> Array:
    return share.block(rows, True)[1] if isinstance(share, HostVector) else share.entries().values


def _joined(parts: Sequence[_Part], type: Type, is_iso: bool) -> Entries:
    if is_iso:
        values = np.array(parts[0].values[0])
    else:
        values = np.concatenate([np.broadcast_to(part.values, part.count) for part in parts])
    return Entries(type.shape, (np.concatenate([part.positions() for part in parts]),), values)


def packed_scalar(value: Any, dtype: DataType) -> list[Array]:
    values = np.array([] if value is ABSENT else [value], dtype._storage)
    return [np.array([len(values)]), values]


def unpacked_scalars(messages: Sequence[Message], dtype: DataType) -> Array:
    """Take one scalar from every rank's message, leaving out those that are empty."""
    return np.concatenate([each.take(dtype._storage, each.take(np.int64, 1).item()) for each in messages])


def gathered_scalars(ranks: Ranks, value: Any, dtype: DataType) -> Array:
    return unpacked_scalars(ranks.allgather(("allgather",), packed_scalar(value, dtype)), dtype)
