"""Tables of edges in Parquet or in Arrow's file format."""

from lazygb.io._edges import Edges
from lazygb.io._errors import GraphFileError, first_line, require
from lazygb.io._formats import data_frame
from lazygb.io._request import Request


def parse(content: bytes, request: Request) -> Edges:
    kind = "Parquet" if content.startswith(b"PAR1") else "Arrow"
    pyarrow, ipc, parquet = (require(f"pyarrow{part}", kind) for part in ("", ".ipc", ".parquet"))
    try:
        buffer = pyarrow.BufferReader(content)
        table = parquet.ParquetFile(buffer).read() if kind == "Parquet" else ipc.open_file(buffer).read_all()
        table.validate(full=True)
    except (pyarrow.ArrowException, OSError, ValueError) as error:
        raise GraphFileError(f"the {kind} data is cut short or damaged ({first_line(error)})") from None
    return data_frame.parse(table, request)
