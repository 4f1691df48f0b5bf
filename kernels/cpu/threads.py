"""How many threads a kernel may use."""

from __future__ import annotations

import os
from weakref import WeakValueDictionary

from lazygb.kernels.native.frame import ControlField
from lazygb.kernels.types import Array

_frames: WeakValueDictionary[int, Array] = WeakValueDictionary()
_is_forked = False


def count(asked: int | None = None) -> int:
    # A child has none of its parent's OpenMP threads, and GNU OpenMP would wait for them for ever.
    if _is_forked:
        return 1
    if asked is not None:
        return asked
    outermost = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    if outermost.isdecimal() and int(outermost) > 0:
        return int(outermost)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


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
