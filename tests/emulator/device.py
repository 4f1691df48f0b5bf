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
    grid: tuple[int, ...]
    block: tuple[int, ...]
    stream: Any
    cooperative: bool


class Copy(NamedTuple):
    direction: str  # "to_host" or "to_device"
    nbytes: int


@dataclass(eq=False)
class EmulatedDevice:
    """One GPU, with a log of what it did. Every option may be changed while it is in use."""

    seed: int = 0  # decides the order in which blocks, warps and lanes run
    # "races" also switches threads before non-atomic stores. "memory" builds kernels with the address and
    # undefined-behaviour sanitizers, and needs `run_isolated`.
    check: str | None = field(default_factory=lambda: os.environ.get(CHECK_VARIABLE) or None)
    has_driver: bool = True
    has_device: bool = True
    has_nvrtc: bool = True
    is_busy: bool = False  # held by another process in exclusive mode
    compute_capability: int = 80
    cooperative_launch: bool = True
    multiprocessors: int = 2
    blocks_per_multiprocessor: int = 1
    memory_limit: int | None = None  # bytes, with each array rounded up to 512 as in CuPy's pool
    time_limit: float = 120.0  # processor seconds, after which a launch counts as endless

    def __post_init__(self):
        if self.check not in CHECKS:
            raise ValueError(f"check must be one of {CHECKS}, not {self.check!r}")
        self.random = random.Random(self.seed)
        self.bytes_in_use = 0
        self.sources: dict[str, tuple[str, ...]] = {}  # each loaded source, with its compiler options
        self.reset()

    def reset(self):
        self.launches: list[Launch] = []  # not those inside CuPy's own routines
        self.allocations: list[
            int
        ] = []  # the bytes of each new array, even if CuPy's pool would reuse a block
        self.waits = 0  # for a stream
        self.copies: list[Copy] = []  # including the counts that CuPy's routines read back

    @property
    def resident_blocks(self):
        return self.multiprocessors * self.blocks_per_multiprocessor

    @property
    def copies_to_host(self):
        return [copy.nbytes for copy in self.copies if copy.direction == "to_host"]

    @property
    def copies_to_device(self):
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
