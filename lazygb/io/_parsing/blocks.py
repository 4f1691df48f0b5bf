"""Vectorised parsers for a block of whole lines.

Each returns an array for every column that has a dtype, or None if the result might differ from
parsing the block row by row. Only `parse_regular` skips blank lines.
"""

import re
import warnings
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from lazygb.kernels.ir.types import Array

Dtypes = Sequence[np.dtype[Any] | None]

_MAX_DIGITS = 18
_POWERS_OF_TEN = np.array([10**digits for digits in range(_MAX_DIGITS + 1)], np.float64)
# Indexed by digit count: the least integer with no leading zero, and a mask for that many digits of a word.
_LEAST_UNPADDED = np.array([0, 0, *(10**zeros for zeros in range(1, _MAX_DIGITS))], np.int64)
_LAST_DIGITS = np.array([0x0F0F_0F0F_0F0F_0F0F & -1 << 64 - 8 * digits for digits in range(9)], np.uint64)
_POINT, _DIGIT_0 = b".0"
_NOT_PLAIN = re.compile(r"[-+eE]|\.[0-9]{16}")


def parse_plain(block: str, delimiter: str | None, dtypes: Dtypes) -> list[Array] | None:
    """Parse unsigned decimals with one character between them, faster than Arrow and `numpy.loadtxt`."""
    separator = _separator(block, delimiter)
    is_numeric = all(dtype is None or dtype in ("u8", "i8", "f8") for dtype in dtypes)
    if not is_numeric or separator not in " \t,;|" or not block.isascii() or not block.endswith("\n"):
        return None
    if _NOT_PLAIN.search(block, 0, 1000):  # give up early
        return None
    width, content = len(dtypes), block.encode()
    codes = np.frombuffer(content, np.uint8)
    # A run of digits stops at the end of its cell, or at a point.
    stops = np.flatnonzero(codes - _DIGIT_0 > 9)
    marks = codes.take(stops)
    between_cells = marks.tobytes().translate(None, b".")
    if between_cells != (separator * (width - 1) + "\n").encode() * (len(between_cells) // width):
        return None
    lengths = stops.copy()
    lengths[1:] -= stops[:-1] + 1
    if lengths.min() < 1 or lengths.max() > _MAX_DIGITS:
        return None
    runs, is_point = _integers(content, stops, lengths).view(np.int64), marks == _POINT
    points = stops.size - len(between_cells)
    last_runs = np.flatnonzero(~is_point) if points else np.arange(stops.size)

    columns = []
    for dtype, last in zip(dtypes, last_runs.reshape(-1, width).T.copy(), strict=True):
        values, digits = runs.take(last), lengths.take(last)
        if dtype is not None and dtype.kind != "f":
            if (values < _LEAST_UNPADDED.take(digits)).any():
                return None
            columns.append(values.view(dtype))
            continue
        has_point = is_point.take(last - 1)
        points -= int(np.count_nonzero(has_point))
        if dtype is not None:
            scales = _POWERS_OF_TEN.take(digits * has_point)
            significands = runs.take(last - 1) * has_point * scales + values
            if significands.max() >= 1 << 53:
                return None
            # Both operands are exact, so the quotient is the correctly rounded decimal (Clinger, 1990).
            columns.append(significands / scales)
    return None if points else columns  # a leftover point is in an integer, or is a cell's second


def _separator(block: str, delimiter: str | None) -> str:
    return delimiter or ("\t" if "\t" in block[:100] else " ")


def _integers(content: bytes, ends: Array, lengths: Array) -> Array:
    """Convert the runs of digits that stop at `ends`, eight digits at a time in a 64-bit word."""
    padded = bytes(8) + content
    word_before = np.ndarray(len(content), "<u8", padded, strides=(1,))
    words: Array = word_before.take(ends) & _LAST_DIGITS.take(lengths, mode="clip")
    # Each step joins neighbours: digits into pairs, pairs into fours, fours into eights.
    for digits, mask in [(1, 0x00FF_00FF_00FF_00FF), (2, 0x0000_FFFF_0000_FFFF), (4, 0xFFFF_FFFF)]:
        words *= (10**digits << 8 * digits) + 1
        words >>= 8 * digits
        words &= mask
    if (longer := np.flatnonzero(lengths > 8)).size:
        words[longer] += _integers(content, ends[longer] - 8, lengths[longer] - 8) * 10**8
    return words


@cache
def _pyarrow() -> Any:
    try:
        import pyarrow.csv
    except ImportError:
        return None
    return pyarrow


def parse_with_arrow(block: str, delimiter: str | None, dtypes: Dtypes) -> list[Array] | None:
    """Parse any numbers with one character between them. The block must have no quotes or comments."""
    # Arrow splits at every single space, so with no delimiter it could miscount skipped cells.
    allowed = {"uint64", "int64", "float64", *([None] if delimiter else [])}
    kinds = {None if dtype is None else dtype.name for dtype in dtypes}
    if not kinds <= allowed or not (arrow := _pyarrow()):
        return None
    separator = _separator(block, delimiter)
    # Arrow would read "0x1f" and "nan(1)" as numbers.
    if not block.isascii() or separator not in " \t,;|" or any(mark in block for mark in "xX("):
        return None
    if _may_misread_ids(block, delimiter, dtypes):
        return None
    names = [str(index) for index in range(len(dtypes))]
    types = {name: dtype.name for name, dtype in zip(names, dtypes, strict=True) if dtype is not None}
    try:
        table = arrow.csv.read_csv(
            arrow.BufferReader(block.encode()),
            arrow.csv.ReadOptions(use_threads=False, block_size=len(block) + 1, column_names=names),
            arrow.csv.ParseOptions(delimiter=separator, quote_char=False, ignore_empty_lines=False),
            arrow.csv.ConvertOptions(column_types=types, include_columns=list(types), null_values=[]),
        )
    except arrow.ArrowInvalid:
        return None
    # Use DLPack, since `to_numpy` imports pandas.
    arrays = [
        column.chunk(0) if column.num_chunks == 1 else column.combine_chunks() for column in table.columns
    ]
    return [np.from_dlpack(array) for array in arrays] if table.num_rows else None


def parse_regular(block: str, delimiter: str | None, dtypes: Dtypes) -> list[Array] | None:
    """Parse any rows of equal width. The block must have no quotes or comments."""
    if _may_misread_ids(block, delimiter, dtypes):
        return None
    fields = np.dtype([("", "U1" if dtype is None else dtype) for dtype in dtypes])
    try:
        with warnings.catch_warnings():
            # NumPy only warns of an empty block and, before 2.3, of "1.5" read as an integer.
            warnings.filterwarnings("error", "loadtxt")
            rows = np.loadtxt(block.split("\n"), fields, comments=None, delimiter=delimiter, ndmin=1)
    except (ValueError, Warning):
        return None
    return [rows[f"f{index}"] for index, dtype in enumerate(dtypes) if dtype is not None]


def _may_misread_ids(block: str, delimiter: str | None, dtypes: Dtypes) -> bool:
    """Whether a cell may begin like "007" or "+7", which as an id is not the same as "7"."""
    if not any(dtype == "u8" for dtype in dtypes if dtype is not None):
        return False
    if not block.isascii():
        return True
    codes = np.frombuffer(f"\n{block}\n".encode(), np.uint8)
    suspects = codes[2:] - _DIGIT_0 < 10
    suspects &= codes[1:-1] == _DIGIT_0
    if "+" in block:
        suspects |= codes[1:-1] == ord("+")
    starts_cell = codes[:-2] <= ord(" ")
    starts_cell |= codes[:-2] == ord(delimiter or " ")
    starts_cell &= suspects
    return bool(starts_cell.any())
