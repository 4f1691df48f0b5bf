"""The product of two spread matrices. A rank's rows of it need rows of the right one from any rank."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from lazygb.fusion.distributed import moving
from lazygb.fusion.distributed.spread import Spread
from lazygb.fusion.record.program import writing_alone
from lazygb.fusion.runtime.runners import run_statement
from lazygb.kernels.formats.storage import Csr, Stored
from lazygb.kernels.ir.operations import MatMat, Statement

_ENTRIES_IN_A_ROUND = 2**22  # or one rank's share, if that is more
_MUCH_SMALLER = 4


@lru_cache(maxsize=256)
def _variants(statement: Statement) -> tuple[Statement, Statement, Statement]:
    """The product without its mask, the mask without the product, and the product added to its output."""
    product = statement.operation
    assert isinstance(product, MatMat)
    return (
        replace(statement, mask=None, replace=False),
        writing_alone(statement),
        replace(statement, accum=product.add.function, reads_old=True, replace=False),
    )


def _columns_lie_in(matrix: Stored, rows: range) -> bool:
    matrix = matrix.plain()
    columns = matrix.columns if isinstance(matrix, Csr) else matrix.indices[1]
    return not len(columns) or bool(rows.start <= columns.min() and columns.max() < rows.stop)


def _rounds(counts: list[int], most: int) -> list[range]:
    """Runs of ranks whose shares have at most so many entries together."""
    starts, held = [0], 0
    for rank, count in enumerate(counts):
        if held and held + count > most:
            starts.append(rank)
            held = 0
        held += count
    return list(map(range, starts, [*starts[1:], len(counts)]))


def multiplied(statement: Statement, operands: list[Spread], gather_limit: int, observers: Any) -> Stored:
    """This rank's share. `statement` has no accumulator, and `operands` includes its mask, if it has one."""
    product, (left, right, *mask) = statement.operation, operands
    assert isinstance(product, MatMat)
    ranks, masks = left.blocks.ranks, [each.share for each in mask]
    unmasked, masking, adding = _variants(statement)
    needs_no_other = ranks.size == 1 or (
        not product.transposed and _columns_lie_in(left.share, right.blocks.own)
    )
    facts = ranks.allgather(("mxm",), [np.array([needs_no_other, left.share.nvals, right.share.nvals])])
    are_local, left_counts, right_counts = np.array([each.take(np.int64, 3) for each in facts]).T.tolist()
    if all(are_local):
        result: Stored = run_statement(statement, [left.share, right.share, *masks], observers)
        return result
    if sum(left_counts) <= min(sum(right_counts) // _MUCH_SMALLER, gather_limit):
        terms = run_statement(unmasked, [moving.gathered(ranks, left.share), right.share], observers)
        result = moving.delivered(left.blocks, terms, product.add)
        return run_statement(masking, [result, *masks], observers) if masks else result
    sums: list[Stored] = []
    for senders in _rounds(right_counts, max(*right_counts, min(_ENTRIES_IN_A_ROUND, gather_limit))):
        inputs = [left.share, moving.gathered(ranks, right.share, ranks.rank in senders), *masks, *sums]
        sums = [run_statement(adding if sums else statement, inputs, observers)]
        del inputs
    return sums[0]
