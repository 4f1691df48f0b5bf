"""Emulated device memory. It is filled with garbage when allocated and when freed, to expose stale reads."""

from typing import NamedTuple

import numpy as np

from .device import current_device
from .errors import OutOfMemoryError

GARBAGE = 0xA5
MARGIN = bytes([0x5A]) * 256
POOL_UNIT = 512
DEVICE_BYTES = 8 << 30


class Allocation:
    _device = None

    def __init__(self, nbytes):
        device = current_device()
        self._rounded = -(-nbytes // POOL_UNIT) * POOL_UNIT
        limit = total_memory()
        if nbytes and device.bytes_in_use + self._rounded > limit:
            raise OutOfMemoryError(self._rounded, device.bytes_in_use, limit)
        # Margins catch stray writes before they corrupt the heap. They would hide them from a sanitizer.
        self._margin = b"" if device.check == "memory" else MARGIN
        width = len(self._margin)
        whole = np.full(nbytes + 2 * width, MARGIN[0], np.uint8)
        self._before, self._after = whole[:width], whole[width + nbytes :]
        self.bytes = whole[width : width + nbytes]
        self.bytes.fill(GARBAGE)
        self._device = device
        device.bytes_in_use += self._rounded
        if nbytes:
            device.allocations.append(nbytes)

    def __del__(self):
        if self._device is not None:
            self._device.bytes_in_use -= self._rounded
            self.bytes.fill(GARBAGE)  # for a kernel that still holds the address

    def margins_are_intact(self):
        return self._before.tobytes() == self._after.tobytes() == self._margin


class MemoryPointer(NamedTuple):
    ptr: int
    mem: Allocation
    device_id: int = 0


def total_memory():
    limit = current_device().memory_limit
    return DEVICE_BYTES if limit is None else limit
