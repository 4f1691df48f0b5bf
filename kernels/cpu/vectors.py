"""Vectors and flat matrices as the CPU's kernels see them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from lazygb.kernels.codegen.abi import LIST_DIVISOR, NO_LIST, UNKNOWN, VECTOR
from lazygb.kernels.cpu.memory import address_of, aligned
from lazygb.kernels.formats.storage import ABSENT, Csr, Entries, Stored, every_index
from lazygb.kernels.ir.primitives import convert
from lazygb.kernels.ir.types import HOST, ISO, Array, Shape, lookup_dtype
from lazygb.kernels.launch.pool import Pool, Pools, WorkingVector

_NVALS, _LISTED, _IS_LIST_STALE, _IS_ISO, _VERSION = (
    VECTOR[name] for name in ("nvals", "listed", "is_list_stale", "is_iso", "version")
)
_NOTES = VECTOR["union_of"], VECTOR["union_of"] + 1, VECTOR["boundary_in"], VECTOR["boundary_of"]
_BIT = (1 << np.arange(8)).astype(np.uint8)


class HostVector(WorkingVector):
    """Its positions count through a flat matrix row after row."""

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

    def _positions_of(self, value: Csr | Entries) -> Array:
        width = self.pool.extents.width
        if isinstance(value, Csr):
            positions: Array = np.arange(0, self.pool.extents.size, width).repeat(np.diff(value.offsets))
            positions += value.columns
            return positions
        return value.indices[0] if value.type.rank == 1 else value.indices[0] * width + value.indices[1]

    def _clear(self) -> None:
        header, (bits, _, listed) = self._header, self.arrays()
        if 0 <= header[_LISTED] < len(bits) // 256:
            bits[listed[: header[_LISTED]] >> 3] = 0
        elif header[_NVALS]:
            bits[:] = 0

    def fill(self, value: Stored) -> None:
        value, (bits, values, listed) = value.plain(), self.arrays()
        size, nvals, is_iso = self.pool.extents.size, value.nvals, bool(value.layout & ISO)
        positions: Any = slice(size) if 0 < nvals == size else self._positions_of(value)
        is_sparse = nvals * LIST_DIVISOR <= size
        if is_sparse:
            self._clear()
            np.bitwise_or.at(bits, positions >> 3, _BIT[positions & 7])
            listed[:nvals] = positions
        else:
            present = np.zeros(8 * len(bits), bool)
            present[positions] = True
            bits[:] = np.packbits(present, bitorder="little")
        if is_iso:
            values[0] = value.values[0]
        else:
            values[positions] = value.values
        self._begin_version(nvals, nvals if is_sparse else NO_LIST)
        self._header[_IS_ISO] = is_iso
        self.layout = HOST | value.layout & ISO

    def _is_present(self) -> Array:
        return np.unpackbits(self.arrays()[0], count=self.pool.extents.size, bitorder="little").view(bool)

    def _listed(self) -> tuple[Array, Array]:
        """The sorted positions of the entries, and a copy of their values."""
        header, (_, values, listed), size = self._header, self.arrays(), self.pool.extents.size
        nvals, length = header[_NVALS], header[_LISTED]
        if nvals == size:
            positions = every_index(size)
        elif 0 <= length * LIST_DIVISOR <= size:
            positions = np.sort(listed[:length]).astype(np.int64)
            if header[_IS_LIST_STALE]:
                positions = np.unique(positions[self._has(positions)])
        else:
            positions = np.flatnonzero(self._is_present())
        if self.layout & ISO:
            return positions, np.array(values[0])
        return positions, values[:size].copy() if nvals == size else values[positions]

    def entries(self) -> Entries:
        positions, values = self._listed()
        indices = (positions,) if self.type.rank == 1 else np.divmod(positions, self.pool.extents.width)
        return Entries(self.type.shape, indices, values)

    def plain(self) -> Csr | Entries:
        """A matrix keeps the result until it changes, since routines may read it a row at a time."""
        if self.type.rank == 1:
            return self.entries()
        version = self._header[_VERSION]
        if getattr(self, "_last_plain", (None,))[0] != version:
            self._last_plain = (
                version,
                self._compressed() if self.nvals >= self.type.shape[0] else self.entries(),
            )
        return self._last_plain[1]

    def _compressed(self) -> Csr:
        (positions, values), (nrows, ncols) = self._listed(), self.type.shape
        starts = np.arange(0, nrows * ncols + 1, ncols, dtype=np.int32)
        if len(positions) == nrows * ncols:
            return Csr((nrows, ncols), starts, np.tile(np.arange(ncols, dtype=np.int32), nrows), values)
        offsets = positions.searchsorted(starts)
        return Csr((nrows, ncols), offsets, positions - starts[:-1].repeat(np.diff(offsets)), values)

    def _has(self, positions: Array) -> Array:
        found: Array = (self.arrays()[0][positions >> 3] & _BIT[positions & 7]).astype(bool)
        return found

    def take_at(self, positions: Array) -> tuple[Array, Array]:
        found, values = self._has(positions), self.arrays()[1]
        return found, np.array(values[0]) if self.layout & ISO else values[positions[found]]

    def dense(self, fill: Array | None) -> Array:
        size = self.pool.extents.size
        if self.layout & ISO or self.nvals * 4 < size:
            return super().dense(fill)
        values: Array = self.arrays()[1][:size]
        if fill is not None:
            values = np.where(self._is_present(), convert(values, lookup_dtype(fill.dtype)), fill)
        return (values.copy() if fill is None else values).reshape(self.type.shape)

    def _position(self, index: Shape) -> int:
        return index[0] if len(index) == 1 else index[0] * self.pool.extents.width + index[1]

    def get(self, index: Shape) -> Any:
        extents, memory, i = self.pool.extents, self.memory.data, self._position(index)
        if not memory[extents.bits + (i >> 3)] >> (i & 7) & 1:
            return ABSENT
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
            i = self._position(index)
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
