"""Finding CuPy and a GPU, or saying what is missing."""

from __future__ import annotations

import ctypes
import importlib
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from lazygb.kernels.launch.backend import BackendUnavailable

_NO_DEVICE = 100
_CUDA_ERROR_CAUSES = {  # by cudaError_t
    3: "cannot start CUDA, as happens in a process forked after CUDA was used: start processes with `spawn`",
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


def name() -> str:
    xp = cupy()
    return str(xp.cuda.runtime.getDeviceProperties(xp.cuda.Device().id)["name"].decode(errors="replace"))


def total_bytes() -> int:
    return int(cupy().cuda.Device().mem_info[1])


@contextmanager
def memory_errors_explained() -> Iterator[None]:
    """Turn CuPy's error into a MemoryError. Kernels allocate before they write, so no value is damaged."""
    try:
        yield
    except cupy().cuda.memory.OutOfMemoryError as error:
        raise MemoryError(
            f"the GPU is out of memory: {error} No value was lost: free some objects and read it again"
        ) from None
