"""The benchmarks' graphs, in the form that each contestant reads."""

import functools
from pathlib import Path

import numpy as np

import lazygb as gb

DATA = Path(__file__).resolve().parents[2] / "shared" / "data" / "graphs"
FILES = {"NE": "NE.gr.xz", "mesh": "wave.graph.bz2", "enron": "email-Enron.txt.gz", "wiki": "wiki-Vote.txt"}
LARGE_FILES = ("NE", "mesh")
SOURCES = 8


def _one_way(A):
    """Keep each direction of each edge with chance 0.6."""
    rows, columns, values = A.to_coo()
    kept = np.random.default_rng(0).random(len(rows)) < 0.6
    return gb.Matrix.from_coo(rows[kept], columns[kept], values[kept], nrows=A.nrows, ncols=A.ncols)


class Graph:
    """`kind` is kron, urand, road, directed (a Kronecker graph) or a key of FILES."""

    def __init__(self, kind, scale=20, weighted=False):
        self.kind = kind
        self.name = kind if kind in FILES or kind == "road" else f"{kind}{scale}"
        if kind in FILES:
            self.matrix = gb.io.read(DATA / FILES[kind])
        elif kind == "road":
            self.matrix = gb.generators.road(round(1400 * 2 ** (scale / 2 - 10)), weighted=weighted)
        elif kind == "directed":
            self.matrix = _one_way(gb.generators.kron(scale, weighted=weighted))
        else:
            self.matrix = getattr(gb.generators, kind)(scale, weighted=weighted)
        self.size, self.entries = self.matrix.nrows, self.matrix.nvals
        self.is_directed = kind in ("directed", "wiki")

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
