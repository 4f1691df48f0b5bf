"""Time first runs, each in a new process with an empty kernel cache: `python -m bench.cold [words]`."""

import argparse
import importlib
import os
import pickle
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import geometric_mean

import numpy as np

ROUNDS = 2
PROGRAM_GRAPHS = {"kron14": ("kron", 14), "kron17": ("kron", 17), "road300": ("road", 15.555)}
CALL_GRAPHS = {"kron16": ("kron", 16), "kron20": ("kron", 20), "road1400": ("road", 20)}


def _power_iteration(A, damping=0.85, rounds=20):
    size, degree = A.shape[0], np.diff(A.indptr)
    rank, scale = np.full(size, 1 / size), 1 / np.maximum(degree, 1)
    for _ in range(rounds):
        rank = damping * ((rank * scale) @ A) + (1 - damping + damping * rank[degree == 0].sum()) / size
    return rank


# For each, whether the graph has weights, lazygb's call and SciPy's.
CALLS = {
    "bfs": (False, lambda f, A, s: f.bfs(A, s), lambda f, A, s: f.breadth_first_order(A, s)),
    "sssp": (True, lambda f, A, s: f.sssp(A, s), lambda f, A, s: f.dijkstra(A, indices=s)),
    "pagerank": (
        False,
        lambda f, A, s: f.pagerank(A, tol=0, max_iter=20),
        lambda f, A, s: _power_iteration(A),
    ),
    "components": (
        False,
        lambda f, A, s: f.connected_components(A),
        lambda f, A, s: f.connected_components(A, directed=False),
    ),
}


def run_program(library, module, name, edges, size, arguments):
    """From the import to the answer. The library is not told that the graph is symmetric."""
    path = Path(__file__).with_name("programs") / f"{module}.py"
    functions = {}
    exec(path.read_text(), functions)  # importing the package would import both libraries
    started = time.perf_counter()
    gb = importlib.import_module(library)
    results = functions[name](gb, gb.Matrix.from_coo(*edges, nrows=size, ncols=size), **arguments)
    for each in results if isinstance(results, tuple | list) else [results]:
        each.wait()
    return time.perf_counter() - started


def run_call(library, name, A, source):
    """With lazygb's conversion from SciPy. The imports are not counted."""
    functions = importlib.import_module("scipy.sparse.csgraph" if library == "scipy" else "lazygb.algorithms")
    convert = (lambda A: A) if library == "scipy" else importlib.import_module("lazygb.io").from_scipy_sparse
    started = time.perf_counter()
    CALLS[name][1 + (library == "scipy")](functions, convert(A), source)
    return time.perf_counter() - started


def race(function, libraries, *arguments):
    """The best seconds of each library. They take turns."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "job").write_bytes(pickle.dumps(arguments, protocol=5))

        def once(library, round):
            command = [
                sys.executable,
                "-m",
                "bench.cold",
                "--child",
                function.__name__,
                library,
                f"{folder}/job",
            ]
            environment = os.environ | {"LAZYGB_CACHE_DIR": f"{folder}/cache{round}"}
            return float(subprocess.check_output(command, env=environment))

        rounds = [[once(library, round) for library in libraries] for round in range(ROUNDS)]
    return tuple(map(min, zip(*rounds, strict=True)))


def program_races(is_chosen):
    from bench import graphs
    from bench.programs import PROGRAMS

    for label, (kind, scale) in PROGRAM_GRAPHS.items():
        for name, program in PROGRAMS.items():
            if is_chosen(f"{name}/{label}"):
                given = program.inputs(graphs.load(kind, scale, True))
                module = program.function.__module__.rpartition(".")[2]
                yield f"{name}/{label}", race(run_program, ("lazygb", "graphblas"), module, name, *given)


def call_races(is_chosen):
    from bench import graphs

    for label, (kind, scale) in CALL_GRAPHS.items():
        for name, (is_weighted, *_) in CALLS.items():
            if is_chosen(f"first {name}/{label}"):
                graph = graphs.load(kind, scale, is_weighted)
                times = race(run_call, ("lazygb", "scipy"), name, graph.scipy, int(graph.sources[0]))
                yield f"first {name}/{label}", times


def main():
    parser = argparse.ArgumentParser(prog="python -m bench.cold", description=__doc__)
    parser.add_argument(
        "words", nargs="*", help="run the races whose name, such as hits/road300, contains one"
    )
    parser.add_argument("--child", nargs=3, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.child:
        function, library, job = options.child
        print(globals()[function](library, *pickle.loads(Path(job).read_bytes())))
        return
    for races, peer in ((program_races, "python-graphblas"), (call_races, "SciPy")):
        ratios = []
        for name, (ours, theirs) in races(lambda name: any(word in name for word in options.words or [""])):
            if not ratios:
                print(f"{'':<32}{'lazygb ms':>12}{f'{peer} ms':>21}{'ratio':>8}")
            ratios.append(theirs / ours)
            print(f"{name:<32}{ours * 1e3:12.1f}{theirs * 1e3:21.1f}{ratios[-1]:8.2f}", flush=True)
        if ratios:
            print(f"{f'geometric mean of {len(ratios)} (goal 1.5)':<65}{geometric_mean(ratios):8.2f}")


if __name__ == "__main__":
    main()
