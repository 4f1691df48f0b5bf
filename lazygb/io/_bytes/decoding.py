"""Decoding bytes to text with Unix line ends."""

import codecs
import re
from contextlib import suppress

from lazygb.io._errors import GraphFileError
from lazygb.io._request import Request

# Byte-order marks. UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_BOMS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
]
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding=["'](?!utf)([\w.-]+)""", re.IGNORECASE)
ENCODING_HINT = "pass encoding=NAME to say how it is encoded"


def decode(content: bytes | str, request: Request) -> str:
    text = content if isinstance(content, str) else _decode_bytes(content, request)
    # Files joined with `cat` keep a mark at each join, and DOS files end with Ctrl-Z.
    text = _unix_lines(text).removeprefix("\ufeff").replace("\n\ufeff", "\n").removesuffix("\x1a")
    if (position := text.find("\0")) >= 0:
        line = text.count("\n", 0, position) + 1
        raise GraphFileError("there is a NUL character: the file is damaged, or is not text", line)
    return text


def _unix_lines(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _decode_bytes(content: bytes, request: Request) -> str:
    known = request.encoding or detect_encoding(content)
    encoding = known or "utf-8"
    try:
        return content.decode(encoding)
    except UnicodeDecodeError as error:
        line = _unix_lines(content[: error.start].decode(encoding, "replace")).count("\n") + 1
        cause = f"byte 0x{content[error.start]:02x} is not valid {encoding.upper()}"

    # UTF-8 was tried first, because editors save in it without correcting the declaration.
    if not known and (declared := _XML_ENCODING.match(content)):
        with suppress(LookupError, ValueError):
            return content.decode(declared[1].decode())
    if not known and b"\0" in content:
        raise GraphFileError("this is binary data in no supported format")
    # If part of the file is UTF-8, Windows-1252 would give one name two spellings.
    if known or not content.decode("utf-8", "ignore").isascii():
        raise GraphFileError(cause, line, ENCODING_HINT)
    try:
        text = content.decode("cp1252")
    except UnicodeDecodeError:
        raise GraphFileError(cause, line, ENCODING_HINT) from None
    request.warn(f"{cause}, so the file was read as Windows-1252", line, ENCODING_HINT)
    return text


def detect_encoding(content: bytes) -> str | None:
    for mark, encoding in _BOMS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 has a zero in every other byte.
    even, odd = content[0:64:2], content[1:64:2]
    for low, high, encoding in [(even, odd, "utf-16-le"), (odd, even, "utf-16-be")]:
        if 0 not in low and high.count(0) > len(high) / 2:
            return encoding
    return None
