"""Tables of edges in Parquet or in Arrow's file format."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

import numpy as np

from lazygb.io._edges import Edges
from lazygb.io._errors import GraphFileError, first_line, require
from lazygb.io._formats import data_frame
from lazygb.io._request import Request

PARQUET_MARK = b"PAR1"


def parse(content: bytes, request: Request) -> Edges:
    kind = "Parquet" if content.startswith(PARQUET_MARK) else "Arrow"
    pyarrow, ipc, parquet = (require(f"pyarrow{part}", kind) for part in ("", ".ipc", ".parquet"))
    with _blaming_the_data(kind, pyarrow):
        buffer = pyarrow.BufferReader(content)
        table = parquet.ParquetFile(buffer).read() if kind == "Parquet" else ipc.open_file(buffer).read_all()
        table.validate(full=True)
    return data_frame.parse(table, request)


def parse_row_groups(file: BinaryIO, request: Request) -> Edges:
    """Read this rank's row groups of a Parquet file: those that start in its share of the rows."""
    pyarrow, parquet = (require(f"pyarrow{part}", "Parquet") for part in ("", ".parquet"))
    parts = request.parts
    with parts.apart(), _blaming_the_data("Parquet", pyarrow):
        reader = parquet.ParquetFile(file)
        sizes = np.array([reader.metadata.row_group(k).num_rows for k in range(reader.num_row_groups)], int)
        owners = (sizes.cumsum() - sizes) * parts.count // max(sizes.sum(), 1)
        own = np.flatnonzero(owners == parts.rank).tolist()
        table = reader.read_row_groups(own, use_threads=False) if own else reader.schema_arrow.empty_table()
        table.validate(full=True)
    pool = pyarrow.default_memory_pool()
    pool.release_unused()  # or it would keep what was freed, and NumPy could not use that
    edges = data_frame.parse(table, request)
    if edges.shape[0] < 1 << 31:
        edges.rows, edges.cols = edges.rows.astype(np.int32), edges.cols.astype(np.int32)
    del table, reader
    pool.release_unused()
    return edges


@contextmanager
def _blaming_the_data(kind: str, pyarrow: Any) -> Iterator[None]:
    try:
        yield
    except (pyarrow.ArrowException, OSError, ValueError) as error:
        raise GraphFileError(f"the {kind} data is cut short or damaged ({first_line(error)})") from None
