"""Kernels with one bug each, which `-DPLANTED=0` takes out.

`python -m tests.emulator.planted_bugs NAME` runs a kernel without its bug (the "twin"), then with it.
"""

import sys

import numpy as np

from . import emulated_gpu

BLOCKS, THREADS = 4, 64
SEEDS = range(4)
VALUES = np.arange(1, BLOCKS * THREADS + 1, dtype=np.int32)

KERNEL = """
extern "C" __global__ void planted(const int* values, int* result, int count) {
  const int index = blockIdx.x * blockDim.x + threadIdx.x;
  __shared__ int tile[64];
  BODY
}
"""

# The body of each kernel, and what it should compute.
BUGS = {
    "missing_barrier": (
        """
        tile[threadIdx.x] = values[index];
        if (!PLANTED) __syncthreads();
        result[index] = tile[threadIdx.x % 32];
        """,
        np.tile(VALUES.reshape(BLOCKS, THREADS)[:, :32], 2).ravel(),
    ),
    "missing_warp_barrier": (
        """
        tile[threadIdx.x] = values[index];
        if (!PLANTED) __syncwarp();
        result[index] = tile[threadIdx.x / 32 * 32];
        """,
        np.repeat(VALUES[::32], 32),
    ),
    "missing_atomic": (
        """
        if (PLANTED) result[0] += values[index];
        else atomicAdd(&result[0], values[index]);
        """,
        VALUES.sum(keepdims=True),
    ),
    "read_out_of_bounds": (
        """
        const int next = PLANTED || index + 1 < count ? values[index + 1] : 0;
        result[index] = index + 1 < count ? next : 0;
        """,
        np.append(VALUES[1:], 0),
    ),
    "shared_write_out_of_bounds": (
        """
        tile[threadIdx.x + PLANTED] = values[index];
        result[index] = values[index];
        """,
        VALUES,
    ),
}


def is_right(name, planted, seed):
    body, expected = BUGS[name]
    with emulated_gpu(seed):
        import cupy

        module = cupy.RawModule(code=KERNEL.replace("BODY", body), options=(f"-DPLANTED={planted:d}",))
        result = cupy.zeros(expected.size, np.int32)
        arguments = (cupy.asarray(VALUES), result, np.int32(VALUES.size))
        module.get_function("planted")((BLOCKS,), (THREADS,), arguments)
        return np.array_equal(result.get(), expected)


def main(name):
    for label, planted in (("twin", False), ("planted", True)):
        verdict = "right" if all(is_right(name, planted, seed) for seed in SEEDS) else "wrong"
        print(f"{label}: {verdict}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1])
