"""The stand-in for the devices, streams and queries of `cupy.cuda`."""

import itertools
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


def get_device_properties(device_id, /):
    device = _device_numbered(device_id)
    return {
        "name": b"Emulated GPU",
        "major": 7,
        "minor": 5,
        "totalGlobalMem": total_memory(),
        "multiProcessorCount": device.multiprocessors,
        "cooperativeLaunch": int(device.cooperative_launch),
        "maxThreadsPerBlock": MAX_THREADS_PER_BLOCK,
        "warpSize": 32,
    }


def max_active_blocks(function, block_size, dynamic_shared_bytes, /):
    if not all(isinstance(number, int) for number in (function, block_size, dynamic_shared_bytes)):
        raise TypeError("an integer is required")  # the function is `kernel.kernel.ptr`
    return current_device().blocks_per_multiprocessor if block_size <= MAX_THREADS_PER_BLOCK else 0


def _device_numbered(device_id):
    device = current_device()
    if device_id != 0:
        raise CUDARuntimeError(101)
    return device


class Device:
    def __init__(self, device=None):
        self.id = get_device() if device is None else int(device)

    def __int__(self):
        return self.id

    def __eq__(self, other):
        return isinstance(other, Device) and self.id == other.id

    def __enter__(self):
        _device_numbered(self.id)
        return self

    def __exit__(self, *exception):
        """There is no other device to go back to."""

    def synchronize(self):
        _device_numbered(self.id)

    @property
    def compute_capability(self):
        return "{major}{minor}".format_map(get_device_properties(self.id))

    @property
    def mem_info(self):
        return total_memory() - _device_numbered(self.id).bytes_in_use, total_memory()

    @property
    def attributes(self):
        properties = get_device_properties(self.id)
        names = ("multiProcessorCount", "cooperativeLaunch", "maxThreadsPerBlock", "warpSize")
        return {name[0].upper() + name[1:]: properties[name] for name in names}


class Stream:
    """A label for launches. Emulated work is finished by the time its call returns."""

    _handles = itertools.count(0x1000, 0x10)

    def __init__(self, null=False, non_blocking=False):
        if not null:
            current_device()
        self.ptr = 0 if null else next(self._handles)
        self.is_non_blocking = non_blocking

    def __repr__(self):
        return f"<Stream {self.ptr}>"

    def __eq__(self, other):
        return isinstance(other, Stream) and self.ptr == other.ptr

    def __hash__(self):
        return self.ptr

    def __enter__(self):
        _entered.streams.append(self)
        return self

    def __exit__(self, *exception):
        _entered.streams.pop()

    def synchronize(self):
        current_device()


Stream.null = Stream(null=True)


class _EnteredStreams(threading.local):
    def __init__(self):
        self.streams = [Stream.null]


_entered = _EnteredStreams()


def get_current_stream():
    current_device()
    return _entered.streams[-1]
