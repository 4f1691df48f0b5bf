"""How many threads a kernel may use."""

from __future__ import annotations

import math
import os
from contextlib import suppress
from functools import cache
from pathlib import Path

from lazygb.kernels.codegen.abi import MAX_CHUNKS

_CGROUP = Path("/sys/fs/cgroup")


def _allowed_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _container_quota() -> int:
    """The cores' worth of time that a container is given. More threads than that would be throttled."""
    for names in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):  # cgroup 2, then 1
        with suppress(OSError, ValueError):
            quota, period = (int(word) for name in names for word in (_CGROUP / name).read_text().split())
            if quota > 0 and period > 0:
                return math.ceil(quota / period)
    return MAX_CHUNKS


def cores() -> int:
    return min(_allowed_cores(), _container_quota())


def count(asked: int | None = None) -> int:
    return min(asked or _default(), MAX_CHUNKS)


def _default() -> int:
    # Clusters and process pools limit every numerical library through OpenMP's variable.
    outermost = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    if outermost.isdecimal() and int(outermost) > 0:
        return int(outermost)
    return cores()
