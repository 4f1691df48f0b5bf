"""What is paid once, and memory."""

import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import lazygb as gb
from bench import timing
from bench.test_algorithms import ITERATIONS, ranks
from lazygb.kernels.cpu import threads

IMPORT = """
import numpy, time
started = time.perf_counter()
from lazygb import Matrix  # the package loads its parts on first use
print(time.perf_counter() - started)
"""
FIRST_RUN = """
import lazygb as gb
from bench import searches, timing
A = gb.generators.kron(14)
gb.config.set(backend="numpy")
expected = searches.level_by_level(gb, A, 1)
gb.config.set(backend="cpu")
with gb.profile() as run:
    first, second = (timing.seconds_of(lambda: searches.level_by_level(gb, A, 1)) for _ in range(2))
assert run.compiles and searches.level_by_level(gb, A, 1).isequal(expected)
print(first - second)
"""
LONG_RUN = """
import sys
import lazygb as gb
from bench import timing
from bench.programs.ranking import hits
A = gb.generators.kron(15, weighted=True).dup(float).wait()
print(timing.seconds_of(lambda: hits(gb, A, int(sys.argv[1]), tolerance=0)[0].wait()))
"""
PEAK_MEMORY = """
import re, sys
import lazygb as gb
A = gb.generators.kron(int(sys.argv[1]))
open("/proc/self/clear_refs", "w").write("5")  # which resets the peak
assert gb.algorithms.bfs(A, range(8)).nvals > A.nrows / 3
peak = int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) * 1024
print(peak / (4 * (A.nvals + A.nrows + 1)))
"""


def in_a_new_process(code, *arguments, **variables):
    command, root = [sys.executable, "-c", code, *map(str, arguments)], Path(__file__).parents[1]
    done = subprocess.run(command, env=os.environ | variables, cwd=root, capture_output=True, check=True)
    return json.loads(done.stdout)


def test_import(figures, full, tmp_path):
    # An installed package has its bytecode, which the first round writes.
    bytecode = {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": str(tmp_path)}
    figures["seconds to import lazygb.Matrix, beyond NumPy"] = min(
        in_a_new_process(IMPORT, **bytecode) for _ in range(2 + 6 * full)
    )


def test_first_run(figures, tmp_path):
    figures["seconds that a named back end waits to compile a first search"] = in_a_new_process(
        FIRST_RUN, LAZYGB_CACHE_DIR=str(tmp_path)
    )


@pytest.mark.skipif(not os.path.exists("/proc/self/clear_refs"), reason="the peak is read from Linux's /proc")
def test_peak_memory(figures, full):
    scale = 22 if full else 14
    figures[f"the process's peak in a search of kron{scale}, over its CSR"] = in_a_new_process(
        PEAK_MEMORY, scale
    )


@pytest.mark.parametrize("kind", ["kron", "road", "directed"])
def test_indexes(load, figures, full, kind):
    graph = load(kind)
    with gb.config.set(backend="cpu"):  # which builds them in the first search
        gb.algorithms.bfs(graph.matrix, graph.sources[0])  # which compiles
        fresh = type(graph)(kind, 20 if full else 12).matrix
        first, second = (
            timing.seconds_of(lambda: gb.algorithms.bfs(fresh, graph.sources[0])) for _ in range(2)
        )
        np.testing.assert_array_equal(
            gb.algorithms.bfs(fresh, graph.sources[0]).to_dense(np.inf, float), graph.levels
        )
    figures[f"milliseconds that a first search of {graph.name} spends on indexes"] = (first - second) * 1e3


def test_a_long_run_that_starts_cold(figures, full, tmp_path):
    cold, warm = (
        in_a_new_process(LONG_RUN, 3000 if full else 30, LAZYGB_CACHE_DIR=str(tmp_path)) for _ in range(2)
    )
    figures["seconds of a long run, with its kernels cached"] = warm
    figures["seconds that an empty cache adds to it"] = cold - warm


@pytest.mark.parametrize("kind", ["kron", "road"])
def test_bandwidth(load, figures, full, kind):
    graph, workers = load(kind), threads.count()
    parts = np.array_split(np.ones(2**27 if full else 2**20, np.int64), workers)
    with ThreadPoolExecutor(workers) as pool:
        bandwidth = sum(each.nbytes for each in parts) / timing.best_of(
            lambda: list(pool.map(np.max, parts)), full
        )

    def pagerank():
        return gb.algorithms.pagerank(graph.matrix, tol=0, max_iter=ITERATIONS)

    # An iteration reads the columns, offsets and degrees, and reads and writes two FP64 vectors.
    least_bytes = ITERATIONS * (4 * graph.entries + (4 + 4 + 4 * 8) * graph.size)
    figures["GB/s that all threads read from memory"] = bandwidth / 1e9
    figures[f"PageRank's share of that on {graph.name}"] = (
        least_bytes / timing.best_of(pagerank, full) / bandwidth
    )
    np.testing.assert_allclose(pagerank().to_dense(), ranks(graph), rtol=1e-9)
