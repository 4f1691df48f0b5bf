"""Stored values from the parts that `.ss.import_*` takes.

Arrays are copied and every index is checked, so claims about order and ownership change nothing. As in
SuiteSparse, an array may be longer than its format needs.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from lazygb._core.conversion import arrays
from lazygb._core.recording.statements import check_options
from lazygb._core.ss.layouts import COMPRESSED_KEYS, SIZE_KEYS, SS_FORMATS, checked_format, is_by_columns
from lazygb.exceptions import InvalidValue
from lazygb.kernels.formats.storage import Stored
from lazygb.kernels.ir.types import Array, Shape

_INDEX_KEYS = {
    rank: {key for keys in formats.values() for key in keys} for rank, formats in SS_FORMATS.items()
}
_OTHER_KEYS = {"values", "is_iso", "dtype", "format", "nvals", "nvec"}
_CLAIMS = {"take_ownership", "sorted_index", "sorted_rows", "sorted_cols"}


def _format_with(parts: dict[str, Any], rank: int) -> str:
    """The format that has exactly these arrays."""
    given = _INDEX_KEYS[rank] & parts.keys()
    formats = [format for format, keys in SS_FORMATS[rank].items() if set(keys) == given]
    if not formats:
        error = ValueError if given in ({"rows"}, {"cols"}) else TypeError  # as python-graphblas chooses
        raise error(f"no format has exactly these arrays besides `values`: {', '.join(sorted(given))}")
    if formats[0] in ("bitmapr", "fullr"):  # a flat array beside one in Fortran's order goes by columns too
        tables = [each for each in (parts["values"], parts.get("bitmap")) if getattr(each, "ndim", 0) == 2]
        return formats[bool(tables and isinstance(tables[0], np.ndarray) and np.isfortran(tables[0]))]
    return formats[0]


def _format_of(parts: dict[str, Any], rank: int, expected: str | None) -> str:
    if "values" not in parts:
        raise TypeError("`values` must be given")
    named = checked_format(parts["format"], rank) if "format" in parts else None
    if named and expected and named != expected:
        raise ValueError(f"Invalid format: {parts['format']!r}. This method takes {expected!r}")
    format = expected or named or _format_with(parts, rank)
    if missing := [key for key in SS_FORMATS[rank][format] if key not in parts]:
        raise TypeError(f"the format {format!r} needs {' and '.join(f'`{key}`' for key in missing)}")
    return format


def _first(array: Array, count: int, role: str) -> Array:
    if len(array) < count:
        raise InvalidValue(f"`{role}` has {len(array)} elements, but needs {count}")
    return array[:count]


class _Parts:
    def __init__(self, parts: dict[str, Any], rank: int, format: str) -> None:
        self._parts, self._format, self._dtype = parts, format, parts.get("dtype")
        self._sizes = [parts.get(key) for key in SIZE_KEYS[rank]]
        self._values = arrays.value_array(parts["values"], self._dtype)
        self._is_iso = bool(parts.get("is_iso")) or not self._values.ndim

    def _indices(self, key: str, count: Any = None) -> Array:
        indices = arrays.index_array(self._parts[key], key)
        return indices if count is None else _first(indices, arrays.as_dimension(count, "a count"), key)

    def _flat(self, array: Array) -> Array:
        return array.ravel("F" if is_by_columns(self._format) else "C")

    def _values_for(self, count: int) -> Array:
        values = self._flat(self._values)
        if self._is_iso and count:
            return np.broadcast_to(_first(values, 1, "values"), (count,))
        return _first(values, count, "values")

    def _from_coordinates(self, indices: list[Array], values: Array) -> Stored:
        return arrays.from_coordinates(indices, values, self._dtype, self._sizes)

    def coordinates(self) -> Stored:
        claim = {"coor": "sorted_rows", "cooc": "sorted_cols"}.get(self._format)
        if claim and not self._parts.get(claim, True):
            raise ValueError(f"the format {self._format!r} needs {claim}=True: use 'coo' for any order")
        count = self._parts.get("nvals") if self._format == "sparse" else None
        indices = [self._indices(key, count) for key in SS_FORMATS[len(self._sizes)][self._format]]
        is_exact = count is None and not self._is_iso  # so that a difference in length is reported
        return self._from_coordinates(
            indices, self._values if is_exact else self._values_for(len(indices[0]))
        )

    def compressed(self) -> Stored:
        is_flipped = is_by_columns(self._format)
        (lines_key, indices_key, _), step = COMPRESSED_KEYS[is_flipped], -1 if is_flipped else 1
        (count, length), names = self._sizes[::step], SIZE_KEYS[2][::step]
        if self._format.startswith("hyper"):
            lines = self._indices(lines_key, self._parts.get("nvec"))
            indptr = self._indices("indptr", len(lines) + 1)
        else:
            used = None if count is None else arrays.as_dimension(count, names[0]) + 1
            lines, indptr = None, self._indices("indptr", used)
        indices = self._indices(indices_key, max(int(indptr[-1]), 0) if len(indptr) else 0)
        rest = indptr, indices, self._values_for(len(indices)), self._dtype, count, length
        if lines is not None:
            return arrays.from_doubly_compressed_rows(lines, *rest, flip=is_flipped)
        return arrays.from_compressed_columns(*rest) if is_flipped else arrays.from_compressed_rows(*rest)

    def _dense_shape(self, bitmap: Array | None) -> Shape:
        rank = len(self._sizes)
        tables = (bitmap, self._values) if self._is_iso else (self._values, bitmap)
        shown = [each.shape for each in tables if each is not None and each.ndim == rank]
        if None in self._sizes and not shown:
            names = " and ".join(SIZE_KEYS[rank])
            raise ValueError(f"give {names}, or an array of {rank} dimensions that shows the shape")
        return arrays.as_shape(*(shown[0][k] if size is None else size for k, size in enumerate(self._sizes)))

    def dense(self) -> Stored:
        bitmap = np.asarray(self._parts["bitmap"]) if self._format.startswith("bitmap") else None
        shape = self._dense_shape(bitmap)
        order: Any = "F" if is_by_columns(self._format) else "C"
        arrays.check_size(count := math.prod(shape), f"a dense array of shape {shape}", "a sparse format")
        values = self._values_for(count).reshape(shape, order=order)
        if bitmap is None:
            return arrays.from_dense(values, len(shape), None, self._dtype)
        if bitmap.size and bitmap.dtype.kind not in "biu":
            raise ValueError(f"`bitmap` must be booleans, not {bitmap.dtype}")
        indices = _first(self._flat(bitmap), count, "bitmap").reshape(shape, order=order).nonzero()
        return arrays.from_coordinates(indices, values[indices], self._dtype, shape)


def from_parts(given: dict[str, Any], rank: int, expected: str | None) -> Stored:
    """`expected` is the format that the method is named for. Keys that are no parts must be options."""
    known = _INDEX_KEYS[rank].union(SIZE_KEYS[rank], _OTHER_KEYS, _CLAIMS)
    check_options({key: value for key, value in given.items() if key not in known})
    present = {key: value for key, value in given.items() if value is not None}
    format = _format_of(present, rank, expected)
    parts = _Parts(present, rank, format)
    if format.startswith(("bitmap", "full")):
        return parts.dense()
    return parts.compressed() if "indptr" in SS_FORMATS[rank][format] else parts.coordinates()
