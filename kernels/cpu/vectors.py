"""Vectors and flat matrices as the CPU's kernels see them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from lazygb.kernels.codegen.abi import LIST_DIVISOR, NO_LIST, UNKNOWN, VECTOR
from lazygb.kernels.cpu.memory import address_of, aligned
from lazygb.kernels.formats.storage import ABSENT, Csr, Entries, Stored, every_index
from lazygb.kernels.ir.primitives import convert
from lazygb.kernels.ir.types import HOST, ISO, Array, Shape, Type, is_column_major, lookup_dtype
from lazygb.kernels.launch.pool import Pool, Pools, WorkingVector
from lazygb.kernels.numpy.coordinates import distinct

_NVALS, _LISTED, _IS_LIST_STALE, _IS_ISO, _VERSION = (
    VECTOR[name] for name in ("nvals", "listed", "is_list_stale", "is_iso", "version")
)
_NOTES = VECTOR["union_of"], VECTOR["union_of"] + 1, VECTOR["boundary_in"], VECTOR["boundary_of"]
_FEW = 16  # entries, for which a Python loop is faster than NumPy
_BIT = (1 << np.arange(8)).astype(np.uint8)


class VectorBlock(NamedTuple):
    """The entries in a range of a vector's positions, which starts on a byte of its bitmap."""

    rows: range
    bitmap: Array | None  # None if it is full
    values: Array  # one for each entry, one for all, or none if they are written later


def _bytes_for(rows: range) -> slice:
    return slice(rows.start // 8, -(-rows.stop // 8))


def places_in(bitmap: Array) -> Array:
    return np.flatnonzero(np.unpackbits(bitmap, bitorder="little").view(bool))


class HostVector(WorkingVector):
    __slots__ = ("_last_plain",)
    _last_plain: tuple[int, Csr | Entries]  # of a flat matrix, with the version that it was made from

    @classmethod
    def allocate(cls, pool: Pool) -> HostVector:
        # Pages that a sparse vector never touches are never mapped.
        memory = aligned(pool.extents.end)
        memory[: pool.extents.values] = 0
        memory[: 8 * VECTOR.words].view(np.int64)[:] = pool.extents.header(address_of(memory))
        return cls(pool, memory, address_of(memory))  # last, since a vector that is dropped goes to the pool

    @property
    def _header(self) -> Any:
        return self.memory.data[: 8 * VECTOR.words].cast("q")

    @property
    def nvals(self) -> int:
        count: int = self._header[_NVALS]
        return count

    def _begin_version(self, nvals: int, listed: int) -> None:
        """Note a change of the entries, as `begin_new_version` does in reuse.hpp."""
        header = self._header
        header[_NVALS], header[_LISTED], header[_IS_LIST_STALE] = nvals, listed, False
        header[_VERSION] += 1
        header[VECTOR["lookups"]] = 0
        for word in _NOTES:
            header[word] = UNKNOWN

    def _shaped(self, array: Array) -> Array:
        """A view of an array by position, in the object's shape."""
        shape = self.type.shape
        return array[: self.pool.extents.size].reshape(shape, order="F" if is_column_major(shape) else "C")

    def _clear(self) -> None:
        if not (header := self._header)[_NVALS]:
            return
        bits, _, listed = self.arrays()
        if 0 <= header[_LISTED] < len(bits) // 256:
            bits[listed[: header[_LISTED]] >> 3] = 0
        else:
            bits[:] = 0

    def fill(self, value: Stored) -> None:
        value, (bits, values, listed) = value.plain(), self.arrays()
        size, nvals, is_iso = self.pool.extents.size, value.nvals, bool(value.layout & ISO)
        is_full = 0 < nvals == size
        positions: Any = slice(size) if is_full else self.position(value.entries().indices)
        is_sparse = nvals * LIST_DIVISOR <= size
        if is_sparse:
            self._clear()
            if nvals > _FEW:
                np.add.at(bits, positions >> 3, _BIT[positions & 7])  # far faster than `bitwise_or.at`
            else:
                for i in positions.tolist():
                    bits.data[i >> 3] |= 1 << (i & 7)
            listed[:nvals] = positions
        else:
            present = np.zeros(8 * len(bits), bool)
            present[positions] = True
            bits[:] = np.packbits(present, bitorder="little")
        if is_iso:
            values[0] = value.values[0]
        elif is_full:
            self._shaped(values)[:] = value.values.reshape(self.type.shape)
        else:
            values[positions] = value.values
        self._begin_version(nvals, nvals if is_sparse else NO_LIST)
        self._header[_IS_ISO] = is_iso
        self.layout = HOST | value.layout & ISO

    def block(self, rows: range, with_values: bool) -> tuple[Array | None, Array]:
        """As in `VectorBlock`, for a range that holds all the entries. These may be views."""
        bits, values, _ = self.arrays()
        bitmap = None if self.nvals == len(rows) else bits[_bytes_for(rows)]
        if self.layout & ISO or not with_values:
            return bitmap, values[:1]
        return bitmap, values[rows.start : rows.stop][slice(None) if bitmap is None else places_in(bitmap)]

    def fill_blocks(self, blocks: Sequence[VectorBlock], nvals: int, is_iso: bool) -> None:
        bits, values, _ = self.arrays()
        self._begin_version(self.pool.extents.size, NO_LIST)  # so that an interrupted fill is cleared whole
        bits[:] = 0
        for rows, bitmap, given in blocks:
            marks = bits[_bytes_for(rows)]
            marks[:] = 255 if bitmap is None else bitmap
            marks[-1] &= 255 >> (-rows.stop % 8)
            if is_iso:
                values[0] = given[0]
            elif len(given):
                values[rows.start : rows.stop][slice(None) if bitmap is None else places_in(bitmap)] = given
        self._header[_NVALS], self._header[_IS_ISO] = nvals, is_iso
        self.layout = HOST | ISO * is_iso

    def _is_present(self) -> Array:
        return np.unpackbits(self.arrays()[0], count=self.pool.extents.size, bitorder="little").view(bool)

    def _positions(self) -> Array:
        """Those of the entries, sorted."""
        header, (bits, _, listed), size = self._header, self.arrays(), self.pool.extents.size
        if header[_NVALS] == size:
            return every_index(size)
        if 0 <= header[_LISTED] * LIST_DIVISOR <= size:
            positions = np.sort(listed[: header[_LISTED]]).astype(np.int64)
            return distinct(positions[self._has(positions)]) if header[_IS_LIST_STALE] else positions
        if header[_NVALS] * LIST_DIVISOR > size:
            return np.flatnonzero(self._is_present())
        used = np.flatnonzero(bits != 0)
        found = places_in(bits[used])
        return np.asarray(8 * used[found >> 3] + (found & 7))

    def _values_at(self, positions: Array) -> Array:
        values: Array = self.arrays()[1]
        return np.array(values[0]) if self.layout & ISO else values[positions]

    def entries(self) -> Entries:
        shape, positions = self.type.shape, self._positions()
        if len(shape) == 1:
            is_full = len(positions) == shape[0] and not self.layout & ISO
            return Entries(shape, (positions,), self.dense(None) if is_full else self._values_at(positions))
        longer, shorter = np.divmod(positions, self.pool.extents.width)
        if not is_column_major(shape):
            return Entries(shape, (longer, shorter), self._values_at(positions))
        order = shorter.astype(np.int16).argsort(kind="stable")  # which is a radix sort
        return Entries(shape, (shorter[order], longer[order]), self._values_at(positions[order]))

    def plain(self) -> Csr | Entries:
        """A matrix keeps the result until it changes, since routines may read it a row at a time."""
        if self.type.rank == 1:
            return self.entries()
        version = self._header[_VERSION]
        if getattr(self, "_last_plain", (None,))[0] != version:
            is_dense = self.nvals * 8 >= self.pool.extents.size
            self._last_plain = version, self._compressed() if is_dense else self.entries()
        return self._last_plain[1]

    def _compressed(self) -> Csr:
        present, values = (self._shaped(each) for each in (self._is_present(), self.arrays()[1]))
        (nrows, ncols), is_iso = present.shape, self.layout & ISO
        columns = np.tile(np.arange(ncols, dtype=np.int32), nrows)
        if self.nvals == present.size:
            offsets, held = np.arange(0, present.size + 1, ncols), values if is_iso else values.flatten()
        else:
            kept = np.flatnonzero(present)
            offsets, columns = kept.searchsorted(np.arange(0, present.size + 1, ncols)), columns[kept]
            held = values if is_iso else values.ravel()[kept]
        return Csr((nrows, ncols), offsets, columns, np.array(values[0, 0]) if is_iso else held)

    def transpose(self) -> Stored:
        """A flat matrix and its transpose have the same positions, so this is a copy of the buffer."""
        result, header = HOST_POOLS[Type(self.type.dtype, self.type.shape[::-1])].take(), self._header
        assert isinstance(result, HostVector)
        (bits, values, _), (new_bits, new_values, _) = self.arrays(), result.arrays()
        result._begin_version(self.pool.extents.size, NO_LIST)  # so that an interrupted copy is cleared whole
        new_bits[:] = bits
        copied: Any = slice(1) if self.layout & ISO else slice(None)
        if not self.layout & ISO and header[_NVALS] * LIST_DIVISOR <= self.pool.extents.size:
            copied = self._positions()
        new_values[copied] = values[copied]
        result._header[_NVALS], result._header[_IS_ISO] = header[_NVALS], bool(self.layout & ISO)
        result.layout = self.layout
        return result

    def _has(self, positions: Array) -> Array:
        found: Array = (self.arrays()[0][positions >> 3] & _BIT[positions & 7]).astype(bool)
        return found

    def take_at(self, positions: Array) -> tuple[Array, Array]:
        found = self._has(positions)
        return found, self._values_at(positions[found])

    def dense(self, fill: Array | None) -> Array:
        if self.layout & ISO or self.nvals * 4 < self.pool.extents.size:
            return super().dense(fill)
        values = self._shaped(self.arrays()[1])
        if fill is None:
            return values.copy()
        values = convert(values, lookup_dtype(fill.dtype))
        return np.ascontiguousarray(np.where(self._shaped(self._is_present()), values, fill))

    def get(self, index: Shape) -> Any:
        extents, memory, i = self.pool.extents, self.memory.data, self.position(index)
        if not memory[extents.bits + (i >> 3)] >> (i & 7) & 1:
            return ABSENT
        if self.type.dtype._parts:
            return self.arrays()[1][0 if self.layout & ISO else i].item()
        return memory[extents.values : extents.list].cast(self.type.dtype._pack)[
            0 if self.layout & ISO else i
        ]

    def edit_in_place(self, edits: Mapping[Shape, Any]) -> bool:
        (bits, values, listed), header, size = self.arrays(), self._header, self.pool.extents.size
        written = np.array([value for value in edits.values() if value is not ABSENT], values.dtype)
        if self.layout & ISO and written.tobytes() != values[:1].tobytes() * len(written):
            if header[_NVALS] * LIST_DIVISOR <= size:  # then a new vector costs less than writing it out
                return False
            values[1:size] = values[0]
            header[_IS_ISO], self.layout = False, HOST
        # Until the count is right again, it is negative: Ctrl-C makes the next call repeat the edits.
        nvals = header[_NVALS] if header[_NVALS] >= 0 else int(np.count_nonzero(self._is_present()))
        length, is_stale, marks = header[_LISTED], header[_IS_LIST_STALE], bits.data
        self._begin_version(-1, NO_LIST)
        for index, value in edits.items():
            i = self.position(index)
            if value is not ABSENT and not header[_IS_ISO]:
                values[i] = value
            if (value is ABSENT) == bool(marks[i >> 3] >> (i & 7) & 1):
                marks[i >> 3] ^= 1 << (i & 7)
                nvals += -1 if value is ABSENT else 1
                if value is ABSENT:
                    is_stale = True
                elif 0 <= length * LIST_DIVISOR <= size:
                    listed[length] = i
                    length += 1
                else:
                    length = NO_LIST
        header[_IS_LIST_STALE], header[_LISTED], header[_NVALS] = is_stale, length, nvals
        return True


HOST_POOLS = Pools(HostVector.allocate)
