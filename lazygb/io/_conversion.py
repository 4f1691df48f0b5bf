"""python-graphblas' converters, with its signatures: SciPy, NetworkX and Matrix Market."""

from __future__ import annotations

import importlib
import os
from collections.abc import Hashable, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from typing import IO, TYPE_CHECKING, Any, cast

import numpy as np

from lazygb._core.conversion.arrays import RepeatedIndex
from lazygb._core.hints import DTypeSpec, OpSpec
from lazygb._core.objects.matrix import Matrix, MatrixLike
from lazygb._core.objects.vector import Vector, VectorLike
from lazygb.fusion.record.recorder import current_job
from lazygb.io._errors import ComplexMatrixMarket
from lazygb.io._hints import PathOrFile
from lazygb.kernels.cuda.interchange import is_device_matrix
from lazygb.kernels.formats.storage import loaded_scipy

if TYPE_CHECKING:
    import networkx
    from scipy.sparse import sparray, spmatrix

    from lazygb.io._matrix.writing import Writer

_SCIPY_FORMATS = ("bsr", "csr", "csc", "coo", "lil", "dia", "dok")
_ENGINES = {
    "auto": "scipy.io",
    "scipy": "scipy.io",
    "fmm": "fast_matrix_market",
    "fast_matrix_market": "fast_matrix_market",
}


def from_scipy_sparse(
    A: sparray | spmatrix, *, dup_op: OpSpec | None = None, name: str | None = None
) -> Matrix:
    """Copy a SciPy sparse array or matrix, stored zeros included. A CuPy one stays on the GPU.

    Parameters
    ----------
    A : sparse array or matrix
    dup_op : BinaryOp or str, optional
        Combines entries at the same position, which are otherwise an error.
    name : str, optional

    Examples
    --------
    >>> import scipy.sparse
    >>> gb.io.from_scipy_sparse(scipy.sparse.csr_array([[0, 2], [3, 0]])).to_dicts()
    {0: {1: 2}, 1: {0: 3}}
    """
    stored: Any = A
    if not (is_device_matrix(A) or ((sparse := loaded_scipy()) and sparse.issparse(A))):
        raise TypeError(f"expected a SciPy sparse array or matrix, not {type(A).__name__}")
    if len(stored.shape) != 2:
        raise ValueError(f"expected two dimensions, but the array has {len(stored.shape)}")
    nrows, ncols = stored.shape
    if stored.format in ("csr", "csc"):
        # SciPy's and CuPy's conversions do not check indices, so let `from_csr` check them before `tocoo`.
        build = Matrix.from_csr if stored.format == "csr" else Matrix.from_csc
        indices, values = stored.indices[: stored.nnz], stored.data[: stored.nnz]
        with suppress(RepeatedIndex):
            return build(stored.indptr, indices, values, nrows=nrows, ncols=ncols, name=name)
    coo = stored.tocoo()
    return Matrix.from_coo(coo.row, coo.col, coo.data, nrows=nrows, ncols=ncols, dup_op=dup_op, name=name)


def to_scipy_sparse(A: MatrixLike | VectorLike, format: str = "csr") -> sparray:
    """Copy a Matrix or Vector into a SciPy sparse array.

    Parameters
    ----------
    A : Matrix or Vector
        A Vector becomes one column in "csc" format, and one row in the others.
    format : {"bsr", "csr", "csc", "coo", "lil", "dia", "dok"}

    Examples
    --------
    >>> A = gb.Matrix.from_coo([0, 1], [1, 0], [2, 3])
    >>> gb.io.to_scipy_sparse(A).toarray()
    array([[0, 2],
           [3, 0]])
    """
    import scipy.sparse

    format = str(format).lower()
    if format not in _SCIPY_FORMATS:
        raise ValueError(f"format must be one of {', '.join(_SCIPY_FORMATS)}, not {format!r}")
    array: Any
    if isinstance(A, VectorLike):
        indices, values = A.to_coo()
        array = scipy.sparse.csr_array((values, indices.astype(np.int64), [0, len(values)]), (1, A.size))
        return cast("sparray", array.T if format == "csc" else array.asformat(format))
    if not isinstance(A, MatrixLike):
        raise TypeError(f"expected a Matrix or a Vector, not {type(A).__name__}")
    shape = A.nrows, A.ncols
    if format == "coo":  # needs no memory for empty rows
        rows, cols, values = A.to_coo()
        return scipy.sparse.coo_array((values, (rows.astype(np.int64), cols.astype(np.int64))), shape)
    indptr, cols, values = A.to_csr()
    index = np.int32 if max(*A.shape, len(values)) < 1 << 31 else np.int64  # csgraph wants 32 bits
    array = scipy.sparse.csr_array((values, cols.astype(index), indptr.astype(index)), shape)
    return cast("sparray", array.asformat(format))


def from_networkx(
    G: networkx.Graph,
    nodelist: Sequence[Hashable] | None = None,
    dtype: DTypeSpec | None = None,
    weight: str | None = "weight",
    name: str | None = None,
) -> Matrix:
    """Make the adjacency matrix of a NetworkX graph. The weights of parallel edges add up.

    Parameters
    ----------
    G : networkx.Graph
    nodelist : list, optional
        The nodes to keep, in the order of the rows. By default, all in the graph's own order.
    dtype : optional
        The type of the values. By default it follows from the weights.
    weight : str or None
        The edge attribute that holds the value. An edge without it has the value 1.
    name : str, optional

    Examples
    --------
    >>> import networkx as nx
    >>> G = nx.DiGraph([("a", "b", {"weight": 5}), ("b", "c")])
    >>> gb.io.from_networkx(G).to_dicts()
    {0: {1: 5}, 1: {2: 1}}
    """
    import networkx

    if not isinstance(G, networkx.Graph):
        raise TypeError(f"expected a NetworkX graph, not {type(G).__name__}")
    numpy_type = None if dtype is None else Vector(dtype, 0).dtype.np_type
    adjacency = networkx.to_scipy_sparse_array(G, nodelist=nodelist, dtype=numpy_type, weight=weight)
    matrix = from_scipy_sparse(adjacency, name=name)
    if not G.is_directed():
        matrix._mark_if_symmetric()  # SciPy may add up parallel edges in a different order at each end
    return matrix


def to_networkx(m: MatrixLike, edge_attribute: str | None = "weight") -> networkx.DiGraph:
    """Make a ``networkx.DiGraph`` with an edge for each entry. A vertex without edges is left out.

    Parameters
    ----------
    m : Matrix
    edge_attribute : str or None
        The attribute that gets the values. With None they are dropped.

    Examples
    --------
    >>> list(gb.io.to_networkx(gb.Matrix.from_coo([0], [2], [1.5])).edges(data=True))
    [(0, 2, {'weight': 1.5})]
    """
    import networkx

    if not isinstance(m, MatrixLike):
        raise TypeError(f"expected a Matrix, not {type(m).__name__}")
    rows, cols, values = (array.tolist() for array in m.to_coo())
    graph = networkx.DiGraph()
    if edge_attribute is None:
        graph.add_edges_from(zip(rows, cols, strict=True))
    else:
        graph.add_weighted_edges_from(zip(rows, cols, values, strict=True), weight=edge_attribute)
    return graph


def mmread(
    source: PathOrFile,
    engine: str = "auto",
    *,
    dup_op: OpSpec | None = None,
    name: str | None = None,
    **kwargs: object,
) -> Matrix:
    r"""Read a Matrix Market file as python-graphblas does. Unlike in `read`, a pattern has FP64 ones.

    Parameters
    ----------
    source : path or open file
    engine : {"auto", "scipy", "fmm", "fast_matrix_market"}
        The library whose ``mmread`` gets `kwargs`. With no `kwargs`, "auto" is lazygb's parser.
    dup_op : BinaryOp, optional
        Combines entries at the same position, which are otherwise an error.

    Examples
    --------
    >>> import io
    >>> text = "%%MatrixMarket matrix coordinate pattern symmetric\n2 2 1\n2 1\n"
    >>> gb.io.mmread(io.StringIO(text)).to_dicts()
    {0: {1: 1.0}, 1: {0: 1.0}}
    """
    if engine.lower() == "auto" and not kwargs:
        stream: Any = source
        start = stream.tell() if hasattr(stream, "seekable") and stream.seekable() else None
        try:
            return _read_real_matrix(source, dup_op, name)
        except ComplexMatrixMarket:  # SciPy reads it, from the start
            if start is not None:
                stream.seek(start)
            elif hasattr(stream, "read"):
                raise

    array = _engine(engine).mmread(source, **kwargs)
    if not isinstance(array, np.ndarray):
        return from_scipy_sparse(array, dup_op=dup_op, name=name)
    nrows, ncols = array.shape
    rows, cols = np.indices(array.shape).reshape(2, -1)
    return Matrix.from_coo(rows, cols, array.ravel(), nrows=nrows, ncols=ncols, name=name)


def _read_real_matrix(source: PathOrFile, dup_op: OpSpec | None, name: str | None) -> Matrix:
    # The readers would slow the import of the other converters.
    from lazygb.io._matrix.building import mirrored, to_matrix
    from lazygb.io._reading import issue_warnings, parse, reading
    from lazygb.io._request import Request

    request = Request(format="mtx")
    with reading(source, request):
        edges = parse(source, request)
        if edges.weights is None:
            edges = replace(edges, weights=np.ones(edges.rows.size))
        if is_symmetric := edges.kind == "symmetric":
            edges = mirrored(edges)
        matrix = to_matrix(edges, dup_op, request.parts, name)
    issue_warnings(request, stacklevel=4)
    if is_symmetric:
        matrix._mark_symmetric()
    return matrix


def mmwrite(
    target: str | os.PathLike[str] | IO[bytes],
    matrix: MatrixLike | VectorLike,
    engine: str = "auto",
    *,
    comment: str = "",
    field: str | None = None,
    precision: int | None = None,
    symmetry: str | None = None,
    **kwargs: object,
) -> None:
    """Write a Matrix Market file.

    Parameters
    ----------
    target : path, or file open for writing bytes
        On several ranks, all pass the path and rank 0 writes it. Each writes all of it to an open file.
    matrix : Matrix or Vector
        A Vector is written as one row.
    engine : {"auto", "scipy", "fmm", "fast_matrix_market"}
        The library whose ``mmwrite`` gets `kwargs`. "auto" is SciPy.
    comment : str, optional
        Goes below the banner.
    field : {"real", "integer", "pattern"}, optional
    precision : int, optional
        Digits for each real value. By default, enough to read it back exactly.
    symmetry : {"general", "symmetric", "skew-symmetric"}, optional

    Examples
    --------
    >>> A = gb.Matrix.from_coo([0, 1], [1, 2], [0.5, 2.0])
    >>> gb.io.mmwrite("graph.mtx", A)
    >>> gb.io.mmread("graph.mtx").isequal(A)
    True
    """
    options = {"comment": comment, "field": field, "precision": precision}

    def write(file: Any, array: Any, symmetry: str | None) -> None:
        _engine(engine).mmwrite(file, array, symmetry=symmetry, **options, **kwargs)

    if (job := current_job()) is not None and isinstance(target, str | os.PathLike):
        path = os.fspath(target)
        has_suffix = path.endswith(".mtx") or _engine(engine).__name__ != "scipy.io"  # SciPy adds it
        _write_on_first_rank(job, path if has_suffix else f"{path}.mtx", matrix, write, symmetry)
        return
    if job is not None and isinstance(matrix, MatrixLike):
        job.check_gatherable("mmwrite to an open file", matrix.nvals)
    write(target, to_scipy_sparse(matrix, "coo"), symmetry)


def _write_on_first_rank(
    job: Any, path: str, matrix: MatrixLike | VectorLike, write: Writer, symmetry: str | None
) -> None:
    from lazygb.io._bytes.replacing import replacing
    from lazygb.io._matrix.writing import write_from_ranks

    with job.ranks.together("mmwrite", symmetry), ExitStack() as stack:
        row = None if isinstance(matrix, MatrixLike) else to_scipy_sparse(matrix, "coo")
        # Python opens the file, because SciPy ignores a failure to write to a path.
        file = (
            None if job.ranks.rank else stack.enter_context(stack.enter_context(replacing(path)).open("wb"))
        )
        if isinstance(matrix, MatrixLike):
            write_from_ranks(job, file, matrix, write, symmetry)
        elif file is not None:
            write(file, row, symmetry)


def _engine(engine: str) -> Any:
    if engine.lower() not in _ENGINES:
        raise ValueError(f"engine must be one of {', '.join(_ENGINES)}, not {engine!r}")
    return importlib.import_module(_ENGINES[engine.lower()])
