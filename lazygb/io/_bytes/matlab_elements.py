"""Checking the nesting of a MATLAB file's elements, because SciPy's reader crashes on a wrong type."""

import math
import struct
import zlib
from collections.abc import Iterator

_HEADER_SIZE = 128
_ARRAY, _COMPRESSED = 14, 15
_DATA_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
# Classes of array. The first three (cell, struct and object) hold an array for each item.
_CONTAINERS, _SPARSE, _WITH_DATA = range(1, 4), 5, range(4, 16)
_IS_COMPLEX = 0x800


def checked_and_inflated(content: bytes) -> bytes:
    """The same file without compression. A damaged one raises some error."""
    if 0 in content[:4]:  # version 4, which SciPy reads in Python
        return content
    order = "<" if content[126:128] == b"IM" else ">"
    parts: list[bytes | memoryview] = [content[:_HEADER_SIZE]]
    for kind, stored in _elements(memoryview(content)[_HEADER_SIZE:], order):
        inflated = _elements(memoryview(zlib.decompress(stored)), order) if kind == _COMPRESSED else None
        for inner_kind, data in inflated or [(kind, stored)]:
            _check(inner_kind, data, order)
            parts += [struct.pack(f"{order}II", inner_kind, len(data)), data]
    return b"".join(parts)


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    while data:
        kind, size = struct.unpack_from(f"{order}II", data)
        start, end = 8, 8 + size + (0 if kind == _COMPRESSED else -size % 8)
        if kind >> 16:  # up to four bytes share a word with their size and type
            kind, size, start, end = kind & 0xFFFF, kind >> 16, 4, 8
        if start + size > min(end, len(data)):
            raise ValueError("an element runs past its end")
        yield kind, data[start : start + size]
        data = data[end:]


def _check(kind: int, data: memoryview, order: str) -> None:
    if kind in _DATA_TYPES or (kind == _ARRAY and not data):
        return
    if kind != _ARRAY:
        raise ValueError(f"an element has the unknown type {kind}")
    parts = list(_elements(data, order))
    flags, _ = struct.unpack(f"{order}II", parts[0][1])
    array_class = flags & 0xFF
    if array_class in _WITH_DATA:  # flags, shape and name; a sparse array's indices; and the values
        count = 4 + 2 * (array_class == _SPARSE) + bool(flags & _IS_COMPLEX)
        if len(parts) < count or any(kind not in _DATA_TYPES for kind, _ in parts):
            raise ValueError("an array lacks its values")
    elif array_class in _CONTAINERS:
        shape = (size for (size,) in struct.iter_unpack(f"{order}I", parts[1][1]))
        if math.prod(shape) > len(parts):
            raise ValueError("an array lacks some of its items")
    for part in parts:
        _check(*part, order)
