"""Scanning, sorting and picking the entries of each row or column. A vector counts as one row."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from lazygb._core.conversion.arrays import as_dimension
from lazygb._core.hints import OpSpec
from lazygb._core.objects.collection import CollectionLike
from lazygb._core.operands.operand import as_integer
from lazygb._core.operands.operations import BINARY
from lazygb._core.ss.gathering import whole_of
from lazygb._operators import binary, resolve
from lazygb._operators.kinds.base import TypedOp
from lazygb.exceptions import DomainMismatch
from lazygb.fusion.record.recorder import current_job
from lazygb.kernels.formats.storage import Entries, Stored
from lazygb.kernels.ir.primitives import convert
from lazygb.kernels.ir.scalar import evaluate
from lazygb.kernels.ir.types import BOOL, ISO, Array
from lazygb.kernels.numpy.coordinates import first_of_each_run, ufunc_of
from lazygb.kernels.numpy.products import transpose

_PICKS = ("first", "last", "smallest", "largest", "random")
_PACKED_BITS = 63


def _checked_pick(how: str) -> str:
    if str(how).lower() not in _PICKS:
        raise ValueError(f"`how` must be one of {', '.join(map(repr, _PICKS))}, not {how!r}")
    return how.lower()


def _checked_count(count: int, role: str) -> int:
    if (count := as_integer(count, role)) < 0:
        raise ValueError(f"{role} must not be negative, but is {count}")
    return count


def _random_keys(count: int) -> Array:
    """From the global generator, which users can seed. In a distributed run, from the first rank's."""
    if (job := current_job()) is None:
        return np.random.random(count)
    state = job.from_first_rank("a random choice", np.random.get_state())
    generator: Any = np.random.RandomState() if job.ranks.rank else np.random
    generator.set_state(state)
    return np.asarray(generator.random(count))


class EntryLines:
    """An object's entries, line after line. An order is an array that rearranges them within each line."""

    def __init__(self, source: CollectionLike, by_rows: bool = True) -> None:
        stored = whole_of(source)
        self._by_rows, self._entries = by_rows, (stored if by_rows else transpose(stored)).entries()
        self._values, count = self._entries.values, self._entries.nvals
        if source.ndim == 1:
            self._starts = np.zeros(min(count, 1), np.int64)
        else:
            self._starts = np.flatnonzero(first_of_each_run(self._entries.indices[0]))
        self._lengths = np.diff(self._starts, append=count)

    @cached_property
    def _ranks(self) -> Array:
        """How many entries come before each in its line."""
        return np.arange(len(self._values)) - self._starts.repeat(self._lengths)

    def _result(self, indices: tuple[Array, ...], values: Array, width: int | None = None) -> Stored:
        shape = self._entries.shape
        result = Entries(shape if width is None else (*shape[:-1], width), indices, values)
        return result if self._by_rows else transpose(result)

    def _order_by(self, keys: Array) -> Array:
        """Rising, and stable. NumPy's unstable sorts are several times faster than `lexsort`, so this packs
        each entry's line, its key's rank and its place in the line into one integer, where they fit.
        """
        lines = np.arange(len(self._starts)).repeat(self._lengths)
        key_bits, place_bits = len(keys).bit_length(), int(self._lengths.max(initial=0)).bit_length()
        if len(self._starts).bit_length() + key_bits + place_bits > _PACKED_BITS:
            return np.lexsort((keys, lines))
        rising, packed = keys.argsort(), np.empty(len(keys), np.int64)
        packed[rising] = first_of_each_run(keys[rising]).cumsum()
        packed = (lines << key_bits | packed) << place_bits | self._ranks
        packed.sort()
        order: Array = self._starts[lines] + (packed & (2**place_bits - 1))
        return order

    def _backwards(self, lengths: Array) -> Array:
        """The order that reverses lines of these lengths."""
        reversal: Array = (2 * lengths.cumsum() - lengths - 1).repeat(lengths) - np.arange(lengths.sum())
        return reversal

    def _order_to_pick(self, how: str) -> Array:
        count = len(self._values)
        if how == "random":
            return self._order_by(_random_keys(count))
        if how != "last" and (how == "first" or self._entries.layout & ISO):
            return np.arange(count)
        if how == "last":
            return self._backwards(self._lengths)
        rising = self._order_by(self._values)
        return rising if how == "smallest" else rising[self._backwards(self._lengths)]

    def selected(self, how: str, k: int) -> Stored:
        """At most `k` entries of each line, where they were."""
        how, k = _checked_pick(how), _checked_count(k, "k")
        is_kept = np.zeros(len(self._values), bool)
        is_kept[self._order_to_pick(how)[self._ranks < k]] = True
        kept = self._entries.take(is_kept)
        return self._result(kept.indices, kept.values)

    def compacted(self, how: str, width: int | None, reverse: bool, as_index: bool) -> Stored:
        """At most `width` entries of each line, moved to its start in the order that they were picked."""
        how, longest = _checked_pick(how), int(self._lengths.max(initial=0))
        width = longest if width is None else as_dimension(_checked_count(width, "the size"), "the size")
        is_kept = self._ranks < width
        picked = self._order_to_pick(how)[is_kept]
        if reverse:
            picked = picked[self._backwards(np.minimum(self._lengths, width))]
        *lines, places = self._entries.indices
        values = places[picked].astype(np.uint64) if as_index else self._entries.values_at(picked)
        return self._result(tuple(axis[is_kept] for axis in (*lines, self._ranks)), values, width)

    def sorted(self, op: OpSpec) -> tuple[Stored, Stored]:
        """The values moved to the start of each line in order, and the index that each came from."""
        typed = resolve(op, BINARY, self._entries.dtype)
        if typed.return_type is not BOOL or typed.is_positional:
            raise DomainMismatch(f"sort needs an operator that compares two values and gives BOOL, not {op}")
        keys = convert(self._values, typed.type)
        if typed.parent is binary.lt:
            order = self._order_by(keys)
        elif typed.parent is binary.gt:
            order = self._order_by(-keys if keys.dtype.kind == "f" else ~keys)  # `-` can overflow an integer
        else:
            order = self._order_by_comparing(keys, typed)
        *lines, places = self._entries.indices
        indices, origins = (*lines, self._ranks), places[order].astype(np.uint64)
        return self._result(indices, self._entries.values_at(order)), self._result(indices, origins)

    def _order_by_comparing(self, keys: Array, precedes: TypedOp) -> Array:
        """A bitonic network, whose steps each make many comparisons in one call to NumPy."""
        ranks, lengths, body = self._ranks, self._lengths.repeat(self._lengths), precedes._function.body
        order = np.arange(len(keys))
        for level in range(int(self._lengths.max(initial=1) - 1).bit_length()):
            for flipped_bits in (2 ** (level + 1) - 1, *(2**bit for bit in reversed(range(level)))):
                partners = ranks ^ flipped_bits
                (low,) = np.nonzero((ranks < partners) & (partners < lengths))
                high = low + (partners - ranks)[low]
                first, second = order[low], order[high]
                x, y = keys[first], keys[second]
                is_right, is_wrong = evaluate(body, {"x": x, "y": y}), evaluate(body, {"x": y, "y": x})
                # As in SuiteSparse, ties keep their order under `<`, and are reversed under `<=`.
                swaps = np.where(is_right == is_wrong, (first > second) != is_wrong, is_wrong)
                order[low[swaps]], order[high[swaps]] = second[swaps], first[swaps]
        return order

    def scanned(self, op: OpSpec) -> Stored:
        """Each value combined with all before it in its line."""
        add = resolve(op, ("Monoid",), self._entries.dtype)._monoid
        values, ufunc = convert(self._values, add.dtype), ufunc_of(add.function)
        sums: Any
        with np.errstate(all="ignore"):
            if ufunc is not None and len(self._starts) == 1:
                sums = ufunc.accumulate(values, dtype=values.dtype)
            elif ufunc is np.add and values.dtype.kind in "iu":  # exact even if it wraps, unlike with floats
                sums = values.cumsum(dtype=values.dtype)
                sums -= (sums[self._starts] - values[self._starts]).repeat(self._lengths)
            else:  # each round doubles the number of values that a sum covers
                sums, stride, unfinished = values.copy(), 1, np.flatnonzero(self._ranks)
                while len(unfinished):
                    earlier, later = sums[unfinished - stride], sums[unfinished]
                    sums[unfinished] = evaluate(add.function.body, {"x": earlier, "y": later})
                    stride *= 2
                    unfinished = unfinished[self._ranks[unfinished] >= stride]
        return self._result(self._entries.indices, sums)
