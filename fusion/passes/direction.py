"""Push or pull: the rule that each matvec applies when it runs.

It is one scalar expression, so C++, CUDA and NumPy all follow the same rule. Its variables:

rows, columns    the sizes of the result and of the input
frontier         entries of the input
frontier_edges   matrix entries in the input's columns: what push reads
wanted_rows      rows that the mask admits
wanted_edges     matrix entries in those rows: the most that pull reads

The last three cost time to find, and generated code finds them only if the rule gets that far.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

from lazygb.kernels.ir.algebra import Reducer
from lazygb.kernels.ir.operations import MatVec, Statement
from lazygb.kernels.ir.scalar import Expr, evaluate, variable, variables_of, where
from lazygb.kernels.ir.types import BOOL, FP64

ROWS, COLUMNS, FRONTIER, FRONTIER_EDGES, WANTED_ROWS, WANTED_EDGES, SWITCHPOINT = (
    variable(name, FP64)
    for name in (
        "rows",
        "columns",
        "frontier",
        "frontier_edges",
        "wanted_rows",
        "wanted_edges",
        "switchpoint",
    )
)
BY_DENSITY = variable("by_density", BOOL)

# Costs in units of one matrix entry read by pull, fitted to the levels of searches on the CPU.
PUSH_PER_VERTEX = 16.0
PUSH_PER_EDGE = 4.5
PULL_PER_WORD = 8.0  # of the mask's bitmap
PULL_PER_ROW = 8.0
PULL_PER_TERM = 2.25  # in place of 1, for a sum that takes in every term


def by_density() -> Expr:
    """The paper's rule (section 6.3).

    It turns to pull when nnz(f)/M is rising and above the switchpoint, and back when it is falling
    and below. With one switchpoint for both, being across it already implies the trend.
    """
    return FRONTIER > SWITCHPOINT * COLUMNS


@cache
def by_edges(exits_early: bool) -> Expr:
    """Pull if it is expected to be cheaper."""
    push = FRONTIER * PUSH_PER_VERTEX + FRONTIER_EDGES * PUSH_PER_EDGE
    mask_scan = ROWS * (PULL_PER_WORD / 64)
    scanned = WANTED_EDGES * PULL_PER_TERM
    if exits_early:  # a row of d entries that each hit with chance p is left after about d / (1 + p d)
        chance = FRONTIER_EDGES / (FRONTIER_EDGES + WANTED_EDGES + 1)
        scanned = WANTED_EDGES / (chance * WANTED_EDGES / (WANTED_ROWS + 1) + 1)
    return (mask_scan < push) & (mask_scan + WANTED_ROWS * PULL_PER_ROW + scanned < push)


def pull_rule(exits_early: bool) -> Expr:
    return where(BY_DENSITY, by_density(), by_edges(exits_early))


def usually_exits_early(add: Reducer) -> bool:
    """Whether a row's first term tends to settle its sum. `min` rarely meets its terminal value."""
    return add.is_any or (add.dtype is BOOL and add.terminal is not None)


def pulls(statement: Statement, sparsity: Callable[[str], float]) -> bool:
    """The rule, for the NumPy back end."""
    options, operation = statement.options, statement.operation
    if options.direction != "auto":
        return options.direction == "pull"
    assert isinstance(operation, MatVec)
    rule = by_density() if options.heuristic == "density" else by_edges(usually_exits_early(operation.add))
    figures = {each.data: sparsity(each.data) for each in variables_of(rule) - {SWITCHPOINT}}
    return bool(evaluate(rule, {**figures, "switchpoint": options.switchpoint}))
