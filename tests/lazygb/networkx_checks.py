"""Whether a result of the NetworkX backend is NetworkX's, but for what the docs allow to differ."""

import itertools
import math

import networkx as nx
import numpy as np
import pytest

KEYS_IN_ANY_ORDER = ("_length", "bellman_ford", "dijkstra_predecessor", "harmonic_centrality", "condensation")
EDGES_IN_ANY_ORDER = "transitive_"
PATHS_MEASURED = 40  # of a larger dict, about this many


def assert_same(ours, theirs, name):
    assert type(ours) is type(theirs), (ours, theirs)
    if isinstance(theirs, nx.Graph):
        assert nx.utils.graphs_equal(ours, theirs)
        assert list(ours) == list(theirs)
        if not name.startswith(EDGES_IN_ANY_ORDER):
            for side in ("adj", "pred") if theirs.is_directed() else ("adj",):
                assert [*map(list, getattr(ours, side).values())] == [
                    *map(list, getattr(theirs, side).values())
                ]
        assert not nx.is_frozen(ours)
    elif isinstance(theirs, dict):
        assert ours.keys() == theirs.keys()
        assert list(ours) == list(theirs) or any(part in name for part in KEYS_IN_ANY_ORDER)
        for key, value in theirs.items():
            assert_same(ours[key], value, name)
    elif isinstance(theirs, list | tuple):
        assert len(ours) == len(theirs)
        for mine, other in zip(ours, theirs, strict=True):
            assert_same(mine, other, name)
    elif isinstance(theirs, np.ndarray):
        np.testing.assert_allclose(ours, theirs, rtol=1e-9, strict=True)
    elif isinstance(theirs, float) and math.isnan(theirs):
        assert math.isnan(ours), ours
    elif isinstance(theirs, float):
        assert math.isclose(ours, theirs, rel_tol=1e-9, abs_tol=1e-12), (ours, theirs)
    else:
        assert ours == theirs, (ours, theirs)


def with_paths_measured(G, result):
    """Each path as its ends and its weight."""
    if isinstance(result, list) and result and all(node in G for node in result):
        lengths = (
            G[u][v].values() if G.is_multigraph() else [G[u][v]] for u, v in itertools.pairwise(result)
        )
        return (
            result[0],
            result[-1],
            float(sum(min(edge.get("weight", 1) for edge in each) for each in lengths)),
        )
    if isinstance(result, dict):
        keys = [node for node in G if node in result]
        sample = keys[:: len(keys) // PATHS_MEASURED + 1]
        return set(result), {key: with_paths_measured(G, result[key]) for key in sample}
    return [with_paths_measured(G, each) for each in result] if isinstance(result, list | tuple) else result


def may_break_ties_otherwise(name, arguments):
    if name == "shortest_path" and "weight" in arguments:
        return "method" in arguments or {"source", "target"} <= arguments.keys()
    return name == "bidirectional_dijkstra" or ("bellman_ford" in name and "length" not in name)


def assert_leading_singular_vectors(G, ours, theirs, arguments):
    """NetworkX's sign is random, and so is its vector where the greatest singular value is repeated."""
    A, leading = nx.to_scipy_sparse_array(G, dtype=float), np.array(list(theirs[1].values()))
    greatest = np.linalg.norm(A @ leading) / np.linalg.norm(leading)
    hubs, authorities = (np.array(list(each.values())) for each in ours)
    assert [list(each) for each in ours] == [list(each) for each in theirs]
    np.testing.assert_allclose(A.T @ (A @ authorities) / greatest**2, authorities, atol=1e-10)
    is_normalized = arguments.get("normalized", True)
    assert np.linalg.norm(authorities, 1 if is_normalized else 2) == pytest.approx(1)
    np.testing.assert_allclose(
        hubs, A @ authorities / (sum(A @ authorities) if is_normalized else 1), atol=1e-12
    )


def assert_as_modular(G, ours, theirs, arguments):
    measure = {name: value for name, value in arguments.items() if name != "seed"}
    assert [type(each) for each in (ours, *ours)] == [list] + [set] * len(ours)
    quality, aim = (nx.community.modularity(G, each, **measure) for each in (ours, theirs))
    assert quality >= aim - 0.06  # as much as NetworkX's own seeds differ by, on graphs so small


def assert_equivalent(name, G, arguments, ours, theirs):
    if name == "hits" and G and isinstance(theirs[0], dict):
        assert_leading_singular_vectors(G, ours, theirs, arguments)
    elif name == "louvain_communities" and G.number_of_edges() and isinstance(theirs, list):
        assert_as_modular(G, ours, theirs, arguments)
    elif may_break_ties_otherwise(name, arguments):
        assert_same(with_paths_measured(G, ours), with_paths_measured(G, theirs), "bellman_ford")
    else:
        assert_same(ours, theirs, name)
