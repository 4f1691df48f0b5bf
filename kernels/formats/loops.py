"""Compiled loops that move the entries of large CSR matrices. Each caller has a fallback in NumPy or SciPy.

The C++ is `cpu/csr_loops.hpp`. Only the layers above can compile it and know the options, so they set `find`.
Values that are 0-d stand for an iso matrix, and pass through unchanged.
"""

from __future__ import annotations

import ctypes
from collections.abc import Callable
from contextvars import ContextVar

import numpy as np

from lazygb.kernels.ir.options import Options
from lazygb.kernels.ir.types import Array

MIN_ENTRIES_FOR_LOOPS = 2**15  # fewer are not worth a compile

statement_options: ContextVar[Options | None] = ContextVar("statement_options", default=None)
find: Callable[[Options | None], CsrLoops | None] | None = None


def loops_for(count: int) -> CsrLoops | None:
    """The loops, if they suit so many entries, the options allow them and they can be compiled."""
    return find(statement_options.get()) if find and MIN_ENTRIES_FOR_LOOPS <= count < 2**31 else None


def _items(array: Array) -> tuple[Array | None, int]:
    """The address and width of an array of any type."""
    if not array.ndim:
        return None, 0
    return np.require(array, array.dtype.newbyteorder("="), ["C", "A"]), array.itemsize


def _room_for(values: Array, count: int) -> Array:
    return np.empty(count, values.dtype) if values.ndim else values.copy()


class CsrLoops:
    """Offsets and columns are contiguous int32 arrays. Nothing here checks an index."""

    def __init__(self, library: ctypes.CDLL, threads: int) -> None:
        self._library, self._threads = library, threads

    def _call(self, name: str, *arguments: Array | int | None) -> None:
        words = (each.ctypes.data if isinstance(each, np.ndarray) else each or 0 for each in arguments)
        function = getattr(self._library, f"lazygb_{name}")
        function.restype = ctypes.c_bool
        if not function(*map(ctypes.c_int64, (self._threads, *words))):
            raise MemoryError("no memory to sort a matrix's entries")

    def compress(
        self, nrows: int, rows: Array, columns: Array, values: Array, runs: int = 0
    ) -> tuple[Array, Array, Array]:
        """Sort coordinates of any integer type into offsets, columns and values. Repeats keep their order.

        With `runs`, `columns` is the offsets of so many columns, as when transposing.
        """
        count = len(rows)
        offsets, moved = np.zeros(nrows + 1, np.int32), _room_for(values, count)
        new_rows, new_columns = np.empty(count, np.int32), np.empty(count, np.int32)
        given = *_items(rows), *_items(columns), *_items(values)
        self._call("compress", nrows, count, runs, *given, offsets, new_rows, new_columns, moved)
        return offsets, new_columns, moved

    def expand_rows(self, offsets: Array) -> Array:
        """The row of each entry."""
        rows = np.empty(offsets[-1], np.int64)
        self._call("expand_rows", len(offsets) - 1, offsets, rows)
        return rows

    def canonical_copy(self, offsets: Array, columns: Array, ncols: int) -> Array | None:
        """A copy of the columns, or None unless they are in range and rise within each row."""
        copy, is_canonical = np.empty(len(columns), np.int32), np.zeros(1, bool)
        self._call("copy_columns", len(offsets) - 1, offsets, _items(columns)[0], ncols, copy, is_canonical)
        return copy if is_canonical[0] else None

    def is_symmetric(self, offsets: Array, columns: Array, values: Array) -> bool:
        answer = np.zeros(1, bool)
        self._call(
            "is_symmetric", len(offsets) - 1, offsets, columns, *_items(values), offsets.copy(), answer
        )
        return bool(answer[0])

    def sort_rows(self, offsets: Array, columns: Array, values: Array) -> None:
        self._call("sort_rows", len(offsets) - 1, offsets, offsets.copy(), columns, *_items(values))

    def copy_runs(
        self, starts: Array, lengths: Array, bounds: Array, columns: Array, values: Array
    ) -> tuple[Array, Array]:
        """New columns and values, with `lengths[i]` entries from `starts[i]` copied to `bounds[i]`."""
        runs = (each.astype(np.int32, copy=False) for each in (starts, lengths, bounds))
        new_columns, moved = np.empty(bounds[-1], np.int32), _room_for(values, bounds[-1])
        self._call("copy_runs", len(starts), *runs, columns, *_items(values), new_columns, moved)
        return new_columns, moved

    def find_diagonal(self, offsets: Array, columns: Array, first_column: int) -> tuple[Array, Array]:
        """For each row i: the place of column `first_column + i` or where it would go, and if it is there."""
        size = len(offsets) - 1
        places, found = np.empty(size, np.int64), np.empty(size, bool)
        self._call("find_diagonal", size, offsets, columns, first_column, places, found)
        return places, found

    def submatrix(
        self, starts: Array, bounds: Array, columns: Array, values: Array, numbers: Array | int, ncols: int
    ) -> tuple[Array, Array, Array]:
        """The offsets, columns and values of some rows, in the columns whose new numbers are 1 to `ncols`.

        Row i has `bounds[i + 1] - bounds[i]` entries, from `starts[i]` on. `numbers` is a table of the new
        numbers, or what to subtract from a column to get its number.
        """
        table, before = (numbers, 0) if isinstance(numbers, np.ndarray) else (None, numbers)
        source = len(starts), starts, bounds, columns, table, before, ncols
        offsets = np.zeros(len(bounds), np.int32)
        self._call("count_submatrix", *source, offsets[1:])
        offsets.cumsum(dtype=np.int32, out=offsets)
        new_columns, moved = np.empty(offsets[-1], np.int32), _room_for(values, offsets[-1])
        self._call("fill_submatrix", *source, *_items(values), offsets, new_columns, moved)
        return offsets, new_columns, moved
