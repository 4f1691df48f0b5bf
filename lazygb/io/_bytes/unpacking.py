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
from types import ModuleType
from typing import IO, Any

from lazygb.io._bytes.expansion import check_size, limit_for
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

_SAVE_AS = "save the sheet of edges as .xlsx or CSV"
_UNSUPPORTED = {
    b"\x28\xb5\x2f\xfd": ("Zstandard data", "unpack it first"),
    b"7z\xbc\xaf\x27\x1c": ("a 7-Zip archive", "unpack it first"),
    b"Rar!\x1a\x07": ("a RAR archive", "unpack it first"),
    b"\xd0\xcf\x11\xe0": ("an old or encrypted Office document", _SAVE_AS),
}

# XML in any encoding, and further layers of packing. Other compressed text may expand as far as it likes.
_LIMITED = re.compile(rb"[\s\0\xef\xbb\xbf\xfe\xff]*(<|\Z)|PK\x03\x04|\x1f\x8b|BZh|\xfd7zXZ")
_CHUNK = 1 << 20

# From the content, its name and the most that it may expand to, to the inner content and its name.
_Unpacker = Callable[[bytes, str, int], tuple[bytes, str]]


def load(source: Any) -> tuple[bytes | str, str]:
    """Return the innermost content and its file name. A file opened as text gives `str`."""
    if is_path(source):
        content: bytes | str = Path(os.path.expanduser(source)).read_bytes()
    elif hasattr(source, "read"):
        content = read_open_file(source)
    else:
        raise TypeError(f"expected a path, an open file or a table of edges, not {type(source).__name__}")

    name, limit = name_of(source), limit_for(content)
    for _ in range(_MAX_LAYERS):
        if isinstance(content, str) or (packing := packing_of(content)) is None:
            return content, name
        kind, unpack = packing
        try:
            if kind == "zip" and _is_workbook(content, limit):
                return content, name
            content, name = unpack(content, name, limit)
        except GraphFileError:
            raise
        except _DAMAGE_ERRORS as error:
            raise GraphFileError(f"the {kind} data is cut short or damaged ({error})") from None
    raise GraphFileError("too many archives are packed inside each other")


def is_path(source: object) -> bool:
    if isinstance(source, str) and re.match(r"(https?|ftp|s3)://", source):
        raise GraphFileError("this is an address and not a file", fix="download it first")
    return isinstance(source, str | os.PathLike)


def read_open_file(file: Any, limit: int | None = None) -> bytes | str:
    """With a limit, stop soon after it is passed."""
    try:
        chunks = [file.read() if limit is None else file.read(_CHUNK)]
        while limit is not None and chunks[-1] and (limit := limit - len(chunks[-1])) >= 0:
            chunks.append(file.read(_CHUNK))
    except UnicodeDecodeError as error:
        raise GraphFileError(f"this is not {error.encoding} text", fix="open it in binary mode") from None
    content: bytes | str = chunks[0] if len(chunks) == 1 else chunks[0][:0].join(chunks)
    return content


def is_npz(content: bytes) -> bool:
    """Whether this is a zip archive whose first member is a NumPy array."""
    name_length = int.from_bytes(content[26:28], "little")
    return content.startswith(b"PK\x03\x04") and content[30 : 30 + name_length].endswith(b".npy")


def packing_of(content: bytes) -> tuple[str, _Unpacker] | None:
    for signature, (what, fix) in _UNSUPPORTED.items():
        if content.startswith(signature):
            raise GraphFileError(f"this is {what}", fix=fix)
    if content.startswith(b"\x1f\x8b"):
        return "gzip", _stream(gzip)
    if re.match(rb"BZh[1-9](1AY&SY|\x17rE8P)", content):
        return "bzip2", _stream(bz2)
    if content.startswith(b"\xfd7zXZ\x00"):
        return "xz", _stream(lzma)
    if content.startswith((b"PK\x03\x04", b"PK\x05\x06")) and not is_npz(content):
        return "zip", _unzip
    if content[257:263] == b"ustar\x00" or content[257:265] == b"ustar  \x00":
        return "tar", _untar
    return None


def _stream(codec: ModuleType) -> _Unpacker:
    def unpack(content: bytes, name: str, limit: int) -> tuple[bytes, str]:
        with codec.open(io.BytesIO(content)) as stream:
            opening = stream.read(64)
            inner = opening + _read_up_to(stream, limit) if _LIMITED.match(opening) else None
        return inner or codec.decompress(content), _COMPRESSION_SUFFIX.sub("", name)

    return unpack


def _read_up_to(stream: IO[bytes], limit: int) -> bytes:
    chunks = []
    while chunk := stream.read(_CHUNK):
        chunks.append(chunk)
        check_size((len(chunks) - 1) * _CHUNK + len(chunk), limit)
    return b"".join(chunks)


def _is_workbook(content: bytes, limit: int) -> bool:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = set(archive.namelist())
        if {"xl/workbook.bin", "META-INF/manifest.xml"} & members:
            raise GraphFileError("this is an OpenDocument or .xlsb workbook", fix=_SAVE_AS)
        if "xl/workbook.xml" not in members:
            return False
        size = sum(member.file_size for member in archive.infolist())
        check_size(size, limit, fix="if you trust it, save the sheet of edges as CSV")
        return True


def _unzip(content: bytes, name: str, limit: int) -> tuple[bytes, str]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        member = _graph_member([name for name in archive.namelist() if not name.endswith("/")])
        size = archive.getinfo(member).file_size
        check_size(size, limit)
        with archive.open(member) as stream:
            return stream.read(size + 1), member  # with no size, zipfile would inflate past a false one


def _untar(content: bytes, name: str, limit: int) -> tuple[bytes, str]:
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
