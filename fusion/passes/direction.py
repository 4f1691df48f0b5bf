"""Push or pull: the rule that each matvec applies when it runs.

The rule is a scalar expression, so C++, CUDA and NumPy all follow the same one. Its variables:

    rows, columns    the sizes of the result and of the input
    frontier         entries of the input
    frontier_edges   matrix entries in the input's columns: what push reads
    wanted_rows      rows that the mask admits
    wanted_edges     matrix entries in those rows: the most that pull reads

The last three take time to find, so generated code finds them only if the rule gets that far.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cache

from lazygb.fusion.passes.products import with_products
from lazygb.kernels.ir.algebra import Reducer
from lazygb.kernels.ir.description import Kernel, Product, PullRule, Sweep
from lazygb.kernels.ir.operations import MatVec, Statement
from lazygb.kernels.ir.scalar import evaluate, variable, variables_of, where
from lazygb.kernels.ir.types import BOOL, FP64

# Costs in units of one matrix entry read by pull, fitted to the levels of searches on the CPU.
PUSH_PER_VERTEX = 16.0
PUSH_PER_EDGE = 4.5
PULL_PER_WORD = 8.0  # of the mask's bitmap
PULL_PER_ROW = 8.0
PULL_PER_TERM = 2.25  # replaces the unit cost where a sum needs every term


@cache
def pull_rule(exits_early: bool) -> PullRule:
    """Pull if that is expected to be cheaper or, with `heuristic="density"`, by the paper's rule."""
    rows, columns, frontier, frontier_edges, wanted_rows, wanted_edges = (
        variable(name, FP64)
        for name in ("rows", "columns", "frontier", "frontier_edges", "wanted_rows", "wanted_edges")
    )
    # Section 6.3 turns to pull when the density is rising and above a switchpoint, and back when it is
    # falling and below one. With the same switchpoint for both, crossing it already implies the trend.
    is_dense = frontier > variable("switchpoint", FP64) * columns

    push_cost = frontier * PUSH_PER_VERTEX + frontier_edges * PUSH_PER_EDGE
    mask_cost = rows * (PULL_PER_WORD / 64)
    # With early exit, a row of d entries that each hit with chance p is left after about d / (1 + p d).
    hit_chance = frontier_edges / (frontier_edges + wanted_edges + 1)
    hits_per_row = hit_chance * wanted_edges / (wanted_rows + 1)
    scan_cost = wanted_edges / (hits_per_row + 1) if exits_early else wanted_edges * PULL_PER_TERM
    pull_cost = mask_cost + wanted_rows * PULL_PER_ROW + scan_cost

    pulls = where(variable("by_density", BOOL), is_dense, (mask_cost < push_cost) & (pull_cost < push_cost))
    names = {push_cost: "push_cost", mask_cost: "mask_cost", hit_chance: "hit_chance"}
    names |= {hits_per_row: "hits_per_row", scan_cost: "scan_cost", pull_cost: "pull_cost"}
    return PullRule(pulls, tuple(names.items()))


def _usually_exits_early(add: Reducer) -> bool:
    """Whether a row's first term tends to settle its sum. `min` has a terminal value, but rarely meets it."""
    return add.is_any or (add.dtype is BOOL and add.terminal is not None)


def add_pull_rules(kernel: Kernel) -> Kernel:
    def with_rule(product: Product, _: Sweep) -> Product:
        exits = product.stops_at_first or (product.stops_at is not None and _usually_exits_early(product.add))
        return replace(product, pull_rule=pull_rule(exits))

    return kernel if kernel.is_on_matrices else with_products(kernel, with_rule)


def pulls(statement: Statement, sparsity: Callable[[str], float]) -> bool:
    """Apply the rule for the NumPy back end. `sparsity` gives the variables above by name."""
    options, operation = statement.options, statement.operation
    if options.direction != "auto":
        return options.direction == "pull"
    assert isinstance(operation, MatVec)
    _, by_density, by_edges = pull_rule(_usually_exits_early(operation.add)).pulls.args
    rule = by_density if options.heuristic == "density" else by_edges
    figures = {each.data: sparsity(each.data) for each in variables_of(rule) if each.data != "switchpoint"}
    return bool(evaluate(rule, {**figures, "switchpoint": options.switchpoint}))
