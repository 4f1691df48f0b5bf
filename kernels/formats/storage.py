"""How evaluated values are held: sorted coordinates, and CSR for the matrices that kernels read.

A scalar is a Python number, or ABSENT. The form of a vector that kernels use is in `launch/pool.py`.
"""

from __future__ import annotations

import sys
from collections.abc import Mapping
from functools import lru_cache
from importlib import import_module
from typing import Any, Final

import numpy as np

from lazygb.kernels.formats.loops import CsrLoops, loops_for
from lazygb.kernels.ir.primitives import convert
from lazygb.kernels.ir.types import CSR, ISO, PLAIN, WIDE, Array, DataType, Shape, Type, lookup_dtype

MAX_NATIVE_DIMENSION = 2**31 - 64  # generated kernels index with 32 bits
WIDE_OFFSETS_FROM = 2**31  # entries
_VALUES_AT_ONCE = 2**16  # so that temporary arrays stay in the processor's cache


class _Absent:
    def __repr__(self) -> str:
        return "ABSENT"


ABSENT: Final = _Absent()


class Stored:
    """An evaluated vector or matrix."""

    __slots__ = ("layout", "type")
    type: Type
    layout: int
    on_device = False
    is_spread = False  # over the ranks of a distributed run: see fusion/distributed/spread.py

    @property
    def nvals(self) -> int:
        raise NotImplementedError

    @property
    def is_wasteful(self) -> bool:
        """Whether this form takes so much memory that the value is better kept as coordinates."""
        return False

    def entries(self) -> Entries:
        raise NotImplementedError

    def plain(self) -> Csr | Entries:
        """The value on the host and immutable, in whichever of the two forms is the cheaper to get."""
        return Csr.of(self) if self.layout & CSR else self.entries()

    def transpose(self) -> Stored:
        """Of a matrix in any form but `Entries`."""
        raise NotImplementedError

    def on_host(self) -> Stored:
        return self

    def get(self, index: Shape) -> Any:
        """The value at one position, or ABSENT."""
        return self.entries().get(index)

    def edit_in_place(self, edits: Mapping[Shape, Any]) -> bool:
        """Set each position to its number, or delete it for ABSENT. False if this form cannot."""
        return False

    def take_at(self, positions: Array) -> tuple[Array, Array]:
        """Of a vector: whether each position has an entry, and the values of those that do."""
        entries = self.entries()
        if entries.nvals == entries.shape[0]:
            return np.ones(len(positions), bool), entries.values_at(positions)
        if not entries.nvals:
            return np.zeros(len(positions), bool), entries.values
        (held,) = entries.indices
        places = np.minimum(held.searchsorted(positions), len(held) - 1)
        found = held[places] == positions
        return found, entries.values_at(places[found])

    def dense(self, fill: Array | None) -> Array:
        """A new array of the type of `fill`, which is None if every position has an entry."""
        stored = self.plain()
        if fill is None:
            return stored.values.copy().reshape(self.type.shape)
        array = np.full(self.type.shape, fill)
        array[stored.entries().indices] = convert(stored.values, lookup_dtype(fill.dtype))
        return array


@lru_cache(maxsize=4)
def _shared_count(size: int) -> Array:
    numbers = np.arange(size)
    numbers.flags.writeable = False
    return numbers


def every_index(size: int) -> Array:
    """The indices of a full vector. Those of moderate size are shared, since they cost as much as values."""
    return _shared_count(size) if 2**12 <= size <= 2**22 else np.arange(size)


def loaded_scipy() -> Any:
    """`scipy.sparse` if the program has imported it, else None. Few calls would repay the import."""
    # The import waits for another thread that is still loading the module.
    return import_module("scipy.sparse") if sys.modules.get("scipy.sparse") else None


def moves_as_integer(values: Array) -> bool:
    """Whether compiled loops and SciPy can move these values, which they do as unsigned integers."""
    return values.itemsize in (1, 2, 4, 8)


def bits_of(values: Array) -> Array:
    """A view that compares equal only where the bits are."""
    return values.view(f"{'u' if moves_as_integer(values) else 'V'}{values.itemsize}")


def _all_equal(values: Array) -> bool:
    if values.strides == (0,):
        return True
    first, some = values[:1].tobytes(), values[:64].tobytes()  # compare bits, since 0.0 == -0.0
    if some != first * (len(some) // len(first)):
        return False
    bits = bits_of(values)
    if len(values) <= 64:
        return True
    pieces = (bits[start : start + _VALUES_AT_ONCE] for start in range(0, len(bits), _VALUES_AT_ONCE))
    return bool(bits[0] == bits[-1]) and all((piece == bits[0]).all() for piece in pieces)


def compact(values: Array, count: int) -> tuple[Array, int]:
    """An array of `count` values, and its layout. Equal values become a broadcast view of one."""
    if count == 0:
        return np.empty(0, values.dtype), PLAIN
    if values.ndim == 0 or _all_equal(values):
        one = np.array(values.flat[0])  # `np.broadcast_to` would do, but takes five times as long
        one.flags.writeable = False
        return np.ndarray((count,), one.dtype, one, 0, (0,)), ISO
    return values, PLAIN


def _width(shape: Shape, count: int) -> int:
    return WIDE if len(shape) == 2 and count >= WIDE_OFFSETS_FROM else PLAIN


class Entries(Stored):
    """Distinct int64 coordinates in row-major order, and their values. The arrays never change."""

    __slots__ = ("indices", "is_symmetric", "values")

    def __init__(self, shape: Shape, indices: tuple[Array, ...], values: Array) -> None:
        self.type = Type(lookup_dtype(values.dtype), shape)
        self.indices = indices
        self.values, layout = compact(values, len(indices[0]))
        self.layout = layout | _width(shape, len(indices[0]))
        self.is_symmetric = False

    @classmethod
    def empty(cls, type: Type) -> Entries:
        return cls(type.shape, (np.empty(0, np.int64),) * type.rank, np.empty(0, type.dtype._storage))

    @property
    def shape(self) -> Shape:
        return self.type.shape

    @property
    def dtype(self) -> DataType:
        return self.type.dtype

    @property
    def nvals(self) -> int:
        return len(self.values)

    def entries(self) -> Entries:
        return self

    def take(self, which: Array) -> Entries:
        """Some of the entries, by a boolean array or rising positions."""
        indices = tuple(axis[which] for axis in self.indices)
        return Entries(self.shape, indices, self.values_at(which))

    def values_at(self, which: Array | slice) -> Array:
        """`values[which]`, or the one value as a 0-d array if all are equal."""
        return np.asarray(self.values[0] if self.layout & ISO else self.values[which])

    def get(self, index: Shape) -> Any:
        start, stop = 0, self.nvals
        for axis, wanted in zip(self.indices, index, strict=True):
            start, stop = start + axis[start:stop].searchsorted([wanted, wanted + 1])
        return self.values[start].item() if start < stop else ABSENT


class Csr(Stored):
    """A matrix in compressed sparse rows, sorted within each row. The arrays never change."""

    __slots__ = ("_transpose", "columns", "deserves_transpose", "is_symmetric", "offsets", "values", "views")

    def __init__(self, shape: Shape, offsets: Array, columns: Array, values: Array) -> None:
        self.type = Type(lookup_dtype(values.dtype), shape)
        self.values, layout = compact(values, len(columns))
        self.layout = CSR | layout | _width(shape, len(columns))
        self.offsets = np.ascontiguousarray(offsets, np.int64 if self.layout & WIDE else np.int32)
        self.columns = np.ascontiguousarray(columns, np.int32)
        if not self.layout & ISO:
            self.values = np.ascontiguousarray(self.values)
        self.is_symmetric = False
        self._transpose: Csr | None = None
        self.deserves_transpose = False  # the first product that wants it gets it, with no wait to earn it
        self.views: dict[str, Any] = {}  # what each back end has derived from this matrix

    @classmethod
    def of(cls, matrix: Stored) -> Csr:
        matrix = matrix.on_host() if matrix.layout & CSR else matrix.plain()
        if isinstance(matrix, Csr):
            return matrix
        entries = matrix.entries()
        rows, columns = entries.indices
        offsets = np.zeros(entries.shape[0] + 1, np.int64)
        np.cumsum(np.bincount(rows, minlength=entries.shape[0]), out=offsets[1:])
        csr = cls(entries.shape, offsets, columns, entries.values)
        csr.is_symmetric = entries.is_symmetric
        return csr

    @property
    def nvals(self) -> int:
        return len(self.columns)

    def loops(self, count: int) -> CsrLoops | None:
        """Compiled loops for so many of its entries."""
        return None if self.layout & WIDE or not moves_as_integer(self.values) else loops_for(count)

    def rows(self) -> Array:
        """The row of each entry, in a new array."""
        offsets, nrows = self.offsets, self.type.shape[0]
        if is_hypersparse(nrows, self.nvals):
            return offsets.searchsorted(np.arange(self.nvals, dtype=offsets.dtype), "right") - 1
        if not self.layout & WIDE and (loops := loops_for(self.nvals)):
            return loops.expand_rows(offsets)
        return np.arange(nrows).repeat(np.diff(offsets))

    def entries(self) -> Entries:
        entries = Entries(self.type.shape, (self.rows(), self.columns.astype(np.int64)), self.values)
        entries.is_symmetric = self.is_symmetric
        return entries

    def get(self, index: Shape) -> Any:
        row, column = index
        start, stop = self.offsets[row : row + 2]
        place = start + self.columns[start:stop].searchsorted(np.int32(column))
        return self.values[place].item() if place < stop and self.columns[place] == column else ABSENT

    @property
    def has_transpose(self) -> bool:
        return self.is_symmetric or self._transpose is not None

    def transpose(self) -> Csr:
        """Built once, on first need. A matrix that turns out to be symmetric is its own."""
        if not self.has_transpose:
            is_symmetric = self.checked_symmetry()
            if is_symmetric is None:
                self.keep_transpose(self._build_transpose())
            elif not is_symmetric:
                self._transpose = self._build_transpose()
        return self._transpose or self

    def checked_symmetry(self) -> bool | None:
        """None if no loop can tell. A loop takes a fraction of a transpose's time, and no memory."""
        if not self.has_transpose:
            nrows, ncols = self.type.shape
            if nrows != ncols or not (loops := self.loops(self.nvals)):
                return None
            values = np.asarray(self.values[0]) if self.layout & ISO else self.values
            self.is_symmetric = loops.is_symmetric(self.offsets, self.columns, values)
        return self.is_symmetric

    def keep_transpose(self, built: Csr) -> None:
        self.is_symmetric = self._equals(built)
        self._transpose = None if self.is_symmetric else built

    def _build_transpose(self) -> Csr:
        nrows, ncols = self.type.shape
        if loops := self.loops(self.nvals):
            moved = np.asarray(self.values[0]) if self.layout & ISO else self.values
            return Csr((ncols, nrows), *loops.compress(ncols, self.columns, self.offsets, moved, runs=nrows))
        if (sparse := loaded_scipy()) is None or not moves_as_integer(self.values):
            return self._transpose_by_sorting()
        # SciPy only moves the values, so pass their bits, whatever the type. Iso values need not move.
        is_iso, width = self.layout & ISO, self.values.itemsize
        bits = np.zeros(self.nvals, np.uint8) if is_iso else self.values.view(f"u{width}")
        flipped = sparse.csr_array((bits, self.columns, self.offsets), shape=(nrows, ncols)).tocsc()
        values = self.values if is_iso else flipped.data.view(self.values.dtype)
        return Csr((ncols, nrows), flipped.indptr, flipped.indices, values)

    def _transpose_by_sorting(self) -> Csr:
        """NumPy sorts integers several times faster than `argsort`, so pack each column with its place."""
        (nrows, ncols), place_bits = self.type.shape, self.nvals.bit_length()
        offsets = np.zeros(ncols + 1, np.int64)
        np.cumsum(np.bincount(self.columns, minlength=ncols), out=offsets[1:])
        if ncols.bit_length() + place_bits > 63:
            places = self.columns.argsort(kind="stable")
        else:
            places = np.left_shift(self.columns, place_bits, dtype=np.int64)
            places |= np.arange(self.nvals)
            places.sort()
            places &= 2**place_bits - 1
        rows = np.arange(nrows, dtype=np.int32).repeat(np.diff(self.offsets))
        values = self.values if self.layout & ISO else self.values.take(places)
        return Csr((ncols, nrows), offsets, rows.take(places), values)

    def _equals(self, other: Csr) -> bool:
        return (
            self.type is other.type
            and np.array_equal(self.offsets, other.offsets)
            and np.array_equal(self.columns, other.columns)
            and bool(self.layout & ISO or np.array_equal(bits_of(self.values), bits_of(other.values)))
        )


def is_hypersparse(nrows: int, nvals: int) -> bool:
    """Whether a pass over the rows would cost far more than one over the entries."""
    return nrows > 64 * nvals


def fits_kernels(shape: Shape, nvals: int) -> bool:
    """Whether arrays as long as the dimensions are affordable for so many entries."""
    return max(shape) <= min(MAX_NATIVE_DIMENSION, max(2**26, 64 * nvals))


class Edited(Stored):
    """A value and the single elements that were set or deleted since, so that n edits take O(n) time."""

    __slots__ = ("base", "edits")

    def __init__(self, base: Stored) -> None:
        self.type, self.layout = base.type, -1  # no kernel has this layout, so the edits get merged
        self.base = base
        self.edits: dict[Shape, Any] = {}  # a number of this type, or ABSENT

    def get(self, index: Shape) -> Any:
        return self.edits[index] if index in self.edits else self.base.get(index)
