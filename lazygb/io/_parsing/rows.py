"""Splitting text into rows of cells."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from lazygb.io._errors import GraphFileError

_BLANK_LINES = re.compile(r"\s++\Z|\s*\n")
UNCLOSED_QUOTE = "a quote is opened, but not closed at the end of its cell"
SPREADSHEET_ERRORS = ("#N/A", "#REF!", "#DIV/0!", "#VALUE!", "#NAME?", "#NUM!", "#NULL!")


class LineStart(NamedTuple):
    """The start of a line: its offset in the text, and its number from 1."""

    offset: int
    line: int


TOP = LineStart(0, 1)


class Row(NamedTuple):
    cells: list[str]
    start: LineStart
    end: LineStart


def lines(text: str, start: LineStart = TOP) -> Iterator[tuple[str, LineStart]]:
    """Yield each line that is not blank, stripped, with its place."""
    while (start := _after_blank_lines(text, start)).offset < len(text):
        end = end_of_line(text, start.offset)
        yield text[start.offset : end].strip(), start
        start = LineStart(end, start.line + 1)


def opening_comments(text: str, marks: str) -> list[tuple[str, LineStart]]:
    return list(itertools.takewhile(lambda item: item[0][0] in marks, lines(text)))


def _after_blank_lines(text: str, start: LineStart) -> LineStart:
    if not (blank := _BLANK_LINES.match(text, start.offset)):
        return start
    return LineStart(blank.end(), start.line + blank[0].count("\n"))


def end_of_line(text: str, offset: int) -> int:
    """The offset at which the next line starts."""
    return text.find("\n", offset) + 1 or len(text)


@dataclass(frozen=True)
class Dialect:
    #: None means any run of white space.
    delimiter: str | None = None
    #: Characters that start a comment line.
    comments: str = ""
    #: Whether "#tag" can be a name, in which case a comment needs "# " or "##".
    marks_start_names: bool = False

    def rows(self, text: str, start: LineStart = TOP) -> Iterator[Row]:
        """Yield the rows that are neither blank nor comments. Unquoted cells lose their padding."""
        while (start := _after_blank_lines(text, start)).offset < len(text):
            end = LineStart(end_of_line(text, start.offset), start.line + 1)
            line = text[start.offset : end.offset]
            if self._is_comment(line.strip()):
                cells: list[str] = []
            elif '"' in line:
                cells, end = self._split_quoted(text, start)
            else:
                cells = [cell.strip() for cell in line.split(self.delimiter)]
            if self.delimiter is None and "#" in self.comments and "#" in cells[2:]:
                del cells[cells.index("#", 2) :]
            if any(cells):
                yield Row(cells, start, end)
            start = end

    def _is_comment(self, line: str) -> bool:
        if not line or line[0] not in self.comments or line.startswith(SPREADSHEET_ERRORS):
            return False
        return not self.marks_start_names or line[1:2] in ("", " ", line[0])

    # The csv module cannot split on runs of white space, nor say whether a cell was quoted and so
    # keeps its padding.
    @cached_property
    def _cell(self) -> re.Pattern[str]:
        quoted = r'"((?:[^"]++|"")*+)"'
        if self.delimiter is None:
            return re.compile(rf'[^\S\n]*+(?:{quoted}|(?!")(\S*+))(?:[^\S\n]*+(\n|\Z)|[^\S\n]++)')
        mark = re.escape(self.delimiter)
        padding = rf"[^\S\n{mark}]*+"
        return re.compile(rf'{padding}(?:{quoted}{padding}|(?!")([^\n{mark}]*+))(?:(\n|\Z)|{mark})')

    def _split_quoted(self, text: str, start: LineStart) -> tuple[list[str], LineStart]:
        cells = []
        offset = start.offset
        while match := self._cell.match(text, offset):
            quoted, bare, row_end = match.groups()
            cells.append(bare.strip() if quoted is None else quoted.replace('""', '"'))
            offset = match.end()
            if row_end is not None:
                return cells, LineStart(offset, start.line + text.count("\n", start.offset, offset))
        raise GraphFileError(UNCLOSED_QUOTE, start.line)
