"""Vectors and flat matrices in device memory. They stay there until something reads them on the host."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, ParamSpec, TypeVar

import numpy as np

from lazygb.kernels.codegen.abi import NO_LIST, VECTOR
from lazygb.kernels.cuda import forking
from lazygb.kernels.cuda.device import cupy, memory_errors_explained
from lazygb.kernels.formats.storage import ABSENT, Entries, Stored
from lazygb.kernels.ir.types import DEVICE, ISO, PLAIN, Array, Shape, Type, is_column_major
from lazygb.kernels.launch.pool import Pool, Pools, WorkingVector
from lazygb.kernels.numpy.products import transpose

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")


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
    __slots__ = ("__weakref__", "_inherited")

    def __init__(self, pool: Pool, memory: Any, address: int) -> None:
        super().__init__(pool, memory, address)
        self._inherited: Entries | None = None  # what a forked child reads in place of the device
        forking.watch(self)

    @classmethod
    @retrying_when_full
    def allocate(cls, pool: Pool) -> DeviceVector:
        memory = cupy().empty(pool.extents.end, np.uint8)
        memory[: pool.extents.values].fill(0)
        header = pool.extents.header(memory.data.ptr)
        memory[: header.nbytes].view(np.int64).set(header)
        return cls(pool, memory, memory.data.ptr)  # last, since a vector that is dropped goes to the pool

    @property
    def on_device(self) -> bool:  # type: ignore[override]
        return not forking.is_child

    def keep_on_host(self, is_kept: bool) -> None:
        self._inherited = None
        if is_kept and self.memory is not None and hasattr(self, "layout") and self not in self.pool.idle:
            self._inherited = self.entries()

    @property
    def _header(self) -> Any:
        return self.memory[: 8 * VECTOR.words].view(np.int64)

    def _set_header(self, nvals: int, is_listed: bool, is_iso: bool) -> None:
        self._header.set(self.pool.extents.header(self.address, nvals, is_listed, is_iso))
        self.layout = DEVICE | (ISO if is_iso else PLAIN)

    @property
    def nvals(self) -> int:
        return self._inherited.nvals if self._inherited else int(self._header[VECTOR["nvals"]].item())

    def clear(self, value: Any) -> None:
        """Leave it with no entry and no index list, and with this value at every position."""
        bits, values, _ = self.arrays()
        values.fill(value)
        self._header.set(
            self.pool.extents.header(self.address, 1, False)
        )  # so that Ctrl-C leaves it clearable
        bits.fill(0)
        self._set_header(0, False, False)

    def fill(self, value: Stored) -> None:
        if value.on_device:
            indices, values = value.coordinates()  # type: ignore[attr-defined]
            return self.scatter(self.position(indices), values)
        xp, entries = cupy(), value.entries()
        positions = self.position(entries.indices).astype(np.int32)
        return self.scatter(xp.asarray(positions), xp.asarray(entries.values_at(slice(None))))

    def scatter(self, positions: Any, values: Any) -> None:
        """Set it to these entries, at distinct positions. `values` has no dimension if all are equal."""
        xp, (bits, by_position, listed) = cupy(), self.arrays()
        if len(positions):
            present = xp.zeros(8 * len(bits), np.uint8)
            present[positions] = 1
            packed = xp.packbits(present, bitorder="little")
            by_position[positions if values.ndim else slice(1)] = values
            listed[: len(positions)] = positions
            bits[:] = packed
        else:
            bits.fill(0)
        self._set_header(len(positions), True, not values.ndim)

    def _indices(self, xp: Any, bits: Any, values: Any) -> tuple[tuple[Any, ...], Any]:
        positions = xp.flatnonzero(xp.unpackbits(bits, bitorder="little"))
        indices, width = (positions,), self.pool.extents.width
        if self.type.rank == 2:
            if is_column_major(self.type.shape):
                positions = positions[xp.argsort(positions % width, kind="stable")]
            indices = (positions // width, positions % width)[
                :: -1 if is_column_major(self.type.shape) else 1
            ]
        return indices, values[:1].reshape(()).copy() if self.layout & ISO else values[positions]

    def coordinates(self) -> tuple[tuple[Any, ...], Any]:
        """The sorted int64 indices and the values, on the device. Equal values are one, with no dimension."""
        return self._indices(cupy(), *self.arrays()[:2])

    def entries(self) -> Entries:
        if self._inherited:
            return self._inherited
        try:
            indices, values = self.coordinates()
            return Entries(self.type.shape, tuple(axis.get() for axis in indices), values.get())
        except cupy().cuda.memory.OutOfMemoryError:  # a value stays readable on a full device
            return Entries(self.type.shape, *self._indices(np, *(array.get() for array in self.arrays()[:2])))

    def transpose(self) -> Stored:
        """A flat matrix and its transpose have the same positions, so this is a copy of the buffer."""
        if self._inherited:
            return transpose(self._inherited)
        result, nvals = new_vector(Type(self.type.dtype, self.type.shape[::-1])), self.nvals
        result._set_header(max(nvals, 1), False, False)  # so that an interrupted copy is cleared whole
        for new, old in zip(result.arrays()[:2], self.arrays()[:2], strict=True):
            new[:] = old
        result._set_header(nvals, False, bool(self.layout & ISO))
        return result

    def _has(self, positions: Array) -> Array:
        found: Array = self.arrays()[0][cupy().asarray(positions >> 3)].get() >> (positions & 7) & 1
        return found.astype(bool)

    def take_at(self, positions: Array) -> tuple[Array, Array]:
        if self._inherited:
            return super().take_at(positions)
        found, values = self._has(positions), self.arrays()[1]
        return found, (values[0] if self.layout & ISO else values[cupy().asarray(positions[found])]).get()

    def get(self, index: Shape) -> Any:
        if self._inherited:
            return self._inherited.get(index)
        i, (bits, values, _) = self.position(index), self.arrays()
        return values[0 if self.layout & ISO else i].item() if bits[i >> 3].item() >> (i & 7) & 1 else ABSENT

    def edit_in_place(self, edits: Mapping[Shape, Any]) -> bool:
        """The bytes that change are worked out here, and written in one step that Ctrl-C cannot split."""
        if self._inherited:
            return False
        xp, extents, (bits, values, _) = cupy(), self.pool.extents, self.arrays()
        positions = np.array([self.position(index) for index in edits], np.int64)
        is_set = np.array([value is not ABSENT for value in edits.values()], bool)
        written = np.array([value for value in edits.values() if value is not ABSENT], values.dtype)
        if self.layout & ISO and written.tobytes() != values[:1].get().tobytes() * len(written):
            values[1:] = values[:1]
            self.layout = DEVICE
        places, which = np.unique(positions >> 3, return_inverse=True)
        marks, bit = bits[xp.asarray(places)].get(), (1 << (positions & 7)).astype(np.uint8)
        changes = ((marks[which] & bit) != 0) != is_set
        np.bitwise_xor.at(marks, which[changes], bit[changes])
        added, deleted = positions[changes & is_set].astype(np.int32), np.count_nonzero(changes & ~is_set)
        nvals, listed = self._header.get()[[VECTOR["nvals"], VECTOR["listed"]]].tolist()
        is_listed = listed != NO_LIST and not deleted
        header = extents.header(
            self.address, nvals + len(added) - int(deleted), is_listed, bool(self.layout & ISO)
        )
        parts = [(np.zeros(1, np.int64), header), (extents.bits + places, marks)]
        parts += [(extents.values + positions[is_set] * written.itemsize, written)] * (not self.layout & ISO)
        parts += [(extents.list + 4 * (listed + np.arange(len(added))), added)] * is_listed
        parts = [(starts, array) for starts, array in parts if len(starts)]
        targets = [
            np.add.outer(starts, np.arange(array.nbytes // len(starts))).ravel() for starts, array in parts
        ]
        content = np.concatenate([array.view(np.uint8) for _, array in parts])
        self.memory[xp.asarray(np.concatenate(targets))] = xp.asarray(content)
        return True


DEVICE_POOLS = Pools(DeviceVector.allocate)


def new_vector(type: Type) -> DeviceVector:
    """A buffer that still holds its last value."""
    vector = DEVICE_POOLS[type].take()
    assert isinstance(vector, DeviceVector)
    return vector
