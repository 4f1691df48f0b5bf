"""Whole programs, written as python-graphblas' users write them, with nothing tuned for lazygb.

Each is a function `program(gb, A, ...)` that runs unchanged on both libraries and leaves `A` as it was. It
returns a Vector or a Matrix, or several, which are deterministic but for rounding.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import graphblas
import numpy as np

import lazygb
from bench.programs import clusters, paths, ranking, structure

LIBRARIES = {"lazygb": lazygb, "python-graphblas": graphblas}
SCALES = {"kron": 17, "road": 20 + 2 * math.log2(300 / 1400)}  # which `graphs.load` makes 300 by 300


@dataclass(frozen=True)
class Program:
    """A function, the matrix that it takes, and its arguments on each kind of graph.

    The arguments keep python-graphblas between about 20 ms and 2 s at the full size. Three are not passed
    as they stand: `sources` says how many vertices to pick, `share` cuts the graph to that fraction of its
    vertices, and `shortcuts` also joins the vertices two hops apart, since a grid has no triangles.
    """

    function: Callable
    dtype: type = bool  # any other has weights from 1 to 255
    kron: dict = field(default_factory=dict)
    road: dict = field(default_factory=dict)
    is_directed: bool = False

    def inputs(self, graph):
        """The matrix's coordinates and size, and the other arguments."""
        arguments = dict(getattr(self, graph.kind))
        size = round(graph.size * arguments.pop("share", 1))
        edges = self._edges(graph.scipy[:size, :size], arguments.pop("shortcuts", False))
        if "sources" in arguments:
            connected = np.flatnonzero(np.isfinite(graph.levels[:size]))
            picks = np.random.default_rng(1).permutation(connected)
            arguments["sources"] = picks[: arguments["sources"]].tolist()
        return edges, size, arguments

    def prepare(self, gb, graph):
        """Build the input, and give a function that runs the program until its results are stored."""
        edges, size, arguments = self.inputs(graph)
        A = gb.Matrix.from_coo(
            *edges, nrows=size, ncols=size
        ).wait()  # so neither is told that it is symmetric

        def run():
            results = self.function(gb, A, **arguments)
            return [each.wait() for each in (results if isinstance(results, tuple | list) else [results])]

        return run

    def _edges(self, part, shortcuts):
        edges = (part + part @ part if shortcuts else part).tocoo()
        (rows, columns), weights = edges.coords, edges.data
        kept = rows != columns
        if self.is_directed:
            kept &= np.random.default_rng(0).random(len(rows)) < 0.6
        return rows[kept], columns[kept], True if self.dtype is bool else weights[kept].astype(self.dtype)


_TABLE = [
    Program(paths.levels, bool, {"sources": 16}, {"sources": 4}),
    Program(paths.parents, bool, {"sources": 8}, {"sources": 4}),
    Program(paths.bellman_ford, int, {"sources": 1}, {"sources": 1}),
    Program(paths.bellman_ford_batch, int, {"sources": 4, "hops": 20}, {"sources": 8, "hops": 100}),
    Program(paths.betweenness, bool, {"sources": 4, "hops": 20}, {"sources": 8, "hops": 100}),
    Program(paths.neighbourhoods, bool, {"sources": 8, "hops": 2}, {"sources": 32, "hops": 16}),
    Program(paths.grammar_paths, int, {"share": 1 / 16, "rounds": 4}, {"rounds": 16}),
    Program(paths.queries_between_edits, int, {"sources": 16}, {"sources": 64}),
    Program(clusters.fastsv),
    Program(clusters.pointer_jumping),
    Program(clusters.label_propagation, bool, {"rounds": 3}, {"rounds": 10}),
    Program(clusters.markov_clustering, float, {"share": 1 / 16, "rounds": 4}, {"rounds": 4}),
    Program(clusters.coarsening, int, {"share": 1 / 2, "rounds": 3}, {"rounds": 6}),
    Program(structure.triangles, bool, {"share": 1 / 4}, {"shortcuts": True}),
    Program(structure.k_truss, bool, {"share": 1 / 8, "k": 5}, {"shortcuts": True, "k": 5}),
    Program(structure.k_core),
    Program(structure.colouring, bool, {"colours": 32}, {"colours": 32}),
    Program(structure.independent_set),
    Program(structure.jaccard, bool, {"sources": 256}, {"sources": 65536}),
    Program(ranking.pagerank, bool, {"rounds": 20}, {"rounds": 50}, is_directed=True),
    Program(ranking.personalised_pagerank, float, {"sources": 8, "rounds": 5}, {"sources": 16, "rounds": 40}),
    Program(ranking.hits, float, {"rounds": 20}, {"rounds": 50}, is_directed=True),
    Program(ranking.feature_propagation, float, {"rounds": 3}, {"rounds": 5}),
]
PROGRAMS = {program.function.__name__: program for program in _TABLE}


def assert_agree(results, expected):
    """The same shapes, types and entries. Floats may differ by rounding, since sums have no fixed order."""
    for ours, theirs in zip(results, expected, strict=True):
        np.testing.assert_equal((ours.shape, ours.dtype.name), (theirs.shape, theirs.dtype.name))
        (*indices, values), (*their_indices, their_values) = ours.to_coo(), theirs.to_coo()
        np.testing.assert_equal(indices, their_indices)
        if values.dtype.kind == "f":
            np.testing.assert_allclose(values, their_values, rtol=1e-9)
        else:
            np.testing.assert_array_equal(values, their_values)
