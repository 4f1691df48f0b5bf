"""The operations that move entries, in CuPy. Each has a twin in `kernels/numpy`, which defines it.

They take the result's type and then the twin's operands. Vectors and matrices are on the device already.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from lazygb.kernels.cuda.device import cupy
from lazygb.kernels.cuda.interchange import CupyArray, build_distinct, convert, rows_of
from lazygb.kernels.cuda.matrices import DeviceCsr
from lazygb.kernels.formats.storage import ABSENT, Entries, Stored
from lazygb.kernels.ir.types import Shape, Type
from lazygb.kernels.numpy.regions import checked_index

_Coordinates = tuple[tuple[CupyArray, ...], CupyArray]  # the values have no dimension if all are equal


class Unsuited(Exception):
    """The host is to do it. Its twin knows what error a bad index deserves."""


def _taken(part: _Coordinates, which: CupyArray) -> _Coordinates:
    indices, values = part
    which = cupy().flatnonzero(which) if which.dtype == bool else which
    return tuple(axis[which] for axis in indices), values[which] if values.ndim else values


def _joined(type: Type, *parts: _Coordinates) -> Stored:
    xp = cupy()
    indices = tuple(xp.concatenate(axes) for axes in zip(*(part[0] for part in parts), strict=True))
    values = [xp.broadcast_to(convert(values, type.dtype), axes[0].shape) for axes, values in parts]
    return build_distinct(type.shape, indices, xp.concatenate(values))


def _is_list(axis: Any) -> bool:
    return isinstance(axis, range | np.ndarray | Stored)


def _listed(axis: Any, size: int) -> CupyArray:
    xp = cupy()
    if not isinstance(axis, Stored):
        if isinstance(axis, np.ndarray):
            return xp.asarray(axis).astype(np.int64, copy=False)
        span = axis if isinstance(axis, range) else range(index := checked_index(axis, size), index + 1)
        return xp.arange(len(span), dtype=np.int64) * span.step + span.start
    (places,), values = axis.coordinates()  # type: ignore[attr-defined]
    if len(places) < axis.type.shape[0] or (
        len(places) and not -size <= int(values.min()) <= int(values.max()) < size
    ):
        raise Unsuited
    return xp.broadcast_to(values, places.shape).astype(np.int64) % max(size, 1)


def _expanded(starts: CupyArray, stops: CupyArray) -> tuple[CupyArray, CupyArray]:
    """All numbers of the ranges, and the range that each is from."""
    xp = cupy()
    bounds = xp.zeros(len(starts) + 1, np.int64)
    xp.cumsum((stops - starts).astype(np.int64), out=bounds[1:])
    owners = rows_of(bounds, int(bounds[-1]))
    return xp.arange(len(owners), dtype=np.int64) + (starts - bounds[:-1])[owners], owners


def transpose(type: Type, matrix: Stored) -> Stored:
    return matrix.transpose()


def extract(type: Type, source: Stored, rows: Any, columns: Any) -> Stored:
    xp, matrix = cupy(), DeviceCsr.of(source)
    row_list, column_list = map(_listed, (rows, columns), matrix.type.shape)
    places, new_rows = _expanded(matrix.offsets[row_list], matrix.offsets[row_list + 1])
    order, held = xp.argsort(column_list), matrix.columns[places].astype(np.int64)
    ranked = column_list[order]
    ranks, which = _expanded(xp.searchsorted(ranked, held), xp.searchsorted(ranked, held, "right"))
    indices = [index for index, axis in ((new_rows[which], rows), (order[ranks], columns)) if _is_list(axis)]
    return build_distinct(type.shape, tuple(indices), matrix.values_at(places[which]))


def _scattered(shape: Shape, source: Any, axes: tuple[Any, ...]) -> tuple[_Coordinates, list[CupyArray]]:
    """The source's entries at their places in the region, and whether each index is in the region."""
    xp, lists = cupy(), list(map(_listed, axes, shape))
    lasts = []  # for each index of a dimension, its last place in the list, or -1
    for listed, size in zip(lists, shape, strict=True):
        order = xp.argsort(listed)
        place = xp.searchsorted(listed[order], xp.arange(size, dtype=np.int64), "right") - 1
        found = xp.concatenate([order, xp.full(1, -1, np.int64)])[place]
        is_there = xp.concatenate([listed, xp.full(1, -1, np.int64)])[found] == xp.arange(
            size, dtype=np.int64
        )
        lasts.append(xp.where(is_there, found, -1))
    if isinstance(source, Stored):
        given, values = source.coordinates()  # type: ignore[attr-defined]
        along = iter(given)
        places = [next(along) if _is_list(axis) else xp.zeros(len(given[0]), np.int64) for axis in axes]
    else:
        lengths = [len(listed) for listed in lists]
        count = xp.arange(0 if source is ABSENT else math.prod(lengths), dtype=np.int64)
        places = [count] if len(lists) == 1 else [count // max(lengths[1], 1), count % max(lengths[1], 1)]
        values = xp.asarray(np.asarray(0 if source is ABSENT else source))
    moved = tuple(listed[place] for listed, place in zip(lists, places, strict=True))
    is_last = [last[index] == place for last, index, place in zip(lasts, moved, places, strict=True)]
    return _taken((moved, values), is_last[0] & is_last[-1]), [last >= 0 for last in lasts]


def scatter(type: Type, source: Any, *axes: Any) -> Stored:
    indices, values = _scattered(type.shape, source, axes)[0]
    return build_distinct(type.shape, indices, convert(values, type.dtype))


def assign(type: Type, target: Any, source: Any, *axes: Any) -> Stored:
    new, in_region = _scattered(type.shape, source, axes)
    old = target.coordinates()
    inside = [is_in[axis] for is_in, axis in zip(in_region, old[0], strict=True)]
    return _joined(type, _taken(old, ~(inside[0] & inside[-1])), new)


def reposition(type: Type, source: Any, *offsets: int) -> Stored:
    if any(
        not -old < offset < new
        for offset, old, new in zip(offsets, source.type.shape, type.shape, strict=True)
    ):
        return Entries.empty(type)
    indices, values = source.coordinates()
    moved = tuple(axis + offset for axis, offset in zip(indices, offsets, strict=True))
    inside = [(axis >= 0) & (axis < size) for axis, size in zip(moved, type.shape, strict=True)]
    return build_distinct(type.shape, *_taken((moved, values), inside[0] & inside[-1]))


def _along_diagonal(vector: Any, k: int) -> _Coordinates:
    (indices,), values = vector.coordinates()
    return (indices + max(-k, 0), indices + max(k, 0)), values


def diagonal_matrix(type: Type, vector: Stored, k: int) -> Stored:
    return build_distinct(type.shape, *_along_diagonal(vector, k))


def diagonal(type: Type, matrix: Any, k: int) -> Stored:
    (rows, columns), values = matrix.coordinates()
    return build_distinct(type.shape, *_taken(((rows if k >= 0 else columns,), values), columns - rows == k))


def with_diagonal(type: Type, matrix: Any, vector: Stored, k: int) -> Stored:
    (rows, columns), _ = old = matrix.coordinates()
    return _joined(type, _taken(old, columns - rows != k), _along_diagonal(vector, k))


def rows_in_use(type: Type, matrix: Stored) -> Stored:
    xp = cupy()
    return build_distinct(type.shape, (xp.arange(type.shape[0], dtype=np.int64),), xp.ones((), bool))


ROUTINES: dict[str, Callable[..., Stored]] = {
    each.__name__: each
    for each in (
        transpose,
        extract,
        scatter,
        assign,
        reposition,
        diagonal_matrix,
        diagonal,
        with_diagonal,
        rows_in_use,
    )
}
