"""Breadth-first search beside each peer, from the same eight sources."""

import pytest

from bench import gap, graphs, searches


@pytest.fixture(scope="module", params=["kron", "urand", "road", "directed", *graphs.FILES])
def kind(request):
    return request.param


def test_gap(load, kind, note_gap):
    graph = load(kind)
    with gap.programs_on(graph) as run:
        note_gap("bfs", kind, gap.mean_time(run, "bfs", graph.sources))


@pytest.mark.parametrize("name", searches.CONTESTANTS)
def test_bfs(load, kind, name, race):
    graph = load(kind)
    if name == "NetworkX" and graph.entries > searches.MOST_ENTRIES_FOR_NETWORKX:
        pytest.skip("too large for NetworkX")
    searches.race_search(race, "bfs", graph, name, search=name)
