"""Matrix-vector and matrix-matrix products, computed by listing all their terms and then summing."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from lazygb.kernels.formats.storage import Csr, Entries, Stored, is_hypersparse
from lazygb.kernels.ir.operations import MatMat, MatVec
from lazygb.kernels.ir.scalar import cast, evaluate
from lazygb.kernels.ir.types import Array
from lazygb.kernels.numpy.coordinates import MAX_ELEMENTS, assemble, expand_ranges, look_up, overlay
from lazygb.kernels.numpy.write import MaskEntries

TERMS_AT_ONCE = 2**22


def transpose(matrix: Stored) -> Stored:
    if (
        isinstance(matrix, Csr)
        and not matrix.has_transpose
        and is_hypersparse(max(matrix.type.shape), matrix.nvals)
    ):
        matrix = matrix.entries()
    if not isinstance(matrix, Entries):
        return matrix.transpose()
    if matrix.is_symmetric:
        return matrix
    rows, columns = matrix.indices
    order = columns.argsort(kind="stable")
    return Entries(matrix.shape[::-1], (columns[order], rows[order]), matrix.values_at(order))


def row_bounds(matrix: Csr | Entries, rows: Array) -> tuple[Array, Array]:
    """Where each of the rows starts and stops among the matrix's entries."""
    if isinstance(matrix, Csr):
        return matrix.offsets[rows], matrix.offsets[rows + 1]
    return matrix.indices[0].searchsorted(rows), matrix.indices[0].searchsorted(rows, "right")


def _read_rows(matrix: Csr | Entries, rows: Array) -> tuple[Array, Array, Array]:
    """The entries of some rows: for each, which of `rows` it is in, its column and its value."""
    places, owners = expand_ranges(*row_bounds(matrix, rows))
    columns = matrix.columns if isinstance(matrix, Csr) else matrix.indices[1]
    return owners, columns[places].astype(np.int64), matrix.values[places]


class MatVecRun:
    """One matrix-vector product, to run by push or by pull. `edges` counts the matrix entries read."""

    def __init__(self, operation: MatVec, matrix: Stored, vector: Entries, mask: MaskEntries | None) -> None:
        self.operation, self.matrix, self.vector, self.mask = operation, matrix, vector, mask
        self.edges = 0

    def _oriented(self, transposed: bool) -> Csr | Entries:
        return (transpose(self.matrix) if transposed else self.matrix).plain()

    def _wanted_rows(self, matrix: Csr | Entries) -> Array:
        if self.mask is not None and not self.mask.complemented:
            return self.mask.marked.indices[0]
        if isinstance(matrix, Csr):
            rows = np.flatnonzero(np.diff(matrix.offsets))
        else:
            rows = matrix.indices[0][np.diff(matrix.indices[0], prepend=-1) > 0]
        return rows if self.mask is None else rows[self.mask.admits((rows,))]

    def sparsity(self) -> Callable[[str], float]:
        """A look-up by name of the counts from which push or pull is chosen."""
        (rows,), frontier, nvals = self.operation.type.shape, self.vector.nvals, self.matrix.nvals
        columns = self.vector.shape[0]
        wanted = rows
        if self.mask is not None:
            wanted = rows - self.mask.marked.nvals if self.mask.complemented else self.mask.marked.nvals
        frontier_edges = frontier * nvals / max(columns, 1)
        if self.operation.transposed:
            starts, stops = row_bounds(self.matrix.plain(), self.vector.indices[0])
            frontier_edges = (stops - starts).sum()
        return {
            "rows": rows,
            "columns": columns,
            "frontier": frontier,
            "frontier_edges": frontier_edges,
            "wanted_rows": wanted,
            "wanted_edges": wanted * nvals / max(rows, 1),
        }.__getitem__

    def pull(self) -> Entries:
        """Read the rows that the mask admits, and look each entry up in the vector."""
        matrix = self._oriented(self.operation.transposed)
        rows = self._wanted_rows(matrix)
        owners, inner, x = _read_rows(matrix, rows)
        self.edges = len(inner)
        found, y = look_up((inner,), self.vector)
        return self._sum(rows[owners[found]], inner[found], x[found], y[found] if y.ndim else y)

    def push(self) -> Entries:
        """Read the matrix columns at which the vector has an entry."""
        (inner,) = self.vector.indices
        owners, rows, x = _read_rows(self._oriented(not self.operation.transposed), inner)
        self.edges = len(rows)
        return self._sum(rows, inner[owners], x, self.vector.values_at(owners))

    def _sum(self, rows: Array, inner: Array, x: Array, y: Array) -> Entries:
        add = self.operation.add
        terms = evaluate(cast(self.operation.term, add.dtype), {"x": x, "y": y, "row": rows, "inner": inner})
        return assemble(self.operation.type.shape, (rows,), terms, add)


def _check_product_fits(rows: Array, lengths: Array, mask: MaskEntries | None) -> None:
    """Fail early if the result cannot fit in memory: a sum of rows is at least as long as the longest."""
    if mask is not None and not mask.complemented:
        return
    longest = np.maximum.reduceat(lengths, np.flatnonzero(np.diff(rows, prepend=-1)))
    least = int(longest.sum()) - (0 if mask is None else mask.marked.nvals)
    try:
        np.empty((2, min(max(least, 0), MAX_ELEMENTS // 2)), np.int64)
    except MemoryError:
        raise MemoryError(f"a product of at least {least:,} entries has too many to store") from None


def matmat(operation: MatMat, left: Entries, right: Entries, mask: MaskEntries | None) -> tuple[Entries, int]:
    """Gustavson's product, in batches of rows to bound memory. Also returns the number of terms."""
    rows, inner = left.indices
    starts, stops = row_bounds(right, inner)
    work = (stops - starts).cumsum()
    total = int(work[-1]) if len(work) else 0
    batches = [np.arange(left.nvals)]
    if total > TERMS_AT_ONCE:
        _check_product_fits(rows, stops - starts, mask)
        cuts = rows.searchsorted(rows[work.searchsorted(np.arange(TERMS_AT_ONCE, total, TERMS_AT_ONCE))])
        batches = np.split(batches[0], sorted(set(cuts.tolist())))
    term, parts = cast(operation.term, operation.add.dtype), []
    for part in batches:
        places, owners = expand_ranges(starts[part], stops[part])
        owners = part[owners]
        if mask is not None:
            admitted = mask.admits((rows[owners], right.indices[1][places]))
            places, owners = places[admitted], owners[admitted]
        i, j = rows[owners], right.indices[1][places]
        x, y = left.values_at(owners), right.values_at(places)
        terms = evaluate(term, {"x": x, "y": y, "inner": inner[owners], "row": i, "column": j})
        parts.append(assemble(operation.type.shape, (i, j), terms, operation.add))
    return overlay(*parts), total
