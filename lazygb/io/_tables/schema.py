"""Inferring an edge list's delimiter, header and column roles from its first rows."""

import contextlib
import itertools
import re
import statistics
from dataclasses import dataclass, replace

from lazygb.io._errors import GraphFileError, excerpt
from lazygb.io._parsing.columns import Column, KeywordColumn, WeightColumn
from lazygb.io._parsing.numerals import INTEGER, REAL, is_number, may_be_times
from lazygb.io._parsing.rows import TOP, Dialect, LineStart, Row, end_of_line
from lazygb.io._parts import Parts
from lazygb.io._request import Request
from lazygb.io._tables import leading_columns
from lazygb.io._tables.header_row import commented_header, find_header, is_asked_for, named_header
from lazygb.io._tables.headings import (
    COLUMNS_HINT,
    Roles,
    known_ends,
    paired_ends,
    roles_as_asked,
    roles_by_heading,
    spare_columns,
    unread_message,
)
from lazygb.io._tables.other_notations import refuse_other_notations

_DELIMITERS = ("\t", ";", ",", "|", None)
_SAMPLE_ROWS = 100
_SPREAD_ROWS = 50
_TIME = re.compile(r"t|ts|time(stamp)?|date|day|year|step", re.IGNORECASE)
_EXCEL_HINT = re.compile(r'"?sep=([^"\n])"?[,;]*\n')


@dataclass
class Schema:
    dialect: Dialect
    width: int
    roles: Roles
    headings: list[str]
    #: Where the edges begin, and the first few of them.
    start: LineStart
    sample: list[Row]
    #: Whether headings, a comment or the caller gave the columns' roles.
    is_described: bool

    def columns(
        self, source: Column, target: Column, request: Request
    ) -> tuple[list[Column | None], WeightColumn | None]:
        """A collector for each column (None to skip it), and the one for the weights."""
        columns: list[Column | None] = [None] * self.width
        columns[self.roles.source], columns[self.roles.target] = source, target
        weight = None
        if self.roles.weight is not None:
            columns[self.roles.weight] = weight = WeightColumn(request.decimal, self.dialect.delimiter)
        elif not self.is_described and self.width > 2:
            columns[2] = KeywordColumn("third field", [""])  # empty so far: refuse a later value
        return columns, weight


def infer_schema(text: str, request: Request, roles: Roles | None = None) -> Schema:
    """`roles`, if given, are the format's defaults for a file without headings."""
    top, delimiter = TOP, request.delimiter
    if hint := _EXCEL_HINT.match(text):
        top, delimiter = LineStart(hint.end(), 2), delimiter or hint[1]
    delimiters = _DELIMITERS if delimiter is None else [None if delimiter == " " else delimiter]
    comments = request.comments
    if comments is None:
        comments = "#%/" if text.startswith("// ") else "#%"
    dialects = [Dialect(delimiter, comments) for delimiter in delimiters]
    samples = {dialect: _sample(text, dialect, top) for dialect in dialects}

    dialect = _likeliest_dialect(samples, request)
    rows = samples[dialect]
    if not rows:
        next(dialect.rows(text, top), None)  # raises, if a quote is what stopped the sample
        fix = "pass comments='' if names begin with # or %" if re.search(r"(?m)^[#%]\w", text) else ""
        raise GraphFileError("the file has no edges, only comments", fix=fix)
    header, comment = _header_and_comment(text, rows, dialect, request)
    headings, start = (header.cells, header.end) if header else ([], top)
    rows = [row for row in rows if row.start >= start]
    if not rows and request.comments is None:
        rows = _sample(text, replace(dialect, marks_start_names=True), start)
    if not rows and next(dialect.rows(text, start), None) is None:
        raise GraphFileError("the file has no edges below its header", start.line - 1 or 1)

    line = (header or rows[0]).start.line
    if rows and not request.columns:
        refuse_other_notations(header, rows, request)
    width = len(headings) or statistics.mode(_filled_width(row) for row in rows)
    if width < 2:
        narrow = header or next(row for row in rows if _filled_width(row) < 2)
        cause = f"expected a source and a target but found {excerpt(' '.join(narrow.cells))}"
        raise GraphFileError(cause, narrow.start.line, "pass delimiter=CHARACTER if one separates them")
    if not headings and all(len(row.cells) > width for row in rows):
        width = min(len(row.cells) for row in rows)  # each row ends in a delimiter
    is_described = bool(request.columns or headings)
    if request.columns:
        roles = roles_as_asked(request.columns, headings, width, line)
    elif headings:
        roles = roles_by_heading(headings, line)
    elif roles is None or width < 3:
        filled = statistics.mode(map(_filled_width, rows))
        commented = comment and _roles_by_comment(comment, rows, filled, request)
        described = commented or _roles_after_leading_column(text, rows, dialect, filled, request)
        roles, is_described = described or _roles_by_position(rows, request), described is not None
    schema = Schema(dialect, width, roles, headings, start, rows, is_described)
    if request.comments is None:
        with request.parts.apart():
            _allow_marked_names(text, schema, comment, request.parts)
    if headings and not request.columns:
        _warn_of_unused_numbers(schema, request, line)
    return schema


def _sample(text: str, dialect: Dialect, start: LineStart) -> list[Row]:
    rows: list[Row] = []
    with contextlib.suppress(GraphFileError):  # a wrong delimiter can break the quoting
        for row in itertools.islice(dialect.rows(text, start), _SAMPLE_ROWS):
            rows.append(row)
    return rows


def _filled_width(row: Row) -> int:
    return max(index for index, cell in enumerate(row.cells) if cell) + 1


def _likeliest_dialect(samples: dict[Dialect, list[Row]], request: Request) -> Dialect:
    for dialect, rows in samples.items():
        header = named_header(rows, request)
        if header and any(len(row.cells) > 1 for row in rows[rows.index(header) + 1 :] or [header]):
            return dialect

    def score(dialect: Dialect) -> tuple[bool, bool]:
        rows = samples[dialect]
        splits = 2 * sum(len(row.cells) > 1 for row in rows) > len(rows)
        # Columns of numbers are often lined up with a mixture of tabs and spaces.
        numeric = 2 * sum(all(map(is_number, row.cells)) for row in rows) > len(rows)
        return splits, splits and numeric and dialect.delimiter is None

    best = max(samples, key=score)
    spaced = replace(best, delimiter=None)
    if best.delimiter == "," and samples.get(spaced) and all(map(_is_weighted_edge, samples[spaced])):
        return spaced  # the comma of "a b 0,5"
    if score(best)[0]:
        return best
    return max(samples, key=lambda dialect: sum(len(row.cells) > 1 for row in samples[dialect]))


def _is_weighted_edge(row: Row) -> bool:
    return len(row.cells) == 3 and is_number(row.cells[2]) and "," not in row.cells[0] + row.cells[1]


def _header_and_comment(
    text: str, rows: list[Row], dialect: Dialect, request: Request
) -> tuple[Row | None, Row | None]:
    """The header, and the comment that may stand in for one."""
    titles = list(itertools.takewhile(lambda row: _filled_width(row) == 1, rows[:-1]))
    comment = commented_header(text, rows[len(titles)], dialect)
    if is_asked_for(comment, text, rows[len(titles) :], request):
        return comment, comment
    header = find_header(text, rows, request)
    if comment and _ends_in(comment) and not (header and any(header.cells[:2])) and not request.header:
        return titles[-1]._replace(cells=[]) if titles else None, comment
    return header, None if header else comment


def _ends_in(comment: Row) -> tuple[int, int] | None:
    return known_ends(comment.cells) or paired_ends(comment.cells)


def _roles_by_comment(comment: Row, rows: list[Row], width: int, request: Request) -> Roles | None:
    headings, line = comment.cells[:width], comment.start.line
    ends = _ends_in(comment) if len(headings) == width and not any(comment.cells[width:]) else None
    if ends is None:
        return None
    roles = roles_by_heading(headings, line)
    numeric = [index for index in spare_columns(headings, roles) if _has_numbers(rows, index)]
    if roles.weight is not None:
        return roles
    starts_with_time = numeric[:1] == [0] and (_TIME.fullmatch(headings[0]) or _holds_times(rows, 0))
    if width == 3 and numeric and not starts_with_time:  # as with no headings
        return roles._replace(weight=numeric[0])
    if width == 4 and ends == (0, 1) and 2 in numeric:
        return None
    if numeric:
        request.warn(unread_message(headings, numeric[0]), line, COLUMNS_HINT)
    return roles


def _roles_after_leading_column(
    text: str, rows: list[Row], dialect: Dialect, width: int, request: Request
) -> Roles | None:
    top = [row.cells[:width] for row in rows if len(row.cells) >= width]
    if width < 3 or not leading_columns.may_have_one(top):
        return None
    lines = _spread_lines(text, rows[-1].end.offset, request.parts)
    spread = [row.cells[:width] for line in lines for row in _sample(line, dialect, TOP)]
    spread = [cells for cells in spread if len(cells) == width]
    return leading_columns.roles_after(top, spread, rows[0].start.line, request)


def _spread_lines(text: str, start: int, parts: Parts) -> list[str]:
    """Lines at even steps from `start` to the end of the file."""
    text = parts.own(text)
    before, length = parts.before(len(text)), parts.sum(len(text))
    own = range(before, before + len(text))
    steps = range(start, length, (length - start) // _SPREAD_ROWS + 1)
    ends = [before + end_of_line(text, offset - before) for offset in steps if offset in own]
    starts = sorted({end - before for each in parts.gather(ends) for end in each if end in own})
    lines = [text[offset : end_of_line(text, offset)] for offset in starts]
    return list(itertools.chain(*parts.gather(lines)))


def _roles_by_position(rows: list[Row], request: Request) -> Roles:
    width = statistics.mode(map(_filled_width, rows))
    line = rows[0].start.line
    if width > 4:
        raise GraphFileError(f"there are {width} columns and no header", line, COLUMNS_HINT)
    # Source, target, weight and time is the convention of SNAP, KONECT and Network Repository alike.
    if width == 4 and (_holds_times(rows, 2) or not _holds_times(rows, 3) or _counts_rows(rows)):
        request.warn("of four columns, the third was read as the weight", line, COLUMNS_HINT)
    return Roles(0, 1, 2 if width > 2 else None)


def _cells(rows: list[Row], column: int) -> list[str]:
    return [row.cells[column] if column < len(row.cells) else "" for row in rows]


def _has_numbers(rows: list[Row], column: int) -> bool:
    """A damaged number counts too, so that it is reported and not skipped."""
    return any(is_number(cell) or cell[:1].isdigit() for cell in _cells(rows, column))


def _holds_times(rows: list[Row], column: int) -> bool:
    numbers = [float(cell) if REAL.fullmatch(cell) else 0 for cell in _cells(rows, column)]
    return may_be_times(min(numbers), max(numbers))


def _counts_rows(rows: list[Row]) -> bool:
    return any(_cells(rows, 0) == [str(first + row) for row in range(len(rows))] for first in (0, 1))


def _allow_marked_names(text: str, schema: Schema, comment: Row | None, parts: Parts) -> None:
    """Among names, "#tag" may be a vertex. Read it as one below a header; otherwise ask the user."""
    ends = [cell for row in schema.sample[:1] for end in schema.roles[:2] for cell in row.cells[end:][:1]]
    if all(map(INTEGER.fullmatch, ends)):
        return
    lenient = replace(schema.dialect, marks_start_names=True)
    if schema.headings:
        schema.dialect = lenient
        return
    text = parts.own(text)
    for match in re.finditer(r"(?m)^[ \t]*[#%].*", text) if "#" in text or "%" in text else ():
        if comment and not parts.rank and match.start() == comment.start.offset and _ends_in(comment):
            continue
        for row in _sample(match[0], lenient, TOP):
            if len(row.cells) == schema.width and not known_ends(row.cells):
                raise GraphFileError(
                    f"{excerpt(match[0])} may be a comment or an edge",
                    text.count("\n", 0, match.start()) + parts.first_line,
                    "pass comments='#%' to skip such lines or comments='' to read them",
                )


def _warn_of_unused_numbers(schema: Schema, request: Request, line: int) -> None:
    if schema.roles.weight is not None:
        return
    for index in spare_columns(schema.headings, schema.roles):
        if all(map(is_number, _cells(schema.sample, index))):
            request.warn(unread_message(schema.headings, index), line, COLUMNS_HINT)
            return
