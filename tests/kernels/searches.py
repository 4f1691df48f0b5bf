"""The paper's BFS, a level at each wait, and SciPy's answer to check it by."""

import numpy as np
import scipy.sparse
import scipy.sparse.csgraph

import lazygb as gb


class Search:
    def __init__(self, A, source):
        self.A, self.depth = A, 0
        self.level, self.frontier = gb.Vector("INT32", A.nrows), gb.Vector(bool, A.nrows)
        self.frontier[source] = True

    def record_level(self):
        self.level(self.frontier.S) << self.depth
        self.frontier(~self.level.S, replace=True) << self.A.T.mxv(self.frontier, gb.semiring.lor_land)
        self.count = self.frontier.reduce(gb.monoid.plus[int]).new()
        self.depth += 1

    def step(self):
        self.record_level()
        gb.wait()
        return bool(self.count)

    def finish(self):
        """The hops to each vertex, or -1."""
        while self.step():
            pass
        return self.level.to_dense(-1)


def expected_hops(A, source):
    rows, columns, _ = A.to_coo()
    graph = scipy.sparse.csr_array((np.ones(len(rows)), (rows.astype("i4"), columns.astype("i4"))), A.shape)
    hops = scipy.sparse.csgraph.shortest_path(graph, indices=source, unweighted=True)
    return np.where(np.isfinite(hops), hops, -1).astype(np.int32)


def random_graph(size, degree, seed=0):
    """Directed, so that pull needs a transpose."""
    rows, columns = np.random.default_rng(seed).integers(size, size=(2, size * degree))
    return gb.Matrix.from_coo(rows, columns, True, nrows=size, ncols=size)


def path_graph(size):
    return gb.Matrix.from_coo(np.arange(size - 1), np.arange(1, size), True, nrows=size, ncols=size)
