"""Python threads share values, and keep their options, profiles and pending work to themselves."""

import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import lazygb as gb
from tests.kernels.searches import Search, expected_hops, random_graph

THREADS = 4


@pytest.fixture(autouse=True)
def _switching_often():
    before = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    yield
    sys.setswitchinterval(before)


def together(work):
    barrier = threading.Barrier(THREADS)

    def run(k):
        barrier.wait()
        return work(k)

    with ThreadPoolExecutor(THREADS) as pool:
        return list(pool.map(run, range(THREADS)))


@pytest.mark.parametrize("name", ["numpy", "cpu"])
@pytest.mark.parametrize("is_pending", [False, True])
def test_threads_search_one_matrix_at_the_same_time(name, is_pending):
    graph = random_graph(20_000, 5)
    A = graph.T.new() if is_pending else graph

    def search(source):
        with gb.config.set(backend=name, direction=["auto", "push", "pull"][source % 3]):
            return Search(A, source).finish()

    for source, hops in enumerate(together(search)):
        np.testing.assert_array_equal(hops, expected_hops(A, source))


def test_a_shared_pending_value_is_computed_once():
    total = gb.Vector.from_dense(np.arange(1000)).reduce().new()

    def read(_):
        with gb.profile() as run:
            return total.value, len(run.launches)

    assert sorted(together(read)) == [(499_500, 0)] * (THREADS - 1) + [(499_500, 1)]


def test_a_vector_can_be_read_while_other_threads_kernels_use_it(cpu):
    """A kernel tidies the index list of a vector that it only reads, if entries were deleted from it."""
    size = 2**21
    indices = np.arange(0, size, 128)
    for _ in range(20):
        x = gb.Vector.from_coo(indices, indices, size=size)
        x(gb.Vector.from_coo([0], True, size=size).S) << gb.Vector.from_coo([1, 2], [1, 2], size=size)
        gb.wait()

        def use(k, x=x):
            if k % 2:
                return (
                    all(x.get(int(i)) == i for i in indices[1:400]) and len(x.to_coo()[0]) == len(indices) - 1
                )
            with gb.config.set(backend="cpu"):
                return x.reduce().new().value == indices.sum()

        assert all(together(use))


def test_options_profiles_and_pending_work_stay_in_their_thread():
    default = gb.config.get("direction")
    ours = gb.Vector.from_dense(np.arange(9)).reduce().new()

    def work(k):
        seen = gb.config.get("direction")
        gb.config.set(threads=k + 1)
        with gb.profile() as run:
            for _ in range(k):
                gb.Vector.from_dense(np.arange(9)).reduce().new().wait()
            gb.wait()
        return seen, gb.config.get("threads"), len(run.launches)

    with gb.config.set(direction="pull"), gb.profile() as run:
        assert together(work) == [(default, k + 1, k) for k in range(THREADS)]
        assert (gb.config.get("threads"), run.launches) == (None, [])
        assert (ours.value, len(run.launches)) == (36, 1)


SIZE, UPDATES = 50, 300
# Each reads a vector whose entries are all equal, and gives a list of that one value.
READS = {
    "reduce": lambda v: [v.reduce().new().value / SIZE],
    "expression": lambda v: [(v * 2).reduce().value / (2 * SIZE)],
    "mask": lambda v: gb.Vector.from_scalar(0, SIZE).ewise_add(v).new(mask=v.S).to_dense(),
    "dup": lambda v: v.dup().to_dense(),
    "to_coo": lambda v: v.to_coo()[1],
    "element": lambda v: [v[3].value],
    "slice": lambda v: v[:5].new().to_dense(),
    "nvals": lambda v: [v.get(0) + v.nvals - SIZE],
    "wait": lambda v: [v.wait().get(0)],
    "plan": lambda v: [v.get(len(gb.plan(v + 1).kernels))],
}


def update_by_statement(v):
    v << v + 1


def update_by_loop(v):
    with gb.while_loop(True, max_iter=2):
        v << v + 0.25
        v << v + 0.25


@pytest.mark.parametrize("name", ["numpy", "cpu"])
@pytest.mark.parametrize("update", [update_by_statement, update_by_loop])
@pytest.mark.parametrize("read", READS.values(), ids=READS)
def test_a_vector_can_be_read_while_another_thread_updates_it(name, update, read):
    v, is_done = gb.Vector.from_dense(np.zeros(SIZE)), threading.Event()

    def work(k):
        gb.config.set(backend=name)
        seen = []
        try:
            for _ in range(UPDATES * (k == 0)):
                update(v)
                gb.wait()
            while k == 1 and not is_done.is_set():
                (value,) = set(read(v))
                seen.append(value)
        finally:
            if k == 0:
                is_done.set()
        return seen

    seen = together(work)[1]
    assert seen == sorted(seen)
    assert set(seen) <= set(range(UPDATES + 1))
    assert v.to_dense().tolist() == [UPDATES] * SIZE


def test_another_thread_sees_the_value_from_before_a_loop_that_is_being_recorded():
    v = gb.Vector.from_dense([1, 2]) * 1
    v = v.new()
    with ThreadPoolExecutor(1) as other, gb.while_loop(True, max_iter=3):
        v << 0
        with gb.while_loop(True, max_iter=2):
            v << v + 5
            assert other.submit(lambda: (v.to_dict(), (v + 1).reduce().value)).result() == ({0: 1, 1: 2}, 5)
    assert v.to_dict() == {0: 10, 1: 10}


def test_threads_that_make_one_type_at_once_get_one_object(monkeypatch):
    """The second thread runs just after the first has found no such type."""
    from lazygb.kernels.ir import types

    made, intern = [], types.interned

    def letting_another_thread_in(*given):
        monkeypatch.setattr(types, "interned", intern)
        other = threading.Thread(target=lambda: made.append(types.Type(types.INT8, (987_654,))))
        other.start()
        other.join()
        return intern(*given)

    monkeypatch.setattr(types, "interned", letting_another_thread_in)
    assert types.Type(types.INT8, (987_654,)) is made[0]
