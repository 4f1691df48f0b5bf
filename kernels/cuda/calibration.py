"""Times the GPU and the CPU at what graph kernels spend their time on: reading values at random indices."""

from __future__ import annotations

from collections.abc import Callable
from time import perf_counter
from typing import NamedTuple

import numpy as np

from lazygb.kernels.cuda.cupy_kernels import NAME, Parameter, RawKernel
from lazygb.kernels.cuda.device import cupy

ENTRIES = 2**21
_REPEATS, _SECONDS = 5, 0.1  # a timing ends at whichever comes first
_PARAMETERS = [
    Parameter("count", "int", np.int32),
    Parameter("indices", "const int", np.int32, is_array=True),
    Parameter("values", "const double", np.float64, is_array=True),
    Parameter("out", "double", np.float64, is_array=True),
]
_SOURCE = f"""
extern "C" __global__ void {NAME}({", ".join(each.declaration for each in _PARAMETERS)}) {{
  for (int k = blockIdx.x * blockDim.x + threadIdx.x; k < count; k += gridDim.x * blockDim.x)
    out[k] = values[indices[k]];
}}"""


class Timing(NamedTuple):
    """In seconds."""

    gpu_per_launch: float  # with the wait for its result
    gpu_per_entry: float
    cpu_per_entry: float  # on one thread


def _best_time(run: Callable[[], object]) -> float:
    times: list[float] = []
    while len(times) < _REPEATS and sum(times) < _SECONDS:
        started = perf_counter()
        run()
        times.append(perf_counter() - started)
    return min(times)


def time_gathers() -> Timing:
    xp, kernel = cupy(), RawKernel(_SOURCE, _PARAMETERS, cooperative=False)
    vertices = ENTRIES // 16
    host = np.random.default_rng(0).integers(vertices, size=ENTRIES, dtype=np.int32), np.ones(vertices)
    indices, values, out = *map(xp.asarray, host), xp.empty(ENTRIES, np.float64)

    def on_gpu(count: int) -> None:
        kernel(count, np.int32(count), indices, values, out)
        out[:1].get()

    on_gpu(1)  # the first launch loads the code
    launch, whole = _best_time(lambda: on_gpu(1)), _best_time(lambda: on_gpu(ENTRIES))
    wide, room = host[0].astype(np.intp), np.ones(ENTRIES)
    on_cpu = _best_time(lambda: host[1].take(wide, out=room, mode="wrap"))
    return Timing(launch, max(whole - launch, 0) / ENTRIES, on_cpu / ENTRIES)
