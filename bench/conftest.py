from collections import defaultdict

import pytest

from bench import gap, goals, graphs, timing

TIMES = defaultdict(dict)  # by work and kind of graph, then by contestant
FIGURES = {}  # what is measured besides times


@pytest.fixture(scope="session")
def full(request):
    return request.config.getoption("--full")


@pytest.fixture(autouse=True)
def _on_the_gpu_if_asked(request):
    if request.config.getoption("--gpu"):
        request.getfixturevalue("real_gpu")


@pytest.fixture
def load(full):
    def load(kind, weighted=False, scale=20):
        if kind in graphs.FILES | graphs.SMALL_FILES and not graphs.DATA.is_dir():
            pytest.skip("the public graph files are not in ../shared/data")
        if kind in graphs.LARGE_FILES and not full:
            pytest.skip("a large file, which only --full reads")
        return graphs.load(kind, scale if full else scale - 8, weighted)

    return load


@pytest.fixture
def race(benchmark, full):
    """Time `function`, which does the work `count` times, and return its result."""

    def race(work, kind, contestant, function, count=1):
        benchmark.group = f"{work} on {kind}"
        rounds = timing.rounds_for(timing.warm_up(function, full), full)
        result = benchmark.pedantic(function, rounds=rounds)
        if benchmark.stats:
            TIMES[work, kind][contestant] = benchmark.stats.stats.min / count
        return result

    def peer(work, kind, contestant, function):
        """Another contestant in the same test, which `benchmark` cannot time."""
        results = []
        seconds = [timing.seconds_of(lambda: results.append(function()))]
        seconds += [timing.seconds_of(function) for _ in range(timing.rounds_for(seconds[0], full) - 1)]
        TIMES[work, kind][contestant] = min(seconds)
        return results[0]

    race.peer = peer
    return race


@pytest.fixture
def note_gap():
    """GAP runs in its own process and times itself."""
    if gap.FOLDER is None:
        pytest.skip("GAP_DIR does not name a folder with GAP's programs")
    return lambda work, kind, seconds: TIMES[work, kind].update(GAP=seconds)


@pytest.fixture
def times():
    return TIMES


@pytest.fixture
def figures():
    return FIGURES


def pytest_terminal_summary(terminalreporter, config):
    write = terminalreporter.write_line
    terminalreporter.section("best milliseconds")
    for (work, kind), race in TIMES.items():
        write(
            f"{work} on {kind}: " + ", ".join(f"{name} {seconds * 1e3:.4g}" for name, seconds in race.items())
        )
    for label, value in FIGURES.items():
        write(f"{label}: {value:.4g}")
    if config.getoption("--full"):
        terminalreporter.section("times as fast as the peer")
        for line in goals.verdicts(TIMES):
            write(line)
