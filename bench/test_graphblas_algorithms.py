"""The graphblas-algorithms package, unedited, on lazygb and on SuiteSparse. Each has a process of its own."""

import functools
import statistics
from importlib.util import find_spec

import pytest

import lazygb
from bench import graphs, timing
from tests.processes import in_child

pytestmark = pytest.mark.skipif(
    not find_spec("graphblas_algorithms"), reason="graphblas-algorithms is not installed"
)

FULL_SCALES = {"kron": 16, "road": 16}
# For each function, its arguments after the graph, given some sources.
CALLS = {
    "single_source_shortest_path_length": lambda sources: {"source": sources[0]},
    "single_source_bellman_ford_path_length": lambda sources: {"source": sources[0]},
    "bellman_ford_path_lengths": lambda sources: {"nodes": sources[:4]},
    "node_connected_component": lambda sources: {"n": sources[0]},
    "pagerank": lambda sources: {"tol": 1e-10},
    "degree_centrality": lambda sources: {},
    "triangles": lambda sources: {},
    "transitivity": lambda sources: {},
    "s_metric": lambda sources: {},
}


def total_of(result):
    if not getattr(result, "shape", ()):
        return float(result)
    return float(result.to_coo()[-1].sum())


def measure(engine, kind, scale, full):
    """For each function, its best seconds and the total of its result."""
    graph = graphs.load(kind, scale, weighted=True)
    if engine == "lazygb":
        lazygb.install_as_graphblas()
    import graphblas_algorithms

    matrix, results = graph.graphblas.dup(float).wait(), {}

    def call(name):
        """With a new Graph, which has cached no degrees or triangular parts."""
        function = getattr(graphblas_algorithms, name)
        result = results[name] = function(graphblas_algorithms.Graph(matrix), **CALLS[name](graph.sources))
        return result.wait() if hasattr(result, "wait") else result

    seconds = {name: timing.best_of(functools.partial(call, name), full) for name in CALLS}
    return {name: (seconds[name], total_of(results[name])) for name in CALLS}


@pytest.mark.parametrize("kind", FULL_SCALES)
def test_graphblas_algorithms(kind, full, figures):
    scale = FULL_SCALES[kind] if full else 8
    theirs, ours = (in_child(measure, engine, kind, scale, full) for engine in ("suitesparse", "lazygb"))
    ratios = {name: theirs[name][0] / ours[name][0] for name in CALLS}
    ratios["geometric mean"] = statistics.geometric_mean(ratios.values())
    for name, ratio in ratios.items():
        figures[f"graphblas-algorithms on {kind}, times as fast as on SuiteSparse, {name}"] = ratio
    for name in CALLS:
        assert ours[name][1] == pytest.approx(theirs[name][1], rel=1e-6), name
