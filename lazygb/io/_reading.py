"""The steps of a read: parse, number the vertices, build, and report."""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Iterator, Sequence
from typing import TypedDict, Unpack

from lazygb._core.hints import OpSpec
from lazygb._core.objects.matrix import Matrix
from lazygb.fusion.record.recorder import current_job
from lazygb.io._edges import Edges
from lazygb.io._errors import GraphFileError
from lazygb.io._hints import GraphSource
from lazygb.io._matrix import numbering
from lazygb.io._matrix.building import build
from lazygb.io._request import Request, name_of
from lazygb.kernels.ir.types import Array


class ReadOptions(TypedDict, total=False):
    format: str | None
    columns: Sequence[str | int] | None
    header: bool | None
    delimiter: str | None
    decimal: str | None
    comments: str | None
    names: bool
    encoding: str | None
    sheet: str | None
    variable: str | None


OPTION_NAMES = tuple(ReadOptions.__annotations__)


def read(
    path: GraphSource,
    directed: bool | None = None,
    dup_op: OpSpec | None = None,
    *,
    name: str | None = None,
    **options: Unpack[ReadOptions],
) -> Matrix:
    r"""Read a graph, recognising its format by content.

    In an edge list an integer id is the index, and names are numbered in order of appearance (see
    `read_labelled`). Formats that count from 1 are shifted to 0.

    Parameters
    ----------
    path : path, open file, pandas.DataFrame or pyarrow.Table
        An edge or adjacency list, or a Matrix Market, Harwell-Boeing, DIMACS, PACE, METIS, GraphML,
        GEXF, GML, Pajek, node-link JSON, MATLAB, ``.npz``, ``.xlsx`` or Parquet file, perhaps under
        gzip, bzip2, xz, zip or tar.
    directed : bool, optional
        False stores each edge both ways. True keeps each as listed, except in METIS files and
        symmetric matrices. By default a graph is directed unless its file says otherwise.
    dup_op : BinaryOp or str, optional
        Combines the weights of a repeated edge. By default they add up in the formats that store a
        matrix. Elsewhere the least is kept, with a warning if they differ.
    name : str, optional
    format : str, optional
        For a text file: "edgelist", "adjlist", "mtx", "hb", "dimacs", "metis", "graphml", "gexf", "gml",
        "pajek" or "json".
    columns : sequence of str or int, optional
        Headings or positions (from 0) of the source, the target and, if there are three, the weight.
        Where edges have attributes, ``("source", "target", "length")`` chooses one.
    header : bool, optional
        Whether a row of headings comes before the edges.
    delimiter : str, optional
        The character between cells. A space stands for any run of white space.
    decimal : {".", ","}, optional
        The decimal mark in weights. Giving it also allows thousands separators.
    comments : str, optional
        The characters that start a comment line in an edge list; "" for none.
    names : bool, default False
        Treat every id as text, even if it looks like an integer.
    encoding : str, optional
        Such as "cp1251". By default UTF-8, UTF-16 or UTF-32 as detected, else Windows-1252 with a warning.
    sheet : str, optional
        The sheet of edges in a workbook that has several.
    variable : str, optional
        The matrix in a MATLAB file that has several, such as "A" or "Problem.A".

    Returns
    -------
    Matrix
        An entry in row i and column j for each edge from i to j; boolean if there are no weights.

    Raises
    ------
    GraphFileError
        If the file is damaged, is ambiguous or contradicts its header.
    ImportError
        If the format needs a library that is missing. The message says what to install.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("edges.txt").write_text("0 1 2.5\n1 3 4\n")
    >>> A = gb.io.read("edges.txt")
    >>> A.shape, A.to_dicts()
    ((4, 4), {0: {1: 2.5}, 1: {3: 4.0}})
    """
    request = _request(directed, dup_op, options)
    with reading(path, request):
        edges = parse(path, request)
        if edges.stray_name:
            raise edges.stray_name
        edges = edges if request.names else numbering.indexed_by_id(edges)
        matrix = build(edges, request, name)
    issue_warnings(request)
    return matrix


def read_labelled(
    path: GraphSource,
    directed: bool | None = None,
    dup_op: OpSpec | None = None,
    *,
    name: str | None = None,
    **options: Unpack[ReadOptions],
) -> tuple[Matrix, Array]:
    r"""Read a graph with its vertices numbered compactly. The parameters are those of `read`.

    Returns
    -------
    matrix : Matrix
    labels : numpy.ndarray
        ``labels[i]`` is the file's id for vertex i: integers in ascending order if all ids are
        plain integers, and otherwise strings in order of appearance.

    Examples
    --------
    >>> import io
    >>> A, labels = gb.io.read_labelled(io.StringIO("from,to\nOslo,Lund\nLund,Berlin\n"))
    >>> rows, columns, _ = A.to_coo()
    >>> list(zip(labels[rows], labels[columns]))
    [('Oslo', 'Lund'), ('Lund', 'Berlin')]
    """
    request = _request(directed, dup_op, options)
    with reading(path, request):
        edges = numbering.compacted(parse(path, request), request.parts)
        if stray := edges.stray_name:
            request.warn(f"{stray.cause}, so all were read as names", stray.line, stray.fix)
        labels = numbering.label_array(edges, request.parts)
        matrix = build(edges, request, name)
    issue_warnings(request)
    return matrix, labels


def parse(source: object, request: Request) -> Edges:
    """Call it within `reading`. It may set `request.parts`."""
    if (job := current_job()) is not None:
        from lazygb.io._formats import in_parts

        return in_parts.parse(source, request, job)
    from lazygb.io._formats import detection  # the parsers would slow `import lazygb.io`

    return detection.parse(source, request)


@contextlib.contextmanager
def reading(source: object, request: Request) -> Iterator[None]:
    """Add the file's name to any error or warning from the block, which fails on all ranks or on none."""
    options = [getattr(request, option) for option in ("directed", *OPTION_NAMES)]
    job = current_job()
    with contextlib.nullcontext() if job is None else job.ranks.together("read", options):
        try:
            yield
        except GraphFileError as error:
            error.file = name_of(source)
            raise
    for warning in request.warnings:
        warning.file = name_of(source)


def issue_warnings(request: Request, stacklevel: int = 3) -> None:
    """Only rank 0 does, but if a filter turns one into an error then all ranks raise it."""
    job = current_job()
    with contextlib.nullcontext() if job is None else job.ranks.together("read"):
        for warning in request.warnings if job is None or not job.ranks.rank else ():
            warnings.warn(warning, stacklevel=stacklevel)


def _request(directed: bool | None, dup_op: OpSpec | None, options: ReadOptions) -> Request:
    if unknown := sorted(options.keys() - OPTION_NAMES):
        raise TypeError(f"there is no option {unknown[0]!r}; there are {', '.join(OPTION_NAMES)}")
    return Request(directed, dup_op, **options)
