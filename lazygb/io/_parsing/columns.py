"""Columns that turn cells into numbers or vertex ids, whichever parser found the cells."""

import itertools
import re
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from lazygb.io._errors import excerpt
from lazygb.io._parsing.numerals import EXACT_INTEGER, INTEGER, REAL
from lazygb.io._parts import WHOLE, Parts
from lazygb.kernels.ir.types import Array

_THOUSANDS = {
    ".": re.compile(r"[+-]?[1-9][0-9]{0,2}([, '\xa0\u202f][0-9]{3})+(\.[0-9]*)?"),
    ",": re.compile(r"[+-]?[1-9][0-9]{0,2}([. '\xa0\u202f][0-9]{3})+(,[0-9]*)?"),
}
DECIMAL_HINT = "pass decimal=',' or decimal='.'"


class BadCell(Exception):
    def __init__(self, row: int, cause: str, fix: str = "") -> None:
        self.row, self.cause, self.fix = row, cause, fix


class Column(ABC):
    """Collects one column's values. The next block is to be parsed as `dtype`, where object means text."""

    def __init__(self, what: str, dtype: DTypeLike) -> None:
        self.what = what
        self.dtype: np.dtype[Any] = np.dtype(dtype)
        self.expected_rows = 0
        # One oversized array: concatenating an array for each block would touch twice the memory.
        self._buffer: Array = np.empty(0, self.dtype)
        self._count = 0

    @property
    def values(self) -> Array:
        return self._buffer[: self._count]

    def add_parsed(self, values: Array, first_row: int) -> None:
        self._append(values)

    @abstractmethod
    def add_text(self, cells: list[str], first_row: int) -> None: ...

    def finish(self, parts: Parts = WHOLE) -> None:  # noqa: B027
        """Do the work that needs the whole column. A `BadCell` from here counts the rows of all parts."""

    def _append(self, values: Array) -> None:
        end = self._count + len(values)
        dtype = np.result_type(self._buffer, values) if self._count else values.dtype
        if end > len(self._buffer) or dtype != self._buffer.dtype:
            before, self._buffer = self.values, np.empty(max(2 * end, self.expected_rows), dtype)
            self._buffer[: self._count] = before
        self._buffer[self._count : end] = values
        self._count = end

    def _error(self, cell: str, row: int, expected: str, fix: str = "") -> BadCell:
        if not cell:
            return BadCell(row, f"the {self.what} is missing")
        return BadCell(row, f"the {self.what} {excerpt(cell)} is not {expected}", fix)


class NumberColumn(Column):
    """Numbers of the type that the format prescribes."""

    def add_text(self, cells: list[str], first_row: int) -> None:
        values: list[float] = []
        limits = None if self.dtype.kind == "f" else np.iinfo(self.dtype)
        for row, cell in enumerate(cells, first_row):
            if not (INTEGER if limits else REAL).fullmatch(cell):
                raise self._error(cell, row, "an integer" if limits else "a number")
            values.append(int(cell) if limits else float(cell))
            if limits and not limits.min <= values[-1] <= limits.max:
                raise self._error(cell, row, f"within the range of {self.dtype}")
        with np.errstate(over="ignore"):
            self._append(np.array(values, self.dtype))


class WeightColumn(Column):
    """Weights with either decimal mark, and perhaps thousands separators. INT64 if all are integers."""

    def __init__(self, decimal: str | None, delimiter: str | None) -> None:
        super().__init__("weight", np.int64)
        self._decimal = decimal
        self._saw_point = False
        self._first_comma: tuple[int, str] | None = None
        # Spreadsheets delimit with semicolons where the decimal mark is a comma.
        self._comma_is_decimal = delimiter == ";"

    def add_parsed(self, values: Array, first_row: int) -> None:
        self._saw_point |= values.dtype.kind == "f"
        super().add_parsed(values, first_row)

    def add_text(self, cells: list[str], first_row: int) -> None:
        values = [self._number(cell, row) for row, cell in enumerate(cells, first_row)]
        whole = all(isinstance(value, int) and -(1 << 63) <= value < 1 << 63 for value in values)
        self._append(np.array(values, np.int64 if whole else np.float64))
        if not whole:
            self.dtype = np.dtype(object if self._first_comma or self._decimal == "," else np.float64)

    def finish(self, parts: Parts = WHOLE) -> None:
        if parts.any(self._buffer.dtype.kind == "f") and self._buffer.dtype.kind != "f":
            self._buffer = self.values.astype(np.float64)
        before, own = parts.before(self._count), self._first_comma
        first_comma = parts.first(own and (before + own[0], own[1]))
        if first_comma and (parts.any(self._saw_point) or not parts.any(self._comma_is_decimal)):
            row, cell = first_comma
            cause = f"the comma in the weight {excerpt(cell)} may mark decimals or thousands"
            raise BadCell(row, cause, DECIMAL_HINT)
        if (missing := parts.first_row(np.isnan(self.values))) is not None:
            raise BadCell(missing, "the weight is NaN, which is not a number")

    def _number(self, cell: str, row: int) -> float:
        plain = cell = cell.replace("−", "-")
        for mark, grouped in _THOUSANDS.items():
            # With both a separator and a decimal mark, as in "1,200.5", there is only one reading.
            if (mark == self._decimal if self._decimal else mark in cell) and grouped.fullmatch(cell):
                plain = re.sub(rf"[^0-9+\-{mark}]", "", cell)
        if self._decimal == "," and "." in plain:
            raise self._error(cell, row, "a number with a decimal comma")
        if "," not in plain:
            self._saw_point |= "." in plain
        elif self._decimal != ".":
            plain = plain.replace(",", ".")
            if self._decimal is None:
                self._first_comma = self._first_comma or (row, cell)
                self._comma_is_decimal |= not _THOUSANDS["."].fullmatch(cell)

        if INTEGER.fullmatch(plain):
            return int(plain)
        if REAL.fullmatch(plain):
            return float(plain)
        if self._decimal is None and any(grouped.fullmatch(cell) for grouped in _THOUSANDS.values()):
            raise self._error(cell, row, "a plain number", f"{DECIMAL_HINT} to allow thousands")
        raise self._error(
            cell, row, "a number", "correct it, or pass columns=(SOURCE, TARGET) to read no weights"
        )


class Names:
    """Gives each distinct name a code."""

    def __init__(self) -> None:
        self._codes: defaultdict[Hashable, int] = defaultdict(itertools.count().__next__)

    def __len__(self) -> int:
        return len(self._codes)

    def __contains__(self, name: Hashable) -> bool:
        return name in self._codes

    def encode(self, names: Sequence[Hashable]) -> Array:
        return np.fromiter(map(self._codes.__getitem__, names), np.int64, len(names))

    def to_array(self) -> Array:
        return np.fromiter(self._codes, object, len(self._codes))


class IdColumn(Column):
    """Vertex ids: their own values while all are plain integers, else codes into `names`."""

    def __init__(self, what: str, names: Names, as_text: bool = False) -> None:
        super().__init__(what, object if as_text else np.uint64)
        self._names = names

    def add_parsed(self, values: Array, first_row: int) -> None:
        is_small = values.max(initial=0) < 1 << 32
        self._append(values.astype(np.uint32) if is_small else values)  # half the memory to touch

    def add_text(self, cells: list[str], first_row: int) -> None:
        if not all(cells):
            raise self._error("", first_row + cells.index(""), "a name")
        if self.dtype != "O" and all(map(EXACT_INTEGER.fullmatch, cells)):
            ids = list(map(int, cells))
            if min(ids, default=0) >= 0 and max(ids, default=0) < 1 << 64:
                self.add_parsed(np.array(ids, np.uint64), first_row)
                return
        self._switch_to_names()
        self._append(self._names.encode(cells))

    def finish(self, parts: Parts = WHOLE) -> None:
        if parts.any(len(self._names)):  # shared by the source and target columns
            self._switch_to_names()
        if not self._count:
            self._buffer = np.empty(0, np.int64)

    def _switch_to_names(self) -> None:
        if self.dtype != "O":
            self.dtype = np.dtype(object)
            self._buffer = self._names.encode(list(map(str, self.values.tolist())))


class KeywordColumn(Column):
    """Words from a fixed list, in any letter case; `values` has their positions in the list."""

    def __init__(self, what: str, keywords: Sequence[str]) -> None:
        super().__init__(what, object)
        self._positions = {keyword: position for position, keyword in enumerate(keywords)}

    def add_text(self, cells: list[str], first_row: int) -> None:
        positions = list(map(self._positions.get, map(str.lower, cells)))
        if None in positions:
            index = positions.index(None)
            raise self._error(cells[index], first_row + index, " or ".join(map(repr, self._positions)))
        self._append(np.array(positions, np.int8))
