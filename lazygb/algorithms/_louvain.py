"""Louvain's method (Blondel et al., 2008), with many vertices moving at once.

Vertices move to the neighbouring community that raises modularity most. Each community then becomes a
vertex of a coarser graph, until none moves. Last, the original vertices get another turn, which gains more
than running each level to its end would.

The products are all in integers, so that no result depends on the order of a sum.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from lazygb import binary, monoid, semiring, unary
from lazygb._core import Matrix, Vector
from lazygb._core.execution.seeds import agreed_seed
from lazygb.algorithms._arrays import coordinates, dense, library, membership, submatrix
from lazygb.algorithms._graphs import (
    evaluated,
    index_type,
    out_degrees,
    own_indices,
    require_gatherable,
    vertex_count,
)
from lazygb.algorithms._modularity import arcs, between, checked_resolution

_Array = NDArray[Any]

_BATCHES = 4  # in a sweep. With fewer, too many vertices choose by what their neighbours are about to change.
_SMALLEST_BATCH = 256
_WORTHWHILE = 0.25  # a level ends when a sweep gains less than this share of what all its sweeps have
_ROUNDING = 1e-10
_NOISE = 129  # the most steps by which `_jittered` and truncation change a share


@evaluated
def louvain(A: Matrix, resolution: float = 1.0, seed: int | None = None) -> Vector:
    """Each vertex's community, labelled by its least vertex, in a partition of high `modularity`.

    Unless the matrix is symmetric, the directed modularity is raised.

    Parameters
    ----------
    A : Matrix
        The graph, whose values are weights.
    resolution : float
        Below 1 it gives larger communities, and above 1 smaller ones.
    seed : int, optional
        Fixes the result.

    Returns
    -------
    Vector
        A label for every vertex.

    Raises
    ------
    ValueError
        If a weight is negative, NaN or infinite.

    Examples
    --------
    >>> A = gb.Matrix.from_dense(np.kron(np.eye(2), 1 - np.eye(3)), missing_value=0)  # two triangles
    >>> gb.algorithms.louvain(A, seed=0).to_dense().tolist()
    [0, 0, 0, 3, 3, 3]
    """
    n, resolution, rng = (
        vertex_count(A),
        checked_resolution(resolution),
        np.random.default_rng(agreed_seed(seed)),
    )
    W, volume = _in_whole_numbers(A)
    if not volume.any():
        return own_indices(n)
    finest = level = _Level(W, volume, resolution, rng)
    label = library().arange(n)
    while True:
        alone = library().arange(W.nrows)
        chosen = level.improved(alone)
        if np.array_equal(chosen, alone):
            break
        coarse, count = _renumbered(chosen)
        W, volume = between(W, coarse, count).select("offdiag").new(), _totals(volume, coarse, count)
        label, level = coarse[label], _Level(W, volume, resolution, rng)
    community = Vector.from_dense(finest.improved(label), dtype=index_type(n))
    least: Vector = own_indices(n).reduce_by(community, monoid.min, size=n).take(community).new()
    return least


def _in_whole_numbers(A: Matrix) -> tuple[Matrix, _Array]:
    """The weight between each two vertices, both ways together, and each vertex's share of all the weight.

    The shares have a row for the weight that leaves and one for that which enters, or one row for both.
    """
    weights, is_symmetric = arcs(A, "louvain")
    if weights.reduce_scalar(monoid.min).get(0) < 0:
        raise ValueError("louvain needs weights that are not negative")
    scale = 2.0 ** (59 - A.nvals.bit_length())  # the most at which no sum overflows
    W = (weights * scale).apply(unary.ceil).new(int)
    sides = [W] if is_symmetric else [W, W.T]
    volume = np.stack([dense(side.reduce_rowwise(), 0.0, float) for side in sides])
    W = (W if is_symmetric else W + W.T).select("offdiag").new()
    return W, volume


def _renumbered(label: _Array) -> tuple[_Array, int]:
    """Labels without gaps, and their count, rounded up because graphs of one size share their plans."""
    number = np.cumsum(np.bincount(label) > 0) - 1
    return number[label], min(len(label), 1 << int(number[-1]).bit_length())


def _totals(volume: _Array, label: _Array, count: int) -> _Array:
    return np.stack([np.bincount(label, side, count) for side in volume])


def _jittered(steps: int, i: int, j: int, step: int) -> int:
    """A share, with noise in its last digits. Otherwise vertices with equal choices all make the same one."""
    return (steps + (((i + 1) * 0x2545F4914F6CDD1D ^ j) * 0x1E3779B97F4A7C15 >> 56)) * step


class _Level:
    """One graph of the hierarchy.

    A vertex's score for a community is the share of its weight that goes there, less the share expected
    by chance. Moving changes modularity in proportion to the vertex's weight times the change in its score.
    """

    def __init__(self, W: Matrix, volume: _Array, resolution: float, rng: np.random.Generator) -> None:
        self.volume, self.rng = volume, rng
        self.weight = np.maximum(volume.sum(axis=0), 1)
        # chance[:, v] @ (a community's volume) is the share that v is expected to have there.
        self.rate = resolution / float(volume.sum()) * len(volume)
        self.chance = volume[::-1] * (self.rate / self.weight)
        # Scores are multiples of `step`, which leaves their low bits free to name a community.
        self.step = 1 << W.nrows.bit_length()
        self.one = 2.0**60 / (1 + resolution)
        in_steps = Vector.from_dense(self.one / self.step / self.weight) * W
        self.shares = in_steps.new(int).apply(_jittered, self.step).new()
        degree = dense(out_degrees(W), 0)
        self.is_linked = degree > 0
        # A gain that noise or rounding could account for is a tie.
        self.least_gain = _ROUNDING + degree * (_NOISE * self.step / self.one)

    def improved(self, label: _Array) -> _Array:
        """Sweep over the vertices in a random order, and then over those near a change."""
        n, label, is_due, gained = len(label), label.copy(), self.is_linked.copy(), 0.0
        totals = _totals(self.volume, label, n)
        width = min(n, max(-(-int(is_due.sum()) // _BATCHES), _SMALLEST_BATCH))
        while is_due.any():
            due, before, gain = self._shuffled(np.flatnonzero(is_due)), label.copy(), 0.0
            # The last batch is filled up with other vertices, as batches of one size share their plans.
            order = np.concatenate([due, np.flatnonzero(~is_due)])
            for start in range(0, len(due), width):
                batch = order[library().arange(start, start + width) % n]
                movers, new, gains = self._wishes(np.sort(batch), label, totals)
                old = label[movers]
                is_made, gains = self._granted(movers, old, new, gains)
                is_due[batch], is_due[movers] = False, ~is_made
                movers, old, new = movers[is_made], old[is_made], new[is_made]
                label[movers] = new
                carried = self.volume.take(movers, axis=1)
                totals += _totals(carried, new, n) - _totals(carried, old, n)
                gain += float((gains[is_made] * self.weight[movers]).sum())
            gained += gain
            if gain <= _WORTHWHILE * gained:
                break
            moved = Vector.from_dense(label != before, missing_value=False)
            is_due |= dense(moved.vxm(self.shares, semiring.any_pair[bool]), False)
        return label

    def _shuffled(self, vertices: _Array) -> _Array:
        return vertices[self.rng.permutation(len(vertices))]

    def _wishes(self, batch: _Array, label: _Array, totals: _Array) -> tuple[_Array, _Array, _Array]:
        """The vertices that would gain by moving alone, in a random order; where to; and their gains."""
        n, old, step = len(label), label[batch], self.step
        links = submatrix(self.shares, batch).mxm(membership(label, n), semiring.plus_first[int]).new()
        at_home = links.ewise_mult(membership(old, n), binary.first).reduce_rowwise().new()
        expected = totals.sum(axis=0) * (self.rate / len(totals) * self.one / step)
        price = Vector.from_dense(expected.astype(np.int64) * step + library().arange(n))
        if len(totals) == 2:  # the price assumes a vertex with as much weight leaving as entering
            surplus = links.mxm(Vector.from_dense(totals[0] - totals[1]).diag(), semiring.any_second[float])
            lean = Vector.from_dense((self.chance[0, batch] - self.rate / 2) * (self.one / step))
            links = (links - (lean * surplus).new(int) * step).new()
        # The most that L(v, c) - price(c) comes to. Its low bits say for which c.
        best = dense(links.mxv(price, semiring.max_minus[int]), -(2**62))
        new = -best & (step - 1)
        others = totals.take(old, axis=1) - self.volume.take(batch, axis=1)
        expected_at_home = (self.chance.take(batch, axis=1) * others).sum(axis=0)
        gains = (best + new - dense(at_home, 0)) / self.one + expected_at_home
        wish = self._shuffled(np.flatnonzero((new != old) & (gains > self.least_gain[batch])))
        return batch[wish], new[wish], gains[wish]

    def _granted(self, movers: _Array, old: _Array, new: _Array, gains: _Array) -> tuple[_Array, _Array]:
        """Which moves to make, and their gains, such that each would gain if they were made one by one.

        So modularity only rises: two vertices cannot swap places for ever, nor a crowd overfill a community.
        """
        xp, count = library(), len(movers)
        is_made = xp.ones(count, bool)
        if count < 2:
            return is_made, gains
        # An earlier move changes a gain by the edge between the two vertices, if there is one...
        among = submatrix(self.shares, movers, movers).new()
        require_gatherable(among, "a step of louvain")
        i, j, share = coordinates(among)
        earlier = np.flatnonzero(j < i)
        i, j = i[earlier], j[earlier]
        agreement = (new[i] == new[j]) * 1 + (old[i] == old[j]) - (new[i] == old[j]) - (old[i] == new[j])
        pull = share[earlier] / self.one * agreement
        # ... and by the volume that it takes from or brings to the same communities.
        # Event 2k is mover k leaving, and 2k + 1 its arrival. They are sorted by community, then by time.
        keys = np.sort(np.stack([old, new], axis=1).ravel() * (2 * count) + xp.arange(2 * count))
        place, event = keys // (2 * count), keys % (2 * count)
        who, sign = event >> 1, (event & 1) * 2 - 1
        is_first = np.diff(place, prepend=-1) > 0
        first = np.flatnonzero(is_first)[np.cumsum(is_first) - 1]
        flow, chance = (each.take(movers[who], axis=1) * sign for each in (self.volume, self.chance))
        while True:
            arrived = np.cumsum(flow * is_made[who], axis=1) - flow * is_made[who]
            crowding = ((arrived - arrived.take(first, axis=1)) * chance).sum(axis=0)
            actual = gains + np.bincount(i, pull * is_made[j], count) - np.bincount(who, crowding, count)
            if (actual[is_made] > 0).all():
                return is_made, actual
            is_made &= actual > 0
