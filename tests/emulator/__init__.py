"""An emulated GPU, for testing the CUDA back end on machines that have none.

`emulated_gpu` replaces `cupy` with a strict stand-in for the part of CuPy that lazygb and its tests use.
It compiles the unchanged CUDA source for the host and runs blocks, warps and lanes in shuffled order.
That checks a kernel's logic, but not memory ordering, flushed denormals, fused multiply-adds, overlap
between streams, or speed. `tests.emulator.nvrtc` checks that NVRTC accepts a source.
"""

from .errors import KernelError
from .isolation import run_isolated
from .modules import emulated_gpu

__all__ = ["KernelError", "emulated_gpu", "run_isolated"]
