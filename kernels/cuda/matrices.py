"""Matrices in device memory, in CSR. They stay there until something reads them on the host."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np

from lazygb.kernels.codegen.abi import MATRIX, ROWS
from lazygb.kernels.cuda import forking
from lazygb.kernels.cuda.device import cupy
from lazygb.kernels.cuda.layouts import LONG_ROW, SPLIT_ROWS
from lazygb.kernels.cuda.memory import DeviceVector, retrying_when_full
from lazygb.kernels.formats import storage
from lazygb.kernels.formats.storage import ABSENT, Csr, Entries, Stored
from lazygb.kernels.ir.types import CSR, DEVICE, ISO, PLAIN, WIDE, Shape, Type, lookup_dtype

_matrix_ids = itertools.count(1)


def offsets_of(rows: Any, nrows: int) -> Any:
    """Those of CSR, from the sorted row of each entry."""
    xp = cupy()
    return xp.searchsorted(rows, xp.arange(nrows + 1, dtype=rows.dtype))


class DeviceCsr(Stored):
    """`Csr` on the device. If it is iso, `values` holds the one value."""

    __slots__ = (
        "__weakref__",
        "_host",
        "_is_diagonal",
        "_transpose",
        "columns",
        "is_symmetric",
        "offsets",
        "values",
        "views",
    )

    @property
    def on_device(self) -> bool:  # type: ignore[override]
        return not forking.is_child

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
        self._is_diagonal: bool | None = None
        self.views: dict[bool, DeviceMatrix] = {}
        forking.watch(self)

    @classmethod
    def of(cls, matrix: Stored) -> DeviceCsr:
        if isinstance(matrix, DeviceVector):
            (rows, columns), values = matrix.coordinates()
            return cls.from_sorted(matrix.type.shape, rows, columns, values)
        return matrix if isinstance(matrix, DeviceCsr) else cls._upload(Csr.of(matrix))

    @classmethod
    def _upload(cls, host: Csr) -> DeviceCsr:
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
    def from_sorted(cls, shape: Shape, rows: Any, columns: Any, values: Any) -> DeviceCsr:
        """`values` has no dimension if all are equal."""
        return cls(shape, offsets_of(rows, shape[0]), columns, values.reshape(-1), not values.ndim)

    @property
    def nvals(self) -> int:
        return len(self.columns)

    def rows(self) -> Any:
        """The row of each entry."""
        xp = cupy()
        return (
            xp.searchsorted(self.offsets, xp.arange(self.nvals, dtype=self.offsets.dtype), side="right") - 1
        )

    def coordinates(self) -> tuple[tuple[Any, ...], Any]:
        """The sorted int64 indices and the values, on the device. Equal values are one, with no dimension."""
        return (self.rows(), self.columns.astype(np.int64)), self.values_at(slice(None))

    def values_at(self, places: Any) -> Any:
        return self.values.reshape(()) if self.layout & ISO else self.values[places]

    @property
    def is_diagonal(self) -> bool:
        if self._is_diagonal is None:
            nrows, ncols = self.type.shape
            self._is_diagonal = self.nvals <= nrows == ncols and bool((self.rows() == self.columns).all())
        return self._is_diagonal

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

    def keep_on_host(self, is_kept: bool) -> None:
        if is_kept:
            self.on_host()

    def entries(self) -> Entries:
        return self.on_host().entries()

    def get(self, index: Shape) -> Any:
        if self._host is not None:
            return self._host.get(index)
        row, column = index
        start, stop = self.offsets[row : row + 2].tolist()
        place = start + int((self.columns[start:stop] < column).sum())
        return self.values_at(place).item() if place < stop and int(self.columns[place]) == column else ABSENT

    @property
    def has_transpose(self) -> bool:
        return self.is_symmetric or self._transpose is not None

    def transpose(self) -> Any:
        """Built once, on the device. A matrix that turns out to be symmetric is its own."""
        if forking.is_child:
            return self.on_host().transpose()
        if not self.has_transpose:
            xp = cupy()
            order = xp.argsort(self.columns)  # CuPy's sort is stable
            rows = self.rows().astype(np.int32)[order]
            built = self.from_sorted(self.type.shape[::-1], self.columns[order], rows, self.values_at(order))
            pairs = (
                (self.offsets, built.offsets),
                (self.columns, built.columns),
                (self.values.view(np.uint8), built.values.view(np.uint8)),
            )
            self.is_symmetric = self.type is built.type and all(bool(xp.array_equal(*pair)) for pair in pairs)
            self._transpose = None if self.is_symmetric else built
        return self._transpose or self


class DeviceMatrix:
    """`MATRIX` in abi.py, followed by its two `SPLIT_ROWS`, with the arrays that they point to."""

    def __init__(self, matrix: DeviceCsr, is_iso: bool) -> None:
        self.id, self.nvals, self._is_iso = next(_matrix_ids), matrix.nvals, is_iso
        self._arrays: list[Any] = []
        self.memory = cupy().zeros(MATRIX.words + 2 * SPLIT_ROWS.words, np.int64)
        self.address: int = self.memory.data.ptr
        sides = [self.address + 8 * (MATRIX.words + side * SPLIT_ROWS.words) for side in range(2)]
        self.memory[: MATRIX.words].set(MATRIX.pack(id=self.id, nvals=matrix.nvals, sides=sides))
        self._set_side(0, matrix)
        self._has_transpose = False
        if matrix.has_transpose:
            self.add_transpose(matrix)

    def _set_side(self, side: int, matrix: DeviceCsr) -> None:
        arrays = [matrix.offsets, matrix.columns, matrix.values if self._is_iso else matrix.all_values()]
        arrays.append(cupy().empty(2 * (matrix.nvals // LONG_ROW), np.int32))
        self._arrays += arrays
        offsets, columns, values, pieces = (array.data.ptr for array in arrays)
        split = SPLIT_ROWS.pack(
            rows=ROWS.pack(offsets=offsets, columns=columns, values=values), pieces=pieces
        )
        self.memory[MATRIX.words + side * SPLIT_ROWS.words :][: SPLIT_ROWS.words].set(split)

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
