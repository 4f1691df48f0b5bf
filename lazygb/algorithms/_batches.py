"""Searching from many sources, a batch at a time, with a row of one matrix for each."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from lazygb._core import Matrix, Scalar, Vector, wait, while_loop
from lazygb.algorithms._arrays import library, on_host
from lazygb.fusion.record.recorder import current_job

_MOST_POSITIONS = 2**23  # of a batch's matrix
_ENTRIES_IN_A_ROUND = 2**30  # times sources: between rounds, ranks find out whether one of them has failed


def batch_size_for(sources: int, n: int, best: int) -> int:
    """A power of two, up to `best`, for which the matrix is narrow and not too large."""
    size = best if current_job() is None else 1  # the few rows of a batch would all be on one rank
    while size > 1 and (size >= 2 * sources or 4 * size > n or size * n > _MOST_POSITIONS):
        size //= 2
    return size if size >= 4 else 1


@contextmanager
def each_batch(sources: Sequence[int], n: int, size: int) -> Iterator[Any]:
    """A recorded loop. It gives a Matrix with an entry in each row, or for batches of one a Vector."""
    places = library().arange(len(sources))
    batch, row = places // size, places % size
    if size == 1:
        schedule: Any = Vector.from_coo(sources, batch, "INT32", size=n, name="schedule")
    else:
        schedule = Matrix.from_coo(row, sources, batch, "INT32", nrows=size, ncols=n, name="schedule")
    turn = Scalar.from_value(0, name="turn")
    with while_loop(turn < -(-len(sources) // size)):
        yield schedule.select("==", turn)
        turn += 1


def _evaluated(totals: Sequence[Vector]) -> Sequence[Vector]:
    """Apart from what follows, so that ranks run the same kernel as one process, which comes prebuilt."""
    wait(*totals)
    return totals


def shared_out(
    search: Callable[[Matrix, Any], Sequence[Vector]], A: Any, sources: Any, best_batch: int, add: Any
) -> Sequence[Vector]:
    """`search(A, sources)`, whose results are each the total over the sources by the monoid `add`.

    In a distributed run, if the graph is small enough, each rank takes a copy of it and some of the sources.
    """
    if (job := current_job()) is None or (count := A.nvals) > job.gather_limit:
        return _evaluated(search(A, sources))
    ranks, whole = job.ranks, A._stored()
    sources = np.asarray(sources if isinstance(sources, list | range) else on_host(sources), np.int64)
    batch = max(min(best_batch, -(-len(sources) // ranks.size)), 1)
    in_a_round = ranks.size * batch * max(_ENTRIES_IN_A_ROUND // (count + A.nrows + 1) // batch, 1)
    totals: list[Vector] = []
    for start in range(0, max(len(sources), 1), in_a_round):
        some = sources[start : start + in_a_round]
        with ranks.together("a search from many sources", some):
            with job.alone():
                own = some[np.arange(len(some)) // batch % ranks.size == ranks.rank]
                found = _evaluated(search(Matrix._of(whole, None), library().asarray(own)))
                parts = [each._stored() for each in found]
            sums = [Vector._of(job.summed(part, add[part.type.dtype]._monoid), None) for part in parts]
        totals = [x.ewise_add(y, add).new() for x, y in zip(totals, sums, strict=True)] if totals else sums
    return totals


def over_sources(batch: Any) -> Any:
    """For each vertex, the sum over the batch."""
    return batch if batch.ndim == 1 else batch.reduce_columnwise()
