"""Loads a compiled kernel and runs it on the scheduler."""

import ctypes
import functools
import itertools
import re
from typing import NamedTuple

from .compiler import kernel_library, runtime_library
from .device import current_device
from .errors import CUDADriverError, KernelError
from .memory import Allocation

MAX_THREADS_PER_BLOCK = 1024
KIND_NAMES = {"p": "a pointer", "i": "an integer", "f": "a float", "s": "a struct"}
SLOT_ALIGNMENT = 16


class Argument(NamedTuple):
    kind: str  # a key of KIND_NAMES
    value: bytes
    allocation: Allocation | None = None


class _Parameter(ctypes.Structure):
    _fields_ = (("kind", ctypes.c_int), ("size", ctypes.c_int))


class HostKernel:
    def __init__(self, code, name, options, check):
        if not re.search(rf"\b{re.escape(name)}\s*\(", code):
            raise CUDADriverError(500)
        if check == "memory" and not hasattr(ctypes.CDLL(None), "__asan_init"):
            raise RuntimeError("check='memory' needs a process that was started by run_isolated")
        library = ctypes.CDLL(str(kernel_library(code, name, options, check)))
        if not hasattr(library, name):  # the name is mangled, because extern "C" is missing
            raise CUDADriverError(500)
        self.name = name
        self._entry = ctypes.addressof(ctypes.c_char.in_dll(library, "emulator_kernel"))
        table = ctypes.POINTER(_Parameter).in_dll(library, "emulator_parameters")
        self._parameters = [(chr(p.kind), p.size) for p in itertools.takewhile(lambda p: p.size, table)]
        bounds = re.search(
            rf"__launch_bounds__\(\s*(\d+)(?:[^()]|\([^()]*\))*\)\s*(?:void\s+)?{name}\b", code
        )
        self.max_threads = int(bounds[1]) if bounds else MAX_THREADS_PER_BLOCK

    def run(self, launch, arguments):
        device = current_device()
        blocks, threads = launch.grid[0], launch.block[0]
        if threads > self.max_threads or blocks >= 2**31:
            raise CUDADriverError(1)
        self._check_signature(arguments)
        # An ordinary launch never has all its blocks resident, so a grid barrier in it cannot pass.
        resident = blocks if launch.cooperative else max(1, min(blocks - 1, device.resident_blocks))
        device.launches.append(launch)
        _storage, pointers = _lay_out(arguments)
        seed = device.random.getrandbits(64)
        failure = _launcher()(self._entry, pointers, blocks, threads, resident, seed, device.time_limit)
        if failure:
            raise KernelError(f"{self.name}: {failure.decode()} (seed {device.seed})")
        for position, argument in enumerate(arguments):
            if argument.allocation and not argument.allocation.margins_are_intact():
                raise KernelError(f"{self.name}: write out of bounds of argument {position}")

    def _check_signature(self, arguments):
        """CuPy checks neither the number nor the types of arguments, so on a GPU a mismatch is silent."""
        if len(arguments) != len(self._parameters):
            raise KernelError(f"{self.name} takes {len(self._parameters)} arguments, not {len(arguments)}")
        for position, (argument, (kind, size)) in enumerate(zip(arguments, self._parameters, strict=True)):
            is_address = (argument.kind, kind) == ("i", "p")
            if len(argument.value) != size or not (argument.kind == kind or is_address or kind == "s"):
                raise KernelError(
                    f"argument {position} of {self.name} must be {KIND_NAMES[kind]} of {size} bytes, "
                    f"not {KIND_NAMES[argument.kind]} of {len(argument.value)}"
                )


def load_kernel(code, name, options):
    """The kernel, compiled with the current device's `check`. A module may outlive an emulated device."""
    device = current_device()
    kernel = _load_once(code, name, options, device.check)
    device.sources[code] = options
    return kernel


_load_once = functools.cache(HostKernel)


def _lay_out(arguments):
    """A buffer of the arguments' values, and an array of pointers into it."""
    values, offsets = bytearray(), []
    for argument in arguments:
        offsets.append(len(values))
        values += argument.value + bytes(-len(argument.value) % SLOT_ALIGNMENT)
    storage = (ctypes.c_char * len(values)).from_buffer(values)
    start = ctypes.addressof(storage)
    return storage, (ctypes.c_void_p * len(offsets))(*[start + offset for offset in offsets])


@functools.cache
def _launcher():
    # PyDLL holds the global interpreter lock, which keeps launches from overlapping.
    launch = ctypes.PyDLL(str(runtime_library())).emulator_launch
    launch.argtypes = [*[ctypes.c_void_p] * 2, *[ctypes.c_uint] * 3, ctypes.c_ulonglong, ctypes.c_double]
    launch.restype = ctypes.c_char_p
    return launch
