"""The emulated device: its options, and a log of its launches, allocations and copies."""

import os
import random
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from .errors import CUDARuntimeError

CHECK_VARIABLE = "LAZYGB_EMULATOR_CHECK"
CHECKS = (None, "races", "memory")


class Launch(NamedTuple):
    name: str
    kind: str  # "raw" or "elementwise"
    grid: tuple[int, ...]
    block: tuple[int, ...]
    stream: Any
    cooperative: bool


class Copy(NamedTuple):
    direction: str  # "to_host" or "to_device"
    nbytes: int


@dataclass(eq=False)
class EmulatedDevice:
    """One GPU. Every option may be changed while it is in use.

    Parameters
    ----------
    seed
        Decides the order in which blocks, warps and lanes run.
    check
        `"races"` also switches threads before non-atomic stores. `"memory"` builds kernels with the
        address and undefined-behaviour sanitizers, and needs `run_isolated`. The default comes from
        the environment variable `LAZYGB_EMULATOR_CHECK`.
    has_driver, has_device, has_nvrtc, cooperative_launch
        Set one to False to emulate a machine that lacks it.
    multiprocessors, blocks_per_multiprocessor
        Their product is the number of blocks that can be resident at once.
    memory_limit
        How many bytes live arrays may hold, each rounded up to 512 as in CuPy's pool.
    time_limit
        The processor seconds after which a launch is taken to be endless.

    Attributes
    ----------
    launches
        The launches of raw and element-wise kernels, but not those inside CuPy's own routines.
    allocations
        The bytes of each new array, whether or not CuPy's pool could have reused a block for it.
    copies
        Each copy to or from the host, including the counts that CuPy's routines read back.
    sources
        Maps each CUDA source that was loaded to its compiler options. `reset` keeps them.
    """

    seed: int = 0
    check: str | None = field(default_factory=lambda: os.environ.get(CHECK_VARIABLE) or None)
    has_driver: bool = True
    has_device: bool = True
    has_nvrtc: bool = True
    cooperative_launch: bool = True
    multiprocessors: int = 2
    blocks_per_multiprocessor: int = 1
    memory_limit: int | None = None
    time_limit: float = 120.0

    def __post_init__(self):
        if self.check not in CHECKS:
            raise ValueError(f"check must be one of {CHECKS}, not {self.check!r}")
        self.random = random.Random(self.seed)
        self.bytes_in_use = 0
        self.sources: dict[str, tuple[str, ...]] = {}
        self.reset()

    def reset(self):
        """Start counting launches, allocations and copies afresh."""
        self.launches: list[Launch] = []
        self.allocations: list[int] = []
        self.copies: list[Copy] = []

    @property
    def resident_blocks(self):
        return self.multiprocessors * self.blocks_per_multiprocessor

    @property
    def copies_to_host(self):
        """The bytes of each copy to the host."""
        return [copy.nbytes for copy in self.copies if copy.direction == "to_host"]

    @property
    def copies_to_device(self):
        """The bytes of each copy to the device."""
        return [copy.nbytes for copy in self.copies if copy.direction == "to_device"]


_plugged_in: list[EmulatedDevice] = []


@contextmanager
def plugged_in(device):
    _plugged_in.append(device)
    try:
        yield
    finally:
        _plugged_in.pop()


def current_device():
    """The device in use, or the error that CUDA gives on a machine without one."""
    if not _plugged_in or not _plugged_in[-1].has_driver:
        raise CUDARuntimeError(35)
    if not _plugged_in[-1].has_device:
        raise CUDARuntimeError(100)
    return _plugged_in[-1]


def record_copy(direction, nbytes):
    if nbytes:
        current_device().copies.append(Copy(direction, nbytes))
