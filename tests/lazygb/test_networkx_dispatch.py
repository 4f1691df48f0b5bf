import copy
import inspect
import math
import pickle
import subprocess
import sys
from fractions import Fraction
from importlib.metadata import entry_points
from pathlib import Path

import numpy as np
import pytest

import lazygb as gb
from lazygb.fusion.runtime.backends import MIN_WORK_FOR_CPU

nx = pytest.importorskip("networkx", minversion="3.6")

pytestmark = [
    pytest.mark.skipif(
        "lazygb" not in nx.config.backends, reason="lazygb is not installed, so NetworkX has no entry point"
    ),
    pytest.mark.filterwarnings("ignore:Note. conversions to backend graphs"),
]


@pytest.fixture
def interface():
    return entry_points(group="networkx.backends")["lazygb"].load()


@pytest.fixture
def builds(monkeypatch):
    built, from_csr = [], gb.Matrix.from_csr

    def build(*args, **kwargs):
        built.append(from_csr(*args, **kwargs))
        return built[-1]

    monkeypatch.setattr(gb.Matrix, "from_csr", build)
    return built


def in_new_process(code, given=b""):
    root = Path(gb.__file__).parents[1]
    child = subprocess.run(
        [sys.executable, "-W", "error", "-c", code], input=given, cwd=root, capture_output=True
    )
    assert child.returncode == 0, child.stderr.decode()
    return child.stdout.decode().split()


def ran_on_lazygb(call):
    with gb.profile() as run:
        call()
    return bool(run.launches)


def hops(G, source=0):
    return nx.single_source_shortest_path_length(G, source, backend="lazygb")


def test_importing_networkx_loads_neither_numpy_nor_the_engine():
    loaded = in_new_process("import sys, networkx; print(*sys.modules)")
    assert {name for name in loaded if name.startswith(("lazygb", "numpy", "scipy"))} == {
        "lazygb",
        "lazygb._compiled",
        "lazygb._networkx",
        "lazygb._networkx.info",
    }


def test_the_backend_works_when_lazygb_is_imported_first():
    code = "import lazygb.algorithms, networkx as nx; print(nx.diameter(nx.path_graph(4), backend='lazygb'))"
    assert in_new_process(code) == ["3"]


def test_a_matrix_unpickles_before_anything_of_lazygb_is_loaded():
    code = "import pickle, sys; print(pickle.load(sys.stdin.buffer).reduce_rowwise().new().nvals)"
    assert in_new_process(code, pickle.dumps(gb.Matrix.from_coo([0, 1], [1, 0], 5))) == ["2"]


def test_backend_info_lists_every_function_and_defaults_match_networkx():
    from lazygb._networkx.interface import FUNCTIONS
    from lazygb._networkx.registry import in_networkx

    assert set(nx.utils.backends.backend_info["lazygb"]["functions"]) == set(FUNCTIONS)
    for name, function in FUNCTIONS.items():
        theirs = inspect.signature(in_networkx(name)).parameters
        for parameter in inspect.signature(function.implementation).parameters.values():
            assert parameter.default == theirs[parameter.name].default, (name, parameter.name)


def test_networkx_docstrings_name_the_limits():
    assert "`nstart` and `dangling` are not supported" in nx.pagerank.__doc__


@pytest.mark.parametrize(
    ("name", "arguments", "culprit"),
    [
        ("bfs_edges", {"source": 0, "sort_neighbors": sorted}, "sort_neighbors"),
        ("single_source_dijkstra_path_length", {"source": 0, "weight": lambda u, v, d: 2}, "weight"),
        ("single_source_dijkstra_path_length", {"source": 0, "cutoff": math.nan}, "cutoff"),
        ("single_source_dijkstra_path_length", {"source": 0, "cutoff": 10**400}, "cutoff"),
        ("closeness_centrality", {"distance": lambda u, v, d: 2}, "distance"),
        ("average_shortest_path_length", {"method": "floyd-warshall"}, "method"),
        ("eccentricity", {"sp": {}}, "sp"),
        ("diameter", {"e": {0: 7}}, "e"),
        ("radius", {"usebounds": True}, "usebounds"),
        ("betweenness_centrality", {"weight": lambda u, v, d: 2}, "weight"),
        ("dijkstra_path", {"source": 0, "target": 2, "weight": lambda u, v, d: 2}, "weight"),
        ("minimum_spanning_tree", {"algorithm": "prim"}, "algorithm"),
        ("jaccard_coefficient", {"ebunch": iter([(0, 2)])}, "ebunch"),
        ("cut_size", {"S": iter([0])}, "S"),
        ("hits", {"nstart": {0: 1}}, "nstart"),
        ("barycenter", {"attr": "total"}, "attr"),
        ("pagerank", {"nstart": {0: 1}}, "nstart"),
        ("pagerank", {"dangling": {0: 1}}, "dangling"),
        ("pagerank", {"personalization": {0: 2, 1: -1}}, "personalization"),
        ("pagerank", {"tol": 0}, "tol"),
        ("pagerank", {"alpha": 1.5}, "alpha"),
        ("eigenvector_centrality", {"nstart": {0: 1}}, "nstart"),
        ("katz_centrality", {"beta": "1"}, "beta"),
        ("k_core", {"core_number": {0: 1}}, "core_number"),
    ],
)
def test_unsupported_arguments_are_declined_by_name(interface, name, arguments, culprit):
    G = nx.path_graph(3)
    assert interface.can_run(name, (G,), arguments).startswith(f"`{culprit}` must be")
    with pytest.raises(NotImplementedError):
        getattr(nx, name)(G, **arguments, backend="lazygb")


def test_positional_arguments_are_checked_too(interface):
    G = nx.path_graph(3)
    assert interface.can_run("bfs_edges", (G, 0, False, None, None), {}) is True
    assert "sort_neighbors" in interface.can_run("bfs_edges", (G, 0, False, None, sorted), {})


def test_directed_graphs_are_declined_where_direction_would_be_lost(interface):
    assert (
        interface.can_run("square_clustering", (nx.DiGraph([(0, 1), (1, 0)]),), {})
        == "`G` must be undirected"
    )


@pytest.mark.parametrize(
    ("name", "weight"),
    [
        *((name, -1) for name in ("hits", "constraint", "effective_size", "louvain_communities")),
        *((name, 0) for name in ("betweenness_centrality", "edge_betweenness_centrality")),
        *((name, 1e-30) for name in ("betweenness_centrality", "edge_betweenness_centrality")),
        ("minimum_spanning_edges", math.nan),
    ],
)
def test_weights_that_one_function_cannot_serve_are_declined_at_the_call(name, weight):
    from lazygb._networkx.registry import in_networkx

    G = nx.Graph([(0, 1), (1, 2, {"weight": weight})])
    with pytest.raises(NotImplementedError):
        in_networkx(name)(G, **({} if name == "hits" else {"weight": "weight"}), backend="lazygb")


@pytest.mark.parametrize("attributes", [{}, {"community": [1]}, {"community": math.nan}])
def test_nodes_that_cannot_be_grouped_by_community_are_declined(attributes):
    G = nx.Graph()
    G.add_nodes_from([(0, {"community": 1}), (1, attributes)])
    with pytest.raises(NotImplementedError):
        nx.within_inter_cluster(G, backend="lazygb")


def test_a_graph_that_computes_its_neighbours_is_declined():
    class Complement(nx.Graph):
        def __getitem__(self, node):
            return {other: {} for other in self if other != node and other not in self.adj[node]}

    with pytest.raises(NotImplementedError):
        nx.bfs_layers(Complement(nx.path_graph(4)), 0, backend="lazygb")


def test_a_directed_class_that_poses_as_undirected_is_declined():
    _, embedding = nx.check_planarity(nx.wheel_graph(5))  # its degrees count each edge twice
    with pytest.raises(NotImplementedError):
        nx.degree_centrality(embedding, backend="lazygb")


def test_a_subclass_that_only_adds_methods_is_accepted():
    class Roads(nx.MultiDiGraph):
        def total_length(self):
            return self.size("length")

    assert hops(Roads([(0, 1), (0, 1)])) == {0: 0, 1: 1}


def test_an_undirected_view_with_one_way_edges_is_declined_at_the_call():
    view = nx.subgraph_view(nx.cycle_graph(4), filter_edge=lambda u, v: u < v)
    with pytest.raises(NotImplementedError):
        nx.bfs_edges(view, 0, backend="lazygb")


def test_an_undirected_view_with_asymmetric_weights_is_declined_only_if_they_are_used():
    view = nx.DiGraph([(0, 1, {"weight": 1}), (1, 0, {"weight": 9})]).to_undirected(as_view=True)
    with pytest.raises(NotImplementedError):
        nx.dijkstra_path_length(view, 1, 0, backend="lazygb")
    assert hops(view) == {0: 0, 1: 1}


def test_a_parameter_that_networkx_has_gained_is_not_ignored():
    from lazygb._networkx.registry import BackendFunction

    def triangles(G):
        pass

    assert "differs in NetworkX" in BackendFunction(triangles, (), None).objection((nx.Graph(),), {})


@pytest.mark.parametrize(
    "weight",
    [None, "3", Fraction(1, 3), 1j, np.timedelta64(5, "ns"), math.nan, math.inf, 2**62 - 2**12, 10**400, -1],
)
def test_weights_that_would_change_the_answer_are_declined_at_the_call(weight):
    G = nx.DiGraph([(0, 1, {"weight": weight}), (1, 2)])
    with pytest.raises(NotImplementedError):
        nx.all_pairs_dijkstra_path_length(G, backend="lazygb")
    assert hops(G) == {0: 0, 1: 1, 2: 2}


@pytest.mark.parametrize("weights", [(2**54 + 1, 0.5), (-(2**60), *[1] * 10)], ids=["rounds", "could-wrap"])
def test_integers_that_would_not_stay_exact_are_declined(weights):
    G = nx.DiGraph((k, k + 1, {"weight": weight}) for k, weight in enumerate(weights))
    with pytest.raises(NotImplementedError):
        nx.all_pairs_bellman_ford_path_length(G, backend="lazygb")


def test_a_declined_call_leaves_its_iterators_for_networkx():
    G = nx.star_graph(MIN_WORK_FOR_CPU)
    G.add_edge(0, 1, cost=Fraction(1, 4))
    with nx.config.backend_priority(algos=["lazygb"]):
        assert nx.harmonic_centrality(G, iter([1]), "cost", iter([0])) == {1: 4}


def test_numpy_weights_give_python_numbers():
    G = nx.DiGraph([(0, 1, {"weight": np.int32(2), "cost": np.float64(0.5)})])
    lengths = [nx.dijkstra_path_length(G, 0, 1, name, backend="lazygb") for name in ("weight", "cost")]
    assert [(type(each), each) for each in lengths] == [(int, 2), (float, 0.5)]


def test_backend_priority_dispatches_only_large_whole_graph_calls():
    large, small = nx.star_graph(MIN_WORK_FOR_CPU), nx.star_graph(20)
    large.add_edge(0, 1, cost=Fraction(1, 3))
    with nx.config.backend_priority(algos=["lazygb"]), gb.config.set(backend="numpy"):
        assert ran_on_lazygb(lambda: nx.triangles(large))
        assert not ran_on_lazygb(lambda: nx.triangles(small))
        assert not ran_on_lazygb(lambda: nx.triangles(large, 5))
        assert nx.single_source_dijkstra_path_length(large, 0, weight="cost")[1] == Fraction(1, 3)


def test_a_quick_call_is_dispatched_only_if_it_needs_no_conversion(interface):
    G = nx.star_graph(MIN_WORK_FOR_CPU)

    def runs(name):
        return interface.should_run(name, (G, 0), {}) is True

    assert not runs("single_source_shortest_path_length")
    hops(G)
    assert runs("single_source_shortest_path_length")
    assert not runs("single_source_dijkstra_path_length")
    nx.pagerank(G, backend="lazygb")
    assert runs("single_source_dijkstra_path_length")
    G.add_edge(1, 2)
    assert not runs("single_source_shortest_path_length")


def test_a_few_pairs_or_nodes_are_left_to_networkx_even_on_a_converted_graph(interface):
    G = nx.star_graph(MIN_WORK_FOR_CPU)
    hops(G)
    for name, many in ("jaccard_coefficient", list(G.edges)), ("cut_size", list(G)):
        assert interface.should_run(name, (G, many), {}) is True
        assert "small part" in interface.should_run(name, (G, many[:3]), {})


def test_the_edges_are_converted_once_for_all_functions(builds):
    G = nx.karate_club_graph()
    for _ in range(2):
        nx.pagerank(G, backend="lazygb")
        nx.dijkstra_path_length(G, 0, 9, backend="lazygb")
        hops(G)
        nx.k_core(G, backend="lazygb")
        nx.closeness_centrality(G, 0, backend="lazygb")
    assert len(builds) == 2  # the weights and the pattern


def test_nothing_is_cached_when_networkx_is_told_not_to():
    G = nx.Graph([(0, 1, {"weight": 1})])
    nx.dijkstra_path_length(G, 0, 1, backend="lazygb")
    G[0][1]["weight"] = 5
    with nx.config(cache_converted_graphs=False):
        assert nx.dijkstra_path_length(G, 0, 1, backend="lazygb") == 5


def test_a_changed_graph_is_converted_again():
    G = nx.path_graph(3)
    hops(G)
    G.add_edge(0, 2)
    assert hops(G) == {0: 0, 1: 1, 2: 1}


def test_a_view_follows_changes_to_its_graph():
    G = nx.path_graph(4)
    view = G.subgraph([0, 1, 2])
    hops(view)
    G.add_edge(0, 2)
    assert hops(view) == {0: 0, 1: 1, 2: 1}


def test_copies_and_pickles_of_a_graph_omit_the_cached_conversion():
    G = nx.path_graph(3)
    hops(G)
    assert b"lazygb._networkx" not in pickle.dumps(G)
    for twin in (pickle.loads(pickle.dumps(G)), copy.deepcopy(G)):
        assert hops(twin) == hops(twin) == {0: 0, 1: 1, 2: 2}
