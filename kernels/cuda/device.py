"""Finding CuPy and a GPU, and saying what is missing if there is none."""

from __future__ import annotations

import ctypes
import importlib
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from lazygb.kernels.native.launcher import BackendUnavailable

_INSUFFICIENT_DRIVER, _NO_DEVICE = 35, 100  # cudaError_t


def cupy() -> Any:
    try:
        return sys.modules.get("cupy") or importlib.import_module("cupy")
    except ImportError as error:
        cause = (
            "is not installed" if error.name == "cupy" else f"cannot be imported ({str(error).strip()[:200]})"
        )
        raise BackendUnavailable(
            f"the cuda back end needs CuPy, which {cause}: install lazygb with the extra `cuda12` or `cuda13`, "
            "whichever matches the CUDA version that `nvidia-smi` shows"
        ) from None


def may_exist() -> bool:
    """A quick look for the driver, which spares machines without one the import of CuPy."""
    if "cupy" not in sys.modules:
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
    if status == _INSUFFICIENT_DRIVER:
        raise BackendUnavailable(
            "the cuda back end found no NVIDIA driver, or one too old for this CuPy: install a current driver"
        )
    if status == _NO_DEVICE:
        raise BackendUnavailable(
            "the cuda back end found no CUDA device: check `nvidia-smi` and CUDA_VISIBLE_DEVICES"
        )
    if status:
        raise BackendUnavailable(
            f"the cuda back end cannot start the CUDA runtime (error {status}): check `nvidia-smi`"
        )


def name() -> str:
    xp = cupy()
    return str(xp.cuda.runtime.getDeviceProperties(xp.cuda.Device().id)["name"].decode(errors="replace"))


@contextmanager
def memory_errors_explained() -> Iterator[None]:
    """Kernels allocate before they write, so every value is still whole when this is raised."""
    try:
        yield
    except cupy().cuda.memory.OutOfMemoryError as error:
        raise MemoryError(
            f"the GPU is out of memory: {error} No value was lost: free some objects and read it again"
        ) from None
