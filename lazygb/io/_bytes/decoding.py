"""From bytes as people save them to text with one kind of line end."""

from __future__ import annotations

import codecs

from lazygb.io._errors import GraphFileError
from lazygb.io._request import Request

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
]
_NAME_THE_ENCODING = "pass encoding=NAME to say how it is encoded"


def decode(content: bytes | str, request: Request) -> str:
    text = content if isinstance(content, str) else _characters(content, request)
    # Files joined with `cat` keep a mark at each seam, and DOS programs end theirs with Ctrl-Z.
    text = _unix_lines(text).removeprefix("\ufeff").replace("\n\ufeff", "\n").removesuffix("\x1a")
    if (position := text.find("\0")) >= 0:
        line = text.count("\n", 0, position) + 1
        raise GraphFileError("there is a NUL character: the file is damaged, or is not text", line)
    return text


def _unix_lines(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _characters(content: bytes, request: Request) -> str:
    known = request.encoding or _evident_encoding(content)
    encoding = known or "utf-8"
    try:
        return content.decode(encoding)
    except UnicodeDecodeError as error:
        line = _unix_lines(content[: error.start].decode(encoding, "replace")).count("\n") + 1
        cause = f"byte 0x{content[error.start]:02x} is not valid {encoding.upper()}"

    if not known and b"\0" in content:
        raise GraphFileError("this is binary data in no supported format")
    # If part of the file is UTF-8, a code page would turn one name into two.
    if known or not content.decode("utf-8", "ignore").isascii():
        raise GraphFileError(cause, line, _NAME_THE_ENCODING)
    try:
        text = content.decode("cp1252")
    except UnicodeDecodeError:
        raise GraphFileError(cause, line, _NAME_THE_ENCODING) from None
    request.doubt(f"{cause}, so the file was read as Windows-1252", line, _NAME_THE_ENCODING)
    return text


def _evident_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows itself by a zero in every other byte.
    even, odd = content[0:64:2], content[1:64:2]
    for low, high, encoding in [(even, odd, "utf-16-le"), (odd, even, "utf-16-be")]:
        if 0 not in low and high.count(0) > len(high) / 2:
            return encoding
    return None
