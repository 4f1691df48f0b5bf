from contextlib import contextmanager

import lazygb as gb
from lazygb.fusion.runtime import executor
from lazygb.kernels.cuda.backend import CUDA
from lazygb.kernels.cuda.memory import DEVICE_POOLS

from .modules import emulated_gpu


def _forget_device():
    """The engine expects one device for life, and keeps launchers and idle buffers that belong to it."""
    executor.plan_cache.clear()
    DEVICE_POOLS.trim(0)
    DEVICE_POOLS._pools.clear()  # a traceback may still hold buffers, which return to their pools later
    CUDA.forget_device()


@contextmanager
def emulated_backend(seed=0, backend="cuda", **options):
    """Like `emulated_gpu`, with a back end selected and nothing left over from another device."""
    with emulated_gpu(seed, **options) as device, gb.config.set(backend=backend):
        _forget_device()
        try:
            yield device
            gb.wait()
        finally:
            _forget_device()
