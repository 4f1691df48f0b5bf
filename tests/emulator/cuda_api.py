"""The stand-in for the devices, streams and queries of `cupy.cuda`."""

import threading

from .device import current_device
from .errors import CUDARuntimeError
from .host_kernel import MAX_THREADS_PER_BLOCK
from .memory import total_memory


def is_available():
    try:
        return get_device_count() > 0
    except CUDARuntimeError:
        return False


def get_device_count():
    current_device()
    return 1


def get_device():
    current_device()
    return 0


def get_nvrtc_version():
    if not current_device().has_nvrtc:
        raise RuntimeError("CuPy failed to load libnvrtc.so.13")
    return 13, 0


def get_supported_architectures():
    return 75, 80, 90, 120


class MemoryPool:
    def free_bytes(self):
        return 0  # a freed array goes straight back to the device


def get_device_properties(device_id, /):
    current_device()
    if device_id != 0:
        raise CUDARuntimeError(101)
    return {"name": b"Emulated GPU"}


def max_active_blocks(function, block_size, dynamic_shared_bytes, /):
    if not all(isinstance(number, int) for number in (function, block_size, dynamic_shared_bytes)):
        raise TypeError("an integer is required")  # the function is `kernel.kernel.ptr`
    return current_device().blocks_per_multiprocessor if block_size <= MAX_THREADS_PER_BLOCK else 0


class Device:
    def __init__(self):
        self.id = get_device()

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        pass  # there is only one

    @property
    def attributes(self):
        gpu = current_device()
        return {"MultiProcessorCount": gpu.multiprocessors, "CooperativeLaunch": int(gpu.cooperative_launch)}

    @property
    def compute_capability(self):
        return str(current_device().compute_capability)

    @property
    def mem_info(self):
        if current_device().is_busy:
            raise CUDARuntimeError(46)
        return total_memory() - current_device().bytes_in_use, total_memory()


class Stream:
    """A label for launches. Emulated work is finished by the time its call returns."""

    def __init__(self, null=False, non_blocking=False):
        if not null:
            current_device()

    def synchronize(self):
        current_device().waits += 1

    def __enter__(self):
        _entered.streams.append(self)
        return self

    def __exit__(self, *exception):
        _entered.streams.pop()


Stream.null = Stream(null=True)


class _EnteredStreams(threading.local):
    def __init__(self):
        self.streams = [Stream.null]


_entered = _EnteredStreams()


def get_current_stream():
    current_device()
    return _entered.streams[-1]
