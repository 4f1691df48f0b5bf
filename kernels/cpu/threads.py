"""How many threads a kernel may use."""

from __future__ import annotations

import ctypes
import math
import os
from contextlib import suppress
from functools import cache
from pathlib import Path
from weakref import WeakValueDictionary

from lazygb.kernels.codegen.abi import CONTROL, MAX_CHUNKS
from lazygb.kernels.ir.types import Array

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
    return MAX_CHUNKS


def _inherited_openmp() -> bool:
    """Whether this process was forked, before this module was loaded, from one that had GNU OpenMP."""
    try:
        flags = int(Path("/proc/self/stat").read_bytes().rpartition(b")")[2].split()[6])
        return bool(flags & _FORKED_WITHOUT_EXEC and ctypes.CDLL("libgomp.so.1", mode=os.RTLD_NOLOAD))
    except OSError:
        return False


_arguments_in_use: WeakValueDictionary[int, Array] = WeakValueDictionary()
_is_forked = _inherited_openmp()
_cores_at_import = _allowed_cores()


def count(asked: int | None = None) -> int:
    # A child has none of its parent's OpenMP threads, and GNU OpenMP would wait for them forever.
    return 1 if _is_forked else min(asked or _default(), MAX_CHUNKS)


def _default() -> int:
    outermost = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    if outermost.isdecimal() and int(outermost) > 0:
        return int(outermost)
    # An OpenMP runtime that is told to bind threads pins the caller to one core as soon as it is loaded.
    cores = _cores_at_import if any(map(os.environ.get, _BINDING_VARIABLES)) else _allowed_cores()
    return min(cores, _container_quota())


def set_in(arguments: Array, asked: int | None) -> None:
    """Set the number of threads in a kernel's arguments, and have a fork reset it to one."""
    arguments[CONTROL["threads"]] = count(asked)
    _arguments_in_use[id(arguments)] = arguments


def _after_fork() -> None:
    global _is_forked
    _is_forked = True
    for arguments in _arguments_in_use.values():
        arguments[CONTROL["threads"]] = 1


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)
