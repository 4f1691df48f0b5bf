"""The ratios that the project aims for, worked out from the times of one run."""

from collections import defaultdict
from statistics import geometric_mean

GAP_WORKS = ("sssp", "pagerank", "components", "betweenness", "triangles")
GAP_KINDS = ["kron", "urand", "road", "mesh", "enron"]
# Work, kinds of graph (None for all), our contestant, peers (the fastest counts), least speed-up.
GOALS = [
    ("bfs", ["kron"], "lazygb parents", ["GAP"], 3),
    ("bfs", ["urand", "road"], "lazygb parents", ["GAP"], 1.2),
    ("bfs", ["mesh", "enron"], "lazygb parents", ["GAP"], 0.9),
    *((work, GAP_KINDS, "lazygb", ["GAP"], 0.9) for work in GAP_WORKS),
    ("exact betweenness", None, "lazygb", ["igraph"], 3),
    *((work, None, "lazygb", ["igraph"], 10) for work in ("closeness", "harmonic", "eccentricity")),
    *((work, None, "lazygb", ["igraph"], 1.5) for work in ("weighted betweenness", "louvain")),
    *((work, None, "lazygb", ["igraph", "SciPy"], 1.5) for work in ("strong components", "spanning forest")),
    ("bfs", ["kron"], "lazygb level by level", ["python-graphblas"], 10),
    ("bfs", ["urand"], "lazygb level by level", ["python-graphblas"], 3),
    ("bfs", ["road"], "lazygb level by level", ["python-graphblas"], 8),
    ("bfs", ["road", "NE"], "lazygb", ["python-graphblas"], 8),
    ("bfs", ["road", "NE"], "lazygb", ["SciPy"], 1),
    ("fused bfs", ["road"], "lazygb", ["no fusion"], 1.5),
    ("fused pagerank", ["road"], "lazygb", ["no fusion"], 1.5),
    ("direction", None, "lazygb", ["push only", "pull only"], 1 / 1.1),
    ("reading", None, "lazygb", ["pandas and SciPy"], 1 / 1.5),
    ("bfs on ranks", ["kron"], "two ranks", ["two threads"], 1 / 2),
    ("pagerank on ranks", ["kron"], "two ranks", ["two threads"], 1 / 1.5),
    ("exact betweenness on ranks", None, "two ranks", ["one rank"], 1.7),
]
ALMOST_EMPTY = 1 / 2  # a dimension of 2**26 may take twice the time and the memory of 2**16
MANY_THREADS = 1 / 1.5  # 32 threads may take half as much processor time again as one
PROCESSOR_TIMES = defaultdict(dict)  # by work, then by threads, which test_threads.py fills in
RANK_MEMORY = 1 / 0.4  # a rank of four may take 40 % of the memory of one process
RANK_PEAKS = {}  # bytes of those two, by where the graph came from, which test_ranks.py fills in
PEAKS = {}  # bytes by work, then by dimension, which test_almost_empty.py fills in


def _verdict(label, ratio, goal):
    return f"{label:<78}{ratio:8.2f}  goal {goal:<5.3g}{'' if ratio >= goal else 'MISSED'}"


def verdicts(times):
    """`times[work, kind][contestant]` is in seconds. Each ratio is the peer's time over ours."""
    for work, kinds, ours, peers, goal in GOALS:
        for (each, kind), race in times.items():
            if each == work and kind in (kinds or [kind]) and {ours, *peers} <= race.keys():
                ratio = min(race[peer] for peer in peers) / race[ours]
                yield _verdict(f"{work} on {kind}: {ours} against {' or '.join(peers)}", ratio, goal)

    def ratios(peer, is_counted, ours="lazygb"):
        races = (race for key, race in times.items() if is_counted(*key) and {ours, peer} <= race.keys())
        return [race[peer] / race[ours] for race in races]

    found = ratios("GAP", lambda work, kind: work in GAP_WORKS and kind in GAP_KINDS)
    if found := found + ratios(
        "GAP", lambda work, kind: work == "bfs" and kind in GAP_KINDS, "lazygb parents"
    ):
        yield _verdict(f"geometric mean of {len(found)} races against GAP", geometric_mean(found), 2)
    for work, cost in PROCESSOR_TIMES.items():
        yield _verdict(
            f"{work}: processor time on 1 thread over that on 32", cost[1] / cost[32], MANY_THREADS
        )
    for origin, (alone, rank) in RANK_PEAKS.items():
        yield _verdict(
            f"{origin} graph: peak memory of one process over a rank of four", alone / rank, RANK_MEMORY
        )
    if found := ratios("python-graphblas", lambda work, kind: work.startswith("operation")):
        yield _verdict(f"geometric mean of {len(found)} operations", geometric_mean(found), 1)
        yield _verdict("the worst of them", min(found), 0.5)
    if found := ratios("python-graphblas", lambda work, kind: work.startswith("program")):
        yield _verdict(f"geometric mean of {len(found)} races of whole programs", geometric_mean(found), 3)
        yield _verdict("the worst of them", min(found), 0.9)

    if found := ratios("NetworkX", lambda work, kind: work.startswith("networkx ")):
        yield _verdict(f"geometric mean of {len(found)} NetworkX calls", geometric_mean(found), 20)
    for (work, kind), race in times.items():
        for ours in ("lazygb", "converting") if work.startswith("networkx ") else ():
            if race.get(ours, 0) > race["NetworkX"]:  # only the misses, as there are hundreds
                yield _verdict(f"{work} on {kind}: {ours}", race["NetworkX"] / race[ours], 1)

    seconds = {work: race for (work, _), race in times.items() if work.startswith("almost empty")}
    for measure, costs in ("time", seconds), ("memory", PEAKS):
        for work, cost in costs.items():
            if {"2**16", "2**26"} <= cost.keys():
                label = f"{work}: {measure} at 2**16 over that at 2**26"
                yield _verdict(label, cost["2**16"] / cost["2**26"], ALMOST_EMPTY)
