"""Every function gives NetworkX's own result or error, on graphs of every kind."""

import math
import random
from collections.abc import Iterator

import pytest

import lazygb as gb

nx = pytest.importorskip("networkx", minversion="3.6")

pytestmark = [
    pytest.mark.skipif(
        "lazygb" not in nx.config.backends, reason="lazygb is not installed, so NetworkX has no entry point"
    ),
    pytest.mark.filterwarnings("ignore:Note. conversions to backend graphs"),
]

ABSENT = "not a node"
ODD_NODES = ["a", (1, 2), 2.5, frozenset({3}), -7, "", b"x", (), 10**30, ((0,), "b"), 0, range(3)]


def random_graph(kind, nodes, edge_count, weight, *, loops=False, connected=False, seed=0):
    """With integer weights, a fifth of the edges get no weight attribute."""
    rng, G = random.Random(seed), kind(name="random")
    G.add_nodes_from(nodes, colour="red")
    pairs = [rng.sample(nodes, 2) for _ in range(edge_count)]
    pairs += zip(nodes, [*nodes[1:], nodes[0]], strict=True) if connected else []
    pairs += [(node, node) for node in nodes[::4]] if loops else []
    G.add_edges_from(map(tuple, pairs))
    for *_, attributes in G.edges(data=True):
        if weight is not whole or rng.random() < 0.8:
            attributes["weight"] = weight(rng)
    return G


def whole(rng):
    return rng.randrange(6)


def fractional(rng):
    return rng.uniform(0.1, 3)


def with_isolate(G):
    G.add_node("alone")
    return G


def every_other_edge(G):
    return G.edge_subgraph(list(G.edges)[::2])


GRAPHS = {
    "null": nx.Graph,
    "null-directed": nx.DiGraph,
    "null-multi": nx.MultiGraph,
    "one-node": lambda: nx.empty_graph(1),
    "one-loop": lambda: nx.DiGraph([(0, 0)]),
    "no-edges": lambda: nx.empty_graph(3, nx.MultiDiGraph),
    "one-edge": lambda: nx.path_graph(2),
    "dense": lambda: random_graph(nx.Graph, list(range(12)), 40, whole, connected=True),
    "scattered": lambda: with_isolate(random_graph(nx.Graph, ODD_NODES, 11, fractional)),
    "loops": lambda: random_graph(nx.Graph, ODD_NODES, 16, fractional, loops=True, connected=True),
    "directed": lambda: random_graph(nx.DiGraph, list(range(11, -1, -1)), 18, whole, loops=True),
    "strong": lambda: random_graph(nx.DiGraph, ODD_NODES, 30, fractional, loops=True, connected=True),
    "multi": lambda: random_graph(nx.MultiGraph, ODD_NODES[:7], 25, whole, loops=True),
    "multi-directed": lambda: random_graph(nx.MultiDiGraph, ODD_NODES[:7], 25, fractional, loops=True),
    "subgraph-view": lambda: GRAPHS["dense"]().subgraph(range(2, 10)),
    "reverse-view": lambda: GRAPHS["directed"]().reverse(copy=False),
    "multi-view": lambda: every_other_edge(GRAPHS["multi"]()),
    "multi-directed-view": lambda: every_other_edge(GRAPHS["multi-directed"]()),
    "undirected-view": lambda: GRAPHS["loops"]().to_directed().to_undirected(as_view=True),
}


def calls(G):
    """For each function, the arguments to try."""
    nodes = list(G) or [ABSENT]
    first, last, some = nodes[0], nodes[-1], nodes[::3]
    plain, weighted = [{}], [{}, {"weight": "weight"}]
    sources = [{"source": node} for node in (first, last, ABSENT)]
    limited = [*sources, *({"source": first, "depth_limit": limit} for limit in (-1, 0, 1, 1.5))]
    reversible = [*limited, {"source": last, "reverse": True}]
    cut = [*sources, *({"source": first, "cutoff": limit} for limit in (-1, 0, 2, 1.5, math.inf))]
    ends = [(first, last), (last, first), (first, first), (first, ABSENT), (ABSENT, last), (ABSENT, ABSENT)]
    pairs = [{"source": u, "target": v} for u, v in ends]
    other_weights = [{"source": first, "weight": name} for name in (None, "missing")]
    subsets = [{}, {"nodes": last}, {"nodes": [*some, ABSENT, first]}, {"nodes": []}, {"nodes": 99}]
    weighted_subsets = [*subsets, {"weight": "weight"}, {"nodes": some, "weight": "weight"}]
    ks = [{}, {"k": 0}, {"k": 2}, {"k": 99}]
    rising = {node: k + 1 for k, node in enumerate(G)}
    methods = [{}, {"weight": "weight"}, {"weight": "weight", "method": "bellman-ford"}, {"method": "guess"}]
    return {
        "ancestors": sources,
        "descendants": sources,
        "descendants_at_distance": [{**each, "distance": d} for each in sources for d in (-1, 0, 2)],
        "bfs_edges": reversible,
        "bfs_tree": reversible,
        "bfs_predecessors": limited,
        "bfs_successors": limited,
        "bfs_layers": [{"sources": each} for each in (first, some * 2, [], [ABSENT], 99)],
        "single_source_shortest_path": cut,
        "single_source_shortest_path_length": cut,
        "single_target_shortest_path_length": [
            {"target": last},
            {"target": first, "cutoff": 1},
            {"target": 99},
        ],
        "all_pairs_shortest_path_length": [{}, {"cutoff": 1}],
        "has_path": pairs,
        "shortest_path_length": [
            {**ends, **method} for ends in [{}, sources[0], {"target": last}, *pairs] for method in methods
        ],
        "dijkstra_path_length": pairs,
        "bellman_ford_path_length": pairs,
        "single_source_dijkstra_path_length": [*cut, *other_weights],
        "single_source_bellman_ford_path_length": [*sources, *other_weights],
        "multi_source_dijkstra_path_length": [
            *({"sources": each} for each in (some * 2, set(), [first, ABSENT])),
            *({"sources": {first, last}, "cutoff": limit} for limit in (-1, 2)),
        ],
        "all_pairs_dijkstra_path_length": [{}, {"cutoff": 2}],
        "all_pairs_bellman_ford_path_length": plain,
        "negative_edge_cycle": [] if nx.is_frozen(G) else plain,  # NetworkX adds a temporary node
        "average_shortest_path_length": [*methods, {"weight": "weight", "method": "unweighted"}],
        "eccentricity": [*weighted, {"v": last}, {"v": some}, {"v": 99}],
        "diameter": weighted,
        "radius": weighted,
        "degree_centrality": plain,
        "in_degree_centrality": plain,
        "out_degree_centrality": plain,
        "closeness_centrality": [
            {},
            {"distance": "weight", "wf_improved": False},
            {"u": last},
            {"u": ABSENT},
        ],
        "harmonic_centrality": [{}, {"distance": "weight"}, {"nbunch": some}, {"sources": some}],
        "betweenness_centrality": [
            {"k": k, "seed": 1, "normalized": normalized, "endpoints": endpoints}
            for k in (None, 1, 3)
            for normalized in (True, False)
            for endpoints in (True, False)
        ],
        "pagerank": [
            {},
            {"weight": None, "alpha": 0.5, "tol": 1e-3},
            {"personalization": {first: 1, last: 3, 99: 5}, "alpha": 0.6},
            {"personalization": {first: 0}},
            *({"max_iter": count} for count in (0, 2)),
        ],
        "eigenvector_centrality": [
            *({**each, "tol": 1e-3} for each in weighted),
            {"nstart": rising, "tol": 1e-2},
            {"nstart": dict.fromkeys(G, 0)},
            {"max_iter": 1},
        ],
        "katz_centrality": [
            {"tol": 1e-3},
            {"weight": "weight", "alpha": 0.02, "beta": rising, "normalized": False},
            {"alpha": 0.05, "nstart": rising, "beta": -2},
            {"beta": 0},
            {"beta": {99: 1}},
            {"alpha": 1e200, "max_iter": 6},
        ],
        "connected_components": plain,
        "number_connected_components": plain,
        "is_connected": plain,
        "node_connected_component": [{"n": last}, {"n": ABSENT}],
        "weakly_connected_components": plain,
        "number_weakly_connected_components": plain,
        "is_weakly_connected": plain,
        "is_strongly_connected": plain,
        "triangles": subsets,
        "clustering": weighted_subsets,
        "average_clustering": [*weighted_subsets, {"count_zeros": False}],
        "transitivity": [] if G.is_directed() else plain,
        "core_number": [] if G.is_directed() else plain,
        "k_core": [] if G.is_directed() else ks,
        "k_shell": [] if G.is_directed() else ks,
        "k_crust": [] if G.is_directed() else ks,
        "k_truss": [{"k": k} for k in (0, 2.5, 3, 4, 5, 99, 10**30)],
    }


FUNCTIONS = list(calls(nx.Graph()))


def outcome(name, G, arguments, backend):
    try:
        result = getattr(nx, name)(G, **arguments, backend=backend)
        return ("iterator", list(result)) if isinstance(result, Iterator) else result
    except nx.NetworkXException as error:
        return type(error), str(error)
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
        return type(error), None


def assert_same(ours, theirs, where):
    assert type(ours) is type(theirs), where
    if isinstance(theirs, nx.Graph):
        assert nx.utils.graphs_equal(ours, theirs), where
        assert (list(ours), list(ours.edges)) == (list(theirs), list(theirs.edges)), where
        assert not nx.is_frozen(ours), where
    elif isinstance(theirs, dict):
        assert ours.keys() == theirs.keys(), where
        for key, value in theirs.items():
            assert_same(ours[key], value, where)
    elif isinstance(theirs, list | tuple):
        assert len(ours) == len(theirs), where
        for mine, other in zip(ours, theirs, strict=True):
            assert_same(mine, other, where)
    elif isinstance(theirs, float):
        assert ours == pytest.approx(theirs, rel=1e-9, abs=1e-12, nan_ok=True), where
    else:
        assert ours == theirs, where


def assert_agrees(name, G, arguments):
    ours, theirs = (outcome(name, G, arguments, backend) for backend in ("lazygb", "networkx"))
    assert_same(ours, theirs, f"{name}({arguments}): {str(ours)[:300]} is not {str(theirs)[:300]}")


def test_every_function_on_offer_is_compared():
    assert set(FUNCTIONS) == set(nx.utils.backends.backend_info["lazygb"]["functions"])


@pytest.mark.parametrize("name", FUNCTIONS)
def test_results_and_errors_are_those_of_networkx(name):
    for kind, make in GRAPHS.items():
        G = make()
        for arguments in calls(G)[name]:
            try:
                assert_agrees(name, G, arguments)
            except Exception as error:
                error.add_note(f"on the graph {kind!r}")
                raise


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
