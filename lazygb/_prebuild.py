"""Builds the libraries that the package ships. The install runs it: `python -m lazygb._prebuild`.

They are the thread pool, the interpreter, and the kernels of `gb.algorithms` and the NetworkX backend on the
usual kinds of graph. It finds those kernels by running the algorithms on the interpreter.
"""

from __future__ import annotations

import math
import os
import platform
import shutil
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from importlib.util import find_spec
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from lazygb import algorithms, config, generators
from lazygb._core import Matrix
from lazygb.fusion.distributed.job import MpiJob
from lazygb.fusion.distributed.ranks import LoneRank
from lazygb.fusion.record.recorder import jobs
from lazygb.kernels.cpu import libraries, threads, tiers
from lazygb.kernels.cpu.compiler import FLAGS, compile_in, compiler
from lazygb.kernels.cpu.interpreter import source as interpreter
from lazygb.kernels.launch.backend import BackendUnavailable

# No further kernel is begun after this, so that a slow machine still installs quickly. Those that are left
# out are interpreted, and compiled when that is worth it.
SECONDS = float(os.environ.get("LAZYGB_PREBUILD_SECONDS") or 90)
HAS_WIDE_FORM = platform.machine().lower() in ("x86_64", "amd64")


def _as_on_ranks(A: Matrix) -> None:
    """The kernels do not depend on the number of ranks, nor on a graph's direction."""
    if A.dtype == bool and A.isequal(A.T):
        whole = A._stored()
        jobs.append(MpiJob(None, LoneRank(), 0))
        try:
            spread = Matrix._of(whole, None)
            spread._mark_symmetric()
            algorithms.bfs(spread, 0), algorithms.bfs_parents(spread, 0)
            algorithms.pagerank(spread, tol=0, max_iter=3)
        finally:
            jobs.pop()


# In order of importance.
_USES: list[Callable[[Matrix], object]] = [
    lambda A: algorithms.bfs(A, 0),
    lambda A: algorithms.pagerank(A, tol=0, max_iter=2),
    algorithms.connected_components,
    lambda A: algorithms.sssp(A, 0),
    lambda A: algorithms.bfs_parents(A, 0),
    lambda A: algorithms.pagerank(A, weighted=True, tol=0, max_iter=2),
    lambda A: algorithms.betweenness_centrality(A, [0, 1]),
    algorithms.triangle_count,
    _as_on_ranks,
    lambda A: A.dtype == bool and algorithms.betweenness_centrality(A, range(64)),
    algorithms.core_number,
    algorithms.triangles,
    algorithms.maximal_independent_set,
    lambda A: algorithms.label_propagation(A, 2),
    algorithms.local_clustering,
    algorithms.k_core,
    lambda A: algorithms.shortest_path(A, 0, 1),
    lambda A: algorithms.sssp(A, 0, cutoff=50),
    lambda A: algorithms.pagerank(A, tol=0, max_iter=2, dtype="FP32"),
    lambda A: algorithms.shortest_path(A, 0, 1, weighted=True),
]
_NETWORKX_USES: dict[str, dict[str, Any]] = {
    "single_source_dijkstra_path_length": {"source": 0},
    "pagerank": {},
    "degree_centrality": {},
    "eigenvector_centrality": {"tol": 1},
    "katz_centrality": {"alpha": 1e-3},
    "clustering": {},
    "closeness_centrality": {"u": 0},
}


def _graphs() -> Iterator[Matrix]:
    """Undirected and directed; with no weights, with ones, and with real and whole weights."""
    undirected = generators.kron(13, weighted=True)
    rows, columns, weights = undirected.to_coo()
    for kept in (slice(None), (rows + 2 * columns) % 5 > 0):
        for values in (True, weights[kept].astype(float), 1.0, weights[kept].astype(np.int64)):
            yield Matrix.from_coo(
                rows[kept], columns[kept], values, nrows=undirected.nrows, ncols=undirected.ncols
            )


def _networkx_calls() -> Iterator[Callable[[], object]]:
    """The backend's functions that have kernels of their own, on a graph without weights and one with."""
    if find_spec("networkx") is None:
        return
    import networkx as nx

    from lazygb._networkx import interface

    plain = nx.barabasi_albert_graph(4200, 3, seed=0)
    weighted = nx.DiGraph((u, v, {"weight": 1 + (u + v) % 7 / 3}) for u, v in plain.to_directed().edges)
    for name, arguments in _NETWORKX_USES.items():
        for G in (plain, weighted, weighted.to_undirected()):
            yield partial(getattr(interface, name), interface.convert_from_nx(G), **arguments)


def kernel_sources() -> Iterator[str]:
    tiers.WORTH_REMEMBERING = tiers.WORTH_COMPILING = math.inf
    with config.set(backend="auto", disable=(), threads=1):
        graphs, count = list(_graphs()), len(tiers.compilations)
        calls: Iterator[Callable[[], object]] = (partial(use, A) for use in _USES for A in graphs)
        for call in chain(calls, _networkx_calls()):
            call()
            sources = list(tiers.compilations)
            yield from sources[count:]
            count = len(sources)


def _build(target: Path, source: Callable[[], str], is_wide: bool, deadline: float = math.inf) -> None:
    if target.exists() or time.monotonic() > deadline:
        return
    features = [f"-m{name}" for name in libraries.WIDE_FEATURES if is_wide]
    with tempfile.TemporaryDirectory(dir=target.parent) as folder:
        compile_in(Path(folder), [*compiler().command, *FLAGS, *features, "-s"], source()).replace(target)


def main() -> None:
    try:
        compiler()
    except BackendUnavailable as error:
        sys.exit(f"lazygb's libraries were not built, as {error}")
    deadline, wanted = time.monotonic() + SECONDS, dict[Path, Future[None]]()
    libraries.PREBUILT.mkdir(exist_ok=True)
    with ThreadPoolExecutor(threads.count()) as pool:

        def submit(
            identity: str, source: Callable[[], str], is_wide: bool, deadline: float = math.inf
        ) -> None:
            target = libraries.prebuilt_path(identity, is_wide)
            wanted[target] = pool.submit(_build, target, source, is_wide, deadline)

        submit(libraries.runtime_source(), libraries.runtime_source, False)
        for is_wide in {False, HAS_WIDE_FORM}:
            submit(interpreter.identity(), interpreter.source, is_wide)
        for build in wanted.values():
            build.result()
        # An older processor is rare, and the interpreter serves it.
        for source in kernel_sources():
            submit(source, source.__str__, HAS_WIDE_FORM, deadline)
    for build in wanted.values():
        build.result()
    for stale in set(libraries.PREBUILT.iterdir()) - wanted.keys():
        with suppress(OSError):
            shutil.rmtree(stale) if stale.is_dir() else stale.unlink()


if __name__ == "__main__":
    main()
