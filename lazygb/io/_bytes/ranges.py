"""Reading one rank's range of the lines of a text file."""

import codecs
import re
from dataclasses import replace
from typing import BinaryIO

from lazygb.io._bytes.decoding import ENCODING_HINT, decode, detect_encoding
from lazygb.io._errors import GraphFileError
from lazygb.io._parts import CannotSplit, Parts
from lazygb.io._request import Request

# The parsers infer a file's layout from its first 100 rows and its first 1,000 characters.
_OPENING_ROWS, _SHORTEST_OPENING, _LONGEST_OPENING = 200, 1 << 12, 1 << 24
_MOST_LINES_IN_QUOTES = 10_000
# In these, a line feed is always the byte 10, and no line depends on the one before it.
_SPLITTABLE_ENCODINGS = re.compile(r"utf-8(-sig)?|ascii|cp125\d|iso8859-\d+")


def read_range(file: BinaryIO, size: int, request: Request, parts: Parts) -> tuple[str, Parts]:
    """Return the file's opening, and `parts` with this rank's text."""
    with parts.apart():
        opening = _opening(file, request)
        encoding = request.encoding or detect_encoding(opening) or "utf-8"
        if not _SPLITTABLE_ENCODINGS.fullmatch(codecs.lookup(encoding).name):
            raise CannotSplit(f"text in {encoding} cannot be read in parts", fix="convert it to UTF-8")
    cuts = (max(size * rank // parts.count, len(opening)) if rank else 0 for rank in _ends(parts))
    start, stop = (_line_start(file, cut) for cut in cuts)
    content = _read(file, start, stop)

    quotes = parts.gather(content.count(b'"'))
    is_in_quotes = [0 < rank < parts.count and sum(quotes[:rank]) % 2 == 1 for rank in _ends(parts)]
    if any(is_in_quotes):
        del content
        ends = zip((start, stop), is_in_quotes, strict=True)
        content = _read(file, *(_after_quote(file, cut) if is_odd else cut for cut, is_odd in ends))

    first_line = 1 + parts.before(_line_count(content))
    with parts.apart():
        text = _decoded(content, encoding, first_line)
    del content
    with parts.apart():
        try:
            text = decode(text, request)
        except GraphFileError as error:
            error.line = error.line and error.line + first_line - 1
            raise
    parts = replace(parts, text=text, first_line=first_line, quotes_follow=any(quotes[parts.rank + 1 :]))
    return decode(opening.decode(encoding), request), parts


def _ends(parts: Parts) -> tuple[int, int]:
    return parts.rank, parts.rank + 1


def _opening(file: BinaryIO, request: Request) -> bytes:
    marks = re.escape("%" + ("#" if request.comments is None else request.comments)).encode()
    row = re.compile(rb'\s*+(?![%b]|//|[cn]\s).*[^\s,;|"]' % marks)  # "c" and "n" are those of DIMACS
    opening, rows, lines, quotes = bytearray(), 0, 0, 0
    file.seek(0)
    while len(opening) < _SHORTEST_OPENING or (rows < _OPENING_ROWS and lines < _MOST_LINES_IN_QUOTES):
        if not (line := file.readline(_LONGEST_OPENING)):
            break
        opening += line
        if len(opening) >= _LONGEST_OPENING:
            cause = f"with so few rows in its first {_LONGEST_OPENING >> 20} MiB, it cannot be read in parts"
            raise CannotSplit(cause, fix="save it with an edge on each line, and a line feed after each")
        if quotes % 2 or row.match(line):
            quotes += line.count(b'"')
            rows, lines = rows + 1 - quotes % 2, lines + 1
    return bytes(opening)


def _line_start(file: BinaryIO, offset: int) -> int:
    """The first that is not before `offset`."""
    return offset and file.seek(offset - 1) + len(file.readline())


def _after_quote(file: BinaryIO, offset: int) -> int:
    """Move a cut past the line that closes a quote. This is only a guess, which the parser checks."""
    file.seek(offset)
    for _ in range(_MOST_LINES_IN_QUOTES):
        if file.readline().count(b'"') % 2:
            return file.tell()
    return offset


def _read(file: BinaryIO, start: int, stop: int) -> bytes:
    file.seek(start)
    if len(content := file.read(stop - start)) < stop - start:
        raise GraphFileError("the file became shorter while it was read")
    return content


def _line_count(content: bytes) -> int:
    lone_returns = content.count(b"\r") - content.count(b"\r\n") if b"\r" in content else 0
    return content.count(b"\n") + lone_returns


def _decoded(content: bytes, encoding: str, first_line: int) -> str:
    try:
        return content.decode(encoding)
    except UnicodeDecodeError as error:  # a guess at another encoding needs all of the file
        cause = f"byte 0x{error.object[error.start]:02x} is not valid {encoding.upper()}"
        line = first_line + _line_count(error.object[: error.start])
        raise CannotSplit(cause, line, ENCODING_HINT) from None
