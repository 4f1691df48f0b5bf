"""Graphs in and out: files, tables of edges, SciPy, CuPy and NetworkX."""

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
