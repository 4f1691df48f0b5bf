"""Reading the body of a text file into columns, a block at a time.

NumPy or Arrow parses every block that is regular. A block with quotes, comments or a mistake is split row by
row instead, which is slower but knows each row's line.
"""

from __future__ import annotations

import bisect
import itertools
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from lazygb.io._blocks import Dtypes, parse_plain, parse_regular, parse_with_arrow, suits_arrow
from lazygb.io._cells import BadCell, Column
from lazygb.io._edges import Array
from lazygb.io._errors import GraphFileError, excerpt
from lazygb.io._rows import Dialect, Place, Row, end_of_line

BLOCK_LENGTH = 1 << 16
ARROW_BLOCK_LENGTH = 1 << 19
MIN_LENGTH_FOR_ARROW = 1 << 23  # below which importing it costs more than it saves


class Table:
    """Feeds `columns` from `text`. A column given as None is skipped."""

    def __init__(
        self,
        text: str,
        start: Place,
        dialect: Dialect,
        columns: Sequence[Column | None],
        on_progress: Callable[[float], None],
    ) -> None:
        self._text = text
        self._dialect = dialect
        self._columns = columns
        self._blocks: list[tuple[int, Place]] = []
        self.row_count = 0
        try:
            while start.offset < len(text):
                self._blocks.append((self.row_count, start))
                use_arrow = len(text) >= MIN_LENGTH_FOR_ARROW and suits_arrow(dialect.delimiter, self._dtypes)
                stop = end_of_line(text, start.offset + (ARROW_BLOCK_LENGTH if use_arrow else BLOCK_LENGTH))
                start = self._read_regular(start, stop, use_arrow) or self._read_rows(start, stop)
                for column in filter(None, columns):
                    column.expected_rows = (
                        2 * self.row_count * len(text) // start.offset
                    )  # unused room is free
                on_progress(start.offset / len(text))
            for column in filter(None, columns):
                column.finish()
        except BadCell as bad:
            raise GraphFileError(bad.cause, self.line_of(bad.row), bad.fix) from None

    def line_of(self, row: int) -> int:
        first_row, start = self._blocks[bisect.bisect(self._blocks, row, key=lambda block: block[0]) - 1]
        return next(itertools.islice(self._rows(start), row - first_row, None)).start.line

    def check_count(self, declared: int, what: str, header_line: int) -> None:
        if self.row_count < declared:
            cause = f"the header declares {declared:,} {what}, but the file ends after {self.row_count:,}"
            raise GraphFileError(cause, header_line)
        if self.row_count > declared:
            cause = f"there are more {what} than the {declared:,} that line {header_line} declares"
            raise GraphFileError(cause, self.line_of(declared))

    def from_one(self, ids: Array, size: int, what: str) -> Array:
        """Turn ids that run from 1 to `size` into indices."""
        if ids.size and (ids.min() < 1 or ids.max() > size):
            row = int(np.argmax((ids < 1) | (ids > size)))
            raise GraphFileError(f"{what} {ids[row]} is outside the range 1 to {size}", self.line_of(row))
        ids -= 1
        return ids

    @property
    def _dtypes(self) -> Dtypes:
        return [column.dtype if column else None for column in self._columns]

    def _read_regular(self, start: Place, stop: int, use_arrow: bool) -> Place | None:
        block = self._text[start.offset : stop]
        if any(mark in block for mark in '"' + self._dialect.comments):
            return None
        delimiter, dtypes = self._dialect.delimiter, self._dtypes
        quick = (parse_with_arrow if use_arrow else parse_plain)(block, delimiter, dtypes)
        parsed = quick or parse_regular(block, delimiter, dtypes)
        if parsed is None:
            return None

        used = list(zip(filter(None, self._columns), parsed, strict=True))
        texts = {column: list(map(str.strip, cells)) for column, cells in used if cells.dtype == object}
        if not all(map(all, texts.values())):
            return None
        for column, cells in used:
            if column in texts:
                column.add_text(texts[column], self.row_count)
            else:
                column.add_parsed(cells, self.row_count)
        self.row_count += len(parsed[0])
        return Place(stop, start.line + (len(parsed[0]) if quick else block.count("\n")))

    def _read_rows(self, start: Place, stop: int) -> Place:
        rows = []
        for row in self._rows(start):
            rows.append(row.cells)
            if row.end.offset >= stop:
                end = row.end
                break
        else:
            end = Place(len(self._text), start.line)
        for index, column in enumerate(self._columns):
            if column:
                column.add_text([cells[index] for cells in rows], self.row_count)
        self.row_count += len(rows)
        return end

    def _rows(self, start: Place) -> Iterator[Row]:
        dialect, width = self._dialect, len(self._columns)
        needed = max(index for index, column in enumerate(self._columns) if column) + 1
        for row in dialect.rows(self._text, start):
            count = len(row.cells)
            # A row may add empty cells, or leave out unused ones where a delimiter keeps the rest in place.
            if count == width or (dialect.delimiter and count >= needed and not any(row.cells[width:])):
                yield row
            elif not (dialect.marks_start_names and row.cells[0].startswith(tuple(dialect.comments))):
                line = excerpt(self._text[row.start.offset : row.end.offset].strip())
                expected = f"{width} field{'s' * (width != 1)}"
                raise GraphFileError(f"expected {expected} but found {count} in {line}", row.start.line)
