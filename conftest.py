import pytest

import lazygb as gb
from lazygb.kernels.cuda.backend import CUDA
from lazygb.kernels.launch.backend import BackendUnavailable


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="also run the slow checks, as CI does")
    parser.addoption("--gpu", action="store_true", help="run CUDA on a real GPU, and not on the emulator")
    parser.addoption("--full", action="store_true", help="run the benchmarks at their full size")


@pytest.fixture
def real_gpu():
    """Select the cuda back end on a real device, or skip and say what is missing."""
    try:
        CUDA.require()
    except BackendUnavailable as error:
        pytest.skip(f"--gpu: {error}")
    with gb.config.set(backend="cuda"):
        yield
        gb.wait()
