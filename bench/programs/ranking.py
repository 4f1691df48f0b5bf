"""Scores and features that spread along edges."""

import numpy as np


def pagerank(gb, A, rounds, damping=0.85, tolerance=1e-9):
    """PageRank, with the rank of vertices that have no edge out spread over all."""
    size = A.nrows
    degree = A.reduce_rowwise(gb.agg.count).new(float)
    rank = gb.Vector.from_scalar(1 / size, size)
    for _ in range(rounds):
        before = rank
        dangling = before.dup(mask=~degree.S).reduce().get(0)
        sent = (damping * before / degree).new()
        rank = gb.Vector.from_scalar((1 - damping + damping * dangling) / size, size)
        rank(gb.binary.plus) << sent.vxm(A, gb.semiring.plus_first)
        if abs(rank - before).reduce().value < tolerance:
            break
    return rank


def personalised_pagerank(gb, A, sources, rounds, damping=0.85):
    """A row of ranks for each source, to which that row's walks return."""
    scale = (damping / A.reduce_rowwise()).new()
    walk = scale.diag().mxm(A).new()
    restart = gb.Matrix.from_coo(
        np.arange(len(sources)), sources, 1 - damping, nrows=len(sources), ncols=A.ncols
    )
    rank = restart.dup()
    for _ in range(rounds):
        rank << rank @ walk
        rank(gb.binary.plus) << restart
    return rank


def hits(gb, A, rounds, tolerance=1e-9):
    """Kleinberg's hubs and authorities, each scaled to sum to one."""
    hubs = gb.Vector.from_scalar(1 / A.nrows, A.nrows)
    authorities = gb.Vector(float, A.nrows)
    for _ in range(rounds):
        before = hubs.dup()
        authorities << hubs @ A
        authorities /= authorities.reduce().value
        hubs << A @ authorities
        hubs /= hubs.reduce().value
        if abs(hubs - before).reduce().value < tolerance:
            break
    return hubs, authorities


def feature_propagation(gb, A, rounds, width=16, kept=0.1):
    """Smooth dense features over the normalised graph, mixing a part of the originals back in each time."""
    original = gb.Matrix.from_dense(np.random.default_rng(0).random((A.nrows, width)))
    scale = A.reduce_rowwise().apply(gb.binary.pow, right=-0.5).new().diag()
    normalised = scale.mxm(A).new().mxm(scale).new()
    features = original.dup()
    for _ in range(rounds):
        spread = normalised.mxm(features).new()
        features << ((1 - kept) * spread).ewise_add(kept * original)
    return features
