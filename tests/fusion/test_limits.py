"""What cannot fit gets a clear error, and long programs cost no more a step than short ones."""

import gc
import itertools
import resource
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

import lazygb as gb
from tests.kernels.searches import Search, path_graph
from tests.processes import in_child, on_linux

HEADROOM = 2**30


def megabytes(field):
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(field)) / 1024


def outer_product(n, mask=None):
    column = gb.Matrix.from_coo(np.arange(n), np.zeros(n, int), np.arange(n))
    row = gb.Matrix.from_coo(np.zeros(n, int), np.arange(n), np.arange(n))
    return column.mxm(row, gb.semiring.plus_times).new(mask=mask)


def square_of_a_random_graph():
    """All rows are short, so no cheap lower bound shows that the result is too large."""
    n = 2**16
    ends = np.random.default_rng(0).integers(n, size=(2, 128 * n))
    A = gb.Matrix.from_coo(*ends, 2.0, nrows=n, ncols=n)
    return A.mxm(A).new()


def filled(output):
    output << 1.5
    return output.apply(gb.indexunary.rowindex).new()


TOO_LARGE = {
    "a product": lambda: outer_product(300_000),
    "a masked product": lambda: outer_product(300_000, ~path_graph(300_000).S),
    "a product of many short rows": square_of_a_random_graph,
    "a Kronecker product": lambda: path_graph(200_000).kronecker(path_graph(200_000), gb.binary.pair).new(),
    "a full vector": lambda: filled(gb.Vector(float, 10**12)),
    "a full matrix": lambda: filled(gb.Matrix(float, 10**6, 10**6)),
    "a vast full matrix": lambda: filled(gb.Matrix(float, 2**60, 2**60)),
    "a dense array": lambda: gb.Vector(float, 10**12).to_dense(0),
    "CSR offsets": lambda: gb.Matrix(float, 10**12, 5).to_csr(),
    "a generated graph": lambda: gb.generators.kron(30),
}


def overreach(backend, file):
    """Try each of TOO_LARGE twice. Return the errors, and whether an earlier value is still right."""
    gb.config.set(backend=backend, threads=1)
    earlier = outer_product(30).wait()
    cap = int(megabytes("VmSize") * 2**20) + HEADROOM
    resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
    errors = {}
    for name, attempt in {**TOO_LARGE, "a header": lambda: gb.io.read(file)}.items():
        result, errors[name] = None, []
        for _ in range(2):
            try:
                result = attempt() if result is None else result
                result.nvals
            except (MemoryError, ValueError) as error:
                errors[name].append((isinstance(error, MemoryError), str(error)))
    gb.wait()
    expected = np.outer(np.arange(30), np.arange(30))
    return errors, all(np.array_equal(each.to_dense(), expected) for each in (earlier, outer_product(30)))


@on_linux
@pytest.mark.parametrize("name", [pytest.param("numpy", marks=pytest.mark.slow), "cpu"])
def test_what_cannot_fit_raises_and_leaves_earlier_values_usable(name, tmp_path):
    file = tmp_path / "boastful.mtx"
    file.write_text(f"%%MatrixMarket matrix coordinate pattern general\n9 9 {10**12}\n1 2\n")
    errors, is_usable = in_child(overreach, name, str(file))
    assert is_usable
    assert all("1000000000000" in message.replace(",", "") for _, message in errors.pop("a header"))
    for attempt, raised in errors.items():
        assert [is_memory_error for is_memory_error, _ in raised] == [True, True], (attempt, raised)
        assert all("allocate" in message or "too many" in message for _, message in raised), (attempt, raised)
    assert all("mxm at" in message and "test_limits.py" in message for _, message in errors["a product"])


def growth_over_waits(backend, waits):
    """The growth in Python's allocated blocks and in resident megabytes. No two waits have the same depth."""
    gb.config.set(backend=backend)
    ring = gb.Matrix.from_coo(np.arange(500), np.arange(1, 501) % 500, True)

    def footprint_after(count):
        for _ in range(count // 500):
            search = Search(ring, 0)
            search.depth = next(depths)
            while search.step():
                pass
        gc.collect()
        return np.array([sys.getallocatedblocks(), megabytes("VmRSS")])

    depths = itertools.count(0, 500)
    before = footprint_after(2000)
    return (footprint_after(waits) - before).tolist()


@on_linux
@pytest.mark.parametrize("name", ["cpu", pytest.param("numpy", marks=pytest.mark.slow)])
def test_memory_stays_flat_over_100_000_waits(name):
    blocks, resident = in_child(growth_over_waits, name, 100_000)
    assert blocks < 2000
    assert resident < 2


def chain(x, count):
    for _ in range(count):
        x << x.apply(gb.binary.plus, 1)
    return [x]


def fan(x, count):
    return [x.apply(gb.binary.plus, k).new() for k in range(count)]


def edits(x, count):
    for k in range(count):
        x[k] = k
    return [x]


def irregular(x, count):
    """Random statements, so that no plan is found in the cache."""
    vectors = [x.dup() for _ in range(5)]
    for k, left, right in np.random.default_rng(count).integers(5, size=(count, 3)).tolist():
        vectors[k] << vectors[left].ewise_add(vectors[right], gb.binary.plus)
    return vectors


def calls_to_run(program, count):
    calls = itertools.count()
    x = gb.Vector.from_coo([0, 1], [1, 2], size=count)
    sys.setprofile(lambda frame, event, argument: next(calls))
    try:
        results = program(x, count)
        gb.plan(*results[-5:])
        gb.wait()
    finally:
        sys.setprofile(None)
    return next(calls)


@pytest.mark.traced
@pytest.mark.parametrize("program", [chain, fan, edits, irregular])
@pytest.mark.parametrize("count", [600, pytest.param(10_000, marks=pytest.mark.slow)])
def test_recording_and_planning_grow_linearly(program, count):
    with gb.config.set(backend="numpy"):
        assert calls_to_run(program, 10 * count) <= 11 * calls_to_run(program, count)


def test_work_that_nobody_waits_for_does_not_pile_up():
    def peak_bytes(count):
        x = gb.Vector.from_coo([0], [0], size=9)
        tracemalloc.start()
        try:
            chain(x, count)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()
            assert x[0].value == count

    peak_bytes(1100)  # which fills the cache of plans
    assert peak_bytes(6000) < 1.5 * peak_bytes(1100)
