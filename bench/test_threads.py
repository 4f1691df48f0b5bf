"""More threads must not multiply the work. Few cores cannot show a speed-up, but processor time shows that."""

from time import process_time

import pytest

import lazygb as gb
from bench import goals, timing
from lazygb import algorithms


@pytest.mark.parametrize("name", ["bfs", "sssp"])
def test_processor_time_of_a_push(load, full, name):
    graph, results = load("kron", weighted=name == "sssp"), {}

    def search():
        started = process_time()
        results[threads] = getattr(algorithms, name)(graph.matrix, graph.sources[0])
        return process_time() - started

    for threads in (1, 32):
        with gb.config.set(threads=threads, direction="push" if name == "bfs" else "auto"):
            timing.warm_up(search, full)
            goals.PROCESSOR_TIMES[name][threads] = min(search() for _ in range(7 if full else 1))
    assert results[1].isequal(results[32])
