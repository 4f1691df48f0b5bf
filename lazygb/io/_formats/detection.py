"""Recognising a file's format by its content, and handing it to that format's parser."""

import itertools
import re
from collections.abc import Callable
from pathlib import PurePath

from lazygb.io._bytes import unpacking
from lazygb.io._bytes.decoding import decode
from lazygb.io._edges import Edges
from lazygb.io._errors import GraphFileError
from lazygb.io._formats import binary, data_frame, dimacs, edge_list, konect, matrix_market, metis
from lazygb.io._formats.unsupported import refuse_other_formats
from lazygb.io._parsing.rows import end_of_line, lines
from lazygb.io._request import Request

_PARSERS: dict[str, Callable[[str, Request], Edges]] = {
    "edgelist": edge_list.parse,
    "mtx": matrix_market.parse,
    "dimacs": dimacs.parse,
    "metis": metis.parse,
}
_SAMPLE_LINES = 100


def parse(source: object, request: Request) -> Edges:
    if data_frame.is_table(source):
        return data_frame.parse(source, request)
    content, name = unpacking.load(source)
    if isinstance(content, bytes) and (parse_binary := binary.parser_for(content)):
        return parse_binary(content, request)
    text = decode(content, request)
    del content
    if not text or text.isspace():
        raise GraphFileError("the file is empty")
    format = request.format or _recognise(text, PurePath(name).suffix.lower(), request)
    if format != "edgelist" and request.columns:
        raise GraphFileError(f"the format is {format}, which has no columns to choose from")
    if format == "edgelist" and konect.KIND_LINE.match(text):
        return konect.parse(text, request)
    return _PARSERS[format](text, request)


def _recognise(text: str, suffix: str, request: Request) -> str:
    """The suffix matters only where the content is ambiguous."""
    if matrix_market.BANNER.match(text):
        return "mtx"
    refuse_other_formats(text[:1000].lstrip(), suffix)
    first = next((line for line, _ in lines(text) if line[0] != "c"), "")
    if dimacs.PROBLEM_LINE.match(first) or (suffix == ".gr" and re.match(r"[pae]\s", first)):
        return "dimacs"

    head = list(itertools.islice((item for item in lines(text) if item[0][0] != "%"), _SAMPLE_LINES))
    is_described_as_a_table = request.columns or request.delimiter or request.header is not None
    if not head or is_described_as_a_table or not re.fullmatch(r"[0-9]+(\s+[0-9]+)+", head[0][0]):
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
    if widths and _has_line_count(text, body, int(header[0])):
        if not has_even_rows or suffix == ".graph":
            return "metis"
        if _is_valid_metis(text):
            fix = "pass format='metis' or format='edgelist'"
            raise GraphFileError("this is both a valid METIS file and a valid edge list", top.line, fix)
    if len(header) == 2 and widths == {1} and _has_line_count(text, body, int(header[0]) * int(header[1])):
        return "mtx"  # a dense array with no banner
    return "edgelist"


def _has_line_count(text: str, start: int, count: int) -> bool:
    """Whether `count` lines follow, not counting comments, nor blank lines at the end."""
    end = len(text)
    while end > start and text[end - 1].isspace():
        end -= 1
    filled = text.count("\n", start, end) + 1 - (text.count("\n%", start - 1) if "%" in text else 0)
    return filled <= count <= filled + text.count("\n", end)


def _is_valid_metis(text: str) -> bool:
    try:
        metis.parse(text, Request())
    except GraphFileError:
        return False
    return True
