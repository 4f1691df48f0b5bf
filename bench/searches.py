"""Breadth-first search by each contestant, and a check of what it gives."""

import numpy as np

import lazygb


def level_by_level(gb, A, source):
    """`gb` is lazygb or python-graphblas. The source gets level 1."""
    wait = getattr(gb, "wait", lambda: None)
    level = gb.Vector(gb.dtypes.INT32, A.nrows)
    frontier = gb.Vector(bool, A.nrows)
    frontier[source] = True
    for depth in range(1, A.nrows + 1):
        level(frontier.S) << depth
        frontier(~level.S, replace=True) << A.T.mxv(frontier, gb.semiring.lor_land)
        count = frontier.reduce(gb.monoid.plus[int]).new()
        wait()
        if not count:
            break
    return level


def switched_by_hand(gb, A, transposed, source):
    """For python-graphblas, which pulls with `mxv` on a stored transpose and pushes with `vxm`."""
    level = gb.Vector(gb.dtypes.INT32, A.nrows)
    frontier = gb.Vector(bool, A.nrows)
    frontier[source] = True
    any_pair = gb.semiring.any_pair[bool]
    for depth in range(1, A.nrows + 1):
        level(frontier.S) << depth
        pulls = frontier.nvals > 0.01 * A.nrows
        step = transposed.mxv(frontier, any_pair) if pulls else frontier.vxm(A, any_pair)
        frontier(~level.S, replace=True) << step
        if not frontier.nvals:
            break
    return level


def _levels_of_parents(graph, parents):
    """A negative number stands for no parent."""
    source = graph.sources[0]
    is_child = (parents >= 0) & (np.arange(graph.size) != source)
    assert graph.scipy[parents[is_child], np.flatnonzero(is_child)].all()
    above, levels = np.where(is_child, parents, source), np.where(is_child, 1, np.inf)
    levels[source] = 0
    while (above != source).any():  # by pointer jumping
        levels, above = levels + levels[above], above[above]
    return levels


def contestant(name, graph):
    """A function that searches from a source, and one that turns its result into an array of levels."""
    A = graph.matrix

    def from_vector(first):
        return lambda vector: vector.to_dense(np.inf, float) - first

    if name == "lazygb":
        return lambda source: lazygb.algorithms.bfs(A, source), from_vector(0)
    if name == "lazygb parents":
        return (
            lambda source: lazygb.algorithms.bfs_parents(A, source),
            lambda parents: _levels_of_parents(graph, parents.to_dense(-1)),
        )
    if name == "lazygb level by level":
        return lambda source: level_by_level(lazygb, A, source), from_vector(1)
    if name == "SciPy":
        from scipy.sparse.csgraph import breadth_first_order

        matrix = graph.scipy
        return lambda source: breadth_first_order(matrix, source), lambda x: _levels_of_parents(graph, x[1])
    if name == "NetworKit":
        from networkit.distance import BFS

        G = graph.networkit
        return (
            lambda source: BFS(G, source, storePaths=False).run(),
            lambda done: np.where(np.array(done.getDistances()) > graph.size, np.inf, done.getDistances()),
        )
    if name == "NetworkX":
        from networkx import single_source_shortest_path_length

        G = graph.networkx
        return (
            lambda source: single_source_shortest_path_length(G, source),
            lambda levels: np.array([levels.get(vertex, np.inf) for vertex in range(graph.size)]),
        )
    import graphblas

    matrix = graph.graphblas
    if name == "python-graphblas":
        return lambda source: level_by_level(graphblas, matrix, source), from_vector(1)
    transposed = matrix.T.new().wait() if graph.is_directed else matrix
    return lambda source: switched_by_hand(graphblas, matrix, transposed, source), from_vector(1)


def race_search(race, work, graph, name, search="lazygb", sources=None):
    """Time a contestant under `name`, from the first `sources` sources, and check its levels."""
    run, levels_of = contestant(search, graph)
    chosen = graph.sources[:sources]

    def from_each_source():
        for source in reversed(chosen):
            result = run(source)
        return result

    result = race(work, graph.kind, name, from_each_source, len(chosen))
    np.testing.assert_array_equal(levels_of(result), graph.levels)


# Close rivals run one after the other, since a shared machine's speed drifts.
CONTESTANTS = (
    "lazygb parents",
    "lazygb",
    "SciPy",
    "lazygb level by level",
    "python-graphblas",
    "python-graphblas by hand",
    "NetworKit",
    "NetworkX",
)
MOST_ENTRIES_FOR_NETWORKX = 500_000
