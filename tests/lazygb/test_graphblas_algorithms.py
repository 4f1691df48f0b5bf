"""The graphblas-algorithms package, unedited, gives on lazygb what it gives on SuiteSparse."""

import inspect
from collections.abc import Iterable, Mapping, Set
from importlib.util import find_spec

import numpy as np
import pytest

import lazygb
from tests.processes import finish, start

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not find_spec("graphblas_algorithms"), reason="graphblas-algorithms is not installed"),
]

# A value for each parameter that a function requires, by its name.
REQUIRED = {
    **dict.fromkeys(("source", "n", "u", "node1"), 0),
    **dict.fromkeys(("target", "v", "node2", "k"), 3),
    **dict.fromkeys(("S", "nbunch", "nbunch1", "nodes", "sources"), (0, 1, 3)),
    "distance": 2,
}
OPTIONAL = {"weight": "weight", "nodes": (1, 2), "cutoff": 1, "T": (2, 4)}  # each is tried by itself


def graphs():
    import networkx as nx

    shapes = {
        "karate": nx.karate_club_graph(),
        "directed": nx.gnp_random_graph(14, 0.25, seed=1, directed=True),
        "loops and islands": nx.Graph([*nx.wheel_graph(5).edges, (1, 1), (5, 6), (7, 7)]),
        "acyclic": nx.gn_graph(9, seed=2).reverse(),
        "star": nx.DiGraph((0, leaf) for leaf in range(1, 6)),  # many of its results have all values equal
    }
    for name, graph in shapes.items():
        for u, v, data in graph.edges(data=True):
            data["weight"] = 2 if name == "star" else 1 + (3 * u + v) % 5 / 2
    return shapes


def flattened(result, path=""):
    """A result's numbers and names, each under a path. Sets and mappings have no order."""
    if hasattr(result, "to_networkx"):
        graph = result.to_networkx()
        result = {node: dict(graph[node]) for node in graph}
    elif hasattr(result, "to_dense"):
        result = [each.tolist() for each in result.to_coo()]
    elif isinstance(result, np.ndarray | np.generic):
        result = result.tolist()
    if isinstance(result, Set):
        result = sorted(result)
    if isinstance(result, str) or not isinstance(result, Iterable):
        result = getattr(result, "value", result)
        return {path: repr(result) if isinstance(result, float) and not np.isfinite(result) else result}
    items = list(result.items() if isinstance(result, Mapping) else enumerate(result))
    parts = (flattened(each, f"{path}/{key}") for key, each in items)
    return {path: len(items)} | {key: value for part in parts for key, value in part.items()}


def results(engine):
    if engine == "lazygb":
        lazygb.install_as_graphblas()
    import graphblas
    from graphblas_algorithms.interface import Dispatcher

    assert graphblas.backend == engine
    if engine == "suitesparse":
        graphblas.ss.config["jit_c_control"] = "off"
    found = {}
    for name, function in vars(Dispatcher).items():
        if not inspect.isfunction(function):
            continue
        _, *parameters = inspect.signature(function).parameters.values()
        needed = [
            each.name for each in parameters if each.default is each.empty and each.kind != each.VAR_KEYWORD
        ]
        variants = [{each.name: OPTIONAL[each.name]} for each in parameters if each.name in OPTIONAL]
        for label, graph in graphs().items():
            halves = [set(list(graph)[:3]), set(list(graph)[3:])]
            other = type(graph)(
                (u, v, {"weight": 1}) for u, v in zip(graph, reversed(list(graph)), strict=True)
            )
            if name in ("union", "full_join"):  # which need other vertices
                other = type(graph)([(100, 101), (101, 102)])
            known = REQUIRED | {"partition": halves, "H": other, "G2": other}
            for variant in [{}, *variants]:
                arguments = {key: known[key] for key in needed} | variant
                arguments = {key: list(x) if isinstance(x, tuple) else x for key, x in arguments.items()}
                try:
                    outcome = flattened(function(graph, **arguments))
                except Exception as error:
                    outcome = {"error": type(error).__name__}
                found[name, label, *variant] = outcome
    return found


def approximately(outcome):
    return {path: pytest.approx(x, rel=1e-9) if isinstance(x, float) else x for path, x in outcome.items()}


def test_every_function_gives_what_it_gives_on_suitesparse():
    theirs = finish(start(results, "suitesparse"))
    ours = finish(start(results, "lazygb", LAZYGB_DISABLE="compiler"))
    assert len({name for name, *_ in theirs}) > 80
    assert sum("error" not in outcome for outcome in theirs.values()) > 450
    assert ours.keys() == theirs.keys()
    assert {call: ours[call] for call in theirs if ours[call] != approximately(theirs[call])} == {}
