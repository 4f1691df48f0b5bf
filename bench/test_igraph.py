"""The algorithms that GAP lacks, beside igraph and SciPy, whose answers check lazygb's."""

import numpy as np
import pytest
from scipy.sparse import csgraph

from lazygb import algorithms

SMALL = ["power", "PTBR", "wiki"]


@pytest.fixture(params=SMALL)
def small(request, full):
    if not full and request.param != "PTBR":
        pytest.skip("all pairs of a larger graph, which only --full searches")
    return request.param


def race_both(race, work, graph, ours, theirs):
    return race(work, graph.kind, "lazygb", ours), race.peer(work, graph.kind, "igraph", theirs)


@pytest.mark.parametrize("weighted", [False, True])
def test_betweenness(load, small, race, weighted):
    graph = load(small, weighted)
    found, expected = race_both(
        race,
        "weighted betweenness" if weighted else "exact betweenness",
        graph,
        lambda: algorithms.betweenness_centrality(graph.matrix, weighted=weighted),
        lambda: graph.igraph.betweenness(weights="weight" if weighted else None),
    )
    pairs = (graph.size - 1) * (graph.size - 2) / (1 if graph.is_directed else 2)
    np.testing.assert_allclose(found.to_dense() * pairs, expected, atol=1e-6)


def test_closeness(load, small, race):
    graph = load(small)
    found, expected = race_both(
        race,
        "closeness",
        graph,
        lambda: algorithms.closeness_centrality(graph.matrix),
        lambda: graph.igraph.closeness(mode="in"),
    )
    others = np.array(graph.igraph.neighborhood_size(order=graph.size, mode="in")) - 1
    np.testing.assert_allclose(found.to_dense(), np.nan_to_num(expected) * others / (graph.size - 1))


def test_harmonic_centrality(load, small, race):
    graph = load(small)
    found, expected = race_both(
        race,
        "harmonic",
        graph,
        lambda: algorithms.harmonic_centrality(graph.matrix),
        lambda: graph.igraph.harmonic_centrality(mode="in", normalized=False),
    )
    np.testing.assert_allclose(found.to_dense(), expected)


def test_eccentricity(load, small, race):
    graph = load(small)
    found, expected = race_both(
        race,
        "eccentricity",
        graph,
        lambda: algorithms.eccentricity(graph.matrix),
        lambda: graph.igraph.eccentricity(mode="out"),
    )
    np.testing.assert_array_equal(found.to_dense(), expected)


@pytest.mark.parametrize("kind", ["directed", "one-way road", "wiki"])
def test_strong_components(load, kind, race):
    graph = load(kind, scale=18)
    found, _ = race_both(
        race,
        "strong components",
        graph,
        lambda: algorithms.strongly_connected_components(graph.matrix),
        lambda: graph.igraph.connected_components(),
    )
    _, groups = race.peer(
        "strong components",
        kind,
        "SciPy",
        lambda: csgraph.connected_components(graph.scipy, connection="strong"),
    )
    np.testing.assert_array_equal(found.to_dense(), np.unique(groups, return_index=True)[1][groups])


@pytest.mark.parametrize("kind", ["kron", "road", "enron"])
def test_spanning_forest(load, kind, race):
    graph = load(kind, weighted=True, scale=18)
    found, _ = race_both(
        race,
        "spanning forest",
        graph,
        lambda: algorithms.minimum_spanning_forest(graph.matrix),
        lambda: graph.igraph.spanning_tree("weight", return_tree=False),
    )
    expected = race.peer("spanning forest", kind, "SciPy", lambda: csgraph.minimum_spanning_tree(graph.scipy))
    assert (found.nvals, found.dup(float).reduce_scalar().value) == (2 * expected.nnz, 2 * expected.sum())


@pytest.mark.parametrize("kind", ["kron", "road", "enron"])
def test_louvain(load, kind, race, figures):
    graph = load(kind, scale=16)
    found, theirs = race_both(
        race,
        "louvain",
        graph,
        lambda: algorithms.louvain(graph.matrix, seed=0),
        lambda: graph.igraph.community_multilevel(),
    )
    quality = graph.igraph.modularity(found.to_dense().tolist())
    assert algorithms.modularity(graph.matrix, found) == pytest.approx(quality)
    figures[f"Louvain's modularity on {kind}, over igraph's"] = quality / theirs.modularity
