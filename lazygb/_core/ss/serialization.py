"""An object as bytes. Users store these: docs/serialization.md defines the format, and later ones must
go on reading it.
"""

from __future__ import annotations

import json
import struct
import sys
import zlib
from typing import Any

import numpy as np
from numpy.lib.format import descr_to_dtype, dtype_to_descr

from lazygb._core.compatibility import COMPRESSION_NAMES
from lazygb._core.conversion import arrays
from lazygb._core.operands.operand import KIND_NAMES, as_integer, kind_of
from lazygb.exceptions import GraphblasException, InvalidObject
from lazygb.kernels.formats.storage import Csr, Entries, Stored
from lazygb.kernels.ir.types import ISO, Array, lookup_dtype
from lazygb.kernels.numpy.building import fills_csr

_SIGNATURE = b"\x89lazygb\n"
_SERIAL_VERSION = 1
_FRAME = struct.Struct("<8sIIQ")  # the signature, the version, the header's length and the whole length
_CHECKSUM = struct.Struct("<I")
_MOST_LEVELS = {"lz4hc": 9, "zstd": 19}


class UnreadableBytes(InvalidObject, ValueError):
    """Bytes that `serialize` did not write, or that have changed since."""


def _zlib_level(compression: str | None, level: int | None) -> int:
    """SuiteSparse's names all stand for zlib, which comes with Python. 0 means none."""
    name = "none" if compression is None else str(compression).lower()
    if name not in COMPRESSION_NAMES:
        raise ValueError(f"compression must be one of {', '.join(COMPRESSION_NAMES)}, not {compression!r}")
    if level is None:
        return int(name != "none")
    if name not in _MOST_LEVELS:
        raise TypeError(f"only {' and '.join(_MOST_LEVELS)} take a level, and not {name!r}")
    if not 1 <= (level := as_integer(level, "level")) <= _MOST_LEVELS[name]:
        raise ValueError(f"the level of {name} must be from 1 to {_MOST_LEVELS[name]}, not {level}")
    return min(level, zlib.Z_BEST_COMPRESSION)


def _index_type(limit: int) -> np.dtype[Any]:
    """The narrowest little-endian unsigned type that holds this number."""
    return np.min_scalar_type(limit).newbyteorder("<")


def _sections(header: dict[str, Any]) -> list[tuple[np.dtype[Any], int]]:
    """The type and the length of each array in the payload."""
    shape, nvals = header["shape"], header["nvals"]
    sections = [(_index_type(size), nvals) for size in shape]
    if header["layout"] == "csr":
        sections[0] = _index_type(nvals), shape[0] + 1
    value_type = np.dtype((descr_to_dtype(header["descr"]), tuple(header["value_shape"])))
    return [*sections, (value_type, 1 if header["iso"] else nvals)]


def _deflated(payload: bytes, level: int) -> bytes:
    """At level 1, look only for runs of one byte: other repeats are rare in arrays, and slow to find."""
    deflate = zlib.compressobj(level, strategy=zlib.Z_RLE if level == 1 else zlib.Z_DEFAULT_STRATEGY)
    return deflate.compress(payload) + deflate.flush()


def to_bytes(stored: Csr | Entries, compression: str | None, level: int | None) -> Array:
    level, shape, np_type = _zlib_level(compression, level), stored.type.shape, stored.type.dtype.np_type
    header = {
        "shape": shape,
        "nvals": stored.nvals,
        "layout": "csr" if fills_csr(shape, stored.nvals) else "coo",
        "descr": dtype_to_descr(np_type.base),
        "value_shape": np_type.shape,
        "iso": bool(stored.layout & ISO),
        "compression": "zlib" if level else "none",
    }
    csr = Csr.of(stored) if header["layout"] == "csr" else None
    indices = stored.entries().indices if csr is None else (csr.offsets, csr.columns)
    *index_sections, (_, count) = _sections(header)
    parts = [axis.astype(type) for axis, (type, _) in zip(indices, index_sections, strict=True)]
    payload = b"".join(each.tobytes() for each in (*parts, stored.values[:count]))
    payload, text = _deflated(payload, level) if level else payload, json.dumps(header).encode()
    length = _FRAME.size + len(text) + len(payload) + _CHECKSUM.size
    data = bytearray(_FRAME.pack(_SIGNATURE, _SERIAL_VERSION, len(text), length))
    data += text
    data += payload
    data += _CHECKSUM.pack(zlib.crc32(data))
    return np.frombuffer(data, np.uint8)


def _as_bytes(given: Any) -> memoryview:
    try:
        view = memoryview(given)
    except TypeError:
        raise TypeError(f"`data` must be bytes or an array of uint8, not {kind_of(given)}") from None
    return view.cast("B") if view.c_contiguous and view.nbytes else memoryview(view.tobytes())


def _unframed(data: memoryview) -> tuple[memoryview, memoryview]:
    """The header and the payload, once the length, the checksum and the version are found right."""
    if not _SIGNATURE.startswith(bytes(data[: len(_SIGNATURE)])):
        if int.from_bytes(data[:8], "little") == len(data):  # SuiteSparse's format starts with its length
            raise UnreadableBytes(
                "these bytes are in SuiteSparse:GraphBLAS' own format, which lazygb cannot read: load them "
                "with python-graphblas, and move the entries with `to_coo` or a Matrix Market file"
            )
        raise UnreadableBytes("these bytes are not from lazygb's `serialize`, or their start is damaged")
    if len(data) < _FRAME.size + _CHECKSUM.size:
        raise UnreadableBytes(f"the serialized object is truncated: it has only {len(data)} bytes")
    _, version, header_length, length = _FRAME.unpack_from(data)
    if len(data) != length:
        fault = "truncated or damaged" if len(data) < length else "damaged, or followed by other data"
        raise UnreadableBytes(f"the serialized object is {fault}: it has {len(data)} bytes, not {length}")
    end = length - _CHECKSUM.size
    if (zlib.crc32(data[:end]),) != _CHECKSUM.unpack_from(data, end):
        raise UnreadableBytes("the serialized object is damaged: its checksum does not match")
    if version != _SERIAL_VERSION:
        raise UnreadableBytes(f"the serialized object has format version {version}, and needs a newer lazygb")
    start = _FRAME.size + header_length
    return data[_FRAME.size : start], data[start:end]


def _checked_header(text: memoryview) -> dict[str, Any]:
    header: dict[str, Any] = json.loads(bytes(text))
    header["shape"], header["nvals"] = arrays.as_shape(*header["shape"]), arrays.as_shape(header["nvals"])[0]
    layouts = ("coo", "csr")[: len(header["shape"])]
    if header["layout"] not in layouts or header["compression"] not in ("none", "zlib"):
        raise ValueError("its layout or its compression is unknown")
    return header


def _decoded(header: dict[str, Any], payload: memoryview | bytes) -> Stored:
    sections, shape = _sections(header), header["shape"]
    size = sum(type.itemsize * count for type, count in sections)
    if header["compression"] == "zlib":  # with a limit, so that it cannot expand past what the header says
        payload = zlib.decompressobj().decompress(payload, min(size + 1, sys.maxsize))
    if len(payload) != size:
        raise ValueError(f"its arrays should take {size} bytes")
    parts, start = [], 0
    for type, count in sections:
        array = np.frombuffer(payload, type, count, start)  # which refuses a type that holds objects
        parts.append(array.astype(array.dtype.newbyteorder("=")))
        start += type.itemsize * count
    *indices, values = parts
    dtype = lookup_dtype(sections[-1][0].newbyteorder("="))
    values = values.view(np.uint8) != 0 if values.dtype == bool else values
    values = np.broadcast_to(values, (header["nvals"], *values.shape[1:]))
    if header["layout"] == "csr":
        return arrays.from_compressed_rows(indices[0], indices[1], values, dtype, shape[0], shape[1])
    return arrays.from_coordinates(indices, values, dtype, shape)


def from_bytes(data: object, rank: int) -> Stored:
    text, payload = _unframed(_as_bytes(data))
    try:
        stored = _decoded(_checked_header(text), payload)
    except (LookupError, TypeError, ValueError, OverflowError, zlib.error, GraphblasException) as error:
        raise UnreadableBytes(f"the serialized object is not valid: {error}") from error
    if stored.type.rank != rank:
        kind = KIND_NAMES[stored.type.rank]
        raise UnreadableBytes(f"these bytes hold a {kind}: use `{kind}.ss.deserialize`")
    return stored
