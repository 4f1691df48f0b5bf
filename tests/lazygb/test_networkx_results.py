"""Every function gives NetworkX's own result or error, on graphs of every kind."""

import gc
import itertools
import warnings
from collections.abc import Iterator

import pytest

import lazygb as gb

nx = pytest.importorskip("networkx", minversion="3.6")

from tests.lazygb import networkx_cases as cases  # noqa: E402
from tests.lazygb.networkx_cases import GRAPHS, calls, fractional, random_graph  # noqa: E402
from tests.lazygb.networkx_checks import assert_equivalent  # noqa: E402

pytestmark = [
    pytest.mark.skipif(
        "lazygb" not in nx.config.backends, reason="lazygb is not installed, so NetworkX has no entry point"
    ),
    pytest.mark.filterwarnings("ignore:Note. conversions to backend graphs"),
]

FUNCTIONS = list(calls(nx.Graph()))
COMPILED = FUNCTIONS[FUNCTIONS.index("ancestors") :]  # compiling the kernels of all would take minutes
USUAL_KINDS = ["null", "dense", "scattered", "loops", "directed", "multi", "acyclic", "subgraph-view"]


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


def assert_agrees(name, G, arguments):
    ours, theirs = (outcome(name, G, arguments, backend) for backend in ("lazygb", "networkx"))
    try:
        assert_equivalent(name, G, arguments, ours, theirs)
    except AssertionError as error:
        error.add_note(f"{name}({arguments}): {str(ours)[:300]} is not {str(theirs)[:300]}")
        raise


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
    assert_all_agree(name, {kind: GRAPHS[kind]() for kind in USUAL_KINDS})


@pytest.mark.slow
@pytest.mark.parametrize("name", FUNCTIONS)
def test_results_and_errors_agree_on_rarer_kinds_of_graph(name):
    assert_all_agree(name, {kind: make() for kind, make in GRAPHS.items() if kind not in USUAL_KINDS})


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
@pytest.mark.parametrize("name", ["bidirectional_shortest_path", "dijkstra_path"])
def test_ties_between_two_nodes_are_broken_as_networkx_breaks_them(name, kind):
    G = random_graph(kind, list(range(40)), 90, lambda rng: rng.randrange(3), connected=True)
    for target in G:
        assert_agrees(name, G, {"source": 0, "target": target})


@pytest.mark.parametrize("weights", [1, 2, 4, 30])
def test_dijkstra_settles_equal_distances_in_the_order_of_networkx(weights):
    for seed in range(3):
        G = random_graph(nx.Graph, list(range(120)), 170, lambda rng: rng.randint(1, weights), seed=seed)
        assert_agrees("multi_source_dijkstra", G, {"sources": [7, 3]})


def test_strong_components_come_in_the_order_of_a_depth_first_search():
    for seed in range(5):
        assert_agrees(
            "condensation", random_graph(nx.DiGraph, list(range(60)), 85, fractional, seed=seed), {}
        )


@pytest.mark.parametrize(
    "name",
    [
        "dag_longest_path",
        "dag_longest_path_length",
        "all_pairs_bellman_ford_path",
        "flow_hierarchy",
        "average_neighbor_degree",
        "modularity",
        "conductance",
    ],
)
def test_negative_weights_are_served_on_an_acyclic_graph(name):
    G = cases.acyclic(
        random_graph(nx.MultiDiGraph if "dag" in name else nx.DiGraph, cases.ODD_NODES, 60, cases.signed)
    )
    assert_all_agree(name, {"signed": G})


def test_spanning_trees_take_negative_weights():
    G = random_graph(nx.MultiGraph, cases.ODD_NODES, 40, cases.signed)
    for name in ("minimum_spanning_tree", "maximum_spanning_tree"):
        assert_agrees(name, G, {})


@pytest.mark.parametrize("name", ["k_core", "minimum_spanning_tree", "transitive_closure"])
def test_a_resulting_graph_has_the_class_but_none_of_the_dicts_of_its_original(name):
    class Roads(nx.Graph):
        pass

    for kind in (nx.Graph, Roads):
        G = random_graph(kind, list(range(8)), 12, fractional, connected=True)
        assert_agrees(name, G, {})
        before, H = G.copy(), getattr(nx, name)(G, backend="lazygb")
        for *_, attributes in [(H.graph,), *H.nodes(data=True), *H.edges(data=True)]:
            attributes["touched"] = True
        assert nx.utils.graphs_equal(G, before)
        assert all(H[u][v] is H[v][u] for u, v in H.edges)


def test_a_topological_sort_allows_the_changes_that_networkx_allows():
    G, seen = nx.DiGraph([(0, 1), (1, 2), (0, 2)]), []
    for node in nx.topological_sort(G, backend="lazygb"):
        seen.append(node)
        G.remove_node(node)
    assert seen == [0, 1, 2]


def test_the_first_scores_of_all_pairs_cost_one_batch():
    G = nx.path_graph(3000)
    with gb.config.set(backend="numpy"), gb.profile() as run:
        first = list(itertools.islice(nx.jaccard_coefficient(G, backend="lazygb"), 5))
    assert first == list(itertools.islice(nx.jaccard_coefficient(G), 5))
    assert len(run.launches) < 5


@pytest.mark.parametrize(
    ("name", "limit"),
    [
        ("square_clustering", "clustering._WALKS_IN_A_BLOCK"),
        ("jaccard_coefficient", "link_prediction._FIRST_BATCH"),
        ("transitive_closure", "acyclic_graphs._SOURCES_IN_A_BATCH"),
        ("transitive_reduction", "acyclic_graphs._SOURCES_IN_A_BATCH"),
        ("hits", "ranking._MOST_IN_A_BASIS"),
    ],
)
def test_work_that_is_done_in_parts_agrees(monkeypatch, name, limit):
    monkeypatch.setattr(f"lazygb._networkx.functions.{limit}", 5)
    graphs = (
        {"path": nx.path_graph(60)}
        if name == "hits"
        else {kind: GRAPHS[kind]() for kind in ("loops", "acyclic")}
    )
    assert_all_agree(name, graphs)


def test_a_seed_fixes_the_communities():
    G = nx.ring_of_cliques(6, 4)
    first, second = (nx.community.louvain_communities(G, seed=3, backend="lazygb") for _ in range(2))
    assert first == second == [set(range(k, k + 4)) for k in range(0, 24, 4)]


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
    "barycenter",
    "wiener_index",
    "hyper_wiener_index",
    "global_efficiency",
]


@pytest.mark.parametrize("work", [1, 300], ids=["one-at-a-time", "uneven-batches"])
@pytest.mark.parametrize("name", ALL_PAIRS)
def test_searches_from_every_node_agree_in_batches_of_any_size(monkeypatch, name, work):
    monkeypatch.setattr("lazygb._networkx.search._WORK_IN_A_BATCH", work)
    G = GRAPHS["strong"]()
    for arguments in calls(G)[name]:
        assert_agrees(name, G, arguments)


def test_searches_by_weight_agree_when_they_share_a_narrow_matrix():
    G = random_graph(nx.DiGraph, list(range(130)), 330, cases.whole)
    for name in ("all_pairs_dijkstra", "floyd_warshall_numpy"):
        assert_agrees(name, G, {})
    assert_agrees("closeness_centrality", G, {"distance": "weight"})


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
        variants = calls(G)
        for name in COMPILED:
            for arguments in variants[name][:2]:
                assert_agrees(name, G, arguments)
    assert any(launch.backend == "cpu" for launch in run.launches)


@pytest.mark.slow
@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
def test_interpreted_kernels_give_the_same_results(kind):
    G = random_graph(kind, [f"n{k}" for k in range(70)], 250, cases.positive, connected=kind is nx.Graph)
    G = cases.acyclic(G) if G.is_directed() else G
    with gb.config.set(backend="cpu", disable=["compiler"]), gb.profile() as run:
        for name, variants in calls(G).items():
            for arguments in variants[: 0 if name in COMPILED else 1]:
                assert_agrees(name, G, arguments)
    assert any(launch.backend == "cpu" for launch in run.launches)


def test_a_large_result_leaves_the_collector_as_it_was():
    G = nx.path_graph(5)
    try:
        for switch, state in (gc.disable, False), (gc.enable, True):
            switch()
            nx.bfs_tree(G, 0, backend="lazygb")
            assert gc.isenabled() is state
    finally:
        gc.enable()
