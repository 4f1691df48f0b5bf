"""The scratch memory of matrix products. It is kept between calls, so that a small product costs no O(n)."""

from __future__ import annotations

import numpy as np

from lazygb.kernels.codegen.abi import WORKSPACE, WORKSPACE_SLACK
from lazygb.kernels.cpu.memory import address_of
from lazygb.kernels.launch.pool import MAX_IDLE_BYTES

_WIDEST_VALUE = (
    8  # bytes, so that one layout serves every type. A product of wider values asks for more columns
)

_idle: list[Workspace] = []  # at most one


def workspace_layout(width: int, value_bytes: int) -> dict[str, int]:
    """The fields of `JOB` that lay out a worker's share, for rows of up to `width` columns."""
    length = ((width + WORKSPACE_SLACK) // 256 + 1) * 256  # which keeps each array aligned
    fields, share_bytes = {}, 0
    for name, size in WORKSPACE.items():
        fields[f"{name}_start"] = share_bytes
        share_bytes += length * (size or value_bytes)
    return fields | {"share_bytes": share_bytes}


class Workspace:
    """It has one user at a time. One that is not given back, as after an interrupt, is never used again."""

    def __init__(self, width: int, workers: int) -> None:
        self._width, self._workers = width, workers
        layout = workspace_layout(width, _WIDEST_VALUE)
        self._memory = np.zeros(workers * layout["share_bytes"], np.uint8)
        self.fields = layout | {"workspace": address_of(self._memory)}

    @classmethod
    def take(cls, width: int, workers: int) -> Workspace:
        if _idle:
            kept = _idle.pop()
            if kept._width >= width and kept._workers >= workers:
                return kept
            # Grow to suit both, or a wide product and a parallel one would keep replacing each other's.
            both = max(width, kept._width), max(workers, kept._workers)
            if both[1] * workspace_layout(both[0], _WIDEST_VALUE)["share_bytes"] <= MAX_IDLE_BYTES:
                width, workers = both
            del kept
        return cls(width, workers)

    def give_back(self) -> None:
        if self._memory.nbytes <= MAX_IDLE_BYTES:
            _idle[:] = [self]
