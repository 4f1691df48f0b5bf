"""The 24 expected outputs of LDBC Graphalytics' validation graphs."""

import math

import pytest

import lazygb as gb
from lazygb import algorithms

# For each graph: the source vertex, PageRank's iterations, and label propagation's iterations.
GRAPHS = {
    "dir": (1, 14, 5),
    "undir": (1, 26, 5),
    "example-directed": (1, 2, 2),
    "example-undirected": (2, 2, 2),
}
TOLERANCES = {"sssp": {"rel": 1e-4}, "pr": {"rel": 1e-4}, "lcc": {"abs": 1e-6}}


def rows_of(path):
    return [line.split() for line in path.read_text().splitlines() if line.strip()]


def read_graph(stem, is_weighted, is_directed):
    if is_weighted:
        ids = {int(row[0]) for row in rows_of(stem.with_name(f"{stem.name}.v"))}
        edges = [(int(u), int(v), float(w)) for u, v, w in rows_of(stem.with_name(f"{stem.name}.e"))]
    else:
        rows = rows_of(stem)
        ids = {int(each) for row in rows for each in row}
        edges = [(int(row[0]), int(each), 1.0) for row in rows for each in row[1:]]
    edges += [] if is_directed else [(v, u, w) for u, v, w in edges]
    ids = sorted(ids)
    rows, columns, weights = zip(*((ids.index(u), ids.index(v), w) for u, v, w in edges), strict=True)
    return gb.Matrix.from_coo(rows, columns, weights, nrows=len(ids), ncols=len(ids), dup_op="min"), ids


@pytest.mark.parametrize("graph", GRAPHS)
@pytest.mark.parametrize("name", ["bfs", "sssp", "pr", "wcc", "cdlp", "lcc"])
@pytest.mark.parametrize("where", ["numpy", pytest.param("cpu", marks=pytest.mark.slow)])
def test_expected_output(data, where, name, graph):
    is_example = graph.startswith("example")
    folder = data / "graphalytics" / ("example" if is_example else name)
    stem = folder / (graph if is_example and name == "sssp" else f"{graph}-input")
    A, ids = read_graph(stem, name == "sssp", "undir" not in graph)
    source, rank_iterations, label_iterations = GRAPHS[graph]
    with gb.config.set(backend=where):
        result = {
            "bfs": lambda: algorithms.bfs(A, ids.index(source)).to_dense(2**63 - 1),
            "sssp": lambda: algorithms.sssp(A, ids.index(source)).to_dense(math.inf),
            "pr": lambda: algorithms.pagerank(A, tol=0, max_iter=rank_iterations).to_dense(),
            "wcc": lambda: [ids[k] for k in algorithms.connected_components(A).to_dense()],
            "cdlp": lambda: [ids[k] for k in algorithms.label_propagation(A, label_iterations).to_dense()],
            "lcc": lambda: algorithms.local_clustering(A).to_dense(),
        }[name]()
    rows = rows_of(folder / f"{graph}-{name.upper() if is_example else 'output'}")
    expected = {int(v): (float if name in TOLERANCES else int)(value) for v, value in rows}
    assert dict(zip(ids, result, strict=True)) == (
        pytest.approx(expected, **TOLERANCES[name]) if name in TOLERANCES else expected
    )
