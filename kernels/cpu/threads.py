"""How many threads a kernel may use."""

from __future__ import annotations

import math
import os
from contextlib import suppress
from functools import cache
from pathlib import Path

from lazygb.kernels.codegen.abi import MAX_CHUNKS

_CGROUP = Path("/sys/fs/cgroup")
_ranks_on_machine = _ranks_on_cores = 1


def allowed_cores() -> set[int]:
    return os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else set(range(os.cpu_count() or 1))


def share_with(on_machine: int, on_cores: int) -> None:
    """Say how many ranks, with this one, run on this machine, and how many may use its cores."""
    global _ranks_on_machine, _ranks_on_cores
    _ranks_on_machine, _ranks_on_cores = on_machine, on_cores


@cache
def _container_quota() -> int | None:
    """The cores' worth of time that a container is given. More threads than that would be throttled."""
    for names in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):  # cgroup 2, then 1
        with suppress(OSError, ValueError):
            quota, period = (int(word) for name in names for word in (_CGROUP / name).read_text().split())
            if quota > 0 and period > 0:
                return math.ceil(quota / period)
    return None


def cores() -> int:
    quota = _container_quota()
    paid_for = MAX_CHUNKS if quota is None else quota // _ranks_on_machine
    return max(min(len(allowed_cores()) // _ranks_on_cores, paid_for), 1)


def count(asked: int | None = None) -> int:
    return min(asked or _default(), MAX_CHUNKS)


def _default() -> int:
    # Clusters and process pools limit every numerical library through OpenMP's variable.
    outermost = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    if outermost.isdecimal() and int(outermost) > 0:
        return int(outermost)
    return cores()
