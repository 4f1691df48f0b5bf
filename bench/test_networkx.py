"""NetworkX calls on lazygb, beside NetworkX itself and graphblas-algorithms.

"converting" clears NetworkX's cache before each call, and "cached" does not.
"""

import functools
from collections.abc import Mapping, Set

import pytest

from bench import graphs

nx = pytest.importorskip("networkx", minversion="3.6")

pytestmark = pytest.mark.filterwarnings("ignore:Note. conversions to backend graphs")

ROUNDS = 3
# NetworkX and conversion take microseconds an edge, so these are as large as three minutes allow.
FULL_SCALES = {"kron": 14, "road": 16}
BETWEENNESS_SOURCES = 4
# For each function, its arguments after the graph, given a source.
CALLS = {
    "single_source_shortest_path_length": lambda source: {"source": source},
    "single_source_dijkstra_path_length": lambda source: {"source": source},
    "single_source_bellman_ford_path_length": lambda source: {"source": source},
    "pagerank": lambda source: {"tol": 1e-12, "max_iter": 1000},
    "betweenness_centrality": lambda source: {"k": BETWEENNESS_SOURCES, "seed": 0},
    "node_connected_component": lambda source: {"n": source},
    "number_connected_components": lambda source: {},
    "triangles": lambda source: {},
    "core_number": lambda source: {},
}
CONTESTANTS = [
    ("networkx", "native"),
    *((backend, mode) for backend in ("lazygb", "graphblas") for mode in ("converting", "cached")),
]


@pytest.fixture(scope="module", params=FULL_SCALES)
def graph(request, full):
    return graphs.load(request.param, FULL_SCALES[request.param] if full else 9, weighted=True)


def call(name, graph, backend):
    return getattr(nx, name)(graph.networkx, **CALLS[name](graph.sources[0]), backend=backend)


@functools.lru_cache(maxsize=1)
def answer(name, graph):
    return call(name, graph, "networkx")


@pytest.mark.parametrize(("backend", "mode"), CONTESTANTS)
@pytest.mark.parametrize("name", CALLS)
def test_networkx(benchmark, graph, name, backend, mode):
    if backend != "networkx" and backend not in getattr(nx, name).backends:
        pytest.skip(f"the {backend} backend is not installed, or has no {name}")
    benchmark.group = f"{name} on {graph.name}, {graph.size:,} nodes and {graph.entries // 2:,} edges"
    forget = graph.networkx.__networkx_cache__.clear
    forget()
    result = benchmark.pedantic(
        functools.partial(call, name, graph, backend),
        setup=forget if mode == "converting" else None,
        rounds=ROUNDS,
        warmup_rounds=0 if backend == "networkx" else 1,  # which compiles, and fills the cache
    )
    if isinstance(result, Mapping):
        assert dict(result) == pytest.approx(answer(name, graph), rel=1e-6, abs=1e-10)
    else:
        assert (set(result) if isinstance(result, Set) else result) == answer(name, graph)
