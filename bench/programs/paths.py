"""Searches, shortest paths and path queries. With many sources, each has a row of one matrix."""

import numpy as np


def _row_for_each(gb, A, sources, values, dtype):
    return gb.Matrix.from_coo(
        np.arange(len(sources)), sources, values, dtype, nrows=len(sources), ncols=A.ncols
    )


def levels(gb, A, sources):
    """The hops from each source to each vertex that it reaches."""
    frontier = _row_for_each(gb, A, sources, True, bool)
    level = gb.Matrix(gb.dtypes.INT32, *frontier.shape)
    depth = 0
    while frontier.nvals:
        level(frontier.S) << depth
        frontier(~level.S, replace=True) << frontier.mxm(A, gb.semiring.any_pair[bool])
        depth += 1
    return level


def parents(gb, A, sources):
    """A search tree from each source, in which a vertex takes the least of its possible parents."""
    parent = _row_for_each(gb, A, sources, sources, int)
    frontier = parent.dup()
    while frontier.nvals:
        frontier(~parent.S, replace=True) << frontier.mxm(A, gb.semiring.ss.min_secondi)
        parent(frontier.S) << frontier
    return parent


def bellman_ford(gb, A, sources):
    """Distances from the first source, relaxing every edge until nothing changes."""
    distance = gb.Vector(A.dtype, A.nrows)
    distance[sources[0]] = 0
    for _ in range(A.nrows):
        before = distance.dup()
        distance(gb.binary.min) << distance.vxm(A, gb.semiring.min_plus)
        if distance.isequal(before):
            break
    return distance


def bellman_ford_batch(gb, A, sources, hops):
    """Distances over at most `hops` edges, relaxing only from the vertices that have just improved."""
    distance = _row_for_each(gb, A, sources, 0, A.dtype)
    frontier = distance.dup()
    for _ in range(hops):
        frontier << frontier.mxm(A, gb.semiring.min_plus)
        no_better = frontier.ewise_mult(distance, gb.binary.ge).new()
        frontier(~no_better.V, replace=True) << frontier
        if not frontier.nvals:
            break
        distance(gb.binary.min) << frontier
    return distance


def betweenness(gb, A, sources, hops):
    """Brandes' centrality from a batch of sources, over shortest paths of at most `hops` edges."""
    paths = _row_for_each(gb, A, sources, 1, float)
    frontier = paths.dup()
    layers = []
    for _ in range(hops):
        frontier(~paths.S, replace=True) << frontier.mxm(A, gb.semiring.plus_first)
        if not frontier.nvals:
            break
        layers.append(frontier.dup(bool))
        paths(gb.binary.plus) << frontier

    credit = paths.apply(gb.unary.one).new()  # one more than Brandes' dependency
    share = gb.Matrix(float, *paths.shape)
    for depth in range(len(layers) - 1, 0, -1):
        share(layers[depth].S, replace=True) << credit.ewise_mult(paths, gb.binary.truediv)
        share(layers[depth - 1].S, replace=True) << share.mxm(A.T, gb.semiring.plus_first)
        credit(gb.binary.plus) << share.ewise_mult(paths, gb.binary.times)
    return credit.apply(gb.binary.minus, right=1).reduce_columnwise().new()


def neighbourhoods(gb, A, sources, hops):
    """The degrees in the subgraph that is induced by the vertices within `hops` of each source."""
    degrees = []
    for source in sources:
        near = gb.Vector(bool, A.nrows)
        near[source] = True
        for _ in range(hops):
            near(gb.binary.lor) << near.vxm(A, gb.semiring.lor_land)
        members, _ = near.to_coo(values=False)
        subgraph = A[members, members].new()
        degrees.append(subgraph.reduce_rowwise(gb.agg.count).new())
    return degrees


def grammar_paths(gb, A, rounds):
    """The pairs joined by a path that spells S -> a S b | a b, where light edges are a and heavy ones b."""
    opening = A.select("<=", 64).new(bool)
    closing = A.select(">", 192).new(bool)
    pairs = opening.mxm(closing, gb.semiring.lor_land).new()
    latest = pairs.dup()
    for _ in range(rounds):
        opened = opening.mxm(latest, gb.semiring.lor_land).new()
        latest(~pairs.S, replace=True) << opened.mxm(closing, gb.semiring.lor_land)
        if not latest.nvals:
            break
        pairs(gb.binary.lor) << latest
    return pairs


def queries_between_edits(gb, A, sources):
    """Link each source to the next and cut its first edge; each time, ask what lies two hops away."""
    A = A.dup()
    answers = []
    for source, target in zip(sources, sources[1:] + sources[:1], strict=True):
        neighbours, _ = A[source, :].new().to_coo(values=False)
        if len(neighbours):
            del A[source, neighbours[0]]
            del A[neighbours[0], source]
        A[source, target] = 1
        A[target, source] = 1
        two_hops = A[source, :].new().vxm(A, gb.semiring.min_plus).new()
        answers += [two_hops.nvals, two_hops.reduce(gb.monoid.max).get(0)]
    return A, gb.Vector.from_dense(answers)
