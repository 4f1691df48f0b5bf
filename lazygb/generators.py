"""Seeded random graphs: undirected, without self-loops or repeated edges."""

from __future__ import annotations

import itertools
import operator
from collections.abc import Callable, Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from lazygb._core.execution.seeds import agreed_seed
from lazygb._core.objects.matrix import Matrix
from lazygb.fusion.record.recorder import current_job
from lazygb.kernels.formats.storage import Csr, Entries
from lazygb.kernels.numpy.building import suits_csr

__all__ = ["kron", "road", "urand"]

_Ends = tuple[NDArray[np.integer], NDArray[np.integer]]

# Edges are made in chunks, so that temporaries stay in cache and only one array grows with the graph.
_CHUNK = 1 << 16
_MAX_SCALE = 30
_MAX_SIDE = 1 << (_MAX_SCALE // 2)
_GRAPH500_PERCENT = (57, 19, 19, 5)


def kron(scale: int, edge_factor: int = 16, *, seed: int = 0, weighted: bool = False) -> Matrix:
    """Make Graph500's Kronecker graph, with its vertices permuted: skewed degrees, few levels.

    Parameters
    ----------
    scale : int
        The graph has ``2**scale`` vertices.
    edge_factor : int
        Edges drawn for each vertex, before self-loops and repeats are removed.
    seed : int
        Equal seeds give equal graphs, with or without weights.
    weighted : bool
        Give each edge an INT32 weight from 1 to 255 instead of ``True``.

    Examples
    --------
    >>> A = gb.generators.kron(4, weighted=True)
    >>> A.shape, A.dtype, A.isequal(A.T)
    ((16, 16), INT32, True)
    """
    size, count = _size_and_edge_count(scale, edge_factor)
    rng = np.random.default_rng(agreed_seed(seed))
    permutation = rng.permutation(size).astype(np.int32)

    # One draw picks a quadrant for three levels of the recursion: 3 row bits, then 3 column bits.
    quadrant = np.repeat(np.array([0b0_000, 0b0_001, 0b1_000, 0b1_001], np.uint8), _GRAPH500_PERCENT)
    three_levels = (quadrant[:, None, None] << 2 | quadrant[:, None] << 1 | quadrant).ravel()

    def draw(count: int) -> _Ends:
        rows, cols = np.zeros((2, count), np.int32)
        for _ in range(0, scale, 3):
            bits = three_levels.take(rng.integers(three_levels.size, size=count))
            rows = rows << 3 | bits >> 3
            cols = cols << 3 | bits & 7
        return permutation.take(rows & (size - 1)), permutation.take(cols & (size - 1))

    return _undirected(size, count, _in_chunks(count, draw), rng, weighted)


def urand(scale: int, edge_factor: int = 16, *, seed: int = 0, weighted: bool = False) -> Matrix:
    """Make a uniform random graph: even degrees, few levels.

    Parameters
    ----------
    scale, edge_factor, seed, weighted
        As for `kron`.

    Examples
    --------
    >>> gb.generators.urand(4, seed=1).isequal(gb.generators.urand(4, seed=1))
    True
    """
    size, count = _size_and_edge_count(scale, edge_factor)
    rng = np.random.default_rng(agreed_seed(seed))

    def draw(count: int) -> _Ends:
        rows, cols = rng.integers(size, size=(2, count))
        return rows, cols

    return _undirected(size, count, _in_chunks(count, draw), rng, weighted)


def road(side: int, keep: float = 0.7, *, seed: int = 0, weighted: bool = False) -> Matrix:
    """Make a square grid with some edges missing: like a road map, low degrees and many levels.

    Parameters
    ----------
    side : int
        The grid has ``side * side`` vertices, numbered row by row.
    keep : float
        The chance that an edge of the grid is kept.
    seed, weighted
        As for `kron`.

    Examples
    --------
    >>> gb.generators.road(2, keep=1).to_dense(False, int)
    array([[0, 1, 1, 0],
           [1, 0, 0, 1],
           [1, 0, 0, 1],
           [0, 1, 1, 0]])
    """
    if not 1 <= operator.index(side) <= _MAX_SIDE:
        raise ValueError(f"side must be from 1 to {_MAX_SIDE}, not {side}")
    if not 0 <= keep <= 1:
        raise ValueError(f"keep must be from 0 to 1, not {keep}")
    rng = np.random.default_rng(agreed_seed(seed))

    def kept(height: int, width: int, step: int) -> Iterator[_Ends]:
        """Of the edges from a rectangle's vertices to those `step` further on."""
        band = max(_CHUNK // side, 1)
        for top in range(0, height, band):
            down, across = (rng.random((min(band, height - top), width)) < keep).nonzero()
            starts = (top + down) * side + across
            yield starts, starts + step

    edges = itertools.chain(kept(side, side - 1, 1), kept(side - 1, side, side))
    return _undirected(side * side, 2 * side * side, edges, rng, weighted, is_even=True)


def _size_and_edge_count(scale: int, edge_factor: int) -> tuple[int, int]:
    scale, edge_factor = operator.index(scale), operator.index(edge_factor)
    if not 0 <= scale <= _MAX_SCALE:
        raise ValueError(f"scale must be from 0 to {_MAX_SCALE} (for 2**scale vertices), not {scale}")
    if edge_factor < 0:
        raise ValueError(f"edge_factor must not be negative, but is {edge_factor}")
    return 1 << scale, edge_factor << scale


def _in_chunks(count: int, draw: Callable[[int], _Ends]) -> Iterator[_Ends]:
    return (draw(min(_CHUNK, count - start)) for start in range(0, count, _CHUNK))


def _undirected(
    size: int,
    count: int,
    edges: Iterator[_Ends],
    rng: np.random.Generator,
    weighted: bool,
    is_even: bool = False,
) -> Matrix:
    """From at most `count` edges. Unless the degrees are even, the first chunk must be a fair sample."""
    if (job := current_job()) is None:
        matrix = Matrix._of(_in_rows(range(size), size, 2 * count, edges, rng, weighted), None)
    else:  # every rank draws the same edges, and keeps those of its rows
        with job.ranks.together("a generator", size, count, weighted, rng.bit_generator.state):
            first = list(itertools.islice(edges, 0 if is_even else 1))
            sample = np.concatenate([np.empty(0, int), *itertools.chain(*first)])
            blocks = job.blocks_by_sample(size, sample, 2 * count)
            room = 2 * count // job.ranks.size * 9 // 8
            share = _in_rows(blocks.own, size, room, itertools.chain(first, edges), rng, weighted)
            matrix = Matrix._of(job.from_shares(blocks, share), None)
    matrix._mark_symmetric()
    return matrix


def _in_rows(
    own: range, size: int, room: int, edges: Iterable[_Ends], rng: np.random.Generator, weighted: bool
) -> Csr | Entries:
    keys = _distinct_keys(own, size, room, edges)
    values = _weights(keys, salt=rng.integers(1 << 63, dtype=np.uint64)) if weighted else np.array(True)
    if not suits_csr((size, size), len(keys)):
        return Entries((size, size), (keys >> 32, keys & 0xFFFF_FFFF), values)
    offsets = np.searchsorted(keys, np.arange(own.start, own.stop + 1) << 32)
    return Csr((size, size), np.pad(offsets, (own.start, size - own.stop), "edge"), keys, values)


def _distinct_keys(own: range, size: int, room: int, edges: Iterable[_Ends]) -> NDArray[np.int64]:
    """Return ``row << 32 | col`` for both directions of every edge, sorted, where the row is in `own`."""
    keys = np.empty(room, np.int64)
    filled = 0
    for rows, cols in edges:
        proper = rows != cols
        rows, cols = rows[proper].astype(np.int64), cols[proper].astype(np.int64)
        new = np.concatenate([rows << 32 | cols, cols << 32 | rows])
        if len(own) < size:
            new = new.compress((new >= own.start << 32) & (new < own.stop << 32))
        if filled + new.size > keys.size:
            keys = np.concatenate([keys[:filled], np.empty(new.size + filled // 4, np.int64)])
        keys[filled : filled + new.size] = new
        filled += new.size
    keys = keys[:filled]
    keys.sort()

    # Remove repeats in place: np.unique would make a second copy.
    kept = 0
    for start in range(0, filled, _CHUNK):
        chunk = keys[start : start + _CHUNK]
        distinct = chunk[np.diff(chunk, prepend=keys[kept - 1] if kept else -1) != 0]
        keys[kept : kept + distinct.size] = distinct
        kept += distinct.size
    return keys[:kept]


def _weights(keys: NDArray[np.int64], salt: np.uint64) -> NDArray[np.int32]:
    """Hash each unordered pair (SplitMix64's mixer), so that both directions agree without a look-up."""
    weights = np.empty(keys.size, np.int32)
    for start in range(0, keys.size, _CHUNK):
        chunk = keys[start : start + _CHUNK].view(np.uint64)
        mixed = np.minimum(chunk, chunk << 32 | chunk >> 32) + salt
        mixed = (mixed ^ mixed >> 30) * 0xBF58476D1CE4E5B9
        mixed = (mixed ^ mixed >> 27) * 0x94D049BB133111EB
        weights[start : start + _CHUNK] = (mixed >> 32) % 255 + 1
    return weights
