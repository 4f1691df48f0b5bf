"""Which back end runs a kernel."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from functools import cache
from typing import Any

from lazygb.fusion.runtime import threshold
from lazygb.kernels.cuda import device
from lazygb.kernels.formats.storage import Stored, fits_kernels
from lazygb.kernels.launch.backend import Backend, BackendUnavailable
from lazygb.kernels.launch.pool import WorkingVector

# A task's work is its largest dimension, number of entries or number of terms. With less than this, it is
# not worth a kernel. What is worth the GPU is measured: see `threshold.py`.
MIN_WORK_FOR_CPU = 2**12
ALMOST_EMPTY = 256  # a dimension so many times the number of entries

_has_warned = False


@cache
def load(name: str) -> Backend:
    """A generated back end, whether or not it can run here."""
    if name == "cpu":
        from lazygb.kernels.cpu.backend import CPU

        return CPU
    if name == "cuda":
        from lazygb.kernels.cuda.backend import CUDA

        return CUDA
    raise ValueError(f"the target must be 'cpu' or 'cuda', not {name!r}")


def warn_of_fallback(error: BackendUnavailable) -> None:
    global _has_warned
    if not _has_warned:
        _has_warned = True
        warnings.warn(
            f"lazygb is running on NumPy, which is much slower: {error}", RuntimeWarning, stacklevel=2
        )


def _suits_the_gpu(work: int, values: Sequence[Any], is_on_device: bool) -> bool:
    if not (is_on_device or work >= threshold.LEAST) or not device.may_exist():
        return False
    if not is_on_device and work < threshold.expected():  # so CuPy is not even imported
        return False
    from lazygb.kernels.cuda.backend import CUDA

    if not CUDA.is_available() or not CUDA.has_room_for(
        [each for each in values if isinstance(each, Stored)]
    ):
        return False
    try:
        return is_on_device or work >= threshold.measured()
    except Exception as error:
        if not leaves_the_gpu("auto", "cuda", error):
            raise
        return False


def stand_in_for_gpu() -> Backend | None:
    """The CPU's back end, if it can run kernels while the GPU's compile."""
    try:
        load("cpu").require_any_tier()
    except BackendUnavailable:
        return None
    return load("cpu")


def leaves_the_gpu(asked: str, ran_on: str, error: BaseException) -> bool:
    """Whether work that failed should be placed afresh, since `auto` has given up the GPU."""
    if asked != "auto" or ran_on != "cuda" or not device.is_trouble(error):
        return False
    from lazygb.kernels.cuda.backend import CUDA

    CUDA.give_up(error)
    return True


def choose(
    asked: str,
    largest: int | None,
    values: Sequence[Any],
    is_long: bool = False,
    is_sparse: bool = False,
    terms: int = 0,
) -> Backend | None:
    """The back end for a task, or None for NumPy.

    `largest` is its largest dimension, or None if it has no kernel or only scalars. `is_long` marks a task
    that has proved worth a compile. `is_sparse` says that the task's work on NumPy follows its inputs'
    entries, and that it has not run often enough to repay buffers of full size. `terms` estimates those of
    its matmat.
    """
    if asked == "numpy":
        return None
    named = None if asked == "auto" else load(asked)
    if named is not None:
        named.require()
    if largest is None and not is_long:
        return None
    largest, nvals, is_in_place, is_on_device = largest or 0, 0, False, False
    for value in values:
        if isinstance(value, Stored):
            nvals = max(nvals, value.nvals)
            is_in_place |= isinstance(value, WorkingVector)
            is_on_device |= value.on_device
    is_almost_empty = max(nvals, terms) * ALMOST_EMPTY < largest and not (is_in_place or is_on_device)
    if (is_sparse and is_almost_empty and named is None) or not fits_kernels((largest,), nvals):
        return None
    if named is not None:
        return named
    work = max(largest, nvals, terms)
    if _suits_the_gpu(work, values, is_on_device):
        return load("cuda")
    if work < MIN_WORK_FOR_CPU and not is_long:
        return None
    try:
        load("cpu").require_any_tier()
    except BackendUnavailable as error:
        warn_of_fallback(error)
        return None
    return load("cpu")


def describe() -> dict[str, str]:
    """What `lazygb info` prints."""
    return {"numpy": "available", **load("cpu").describe(), **load("cuda").describe()}
