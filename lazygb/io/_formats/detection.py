"""Recognising a file's format by its content, and handing it to that format's parser."""

import importlib
import itertools
import re
from pathlib import PurePath
from typing import NamedTuple

from lazygb.io._bytes import unpacking
from lazygb.io._bytes.decoding import decode
from lazygb.io._edges import Edges
from lazygb.io._errors import GraphFileError
from lazygb.io._formats import (
    adjacency_list,
    data_frame,
    dimacs,
    harwell_boeing,
    konect,
    matrix_market,
    metis,
)
from lazygb.io._formats.unsupported import refuse_other_formats
from lazygb.io._parsing.rows import end_of_line, lines
from lazygb.io._parts import CannotSplit, Parts
from lazygb.io._request import Request


class _Format(NamedTuple):
    #: A module of this package and a function in it. Each is imported only when it is needed.
    parser: str
    #: A pattern for the start of the file.
    opening: str | None = None
    #: Which of `_CHOICES` the format has.
    choices: tuple[str, ...] = ()


_CHOICES = {"columns": "columns", "sheet": "sheets", "variable": "variables"}
_XML_PROLOGUE = r"(?s:\s*+(?><\?.*?\?>|<!--.*?-->|<!DOCTYPE[^\[>]*+(\[.*?\]\s*)?>))*+\s*+<(\w+:)?"
_GML_PROLOGUE = r'(\s*+(#.*+|(?i:creator|version|comment)\s++("[^"]*+"|.*+)))*+\s*+'
_PAJEK_OPENING = (
    r"(?i)(\s*+%.*+)*+(\s*+\*(network|vertices)\s|(.{0,999}+\n){0,20}?[ \t]*\*vertices[\s,;]+[0-9])"
)
_BINARY_FORMATS = {
    "npz": _Format("scipy_sparse.parse_npz"),
    # Match the control character too, because an edge list may begin with the gene name PAR1.
    "arrow": _Format("arrow.parse", r"PAR1\x15|ARROW1\0", ("columns",)),
    "matlab": _Format("matlab.parse", r"(?s)MATLAB.{118}(\0[\1\2]IM|[\1\2]\0MI)", ("variable",)),
    "xlsx": _Format("workbook.parse", r"PK\x03\x04", ("columns", "sheet")),  # other archives are unpacked
}
_TEXT_FORMATS = {
    "edgelist": _Format("edge_list.parse", choices=("columns",)),
    "konect": _Format("konect.parse", choices=("columns",)),
    "mtx": _Format("matrix_market.parse"),
    "dimacs": _Format("dimacs.parse"),
    "metis": _Format("metis.parse"),
    "hb": _Format("harwell_boeing.parse", f"(?i:{harwell_boeing.FOUR_LINE_HEADER.pattern})"),
    "graphml": _Format("through_networkx.parse_graphml", _XML_PROLOGUE + r"graphml[\s>]", ("columns",)),
    "gexf": _Format("through_networkx.parse_gexf", _XML_PROLOGUE + r"gexf[\s>]", ("columns",)),
    "gml": _Format("through_networkx.parse_gml", _GML_PROLOGUE + r"graph\s*\[", ("columns",)),
    "pajek": _Format("pajek.parse", _PAJEK_OPENING, ("columns",)),
    "json": _Format("node_link.parse", r'\s*(\{\s*"|\[\s*[\[{]|[\[{]\s*\n)', ("columns",)),
    "adjlist": _Format("adjacency_list.parse", r"\s*#.*\s+# GMT .*\s+#", ("columns",)),  # NetworkX's heading
}
_SPLITTABLE = ("edgelist", "konect", "mtx", "dimacs")  # their parsers heed `request.parts`
_SAMPLE_LINES = 100


def parse(source: object, request: Request) -> Edges:
    if data_frame.is_table(source):
        return data_frame.parse(source, request)
    content, name = unpacking.load(source)
    suffix = PurePath(name).suffix.lower()
    if isinstance(content, bytes) and (format := recognise_binary(content, suffix)):
        return _parse_as(format, content, request)
    text = decode(content, request)
    del content
    return parse_text(text, suffix, request)


def parse_text(text: str, suffix: str, request: Request) -> Edges:
    if not text or text.isspace():
        raise GraphFileError("the file is empty")
    format = request.format or _recognise(text, suffix, request)
    if format != "edgelist":
        return _parse_as(format, text, request)
    if konect.KIND_LINE.match(text):
        return _parse_as("konect", text, request)
    if request.format or _is_described_as_a_table(request):
        return _parse_as(format, text, request)
    return _parse_lists(text, request)


def check_choices(name: str, request: Request) -> None:
    format = (_TEXT_FORMATS | _BINARY_FORMATS)[name]
    for option, things in _CHOICES.items():
        if getattr(request, option) is not None and option not in format.choices:
            raise GraphFileError(f"the format is {name}, which has no {things} to choose from")


def cannot_split(name: str) -> CannotSplit:
    fix = "convert it to an edge list, Matrix Market or Parquet"
    return CannotSplit(f"the format {name} cannot be read in parts", fix=fix)


def _parse_as(name: str, content: bytes | str, request: Request) -> Edges:
    check_choices(name, request)
    if request.parts.job and name not in _SPLITTABLE:
        raise cannot_split(name)
    module, function = (_TEXT_FORMATS | _BINARY_FORMATS)[name].parser.split(".")
    edges: Edges = getattr(importlib.import_module(f"{__package__}.{module}"), function)(content, request)
    return edges


def _parse_lists(text: str, request: Request) -> Edges:
    """A file that does not say what it is has either an edge on each line, or a vertex's neighbours."""
    earlier_warnings = len(request.warnings)
    try:
        return _parse_as("edgelist", text, request)
    except GraphFileError as error:
        if not adjacency_list.is_possible(text, request):
            raise
        if not adjacency_list.is_evident(text, request):
            error.fix = ", or ".join(filter(None, [error.fix, adjacency_list.FORMAT_HINT]))
            raise
    del request.warnings[earlier_warnings:]
    return _parse_as("adjlist", text, request)


def _is_described_as_a_table(request: Request) -> bool:
    return bool(request.columns or request.delimiter or request.header is not None)


def _by_opening(formats: dict[str, _Format], text: str) -> str | None:
    return next(
        (name for name, each in formats.items() if each.opening and re.match(each.opening, text)), None
    )


def recognise_binary(content: bytes, suffix: str) -> str | None:
    if unpacking.is_npz(content):
        return "npz"
    if suffix == ".mat" and content[:20].count(0) > 10:  # version 4 has no signature, only small integers
        return "matlab"
    return _by_opening(_BINARY_FORMATS, content[:128].decode("latin-1"))


def _recognise(text: str, suffix: str, request: Request) -> str:
    """The suffix matters only where the content is ambiguous."""
    if matrix_market.BANNER.match(text):
        return "mtx"
    if format := _by_opening(_TEXT_FORMATS, text):
        return format
    refuse_other_formats(text[:1000].lstrip(), suffix)
    if suffix == ".adjlist":
        return "adjlist"
    first = next((line for line, _ in lines(text) if line[0] != "c"), "")
    if dimacs.PROBLEM_LINE.match(first) or (suffix == ".gr" and re.match(r"[pae]\s", first)):
        return "dimacs"
    if first[:1] in ("a", "n") and not _is_described_as_a_table(request) and dimacs.has_bare_arcs(text):
        return "dimacs"

    head = list(itertools.islice((item for item in lines(text) if item[0][0] != "%"), _SAMPLE_LINES))
    if not head or _is_described_as_a_table(request) or not re.fullmatch(r"[0-9]+(\s+[0-9]+)+", head[0][0]):
        return "edgelist"
    header = head[0][0].split()
    widths = {len(line.split()) for line, _ in head[1:]}
    if suffix == ".mtx" and (len(header) == 3 or widths == {1}):
        return "mtx"
    if not metis.HEADER.fullmatch(" ".join(header)) or konect.KIND_LINE.match(text):
        return "edgelist"

    has_even_rows = widths <= {len(header)}
    if suffix == ".metis" or (suffix == ".graph" and not has_even_rows):
        return "metis"
    top = head[0][1]
    body = end_of_line(text, top.offset)
    if widths and _has_line_count(text, body, int(header[0]), request.parts):
        if not has_even_rows or suffix == ".graph":
            return "metis"
        request.parts.need_whole("this may be a METIS file", "pass format='edgelist' if it is an edge list")
        if _is_valid_metis(text):
            fix = "pass format='metis' or format='edgelist'"
            raise GraphFileError("this is both a valid METIS file and a valid edge list", top.line, fix)
    is_one_column = len(header) == 2 and widths == {1}
    if is_one_column and _has_line_count(text, body, int(header[0]) * int(header[1]), request.parts):
        return "mtx"  # a dense array with no banner
    return "edgelist"


def _has_line_count(text: str, start: int, count: int, parts: Parts) -> bool:
    """Whether `count` lines follow, not counting comments, nor blank lines at the end."""
    text, start = parts.own(text), parts.own_offset(start)
    end = len(text)
    while end > start and text[end - 1].isspace():
        end -= 1
    comments = text.count("\n%", start) + text.startswith("%", start) if "%" in text else 0
    most, blank = 1 + parts.sum(text.count("\n", start) - comments), 0
    for is_filled, at_its_end in parts.gather((end > start, text.count("\n", end))):
        blank = at_its_end + (0 if is_filled else blank)
    return most - blank <= count <= most


def _is_valid_metis(text: str) -> bool:
    try:
        metis.parse(text, Request())
    except GraphFileError:
        return False
    return True
