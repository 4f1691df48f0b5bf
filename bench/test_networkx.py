"""Every function of the NetworkX backend, beside NetworkX itself and graphblas-algorithms.

"lazygb" has its graph cached, and "converting" has not. NetworkX runs once, or thrice if it is quick.
"""

import gc
from collections.abc import Iterator

import numpy as np
import pytest

from bench import timing
from lazygb.kernels.cpu import background

nx = pytest.importorskip("networkx", minversion="3.6")

from bench.networkx_calls import CALLS, QUICK_SCALES, SCALES, inputs  # noqa: E402
from lazygb._networkx.interface import FUNCTIONS, should_run  # noqa: E402
from lazygb._networkx.registry import in_networkx  # noqa: E402
from tests.lazygb.networkx_checks import assert_equivalent  # noqa: E402

pytestmark = pytest.mark.filterwarnings("ignore:Note. conversions to backend graphs")

ROUNDS = 3
QUICK_CALL = 0.15  # seconds
WITH_GRAPHBLAS = """single_source_shortest_path_length single_source_bellman_ford_path_length pagerank
    node_connected_component triangles""".split()  # noqa: SIM905


@pytest.fixture(scope="module", autouse=True)
def _dropping_the_graphs():
    yield
    inputs.cache_clear()
    gc.unfreeze()


def test_every_function_has_a_benchmark():
    assert set(CALLS) == set(FUNCTIONS)


def best_and_result(function):
    results = []
    seconds = timing.seconds_of(lambda: results.append(function()))
    for _ in range(ROUNDS - 1 if seconds < QUICK_CALL else 0):
        seconds = min(seconds, timing.seconds_of(function))
    return seconds, results[0]


@pytest.mark.parametrize("name", CALLS)
@pytest.mark.parametrize("kind", QUICK_SCALES)
def test_networkx(times, full, kind, name):
    call = CALLS[name]
    given = inputs(kind, (SCALES[call.size] if full else QUICK_SCALES)[kind])
    G, arguments = getattr(given, call.form), call.arguments(given)
    gc.freeze()  # or each contestant would pay for collections that scan the graphs of other calls

    def run(backend="lazygb"):
        result = in_networkx(name)(G, **arguments, backend=backend)
        return list(result) if isinstance(result, Iterator) else result

    if full:
        race = times[f"networkx {name}", f"{kind}{given.scale}"]
        race["NetworkX"], theirs = best_and_result(lambda: run("networkx"))
        gc.freeze()  # likewise NetworkX's result
        run()
        background.queue.join()  # for the kernels that this one call has made worth compiling
        G.__networkx_cache__.clear()
        is_taken = should_run(name, (G,), arguments) is True
        race["converting" if is_taken else "converting, which should_run declines"] = timing.seconds_of(run)
        race["lazygb"], ours = best_and_result(run)
        if name in WITH_GRAPHBLAS and "graphblas" in in_networkx(name).backends:
            run("graphblas")
            race["graphblas-algorithms"], _ = best_and_result(lambda: run("graphblas"))
    else:
        theirs, ours = run("networkx"), run()
    if isinstance(ours, np.ndarray) or ours != theirs:
        assert_equivalent(name, G, arguments, ours, theirs)
