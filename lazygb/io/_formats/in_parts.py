"""Reading on several ranks: a part of the file on each if that can be done, and otherwise all of it."""

import io
import os
import sys
import zlib
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from lazygb.io._bytes import ranges, unpacking
from lazygb.io._edges import Edges
from lazygb.io._errors import GraphFileError
from lazygb.io._formats import arrow, data_frame, detection
from lazygb.io._parts import WHOLE, CannotSplit, Parts
from lazygb.io._request import Request, name_of

_BYTES_PER_ENTRY = 4  # about what an edge takes in a compressed file
_SIGNATURE_BYTES = 4096
_SAVE_AND_PASS = "save it as a file, and pass the path"


def parse(source: Any, request: Request, job: Any) -> Edges:
    """If the edges are only this rank's, `request.parts` says so afterwards."""
    parts, name = Parts(job), name_of(source)
    path = Path(os.path.expanduser(source)) if unpacking.is_path(source) else None
    is_pipe = path is not None and path.exists() and not (path.is_file() or path.is_dir())
    is_stdin = source is sys.stdin or source is getattr(sys.stdin, "buffer", sys.stdin)
    if parts.gather(is_pipe or is_stdin or name == "/dev/stdin")[0]:
        obstacle = CannotSplit("a pipe or standard input cannot be read in parts", fix=_SAVE_AND_PASS)
        source = _from_first_rank(path or source, parts, obstacle, name)
    elif path is None:
        obstacle = CannotSplit("an open file or a table cannot be read in parts", fix=_SAVE_AND_PASS)
        if data_frame.is_table(source):
            _check_size(len(source), job.gather_limit, "rows", obstacle)
        elif hasattr(source, "read"):
            source = _limited(unpacking.read_open_file(source, _byte_limit(job)), job, obstacle, name)
    else:
        try:
            return _parse_own_part(path, request, parts)
        except CannotSplit as error:
            obstacle = error.with_traceback(None)  # whose frames hold the part
        _check_size(path.stat().st_size, _byte_limit(job), "bytes", obstacle)
    request.parts, request.warnings = WHOLE, []
    edges = detection.parse(source, request)
    _check_size(edges.rows.size, job.gather_limit, "edges", obstacle)
    return edges


def _parse_own_part(path: Path, request: Request, parts: Parts) -> Edges:
    with path.open("rb") as file:
        size, signature = os.fstat(file.fileno()).st_size, file.read(_SIGNATURE_BYTES)
        _check_copies(size, signature, parts)
        suffix = path.suffix.lower()
        if packing := unpacking.packing_of(signature):
            raise CannotSplit(f"{packing[0]} data cannot be read in parts", fix="unpack it first")
        if format := detection.recognise_binary(signature, suffix):
            if not signature.startswith(arrow.PARQUET_MARK):
                raise detection.cannot_split(format)
            request.parts = parts
            detection.check_choices(format, request)
            return arrow.parse_row_groups(file, request)
        opening, request.parts = ranges.read_range(file, size, request, parts)
    edges = detection.parse_text(opening, suffix, request)
    request.parts = parts  # without the text, to free it
    return edges


def _check_copies(size: int, signature: bytes, parts: Parts) -> None:
    """Ranks on other machines may each have a copy of the file."""
    copies = parts.gather((size, zlib.crc32(signature)))
    for rank, copy in enumerate(copies):
        if copy != copies[0]:
            sizes = f"has {copies[0][0]:,} bytes on rank 0, but {copy[0]:,} on rank {rank}"
            differs = sizes if copy[0] != copies[0][0] else f"begins differently on ranks 0 and {rank}"
            raise GraphFileError(f"the file {differs}", fix="give every rank the same file")


def _from_first_rank(source: Any, parts: Parts, obstacle: CannotSplit, name: str) -> Any:
    """`mpiexec` gives standard input to rank 0 alone, and what one rank reads from a pipe is gone."""
    content = None
    if not parts.rank:
        with source.open("rb") if isinstance(source, Path) else nullcontext(source) as file:
            content = unpacking.read_open_file(file, _byte_limit(parts.job))
    return _limited(parts.first(content), parts.job, obstacle, name)


def _limited(content: bytes | str, job: Any, obstacle: CannotSplit, name: str) -> Any:
    _check_size(len(content), _byte_limit(job), "bytes", obstacle)
    copy: Any = io.StringIO(content, newline="") if isinstance(content, str) else io.BytesIO(content)
    copy.name = name
    return copy


def _byte_limit(job: Any) -> int:
    return _BYTES_PER_ENTRY * int(job.gather_limit)


def _check_size(size: int, limit: int, unit: str, obstacle: CannotSplit) -> None:
    if size > limit:
        cause = f"{obstacle.cause}, and every rank reads all of a graph only up to {limit:,} {unit}"
        fix = f"{obstacle.fix}, or raise LAZYGB_GATHER_LIMIT if the graph fits on each rank"
        raise GraphFileError(cause, obstacle.line, fix)
