"""Writing one Matrix Market file from several ranks. They send their entries to rank 0, which writes."""

import io
import re
from collections.abc import Callable, Iterator
from typing import IO, Any

import numpy as np
import scipy.sparse

from lazygb import distributed
from lazygb._core.objects.matrix import MatrixLike
from lazygb.kernels.ir.types import Array

#: Takes a file, a SciPy array and the symmetry.
Writer = Callable[[IO[bytes], Any, str | None], object]

_ENTRIES_AT_ONCE = 1 << 20
_HEADER = re.compile(rb"((?:%.*\n)+\d+ \d+ )\d+\n")


def write_from_ranks(
    job: Any, file: IO[bytes] | None, matrix: MatrixLike, write: Writer, symmetry: str | None
) -> None:
    """Call it within `ranks.together`. Only rank 0 has a file."""
    count, entries = matrix.nvals, list(distributed.local(matrix))
    if count <= job.gather_limit:  # in one piece, so that the writer can find a symmetry
        arrays = _sent_to_first(job.ranks, entries)
        if file is not None:
            write(file, _as_scipy(matrix, arrays), symmetry)
        return
    symmetry = symmetry or "general"
    if symmetry.lower() not in ("general", "auto"):
        is_lower = entries[0] >= entries[1]
        entries = [each[is_lower] for each in entries]
    counts = job.ranks.allgather_objects(len(entries[0]))
    for number, arrays in enumerate(_pieces(job.ranks, entries, counts)):
        if file is not None:
            write(text := io.BytesIO(), _as_scipy(matrix, arrays), symmetry.replace("AUTO", "general"))
            header = _HEADER.match(content := text.getvalue())
            assert header is not None
            file.write(b"" if number else b"%b%d\n" % (header[1], sum(counts)))
            file.write(content[header.end() :])


def _pieces(ranks: Any, entries: list[Array], counts: list[int]) -> Iterator[list[Array]]:
    """In the order of the rows. There is at least one, and on other ranks than 0 all are empty."""
    for sender, count in enumerate(counts):
        for start in range(0, count if any(counts) else 1, _ENTRIES_AT_ONCE):
            stop = start + _ENTRIES_AT_ONCE * (sender == ranks.rank)
            yield _sent_to_first(ranks, [each[start:stop] for each in entries])


def _sent_to_first(ranks: Any, arrays: list[Array]) -> list[Array]:
    counts = np.zeros(ranks.size, np.int64)
    counts[0] = len(arrays[0])
    received: list[Array] = ranks.alltoall(("gather",), counts, arrays)
    return received


def _as_scipy(matrix: MatrixLike, arrays: list[Array]) -> Any:
    rows, columns, values = arrays
    indices = rows.view(np.int64), columns.view(np.int64)
    return scipy.sparse.coo_array((values, indices), (matrix.nrows, matrix.ncols))
