"""Working out how an edge list is laid out, from its first rows."""

from __future__ import annotations

import contextlib
import itertools
import re
import statistics
from dataclasses import dataclass, replace

from lazygb.io import _headings
from lazygb.io._cells import INTEGER, is_number
from lazygb.io._errors import GraphFileError, excerpt
from lazygb.io._headings import NAME_THE_COLUMNS, Roles
from lazygb.io._request import Request
from lazygb.io._rows import TOP, Dialect, Place, Row

_DELIMITERS = ("\t", ";", ",", "|", None)
_SAMPLE_ROWS = 100
_MAX_TITLE_ROWS = 20
_ARROW = re.compile(r"<?[-=]+>|<-+|--|→")
_EXCEL_HINT = re.compile(r'"?sep=([^"\n])"?[,;]*\n')


@dataclass
class Layout:
    dialect: Dialect
    width: int
    roles: Roles
    headings: list[str]
    #: Where the edges begin, and the first few of them.
    start: Place
    sample: list[Row]


def find_layout(text: str, request: Request, roles: Roles | None = None) -> Layout:
    """`roles` are the columns that the file's comments have promised."""
    top, delimiter = TOP, request.delimiter
    if hint := _EXCEL_HINT.match(text):
        top, delimiter = Place(hint.end(), 2), delimiter or hint[1]
    delimiters = _DELIMITERS if delimiter is None else [None if delimiter == " " else delimiter]
    comments = "#%" if request.comments is None else request.comments
    dialects = [Dialect(delimiter, comments) for delimiter in delimiters]
    samples = {dialect: _sample(text, dialect, top) for dialect in dialects}

    dialect = _likeliest_dialect(samples, request)
    rows = samples[dialect]
    if not rows:
        next(dialect.rows(text, top), None)  # raises, if a quote is what stopped the sample
        fix = "pass comments='' if names begin with # or %" if re.search(r"(?m)^[#%]\w", text) else ""
        raise GraphFileError("the file has no edges, only comments", fix=fix)
    header = _find_header(text, rows, request)
    headings, start = (header.cells, header.end) if header else ([], top)
    rows = [row for row in rows if row.start >= start]
    if not rows and request.comments is None:
        rows = _sample(text, replace(dialect, marks_start_names=True), start)
    if not rows and next(dialect.rows(text, start), None) is None:
        raise GraphFileError("the file has no edges below its header", start.line - 1 or 1)

    line = (header or rows[0]).start.line
    if not request.columns:
        _refuse_other_notations(header, rows, request)
    width = len(headings) or statistics.mode(_filled_width(row) for row in rows)
    if header and dialect.delimiter is None and rows and all(len(row.cells) == width + 1 for row in rows):
        headings, width = ["", *headings], width + 1  # R's write.table gives its row names no heading
    if width < 2:
        narrow = header or next(row for row in rows if _filled_width(row) < 2)
        cause = f"expected a source and a target but found {excerpt(' '.join(narrow.cells))}"
        raise GraphFileError(cause, narrow.start.line, "pass delimiter=CHARACTER if one separates them")
    if not header and all(len(row.cells) > width for row in rows):
        width = min(len(row.cells) for row in rows)  # each row ends in a delimiter
    if request.columns:
        roles = _headings.roles_as_asked(request.columns, headings, width, line)
    elif header:
        roles = _headings.roles_by_heading(headings, line)
    elif roles is None or width < 3:
        roles = _roles_by_comment(text[: rows[0].start.offset], dialect, width) or _roles_by_position(
            rows, request
        )
    layout = Layout(dialect, width, roles, headings, start, rows)
    if request.comments is None:
        _allow_marked_names(text, layout)
    if header and not request.columns:
        _doubt_unused_numbers(layout, request, line)
    return layout


def _sample(text: str, dialect: Dialect, start: Place) -> list[Row]:
    rows: list[Row] = []
    with contextlib.suppress(GraphFileError):  # quotes make no sense under the wrong delimiter
        for row in itertools.islice(dialect.rows(text, start), _SAMPLE_ROWS):
            rows.append(row)
    return rows


def _filled_width(row: Row) -> int:
    return max(index for index, cell in enumerate(row.cells) if cell) + 1


def _likeliest_dialect(samples: dict[Dialect, list[Row]], request: Request) -> Dialect:
    for dialect, rows in samples.items():
        header = _named_header(rows, request)
        if header and any(len(row.cells) > 1 for row in rows[rows.index(header) + 1 :] or [header]):
            return dialect

    def merit(dialect: Dialect) -> tuple[bool, bool]:
        rows = samples[dialect]
        splits = 2 * sum(len(row.cells) > 1 for row in rows) > len(rows)
        # Columns of numbers are often lined up with a mixture of tabs and spaces.
        numeric = 2 * sum(all(map(is_number, row.cells)) for row in rows) > len(rows)
        return splits, splits and numeric and dialect.delimiter is None

    best = max(samples, key=merit)
    if merit(best)[0]:
        return best
    return max(samples, key=lambda dialect: sum(len(row.cells) > 1 for row in samples[dialect]))


def _named_header(rows: list[Row], request: Request) -> Row | None:
    if request.header is False:
        return None
    asked = [column for column in request.columns or () if isinstance(column, str)]
    top = rows[:_MAX_TITLE_ROWS]
    if asked:
        return next(
            (row for row in top if all(_headings.positions_of(name, row.cells) for name in asked)), None
        )
    # Split at its spaces, a title such as "Flights from Oslo to Rome" looks like a header too.
    headers = [row for row in top if not is_number(row.cells[0]) and _headings.known_ends(row.cells)]
    return min(headers, key=lambda row: len(row.cells) != len(rows[-1].cells), default=None)


def _find_header(text: str, rows: list[Row], request: Request) -> Row | None:
    if request.header is False:
        return None
    if header := _named_header(rows, request):
        if request.header is None and not _is_title(rows[: rows.index(header)], header):
            cause = "this row looks like a header, but the rows above it look like edges"
            raise GraphFileError(cause, header.start.line, "pass header=True or header=False")
        return header

    # Words above a column of numbers are its heading.
    for index, row in enumerate(rows[: min(_MAX_TITLE_ROWS, len(rows) - 1)]):
        if any(map(is_number, row.cells)):
            break
        below = rows[index + 1 :]
        if len(row.cells) == len(below[0].cells) and _is_title(rows[:index], row):
            columns = zip(*(other.cells for other in below), strict=False)
            numeric = [all(map(is_number, cells)) for cells in columns]
            if all(numeric[:2]) or any(numeric[2:]) or (any(numeric) and len(below) > 2):
                return row

    first = rows[0]
    if request.header or any(isinstance(column, str) for column in request.columns or ()):
        return first
    if len(rows) > 1 and (ends := _headings.numbered_ends(first.cells)):
        # "node1 node2" is a header, unless these are vertices that other rows mention.
        either = "|".join(re.escape(first.cells[end]) for end in ends)
        if not re.compile(rf"(?<!\w)({either})(?!\w)").search(text, first.end.offset):
            return first
    return None


def _is_title(rows: list[Row], header: Row) -> bool:
    """Whether `rows` stand apart from the table below them, by a gap or by their shape."""
    if not rows or rows[-1].end != header.start:
        return not any(len(row.cells) > 1 and all(map(is_number, row.cells)) for row in rows)
    return all(sum(map(bool, row.cells)) != sum(map(bool, header.cells)) for row in rows)


def _refuse_other_notations(header: Row | None, rows: list[Row], request: Request) -> None:
    """These would pass for edges between oddly named vertices, or between 0 and 1."""
    if not rows:
        return
    line, table = (header or rows[0]).start.line, [row.cells for row in rows]
    if header and len(table) > 1 and [cells[0] for cells in table] == header.cells[1 : _SAMPLE_ROWS + 1]:
        is_matrix = all(is_number(cell) for cells in table for cell in cells[1:])
    else:
        is_square = len(table) > 2 and all(len(cells) == len(table) for cells in table)
        is_matrix = is_square and not header and all(cell in ("0", "1") for cells in table for cell in cells)
    if is_matrix:
        raise GraphFileError(
            "this looks like an adjacency matrix, not a list of edges", line, NAME_THE_COLUMNS
        )
    if all(len(cells) > 2 and _ARROW.fullmatch(cells[1]) for cells in table):
        fix = "pass columns=(0, 2) to read the vertices on either side"
        raise GraphFileError(f"the second column holds only {excerpt(table[0][1])}", line, fix)
    spans_cells = not any(cells[0].endswith((")", "]")) for cells in table)
    if (
        not request.names
        and spans_cells
        and all(cells[0][:1] + cells[-1][-1:] in ("()", "[]") for cells in table)
    ):
        fix = "remove them, or pass names=True if they belong to the names"
        raise GraphFileError("each row is in brackets", line, fix)


def _roles_by_comment(preamble: str, dialect: Dialect, width: int) -> Roles | None:
    """`numpy.savetxt` and SNAP put the headings in the last comment before the edges."""
    comment = preamble.rstrip().rpartition("\n")[2].lstrip(dialect.comments + " ")
    headings = [heading.strip() for heading in comment.split(dialect.delimiter)]
    ends = _headings.known_ends(headings) if len(headings) == width else None
    if ends is None:
        return None
    line = preamble.rstrip().count("\n") + 1
    roles = _headings.roles_by_heading(headings, line)
    others = [index for index in range(width) if index not in ends]
    if roles.weight is not None or not others:
        return roles
    if len(others) == 1:  # as with no headings
        return roles._replace(weight=others[0])
    if ends != (0, 1):
        raise GraphFileError(f"cannot tell the weight in {excerpt(comment)}", line, NAME_THE_COLUMNS)
    return None


def _roles_by_position(rows: list[Row], request: Request) -> Roles:
    width = statistics.mode(map(_filled_width, rows))
    line = rows[0].start.line
    if width > 4:
        raise GraphFileError(f"there are {width} columns and no header", line, NAME_THE_COLUMNS)
    if width == 4:
        request.doubt("of four columns, the third was read as the weight", line, NAME_THE_COLUMNS)
    return Roles(0, 1, 2 if width > 2 else None)


def _allow_marked_names(text: str, layout: Layout) -> None:
    """Among names, "#tag" may be one more. Below a header it is; with none, only the user knows."""
    ends = [cell for row in layout.sample[:1] for end in layout.roles[:2] for cell in row.cells[end:][:1]]
    if all(map(INTEGER.fullmatch, ends)):
        return
    lenient = replace(layout.dialect, marks_start_names=True)
    if layout.headings:
        layout.dialect = lenient
        return
    for match in re.finditer(r"(?m)^[ \t]*[#%].*", text) if "#" in text or "%" in text else ():
        for row in _sample(match[0], lenient, TOP):
            if len(row.cells) == layout.width and not _headings.known_ends(row.cells):
                raise GraphFileError(
                    f"{excerpt(match[0])} may be a comment or an edge",
                    text.count("\n", 0, match.start()) + 1,
                    "pass comments='#%' to skip such lines or comments='' to read them",
                )


def _doubt_unused_numbers(layout: Layout, request: Request, line: int) -> None:
    if layout.roles.weight is not None:
        return
    for index, heading in enumerate(layout.headings):
        unused = index not in layout.roles and _headings.simplified(heading) not in ("", "id")
        if unused and all(is_number("".join(row.cells[index : index + 1])) for row in layout.sample):
            request.doubt(f"the column {excerpt(heading)} was not read as weights", line, NAME_THE_COLUMNS)
            return
