"""MATLAB's ``.mat`` files, through SciPy's reader."""

import io
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse

from lazygb.io._bytes.matlab_elements import checked_and_inflated
from lazygb.io._edges import Edges
from lazygb.io._errors import GraphFileError, blaming_the_file, excerpt
from lazygb.io._formats.scipy_sparse import to_edges
from lazygb.io._request import Request
from lazygb.io._tables.headings import listed

_VARIABLE_HINT = "pass variable=NAME"


def parse(content: bytes, request: Request) -> Edges:
    if content.startswith(b"MATLAB 7.3"):
        raise GraphFileError("this MATLAB file is of version 7.3 (HDF5)", fix="save it again with -v7")
    with blaming_the_file("MATLAB"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of objects that SciPy cannot read, which are no matrices
        file: Any = io.BytesIO(checked_and_inflated(content))
        variables = scipy.io.loadmat(file)
    matrices = {
        name: matrix for key, value in variables.items() for name, matrix in _matrices_in(key, value).items()
    }
    name = request.variable or _likeliest(matrices)
    if name not in matrices:
        raise GraphFileError(f"there is no matrix {excerpt(name)} among {listed(list(matrices))}")
    # MATLAB saves whole doubles in the smallest type that holds them, in which sums would wrap.
    dtype = matrices[name].dtype.newbyteorder("=")
    dtype = np.float64 if dtype.kind in "iu" and dtype.itemsize < 8 else dtype
    if isinstance(matrices[name], np.ndarray):
        return to_edges(scipy.sparse.coo_array(matrices[name].astype(dtype)), first_label=1)
    with blaming_the_file("MATLAB"):
        edges = to_edges(matrices[name], first_label=1)
    return replace(edges, weights=np.asarray(edges.weights, dtype))


def _matrices_in(name: str, value: Any) -> dict[str, Any]:
    """The matrices in a variable or, if it is a struct, in its fields."""
    if scipy.sparse.issparse(value):
        return {name: value}
    if not isinstance(value, np.ndarray) or name.startswith("__"):
        return {}
    if value.dtype.names and value.size == 1:
        fields = (_matrices_in(f"{name}.{field}", value[field].item()) for field in value.dtype.names)
        return {name: matrix for matrices in fields for name, matrix in matrices.items()}
    return {name: value} if value.ndim == 2 and value.dtype.kind in "biufc" else {}


def _likeliest(matrices: dict[str, Any]) -> str:
    if "Problem.A" in matrices:  # the SuiteSparse Matrix Collection's
        return "Problem.A"
    square = [name for name, matrix in matrices.items() if matrix.shape[0] == matrix.shape[1] > 1]
    candidates = square or [name for name, matrix in matrices.items() if scipy.sparse.issparse(matrix)]
    if len(candidates) == 1:
        return candidates[0]
    if not matrices:
        raise GraphFileError("the MATLAB file holds no matrix of numbers")
    if candidates:
        raise GraphFileError(f"the graph could be any of {listed(candidates)}", fix=_VARIABLE_HINT)
    cause = f"no matrix among {listed(list(matrices))} is square or sparse"
    raise GraphFileError(cause, fix=f"save a list of edges as CSV, or {_VARIABLE_HINT} to read a matrix")
