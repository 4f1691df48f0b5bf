"""A GPU for machines that have none.

`emulated_gpu` puts a strict stand-in in the place of `cupy`. Its kernels are the unchanged CUDA source,
compiled for the host and run under shuffled schedules of blocks, warps and lanes. That checks their
logic. It does not check memory ordering, flushed denormals, fused multiply-adds, overlap between
streams, or speed; whether NVRTC accepts a source is for `tests.emulator.nvrtc` to say.
"""

from .device import Copy, EmulatedDevice, Launch
from .errors import KernelError
from .isolation import run_isolated
from .modules import emulated_gpu

__all__ = ["Copy", "EmulatedDevice", "KernelError", "Launch", "emulated_gpu", "run_isolated"]
