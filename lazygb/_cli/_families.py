"""A small program for each family of kernel. `lazygb check` runs them."""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import numpy as np

import lazygb as gb


class Operands(NamedTuple):
    """All values are small integers, so that no result depends on the order of a sum."""

    A: Any  # a directed graph with hubs and weights
    thin: Any  # as many rows, with two entries in each
    x: Any  # a full vector of indices
    few: Any  # a vector with a few entries

    @classmethod
    def make(cls, scale: int) -> "Operands":
        n, random = 2**scale, np.random.default_rng(0)
        with gb.config.set(backend="numpy"):
            rows, columns, _ = gb.generators.kron(scale, 8).to_coo()
        kept, some = (
            random.random(len(rows)) < 0.9,
            np.unique(np.r_[rows[len(rows) // 2], random.integers(n, size=8)].astype(int)),
        )
        weights, ends = random.integers(1, 9, kept.sum()), random.integers(n, size=2 * n)
        return cls(
            gb.Matrix.from_coo(rows[kept], columns[kept], weights, nrows=n, ncols=n),
            gb.Matrix.from_coo(
                np.arange(2 * n) // 2, ends, ends % 5, nrows=n, ncols=n, dup_op=gb.binary.plus
            ),
            gb.Vector.from_dense(random.integers(n, size=n)),
            gb.Vector.from_coo(some, np.arange(len(some)), size=n),
        )


def _product(given: Operands, direction: Literal["push", "pull"]) -> Any:
    with gb.config.set(direction=direction):
        return given.x.vxm(given.A, gb.semiring.plus_times).new(mask=~given.few.S)


def _edited(given: Operands) -> Any:
    v = (given.few + 1).new().wait()
    v[0] = 7
    del v[1]
    return v


def _rearranged(given: Operands) -> Any:
    part = given.A.T.new()[::2, 1::2].new()
    part[3, :] = part.diag()
    return part


def _many_searches(given: Operands) -> Any:
    sources = given.few.to_coo()[0][:8]
    reached = gb.Matrix.from_coo(range(len(sources)), sources, 0, nrows=8, ncols=given.A.nrows)
    hops = gb.Scalar.from_value(0)
    with gb.while_loop(hops < 3):
        reached(gb.binary.min) << reached.mxm(given.A, gb.semiring.min_plus)
        hops += 1
    return reached


FAMILIES: dict[str, Callable[[Operands], Any]] = {
    "element-wise": lambda given: given.x.ewise_add(given.few, gb.binary.max).select(">", 5).new(),
    "reduce": lambda given: gb.Vector.from_scalar(given.x.reduce().new(), 1),
    "set elements": _edited,
    "gather, scatter": lambda given: given.x.take(given.x).new().reduce_by(given.x, gb.monoid.min).new(),
    "push": lambda given: _product(given, "push"),
    "pull": lambda given: _product(given, "pull"),
    "search in a loop": lambda given: gb.algorithms.bfs(given.A, given.few.to_coo()[0].tolist()),
    "floats in a loop": lambda given: gb.algorithms.pagerank(given.A, tol=0, max_iter=5),
    "many sources": _many_searches,
    "matrix element-wise": lambda given: given.A.ewise_add(given.thin, gb.binary.minus).select("!=", 0).new(),
    "row sums": lambda given: given.A.reduce_rowwise().new(),
    "mxm": lambda given: given.A.mxm(given.thin).new(),
    "masked mxm": lambda given: given.A.mxm(given.thin).new(mask=given.A.S),
    "mxm by dot products": lambda given: given.A.mxm(given.thin.T).new(mask=given.thin.S),
    "rearranging": _rearranged,
}
