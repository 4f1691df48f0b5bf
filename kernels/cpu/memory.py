"""Vectors and matrices as the CPU's kernels see them."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np

from lazygb.kernels.codegen.abi import ELL, ELL_WIDTH, MATRIX, NO_LIST, ROWS, VECTOR
from lazygb.kernels.formats.storage import ABSENT, Csr, Entries
from lazygb.kernels.ir.types import HOST, ISO, Array, Shape
from lazygb.kernels.launch.pool import Pool, Pools, WorkingVector

_matrix_ids = itertools.count(1)


def address_of(array: Array) -> int:
    address: int = array.__array_interface__["data"][0]
    return address


def _aligned(nbytes: int) -> Array:
    """Memory that starts on a cache line."""
    memory = np.empty(nbytes + 64, np.uint8)
    return memory[-address_of(memory) % 64 :]


class HostVector(WorkingVector):
    __slots__ = ()

    @classmethod
    def allocate(cls, pool: Pool) -> HostVector:
        # Pages that a sparse vector never touches are never mapped.
        memory = _aligned(pool.extents.end)
        memory[: pool.extents.values] = 0
        memory[: 8 * VECTOR.words].view(np.int64)[:] = pool.extents.header(address_of(memory))
        return cls(pool, memory, address_of(memory))  # last, since a vector that is dropped goes to the pool

    @property
    def _header(self) -> Any:
        return self.memory[: 8 * VECTOR.words].view(np.int64)

    @property
    def nvals(self) -> int:
        return int(self._header[VECTOR["nvals"]])

    def fill(self, entries: Entries) -> None:
        (indices,), (bits, values, listed) = entries.indices, self.arrays()
        size, is_iso = self.pool.extents.size, bool(entries.layout & ISO)
        is_sparse = entries.nvals * 64 <= size
        if is_sparse:
            if self.nvals:
                bits[:] = 0
            np.bitwise_or.at(bits, indices >> 3, (1 << (indices & 7)).astype(np.uint8))
            listed[: len(indices)] = indices
        else:
            present = np.zeros(8 * len(bits), bool)
            present[slice(size) if entries.nvals == size else indices] = True
            bits[:] = np.packbits(present, bitorder="little")
        if is_iso:
            values[0] = entries.values[0]
        else:
            values[slice(size) if entries.nvals == size else indices] = entries.values
        self._header[:] = self.pool.extents.header(self.address, entries.nvals, is_sparse, is_iso)
        self.layout = HOST | entries.layout

    def entries(self) -> Entries:
        header, (bits, values, listed), (size,) = self._header, self.arrays(), self.type.shape
        nvals = self.nvals
        if nvals == size:
            indices = np.arange(size)
        elif (
            nvals * 64 <= size and header[VECTOR["listed"]] != NO_LIST and not header[VECTOR["is_list_stale"]]
        ):
            indices = np.sort(listed[:nvals]).astype(np.int64)
        else:
            indices = np.flatnonzero(np.unpackbits(bits, bitorder="little").view(bool))
        if self.layout & ISO:
            return Entries((size,), (indices,), np.array(values[0]))
        return Entries((size,), (indices,), values[:size].copy() if nvals == size else values[indices])

    def get(self, index: Shape) -> Any:
        (i,), (bits, values, _) = index, self.arrays()
        return values[0 if self.layout & ISO else i].item() if bits[i >> 3] >> (i & 7) & 1 else ABSENT


HOST_POOLS = Pools(HostVector.allocate)


class HostMatrix:
    """`MATRIX` in abi.py, with the arrays that it points to."""

    def __init__(self, matrix: Csr, is_iso: bool) -> None:
        self.id, self._is_iso = next(_matrix_ids), is_iso
        self._arrays: list[Array] = []
        struct = MATRIX.pack(
            id=self.id, nvals=matrix.nvals, sides=(self._rows(matrix), self._keep(ROWS.pack()))
        )
        self.address, self._sides = self._keep(struct), struct[MATRIX["sides"] :]
        self._has_transpose = False
        if matrix.has_transpose:
            self.add_transpose(matrix)

    def _keep(self, array: Array) -> int:
        self._arrays.append(array)
        return address_of(array)

    def _rows(self, matrix: Csr) -> int:
        rows = matrix.type.shape[0]
        values = np.ascontiguousarray(matrix.values[:1] if self._is_iso else matrix.values)
        arrays = {"offsets": matrix.offsets, "columns": matrix.columns, "values": values}
        # Kernels fill in the indexes if they need them. Until then no page of them is mapped.
        arrays |= {"nonempty": np.empty(rows // 64 + 1, np.uint64), "hubs": np.empty(rows, np.int32)}
        struct = ROWS.pack(**{field: self._keep(array) for field, array in arrays.items()})
        if rows <= matrix.nvals <= ELL_WIDTH * rows:
            for k, entry_bytes in enumerate([4] if self._is_iso else [4, 4 + values.itemsize]):
                records = self._keep(_aligned(entry_bytes * ELL_WIDTH * rows))
                struct[ROWS["ell"] + k * ELL.words + ELL["records"]] = records
        return self._keep(struct)

    def add_transpose(self, matrix: Csr) -> None:
        if not self._has_transpose:
            transpose = matrix.transpose()
            self._sides[1] = self._sides[0] if transpose is matrix else self._rows(transpose)
            self._has_transpose = True


def view(matrix: Csr, is_iso: bool) -> HostMatrix:
    """A matrix as a kernel's argument. `is_iso` says whether the kernel reads only its first value."""
    key = "cpu, iso" if is_iso else "cpu"
    found: HostMatrix | None = matrix.views.get(key)
    if found is None:
        found = matrix.views[key] = HostMatrix(matrix, is_iso)
    return found
