"""Several ranks against one process: time, peak memory, and the manual's model of memory and traffic."""

from pathlib import Path

import numpy as np
import pytest

import lazygb as gb
from bench import goals, graphs, timing
from lazygb import algorithms
from tests.distributed.launching import needs_mpi, on_ranks
from tests.processes import in_child, on_linux

pytestmark = needs_mpi
HEADER_BYTES = 256


def cold_and_warm(function, full, count=1):
    """Ranks must agree on the number of rounds, so that is fixed."""
    cold = timing.seconds_of(function)
    for _ in range(2 * full):
        timing.compile_everything()
        function()
    return cold / count, min(timing.seconds_of(function) for _ in range(7 if full else 1)) / count


def linked_vertices(A, count):
    degrees = A.mxv(gb.Vector.from_scalar(True, A.nrows), gb.semiring.any_pair[bool])
    return np.random.default_rng(0).choice(degrees.to_coo()[0], count).tolist()


def time_whole_graph_work(kind, size, full, is_distributed):
    if is_distributed:
        gb.distributed.init()
    with gb.config.set(threads=1 if is_distributed else 2):
        A = getattr(gb.generators, kind)(size)
        sources = linked_vertices(A, graphs.SOURCES)
        seconds = {
            "bfs": cold_and_warm(lambda: [algorithms.bfs(A, each) for each in sources], full, len(sources)),
            "pagerank": cold_and_warm(lambda: algorithms.pagerank(A, tol=0, max_iter=20), full),
        }
        return seconds, algorithms.bfs(A, sources[0]).reduce().value


def note(times, work, kind, contestant, cold, warm):
    times[f"{work} on ranks", kind][contestant] = warm
    times[f"first {work} on ranks", kind][contestant] = cold


@pytest.mark.parametrize(("kind", "size"), [("kron", 20), ("road", 1400)])
def test_two_ranks_against_two_threads(times, full, tmp_path, kind, size):
    if not full and kind == "road":
        pytest.skip("only --full runs it")
    arguments = kind, size if full else 12, full
    alone = in_child(time_whole_graph_work, *arguments, False, LAZYGB_CACHE_DIR=tmp_path / "alone")
    spread, _ = on_ranks(2, time_whole_graph_work, *arguments, True, LAZYGB_CACHE_DIR=tmp_path / "spread")
    assert spread[1] == alone[1]
    for contestant, (seconds, _) in ("two threads", alone), ("two ranks", spread):
        for work, pair in seconds.items():
            note(times, work, kind, contestant, *pair)


def time_betweenness(scale, full):
    gb.distributed.init()
    with gb.config.set(threads=1):
        A, found = gb.generators.kron(scale), []
        seconds = cold_and_warm(lambda: found.append(algorithms.betweenness_centrality(A)), full)
        return seconds, found[0].reduce().value


def test_exact_betweenness_on_two_ranks_against_one(times, full, tmp_path):
    if not full:
        pytest.skip("only --full runs it")
    one, two = (
        on_ranks(count, time_betweenness, 13, full, LAZYGB_CACHE_DIR=tmp_path / str(count))[0]
        for count in (1, 2)
    )
    assert two[1] == pytest.approx(one[1])
    note(times, "exact betweenness", "kron", "one rank", *one[0])
    note(times, "exact betweenness", "kron", "two ranks", *two[0])


def memory(field):
    status = dict(line.split(":") for line in Path("/proc/self/status").read_text().splitlines())
    return 1024 * int(status[field].split()[0])


def measure_a_search(source, is_distributed):
    """The search pushes at first, so that it pays for the transpose as repeated searches would."""
    if is_distributed:
        gb.distributed.init()
    before = memory("VmRSS")
    A = gb.generators.kron(source) if isinstance(source, int) else gb.io.read(source, directed=False)
    (start,) = linked_vertices(A, 1)
    with gb.config.set(direction="push"):
        algorithms.bfs(A, start, max_depth=1)
    with gb.profile() as search:
        level = algorithms.bfs(A, start)
    found = {"peak": memory("VmHWM"), "held": memory("VmRSS") - before, "n": A.nrows, "m": A.nvals}
    found["levels"] = np.bincount(level.to_coo()[1]).tolist()
    with gb.profile() as ranking:
        algorithms.pagerank(A, tol=0, max_iter=2)
    found["search"] = sum(each.received for each in search.exchanges)
    found["iteration"] = max((each.received for each in ranking.exchanges), default=0)
    return found


def modelled(n, m, levels, p):
    """Bytes for each of `p` ranks, as docs/distributed.md has them."""
    others, headers = (p - 1) / p, HEADER_BYTES * (p - 1)
    return {
        "held": 8 * m / p + 8 * n + 12 * n / p,
        "search": sum(headers + others * min(4 * count, n / 8) for count in [*levels[1:], 0, 0]),
        "iteration": 2 * headers + others * 8 * n,
    }


def write_edges(scale, path):
    from pyarrow import csv, table

    rows, columns, _ = gb.generators.kron(scale).select("triu").to_coo()
    csv.write_csv(table({"source": rows, "target": columns}), path)


@on_linux
@pytest.mark.parametrize("origin", ["generated", "read"])
def test_memory_and_traffic_of_four_ranks(figures, full, tmp_path, origin):
    source = scale = 22 if full else 13
    if origin == "read":
        if not full:
            pytest.skip("only --full runs it")
        in_child(write_edges, scale, source := str(tmp_path / "edges.csv"))
    alone, ranks = in_child(measure_a_search, source, False), on_ranks(4, measure_a_search, source, True)
    if origin == "read":
        Path(source).unlink()
    assert ranks[0]["levels"] == alone["levels"]
    goals.RANK_PEAKS[origin] = alone["peak"], max(each["peak"] for each in ranks)
    for who, peak in zip(("one process", "a rank of four"), goals.RANK_PEAKS[origin], strict=True):
        figures[f"kron{scale}, {origin}: peak MB of {who}"] = peak / 1e6
    for name, expected in modelled(alone["n"], alone["m"], alone["levels"], 4).items():
        figures[f"kron{scale}, {origin}: MB {name}, modelled"] = expected / 1e6
        figures[f"kron{scale}, {origin}: MB {name}, measured"] = np.mean([each[name] for each in ranks]) / 1e6
