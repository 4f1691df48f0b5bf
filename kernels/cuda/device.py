"""Finding CuPy and a GPU, or saying what is missing."""

from __future__ import annotations

import ctypes
import importlib
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from lazygb.kernels.cuda import forking
from lazygb.kernels.launch.backend import BackendUnavailable

_FORKED, _BUSY, _NO_DEVICE = 3, 46, 100
_CUDA_ERROR_CAUSES = {  # by cudaError_t
    _FORKED: "cannot start CUDA in a process forked after CUDA was used: start processes with `spawn`",
    35: "found no NVIDIA driver, or one too old for this CuPy: install a current driver",
    _NO_DEVICE: "found no CUDA device: check `nvidia-smi` and CUDA_VISIBLE_DEVICES",
}
_CUPY_ADVICE = (
    "install lazygb with the extra `cuda12` or `cuda13`, whichever matches the CUDA version that "
    "`nvidia-smi` shows"
)


def cupy() -> Any:
    try:
        return sys.modules.get("cupy") or importlib.import_module("cupy")
    except ImportError as error:
        cause = (
            "is not installed" if error.name == "cupy" else f"cannot be imported ({str(error).strip()[:200]})"
        )
        raise BackendUnavailable(f"the cuda back end needs CuPy, which {cause}: {_CUPY_ADVICE}") from None


def may_exist() -> bool:
    """It only looks for the driver, since importing CuPy is slow."""
    return "cupy" in sys.modules or _has_driver()


@cache
def _has_driver() -> bool:
    try:
        ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    except OSError:
        return False
    return True


def require() -> None:
    require_own()
    runtime = cupy().cuda.runtime
    try:
        status = 0 if runtime.getDeviceCount() else _NO_DEVICE
    except runtime.CUDARuntimeError as error:
        status = error.status
    if status:
        unknown = f"cannot start the CUDA runtime (error {status}): check `nvidia-smi`"
        raise BackendUnavailable(f"the cuda back end {_CUDA_ERROR_CAUSES.get(status, unknown)}")
    try:
        cupy().cuda.nvrtc.getVersion()  # CuPy loads the library on first use
    except (ImportError, OSError, RuntimeError):
        raise BackendUnavailable(
            f"the cuda back end found no NVRTC to compile with: {_CUPY_ADVICE}"
        ) from None


def require_own() -> None:
    if forking.is_child:
        raise BackendUnavailable(f"the cuda back end {_CUDA_ERROR_CAUSES[_FORKED]}")


def take_turn(number: int) -> None:
    """Give the ranks on a machine its GPUs in turn. A program that has loaded CuPy chooses for itself."""
    if "cupy" not in sys.modules and number and may_exist() and is_present():
        cupy().cuda.Device(number % cupy().cuda.runtime.getDeviceCount()).use()


def is_present() -> bool:
    try:
        require()
    except BackendUnavailable:
        return False
    return True


def name() -> str:
    xp = cupy()
    return str(xp.cuda.runtime.getDeviceProperties(xp.cuda.Device().id)["name"].decode(errors="replace"))


def details() -> str:
    """For a bug report."""
    xp = cupy()
    gpu, driver = xp.cuda.Device(), xp.cuda.runtime.driverGetVersion()
    count, nvrtc = gpu.attributes["MultiProcessorCount"], ".".join(map(str, xp.cuda.nvrtc.getVersion()))
    return (
        f"compute capability {int(gpu.compute_capability) / 10}, {count} multiprocessors, "
        f"{gpu.mem_info[1] / 2**30:.0f} GiB; driver {driver // 1000}.{driver % 1000 // 10}, "
        f"NVRTC {nvrtc}, CuPy {xp.__version__}"
    )


def require_usable() -> None:
    """What only a device that is there can fail at. It opens a context, so it is left until one is needed."""
    cuda = cupy().cuda
    forking.note_opening()
    try:
        free_bytes()
    except cuda.runtime.CUDARuntimeError as error:
        cause = (
            "it is busy, perhaps held by another process in exclusive mode"
            if error.status == _BUSY
            else error
        )
        raise BackendUnavailable(f"the GPU cannot be opened: {cause}") from None
    capability, oldest = int(cuda.Device().compute_capability), min(cuda.nvrtc.getSupportedArchs())
    if capability < oldest:
        raise BackendUnavailable(
            f"the GPU has compute capability {capability / 10}, but NVRTC {cuda.nvrtc.getVersion()[0]} "
            f"compiles only for {oldest / 10} and later: the extra `cuda12` serves older ones"
        )


def free_bytes() -> int:
    """CuPy keeps the blocks that it has freed, and the driver counts them as in use."""
    return int(cupy().cuda.Device().mem_info[0] + cupy().get_default_memory_pool().free_bytes())


def is_trouble(error: BaseException) -> bool:
    """Whether an error from work on the GPU may be the fault of the GPU or its libraries."""
    kinds = RuntimeError, MemoryError, OSError, ImportError, cupy().cuda.compiler.CompileException
    return isinstance(error, kinds)


@contextmanager
def memory_errors_explained() -> Iterator[None]:
    """Turn CuPy's error into a MemoryError. Kernels allocate before they write, so no value is damaged."""
    try:
        yield
    except cupy().cuda.memory.OutOfMemoryError as error:
        raise MemoryError(
            f"the GPU is out of memory: {error} No value was lost: free some objects and read it again"
        ) from None
