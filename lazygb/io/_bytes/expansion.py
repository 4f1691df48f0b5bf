"""Refusing small zip and XML input that would expand to fill the memory."""

import io
import zipfile
from contextlib import suppress
from typing import IO, NoReturn
from xml.parsers import expat

from lazygb.io._errors import GraphFileError, excerpt

ALWAYS_ALLOWED = 64 << 20
MAX_RATIO = 200
# A reference takes three characters or more, so entities of this length stay within MAX_RATIO.
_LONGEST_ENTITY = 200


class _EndOfDeclarations(Exception):
    pass


def limit_for(content: bytes | str) -> int:
    """The most bytes that `content` may expand to."""
    return max(ALWAYS_ALLOWED, MAX_RATIO * len(content))


def check_size(size: int, limit: int, fix: str = "if you trust it, unpack it first") -> None:
    if size > limit:
        rule = f"{MAX_RATIO} times its size, or {ALWAYS_ALLOWED >> 20} MiB if that is more"
        raise GraphFileError(f"the file expands past the limit of {limit:,} bytes ({rule})", fix=fix)


def check_xml(source: str | IO[bytes]) -> None:
    """Look at the declarations before the first element. Bad syntax is left for the real parser."""
    parser = expat.ParserCreate()

    def refuse(what: str) -> NoReturn:
        raise GraphFileError(f"the XML could expand without bound: {what}", parser.CurrentLineNumber)

    def on_entity(name: str, is_parameter: bool, value: str | None, *_: object) -> None:
        if is_parameter or value is None or len(value) > _LONGEST_ENTITY or "&" in value:
            refuse(f"the entity {excerpt(name)} is not plain text of at most {_LONGEST_ENTITY} characters")

    def on_attribute(element: str, name: str, kind: str, default: str | None, is_required: bool) -> None:
        if default is not None:
            refuse(f"it gives every {excerpt(element)} a default for {excerpt(name)}")

    def on_element(*_: object) -> NoReturn:
        raise _EndOfDeclarations

    parser.EntityDeclHandler, parser.AttlistDeclHandler = on_entity, on_attribute
    parser.StartElementHandler = on_element
    with suppress(_EndOfDeclarations, expat.ExpatError):
        if isinstance(source, str):
            parser.Parse(source, True)
        else:
            parser.ParseFile(source)


def check_zipped_xml(content: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        for member in archive.infolist():
            with archive.open(member) as stream:
                check_xml(stream)
