"""What the rest of lazygb asks of the ranks, once a program has called `gb.distributed.init`."""

from __future__ import annotations

import gc
import itertools
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import numpy as np

from lazygb.fusion.distributed import moving, waiting
from lazygb.fusion.distributed.blocks import SAMPLE_SIZE, Blocks, sample_of
from lazygb.fusion.distributed.ending import watch_the_ending
from lazygb.fusion.distributed.failures import DistributedError
from lazygb.fusion.distributed.ranks import Ranks, digest_of
from lazygb.fusion.distributed.spread import Spread
from lazygb.fusion.record.dag import Node, collections_under_way
from lazygb.fusion.record.recorder import Recorder, this_thread
from lazygb.kernels.cpu import cache, threads
from lazygb.kernels.cuda import device
from lazygb.kernels.formats.storage import Stored
from lazygb.kernels.ir.algebra import Reducer
from lazygb.kernels.ir.types import Array, Shape

_SIZES_REMEMBERED = 64
_ROWS_PER_ENTRY = 8
_LEAST_SAMPLE = 256  # for each rank


_even_blocks = lru_cache(_SIZES_REMEMBERED)(Blocks.even)


def _note_collection(phase: str, _: object) -> None:
    collections_under_way[:] = [None] * (phase == "start")


def join(mpi: Any, comm: Any, gather_limit: int) -> MpiJob:
    """Set this process up as one of the ranks of a communicator."""
    ranks = Ranks(mpi, comm)
    watch_the_ending(mpi, ranks)
    if ranks.size > 1:
        gc.callbacks.append(_note_collection)
    with ranks.together("init", gather_limit):
        places = ranks.allgather_objects((mpi.Get_processor_name(), threads.allowed_cores()))
    machine, own_cores = places[ranks.rank]
    neighbours = [k for k, (name, _) in enumerate(places) if name == machine]
    threads.share_with(len(neighbours), sum(not own_cores.isdisjoint(places[k][1]) for k in neighbours))
    device.take_turn(neighbours.index(ranks.rank))
    cache.is_shared = len(neighbours) > 1
    return MpiJob(comm, ranks, gather_limit)


class MpiJob:
    def __init__(self, comm: Any, ranks: Ranks, gather_limit: int) -> None:
        self.comm, self.ranks, self.gather_limit = comm, ranks, gather_limit
        self._blocks: dict[int, Blocks] = {}  # by number of rows
        self._serials = itertools.count(1)

    def evaluate(self, recorder: Recorder, roots: list[Node]) -> None:
        waiting.evaluate(self, recorder, roots)

    def blocks_for(self, size: int) -> Blocks:
        """Those of the latest matrix with so many rows, since a new vector is likely to be used with it."""
        return self._blocks.get(size) or _even_blocks(self.ranks, size)

    def blocks_by_sample(self, size: int, rows: Array, count: int) -> Blocks:
        """For a matrix of about `count` entries. Every rank has the same sample of their rows, or none."""
        if not len(rows):
            return Blocks.even(self.ranks, size, count)
        return Blocks.balanced(self.ranks, size, rows, np.full(len(rows), count / len(rows)))

    def remember(self, blocks: Blocks) -> Blocks:
        """Unless its matrix has so few entries that they say little of where a vector's will be."""
        size = blocks.bounds[-1]
        if blocks.weight * _ROWS_PER_ENTRY < size:
            return blocks
        self._blocks.pop(size, None)
        if len(self._blocks) >= _SIZES_REMEMBERED:
            del self._blocks[next(iter(self._blocks))]
        self._blocks[size] = blocks
        return blocks

    def share_of(self, whole: Stored) -> Spread:
        """Keep this rank's rows of a matrix that every rank has. It needs no exchange."""
        whole = whole.plain()
        return Spread.of(self.remember(Blocks.suiting(self.ranks, whole)), whole)

    def from_shares(self, blocks: Blocks, share: Stored) -> Spread:
        """Call it within `ranks.together`. Each rank has made its own share."""
        spread = Spread(self.remember(blocks), share)
        spread.count = sum(spread.counts())
        spread.digest = next(self._serials)
        return spread

    def from_parts(self, shape: Shape, arrays: list[Array], build: Callable[..., Stored]) -> Spread:
        """Call it within `ranks.together`. Each rank has any of a matrix's entries.

        `arrays` is their rows, columns and values, and is emptied. `build` makes a share from such arrays.
        """
        sample = sample_of(arrays[0], max(SAMPLE_SIZE // self.ranks.size, _LEAST_SAMPLE))
        rows, weights = map(np.concatenate, zip(*self.ranks.allgather_objects(sample), strict=True))
        blocks = Blocks.balanced(self.ranks, shape[0], rows, weights)
        return self.from_shares(blocks, build(*moving.sent_to_owners(blocks, shape, arrays, ("alltoall",))))

    def summed(self, part: Stored, add: Reducer) -> Spread:
        """Call it within `ranks.together`. The sum of a value from each rank, with entries in any rows."""
        blocks = self.blocks_for(part.type.shape[0])
        return self.from_shares(blocks, moving.delivered(blocks, part, add))

    def from_first_rank(self, doing: str, item: Any) -> Any:
        with self.ranks.guarding(doing, digest_of(doing)):
            return self.ranks.allgather_objects(None if self.ranks.rank else item)[0]

    def holds_for_shares(
        self, doing: str, test: Callable[[Any, Any], bool], left: Stored, right: Stored
    ) -> bool:
        """Whether a test passes on every rank, for its rows of two values of one shape."""
        blocks = next((each.blocks for each in (left, right) if isinstance(each, Spread)), None)
        blocks = blocks or self.blocks_for(left.type.shape[0])
        pair = [each if isinstance(each, Spread) else Spread.of(blocks, each) for each in (left, right)]
        with self.ranks.guarding(doing, digest_of(doing, *[each.digest for each in pair])):
            pair[1].move_to(blocks)
            return all(self.ranks.allgather_objects(bool(test(*[each.share.plain() for each in pair]))))

    def check_gatherable(self, operation: str, count: int) -> None:
        if count > self.gather_limit:
            raise DistributedError(
                f"{operation} has no distributed form, and its operand has {count:,} entries. At most "
                f"{self.gather_limit:,} are copied to every rank: if more fit, raise `gather_limit` in "
                "`gb.distributed.init`, or LAZYGB_GATHER_LIMIT"
            )

    @contextmanager
    def alone(self) -> Iterator[None]:
        """A block in which this thread works as on one machine. It must use no object that is spread."""
        recorder = this_thread.recorder
        outer, recorder.is_alone, recorder.tape = (recorder.is_alone, recorder.tape), True, []
        try:
            yield
        finally:
            recorder.is_alone, recorder.tape = outer
