"""Components, communities and coarsening, on undirected graphs."""

import numpy as np


def fastsv(gb, A):
    """The least vertex of each vertex's component, by Zhang, Azad and Hu's FastSV."""
    parent = gb.Vector.from_dense(np.arange(A.nrows))
    grandparent, least = parent.dup(), parent.dup()
    while True:
        least(gb.binary.min) << A.mxv(grandparent, gb.semiring.min_second)
        hooks = gb.Vector.from_coo(parent.to_dense(), least.to_dense(), size=A.nrows, dup_op=gb.binary.min)
        parent(gb.binary.min) << hooks
        parent(gb.binary.min) << least
        parent(gb.binary.min) << grandparent
        before = grandparent
        grandparent = parent[parent.to_dense()].new()
        if not grandparent.ewise_mult(before, gb.binary.ne).reduce(gb.monoid.lor):
            return parent


def pointer_jumping(gb, A):
    """The same labels, by hooking each tree to the least one beside it and flattening the trees."""
    vertices = np.arange(A.nrows)
    root = gb.Vector.from_dense(vertices)
    while True:
        beside = A.mxv(root, gb.semiring.min_second).new()
        if not beside.ewise_mult(root, gb.binary.lt).reduce(gb.monoid.lor):
            return root
        members = gb.Matrix.from_coo(root.to_dense(), vertices, True, nrows=A.nrows, ncols=A.nrows)
        root(gb.binary.min) << members.mxv(beside, gb.semiring.min_second)
        while not (jumped := root[root.to_dense()].new()).isequal(root):
            root = jumped


def _column_of_row_maximum(gb, M):
    """The first such column, so that ties go the same way in every library."""
    maximum = M.reduce_rowwise(gb.monoid.max).new()
    is_maximum = maximum.diag().mxm(M, gb.semiring.any_eq).new()
    return M.apply(gb.indexunary.colindex).new(mask=is_maximum.V).reduce_rowwise(gb.monoid.min).new()


def label_propagation(gb, A, rounds):
    """In each round, every vertex takes the commonest label among its neighbours."""
    vertices = np.arange(A.nrows)
    label = gb.Vector.from_dense(vertices)
    for _ in range(rounds):
        has_label = gb.Matrix.from_coo(vertices, label.to_dense(), 1, nrows=A.nrows, ncols=A.nrows)
        votes = A.mxm(has_label, gb.semiring.plus_second).new()
        before = label.dup()
        label(gb.binary.second) << _column_of_row_maximum(gb, votes)
        if label.isequal(before):
            break
    return label


def _with_rows_that_sum_to_one(gb, M):
    scale = M.reduce_rowwise().apply(gb.unary.minv).new()
    return scale.diag().mxm(M).new()


def markov_clustering(gb, A, rounds, threshold=0.00317):
    """Van Dongen's flow matrix: expand, inflate and prune.

    The threshold is no simple fraction, so that rounding does not decide which entries are pruned.
    """
    loops = gb.Vector.from_scalar(128.0, A.nrows).diag()
    flow = _with_rows_that_sum_to_one(gb, A.ewise_add(loops).new())
    for _ in range(rounds):
        flow << flow.mxm(flow)
        flow << flow.apply(gb.binary.pow, right=2)
        flow = _with_rows_that_sum_to_one(gb, flow)
        flow << flow.select(">", threshold)
    return flow


def coarsening(gb, A, rounds):
    """Merge the pairs of vertices that are each other's heaviest neighbour, and add up parallel edges."""
    for _ in range(rounds):
        vertices = np.arange(A.nrows)
        choice = gb.Vector.from_dense(vertices)
        leader = choice.dup()
        choice(gb.binary.second) << _column_of_row_maximum(gb, A)
        is_mutual = choice[choice.to_dense()].new().ewise_mult(leader, gb.binary.eq).new()
        leader(is_mutual.V, gb.binary.min) << choice
        leaders, group = np.unique(leader.to_dense(), return_inverse=True)
        P = gb.Matrix.from_coo(vertices, group, 1, A.dtype, nrows=A.nrows, ncols=len(leaders))
        A = P.T.mxm(A).new().mxm(P).new().select("offdiag").new()
    return A
