"""Stand-ins for CuPy's exceptions, with the same base classes, and the emulator's `KernelError`."""

RUNTIME_STATUSES = {
    35: "cudaErrorInsufficientDriver: CUDA driver version is insufficient for CUDA runtime version",
    46: "cudaErrorDevicesUnavailable: CUDA-capable device(s) is/are busy or unavailable",
    100: "cudaErrorNoDevice: no CUDA-capable device is detected",
    101: "cudaErrorInvalidDevice: invalid device ordinal",
}
DRIVER_STATUSES = {
    1: "CUDA_ERROR_INVALID_VALUE: invalid argument",
    500: "CUDA_ERROR_NOT_FOUND: named symbol not found",
    801: "CUDA_ERROR_NOT_SUPPORTED: operation not supported",
}


class KernelError(AssertionError):
    """A bug that would hang, fault or give a wrong result on a real GPU.

    It is not a `RuntimeError`, so that a back end that catches CUDA's errors cannot swallow it.
    """


class CUDARuntimeError(RuntimeError):
    def __init__(self, status):
        super().__init__(RUNTIME_STATUSES[status])
        self.status = status


class CUDADriverError(RuntimeError):
    def __init__(self, status):
        super().__init__(DRIVER_STATUSES[status])
        self.status = status


class OutOfMemoryError(MemoryError):
    def __init__(self, size, total, limit=0):
        super().__init__(
            f"Out of memory allocating {size:,} bytes "
            f"(allocated so far: {total:,} bytes, limit set to: {limit:,} bytes)."
        )


class CompileException(Exception): ...
