import sys

import numpy as np
import pytest

import lazygb as gb
from lazygb.fusion.runtime import backends
from lazygb.kernels.launch.backend import BackendUnavailable
from tests.emulator import run_isolated
from tests.emulator.engine import emulated_backend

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
        assert backend_of_a_sum(backends.MIN_WORK_FOR_CUDA) == "cpu"
    assert backends.describe()["cuda"].startswith("not available: the cuda back end")


def test_auto_takes_the_gpu_only_for_large_work():
    with emulated_backend(backend="auto"):
        sizes = (1000, backends.MIN_WORK_FOR_CUDA - 1, backends.MIN_WORK_FOR_CUDA)
        assert [backend_of_a_sum(size) for size in sizes] == ["numpy", "cpu", "cuda"]
        assert backends.describe()["cuda"] == "available: Emulated GPU"


def test_auto_leaves_on_the_cpu_what_the_gpu_could_never_hold():
    with emulated_backend(backend="auto", memory_limit=2**16):
        assert backend_of_a_sum(backends.MIN_WORK_FOR_CUDA, count=2**16) == "cpu"


def test_auto_keeps_small_work_where_its_operands_are(emulator):
    doubled = gb.Vector.from_dense(np.arange(50)).apply(gb.binary.times, 2).new().wait()
    with gb.config.set(backend="auto"), gb.profile() as run:
        assert doubled.reduce().new().value == 2450
    assert [each.backend for each in run.launches] == ["cuda"]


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
