"""Arrays for the steps that are not linear algebra. Under `backend="cuda"` they are CuPy's, so that nothing
leaves the device. Under "auto" they are NumPy's, since only the engine can recover when a GPU fails.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from lazygb import config
from lazygb._core.objects.device_arrays import to_cupy_coo, to_cupy_dense
from lazygb.kernels.cuda import device


def are_on_gpu() -> bool:
    return bool(config.get("backend") == "cuda")


def library() -> Any:
    return device.cupy() if are_on_gpu() else np


def coordinates(x: Any) -> tuple[Any, ...]:
    """As `to_coo`, but the indices are signed."""
    *indices, values = to_cupy_coo(x) if are_on_gpu() else x.to_coo()
    return (*(each.view(np.int64) for each in indices), values)


def values_of(A: Any) -> Any:
    return to_cupy_coo(A)[-1] if are_on_gpu() else A.to_coo(rows=False, columns=False)[-1]


def dense(x: Any, fill_value: Any = None) -> Any:
    return to_cupy_dense(x, fill_value) if are_on_gpu() else x.to_dense(fill_value)


def on_host(array: Any) -> NDArray[Any]:
    return array if isinstance(array, np.ndarray) else np.asarray(array.get())
