"""The collectives that ranks take part in.

Every exchange opens with an allgather of headers of one fixed size. So whatever each rank believes that it
is doing, the calls match, and no rank is left waiting for a collective that the others will never enter. A
header has a digest of the work, the rank's health, and a message if that is short. Larger collectives follow
only once the headers agree.
"""

from __future__ import annotations

import os
import pickle
import time
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import accumulate
from typing import Any

import numpy as np

from lazygb.fusion.distributed.failures import (
    REPORT_BYTES,
    DistributedError,
    Health,
    Report,
    fatal_cause,
    shared_error,
)
from lazygb.fusion.record.dag import lock
from lazygb.fusion.record.recorder import this_thread
from lazygb.kernels.ir.types import Array
from lazygb.kernels.records import Exchange

HEADER_BYTES = 256
_DIGEST, _HEALTH, _LENGTH, _FIELDS = range(4)  # its first words
_SHORT_WORDS = HEADER_BYTES // 8 - _FIELDS
_BUFFER_WORDS = 2**22  # always at hand. Its pages are not mapped until they are used
_SPIN_SECONDS, _YIELD_SECONDS, _LONGEST_SLEEP = 50e-6, 2e-3, 5e-3
_yield_the_core = getattr(os, "sched_yield", lambda: time.sleep(0))


def digest_of(*items: Any) -> int:
    """The same in every process, for arrays and for values whose `repr` says all of them."""
    digest = 0
    for item in items:
        is_array = isinstance(item, np.ndarray)
        digest = zlib.crc32(_bytes_of(item) if is_array else repr(item).encode(), digest)
    return digest


def _bytes_of(array: Array) -> Any:
    return np.ascontiguousarray(array).reshape(-1).view(np.uint8)


def _words_in(nbytes: int) -> int:
    return -(-nbytes // 8)


class Message:
    """One rank's arrays, to be taken in the order sent. They last until the next exchange."""

    def __init__(self, words: Array) -> None:
        self._words, self._taken = words, 0

    def take(self, dtype: Any, count: int) -> Array:
        array: Array = np.ndarray(count, dtype, self._words, 8 * self._taken)
        self._taken += _words_in(array.nbytes)
        return array


class Ranks:
    """A private copy of a communicator. Every rank must call these methods in the same order."""

    def __init__(self, mpi: Any, comm: Any) -> None:
        self._mpi, self._comm = mpi, comm.Dup()
        self.timeout: float | None = None  # seconds that a collective may take
        self.rank: int = comm.Get_rank()
        self.size: int = comm.Get_size()
        self._header = np.zeros(HEADER_BYTES // 8, np.int64)
        self._headers = np.zeros((self.size, HEADER_BYTES // 8), np.int64)
        self._buffer = self._usual_buffer = np.empty(_BUFFER_WORDS, np.int64)
        self._doing, self._digest = "", 0
        self._shared: BaseException | None = None  # the error that all are now raising
        self._collectives = 0
        self.why_broken: str | None = None
        self.is_mid_collective = False  # it left one unfinished, so the others can be told nothing more

    @contextmanager
    def guarding(self, doing: str, digest: int) -> Iterator[None]:
        """Name the work of a block's exchanges. An error in the block goes to the others' next exchange."""
        with lock:
            outer = self._doing, self._digest
            self._doing, self._digest = doing, digest
            try:
                yield
            except Exception as error:
                if not self.has_shared(error) and self.why_broken is None and not self.is_mid_collective:
                    self._agree(Health.FAILED, error)
                raise
            finally:
                self._doing, self._digest = outer
                if not self._doing:
                    self._shared = None

    @contextmanager
    def together(self, doing: str, *arguments: Any) -> Iterator[None]:
        """A block that all ranks must enter with the same arguments, and that fails on all or on none."""
        with self.guarding(doing, digest_of(doing, *arguments)):
            yield
            self.allgather((doing,))

    def has_shared(self, error: BaseException) -> bool:
        return error is self._shared

    def allgather(self, ops: tuple[str, ...], parts: Sequence[Array] = ()) -> list[Message]:
        """Every rank's arrays, in one collective if they are short and otherwise in two."""
        started, before = time.perf_counter(), self._collectives
        length = sum([_words_in(part.nbytes) for part in parts])
        self._header[_LENGTH] = length
        if length <= _SHORT_WORDS:
            _write(parts, self._header[_FIELDS:])
        lengths = self._agree()
        if max(lengths) <= _SHORT_WORDS:
            messages, sent, received = list(map(Message, self._headers[:, _FIELDS:])), 0, 0
        else:
            starts = [0, *accumulate(lengths)]
            if starts[-1] > len(self._buffer):
                buffer = np.empty(starts[-1] * 5 // 4, np.int64)
                self._agree()  # that every rank has found the memory
                self._buffer = buffer
            _write(parts, self._buffer[starts[self.rank] :])
            layout = [self._buffer, (lengths, starts[:-1]), self._mpi.INT64_T]
            self._finish(self._comm.Iallgatherv(self._mpi.IN_PLACE, layout))
            messages = [Message(self._buffer[start:]) for start in starts[:-1]]
            sent, received = 8 * length, 8 * (starts[-1] - length)
        self._note(ops, started, before, sent, received)
        return messages

    def allgather_into(self, whole: Array, own: Array, places: Sequence[range]) -> None:
        """Fill each rank's places with its array, with no copy between. It adds to the last exchange."""
        started, before, counts = time.perf_counter(), self._collectives, list(map(len, places))
        self._agree()  # that every rank has found the memory
        with self._datatype_of(whole) as item:
            layout = [_bytes_of(whole), (counts, [each.start for each in places]), item]
            self._finish(self._comm.Iallgatherv([_bytes_of(own), item], layout))
        self._note(None, started, before, own.nbytes, whole.itemsize * sum(counts) - own.nbytes)

    @contextmanager
    def _datatype_of(self, array: Array) -> Iterator[Any]:
        item = self._mpi.BYTE.Create_contiguous(array.itemsize).Commit()
        yield item
        item.Free()

    def release_buffer(self) -> None:
        """After an allgather whose size is unlikely to come again."""
        self._buffer = self._usual_buffer

    def allgather_objects(self, item: Any) -> list[Any]:
        """For small things that can be pickled."""
        pickled = np.frombuffer(pickle.dumps(item), np.uint8)
        messages = self.allgather((self._doing,), [np.array([len(pickled)]), pickled])
        return [pickle.loads(each.take(np.uint8, each.take(np.int64, 1).item()).data) for each in messages]

    def alltoall(self, ops: tuple[str, ...], counts: Array, arrays: list[Array]) -> list[Array]:
        """Send the first `counts[0]` items of each array to rank 0, and so on. It empties the list."""
        started, before, counts = time.perf_counter(), self._collectives, counts.astype(np.int64)
        incoming, width, received = np.empty_like(counts), sum(each.itemsize for each in arrays), []
        self._agree()
        self._finish(self._comm.Ialltoall(counts, incoming))
        while arrays:
            outgoing = np.ascontiguousarray(arrays.pop(0))
            received.append(np.empty(incoming.sum(), outgoing.dtype))
            self._agree()  # that every rank has found the memory
            with self._datatype_of(outgoing) as item:
                sides = (outgoing, counts), (received[-1], incoming)
                layouts = [[_bytes_of(array), (each, each.cumsum() - each), item] for array, each in sides]
                self._finish(self._comm.Ialltoallv(*layouts))
        moved = (width * int(each.sum() - each[self.rank]) for each in (counts, incoming))
        self._note(ops, started, before, *moved)
        return received

    def leave(self, error: BaseException | None = None, seconds: float | None = None) -> None:
        """Tell the others that this rank's program is over. It raises if some are still at work."""
        self._doing, self._digest = "the end of the program", 0
        self.timeout = seconds or self.timeout
        self._agree(Health.ENDED, error)

    def wait_for_the_others(self, seconds: float) -> None:
        self.timeout = seconds
        self._finish(self._comm.Ibarrier(), may_be_long=True)

    def _agree(self, health: Health = Health.WELL, error: BaseException | None = None) -> list[int]:
        """Exchange the headers, and return the messages' lengths. Raise unless all ranks can go on."""
        if self.why_broken is not None or self.is_mid_collective:
            raise DistributedError(
                f"the ranks cannot go on: {self.why_broken or 'an exchange was interrupted'}"
            )
        self._header[_DIGEST], self._header[_HEALTH] = self._digest, health
        self._finish(self._comm.Iallgather(self._header, self._headers), may_be_long=True)
        digests, healths, lengths = self._headers[:, :_FIELDS].T.tolist()
        if any(healths) or digests.count(self._digest) < self.size:
            self._settle(Report.of(health, self._digest, self._doing, error), error)
        return list(lengths)

    def _settle(self, own: Report, error: BaseException | None) -> None:
        """All ranks have seen that something is amiss. They say what, and raise the same error."""
        pickles = np.zeros((self.size, REPORT_BYTES), np.uint8)
        self._finish(self._comm.Iallgather(pickle.dumps(own).ljust(REPORT_BYTES), pickles))
        reports: list[Report] = [pickle.loads(each.data) for each in pickles]
        healths = {report.health for report in reports}
        if Health.FAILED in healths and Health.ENDED not in healths:
            self.release_buffer()
            self._shared = shared_error(reports, self.rank, error)
            raise self._shared
        self.why_broken = fatal_cause(reports)
        if healths != {Health.ENDED}:
            raise DistributedError(self.why_broken)

    def _finish(self, request: Any, may_be_long: bool = False) -> None:
        """MPI's own wait would ignore Ctrl-C, and spin on a core that another rank or a compiler needs."""
        self.is_mid_collective, started = True, time.perf_counter()
        self._collectives += 1
        while not request.Test():
            now = time.perf_counter()
            if self.timeout is not None and now - started > self.timeout:
                raise DistributedError(
                    f"rank {self.rank} has waited {self.timeout:g} s for the others, in {self._doing}"
                )
            if may_be_long and now - started > _YIELD_SECONDS:
                time.sleep(min((now - started) / 20, _LONGEST_SLEEP))
            elif now - started > _SPIN_SECONDS:
                _yield_the_core()
        self.is_mid_collective = False

    def _note(
        self, ops: tuple[str, ...] | None, started: float, before: int, sent: int, received: int
    ) -> None:
        """Tell the profiles of an exchange or, with no `ops`, of more of the last one."""
        for observer in this_thread.recorder.profiles:
            own = Exchange(ops, 0, 0, 0, 0, len(observer.launches)) if ops else observer.exchanges.pop()
            own = replace(
                own,
                sent=own.sent + sent + HEADER_BYTES,
                received=own.received + received + HEADER_BYTES * (self.size - 1),
                seconds=own.seconds + time.perf_counter() - started,
                collectives=own.collectives + self._collectives - before,
            )
            observer.exchanges.append(own)


class LoneRank(Ranks):
    """A job of one rank, without MPI. The install uses it to find the kernels that ranks will run."""

    def __init__(self) -> None:
        self.rank, self.size, self._doing, self._digest = 0, 1, "", 0
        self._shared, self.why_broken = None, "there is no other rank to tell"

    def allgather(self, ops: tuple[str, ...], parts: Sequence[Array] = ()) -> list[Message]:
        words = np.empty(sum(_words_in(part.nbytes) for part in parts), np.int64)
        _write(parts, words)
        return [Message(words)]

    def allgather_into(self, whole: Array, own: Array, places: Sequence[range]) -> None:
        whole[: len(own)] = own


def _write(parts: Sequence[Array], words: Array) -> None:
    start = 0
    for part in parts:
        np.ndarray(part.shape, part.dtype, words, 8 * start)[...] = part
        start += _words_in(part.nbytes)
