"""Graphs of awkward shapes, as lists of edges that point one way."""

import numpy as np

import lazygb as gb


def path(n):
    return np.arange(n - 1), np.arange(1, n)


def star(n):
    return np.zeros(n - 1, int), np.arange(1, n)


def clique(n):
    return np.triu_indices(int((2 * n) ** 0.5), 1)


def tree(n):
    return np.arange(n - 1) // 3, np.arange(1, n)


def grid(n):
    side = int(n**0.5)
    at = np.arange(side * side).reshape(side, side)
    return np.r_[at[:-1].ravel(), at[:, :-1].ravel()], np.r_[at[1:].ravel(), at[:, 1:].ravel()]


def chains(n):
    tails, heads = path(n)
    return tails[heads % (n // 20) > 0], heads[heads % (n // 20) > 0]


def triples(n):
    tails = np.arange(n // 3 * 3)
    return tails, tails // 3 * 3 + (tails + 1) % 3


def grid_beside_a_star(n):
    return tuple(np.r_[small, 10 + large] for small, large in zip(star(10), grid(n - 10), strict=True))


def cycle(n):
    return np.arange(n), (np.arange(n) + 1) % n


def chain_of_cycles(n):
    tails, heads = path(n)
    return np.r_[tails, heads[::2]], np.r_[heads, tails[::2]]


SHAPES = [path, star, clique, tree, grid, chains, triples, grid_beside_a_star, cycle, chain_of_cycles]


def graph_of(shape, n, *, shuffled=False, directed=False):
    tails, heads = shape(n)
    size = int(max(tails.max(), heads.max())) + 1
    if shuffled:
        name = np.random.default_rng(n).permutation(size)
        tails, heads = name[tails], name[heads]
    if not directed:
        tails, heads = np.r_[tails, heads], np.r_[heads, tails]
    return gb.Matrix.from_coo(tails, heads, True, nrows=size, ncols=size)
