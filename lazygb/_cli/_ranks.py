"""Running a command on several ranks. All do the work, and rank 0 alone prints and writes."""

import contextlib
import io
from collections.abc import Iterator
from typing import TypeVar

from lazygb.fusion.record.recorder import jobs

_Item = TypeVar("_Item")

_SECONDS_TO_END = 3.0
DISTRIBUTED_HELP = "spread the work over the ranks of an MPI job: start it with mpiexec"


def is_first_rank() -> bool:
    """It is also true in a run of one process."""
    return not jobs or not jobs[-1].ranks.rank


def reports_errors() -> bool:
    """Rank 0 hears of every rank's error, unless that broke off an exchange."""
    return is_first_rank() or bool(jobs[-1].ranks.is_mid_collective)


def end_soon() -> None:
    """This rank has failed, so it should abort the job rather than wait long for the others to end."""
    for job in jobs:
        job.ranks.timeout = _SECONDS_TO_END


def is_distributed_error(error: Exception) -> bool:
    if not jobs:
        return False
    from lazygb.distributed import DistributedError

    return isinstance(error, DistributedError)


@contextlib.contextmanager
def together(doing: str) -> Iterator[None]:
    """A block whose error, on any rank, is raised on all."""
    with jobs[-1].ranks.together(doing) if jobs else contextlib.nullcontext():
        yield


def of_each_rank(item: _Item) -> list[_Item]:
    """Call it within `together`."""
    return list(jobs[-1].ranks.allgather_objects(item)) if jobs else [item]


@contextlib.contextmanager
def silent_on_other_ranks() -> Iterator[None]:
    if is_first_rank():
        yield
    else:
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
            yield
