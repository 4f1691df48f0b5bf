"""Burt's measures of how much a node's contacts are tied to one another.

NetworkX has one method for all nodes and another for chosen ones. They differ on self-loops, on weights of
zero and on which nodes get NaN, and each is followed here.
"""

from collections.abc import Hashable
from typing import Any

import networkx as nx
import numpy as np

from lazygb import Matrix, Vector, monoid, semiring, unary
from lazygb._networkx.degrees import row_sums
from lazygb._networkx.graph import Graph
from lazygb._networkx.registry import given, implements
from lazygb._networkx.rules import ATTRIBUTE, Rule
from lazygb.kernels.ir.types import Array

_measure = implements(
    nodes=Rule("None on a multigraph", lambda nodes, G: nodes is None or not G.is_multigraph()),
    weight=ATTRIBUTE,
    local_if=given("nodes"),
)


def _inverse(scale: Array) -> Array:
    inverse: Array = np.divide(1, scale, out=np.zeros(len(scale)), where=scale != 0)
    return inverse


class _Ties:
    """The weights both ways together, and the share of each chosen node's weight that each contact has."""

    def __init__(self, G: Graph, nodes: Any, weight: str | None) -> None:
        W, least, _ = G.outgoing.weights(weight, np.add)
        if least < 0:
            raise NotImplementedError("lazygb's structural holes take no negative weights")
        if not G.nodes and nodes is None:
            raise nx.NetworkXError("Graph has no nodes or edges")
        mutual = W.ewise_add(W.T).new(float)
        self.mutual: Matrix = mutual.select("!=", 0).new() if nodes is None else mutual
        self.nodes = G.nodes if nodes is None else list(nodes)
        self.rows, self.totals = G.indices(self.nodes), row_sums(self.mutual)
        own = self.mutual if nodes is None else self.mutual[self.rows, :].new()
        self.shares: Matrix = (Vector.from_dense(_inverse(self.totals[self.rows])) * own).new()

    def through_others(self, first_step: Any) -> Any:
        """For each contact, the sum over the walks of two ties to it."""
        return first_step.mxm(self.mutual.T, semiring.plus_times).new(mask=self.shares.S)

    def by_node(self, values: Array, is_undefined: Array) -> dict[Hashable, float]:
        return dict(zip(self.nodes, np.where(is_undefined, np.nan, values).tolist(), strict=True))


@_measure
def constraint(G: Graph, nodes: Any = None, weight: str | None = None) -> dict[Hashable, float]:
    ties = _Ties(G, nodes, weight)
    indirect = ties.through_others((ties.shares * Vector.from_dense(_inverse(ties.totals))).new())
    invested = ties.shares.ewise_add(indirect).new()
    values = row_sums(invested.ewise_mult(invested))
    if nodes is None:
        return ties.by_node(values, ties.totals == 2 * ties.shares.diag().to_dense(0))
    return ties.by_node(values, G.outgoing.lengths[ties.rows] == 0)


@_measure
def effective_size(G: Graph, nodes: Any = None, weight: str | None = None) -> dict[Hashable, float]:
    ties = _Ties(G, nodes, weight)
    if nodes is None:
        is_alone = row_sums(ties.shares) == ties.shares.diag().to_dense(0)
    else:
        is_alone = row_sums(G.links)[ties.rows] == 0
        if weight is None and not G.is_directed:
            return ties.by_node(_by_counting(G, ties.rows), is_alone)
    strongest = Vector.from_dense(_inverse(ties.mutual.reduce_rowwise(monoid.max).to_dense(0)))
    if nodes is None and _scales_columns():
        redundant = row_sums(ties.through_others((ties.shares * strongest).new()))
    else:
        redundant = row_sums(ties.through_others(ties.shares) * strongest)
    return ties.by_node(row_sums(ties.shares.apply(unary.one[float])) - redundant, is_alone)


def _scales_columns() -> bool:
    """Whether NetworkX, for all nodes, divides a tie by the strongest of its far end and not of its near one.

    It does where SciPy gives the rows' maxima as a flat array, which then broadcasts along the rows.
    """
    from scipy.sparse import csr_array

    return bool(csr_array((1, 1)).max(axis=1).ndim == 1)


def _by_counting(G: Graph, rows: Array) -> Array:
    """Borgatti's form: the contacts, less their mean degree among themselves."""
    contacts = G.links[rows, :].new()
    ends = row_sums(contacts.mxm(G.links.T, semiring.plus_pair[int]).new(mask=contacts.S))
    loops = contacts.mxv(G.pattern.diag(), semiring.plus_pair[int]).to_dense(0)
    count = row_sums(contacts)
    size: Array = count - (ends + 2 * loops) * _inverse(count)
    return size
