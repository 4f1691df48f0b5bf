"""What is on the device stays there, and a forked child can still read it."""

import os

import numpy as np
import pytest

import lazygb as gb
from lazygb import algorithms
from tests.emulator.arrays import ndarray
from tests.emulator.engine import emulated_backend
from tests.kernels.searches import random_graph
from tests.processes import on_linux

SIZE = 400
LONGEST_REPORT = 256  # a launch reports a few numbers for each of its objects, whatever their size


def graph():
    rows, columns, _ = random_graph(SIZE, 2).to_coo()
    return gb.Matrix.from_coo(rows, columns, 1.0 + rows * columns % 7, nrows=SIZE, ncols=SIZE)


def assigned(A):
    C = A.dup()
    C[:100, :100] = A[100:200, 200:300]
    return C


ROUTINES = {
    "transpose": lambda A: A.T.new(),
    "diag": lambda A: A.reduce_rowwise().new().diag(),
    "extract": lambda A: A[::2, 50:].new(),
    "row": lambda A: A[7, :].new(),
    "assign": assigned,
    "isequal": lambda A: gb.Vector.from_dense([A.isequal(A.T), A.isequal((A * 1).new())]),
}
ALGORITHMS = {
    "sssp": lambda A: algorithms.sssp(A, 0),
    "triangles": algorithms.triangles,
    "components": algorithms.connected_components,
    "strong components": algorithms.strongly_connected_components,
    "spanning forest": algorithms.minimum_spanning_forest,
    "dense spanning forest": lambda A: algorithms.minimum_spanning_forest(A.mxm(A).new()),
    "label propagation": lambda A: algorithms.label_propagation(A, 2),
    "louvain": lambda A: algorithms.louvain(A, seed=0),
    "modularity": lambda A: gb.Vector.from_dense([algorithms.modularity(A, np.arange(SIZE) % 5)]),
    "betweenness": lambda A: algorithms.betweenness_centrality(A, range(4)),
    "weighted betweenness": lambda A: algorithms.betweenness_centrality(A, range(4), weighted=True),
}


@pytest.mark.parametrize(
    "program",
    [pytest.param(each, id=name) for name, each in ROUTINES.items()]
    + [pytest.param(each, id=name, marks=pytest.mark.slow) for name, each in ALGORITHMS.items()],
)
def test_no_array_leaves_the_device_before_the_result_is_read(program, monkeypatch):
    with gb.config.set(backend="numpy"):
        expected = program(graph()).wait()
    sizes, get = [0], ndarray.get
    monkeypatch.setattr(ndarray, "get", lambda array: sizes.append(array.size) or get(array))
    with emulated_backend(small_work=2048) as device:
        found = program(graph()).wait()
        assert max(sizes) <= LONGEST_REPORT
        assert device.allocations
        for ours, right in zip(found.to_coo(), expected.to_coo(), strict=True):
            np.testing.assert_allclose(ours, right)


def test_an_element_is_set_and_deleted_on_the_device(emulator):
    v = gb.Vector.from_dense(np.arange(5000)).select(">", 9).new().wait()
    emulator.reset()
    v[5], v[20] = 1000, 0
    del v[30]
    assert v.reduce().new().value == sum(range(10, 5000)) + 1000 - 20 - 30
    assert sum(emulator.copies_to_host + emulator.copies_to_device) <= 4096


@on_linux
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_child_reads_values_without_the_gpu(emulator):
    v = (gb.Vector.from_dense(np.arange(500)) * 2).new().wait()
    if not (child := os.fork()):
        status = 1
        try:
            emulator.reset()
            with gb.config.set(backend="auto"):
                is_right = (v + 1).reduce().new().value == 500 * 500
            status = 0 if is_right and not (emulator.launches or emulator.copies_to_host) else 2
        finally:
            os._exit(status)
    assert os.waitpid(child, 0)[1] == 0
    assert v.reduce().new().value == 500 * 499
