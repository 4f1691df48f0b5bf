from contextlib import contextmanager

import pytest

import lazygb as gb
from lazygb.fusion.runtime import executor, runners, threshold
from lazygb.kernels.cuda import vector_launcher
from lazygb.kernels.cuda.backend import CUDA
from lazygb.kernels.cuda.memory import DEVICE_POOLS

from .modules import emulated_gpu

SMALL_WORK = 256  # lower than on a GPU, so that small tests use all blocks
WORTH_THE_GPU = 2**20


def _forget_device():
    """The engine expects one device for life, and keeps launchers and idle buffers that belong to it."""
    executor.plan_cache.clear()
    runners._runner_of.cache_clear()
    DEVICE_POOLS.trim(0)
    DEVICE_POOLS._pools.clear()  # a traceback may still hold buffers, which return to their pools later
    CUDA.forget_device()


@contextmanager
def emulated_backend(seed=0, backend="cuda", small_work=SMALL_WORK, worth_the_gpu=WORTH_THE_GPU, **options):
    """Like `emulated_gpu`, with a back end selected and nothing left over from another device."""
    with (
        emulated_gpu(seed, **options) as device,
        gb.config.set(backend=backend),
        pytest.MonkeyPatch.context() as patch,
    ):
        patch.setattr(vector_launcher, "SMALL_WORK", small_work)
        if worth_the_gpu is not None:  # the emulator's speed means nothing
            patch.setattr(threshold, "LEAST", 0)
            for name in ("expected", "measured"):
                patch.setattr(threshold, name, lambda: worth_the_gpu)
        _forget_device()
        try:
            yield device
            gb.wait()
        finally:
            _forget_device()
