"""Graphs in and out: files, tables of edges, SciPy and NetworkX."""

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
    "to_networkx",
    "to_scipy_sparse",
]
