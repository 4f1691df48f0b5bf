import re
import sys
import threading
import time
from contextlib import contextmanager

import numpy as np
import pytest

import lazygb as gb
from lazygb.fusion.runtime import backends, threshold
from lazygb.kernels.cuda.calibration import Timing
from lazygb.kernels.launch.backend import BackendUnavailable
from tests.emulator import run_isolated
from tests.emulator.engine import WORTH_THE_GPU, emulated_backend
from tests.emulator.errors import CompileException, OutOfMemoryError
from tests.emulator.memory import Allocation
from tests.emulator.raw import RawModule

MISSING = {
    "has_driver": "no NVIDIA driver.*install a current driver",
    "has_device": "no CUDA device.*CUDA_VISIBLE_DEVICES",
    "has_nvrtc": "no NVRTC.*`cuda12` or `cuda13`",
    "cupy": "needs CuPy, which is not installed.*`cuda12` or `cuda13`",
}


def backend_of_a_sum(size, count=None):
    count = count or size // 10  # an almost empty vector would stay on NumPy
    x = gb.Vector.from_coo(np.arange(count), np.arange(count), size=size)
    with gb.profile() as run:
        assert x.reduce().new().value == count * (count - 1) // 2
    (launch,) = run.launches
    return launch.backend


@pytest.fixture(params=MISSING)
def missing(request):
    """Emulate a machine that lacks one thing, and yield a pattern for the expected error."""
    with emulated_backend(**{} if request.param == "cupy" else {request.param: False}):
        if request.param == "cupy":
            sys.modules["cupy"] = None  # which makes its import fail
        yield MISSING[request.param]


def test_asking_for_cuda_says_what_is_missing(missing):
    with pytest.raises(BackendUnavailable, match=missing):
        backend_of_a_sum(1000)


@pytest.mark.filterwarnings("error")
def test_auto_goes_to_the_cpu_quietly(missing):
    with gb.config.set(backend="auto"):
        assert backend_of_a_sum(WORTH_THE_GPU) == "cpu"
    assert backends.describe()["cuda"].startswith("not available: the cuda back end")


def test_auto_takes_the_gpu_only_for_large_work():
    with emulated_backend(backend="auto"), gb.config.set(disable={"interpreter"}):
        sizes = (1000, WORTH_THE_GPU - 1, WORTH_THE_GPU)
        assert [backend_of_a_sum(size) for size in sizes] == ["numpy", "cpu", "cuda"]
        assert backends.describe()["cuda"] == "available: Emulated GPU"


@contextmanager
def auto_with_all_on_the_gpu(**state):
    with (
        emulated_backend(backend="auto", worth_the_gpu=1, **state) as device,
        gb.config.set(disable={"interpreter"}),
    ):
        yield device


def ranks_and_warnings(A):
    with pytest.warns(RuntimeWarning, match="the CPU in place of the GPU") as caught:
        found = [gb.algorithms.pagerank(A, tol=0, max_iter=3).to_dense() for _ in range(2)]
    with gb.config.set(backend="numpy"):
        np.testing.assert_allclose(found, [gb.algorithms.pagerank(A, tol=0, max_iter=3).to_dense()] * 2)
    (warning,) = caught
    return str(warning.message)


@pytest.fixture
def directed():
    rows, columns = np.random.default_rng(0).integers(300, size=(2, 5000))
    return gb.Matrix.from_coo(rows, columns, True, nrows=300, ncols=300)


@pytest.mark.parametrize(
    ("state", "cause"),
    [
        ({"compute_capability": 70}, "compute capability 7.0, but NVRTC 13"),
        ({"is_busy": True}, "exclusive mode"),
        ({"memory_limit": 1024}, "out of memory|1,024 free"),
    ],
)
def test_a_gpu_that_cannot_be_used_is_named_as_the_cause(directed, state, cause):
    with auto_with_all_on_the_gpu(**state):
        assert re.search(cause, ranks_and_warnings(directed))
    with emulated_backend(**state), pytest.raises((BackendUnavailable, MemoryError), match=cause):
        gb.algorithms.pagerank(directed)


def test_auto_goes_to_the_cpu_when_a_compile_fails(directed, monkeypatch):
    def refuse(*args):
        raise CompileException("a planted failure")

    monkeypatch.setattr(RawModule, "get_function", refuse)
    with auto_with_all_on_the_gpu(), gb.profile() as run:
        assert "a planted failure" in ranks_and_warnings(directed)
    assert "cpu" in {launch.backend for launch in run.launches}


def test_auto_survives_running_out_of_memory_at_any_allocation(directed, monkeypatch):
    allocate = Allocation.__init__

    def scarce(self, nbytes):
        if len(device.allocations) >= allowed:
            raise OutOfMemoryError(nbytes, 0)
        allocate(self, nbytes)

    with auto_with_all_on_the_gpu() as device:
        gb.algorithms.pagerank(directed.dup(), tol=0, max_iter=3)
        count = len(device.allocations)
    monkeypatch.setattr(Allocation, "__init__", scarce)
    for allowed in range(0, count, 2):
        with auto_with_all_on_the_gpu() as device:
            A = gb.Matrix.from_coo(*directed.to_coo(), nrows=300, ncols=300)
            assert "out of memory" in ranks_and_warnings(A).lower(), allowed


def test_auto_keeps_small_work_where_its_operands_are(emulator):
    doubled = gb.Vector.from_dense(np.arange(50)).apply(gb.binary.times, 2).new().wait()
    with gb.config.set(backend="auto", disable={"interpreter"}), gb.profile() as run:
        assert doubled.reduce().new().value == 2450
    assert [each.backend for each in run.launches] == ["cuda"]


def test_under_auto_the_cpu_works_while_the_gpus_kernel_compiles(monkeypatch):
    may_compile, compile_module = threading.Event(), RawModule.__init__

    def slowly(*arguments, **options):
        may_compile.wait(60)
        compile_module(*arguments, **options)

    monkeypatch.setattr(RawModule, "__init__", slowly)
    with emulated_backend(backend="auto", worth_the_gpu=1):
        assert backend_of_a_sum(10**6) == "cpu"
        may_compile.set()
        assert any(time.sleep(0.05) or backend_of_a_sum(10**6) == "cuda" for _ in range(1200))


def test_the_threshold_is_measured_once_for_each_gpu(monkeypatch, tmp_path):
    timings = [Timing(gpu_per_launch=1e-4, gpu_per_entry=0, cpu_per_entry=2e-9), Timing(1e-4, 1e-8, 2e-9)]
    monkeypatch.setattr("lazygb.kernels.cuda.calibration.time_gathers", lambda: timings.pop(0))
    monkeypatch.setattr(threshold, "_file", lambda: tmp_path / "gpu.json")
    monkeypatch.setattr("lazygb.kernels.cpu.threads.count", lambda: 1)
    with emulated_backend(worth_the_gpu=None):
        threshold.forget()
        assert threshold.expected() == threshold.FIRST_WORTH_MEASURING
        assert threshold.measured() == pytest.approx(100_000, abs=1)
        threshold.forget()  # as in a new process
        assert threshold.measured() == threshold.expected() == pytest.approx(100_000, abs=1)
        threshold.forget()
        monkeypatch.setattr(threshold.device, "name", lambda: "A slower GPU")
        assert threshold.measured() == threshold.NEVER
    threshold.forget()


def test_the_gpu_option_runs_on_a_device_or_says_why_not():
    test = "tests/kernels/test_cuda_kernels.py::test_push_is_right_with_and_without_a_native_atomic[INT8]"
    run = run_isolated("-m", "pytest", "-q", "-p", "no:cacheprovider", "--gpu", test)
    status = run_isolated("-m", "lazygb", "info").stdout
    assert run.returncode == 0, run.stdout
    if "not available: the cuda back end" in status:
        assert "1 skipped" in run.stdout
        assert "--gpu: the cuda back end" in run.stdout
    else:
        assert "1 passed" in run.stdout
