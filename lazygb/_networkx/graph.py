"""A NetworkX graph as matrices, each built when it is first needed. Vertex i is the graph's i-th node."""

from __future__ import annotations

from array import array
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from itertools import chain, pairwise
from operator import methodcaller
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from lazygb import Matrix, Vector, unary
from lazygb._networkx.order import for_scipy, offsets_of, stable_order
from lazygb._networkx.weights import as_array
from lazygb.kernels.ir.types import Array


class Weights(NamedTuple):
    matrix: Matrix
    least: float  # the lowest weight if negative, else 0
    values: Array  # in the order of `Adjacency.columns`


class Adjacency:
    """The edges out of each node, or into it, in NetworkX's order. Parallel edges share one place."""

    def __init__(self, graph: Graph, neighbours: Mapping[Hashable, Mapping[Hashable, Any]]) -> None:
        self._is_symmetric, self._is_multigraph = not graph.is_directed, graph.is_multigraph
        self._is_view = graph.is_view
        self._rows = list(map(neighbours.__getitem__, graph.nodes))
        if self._is_view:  # copy: a view filters on each read, and its `len` may count hidden edges
            self._rows = [dict(iter(row.items())) for row in self._rows]
        self.lengths = np.fromiter(map(len, self._rows), np.int64, len(graph))
        self.offsets = offsets_of(self.lengths)
        ends: Iterable[Any] = chain.from_iterable(self._rows)
        if not graph.is_numbered:
            ends = map(graph.index.__getitem__, ends)
        self.columns = np.fromiter(ends, np.int64, self.offsets[-1])
        self._weights: dict[tuple[str | None, object], Weights] = {}

    @cached_property
    def pattern(self) -> Matrix:
        return self._matrix(True)

    @cached_property
    def rows(self) -> Array:
        return np.repeat(np.arange(len(self.lengths)), self.lengths)

    @cached_property
    def attributes(self) -> Array:
        """Each edge's own dict. In a multigraph, it holds those of the parallel edges by key."""
        return np.fromiter(self._attributes(), object, len(self.columns))

    @cached_property
    def listed(self) -> Array:
        """The places of the edges in `G.edges`, which lists an undirected edge at its first end."""
        return np.flatnonzero(self.columns >= (self.rows if self._is_symmetric else 0))

    @cached_property
    def in_scipy(self) -> Any:
        return for_scipy(self.offsets, self.columns)

    def places(self, vertices: Array) -> Array:
        """The places of these vertices' edges."""
        lengths = self.lengths[vertices]
        starts = offsets_of(lengths)
        places: Array = np.repeat(self.offsets[vertices] - starts[:-1], lengths) + np.arange(starts[-1])
        return places

    def among(self, places: Array) -> tuple[Array, Array]:
        """How many of these edges each vertex has, and their far ends."""
        return np.bincount(self.rows[places], minlength=len(self.lengths)), self.columns[places]

    def has_read(self, attribute: str | None) -> bool:
        return attribute is None or any(attribute == read for read, _ in self._weights)

    def weights(self, attribute: str | None, combine: np.ufunc) -> Weights:
        """An edge that lacks the attribute weighs 1. `combine` merges parallel edges."""
        key = attribute, combine if self._is_multigraph else None
        if key not in self._weights:
            self._weights[key] = self._read_weights(attribute, combine)
        return self._weights[key]

    def _read_weights(self, attribute: str | None, combine: np.ufunc) -> Weights:
        if attribute is None and not self._is_multigraph:
            return Weights(self._matrix(1), 0, np.broadcast_to(np.int64(1), len(self.columns)))
        edges = self._attributes()
        if self._is_multigraph:
            bundles = [list(iter(parallel.values())) for parallel in edges]
            counts, edges = np.fromiter(map(len, bundles), np.int64), chain.from_iterable(bundles)
        values = as_array([edge.get(attribute, 1) for edge in edges], attribute, len(self._rows))
        least = values.min(initial=0).item()
        if self._is_multigraph:
            values = combine.reduceat(values, np.cumsum(counts) - counts)
        return Weights(self._matrix(values), least, values)

    def _attributes(self) -> Iterable[Any]:
        return chain.from_iterable(map(methodcaller("values"), self._rows))

    def _matrix(self, values: Any) -> Matrix:
        matrix = Matrix.from_csr(self.offsets, self.columns, values, ncols=len(self._rows))
        if self._is_symmetric and not self._is_view:  # the two ends of an edge share its attributes
            matrix._mark_symmetric()
        elif self._is_symmetric and not (matrix._mark_if_symmetric() or matrix.isequal(matrix.T)):
            # NetworkX's answer would depend on the end from which each function reads an edge.
            raise NotImplementedError("this undirected view shows an edge differently from its two ends")
        return matrix


class Graph:
    """What the backend's functions are given in place of a NetworkX graph."""

    __networkx_backend__ = "lazygb"

    def __init__(self, original: Any) -> None:
        self.original = original
        self.is_directed: bool = original.is_directed()
        self.is_multigraph: bool = original.is_multigraph()
        self.is_view = hasattr(original, "_graph")
        self.degrees: dict[tuple[str, str | None], Array] = {}  # by side and weight, once counted

    def current(self) -> Graph:
        """Convert a view anew: NetworkX does not clear a view's cache when the underlying graph changes."""
        if not self.is_view:
            return self
        fresh = Graph(self.original)
        fresh.pattern  # may decline; inside a generator that would be too late for NetworkX
        return fresh

    def __reduce__(self) -> tuple[Callable[[], None], tuple[()]]:
        """Pickle as None (a cache miss), so that a pickled NetworkX graph neither grows nor needs lazygb."""
        return type(None), ()

    def __len__(self) -> int:
        return len(self.nodes)

    def __contains__(self, node: Any) -> bool:
        return node in self.original

    @cached_property
    def nodes(self) -> list[Hashable]:
        return list(self.original)

    @cached_property
    def index(self) -> dict[Hashable, int]:
        return dict(zip(self.nodes, range(len(self)), strict=True))

    @cached_property
    def is_numbered(self) -> bool:
        """Whether each node is its own index."""
        return set(map(type, self.nodes)) <= {int} and self.nodes == list(range(len(self)))

    @cached_property
    def outgoing(self) -> Adjacency:
        return Adjacency(self, self.original._adj)  # `adj` would wrap each row in a view

    @cached_property
    def incoming(self) -> Adjacency:
        return Adjacency(self, self.original._pred) if self.is_directed else self.outgoing

    @property
    def pattern(self) -> Matrix:
        return self.outgoing.pattern

    @cached_property
    def self_loops(self) -> int:
        return int(self.pattern.diag().nvals)

    @property
    def links(self) -> Matrix:
        """A matrix with 1 for each edge but self-loops."""
        if not (self.self_loops or self.is_multigraph):
            return self.outgoing.weights(None, np.add).matrix
        links: Matrix = self.pattern.select("offdiag").apply(unary.one[int]).new()
        return links

    def is_converted(self, weight: str | None) -> bool:
        """Whether the passes over the edges in Python have been paid for."""
        return not self.is_view and "outgoing" in vars(self) and self.outgoing.has_read(weight)

    def adjacency(self, reverse: bool) -> Adjacency:
        return self.incoming if reverse else self.outgoing

    def indices(self, nodes: Iterable[Any]) -> Array:
        nodes = nodes if isinstance(nodes, list) else list(nodes)
        if self.is_numbered:
            with suppress(TypeError, OverflowError):  # `array`, unlike NumPy, takes only integers
                numbers = np.frombuffer(array("q", nodes), np.int64)
                if numbers.min(initial=0) >= 0 and numbers.max(initial=0) < len(self):
                    return numbers
        return np.fromiter(map(self.index.__getitem__, nodes), np.int64, len(nodes))

    def chosen(self, nbunch: Any) -> tuple[list[Hashable], Array]:
        """The nodes that NetworkX takes an `nbunch` to mean, each once, and their indices."""
        if nbunch is None:
            return self.nodes, np.arange(len(self))
        nodes = list(dict.fromkeys(self.original.nbunch_iter(nbunch)))
        return nodes, self.indices(nodes)

    def groups(self, labels: Array) -> Iterator[set[Hashable]]:
        """The nodes that have each label, by rising label. A negative one leaves its node out."""
        order = stable_order(labels)[np.count_nonzero(labels < 0) :]
        nodes, starts = self.nodes_at(order), np.flatnonzero(np.diff(labels[order], prepend=-1)).tolist()
        for start, stop in pairwise([*starts, len(order)]):
            yield set(nodes[start:stop])

    def node_labels(self, attribute: Hashable, is_required: bool = False) -> Array:
        """A number for each node's value of the attribute. A missing value is None, unless it is required."""
        attributes = self.original._node.values()
        try:
            if is_required:
                values = [each[attribute] for each in attributes]
            else:
                values = [each.get(attribute) for each in attributes]
            numbers = {value: number for number, value in enumerate(set(values))}
        except (KeyError, TypeError):
            raise NotImplementedError(f"lazygb needs a hashable {attribute!r} on every node") from None
        if any(value != value for value in numbers):
            raise NotImplementedError(f"lazygb cannot group nodes whose {attribute!r} is NaN")
        return np.fromiter(map(numbers.__getitem__, values), np.int64, len(self))

    def nodes_at(self, indices: Array) -> list[Any]:
        nodes: list[Any] = (indices if self.is_numbered else self._node_array[indices]).tolist()
        return nodes

    def by_node(self, values: Array) -> dict[Hashable, Any]:
        return dict(zip(self.nodes, values.tolist(), strict=True))

    def vector(self, by_node: Mapping[Hashable, Any]) -> Vector:
        """A full vector, with 0 for each node that is left out."""
        return Vector.from_dense(np.array([by_node.get(node, 0) for node in self.nodes], float))

    @cached_property
    def _node_array(self) -> Array:
        return np.fromiter(self.nodes, object, len(self))


def values_at(A: Matrix, rows: Array, columns: Array) -> Array:
    """The value at each of these positions, or 0 where there is no entry."""
    i, j, values = A.to_coo()
    keys = np.append(i.astype(np.int64) * A.ncols + j.astype(np.int64), A.nrows * A.ncols)
    wanted = rows * A.ncols + columns
    places = np.searchsorted(keys, wanted)
    return np.where(keys[places] == wanted, np.append(values, 0)[places], 0)


def cached_conversion(G: Any) -> Graph | None:
    """Find a `Graph` in NetworkX's cache. The cache is keyed by attribute, but any entry serves."""
    if not nx.config.cache_converted_graphs:
        return None
    cache = getattr(G, "__networkx_cache__", None) or {}
    conversions = cache.get("backends", {}).get("lazygb", {}).values()
    return next((each for each in conversions if isinstance(each, Graph)), None)
