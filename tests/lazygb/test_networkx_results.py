"""Every function gives NetworkX's own result or error, on graphs of every kind."""

import itertools
import random
import warnings
from collections.abc import Iterator

import numpy as np
import pytest

import lazygb as gb

nx = pytest.importorskip("networkx", minversion="3.6")

from tests.lazygb import networkx_cases as cases  # noqa: E402
from tests.lazygb.networkx_cases import GRAPHS, calls, fractional, random_graph  # noqa: E402

pytestmark = [
    pytest.mark.skipif(
        "lazygb" not in nx.config.backends, reason="lazygb is not installed, so NetworkX has no entry point"
    ),
    pytest.mark.filterwarnings("ignore:Note. conversions to backend graphs"),
]

FUNCTIONS = list(calls(nx.Graph()))
USUAL_KINDS = ["null", "dense", "loops", "directed", "multi", "acyclic"]
# What the docs allow to differ: the order of a dict's keys, the order of edges, and ties among paths.
KEYS_IN_ANY_ORDER = ("_length", "bellman_ford", "dijkstra_predecessor", "harmonic_centrality", "condensation")
EDGES_IN_ANY_ORDER = "transitive_"


def outcome(name, G, arguments, backend):
    from lazygb._networkx.registry import in_networkx

    items = []
    try:
        with warnings.catch_warnings():
            if backend == "networkx":  # which divides by zero on its way to NaN
                warnings.simplefilter("ignore")
            result = in_networkx(name)(G, **arguments, backend=backend)
        if not isinstance(result, Iterator):
            return result
        items.append("iterator")
        items.extend(result)
    except nx.NetworkXException as error:
        return items, type(error), str(error)
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
        return items, type(error), None
    return items


def assert_same(ours, theirs, where, name=""):
    assert type(ours) is type(theirs), where
    if isinstance(theirs, nx.Graph):
        assert nx.utils.graphs_equal(ours, theirs), where
        assert list(ours) == list(theirs), where
        if not name.startswith(EDGES_IN_ANY_ORDER):
            for side in ("adj", "pred") if theirs.is_directed() else ("adj",):
                assert [*map(list, getattr(ours, side).values())] == [
                    *map(list, getattr(theirs, side).values())
                ]
        assert not nx.is_frozen(ours), where
    elif isinstance(theirs, dict):
        assert ours.keys() == theirs.keys(), where
        assert list(ours) == list(theirs) or any(part in name for part in KEYS_IN_ANY_ORDER), where
        for key, value in theirs.items():
            assert_same(ours[key], value, where, name)
    elif isinstance(theirs, list | tuple):
        assert len(ours) == len(theirs), where
        for mine, other in zip(ours, theirs, strict=True):
            assert_same(mine, other, where, name)
    elif isinstance(theirs, float | np.ndarray):
        assert ours == pytest.approx(theirs, rel=1e-9, abs=1e-12, nan_ok=True), where
    else:
        assert ours == theirs, where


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
        return {key: with_paths_measured(G, value) for key, value in result.items()}
    return [with_paths_measured(G, each) for each in result] if isinstance(result, list | tuple) else result


def may_break_ties_otherwise(name, arguments):
    if name == "shortest_path" and "weight" in arguments:
        return "method" in arguments or {"source", "target"} <= arguments.keys()
    return name == "bidirectional_dijkstra" or ("bellman_ford" in name and "length" not in name)


def assert_leading_singular_vectors(G, ours, theirs, arguments):
    """Where the greatest singular value is repeated, NetworkX's choice of vector is random, as is its sign."""
    A = nx.to_numpy_array(G)
    hubs, authorities = (np.array(list(each.values())) for each in ours)
    assert [list(each) for each in ours] == [list(each) for each in theirs]
    assert A.T @ A @ authorities == pytest.approx(np.linalg.norm(A, 2) ** 2 * authorities, abs=1e-8)
    if arguments.get("normalized", True):
        assert (authorities.sum(), hubs) == (
            pytest.approx(1),
            pytest.approx(A @ authorities / sum(A @ authorities)),
        )
    else:
        assert (np.linalg.norm(authorities), hubs) == (pytest.approx(1), pytest.approx(A @ authorities))


def assert_as_modular(G, ours, theirs, arguments):
    measure = {name: value for name, value in arguments.items() if name != "seed"}
    assert [type(each) for each in (ours, *ours)] == [list] + [set] * len(ours)
    quality, aim = (nx.community.modularity(G, each, **measure) for each in (ours, theirs))
    assert quality >= aim - 0.06  # as much as NetworkX's own seeds differ by, on graphs so small


def assert_agrees(name, G, arguments):
    ours, theirs = (outcome(name, G, arguments, backend) for backend in ("lazygb", "networkx"))
    if name == "hits" and G and isinstance(theirs[0], dict):
        return assert_leading_singular_vectors(G, ours, theirs, arguments)
    if name == "louvain_communities" and G.number_of_edges() and isinstance(theirs, list):
        return assert_as_modular(G, ours, theirs, arguments)
    if may_break_ties_otherwise(name, arguments):
        ours, theirs, name = with_paths_measured(G, ours), with_paths_measured(G, theirs), "bellman_ford"
    return assert_same(
        ours, theirs, f"{name}({arguments}): {str(ours)[:300]} is not {str(theirs)[:300]}", name
    )


def assert_all_agree(name, graphs):
    for kind, G in graphs.items():
        for arguments in calls(G)[name]:
            try:
                assert_agrees(name, G, arguments)
            except Exception as error:
                error.add_note(f"on the graph {kind!r}, with {arguments}")
                raise


def test_every_function_on_offer_is_compared():
    assert set(FUNCTIONS) == set(nx.utils.backends.backend_info["lazygb"]["functions"])


@pytest.mark.parametrize("name", FUNCTIONS)
def test_results_and_errors_are_those_of_networkx(name):
    assert_all_agree(name, {kind: make() for kind, make in GRAPHS.items()})


@pytest.mark.parametrize(
    "edges",
    [
        [(0, 1, 4), (0, 2, 1), (1, 2, -5), (2, 3, 1)],
        [(0, 1, 1.5), (1, 2, -3.0), (2, 0, 1.5), (2, 3, 0.5)],
        [(0, 1, 1), (1, 2, -3), (2, 0, 1), (2, 3, 1)],
        [(0, 3, 1), (1, 2, -3), (2, 1, 1)],
        [(0, 3, 1), (3, 3, -1)],
    ],
    ids=["no-cycle", "zero-cycle", "negative-cycle", "cycle-out-of-reach", "negative-loop"],
)
@pytest.mark.parametrize("kind", [nx.DiGraph, nx.Graph])
def test_bellman_ford_takes_negative_weights(edges, kind):
    G = kind()
    G.add_weighted_edges_from(edges)
    assert_agrees("single_source_bellman_ford_path_length", G, {"source": 0})
    assert_agrees("bellman_ford_path_length", G, {"source": 0, "target": 3})
    assert_agrees("all_pairs_bellman_ford_path_length", G, {})
    assert_agrees("negative_edge_cycle", G, {})


def test_large_integer_weights_stay_exact():
    G = nx.DiGraph()
    G.add_weighted_edges_from([(0, 1, 2**55 + 1), (1, 2, 2**55 + 2), (0, 2, 2**56 + 4)])
    assert nx.dijkstra_path_length(G, 0, 2, backend="lazygb") == 2**56 + 3


def test_a_truss_keeps_the_order_of_its_nodes():
    G = nx.disjoint_union(nx.path_graph(30), nx.complete_graph(5))  # a set would list 32 before 30
    assert list(nx.k_truss(G, 4, backend="lazygb")) == [30, 31, 32, 33, 34]


ALL_PAIRS = [
    "all_pairs_shortest_path_length",
    "all_pairs_dijkstra_path_length",
    "closeness_centrality",
    "harmonic_centrality",
    "eccentricity",
]


@pytest.mark.parametrize("work", [1, 300], ids=["one-at-a-time", "uneven-batches"])
@pytest.mark.parametrize("name", ALL_PAIRS)
def test_searches_from_every_node_agree_in_batches_of_any_size(monkeypatch, name, work):
    monkeypatch.setattr("lazygb._networkx.search._WORK_IN_A_BATCH", work)
    G = GRAPHS["strong"]()
    for arguments in calls(G)[name]:
        assert_agrees(name, G, arguments)


def test_searches_from_every_node_of_a_small_graph_share_their_launches():
    G = nx.cycle_graph(30)
    with gb.config.set(backend="numpy"), gb.profile() as run:
        assert nx.diameter(G, backend="lazygb") == 15
    assert sum(len(launch.iterations) for launch in run.launches) == 16


def test_a_negative_cycle_stops_all_pairs_at_the_first_source_that_reaches_it():
    G = nx.DiGraph([(0, 1), (2, 3, {"weight": -2}), (3, 2)])
    lengths = nx.all_pairs_bellman_ford_path_length(G, backend="lazygb")
    assert [next(lengths), next(lengths)] == [(0, {0: 0, 1: 1}), (1, {1: 0})]
    with pytest.raises(nx.NetworkXUnbounded):
        next(lengths)


@pytest.mark.usefixtures("cpu")
def test_a_deep_traversal_takes_few_launches():
    G = nx.path_graph(1000)
    with gb.profile() as run:
        assert list(nx.bfs_edges(G, 0, backend="lazygb")) == list(G.edges)
    assert len(run.launches) < 10


def test_lengths_come_nearest_first():
    G = GRAPHS["loops"]()
    for name in ("single_source_shortest_path_length", "single_source_dijkstra_path_length"):
        lengths = getattr(nx, name)(G, 0, backend="lazygb")
        assert list(lengths.values()) == sorted(lengths.values())


def test_nodes_may_be_given_by_an_iterator():
    G = GRAPHS["dense"]()
    assert nx.triangles(G, iter([3, 1]), backend="lazygb") == nx.triangles(G, [3, 1])
    assert list(nx.bfs_layers(G, iter([3, 1]), backend="lazygb")) == list(nx.bfs_layers(G, [3, 1]))


@pytest.mark.slow
@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
def test_compiled_kernels_give_the_same_results(kind):
    G = random_graph(kind, [f"n{k}" for k in range(150)], 900, fractional, connected=True)
    with gb.config.set(backend="cpu"), gb.profile() as run:
        for name, variants in calls(G).items():
            for arguments in variants[:2]:
                assert_agrees(name, G, arguments)
    assert any(launch.backend == "cpu" for launch in run.launches)
