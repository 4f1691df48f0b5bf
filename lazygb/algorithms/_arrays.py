"""Arrays for the steps that are not linear algebra. Under `backend="cuda"` they are CuPy's, so that nothing
leaves the device. Under "auto" they are NumPy's, since only the engine can recover when a GPU fails.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from lazygb import config, semiring
from lazygb._core import Matrix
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


def dense(x: Any, fill_value: Any = None, dtype: Any = None) -> Any:
    return to_cupy_dense(x, fill_value, dtype) if are_on_gpu() else x.to_dense(fill_value, dtype)


def on_host(array: Any) -> NDArray[Any]:
    return array if isinstance(array, np.ndarray) else np.asarray(array.get())


def membership(label: NDArray[Any], count: int) -> Matrix:
    """A row for each label, whose one entry is in the column of that number."""
    return Matrix.from_csr(library().arange(len(label) + 1), label, True, ncols=count)


def submatrix(A: Matrix, rows: NDArray[Any], columns: NDArray[Any] | None = None) -> Any:
    """`A[rows, columns]`. On the GPU it is a product, since a subscript would go by the host."""
    if not are_on_gpu():
        return A[rows, slice(None) if columns is None else columns]
    part = membership(rows, A.nrows).mxm(A, semiring.any_second[A.dtype])
    return part if columns is None else part.mxm(membership(columns, A.ncols).T, semiring.any_first[A.dtype])
