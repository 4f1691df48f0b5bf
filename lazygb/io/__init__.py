"""Graphs in and out: files, tables of edges, SciPy, CuPy and NetworkX."""

from typing import TYPE_CHECKING

from lazygb._core.objects.device_arrays import to_cupy_coo, to_cupy_dense, to_cupy_sparse
from lazygb.io._conversion import (
    from_networkx,
    from_scipy_sparse,
    mmread,
    mmwrite,
    to_networkx,
    to_scipy_sparse,
)
from lazygb.io._errors import GraphFileError, GraphFileWarning

if TYPE_CHECKING:
    from lazygb.io._reading import read, read_labelled

__all__ = [
    "GraphFileError",
    "GraphFileWarning",
    "from_networkx",
    "from_scipy_sparse",
    "mmread",
    "mmwrite",
    "read",
    "read_labelled",
    "to_cupy_coo",
    "to_cupy_dense",
    "to_cupy_sparse",
    "to_networkx",
    "to_scipy_sparse",
]


def __getattr__(name: str) -> object:
    """Load the readers on first use, since a program that only converts a matrix has no need of them."""
    if name not in ("read", "read_labelled"):
        raise AttributeError(f"module 'lazygb.io' has no attribute {name!r}")
    from lazygb.io import _reading

    return globals().setdefault(name, getattr(_reading, name))


def __dir__() -> list[str]:
    return list(__all__)
