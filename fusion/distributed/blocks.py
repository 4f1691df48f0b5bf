"""Which rank owns which rows.

A rank's share of an object has the shape of the whole, and entries only in the rank's own rows. So indices
mean the same everywhere, and a statement runs on a share as it would on one machine.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from lazygb.fusion.distributed.ranks import Ranks, digest_of
from lazygb.kernels.formats.storage import Csr, Entries
from lazygb.kernels.ir.types import Array

ALIGNMENT = 64  # rows, so that no two ranks share a word of a bitmap
SAMPLE_SIZE = 2**16  # rows of entries, from which bounds are estimated


class Blocks:
    """Rank k owns the rows from `bounds[k]` up to `bounds[k + 1]`."""

    def __init__(self, ranks: Ranks, cuts: Sequence[int], size: int, weight: int = 0) -> None:
        aligned = (
            min((cut + ALIGNMENT // 2) // ALIGNMENT * ALIGNMENT, size // ALIGNMENT * ALIGNMENT)
            for cut in cuts
        )
        self.ranks, self.bounds = ranks, (0, *aligned, size)
        self.weight = weight  # the entries of the matrix that they were chosen for
        self.own = range(*self.bounds[ranks.rank : ranks.rank + 2])
        self.digest = digest_of(self.bounds)

    @classmethod
    def even(cls, ranks: Ranks, size: int, weight: int = 0) -> Blocks:
        return cls(ranks, [size * k // ranks.size for k in range(1, ranks.size)], size, weight)

    @classmethod
    def balanced(cls, ranks: Ranks, size: int, rows: Array, weights: Array) -> Blocks:
        """With about as many entries in each. The matrix has about `weights[k]` entries in `rows[k]`."""
        if not weights.sum():
            return cls.even(ranks, size)
        groups, members = np.unique(rows // ALIGNMENT, return_inverse=True)
        through = np.bincount(members, weights).cumsum()
        middles = through - np.diff(through, prepend=0) / 2
        places = middles.searchsorted(through[-1] * np.arange(1, ranks.size) / ranks.size)
        cuts = np.append(groups, groups[-1] + 1)[places] * ALIGNMENT
        return cls(ranks, cuts.tolist(), size, int(through[-1]))

    @classmethod
    def suiting(cls, ranks: Ranks, matrix: Csr | Entries) -> Blocks:
        size = matrix.type.shape[0]
        if isinstance(matrix, Csr):
            firsts = np.arange(0, size, ALIGNMENT)
            return cls.balanced(ranks, size, firsts, np.diff(matrix.offsets[firsts], append=matrix.nvals))
        return cls.balanced(ranks, size, *sample_of(matrix.indices[0], SAMPLE_SIZE))

    @cached_property
    def ranges(self) -> list[range]:
        return list(map(range, self.bounds, self.bounds[1:]))


def sample_of(rows: Array, count: int) -> tuple[Array, Array]:
    """At most so many of these entries' rows, and how many entries each stands for."""
    if len(rows) <= count:
        return rows.astype(np.int64), np.ones(len(rows))
    # One from each stretch, at a varying place in it, lest the entries' order have the stretches' period.
    places = (np.arange(count) + np.random.default_rng(0).random(count)) * (len(rows) / count)
    return rows.take(places.astype(np.int64), mode="clip").astype(np.int64), np.full(count, len(rows) / count)
