"""Searching from many sources, a batch at a time, with a row of one matrix for each."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from lazygb._core import Matrix, Scalar, Vector, while_loop
from lazygb.algorithms._arrays import library

_MOST_POSITIONS = 2**23  # of a batch's matrix


def batch_size_for(sources: int, n: int, best: int) -> int:
    """A power of two, up to `best`, for which the matrix is narrow and not too large."""
    size = best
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


def over_sources(batch: Any) -> Any:
    """For each vertex, the sum over the batch."""
    return batch if batch.ndim == 1 else batch.reduce_columnwise()
