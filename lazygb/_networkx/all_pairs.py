"""Summaries of the distances from each vertex, which need not keep the distances."""

from collections.abc import Callable
from typing import Any

import numpy as np

from lazygb import Vector, binary, wait
from lazygb._networkx.search import Hops, Sources
from lazygb.algorithms._distances import each_level
from lazygb.kernels.ir.types import Array


def is_many_source(search: Hops) -> bool:
    """Whether to search from all vertices with the library's narrow matrices, which count hops."""
    return type(search) is Hops and not search.fits_one_batch()


def sums_from_each(
    search: Hops, term: Callable[[Any], Any], sources: Sources | None = None
) -> tuple[Array, Array]:
    """For each source, how many others it reaches, and the sum of `term` over its distances other than 0.

    `term` is arithmetic that serves for an array and for a Scalar.
    """
    n = len(search.G)
    if sources is None and is_many_source(search):
        others, total = Vector.from_scalar(0, n), Vector.from_scalar(0.0, n)
        with each_level(search.matrix.T, range(n)) as (depth, arrivals):
            others(binary.plus) << arrivals
            total(binary.plus) << arrivals.apply(binary.times[float], term(depth).new(float))
        wait(others, total)
        return others.to_dense(), total.to_dense()
    counts, sums = [], []
    for _, distances in search.from_each(range(n) if sources is None else sources):
        counts.append(len(distances) - 1)
        sums.append(term(distances[distances != 0].astype(float)).sum())
    return np.array(counts, np.int64), np.array(sums, float)


def unchanged(distance: Any) -> Any:
    """The `term` for a plain sum of distances."""
    return distance * 1.0
