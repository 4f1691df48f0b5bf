"""How many threads a kernel may use."""

from __future__ import annotations

import ctypes
import math
import os
from contextlib import suppress
from functools import cache
from pathlib import Path
from weakref import WeakValueDictionary

from lazygb.kernels.codegen.frame import ControlField
from lazygb.kernels.ir.types import Array

MAX_THREADS = 256  # no kernel cuts its work into more chunks
_BINDING_VARIABLES = ("OMP_PROC_BIND", "OMP_PLACES", "GOMP_CPU_AFFINITY")
_CGROUP = Path("/sys/fs/cgroup")
_FORKED_WITHOUT_EXEC = 0x40  # among the flags in /proc/self/stat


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
    return MAX_THREADS


def _inherited_openmp() -> bool:
    """Whether this process was forked, before this module was loaded, from one that had GNU OpenMP."""
    try:
        flags = int(Path("/proc/self/stat").read_bytes().rpartition(b")")[2].split()[6])
        return bool(flags & _FORKED_WITHOUT_EXEC and ctypes.CDLL("libgomp.so.1", mode=os.RTLD_NOLOAD))
    except OSError:
        return False


_frames: WeakValueDictionary[int, Array] = WeakValueDictionary()
_is_forked = _inherited_openmp()
_cores_at_import = _allowed_cores()


def count(asked: int | None = None) -> int:
    # A child has none of its parent's OpenMP threads, and GNU OpenMP would wait for them for ever.
    return 1 if _is_forked else min(asked or _default(), MAX_THREADS)


def _default() -> int:
    outermost = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    if outermost.isdecimal() and int(outermost) > 0:
        return int(outermost)
    # An OpenMP runtime that is told to bind threads pins the caller to one core as soon as it is loaded.
    cores = _cores_at_import if any(map(os.environ.get, _BINDING_VARIABLES)) else _allowed_cores()
    return min(cores, _container_quota())


def set_in(frame: Array, asked: int | None) -> None:
    frame[ControlField.THREADS] = count(asked)
    _frames[id(frame)] = frame


def _after_fork() -> None:
    global _is_forked
    _is_forked = True
    for frame in _frames.values():
        frame[ControlField.THREADS] = 1


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)
