"""Reading the body of a text file into columns, a block at a time.

The vectorised parsers in `blocks` are tried first. A block with quotes, comments or a mistake is split row by
row instead, which is slower but tracks line numbers.
"""

import bisect
import itertools
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext

import numpy as np

from lazygb import config
from lazygb.io._errors import GraphFileError, excerpt
from lazygb.io._parsing.blocks import Dtypes, parse_plain, parse_regular, parse_with_arrow
from lazygb.io._parsing.columns import BadCell, Column
from lazygb.io._parsing.rows import UNCLOSED_QUOTE, Dialect, LineStart, Row, end_of_line
from lazygb.io._parts import WHOLE, CannotSplit, Parts
from lazygb.kernels.cpu import threads
from lazygb.kernels.ir.types import Array

BLOCK_LENGTH = 1 << 16
LONG_BLOCK_LENGTH = 1 << 18
_BLOCKS_AT_ONCE = 64
LONG_TEXT = 1 << 23  # for shorter text, threads and importing Arrow cost more than they save


class TextTable:
    """Parses `text` into `columns` when constructed. A column given as None is skipped.

    On several ranks the columns get this rank's rows, but the public methods count the rows of all.
    """

    def __init__(
        self,
        text: str,
        start: LineStart,
        dialect: Dialect,
        columns: Sequence[Column | None],
        on_progress: Callable[[float], None],
        parts: Parts = WHOLE,
    ) -> None:
        self.text = parts.own(text)
        self.dialect = dialect
        self.parts = parts
        self._start = LineStart(0, parts.first_line) if parts.rank else start
        self._columns = columns
        self._blocks: list[tuple[int, LineStart]] = []
        self._own_rows = 0
        with parts.apart():
            self._read(on_progress)
        self.row_count = parts.sum(self._own_rows)
        try:
            for column in filter(None, columns):
                column.finish(parts)
        except BadCell as bad:
            raise GraphFileError(bad.cause, self.line_of(bad.row), bad.fix) from None

    def rows(self) -> Iterator[Row]:
        """Split this rank's text again, which is slow."""
        return self._rows(self._start)

    def line_of(self, row: int) -> int:
        row -= self.parts.before(self._own_rows)
        return int(self.parts.first(self._line_of_own(row) if 0 <= row < self._own_rows else None))

    def check_count(self, declared: int, what: str, header_line: int) -> None:
        if self.row_count < declared:
            cause = f"the header declares {declared:,} {what}, but the file ends after {self.row_count:,}"
            raise GraphFileError(cause, header_line)
        if self.row_count > declared:
            cause = f"there are more {what} than the {declared:,} that line {header_line} declares"
            raise GraphFileError(cause, self.line_of(declared))

    def to_indices(self, ids: Array, size: int, what: str) -> Array:
        """Turn ids that run from 1 to `size` into indices."""
        with self.parts.apart():
            if ids.size and (ids.min() < 1 or ids.max() > size):
                row = int(np.argmax((ids < 1) | (ids > size)))
                cause = f"{what} {ids[row]} is outside the range 1 to {size}"
                raise GraphFileError(cause, self._line_of_own(row))
        ids -= 1
        return ids

    def _line_of_own(self, row: int) -> int:
        first_row, start = self._blocks[bisect.bisect(self._blocks, row, key=lambda block: block[0]) - 1]
        return next(itertools.islice(self._rows(start), row - first_row, None)).start.line

    def _read(self, on_progress: Callable[[float], None]) -> None:
        start, length = self._start, len(self.text)
        try:
            while start.offset < length:
                start = self._read_blocks(start)
                expected = self._own_rows * length // start.offset
                for column in filter(None, self._columns):
                    column.expected_rows = 2 * expected  # untouched pages take no memory
                on_progress(start.offset / length)
        except BadCell as bad:
            raise GraphFileError(bad.cause, self._line_of_own(bad.row), bad.fix) from None
        except GraphFileError as error:
            if error.cause == UNCLOSED_QUOTE and self.parts.quotes_follow and self._ends_in_quotes():
                cause = "a quote that is opened here runs on into another rank's part of the file"
                raise CannotSplit(cause, error.line, "close it, or remove the cell's line breaks") from None
            raise

    def _ends_in_quotes(self) -> bool:
        """Whether one more quote at the end is all that the last block lacks."""
        try:
            for _ in self.dialect.rows(self.text + '"', self._blocks[-1][1]):
                pass
        except GraphFileError:
            return False
        return True

    @property
    def _dtypes(self) -> Dtypes:
        return [column.dtype if column else None for column in self._columns]

    def _read_blocks(self, start: LineStart) -> LineStart:
        """Read one block or, in a long text, several on threads, which mostly run without the GIL."""
        text, delimiter, dtypes = self.text, self.dialect.delimiter, self._dtypes
        # The first block is read alone, because it decides the columns' types.
        is_long = len(text) >= LONG_TEXT and self._own_rows and not any(each == "O" for each in dtypes)
        length, count = (LONG_BLOCK_LENGTH, _BLOCKS_AT_ONCE) if is_long else (BLOCK_LENGTH, 1)
        bounds = [start.offset]
        while len(bounds) <= count and bounds[-1] < len(text):
            bounds.append(end_of_line(text, bounds[-1] + length))

        def parse(begin: int, stop: int) -> list[Array] | None:
            if (block := self._plain_block(begin, stop)) is None:
                return None
            parsed = parse_plain(block, delimiter, dtypes)
            return parse_with_arrow(block, delimiter, dtypes) if is_long and not parsed else parsed

        with ThreadPoolExecutor(threads.count(config.get("threads"))) if is_long else nullcontext() as pool:
            results = pool.map(parse, bounds[:-1], bounds[1:]) if pool else [parse(*bounds)]
            for stop, quick in zip(bounds[1:], results, strict=True):
                self._blocks.append((self._own_rows, start))
                start = self._read_regular(start, stop, quick) or self._read_rows(start, stop)
                if start.offset != stop or self._dtypes != dtypes:  # later blocks must be parsed again
                    break
        return start

    def _plain_block(self, begin: int, stop: int) -> str | None:
        block = self.text[begin:stop]
        return None if any(mark in block for mark in '"' + self.dialect.comments) else block

    def _read_regular(self, start: LineStart, stop: int, quick: list[Array] | None) -> LineStart | None:
        block = "" if quick else self._plain_block(start.offset, stop)
        if block is None:
            return None
        parsed = quick or parse_regular(block, self.dialect.delimiter, self._dtypes)
        if parsed is None:
            return None

        used = list(zip(filter(None, self._columns), parsed, strict=True))
        texts = {column: list(map(str.strip, cells)) for column, cells in used if cells.dtype == object}
        if not all(map(all, texts.values())):
            return None
        for column, cells in used:
            if column in texts:
                column.add_text(texts[column], self._own_rows)
            else:
                column.add_parsed(cells, self._own_rows)
        self._own_rows += len(parsed[0])
        return LineStart(stop, start.line + (len(parsed[0]) if quick else block.count("\n")))

    def _read_rows(self, start: LineStart, stop: int) -> LineStart:
        rows = []
        for row in self._rows(start):
            rows.append(row.cells)
            if row.end.offset >= stop:
                end = row.end
                break
        else:
            end = LineStart(len(self.text), start.line)
        for index, column in enumerate(self._columns):
            if column:
                column.add_text([cells[index] for cells in rows], self._own_rows)
        self._own_rows += len(rows)
        return end

    def _rows(self, start: LineStart) -> Iterator[Row]:
        dialect, width = self.dialect, len(self._columns)
        needed = max(index for index, column in enumerate(self._columns) if column) + 1
        for row in dialect.rows(self.text, start):
            count = len(row.cells)
            # A row may add empty cells, or leave out unused ones where a delimiter keeps the rest in place.
            if count == width or (dialect.delimiter and count >= needed and not any(row.cells[width:])):
                yield row
            elif not (dialect.marks_start_names and row.cells[0].startswith(tuple(dialect.comments))):
                line = excerpt(self.text[row.start.offset : row.end.offset].strip())
                expected = f"{width} field{'s' * (width != 1)}"
                raise GraphFileError(f"expected {expected} but found {count} in {line}", row.start.line)
