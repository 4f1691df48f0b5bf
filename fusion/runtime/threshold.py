"""How much work `backend="auto"` gives to the GPU. That is measured once, and kept on disk."""

from __future__ import annotations

import hashlib
import json
import os
import platform
from contextlib import suppress
from functools import cache
from pathlib import Path

from lazygb.kernels.cuda import device

LEAST, NEVER = 2**14, 2**62
FIRST_WORTH_MEASURING = 2**18  # smaller work would not repay importing CuPy and opening the device
_MARGIN = 2  # the GPU must be so many times as fast, which leaves time to copy operands there


def _file() -> Path:
    """Its name must follow from the machine alone, since asking the GPU for its own opens it."""
    from lazygb.kernels.cpu import cache, threads

    machine = platform.node(), os.environ.get("CUDA_VISIBLE_DEVICES"), threads.count()
    return (
        cache.private_folder() / f"lazygb-gpu-{hashlib.sha256(repr(machine).encode()).hexdigest()[:16]}.json"
    )


@cache
def _recalled() -> tuple[str, int] | None:
    try:
        record = json.loads(_file().read_text(encoding="utf-8"))
        return str(record["gpu"]), int(record["threshold"])
    except (OSError, ValueError, KeyError, TypeError):
        return None


def expected() -> int:
    """What can be said without the GPU."""
    recalled = _recalled()
    return recalled[1] if recalled else FIRST_WORTH_MEASURING


@cache
def measured() -> int:
    recalled = _recalled()
    return recalled[1] if recalled and recalled[0] == device.name() else measure()


def measure() -> int:
    """Measure it afresh, for this process and later ones."""
    from lazygb.kernels.cpu import threads
    from lazygb.kernels.cuda.calibration import time_gathers

    timing = time_gathers()
    gain = timing.cpu_per_entry / threads.count() / _MARGIN - timing.gpu_per_entry
    threshold = min(max(int(timing.gpu_per_launch / gain), LEAST), NEVER) if gain > 0 else NEVER
    with suppress(OSError):  # a reader that meets half a file measures for itself
        _file().write_text(json.dumps({"gpu": device.name(), "threshold": threshold}), encoding="utf-8")
    forget()
    return threshold


def forget() -> None:
    _recalled.cache_clear()
    measured.cache_clear()
