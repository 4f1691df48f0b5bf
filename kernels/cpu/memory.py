"""Addresses of arrays, and CSR matrices as the CPU's kernels see them."""

from __future__ import annotations

import itertools
from ctypes import addressof, c_char
from typing import Any, cast

import numpy as np

from lazygb.kernels.codegen.abi import ELL, ELL_WIDTH, LONGEST_SLICE, MATRIX, PATCH, ROWS, SLICED_WORD_BYTES
from lazygb.kernels.formats.storage import Csr
from lazygb.kernels.ir.types import Array
from lazygb.kernels.numpy.patched import Patched

_matrix_ids = itertools.count(1)
_AS_IF_FORGONE = 3  # times the entries: more than `thrifty_request` in course.hpp waits for
_FEWEST_SLICED, _MOST_SLICED_IN_A_ROW = 2**13, 24  # entries: in all, and on average. Long rows gain nothing.


def address_of(array: Array) -> int:
    try:
        return addressof(c_char.from_buffer(cast(Any, array)))  # much faster than any way that NumPy has
    except (TypeError, ValueError):  # it is read-only, strided or empty
        address: int = array.__array_interface__["data"][0]
        return address


def aligned(nbytes: int) -> Array:
    """Memory that starts on a cache line."""
    memory = np.empty(nbytes + 64, np.uint8)
    return memory[-address_of(memory) % 64 :]


class HostMatrix:
    """`MATRIX` in abi.py, with the arrays that it points to."""

    def __init__(self, matrix: Csr, is_iso: bool) -> None:
        self.id, self._is_iso = next(_matrix_ids), is_iso
        self._arrays: list[Array] = []
        self._by_row = self._rows(matrix)
        self._by_row[ROWS["forgone"]] = _AS_IF_FORGONE * matrix.nvals * matrix.deserves_transpose
        self.struct = struct = MATRIX.pack(
            id=self.id, nvals=matrix.nvals, sides=(self._keep(self._by_row), self._keep(ROWS.pack()))
        )
        self.address, self.sides = self._keep(struct), struct[MATRIX["sides"] :][:2]
        self.lacks_transpose = True
        if matrix.has_transpose:
            self.add_transpose(matrix)

    def _keep(self, array: Array) -> int:
        self._arrays.append(array)
        return address_of(array)

    def _rows(self, matrix: Csr) -> Array:
        rows = matrix.type.shape[0]
        values = np.ascontiguousarray(matrix.values[:1] if self._is_iso else matrix.values)
        arrays = {"offsets": matrix.offsets, "columns": matrix.columns, "values": values}
        # Kernels fill in the indexes if they need them. Until then no page of them is mapped.
        arrays |= {"nonempty": np.empty(rows // 64 + 1, np.uint64), "hubs": np.empty(rows, np.int32)}
        struct = ROWS.pack(**{field: self._keep(array) for field, array in arrays.items()})
        nvals, words = matrix.nvals, rows // 64 + 1
        # From the first entry to the last, since a rank's share of a matrix has only a block of rows.
        span = int(np.diff(matrix.offsets.searchsorted(np.array([1, nvals], matrix.offsets.dtype)))[0]) + 1
        for k, entry_bytes in enumerate([4] if self._is_iso else [4, 4 + values.itemsize]):
            place = k * ELL.words + ELL["records"]
            if rows <= nvals <= ELL_WIDTH * rows:
                struct[ROWS["ell"] + place] = self._keep(aligned(entry_bytes * ELL_WIDTH * rows))
            if max(span, rows // 8, _FEWEST_SLICED) <= nvals <= min(_MOST_SLICED_IN_A_ROW * span, 2**31):
                padded = nvals + 2 * ELL_WIDTH * LONGEST_SLICE * words
                struct[ROWS["slices"] + place] = self._keep(
                    aligned(SLICED_WORD_BYTES * words + entry_bytes * padded)
                )
        return struct

    def add_transpose(self, matrix: Csr) -> None:
        if self.lacks_transpose:
            transpose = matrix.transpose()
            if transpose is matrix:
                self.sides[1] = self.sides[0]
            else:
                self.sides[1] = self._keep(self._rows(transpose))
                self._by_row[ROWS["has_hubs"]] = False  # they were chosen without the columns' lengths
            self.lacks_transpose = False


class PatchedMatrix:
    """`MATRIX` for an edited matrix. It shares the arrays and the indexes of the matrix before the edits."""

    lacks_transpose = False  # or rather, it gets one only when a kernel asks

    def __init__(self, matrix: Patched, is_iso: bool) -> None:
        self.id, self._is_iso = next(_matrix_ids), is_iso
        self._base, self._unedited = matrix.base, view(matrix.base, is_iso)
        self._struct = self._unedited.struct.copy()
        self._struct[MATRIX["id"]] = self.id
        self._arrays: list[Array] = []
        self.address = address_of(self._struct)
        self._struct[MATRIX["patches"]] = self._patch(matrix)

    def _patch(self, matrix: Patched) -> int:
        log, bounds = matrix.log, matrix.bounds.astype(matrix.base.offsets.dtype)
        struct = np.zeros(PATCH.words + matrix.type.shape[0] // 64 + 1, np.int64)  # the marks follow it
        arrays, address = (matrix.rows, bounds, log.columns, log.values), address_of(struct)
        struct[_PATCH_FIELDS] = address + 8 * PATCH.words, len(bounds), log.length, *map(address_of, arrays)
        self._arrays += *arrays, struct
        return address

    def add_transpose(self, matrix: Patched) -> None:
        self._unedited.add_transpose(self._base)
        self._struct[MATRIX["sides"] + 1] = self._unedited.sides[1]
        self._struct[MATRIX["patches"] + 1] = self._patch(matrix.on_the_transpose())


_PATCH_FIELDS = np.array(
    [PATCH[name] for name in ("marks", "count", "nvals", "rows")]
    + [PATCH["log"] + ROWS[name] for name in ("offsets", "columns", "values")]
)


def view(matrix: Csr | Patched, is_iso: bool) -> Any:
    """A matrix as a kernel's argument. `is_iso` says whether the kernel reads only its first value."""
    key = "cpu, iso" if is_iso else "cpu"
    found = matrix.views.get(key)
    if found is None:
        found = HostMatrix(matrix, is_iso) if isinstance(matrix, Csr) else PatchedMatrix(matrix, is_iso)
        matrix.views[key] = found
    elif found.lacks_transpose and isinstance(matrix, Csr) and matrix.has_transpose:
        found.add_transpose(matrix)
    return found
