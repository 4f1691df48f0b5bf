"""What ranks tell one another when an exchange finds that they are not all well and in step."""

from __future__ import annotations

import os
import pickle
import traceback
from collections.abc import Sequence
from contextlib import suppress
from enum import IntEnum
from pathlib import Path
from typing import NamedTuple

import numpy as np

REPORT_BYTES = 4096
_LONGEST_TEXT = 400  # characters, so that a report fits even if each takes four bytes
_RANKS_NAMED = 4
_LIBRARIES = Path(__file__).parents[2], Path(traceback.__file__).parent, Path(np.__file__).parents[1]
_NOT_THE_USERS = tuple(f"{folder}{os.sep}" for folder in _LIBRARIES)


class DistributedError(RuntimeError):
    """The ranks are not running the same program, one has ended, or an object is too large to gather.

    Examples
    --------
    >>> issubclass(gb.distributed.DistributedError, RuntimeError)
    True
    """


class Health(IntEnum):
    WELL = 0
    FAILED = 1  # it has an error, which all ranks are to raise
    ENDED = 2  # its program is over


class Report(NamedTuple):
    health: Health
    digest: int
    doing: str
    error_text: str = ""
    pickled_error: bytes = b""

    @classmethod
    def of(cls, health: Health, digest: int, doing: str, error: BaseException | None) -> Report:
        frames = (each for each in traceback.extract_stack() if not each.filename.startswith(_NOT_THE_USERS))
        place = "".join([f" at {each.filename}, line {each.lineno}" for each in frames][-1:])
        report = cls(health, digest, (doing + place)[:_LONGEST_TEXT])
        if error is None:
            return report
        report = report._replace(error_text=f"{type(error).__name__}: {error}"[:_LONGEST_TEXT])
        with suppress(Exception):  # an error that cannot be pickled travels as its text
            whole = report._replace(pickled_error=pickle.dumps(error))
            return whole if len(pickle.dumps(whole)) <= REPORT_BYTES else report
        return report

    def error(self) -> BaseException:
        with suppress(Exception):
            unpickled: BaseException = pickle.loads(self.pickled_error)
            return unpickled
        return DistributedError(self.error_text)


def _named(ranks: Sequence[int]) -> str:
    more = f" and {len(ranks) - _RANKS_NAMED:,} more" if len(ranks) > _RANKS_NAMED else ""
    return f"rank{'s' * (len(ranks) > 1)} {', '.join(map(str, ranks[:_RANKS_NAMED]))}{more}"


def shared_error(reports: Sequence[Report], rank: int, own: BaseException | None) -> BaseException:
    """The error of the first rank that failed. In a file that they read together, it is the first fault."""
    failed = [k for k, report in enumerate(reports) if report.health is Health.FAILED]
    error = own if own is not None and failed[0] == rank else reports[failed[0]].error()
    if len(failed) < len(reports):
        error.add_note(f"This happened on rank {failed[0]} of {len(reports)}.")
    return error


def fatal_cause(reports: Sequence[Report]) -> str:
    """Why the ranks cannot go on together."""
    if ended := [k for k, report in enumerate(reports) if report.health is Health.ENDED]:
        if failed := [k for k in ended if reports[k].error_text]:
            return f"rank {failed[0]} has ended with {reports[failed[0]].error_text}"
        others = "".join(
            [f", while rank {k} is in {each.doing}" for k, each in enumerate(reports) if k not in ended][:1]
        )
        return f"{_named(ended)} reached the end of the program{others}. Every rank must make the same calls"
    groups: dict[int, list[int]] = {}
    for k, report in enumerate(reports):
        groups.setdefault(report.digest, []).append(k)
    places = [f"{_named(ranks)} in {reports[ranks[0]].doing}" for ranks in groups.values()][:_RANKS_NAMED]
    return (
        f"the ranks have diverged: {'; '.join(places)}. Every rank must make the same calls, with the same "
        "arguments. To give each rank its own entries, use `gb.distributed.from_parts`"
    )
