"""Binary files: SciPy's ``.npz``, and tables in Parquet or Arrow's file format."""

import io
from collections.abc import Callable
from typing import Any

import numpy as np

from lazygb.io._bytes.unpacking import is_npz
from lazygb.io._edges import MAX_DIMENSION, Edges
from lazygb.io._errors import GraphFileError
from lazygb.io._formats import data_frame
from lazygb.io._request import Request


def parser_for(content: bytes) -> Callable[[bytes, Request], Edges] | None:
    if is_npz(content):
        return _parse_npz
    # Match the control character too, because an edge list may begin with the gene name PAR1.
    if content.startswith((b"PAR1\x15", b"ARROW1\0")):
        return _parse_arrow
    return None


def _parse_npz(content: bytes, request: Request) -> Edges:
    import scipy.sparse

    try:
        stored: Any = scipy.sparse.load_npz(io.BytesIO(content))
        if hasattr(stored, "check_format"):
            stored.check_format(full_check=True)  # SciPy's conversions do not check indices
        coo = stored.tocoo()
    except Exception as error:  # zipfile, NumPy and SciPy raise many types for a damaged file
        raise GraphFileError(f"this is not a sound SciPy sparse matrix ({_first_line(error)})") from None
    if coo.ndim != 2 or max(coo.shape) > MAX_DIMENSION:
        raise GraphFileError(f"an array of shape {coo.shape} is not a supported matrix")
    if coo.dtype.kind not in "biuf" or coo.dtype.itemsize > 8:
        raise GraphFileError(f"values of type {coo.dtype} are not supported")
    rows, cols = (indices.astype(np.int64) for indices in coo.coords)
    return Edges(rows, cols, coo.data, coo.shape, labels=range(coo.shape[0]), repeats_add_up=True)


def _parse_arrow(content: bytes, request: Request) -> Edges:
    kind = "Parquet" if content.startswith(b"PAR1") else "Arrow"
    try:
        import pyarrow
        import pyarrow.ipc
        import pyarrow.parquet
    except ImportError:
        raise ImportError(f"reading {kind} needs pyarrow: pip install 'lazygb[parquet]'") from None

    try:
        buffer = pyarrow.BufferReader(content)
        if kind == "Parquet":
            table = pyarrow.parquet.ParquetFile(buffer).read()
        else:
            table = pyarrow.ipc.open_file(buffer).read_all()
        table.validate(full=True)
    except (pyarrow.ArrowException, OSError, ValueError) as error:
        raise GraphFileError(f"the {kind} data is cut short or damaged ({_first_line(error)})") from None
    return data_frame.parse(table, request)


def _first_line(error: Exception) -> str:
    return str(error).strip().partition("\n")[0]
