"""Modularity and Louvain's method, against NetworkX."""

import itertools
import math

import networkx as nx
import numpy as np
import pytest

import lazygb as gb
from lazygb.algorithms import louvain, modularity
from lazygb.exceptions import DimensionMismatch
from tests.emulator.engine import emulated_backend

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def random_graph(directed, n=60, edges=200):
    """Six loose groups, with self-loops, weights of zero and isolated vertices."""
    rng, graph = np.random.default_rng(0), nx.empty_graph(n, nx.DiGraph if directed else nx.Graph)
    for u, v in (0.9 * n * rng.random((edges, 2)) ** 1.5).astype(int).tolist():
        graph.add_edge(u, v if rng.random() < 0.4 else v // 6 * 6 + u % 6, weight=int(rng.integers(8)))
    return graph


def matrix_of(graph, dtype=float, scale=1):
    rows, columns, weights = zip(*graph.to_directed().edges(data="weight", default=1), strict=True)
    values = np.array([weight * scale for weight in weights], dtype)
    return gb.Matrix.from_coo(rows, columns, values, nrows=len(graph), ncols=len(graph))


def sets_of(labels):
    return [set(np.flatnonzero(labels == label).tolist()) for label in np.unique(labels)]


def communities_of(A, resolution=1.0, seed=0):
    labels = louvain(A, resolution, seed)
    assert labels.nvals == labels.size == A.nrows
    sets = sets_of(labels.to_dense(0))
    assert labels.to_dict() == {v: min(each) for each in sets for v in each}
    return sets


def check_modularity(graph, A, resolution=1.0):
    labels = np.arange(len(graph)) % 6
    expected = nx.community.modularity(graph, sets_of(labels), resolution=resolution)
    assert modularity(A, labels, resolution) == pytest.approx(expected, abs=1e-12)


def check_louvain(graph, resolution=1.0):
    A = matrix_of(graph)
    theirs = [nx.community.louvain_communities(graph, resolution=resolution, seed=seed) for seed in range(3)]
    found, *expected = (
        nx.community.modularity(graph, each, resolution=resolution)
        for each in [communities_of(A, resolution), *theirs]
    )
    assert found >= min(expected) - 0.02 * abs(min(expected)) - 1e-12
    assert A.isequal(matrix_of(graph))


@pytest.fixture(params=["auto", "numpy"])
def uncompiled(request):
    with gb.config.set(backend=request.param):
        yield


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("resolution", [0, 1.0, 2.5])
def test_modularity_is_that_of_networkx(uncompiled, directed, resolution):
    graph = random_graph(directed)
    check_modularity(graph, matrix_of(graph), resolution)


@pytest.mark.parametrize(
    ("dtype", "scale"),
    [
        (np.int8, 18),
        (np.int64, 2**60),
        (np.uint64, 2**61),
        (np.float32, 0.5),
        (float, 2e307),
        (float, 5e-324),
    ],
)
def test_the_type_and_the_scale_of_weights_change_nothing(dtype, scale):
    graph = random_graph(False)
    A = matrix_of(graph, dtype, scale)
    check_modularity(graph, A)
    assert communities_of(A) == communities_of(matrix_of(graph))


def test_false_is_a_weight_of_zero():
    graph = random_graph(False)
    for *_, data in graph.edges(data=True):
        data["weight"] = int(data["weight"] > 2)
    check_modularity(graph, matrix_of(graph, bool))
    assert communities_of(matrix_of(graph, bool)) == communities_of(matrix_of(graph))


def test_modularity_accepts_negative_weights():
    graph = random_graph(True)
    graph.add_edge(0, 1, weight=-30)
    check_modularity(graph, matrix_of(graph))


def test_communities_can_be_labels_or_sets():
    A, labels = matrix_of(nx.barbell_graph(3, 0)), [-7, -7, -7, 2**40, 2**40, 2**40]
    forms = [labels, np.array(labels), gb.Vector.from_dense(labels), np.arange(6) < 3]
    forms += [[{0, 1, 2}, set(), {3, 4, 5}], iter([[5, 3, 4], range(3)])]
    assert [modularity(A, form) for form in forms] == pytest.approx([5 / 14] * len(forms))


@pytest.mark.parametrize(
    ("communities", "error", "message"),
    [
        ([0, 0], DimensionMismatch, "3 vertices"),
        (gb.Vector.from_dense([0, 0, 1, 1]), DimensionMismatch, "3 vertices"),
        (gb.Vector.from_coo([0, 2], 0, size=3), ValueError, "1 of 3 have none"),
        ([0.0, 0.5, 1.0], TypeError, "integers"),
        ({0: 0, 1: 0, 2: 1}, TypeError, "not dict"),
        ([{0, 1}, {1, 2}], ValueError, "exactly once"),
        ([{0, 1}], ValueError, "exactly once"),
        ([{0, 1}, {3}], ValueError, "exactly once"),
    ],
)
def test_modularity_needs_a_partition(communities, error, message):
    with pytest.raises(error, match=message):
        modularity(matrix_of(nx.path_graph(3)), communities)


@pytest.mark.parametrize("weights", [[], [0.0], [1.0, 6.0, 3.0, -10.0]])
def test_modularity_is_undefined_without_weight(weights):
    A = gb.Matrix.from_coo(range(len(weights)), range(1, len(weights) + 1), weights, nrows=5, ncols=5)
    with pytest.raises(ValueError, match="undefined"):
        modularity(A, [0, 0, 1, 1, 1])


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("resolution", [0.5, 1.0, 3.0])
def test_louvain_does_as_well_as_networkx(directed, resolution):
    check_louvain(random_graph(directed), resolution)


@pytest.mark.parametrize("directed", [False, True])
def test_louvain_on_a_graph_of_several_batches(directed):
    check_louvain(random_graph(directed, 400, 1000))


@pytest.mark.parametrize(
    "graph",
    [
        pytest.param(nx.path_graph(64), id="path"),
        pytest.param(nx.star_graph(63), id="star"),
        pytest.param(nx.complete_graph(16), id="clique"),
        pytest.param(nx.complete_bipartite_graph(8, 8), id="bipartite"),
        pytest.param(nx.convert_node_labels_to_integers(nx.grid_2d_graph(8, 8)), id="grid"),
        pytest.param(nx.caveman_graph(32, 2), id="pairs"),
    ],
)
def test_louvain_settles_where_many_moves_tie(graph):
    check_louvain(graph)


def test_vertices_with_equal_choices_do_not_queue_for_one_community():
    A = matrix_of(nx.complete_bipartite_graph(100, 100))
    with gb.config.set(backend="numpy"), gb.profile() as run:
        louvain(A, seed=0)
    assert sum("mxv" in launch.ops for launch in run.launches) < 35  # in a queue, it takes about 90 batches


def test_no_vertex_moves_for_a_gain_that_is_only_rounding():
    n = 2**18  # scores are coarser in a larger graph
    star = gb.Matrix.from_coo(np.zeros(100, int), np.arange(1, 101), 1.0, nrows=n, ncols=n)
    # Every partition of a star whose edges all lead outwards has a modularity of 0.
    with gb.config.set(backend="numpy"):
        assert np.array_equal(louvain(star, seed=0).to_dense(), np.arange(n))


def test_louvain_finds_planted_cliques(uncompiled):
    assert communities_of(matrix_of(nx.ring_of_cliques(8, 8))) == sets_of(np.arange(64) // 8)


def test_self_loops_keep_vertices_apart():
    assert communities_of(matrix_of(nx.path_graph(2))) == [{0, 1}]
    # Each self-loop counts twice, or the two would still gain by joining.
    assert communities_of(gb.Matrix.from_dense([[2, 3], [3, 2]])) == [{0}, {1}]


def test_extreme_resolutions_give_components_and_single_vertices():
    graph = nx.disjoint_union(nx.path_graph(10), nx.cycle_graph(6))
    assert communities_of(matrix_of(graph), 0) == list(nx.connected_components(graph))
    assert communities_of(matrix_of(graph), 1e300) == [{v} for v in graph]


@pytest.mark.parametrize(
    ("n", "rows", "columns", "weight"),
    [(0, [], [], 1), (1, [], [], 1), (4, [], [], 1), (4, [1, 2], [1, 2], 1), (4, [0, 1], [1, 0], 0)],
)
def test_vertices_with_no_weight_between_them_stay_alone(uncompiled, n, rows, columns, weight):
    A = gb.Matrix.from_coo(rows, columns, weight, nrows=n, ncols=n)
    assert communities_of(A) == [{v} for v in range(n)]


@pytest.mark.parametrize("directed", [False, True])
def test_a_seed_fixes_the_communities_on_every_back_end(directed):
    A = matrix_of(random_graph(directed), scale=0.1)
    with gb.config.set(backend="numpy"):
        expected = communities_of(A, seed=5)
    assert communities_of(A, seed=5) == expected


def test_seeds_differ():
    A = matrix_of(nx.cycle_graph(64))
    assert communities_of(A, seed=0) != communities_of(A, seed=1)


def test_wrong_arguments_name_the_requirement():
    calls = [louvain, lambda A, **options: modularity(A, [0, 1], **options)]
    for call, weight in itertools.product(calls, [math.nan, math.inf, -math.inf]):
        with pytest.raises(ValueError, match="NaN or infinite"):
            call(gb.Matrix.from_coo([0, 1], [1, 0], [1.0, weight]))
    for call, resolution in itertools.product(calls, [-1, math.nan, math.inf, "1"]):
        with pytest.raises((TypeError, ValueError), match="resolution must be"):
            call(matrix_of(nx.path_graph(2)), resolution=resolution)
    for call in calls:
        with pytest.raises(DimensionMismatch, match="square"):
            call(gb.Matrix(float, 2, 3))
    with pytest.raises(ValueError, match="not negative"):
        louvain(gb.Matrix.from_coo([0, 1], [1, 0], [1, -1]))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["cpu", "cuda"])
def test_generated_kernels(name):
    graph = nx.ring_of_cliques(4, 4)
    # The `emulator` fixture would also have NVRTC compile these ordinary products, which takes far longer.
    with emulated_backend() if name == "cuda" else gb.config.set(backend=name):
        check_modularity(graph, matrix_of(graph, int))
        assert communities_of(matrix_of(graph, int)) == sets_of(np.arange(16) // 4)
