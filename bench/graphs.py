"""The benchmarks' graphs, in the form that each contestant reads."""

import functools
from pathlib import Path

import numpy as np

import lazygb as gb

DATA = Path(__file__).resolve().parents[2] / "shared" / "data" / "graphs"
FILES = {"NE": "NE.gr.xz", "mesh": "wave.graph.bz2", "enron": "email-Enron.txt.gz", "wiki": "wiki-Vote.txt"}
SMALL_FILES = {"power": "out.opsahl-powergrid", "PTBR": "PTBR_edges.csv"}
LARGE_FILES = ("NE", "mesh")
SOURCES = 8


def _one_way(A, chance=0.6):
    """Keep each direction of each edge with this chance."""
    rows, columns, values = A.to_coo()
    kept = np.random.default_rng(0).random(len(rows)) < chance
    return gb.Matrix.from_coo(rows[kept], columns[kept], values[kept], nrows=A.nrows, ncols=A.ncols)


def _with_weights(A):
    """From 1 to 255, like the generators', and the same each way."""
    rows, columns, _ = A.to_coo()
    table = np.random.default_rng(0).integers(2**20, size=A.nrows)
    weights = 1 + (table[rows] ^ table[columns]) % 255
    return gb.Matrix.from_coo(rows, columns, weights, "INT32", nrows=A.nrows, ncols=A.ncols)


class Graph:
    """`kind` is kron, urand, road, directed (a Kronecker graph), one-way road or a file's key."""

    def __init__(self, kind, scale=20, weighted=False):
        self.kind = kind
        self.name = kind if kind in FILES or kind == "road" else f"{kind}{scale}"
        self.is_directed = kind in ("directed", "one-way road", "wiki")
        if file := (FILES | SMALL_FILES).get(kind):
            self.matrix = gb.io.read(DATA / file, **({"directed": False} if kind == "PTBR" else {}))
            self.matrix = _with_weights(self.matrix) if weighted else self.matrix
        elif kind.endswith("road"):
            self.matrix = gb.generators.road(round(1400 * 2 ** (scale / 2 - 10)), weighted=weighted)
            self.matrix = _one_way(self.matrix, 0.9) if self.is_directed else self.matrix
        elif kind == "directed":
            self.matrix = _one_way(gb.generators.kron(scale, weighted=weighted))
        else:
            self.matrix = getattr(gb.generators, kind)(scale, weighted=weighted)
        self.size, self.entries = self.matrix.nrows, self.matrix.nvals

    @functools.cached_property
    def scipy(self):
        """With float64 values, which is what `csgraph` would convert them to in each call."""
        from scipy.sparse import csr_array

        offsets, columns, values = self.matrix.to_csr()
        arrays = values.astype(float), columns.astype(np.int32), offsets.astype(np.int32)
        return csr_array(arrays, shape=self.matrix.shape)

    @functools.cached_property
    def graphblas(self):
        import graphblas

        offsets, columns, values = self.matrix.to_csr()
        values = values[0] if values.dtype == bool else values  # so that it stores one value, as lazygb does
        return graphblas.Matrix.from_csr(offsets, columns, values, ncols=self.size).wait()

    @functools.cached_property
    def networkit(self):
        import networkit

        edges = self.scipy.tocoo()
        kept = slice(None) if self.is_directed else edges.row <= edges.col
        ends = tuple(end[kept].astype(np.uint64) for end in edges.coords)
        weighted = self.matrix.dtype != bool
        return networkit.GraphFromCoo((edges.data[kept], ends), self.size, weighted, self.is_directed)

    @functools.cached_property
    def igraph(self):
        import igraph

        edges = self.scipy.tocoo()
        kept = slice(None) if self.is_directed else edges.row <= edges.col
        graph = igraph.Graph(self.size, np.stack(edges.coords, axis=1)[kept], self.is_directed)
        graph.es["weight"] = edges.data[kept].tolist()
        return graph

    @functools.cached_property
    def networkx(self):
        import networkx

        return networkx.from_scipy_sparse_array(
            self.scipy, create_using=networkx.DiGraph if self.is_directed else networkx.Graph
        )

    @functools.cached_property
    def sources(self):
        """Seeded picks from the largest strong component, so that every search is a long one."""
        from scipy.sparse.csgraph import connected_components

        _, labels = connected_components(self.scipy, connection="strong")
        largest = np.flatnonzero(labels == np.bincount(labels).argmax())
        return np.random.default_rng(1).choice(largest, SOURCES, replace=False).tolist()

    @functools.cached_property
    def levels(self):
        """SciPy's hop counts from the first source, and infinity where there is no path."""
        from scipy.sparse.csgraph import dijkstra

        return dijkstra(self.scipy, indices=self.sources[0], unweighted=True)

    @functools.cached_property
    def traversed_edges(self):
        """The entries in the rows that a search reaches."""
        return int(np.diff(self.scipy.indptr)[np.isfinite(self.levels)].sum())


@functools.lru_cache(maxsize=2)
def load(kind, scale=20, weighted=False):
    return Graph(kind, scale, weighted)
