"""Sorting, matching and merging coordinates, in memory proportional to the entries and not the shape."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from lazygb.kernels.formats.storage import Entries
from lazygb.kernels.ir.algebra import Function, Reducer
from lazygb.kernels.ir.primitives import PRIMITIVES, convert
from lazygb.kernels.ir.scalar import evaluate, variable
from lazygb.kernels.ir.types import COMPLEX, Array, Shape

Indices = tuple[Array, ...]

MAX_ELEMENTS = 2**40  # for a longer array, raise a clear MemoryError instead of trying to allocate


def keys_of(shape: Shape, *sets: Indices) -> list[Array]:
    """One integer for each coordinate, ordered as the coordinates are, and comparable across the sets."""
    if len(shape) == 1:
        return [indices[0] for indices in sets]
    if math.prod(shape) < 2**63:
        return [rows * shape[1] + columns for rows, columns in sets]
    rows, columns = (
        np.unique(np.concatenate(axis), return_inverse=True)[1] for axis in zip(*sets, strict=True)
    )
    return np.split(rows * len(columns) + columns, np.cumsum([len(each[0]) for each in sets])[:-1])


def locate(indices: Indices, within: Entries) -> tuple[Array, Array]:
    """For each coordinate: whether `within` has it, and if so at which of its entries."""
    count = len(indices[0])
    if indices is within.indices:
        return np.ones(count, bool), np.arange(count)
    if not within.nvals:
        return np.zeros(count, bool), np.zeros(count, np.int64)
    wanted, held = keys_of(within.shape, indices, within.indices)
    places = held[:-1].searchsorted(wanted)
    return held[places] == wanted, places


def look_up(indices: Indices, within: Entries) -> tuple[Array, Array]:
    """For each coordinate: whether `within` has it, and if so its value."""
    if indices is within.indices:
        return np.asarray(True), within.values_at(slice(None))
    found, places = locate(indices, within)
    return found, within.values_at(places) if within.nvals else np.zeros((), within.dtype._storage)


def first_of_each_run(keys: Array) -> Array:
    first = np.empty(len(keys), bool)
    first[:1] = True
    np.not_equal(keys[1:], keys[:-1], out=first[1:])
    return first


def distinct(numbers: Array) -> Array:
    """As `np.unique`, which takes many times as long on a few numbers."""
    if len(numbers) < 2:
        return numbers
    numbers = np.sort(numbers)
    return numbers[first_of_each_run(numbers)]


def is_among(numbers: Array, rising: Array) -> Array:
    if not len(rising):
        return np.zeros(len(numbers), bool)
    found: Array = rising.take(rising.searchsorted(numbers), mode="clip") == numbers
    return found


def union(operands: Sequence[Entries]) -> tuple[Indices, list[tuple[Array, Array]]]:
    """The coordinates that any operand has, and for each operand what `look_up` would give at them."""
    held = [each for each in operands if each.nvals] or operands[:1]
    if len(held) == 1:
        return held[0].indices, [look_up(held[0].indices, each) for each in operands]
    joined = tuple(map(np.concatenate, zip(*[each.indices for each in operands], strict=True)))
    (keys,) = keys_of(held[0].shape, joined)
    order = keys.argsort(kind="stable")  # the stable sort merges sorted runs in linear time
    is_first, places = first_of_each_run(keys[order]), np.empty(len(keys), np.int64)
    places[order] = is_first.cumsum()  # which counts from 1
    order, found, start = order[is_first], [], 0
    for each in operands:
        own = places[start : (start := start + each.nvals)]
        has, values = np.zeros(len(order) + 1, bool), np.zeros(len(order) + 1, each.values.dtype)
        has[own], values[own] = True, each.values
        found.append((has[1:], values[1:]))
    return tuple([axis[order] for axis in joined]), found


def everywhere(shape: Shape) -> Indices:
    if math.prod(shape) > MAX_ELEMENTS:
        raise MemoryError(f"a full object of shape {shape} has too many entries to store")
    return tuple(axis.ravel() for axis in np.indices(shape, np.int64))


@lru_cache(maxsize=256)
def ufunc_of(function: Function) -> np.ufunc | None:
    """The ufunc equivalent to a binary operator whose arguments and result have one type, or None."""
    body, arguments = function.body, tuple(variable(name, function.dtype) for name in "xy")
    if function.dtype in COMPLEX and body is arguments[0] + arguments[1]:
        return np.add
    ufunc = PRIMITIVES[body.op].numpy if body.args == arguments and body.op in PRIMITIVES else None
    return ufunc if isinstance(ufunc, np.ufunc) else None


def fold_runs(values: Array, starts: Array, operator: Function | Reducer) -> Array:
    """Combine the runs that begin at `starts`: in any order for a monoid, else from left to right."""
    function = operator.function if isinstance(operator, Reducer) else operator
    body, dtype = function.body, function.dtype
    values = convert(values, dtype)
    if len(starts) in (0, len(values)):
        return values[: len(starts)]
    x, y = variable("x", dtype), variable("y", dtype)
    if body is x or (isinstance(operator, Reducer) and operator.is_any):
        return values[starts]
    if (ufunc := ufunc_of(function)) is not None:
        with np.errstate(all="ignore"):
            return np.asarray(ufunc.reduceat(values, starts, dtype=values.dtype))
    lengths = np.diff(starts, append=len(values))
    if body is y:
        return np.asarray(values[starts + lengths - 1])
    if isinstance(operator, Reducer):
        return _fold_as_tree(values.copy(), starts, lengths, function)
    sums, runs = values[starts], np.flatnonzero(lengths > 1)
    for step in range(1, lengths.max()):
        sums[runs] = evaluate(body, {"x": sums[runs], "y": values[starts[runs] + step]})
        runs = runs[lengths[runs] > step + 1]
    return sums


def _fold_as_tree(values: Array, starts: Array, lengths: Array, function: Function) -> Array:
    rank = np.arange(len(values)) - np.repeat(starts, lengths)
    remaining = np.repeat(lengths, lengths) - rank
    stride = 1
    while stride < lengths.max():
        left = np.flatnonzero((rank % (2 * stride) == 0) & (remaining > stride))
        values[left] = evaluate(function.body, {"x": values[left], "y": values[left + stride]})
        stride *= 2
    return values[starts]


def assemble(shape: Shape, indices: Indices, values: Array, combine: Function | Reducer | None) -> Entries:
    """Sort coordinates, combining the values of repeated ones. Without `combine`, the last one stays."""
    (keys,) = keys_of(shape, indices)
    if values.ndim == 0:
        values = np.broadcast_to(values, keys.shape)
    if np.count_nonzero(keys[1:] < keys[:-1]):
        order = keys.argsort(kind="stable")
        keys, indices = keys[order], tuple(axis[order] for axis in indices)
        values = values if values.strides == (0,) else values[order]
    (starts,) = first_of_each_run(keys).nonzero()
    if len(starts) < len(keys):
        indices = tuple(axis[starts] for axis in indices)
    if combine is not None:
        values = fold_runs(values, starts, combine)
    elif len(starts) < len(keys):
        values = values[np.append(starts[1:], len(keys)) - 1]
    return Entries(shape, indices, values)


def overlay(*layers: Entries) -> Entries:
    """The entries of all the layers, which have one type. At a shared position the last layer wins."""
    if len(layers) == 1:
        return layers[0]
    indices = tuple(np.concatenate(axis) for axis in zip(*(layer.indices for layer in layers), strict=True))
    return assemble(layers[0].shape, indices, np.concatenate([layer.values for layer in layers]), None)


def with_changes(old: Entries, written: Entries, deleted: Indices) -> Entries:
    """`old` with some entries set and others deleted. It searches only for the changes."""
    if len(deleted[0]):
        found, places = locate(deleted, old)
        is_kept = np.ones(old.nvals, bool)
        is_kept[places[found]] = False
        old = old.take(is_kept)
    if not (old.nvals and written.nvals):
        return old if old.nvals else written
    wanted, held = keys_of(old.shape, written.indices, old.indices)
    places = held.searchsorted(wanted)
    is_new = held.take(places, mode="clip") != wanted
    if not is_new.any():
        values = old.values.copy()
        values[places] = written.values
        return Entries(old.shape, old.indices, values)
    places += is_new.cumsum() - is_new
    is_old = np.ones(old.nvals + np.count_nonzero(is_new), bool)
    is_old[places[is_new]] = False

    def merged(before: Array, changes: Array) -> Array:
        array = np.empty(len(is_old), before.dtype)
        array[is_old] = before
        array[places] = changes
        return array

    return Entries(
        old.shape, tuple(map(merged, old.indices, written.indices)), merged(old.values, written.values)
    )


def expand_ranges(starts: Array, stops: Array) -> tuple[Array, Array]:
    """The concatenation of all `range(start, stop)`, and for each element the number of its range."""
    lengths = (stops - starts).astype(np.int64)
    owners = np.arange(len(lengths)).repeat(lengths)
    return np.arange(len(owners)) + (stops - lengths.cumsum())[owners], owners
