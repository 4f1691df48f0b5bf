"""The emulator runs correct kernels, catches broken ones, and refuses what CuPy refuses."""

import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal

from tests.emulator import KernelError, emulated_gpu, nvrtc, run_isolated


@pytest.fixture
def gpu():
    with emulated_gpu() as device:
        yield device


@pytest.fixture
def cupy(gpu):
    return sys.modules["cupy"]


@pytest.fixture
def sparse(gpu):
    return sys.modules["cupyx.scipy.sparse"]


def source_of(body, parameters="int* out"):
    return f'extern "C" __global__ void probe({parameters}) {{\n{body}\n}}'


def kernel_of(code, cooperative=False):
    import cupy

    return cupy.RawModule(code=code, enable_cooperative_groups=cooperative).get_function("probe")


def run(code, size, blocks=1, threads=32, dtype=np.int32, cooperative=False):
    """What a kernel writes to an array of zeros."""
    import cupy

    out = cupy.zeros(size, dtype)
    kernel_of(code, cooperative)((blocks,), (threads,), (out,))
    return out.get()


# Correct kernels

WARP_COLLECTIVES = source_of(
    """
    const long long lane = threadIdx.x, wide = lane << 40;
    long long* column = out + lane;
    column[0] = __shfl_sync(~0u, wide, 35) >> 40;
    column[32] = __shfl_up_sync(~0u, int(lane), 2);
    column[64] = __shfl_down_sync(~0u, double(lane), 3, 8);
    column[96] = __shfl_xor_sync(~0u, float(lane), 5);
    column[128] = __ballot_sync(lane < 16 ? 0xffffu : 0xffff0000u, lane % 2);
    column[160] = __any_sync(~0u, lane == 7) + 2 * __all_sync(~0u, lane != 7);
    """,
    "long long* out",
)

# Each round, a block takes its neighbour's number and adds it to a sum in shared memory.
GRID_BARRIER = """
namespace lazygb {
template <class T>
__device__ __forceinline__ T& block_sum() {
  __shared__ T sum;
  return sum;
}

__device__ __noinline__ void wait_for_grid(int* arrivals, int barrier) {
  __syncthreads();
  if (threadIdx.x == 0) {
    __threadfence();
    atomicAdd(arrivals, 1);
    while (*(volatile int*)arrivals < barrier * int(gridDim.x)) __nanosleep(20);
  }
  __syncthreads();
}
}

extern "C" __global__ void __launch_bounds__(64) probe(int* __restrict__ out) {
  int* numbers = out + 1;
  if (threadIdx.x == 0) lazygb::block_sum<int>() = 0;
  for (int round = 0; round < 3; ++round) {
    if (threadIdx.x == 63) numbers[blockIdx.x] = blockIdx.x + round;
    lazygb::wait_for_grid(out, 2 * round + 1);
    atomicAdd(&lazygb::block_sum<int>(), numbers[(blockIdx.x + 1) % gridDim.x]);
    lazygb::wait_for_grid(out, 2 * round + 2);
  }
  if (threadIdx.x == 0) numbers[blockIdx.x] = lazygb::block_sum<int>();
}
"""

ATOMICS = source_of("""
    const int id = blockIdx.x * blockDim.x + threadIdx.x;
    atomicMin(out, -id);
    atomicMax(out + 1, id);
    atomicOr(out + 2, 1 << id % 8);
    for (int seen = out[3], old; (old = atomicCAS(out + 3, seen, seen + 1)) != seen; seen = old) {
      atomicExch(out + 4, 1);
    }
""")

MATH = source_of(
    """
    float copied;
    const unsigned bits = __float_as_uint(1.5f);
    memcpy(&copied, &bits, sizeof bits);
    const double results[] = {
        sqrt(out[0] + 2), sqrtf(9), fmin(out[0] / out[0], 4.0), pow(out[0] + 2, 0.5), copied,
        double(isnan(out[0] / out[0])), double(sizeof(exp(1.0f))), double(__popcll(~0ull)),
        double(__clz(0)), double(__ffsll(1ll << 40))};
    for (int i = 0; i < 10; ++i) out[i] = results[i];
    """,
    "double* out",
)


def test_warp_collectives_follow_cudas_rules(gpu):
    lane = np.arange(32)
    expected = [
        np.full(32, 3),
        np.where(lane >= 2, lane - 2, lane),
        np.where(lane % 8 < 5, lane + 3, lane),
        lane ^ 5,
        np.where(lane < 16, 0xAAAA, 0xAAAA0000),
        np.ones(32),
    ]
    assert_array_equal(run(WARP_COLLECTIVES, (6, 32), dtype=np.int64), expected)


@pytest.mark.parametrize("check", [None, "races"])
@pytest.mark.parametrize("seed", range(3))
def test_blocks_meet_at_a_grid_barrier_and_keep_their_own_shared_memory(seed, check):
    with emulated_gpu(seed, check=check, multiprocessors=3):
        out = run(GRID_BARRIER, 4, blocks=3, threads=64, cooperative=True)
    assert out.tolist() == [18, 64 * 6, 64 * 9, 64 * 3]


def test_a_long_wait_for_a_working_block_is_no_deadlock(gpu):
    code = source_of("""
        volatile int* turn = out;
        for (int mine = blockIdx.x; mine < 4; mine += 2) {
          while (*turn != mine) __nanosleep(1);
          for (int step = 0; step < 30000; ++step) __syncthreads();
          *turn = mine + 1;
        }
    """)
    assert run(code, 1, blocks=2, threads=1, cooperative=True).tolist() == [4]


def test_atomics_are_exact_and_a_compare_and_swap_can_lose(gpu):
    assert run(ATOMICS, 5, blocks=3, threads=64).tolist() == [-191, 191, 255, 192, 1]


def test_math_functions_are_global_and_overloaded(gpu):
    assert_allclose(run(MATH, 10, threads=1, dtype=float), [2**0.5, 3, 4, 2**0.5, 1.5, 1, 4, 64, 32, 41])


def test_the_seed_decides_the_schedule():
    def arrivals(seed):
        with emulated_gpu(seed):
            code = source_of("out[1 + atomicAdd(out, 1)] = blockIdx.x * 64 + threadIdx.x;")
            return run(code, 257, blocks=4, threads=64)[1:].tolist()

    assert arrivals(0) == arrivals(0) != arrivals(1)
    assert sorted(arrivals(0)) == list(range(256)) != arrivals(0)


def test_a_kernel_takes_a_hundred_parameters_and_follows_stored_pointers(cupy):
    names = [f"x{number}" for number in range(100)]
    parameters = ", ".join(["int** table", *[f"short {name}" for name in names]])
    kernel = kernel_of(source_of(f"table[0][1] = {' + '.join(names)};", parameters))
    out = cupy.zeros(3, np.int32)
    kernel((1,), (1,), (cupy.array([out[1:].data.ptr], np.uint64), *np.arange(100, dtype=np.int16)))
    assert out.tolist() == [0, 0, 4950]


def test_kernels_can_be_launched_from_several_threads(gpu):
    with ThreadPoolExecutor(2) as pool:
        runs = [pool.submit(run, GRID_BARRIER, 3, 2, 64, cooperative=True) for _ in range(4)]
    assert [done.result().tolist() for done in runs] == [[12, 64 * 6, 64 * 3]] * 4


def test_fresh_memory_holds_garbage(cupy):
    shared = source_of("__shared__ int word; out[blockIdx.x] = word; word = 0;")
    assert run(shared, 3, blocks=3, threads=1).all()
    assert cupy.empty(100, np.int32).all()


# Broken kernels


@pytest.mark.parametrize(
    ("bug", "check"), [("missing_barrier", None), ("missing_warp_barrier", None), ("missing_atomic", "races")]
)
def test_a_planted_race_gives_a_wrong_result(bug, check):
    process = run_isolated("-m", "tests.emulator.planted_bugs", bug, check=check)
    assert process.stdout.splitlines() == ["twin: right", "planted: wrong"], process.stderr


@pytest.mark.parametrize(
    ("bug", "report"),
    [
        ("read_out_of_bounds", "heap-buffer-overflow"),
        ("shared_write_out_of_bounds", "index 64 out of bounds"),
    ],
)
def test_a_planted_access_out_of_bounds_is_reported(bug, report):
    process = run_isolated("-m", "tests.emulator.planted_bugs", bug, check="memory")
    assert process.stdout.splitlines() == ["twin: right"], process.stderr
    assert report in process.stderr


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("if (threadIdx.x < 40) __syncthreads();", "24 threads returned without the __syncthreads on line 2"),
        ("if (threadIdx.x < 32) __syncthreads();\nelse __syncthreads();", "divergent barrier"),
        ("if (threadIdx.x % 2) __syncwarp();\n__syncthreads();", "divergent warp"),
        ("__ballot_sync(1, true);", "not in its own mask"),
        ("while (atomicAdd(out, 0) == 0) __nanosleep(1);", "deadlock"),
        ("atomicAdd((unsigned long long*)(out + 1), 1);", "misaligned"),
        ("out[threadIdx.x] = 1;", "write out of bounds of argument 0"),
        ("**(int**)out = 1;", "illegal address"),
    ],
)
def test_a_broken_kernel_raises_and_the_next_one_runs(gpu, body, message):
    with pytest.raises(KernelError, match=message):
        run(source_of(body), 63, threads=64)
    assert run(ATOMICS, 5, threads=64)[3] == 64


def test_an_endless_loop_raises():
    with emulated_gpu(time_limit=0.05), pytest.raises(KernelError, match="endless loop"):
        run(source_of("while (*(volatile int*)out == 0) {}"), 1)


def test_a_grid_barrier_deadlocks_without_a_cooperative_launch(gpu):
    with pytest.raises(KernelError, match=r"deadlock.*1 more cannot start"):
        run(GRID_BARRIER, 3, blocks=2, threads=64)


MISSING_FROM_CUDA = [
    "atomicAdd((long long*)out, 1ll);",
    "atomicMin((float*)out, 1.0f);",
    "atomicExch((long long*)out, 1ll);",
    "atomicCAS((unsigned char*)out, 0, 1);",
    "__shfl_sync(~0u, out, 0);",
    "uint32_t word = 0;",
]


@pytest.mark.parametrize("body", MISSING_FROM_CUDA)
def test_the_emulator_lacks_what_cuda_lacks(cupy, body):
    with pytest.raises(cupy.cuda.compiler.CompileException, match=r"probe\.cu:2"):
        kernel_of(source_of(body))


# Raw launches

STORE = source_of("out[blockIdx.x] = value;", "int* out, int value")


@pytest.mark.parametrize(
    ("values", "error", "message"),
    [
        ([7], KernelError, "must be an integer of 4 bytes, not an integer of 8"),
        ([np.float32(7)], KernelError, "not a float of 4"),
        ([], KernelError, "takes 2 arguments, not 1"),
        ([np.zeros(2, np.int32)], TypeError, "size must be one"),
        (["7"], TypeError, "Unsupported type"),
    ],
)
def test_arguments_must_match_the_signature(cupy, values, error, message):
    with pytest.raises(error, match=message):
        kernel_of(STORE)((1,), (32,), (cupy.zeros(1, np.int32), *values))


def test_a_launch_ignores_strides_and_runs_an_empty_grid_as_one_block(cupy):
    out = cupy.zeros(4, np.int32)
    kernel_of(STORE)((2,), (32,), (out[::2], np.int32(7)))
    kernel_of(STORE)((0,), (32,), (out[3:], np.int32(9)))
    assert out.tolist() == [7, 7, 0, 9]


def test_a_kernel_is_found_only_by_an_unmangled_name(cupy):
    for code in ("__global__ void probe() {}", 'extern "C" __global__ void other() {}'):
        with pytest.raises(cupy.cuda.driver.CUDADriverError, match="NOT_FOUND"):
            kernel_of(code)


def test_a_block_may_not_exceed_the_launch_bounds(cupy):
    with pytest.raises(cupy.cuda.driver.CUDADriverError, match="INVALID_VALUE"):
        run(GRID_BARRIER, 2, threads=96)


def test_a_cooperative_grid_shrinks_to_what_is_resident(gpu, cupy):
    occupancy = cupy.cuda.driver.occupancyMaxActiveBlocksPerMultiprocessor
    assert occupancy(kernel_of(GRID_BARRIER).kernel.ptr, 64, 0) == 1
    assert cupy.cuda.Device().attributes["MultiProcessorCount"] == 2
    with pytest.warns(UserWarning, match="reduced from 5 to 2"):
        run(GRID_BARRIER, 6, blocks=5, threads=64, cooperative=True)
    assert gpu.launches[0].grid == (2,)


# Arrays

REFUSALS = {
    "conversion to NumPy": (TypeError, lambda cp, a: np.asarray(a)),
    "a store into a NumPy array": (TypeError, lambda cp, a: np.zeros(4).__setitem__(..., a)),
    "an index into a NumPy array": (TypeError, lambda cp, a: np.zeros(4)[a]),
    "a NumPy operand": (TypeError, lambda cp, a: a + np.arange(4)),
    "a NumPy operand on the left": (TypeError, lambda cp, a: np.arange(4) + a),
    "a list operand": (TypeError, lambda cp, a: a * [1, 2, 3, 4]),
    "a NumPy array stored by slice": (TypeError, lambda cp, a: a.__setitem__(..., np.arange(4))),
    "a NumPy array to concatenate": (TypeError, lambda cp, a: cp.concatenate([a, np.arange(4)])),
    "a device scalar as an integer": (TypeError, lambda cp, a: range(a.sum())),
    "strings": (ValueError, lambda cp, a: cp.array(["text"])),
    "set with another dtype": (TypeError, lambda cp, a: a.set(np.zeros(4, np.int8))),
    "set with another shape": (ValueError, lambda cp, a: a.set(np.arange(3))),
    "set with strides": (RuntimeError, lambda cp, a: a[::2].set(np.arange(2))),
    "a tuple of sort keys": (AttributeError, lambda cp, a: cp.lexsort((a, a))),
    "an unstable sort": (ValueError, lambda cp, a: cp.argsort(a, kind="quicksort")),
    "a search for a NumPy scalar": (NotImplementedError, lambda cp, a: cp.searchsorted(a, np.int64(1))),
    "bits along an axis": (NotImplementedError, lambda cp, a: cp.packbits(a, axis=0)),
    "a count of bits": (TypeError, lambda cp, a: cp.unpackbits(a.view(np.uint8), count=3)),
    "an initial maximum": (TypeError, lambda cp, a: cp.max(a, initial=0)),
    "positional code": (TypeError, lambda cp, a: cp.RawModule(STORE)),
    "a list of options": (TypeError, lambda cp, a: cp.RawModule(code=STORE, options=["-DX"])),
    "a grid that is no tuple": (TypeError, lambda cp, a: kernel_of(STORE)(1, (32,), (a, np.int32(1)))),
}


@pytest.mark.parametrize("case", REFUSALS)
def test_the_stand_in_refuses_what_cupy_refuses(cupy, case):
    error, attempt = REFUSALS[case]
    with pytest.raises(error):
        attempt(cupy, cupy.arange(4))


AGREEMENTS = {
    "arithmetic": lambda xp, a: (np.int32(2) * a + 1) % 5 - (-a >> 1),
    "masks": lambda xp, a: a[(a > 1) & ~(a == 4)],
    "gather": lambda xp, a: a[xp.argsort(a)][::-1],
    "reductions": lambda xp, a: xp.stack([a.sum(), a.max(), a.min(), a.any(), a.all(), a[2]]),
    "lexsort": lambda xp, a: xp.lexsort(xp.stack([-xp.arange(6), a])),
    "offsets": lambda xp, a: xp.cumsum(xp.bincount(a, minlength=8), dtype=np.int32),
    "runs": lambda xp, a: xp.flatnonzero(xp.diff(xp.sort(a), prepend=-1)),
    "search": lambda xp, a: xp.searchsorted(xp.arange(0, 8, 2), a, side="right"),
    "repeat": lambda xp, a: xp.repeat(xp.arange(6), a),
    "bits": lambda xp, a: xp.unpackbits(xp.packbits(a > 2, bitorder="little")),
    "where": lambda xp, a: xp.where(a > 2, a, xp.full(6, 0.5, np.float32)),
    "views": lambda xp, a: xp.ascontiguousarray(xp.broadcast_to(a[1], (3,))).view(np.uint8),
    "joins": lambda xp, a: xp.concatenate([xp.ones(1, np.int8), a[xp.nonzero(a)], xp.zeros(0, bool)]),
    "equality": lambda xp, a: xp.array_equal(a, a.astype(float).copy()),
    "dispatch from NumPy": lambda xp, a: np.cumsum(np.minimum(a, 2)),
}


@pytest.mark.parametrize("case", AGREEMENTS)
def test_routines_agree_with_numpy(cupy, case):
    values = np.array([3, 1, 4, 1, 5, 0], np.int32)
    compute = AGREEMENTS[case]
    assert_array_equal(compute(cupy, cupy.asarray(values)).get(), compute(np, values), strict=True)


def test_indices_wrap_and_repeated_stores_have_no_order(cupy):
    assert cupy.arange(3)[cupy.array([1, 3, -5])].tolist() == [1, 0, 1]
    out = cupy.zeros(50, np.int64)
    out[cupy.arange(100)] = cupy.arange(100)
    assert_array_equal(out.get() % 50, np.arange(50))
    assert set(out.get() // 50) == {0, 1}


def test_views_share_memory_and_allocate_nothing(gpu, cupy):
    words = cupy.zeros(4, np.uint32)
    words[1:3].view(np.uint8).fill(1)
    words[3].fill(9)
    assert cupy.broadcast_to(words[3], (5,)).data.ptr == words.data.ptr + 12
    assert words.tolist() == [0, 0x01010101, 0x01010101, 9]
    assert gpu.allocations == [16]


def test_sparse_matrices_convert_on_the_device(gpu, cupy, sparse):
    values, rows, columns = cupy.array([1.0, 2.0, 0.0]), cupy.array([1, 1, 0]), cupy.array([2, 2, 1])
    coordinates = sparse.coo_matrix((values, (rows, columns)), shape=(2, 3))
    assert coordinates.data is values
    assert not coordinates.has_canonical_format
    gpu.reset()
    by_row = coordinates.tocsc().tocsr()
    assert gpu.copies == []
    assert by_row.has_canonical_format
    assert (by_row.data.tolist(), by_row.indices.tolist(), by_row.indptr.tolist()) == (
        [0, 3],
        [1, 2],
        [0, 1, 2],
    )
    assert by_row.indices.dtype == np.int32
    coordinates.sum_duplicates()
    assert coordinates.row.tolist() == by_row.tocoo().row.tolist() == [0, 1]
    assert sparse.issparse(by_row)
    assert not sparse.issparse(by_row.get())


def test_sparse_matrices_refuse_integers_and_host_arrays(sparse):
    host = scipy.sparse.eye(2, format="csr")
    with pytest.raises(ValueError, match="Only bool, float32"):
        sparse.csr_matrix(host.astype(np.int32))
    with pytest.raises(ValueError, match="cupy arrays"):
        sparse.csr_matrix((host.data, host.indices, host.indptr), shape=(2, 2))


# The device


def test_the_device_counts_launches_allocations_and_copies(gpu, cupy):
    out = cupy.asarray(np.zeros(3, np.int32))
    with cupy.cuda.Stream() as stream:
        kernel_of(STORE)((2,), (32,), (out, np.int32(7)))
    assert int(out[0]) == 7
    assert gpu.launches == [("probe", (2,), (32,), stream, False)]
    assert stream != cupy.cuda.get_current_stream()
    assert (gpu.allocations, gpu.copies_to_device, gpu.copies_to_host) == ([12], [12], [4])
    gpu.reset()
    assert (gpu.launches, gpu.allocations, gpu.copies, gpu.sources) == ([], [], [], {STORE: ()})


def test_memory_runs_out_and_comes_back(gpu, cupy):
    gpu.memory_limit = 1024
    held = cupy.empty(600, np.uint8)[:1]
    with pytest.raises(cupy.cuda.memory.OutOfMemoryError):
        cupy.empty(1, np.uint8)
    del held
    assert cupy.empty(1024, np.uint8).nbytes == 1024


@pytest.mark.parametrize(("missing", "status"), [("has_driver", 35), ("has_device", 100)])
def test_a_machine_can_lack_a_driver_or_a_device(missing, status):
    with emulated_gpu(**{missing: False}):
        import cupy

        assert not cupy.cuda.is_available()
        with pytest.raises(cupy.cuda.runtime.CUDARuntimeError) as raised:
            cupy.cuda.runtime.getDeviceCount()
    assert raised.value.status == status


def test_a_device_can_lack_cooperative_launches(gpu, cupy):
    gpu.cooperative_launch = False
    assert cupy.cuda.Device().attributes["CooperativeLaunch"] == 0
    with pytest.raises(cupy.cuda.driver.CUDADriverError, match="NOT_SUPPORTED"):
        run(GRID_BARRIER, 2, threads=64, cooperative=True)


def test_the_stand_in_and_its_kernels_outlive_a_device():
    before = sys.modules.get("cupy")
    with emulated_gpu():
        import cupy as first

        kernel = kernel_of(STORE)
    assert sys.modules.get("cupy") is before
    with emulated_gpu() as device:
        import cupy as second

        kernel((1,), (32,), (first.empty(1, np.int32), np.int32(1)))
    assert first is second
    assert list(device.sources) == [STORE]


# NVRTC


@pytest.mark.parametrize("architecture", nvrtc.ARCHITECTURES)
def test_nvrtc_reports_what_a_kernel_uses(architecture):
    compiled = nvrtc.compile_for(GRID_BARRIER, architecture)
    assert compiled.registers > 0
    assert compiled.shared_bytes >= 4
    assert compiled.spill_bytes == 0


def test_nvrtc_accepts_what_the_emulator_ran(gpu, cupy):
    for code in (WARP_COLLECTIVES, ATOMICS, MATH):
        kernel_of(code)
    registers = [nvrtc.compile_for(code, 75, options).registers for code, options in gpu.sources.items()]
    assert len(registers) == 3
    assert all(registers)


def test_nvrtc_reports_spills():
    loads = "".join(f"const int x{n} = out[{n}];" for n in range(80))
    stores = "".join(f"out[{n}] = x{79 - n};" for n in range(80))
    code = source_of(loads + stores, "volatile int* out")
    assert nvrtc.compile_for(code, "sm_75", ("--maxrregcount=24",)).spill_bytes > 0


@pytest.mark.parametrize("body", MISSING_FROM_CUDA)
def test_nvrtc_raises_with_its_log(body):
    with pytest.raises(nvrtc.NvrtcError, match=r"kernel\.cu\(2\): error"):
        nvrtc.compile_for(source_of(body), 75)
