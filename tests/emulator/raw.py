import struct
import warnings
from types import SimpleNamespace

import numpy as np

from .arrays import SCALARS, ndarray
from .cuda_api import get_current_stream
from .device import Launch, current_device
from .errors import CUDADriverError, KernelError
from .host_kernel import Argument, load_kernel
from .memory import MemoryPointer


class RawModule:
    """As in CuPy, nothing is compiled until a kernel is asked for."""

    def __init__(self, *, code, options=(), enable_cooperative_groups=False):
        if not isinstance(code, str):
            raise TypeError(f"Argument 'code' has incorrect type (expected str, got {type(code).__name__})")
        _require_tuple("options", options)
        self.code = code
        self.options = options
        self.enable_cooperative_groups = enable_cooperative_groups

    def get_function(self, name):
        return RawKernel(self, name)


class RawKernel:
    def __init__(self, module, name):
        self._module, self.name = module, name
        self._load()

    def _load(self):
        return load_kernel(self._module.code, self.name, self._module.options)

    @property
    def kernel(self):
        """The driver's function, whose `ptr` the occupancy query takes."""
        return SimpleNamespace(ptr=id(self._load()))

    def __call__(self, grid, block, args):
        blocks, threads = _extent("grid", grid), _extent("block", block)
        arguments = [as_argument(value) for value in args]
        cooperative = bool(self._module.enable_cooperative_groups)
        if cooperative:
            blocks = _fit_on_device(blocks)
        launch = Launch(self.name, (blocks,), (threads,), get_current_stream(), cooperative)
        self._load().run(launch, arguments)


def as_argument(value):
    """The bytes that CuPy passes: an array's address whatever its strides, a Python int as 64 bits."""
    if value is None:
        return Argument("p", struct.pack("P", 0))
    if isinstance(value, ndarray):
        value = value.data
    if isinstance(value, MemoryPointer):
        return Argument("p", struct.pack("P", value.ptr), value.mem)
    if isinstance(value, SCALARS):
        value = np.asarray(value, np.int64 if type(value) is int else None)
    if not isinstance(value, np.ndarray):
        raise TypeError(f"Unsupported type {type(value)}")
    if value.size != 1:
        raise TypeError("You are trying to pass a numpy.ndarray as a kernel parameter; its size must be one")
    kind = "i" if value.dtype.kind in "biu" else "f" if value.dtype.kind == "f" else "s"
    return Argument(kind, value.tobytes())


def _require_tuple(name, value):
    if not isinstance(value, tuple):
        raise TypeError(f"Argument {name!r} has incorrect type (expected tuple, got {type(value).__name__})")


def _extent(name, dimensions):
    _require_tuple(name, dimensions)
    if any(length > 1 for length in dimensions[1:]):
        raise KernelError(f"the emulator runs only a {name} of one dimension")
    return max(1, int(dimensions[0]))  # CuPy launches an empty grid as one block


def _fit_on_device(blocks):
    device = current_device()
    if not device.cooperative_launch:
        raise CUDADriverError(801)
    if blocks > device.resident_blocks:
        message = f"The grid size will be reduced from {blocks} to {device.resident_blocks}"
        warnings.warn(f"{message}, as the specified grid size exceeds the limit.", stacklevel=3)
    return min(blocks, device.resident_blocks)
