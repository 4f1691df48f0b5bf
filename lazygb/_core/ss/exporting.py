"""The dicts of arrays that `.ss.export` gives."""

from __future__ import annotations

import math
from contextlib import suppress
from typing import Any

import numpy as np

from lazygb._core.conversion import arrays
from lazygb._core.objects.collection import CollectionLike, exported
from lazygb._core.objects.matrix_exports import is_by_rows
from lazygb._core.operands.operand import OUTPUT_CLASSES
from lazygb._core.recording.output import Output
from lazygb._core.ss.gathering import whole_of
from lazygb._core.ss.layouts import COMPRESSED_KEYS, SIZE_KEYS, SS_FORMATS, checked_format, is_by_columns
from lazygb.exceptions import InvalidValue
from lazygb.kernels.formats.storage import Csr, Entries
from lazygb.kernels.ir import record_values
from lazygb.kernels.ir.operations import Elementwise
from lazygb.kernels.ir.types import ISO
from lazygb.kernels.numpy.building import fills_csr


def natural_format(source: CollectionLike) -> str:
    """The format that suits the number of entries."""
    nvals = source.nvals
    if nvals and nvals == math.prod(source.shape):
        return "full" if source.ndim == 1 else "fullr"
    return "sparse" if source.ndim == 1 else "csr" if fills_csr(source.shape, nvals) else "hypercsr"


def _format_named(source: CollectionLike, given: str | None) -> str:
    if given is None:
        return natural_format(source)
    if source.ndim == 2 and str(given).lower() not in SS_FORMATS[2]:
        with suppress(ValueError):
            return natural_format(source)[:-1] + ("r" if is_by_rows(given) else "c")
    return checked_format(given, source.ndim)


def _is_one_valued_by_construction(source: CollectionLike, stored: Csr | Entries) -> bool:
    """Whether to export one value for all entries.

    Programs written for SuiteSparse read `values` without a look at `is_iso` where it would never be set,
    so a computed result whose values only happen to be equal is exported in full.
    """
    if not stored.layout & ISO or not isinstance(source, Output):
        return False
    statement = getattr(source._node, "statement", None)
    if statement is None or statement.operation.name == "dup":  # built from arrays, or a copy
        return stored.nvals < math.prod(source.shape)
    operation = statement.operation
    return isinstance(operation, Elementwise) and not any(each.rank for each in operation.operands)


def _compressed(source: Any, format: str, raw: bool) -> dict[str, Any]:
    outer, inner, is_sorted = COMPRESSED_KEYS[is_by_columns(format)]
    *lines, indptr, indices, values = getattr(source, f"to_{format.replace('hyper', 'd')}")()
    parts = {"indptr": indptr, inner: indices, "values": values, is_sorted: True}
    if lines:
        parts |= {outer: lines[0], "nvec": len(lines[0])} if raw else {outer: lines[0]}
    return parts


def _coordinates(source: Any, format: str, sort: bool) -> dict[str, Any]:
    is_flipped = is_by_columns(format)
    entries = whole_of(source.T if is_flipped else source).entries()
    rows, columns = (axis.astype(np.uint64) for axis in entries.indices[:: -1 if is_flipped else 1])
    is_sorted = bool(sort) or format != "coo"
    parts = {"rows": rows, "cols": columns, "values": exported(entries.values, None)}
    return parts | {"sorted_rows": is_sorted, "sorted_cols": is_sorted}


def _dense(stored: Csr | Entries, format: str, is_iso: bool, raw: bool) -> dict[str, Any]:
    shape, parts = stored.type.shape, {}
    order: Any = "F" if is_by_columns(format) else "C"
    if format.startswith("full") and stored.nvals < math.prod(shape):
        raise InvalidValue(
            f"the format {format!r} needs an entry at each of {math.prod(shape)} positions, "
            f"but there are {stored.nvals}: use a bitmap format"
        )
    arrays.check_size(math.prod(shape), f"a dense array of shape {shape}", "a sparse format")
    indices = stored.entries().indices
    if format.startswith("bitmap"):
        parts["bitmap"] = np.zeros(shape, bool, order)
        parts["bitmap"][indices] = True
    parts["values"] = stored.values if is_iso else np.zeros(shape, stored.values.dtype, order)
    if not is_iso:
        parts["values"][indices] = stored.values
    parts = {key: each.ravel(order) if raw else each for key, each in parts.items()}
    parts["values"] = record_values.exported(parts["values"], stored.type.dtype)
    return parts | ({"nvals": stored.nvals} if "bitmap" in parts else {})


def as_parts(source: CollectionLike, given_format: str | None, sort: bool, raw: bool) -> dict[str, Any]:
    stored = whole_of(source)
    is_iso = _is_one_valued_by_construction(source, stored)
    # So that an expression is computed once, and on several ranks is not split and gathered again.
    fixed: Any = OUTPUT_CLASSES[source.ndim]._holding(stored.type, stored)
    format, has_sizes = _format_named(fixed, given_format), True
    if format.startswith(("bitmap", "full")):
        parts = _dense(stored, format, is_iso, raw)
        has_sizes = raw or (is_iso and "bitmap" not in parts)  # or else an array shows the shape
    elif format.startswith("coo"):
        parts, format = _coordinates(fixed, format, sort), "coor" if format == "coo" and sort else format
    elif format == "sparse":
        parts = dict(zip(("indices", "values"), fixed.to_coo(), strict=True), sorted_index=True)
        parts |= {"nvals": stored.nvals} if raw else {}
    else:
        parts = _compressed(fixed, format, raw)
    if is_iso:
        parts["values"] = exported(stored.values[:1], None)
    if has_sizes:
        parts.update(zip(SIZE_KEYS[source.ndim], source.shape, strict=True))
    if source.dtype.np_type.kind == "V":  # the arrays do not name a user's type
        parts["dtype"] = source.dtype
    return parts | {"is_iso": is_iso, "format": format}
