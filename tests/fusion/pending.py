"""Programs to plan. Each records its work and returns the plan, made while its objects are alive."""

import numpy as np

import lazygb as gb

SIZE = 1000


def ring(value=True):
    rows = np.arange(SIZE)
    return gb.Matrix.from_coo(rows, (rows + 1) % SIZE, np.full(SIZE, value), nrows=SIZE, ncols=SIZE)


def ones():
    return gb.Vector.from_coo(np.arange(SIZE), np.ones(SIZE), size=SIZE)


def search():
    frontier = gb.Vector(bool, SIZE)
    frontier[0] = True
    objects = ring(), gb.Vector(gb.dtypes.INT32, SIZE), frontier
    gb.wait()
    return objects


def record_level(A, level, frontier, depth):
    level(frontier.S) << depth
    frontier(~level.S, replace=True) << A.T.mxv(frontier, gb.semiring.lor_land)
    return frontier.reduce(gb.monoid.plus[int]).new(name="count")


def bfs_level():
    A, level, frontier = search()
    _count = record_level(A, level, frontier, 1)
    return gb.plan()


def pagerank_tail():
    A, rank = ring(1.0), ones()
    flow = A.T.mxv(rank, gb.semiring.plus_times)
    new_rank = flow.apply(gb.binary.times, 0.85).new()
    error = new_rank.ewise_add(rank, gb.binary.minus).apply(gb.unary.abs).reduce().new()
    return gb.plan(new_rank, error)


def sssp_relaxation():
    A, distance, changed = ring(1.0), ones(), ones()
    offer = A.T.mxv(changed, gb.semiring.min_plus).new()
    no_better = offer.ewise_mult(distance, gb.binary.ge).new()
    changed(~no_better.V, replace=True) << offer
    distance(gb.binary.min) << changed
    count = changed.apply(gb.unary.one).reduce().new()
    del offer, no_better
    return gb.plan(distance, changed, count)


def branches():
    A, B, x = ring(1.0), ring(2.0), ones()
    hubs = A.mxv(x, gb.semiring.plus_times).new()
    hubs.apply(gb.unary.sqrt).new(name="unused")
    authorities = B.T.mxv(x, gb.semiring.max_times).new()
    paths = A.mxm(B, gb.semiring.plus_pair).new()
    score = hubs.ewise_add(authorities, gb.binary.plus).new()
    score(hubs.S, gb.binary.max) << paths.mxv(score, gb.semiring.min_plus)
    _total = score.reduce().new(name="total")
    return gb.plan()


def loop():
    A, level, frontier = search()
    depth = gb.Scalar.from_value(0)
    count = frontier.reduce(gb.monoid.plus[int]).new()
    with gb.while_loop(count, max_iter=100):
        depth << depth.apply(gb.binary.plus, 1)
        level(frontier.S) << depth
        frontier(~level.S, replace=True) << A.T.mxv(frontier, gb.semiring.lor_land)
        count << frontier.reduce(gb.monoid.plus[int])
    return gb.plan()


def nested_loop():
    A, x, norm = ring(1.0), ones(), gb.Scalar.from_value(2.0)
    with gb.while_loop(norm.apply(gb.binary.gt, 1.0), max_iter=50):
        with gb.while_loop(True, max_iter=3):
            x << A.mxv(x.apply(gb.binary.times, 0.5), gb.semiring.plus_times)
        norm << x.reduce(gb.monoid.max)
    x << x.apply(gb.binary.truediv, norm)
    return gb.plan()


def long_chain():
    A, level, frontier = search()
    _counts = [record_level(A, level, frontier, depth) for depth in range(100)]
    return gb.plan()


def many_inputs():
    gb.wait()
    vectors, total = [ones() for _ in range(150)], ones()
    _negated = [each.apply(gb.unary.ainv).new() for each in vectors]
    for each in vectors:
        total(gb.binary.plus) << each
    return gb.plan()


def odd_names():
    u, v, w, mask = ones(), ones(), ones(), ones()
    u.name, v.name, mask.name = "$\\frac{$ <b>&", "very long " * 40 + "end", "距離\n--> é"
    w(mask.V) << u.ewise_add(v, gb.binary.hypot)
    return gb.plan(w)


ALL = [
    bfs_level,
    pagerank_tail,
    sssp_relaxation,
    branches,
    loop,
    nested_loop,
    long_chain,
    many_inputs,
    odd_names,
]
