"""The programs in examples/ run as a user would run them, and agree with NetworkX."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

nx = pytest.importorskip("networkx")
pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[1]
EXAMPLES = ROOT / "examples"
NOTEBOOK = EXAMPLES / "spread.ipynb"


def output_of(program, *arguments, folder):
    done = subprocess.run(
        [sys.executable, program, *arguments],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


def code_cells():
    cells = json.loads(NOTEBOOK.read_text(encoding="utf-8"))["cells"]
    return [cell for cell in cells if cell["cell_type"] == "code"]


def notebook_output(folder, graph=None):
    code = "\n".join("".join(cell["source"]) for cell in code_cells())
    (folder / "notebook.py").write_text(code.replace("GRAPH = None", f"GRAPH = {graph!r}"), encoding="utf-8")
    return output_of("notebook.py", folder=folder)


@pytest.fixture
def graph(tmp_path):
    graph = nx.les_miserables_graph()
    nx.write_graphml(graph, tmp_path / "people.graphml")
    return graph


@pytest.mark.parametrize("program", sorted(EXAMPLES.glob("*.py")), ids=lambda path: path.stem)
def test_a_program_needs_no_file(program, tmp_path):
    assert len(output_of(program, folder=tmp_path).splitlines()) >= 5


def test_communities_finds_two_cliques_and_the_edge_between_them(tmp_path):
    nx.write_gml(nx.barbell_graph(5, 0), tmp_path / "cliques.gml")
    summary, _, *rows = output_of(EXAMPLES / "communities.py", "cliques.gml", folder=tmp_path).splitlines()
    modularity = nx.community.modularity(nx.barbell_graph(5, 0), [range(5), range(5, 10)])
    assert summary == f"2 communities, with modularity {modularity:.3f}"
    assert sorted(row.split() for row in rows) == [["5", "4", "4", "(1)"], ["5", "5", "5", "(1)"]]


def test_each_depot_is_at_the_junction_farthest_from_the_others(graph, tmp_path):
    printed = output_of(EXAMPLES / "place_depots.py", "people.graphml", folder=tmp_path)
    depots, trips = zip(*re.findall(r"depot at (\w+): longest trip (\d+)", printed), strict=True)
    assert len(depots) == 5
    for count, trip in enumerate(map(int, trips), 1):
        distance = nx.multi_source_dijkstra_path_length(graph, set(depots[:count]))
        assert max(distance.values()) == trip
        assert all(distance[following] == trip for following in depots[count : count + 1])


def test_the_suggested_links_have_the_highest_scores(graph, tmp_path):
    lines = output_of(EXAMPLES / "suggest_links.py", "people.graphml", folder=tmp_path).splitlines()
    assert len(lines) == 5
    for member, suggested in (line.split(": ") for line in lines):
        pairs = [(member, other) for other in nx.non_neighbors(graph, member)]
        scores = {other: f"{score:.2f}" for _, other, score in nx.adamic_adar_index(graph, pairs)}
        shown = dict(re.findall(r"(\w+) \(([\d.]+)\)", suggested))
        assert shown.items() <= scores.items()
        assert list(shown.values()) == sorted(scores.values(), key=float, reverse=True)[:3]


def test_the_notebook_stores_what_it_prints_and_a_drawing(tmp_path):
    pytest.importorskip("matplotlib")
    outputs = [output for cell in code_cells() for output in cell["outputs"]]
    assert notebook_output(tmp_path) == "".join(line for output in outputs for line in output.get("text", []))
    assert any("image/png" in output.get("data", {}) for output in outputs)


def test_the_notebook_follows_its_rule_on_a_file(graph, tmp_path):
    pytest.importorskip("matplotlib")
    counts = re.findall(r"(\d+) at first, (\d+) in the end", notebook_output(tmp_path, "people.graphml"))
    assert len(counts) == 5
    for first, last in counts:
        adopted = set(sorted(graph, key=graph.degree, reverse=True)[: int(first)])
        for _ in graph:
            adopted |= {v for v in graph if 3 * len(adopted.intersection(graph[v])) >= graph.degree[v]}
        assert len(adopted) == int(last)
