"""Reading a file through any compression or archive."""

import bz2
import gzip
import io
import lzma
import os
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path, PurePosixPath
from typing import Any

from lazygb.io._errors import GraphFileError, excerpt
from lazygb.io._request import name_of

_MAX_LAYERS = 4
_COMPRESSION_SUFFIX = re.compile(r"\.(gz|bz2|xz)$", re.IGNORECASE)
# Files to ignore in an archive: macOS's hidden files, and the metadata of KONECT and Network Repository.
_COMPANION = re.compile(r"\.|(readme|licen[cs]e|meta|ent)(\.|$)|.*\.node_(labels|attrs)$", re.IGNORECASE)
_DAMAGE_ERRORS = (
    *(OSError, EOFError, ValueError, KeyError, RuntimeError, OverflowError),
    *(zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError),
)

_SAVE_AS_CSV = "save the sheet of edges as CSV"
_UNSUPPORTED = {
    b"\x28\xb5\x2f\xfd": ("Zstandard data", "unpack it first"),
    b"7z\xbc\xaf\x27\x1c": ("a 7-Zip archive", "unpack it first"),
    b"Rar!\x1a\x07": ("a RAR archive", "unpack it first"),
    b"\xd0\xcf\x11\xe0": ("an Office document", _SAVE_AS_CSV),
}

_Unpacker = Callable[[bytes, str], tuple[bytes, str]]


def load(source: Any) -> tuple[bytes | str, str]:
    """Return the innermost content and its file name. A file opened as text gives `str`."""
    if isinstance(source, str | os.PathLike):
        if isinstance(source, str) and re.match(r"(https?|ftp|s3)://", source):
            raise GraphFileError("this is an address and not a file", fix="download it first")
        content: bytes | str = Path(os.path.expanduser(source)).read_bytes()
    elif hasattr(source, "read"):
        try:
            content = source.read()
        except UnicodeDecodeError as error:
            raise GraphFileError(f"this is not {error.encoding} text", fix="open it in binary mode") from None
    else:
        raise TypeError(f"expected a path, an open file or a table of edges, not {type(source).__name__}")

    name = name_of(source)
    for _ in range(_MAX_LAYERS):
        if isinstance(content, str) or (packing := _packing_of(content)) is None:
            return content, name
        kind, unpack = packing
        try:
            content, name = unpack(content, name)
        except GraphFileError:
            raise
        except _DAMAGE_ERRORS as error:
            raise GraphFileError(f"the {kind} data is cut short or damaged ({error})") from None
    raise GraphFileError("too many archives are packed inside each other")


def is_npz(content: bytes) -> bool:
    """Whether this is a zip archive whose first member is a NumPy array."""
    name_length = int.from_bytes(content[26:28], "little")
    return content.startswith(b"PK\x03\x04") and content[30 : 30 + name_length].endswith(b".npy")


def _packing_of(content: bytes) -> tuple[str, _Unpacker] | None:
    for signature, (what, fix) in _UNSUPPORTED.items():
        if content.startswith(signature):
            raise GraphFileError(f"this is {what}", fix=fix)
    if content.startswith(b"\x1f\x8b"):
        return "gzip", _stream(gzip.decompress)
    if re.match(rb"BZh[1-9](1AY&SY|\x17rE8P)", content):
        return "bzip2", _stream(bz2.decompress)
    if content.startswith(b"\xfd7zXZ\x00"):
        return "xz", _stream(lzma.decompress)
    if content.startswith((b"PK\x03\x04", b"PK\x05\x06")) and not is_npz(content):
        return "zip", _unzip
    if content[257:263] == b"ustar\x00" or content[257:265] == b"ustar  \x00":
        return "tar", _untar
    return None


def _stream(decompress: Callable[[bytes], bytes]) -> _Unpacker:
    return lambda content, name: (decompress(content), _COMPRESSION_SUFFIX.sub("", name))


def _unzip(content: bytes, name: str) -> tuple[bytes, str]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if {"xl/workbook.xml", "META-INF/manifest.xml"} & set(archive.namelist()):
            raise GraphFileError("this is a spreadsheet workbook", fix=_SAVE_AS_CSV)
        member = _graph_member([name for name in archive.namelist() if not name.endswith("/")])
        return archive.read(member), member


def _untar(content: bytes, name: str) -> tuple[bytes, str]:
    with tarfile.open(fileobj=io.BytesIO(content), mode="r:") as archive:
        member = _graph_member([entry.name for entry in archive if entry.isfile()])
        stream = archive.extractfile(member)
        return stream.read() if stream else b"", member


def _graph_member(members: list[str]) -> str:
    graphs = [member for member in members if not _COMPANION.match(PurePosixPath(member).name)]
    if not graphs:
        raise GraphFileError("the archive holds no graph file")
    if len(graphs) > 1:
        some = ", ".join(map(excerpt, graphs[:4])) + (", ..." if len(graphs) > 4 else "")
        raise GraphFileError(f"the archive holds {len(graphs)} files ({some})", fix="unpack the one to read")
    return graphs[0]
