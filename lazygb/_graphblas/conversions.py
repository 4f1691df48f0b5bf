"""The converters of `graphblas.io` that `lazygb.io` lacks: PyData Sparse and Awkward Array."""

from importlib import import_module
from typing import Any

import numpy as np

from lazygb._core.hints import OpSpec
from lazygb._core.objects.matrix import Matrix, MatrixLike
from lazygb._core.objects.vector import Vector, VectorLike
from lazygb._core.operands.operand import kind_of

__all__ = ["from_awkward", "from_pydata_sparse", "to_awkward", "to_pydata_sparse"]

# Each format of an Awkward Array, and the ending of the `to_*` and `from_*` methods that give its arrays.
_AWKWARD_MATRICES = {"csr": "csr", "csc": "csc", "hypercsr": "dcsr", "hypercsc": "dcsc"}


def _library(name: str) -> Any:
    try:
        return import_module(name)
    except ImportError as error:
        raise ImportError(f"this needs the {name} package: pip install {name}", name=name) from error


def _check_is_collection(given: object) -> None:
    if not isinstance(given, MatrixLike | VectorLike):
        raise TypeError(f"expected a Matrix or a Vector, not {kind_of(given)}")


def from_pydata_sparse(s: Any, *, dup_op: OpSpec | None = None, name: str | None = None) -> Matrix | Vector:
    """Copy the stored elements of a `sparse` array of one or two dimensions.

    Examples
    --------
    >>> graphblas.io.from_pydata_sparse(sparse.eye(3)).nvals  # doctest: +SKIP
    3
    """
    if not isinstance(s, _library("sparse").SparseArray):
        raise TypeError(f"expected an array of the `sparse` package, not {kind_of(s)}")
    if s.ndim not in (1, 2):
        raise ValueError(f"expected one or two dimensions, but the array has {s.ndim}")
    coo = s.asformat("coo")
    if s.ndim == 1:
        return Vector.from_coo(coo.coords[0], coo.data, size=s.shape[0], dup_op=dup_op, name=name)
    (rows, columns), (nrows, ncols) = coo.coords, s.shape
    return Matrix.from_coo(rows, columns, coo.data, nrows=nrows, ncols=ncols, dup_op=dup_op, name=name)


def to_pydata_sparse(A: MatrixLike | VectorLike, format: str = "coo") -> Any:
    """Copy into a `sparse` array, in the format "coo", "dok" or "gcxs".

    Examples
    --------
    >>> graphblas.io.to_pydata_sparse(gb.Vector.from_coo([1], [5])).todense()  # doctest: +SKIP
    array([0, 5])
    """
    _check_is_collection(A)
    if str(format).lower() not in ("coo", "dok", "gcxs"):
        raise ValueError(f"format must be one of coo, dok, gcxs, not {format!r}")
    *indices, values = A.to_coo()
    return _library("sparse").COO(np.array(indices, np.int64), values, shape=A.shape).asformat(format.lower())


def to_awkward(A: MatrixLike | VectorLike, format: str | None = None) -> Any:
    """Copy into an Awkward Array of records with the fields `indices` and `values`.

    Parameters
    ----------
    A : Matrix or Vector
    format : {"vec", "csr", "csc", "hypercsr", "hypercsc"}, optional
        "vec" is for a Vector. A Matrix gives a list for each row ("csr", the default) or column. The
        last two give only the lists that have entries, as `data`, with their `offset_labels`.

    Examples
    --------
    >>> graphblas.io.to_awkward(gb.Matrix.from_coo([1], [2], [5])).to_list()  # doctest: +SKIP
    [[], [{'indices': 2, 'values': 5}]]
    """
    _check_is_collection(A)
    awkward, choices = _library("awkward"), ("vec",) if A.ndim == 1 else tuple(_AWKWARD_MATRICES)
    if (format := choices[0] if format is None else str(format).lower()) not in choices:
        raise ValueError(f"the format of a {kind_of(A)} must be one of {', '.join(choices)}, not {format!r}")
    *structure, values = getattr(A, f"to_{_AWKWARD_MATRICES.get(format, 'coo')}")()
    *outer, indices = (each.astype(np.int64) for each in structure)
    array = awkward.zip({"indices": indices, "values": values})
    if outer:
        array = awkward.unflatten(array, np.diff(outer[-1]))
    if len(outer) == 2:
        array = awkward.zip({"data": array, "offset_labels": outer[0]}, depth_limit=1)
    return awkward.with_parameter(awkward.with_parameter(array, "format", format), "shape", list(A.shape))


def from_awkward(A: Any, *, name: str | None = None) -> Matrix | Vector:
    """The inverse of `to_awkward`. The array needs the parameters "format" and "shape" that it sets.

    Examples
    --------
    >>> v = gb.Vector.from_coo([1], [5])
    >>> graphblas.io.from_awkward(graphblas.io.to_awkward(v)).isequal(v)  # doctest: +SKIP
    True
    """
    awkward = _library("awkward")
    format, shape = (awkward.parameters(A).get(key) for key in ("format", "shape"))
    if shape is None or format not in (("vec",) if len(shape) == 1 else _AWKWARD_MATRICES):
        raise ValueError(f"the array's format and shape are {format!r} and {shape}: see `to_awkward`")
    lines = A["data"] if format.startswith("hyper") else A
    indices, values = (awkward.to_numpy(awkward.ravel(lines[field])) for field in ("indices", "values"))
    if format == "vec":
        return Vector.from_coo(indices, values, size=shape[0], name=name)
    labels = [awkward.to_numpy(A["offset_labels"])] if format.startswith("hyper") else []
    offsets = np.r_[0, awkward.to_numpy(awkward.num(lines, axis=1)).cumsum()]
    build = getattr(Matrix, f"from_{_AWKWARD_MATRICES[format]}")
    result: Matrix = build(*labels, offsets, indices, values, nrows=shape[0], ncols=shape[1], name=name)
    return result
