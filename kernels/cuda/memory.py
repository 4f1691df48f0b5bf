"""Vectors and matrices in device memory. They stay there until something reads them on the host."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable
from contextlib import suppress
from typing import Any, ParamSpec, TypeVar

import numpy as np

from lazygb.kernels.codegen.abi import MATRIX, ROWS, VECTOR
from lazygb.kernels.cuda.device import cupy, memory_errors_explained
from lazygb.kernels.formats import storage
from lazygb.kernels.formats.storage import ABSENT, Csr, Entries, Stored
from lazygb.kernels.ir.types import CSR, DEVICE, ISO, PLAIN, WIDE, Shape, Type, lookup_dtype
from lazygb.kernels.launch.pool import Pool, Pools, WorkingVector

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")

_matrix_ids = itertools.count(1)


def retrying_when_full(allocate: Callable[Parameters, Result]) -> Callable[Parameters, Result]:
    """For a function that is safe to repeat: if the device is full, free the idle buffers and try again."""

    @functools.wraps(allocate)
    def run(*args: Parameters.args, **kwargs: Parameters.kwargs) -> Result:
        with suppress(cupy().cuda.memory.OutOfMemoryError):
            return allocate(*args, **kwargs)
        DEVICE_POOLS.trim(0)
        with memory_errors_explained():
            return allocate(*args, **kwargs)

    return run


class DeviceVector(WorkingVector):
    __slots__ = ()
    on_device = True

    @classmethod
    @retrying_when_full
    def allocate(cls, pool: Pool) -> DeviceVector:
        memory = cupy().empty(pool.extents.end, np.uint8)
        memory[: pool.extents.values].fill(0)
        header = pool.extents.header(memory.data.ptr)
        memory[: header.nbytes].view(np.int64).set(header)
        return cls(pool, memory, memory.data.ptr)  # last, since a vector that is dropped goes to the pool

    @property
    def _header(self) -> Any:
        return self.memory[: 8 * VECTOR.words].view(np.int64)

    def _set_header(self, nvals: int, is_listed: bool, is_iso: bool) -> None:
        self._header.set(self.pool.extents.header(self.address, nvals, is_listed, is_iso))

    @property
    def nvals(self) -> int:
        return int(self._header[VECTOR["nvals"]].item())

    def fill(self, value: Stored) -> None:
        entries = value.entries()
        xp, is_iso = cupy(), bool(entries.layout & ISO)
        values = np.ascontiguousarray(entries.values[:1] if is_iso else entries.values)
        self.scatter(xp.asarray(entries.indices[0].astype(np.int32)), xp.asarray(values), is_iso)

    def scatter(self, indices: Any, values: Any, is_iso: bool = False) -> None:
        """Set the vector to these entries. Both arrays are on the device, and the indices are distinct."""
        xp, (bits, by_position, listed) = cupy(), self.arrays()
        present = xp.zeros(8 * len(bits), np.uint8)
        present[indices] = 1
        packed = xp.packbits(present, bitorder="little")
        by_position[slice(1) if is_iso else indices] = values
        listed[: len(indices)] = indices
        bits[:] = packed
        self._set_header(len(indices), True, is_iso)
        self.layout = DEVICE | (ISO if is_iso else PLAIN)

    def gather(self) -> tuple[Any, Any]:
        """The sorted indices and the values, on the device. There is one value if all are equal."""
        xp, (bits, values, _) = cupy(), self.arrays()
        indices = xp.flatnonzero(xp.unpackbits(bits, bitorder="little"))
        return indices, values[:1].copy() if self.layout & ISO else values[indices]

    def expand_iso(self) -> None:
        """Write an iso vector's one value out at each position."""
        values = self.arrays()[1]
        values[1:] = values[:1]
        self._header[VECTOR["is_iso"] : VECTOR["is_iso"] + 1].fill(0)

    def entries(self) -> Entries:
        try:
            indices, values = (array.get() for array in self.gather())
        except cupy().cuda.memory.OutOfMemoryError:  # a value stays readable on a full device
            bits, values = (array.get() for array in self.arrays()[:2])
            indices = np.flatnonzero(np.unpackbits(bits, bitorder="little"))
            values = values[:1].copy() if self.layout & ISO else values[indices]
        return Entries(
            self.type.shape, (indices.astype(np.int64),), values.reshape(()) if self.layout & ISO else values
        )

    def get(self, index: Shape) -> Any:
        (i,), (bits, values, _) = index, self.arrays()
        return values[0 if self.layout & ISO else i].item() if bits[i >> 3].item() >> (i & 7) & 1 else ABSENT


DEVICE_POOLS = Pools(DeviceVector.allocate)


class DeviceCsr(Stored):
    """`Csr` on the device. If it is iso, `values` holds the one value."""

    __slots__ = ("_host", "_transpose", "columns", "is_symmetric", "offsets", "values", "views")
    on_device = True

    def __init__(
        self, shape: Shape, offsets: Any, columns: Any, values: Any, is_iso: bool, host: Csr | None = None
    ) -> None:
        self.type = Type(lookup_dtype(values.dtype), shape)
        is_wide = len(columns) >= storage.WIDE_OFFSETS_FROM
        self.layout = DEVICE | CSR | (ISO if is_iso else PLAIN) | (WIDE if is_wide else PLAIN)
        self.offsets = offsets.astype(np.int64 if is_wide else np.int32, copy=False)
        self.columns, self.values = columns.astype(np.int32, copy=False), values
        self.is_symmetric = host is not None and host.is_symmetric
        self._host = host
        self._transpose: DeviceCsr | None = None
        self.views: dict[bool, DeviceMatrix] = {}

    @classmethod
    def upload(cls, host: Csr) -> DeviceCsr:
        xp, is_iso = cupy(), bool(host.layout & ISO)
        values = np.ascontiguousarray(host.values[:1] if is_iso else host.values)
        return cls(
            host.type.shape,
            xp.asarray(host.offsets),
            xp.asarray(host.columns),
            xp.asarray(values),
            is_iso,
            host,
        )

    @classmethod
    def from_sorted(
        cls, shape: Shape, rows: Any, columns: Any, values: Any, is_iso: bool = False
    ) -> DeviceCsr:
        xp = cupy()
        return cls(
            shape, xp.searchsorted(rows, xp.arange(shape[0] + 1, dtype=rows.dtype)), columns, values, is_iso
        )

    @property
    def nvals(self) -> int:
        return len(self.columns)

    def rows(self) -> Any:
        """The row of each entry."""
        xp = cupy()
        return (
            xp.searchsorted(self.offsets, xp.arange(self.nvals, dtype=self.offsets.dtype), side="right") - 1
        )

    def all_values(self) -> Any:
        xp = cupy()
        return (
            xp.ascontiguousarray(xp.broadcast_to(self.values, (self.nvals,)))
            if self.layout & ISO
            else self.values
        )

    def on_host(self) -> Csr:
        if self._host is None:
            values = self.values.get().reshape(()) if self.layout & ISO else self.values.get()
            self._host = Csr(self.type.shape, self.offsets.get(), self.columns.get(), values)
        return self._host

    def entries(self) -> Entries:
        return self.on_host().entries()

    def get(self, index: Shape) -> Any:
        return self.on_host().get(index)

    @property
    def has_transpose(self) -> bool:
        return self.is_symmetric or self._transpose is not None

    def transpose(self) -> DeviceCsr:
        """Built once, on the device. A matrix that turns out to be symmetric is its own."""
        if not self.has_transpose:
            xp, rows, is_iso = cupy(), self.rows(), bool(self.layout & ISO)
            order = xp.argsort(self.columns.astype(np.int64) * self.type.shape[0] + rows)
            values = self.values if is_iso else self.values[order]
            built = self.from_sorted(self.type.shape[::-1], self.columns[order], rows[order], values, is_iso)
            pairs = (
                (self.offsets, built.offsets),
                (self.columns, built.columns),
                (self.values.view(np.uint8), values.view(np.uint8)),
            )
            self.is_symmetric = self.type is built.type and all(bool(xp.array_equal(*pair)) for pair in pairs)
            self._transpose = None if self.is_symmetric else built
        return self._transpose or self


class DeviceMatrix:
    """`MATRIX` in abi.py, followed by its two `ROWS`, with the arrays that they point to."""

    def __init__(self, matrix: DeviceCsr, is_iso: bool) -> None:
        self.id, self.nvals, self._is_iso = next(_matrix_ids), matrix.nvals, is_iso
        self._arrays: list[Any] = []
        self.memory = cupy().zeros(MATRIX.words + 2 * ROWS.words, np.int64)
        self.address: int = self.memory.data.ptr
        sides = [self.address + 8 * (MATRIX.words + side * ROWS.words) for side in range(2)]
        self.memory[: MATRIX.words].set(MATRIX.pack(id=self.id, nvals=matrix.nvals, sides=sides))
        self._set_side(0, matrix)
        self._has_transpose = False
        if matrix.has_transpose:
            self.add_transpose(matrix)

    def _set_side(self, side: int, matrix: DeviceCsr) -> None:
        arrays = [matrix.offsets, matrix.columns, matrix.values if self._is_iso else matrix.all_values()]
        self._arrays += arrays
        offsets, columns, values = (array.data.ptr for array in arrays)
        rows = ROWS.pack(offsets=offsets, columns=columns, values=values)
        self.memory[MATRIX.words + side * ROWS.words :][: ROWS.words].set(rows)

    @retrying_when_full
    def add_transpose(self, matrix: DeviceCsr) -> None:
        if not self._has_transpose:
            self._set_side(1, matrix.transpose())
            self._has_transpose = True


def view(matrix: DeviceCsr, is_iso: bool) -> DeviceMatrix:
    """A matrix as a kernel's argument. `is_iso` says whether the kernel reads only its first value."""
    if is_iso not in matrix.views:
        matrix.views[is_iso] = retrying_when_full(DeviceMatrix)(matrix, is_iso)
    return matrix.views[is_iso]
