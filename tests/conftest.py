import os
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

import lazygb as gb
from lazygb import _compiled
from lazygb.fusion.passes import driver
from lazygb.fusion.record.program import validate_program
from lazygb.kernels.ir.validation import validate_kernel
from tests.emulator import modules, nvrtc
from tests.emulator.engine import emulated_backend

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


def pytest_collection_modifyitems(config, items):
    modules.beside_a_real_gpu = config.getoption("--gpu")
    if not config.getoption("--slow"):
        config.hook.pytest_deselected(items=[item for item in items if item.get_closest_marker("slow")])
        items[:] = [item for item in items if not item.get_closest_marker("slow")]


@pytest.hookimpl(tryfirst=True)
def pytest_pyfunc_call(pyfuncitem):
    """Tracing cannot see into compiled modules, so a traced test runs in a process without them."""
    if not (pyfuncitem.get_closest_marker("traced") and _compiled.library()):
        return None
    flags = [flag for flag in ("--slow", "--gpu") if pyfuncitem.config.getoption(flag)]
    child = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", *flags, pyfuncitem.nodeid],
        cwd=pyfuncitem.config.rootpath,
        env=os.environ | {"LAZYGB_PLAIN_PYTHON": "1"},
        capture_output=True,
        text=True,
    )
    assert child.returncode == 0, child.stdout + child.stderr
    return True


def pytest_report_header():
    return f"lazygb's recorder: {'compiled' if _compiled.library() else 'plain Python'}"


@pytest.fixture(scope="session")
def data():
    if not DATA.is_dir():
        pytest.skip("the public graph files are not in ../shared/data")
    return DATA


@pytest.fixture(scope="session", autouse=True)
def _validating_every_pass():
    """Validate every plan before and after each pass, so that a failure names the pass at fault."""

    def validating(apply, validate):
        def run(before):
            validate(before, None)
            after = apply(before)
            try:
                validate(after, before)
            except AssertionError as error:
                error.add_note(f"after the pass {apply.__name__}")
                raise
            return after

        return run

    with pytest.MonkeyPatch.context() as patch:
        for name, validate in (
            ("PROGRAM_PASSES", validate_program),
            ("KERNEL_PASSES", lambda kernel, _: validate_kernel(kernel)),
        ):
            patch.setattr(driver, name, [validating(apply, validate) for apply in getattr(driver, name)])
        yield


@pytest.fixture(autouse=True)
def _nothing_left_pending():
    """So that no test runs, or counts, the work of the one before."""
    yield
    gb.wait()


@pytest.fixture
def emulator(request):
    """The emulated device, with the cuda back end selected. With --slow, NVRTC then compiles its kernels."""
    seed = sum(request.node.nodeid.encode())  # each test gets its own order of threads
    with emulated_backend(seed) as device:
        yield device
    if request.config.getoption("--slow"):
        for source, options in device.sources.items():
            assert nvrtc.compile_for(source, (75, 90)[seed % 2], options).spill_bytes == 0


@contextmanager
def _running_on(name, request):
    if name == "cuda":
        request.getfixturevalue("real_gpu" if request.config.getoption("--gpu") else "emulator")
    with gb.config.set(backend=name):
        yield name


@pytest.fixture(params=["numpy", "cpu", "cuda"])
def backend(request):
    with _running_on(request.param, request) as name:
        yield name


@pytest.fixture(params=["cpu", "cuda"])
def generated(request):
    """Each back end that generates code."""
    with _running_on(request.param, request) as name:
        yield name


@pytest.fixture(params=["cpu", "cuda"])
def generated_once(request):
    """The same without NVRTC, which takes minutes over the many kernels of a whole algorithm."""
    with emulated_backend(0) if request.param == "cuda" else gb.config.set(backend="cpu"):
        yield request.param


@pytest.fixture
def cuda(request):
    with _running_on("cuda", request):
        yield


@pytest.fixture
def cpu():
    with gb.config.set(backend="cpu"):
        yield
