"""Telling a row of headings from a title above it and from the edges below it."""

import itertools
import re

from lazygb.io._errors import GraphFileError
from lazygb.io._parsing.numerals import INTEGER, is_number
from lazygb.io._parsing.rows import Dialect, LineStart, Row
from lazygb.io._parts import Parts
from lazygb.io._request import Request
from lazygb.io._tables.headings import COLUMNS_HINT, are_automatic, known_ends, paired_ends, positions_of

HEADER_HINT = "pass header=True or header=False"

_MAX_TITLE_ROWS = 20
_TITLE_START = re.compile(r"[^\W\d_]{2}")
_RULE = re.compile(r"[-=:+]*")


def find_header(text: str, rows: list[Row], request: Request) -> Row | None:
    """The header among `rows`, with a heading for each column. A title or row of counts has no cells."""
    header = None if request.header is False else _likeliest_header(text, rows, request)
    if request.header is None and (title := _title_above_numbers(rows)):
        return title._replace(cells=[])
    if header is None:
        return None
    below = rows[rows.index(header) + 1 :]
    if below and all(map(_RULE.fullmatch, below[0].cells)):  # a rule, as in Markdown or psql
        header = header._replace(end=below.pop(0).end)
    if all(map(str.isdigit, header.cells)) and not are_automatic(header.cells):
        return header._replace(cells=[])
    if _lacks_a_heading(header, below) and _starts_with_row_labels(text, below, request):
        header = header._replace(cells=["", *header.cells])
    return header


def named_header(rows: list[Row], request: Request) -> Row | None:
    """The row with the headings that the caller asked for, or with well-known ones."""
    if request.header is False:
        return None
    asked = [column for column in request.columns or () if isinstance(column, str)]
    top = rows[:_MAX_TITLE_ROWS]
    if asked:
        return next((row for row in top if all(positions_of(name, row.cells) for name in asked)), None)
    # Split at its spaces, a title such as "Flights from Oslo to Rome" looks like a header too.
    headers = [row for row in top if not is_number(row.cells[0]) and known_ends(row.cells)]
    return min(headers, key=lambda row: len(row.cells) != len(rows[-1].cells), default=None)


def commented_header(text: str, first: Row, dialect: Dialect) -> Row | None:
    """The last comment above the first row, where STRING, SNAP and `numpy.savetxt` put the headings."""
    above, _, comment = text[: first.start.offset].rstrip(" \t\n,;|").rpartition("\n")
    if not comment.lstrip().startswith(tuple(dialect.comments)):
        return None
    try:
        row = next(Dialect(dialect.delimiter).rows(comment.lstrip(dialect.comments + " ")), None)
    except GraphFileError:  # prose may open a quote and not close it
        return None
    if row is None or any(cell.startswith(tuple(dialect.comments)) for cell in row.cells[1:2]):
        return None  # an edge between two hashtags
    start = LineStart(len(above) + bool(above), text.count("\n", 0, len(above) + bool(above)) + 1)
    is_indented = not row.cells[0] and len(row.cells) > len(first.cells)  # by a tab after the mark
    return Row(row.cells[is_indented:], start, first.start)


def is_asked_for(comment: Row | None, text: str, rows: list[Row], request: Request) -> bool:
    """Whether the caller's `columns` or `header` mean the headings in this comment."""
    if comment is None or request.header is False or named_header(rows, request):
        return False
    if asked := [column for column in request.columns or () if isinstance(column, str)]:
        return all(positions_of(name, comment.cells) for name in asked)
    touches_mark = not text[comment.start.offset + 1].isspace()  # "#a b" is no sentence
    return bool(request.header) and touches_mark and len(comment.cells) == len(rows[0].cells)


def _likeliest_header(text: str, rows: list[Row], request: Request) -> Row | None:
    if header := named_header(rows, request):
        if request.header is None and not _is_title(rows[: rows.index(header)], header):
            cause = "this row looks like a header, but the rows above it look like edges"
            raise GraphFileError(cause, header.start.line, HEADER_HINT)
        return header
    if header := _words_above_numbers(rows):
        return header
    if request.header or any(isinstance(column, str) for column in request.columns or ()):
        return rows[0]
    return rows[0] if len(rows) > 1 and _is_header(text, rows[0], rows[1:], request.parts) else None


def _title_above_numbers(rows: list[Row]) -> Row | None:
    """The last row of a title (text in the first cell only) that stands above integer edges."""
    titles = list(itertools.takewhile(_is_lone_text, rows))
    below = rows[len(titles) :]
    are_edges = all(len(row.cells) > 1 and all(map(INTEGER.fullmatch, row.cells[:2])) for row in below)
    return titles[-1] if 0 < len(titles) < len(below) and are_edges else None


def _is_lone_text(row: Row) -> bool:
    words = re.split(r"[\s,;|]+", row.cells[0])
    is_header = len(words) <= 3 and known_ends(words)  # but with a different delimiter
    return bool(_TITLE_START.match(row.cells[0])) and not any(row.cells[1:]) and not is_header


def _words_above_numbers(rows: list[Row]) -> Row | None:
    for index, row in enumerate(rows[: min(_MAX_TITLE_ROWS, len(rows) - 1)]):
        if any(map(is_number, row.cells)):
            break
        below = rows[index + 1 :]
        is_edge = any(cell and cell in other.cells[:2] for cell in row.cells[:2] for other in below)
        if len(row.cells) == len(below[0].cells) and _is_title(rows[:index], row) and not is_edge:
            columns = zip(row.cells, *(other.cells for other in below), strict=False)
            numeric = [bool(heading) and all(map(is_number, cells)) for heading, *cells in columns]
            if all(numeric[:2]) or any(numeric[2:]) or (any(numeric) and len(below) > 2):
                return row
    return None


def _is_header(text: str, first: Row, below: list[Row], parts: Parts) -> bool:
    if any(map(is_number, first.cells)) and not are_automatic(first.cells):
        return False
    if len(first.cells) > 2 and not first.cells[0] and all(first.cells[1:]):
        return _are_distinct(below)  # a data frame's row labels have no heading
    if _lacks_a_heading(first, below) and not is_number(first.cells[0]):
        return _are_row_numbers(below)
    if not (ends := paired_ends(first.cells)):
        return False
    source, target = (first.cells[end] for end in ends)
    if is_number(source):
        return not any(is_number(cell) for row in below for cell in row.cells[:2])
    # "node1 node2" is a header, unless other rows mention these vertices, or "node3".
    if source[-1].isdigit() and any(
        re.fullmatch(rf"{re.escape(source[:-1])}\d+", row.cells[0]) for row in below
    ):
        return False
    mention = re.compile(rf"(?<!\w)({re.escape(source)}|{re.escape(target)})(?!\w)")
    return not parts.any(mention.search(parts.own(text), parts.own_offset(first.end.offset)))


def _is_title(rows: list[Row], header: Row) -> bool:
    """Whether `rows` stand apart from the table below them, by a gap or by their shape."""
    if not rows or rows[-1].end != header.start:
        return not any(len(row.cells) > 1 and all(map(is_number, row.cells)) for row in rows)
    return all(sum(map(bool, row.cells)) != sum(map(bool, header.cells)) for row in rows)


def _lacks_a_heading(header: Row, below: list[Row]) -> bool:
    is_one_short = all(len(row.cells) == len(header.cells) + 1 for row in below)
    return len(header.cells) > 1 and is_one_short and any(row.cells[-1] for row in below)


def _are_distinct(rows: list[Row]) -> bool:
    return len({row.cells[0] for row in rows} - {""}) == len(rows)


def _are_row_numbers(rows: list[Row]) -> bool:
    labels = [row.cells[0] for row in rows]
    return all(map(INTEGER.fullmatch, labels)) and all(a < b for a, b in itertools.pairwise(map(int, labels)))


def _starts_with_row_labels(text: str, rows: list[Row], request: Request) -> bool:
    """Whether the column with no heading is the first (R's row labels) and not the last."""
    is_quoted = all(text[row.start.offset] == '"' for row in rows)
    if request.columns or (is_quoted and _are_distinct(rows)):
        return True
    if not _are_row_numbers(rows):
        return False
    cause = "there is a column more than there are headings, so the first was skipped as row numbers"
    request.warn(cause, rows[0].start.line, COLUMNS_HINT)
    return True
