import itertools
import sys

import numpy as np
import pytest

import lazygb as gb
from lazygb.kernels.cuda.memory import DEVICE_POOLS
from tests.kernels.searches import Search, expected_hops, path_graph, random_graph


@pytest.mark.parametrize("direction", ["push", "pull"])
def test_a_warm_level_is_one_launch_that_allocates_nothing_and_copies_one_record(emulator, direction):
    search = Search(path_graph(5000), 0)
    with gb.config.set(direction=direction):
        for _ in range(4):
            search.step()
        emulator.reset()
        assert all(search.step() for _ in range(10))
    assert len(emulator.launches) == len(emulator.copies_to_host) == 10
    assert max(emulator.copies_to_host) <= 256
    assert emulator.allocations == emulator.copies_to_device == []


def test_the_transpose_is_built_once_on_the_device(emulator):
    A = random_graph(2000, 8)
    with gb.config.set(direction="push"):
        Search(A, 0).step()
    with gb.config.set(direction="pull"):
        builds = []
        for _ in range(2):
            emulator.reset()
            search = Search(A, 0)
            while search.step():
                pass
            assert max(copy.nbytes for copy in emulator.copies) <= 256
            builds.append(4 * A.nvals in emulator.allocations)
    assert builds == [True, False]
    np.testing.assert_array_equal(search.level.to_dense(-1), expected_hops(A, 0))


def test_launches_use_the_current_stream(emulator):
    A = random_graph(300, 4)
    with sys.modules["cupy"].cuda.Stream(non_blocking=True) as stream:
        search = Search(A, 0)
        search.step()
        doubled = search.level.apply(gb.binary.times, 2).new().wait()
        lower = A.select("tril").new().wait()
    assert {each.cooperative for each in emulator.launches} == {True, False}  # on vectors, and on matrices
    assert {each.stream for each in emulator.launches} == {stream}
    assert doubled.nvals == 1 < lower.nvals < A.nvals


@pytest.mark.parametrize("levels_before", [0, 2])
def test_a_search_loses_no_value_wherever_memory_runs_out(emulator, levels_before):
    """The limit rises in small steps, so that each allocation fails in turn, including the transpose's."""
    A = random_graph(1000, 6)
    search = Search(A, 0)
    with gb.config.set(direction="push"):
        for _ in range(levels_before):
            search.step()
    with gb.config.set(direction="pull"):
        search.record_level()
    DEVICE_POOLS.trim(0)
    errors = []
    for limit in itertools.count(emulator.bytes_in_use, 2048):
        emulator.memory_limit = limit
        try:
            gb.wait(search.level, search.frontier, search.count)
            break
        except MemoryError as error:
            errors.append(str(error))
    emulator.memory_limit = None
    assert errors
    assert all("the GPU is out of memory" in each and "searches.py" in each for each in errors)
    np.testing.assert_array_equal(search.finish(), expected_hops(A, 0))


def test_a_matrix_product_can_be_read_again_after_memory_ran_out(emulator):
    A = random_graph(60, 4)
    squared = A.mxm(A, gb.semiring.plus_pair[int]).new()
    emulator.memory_limit = 8192
    with pytest.raises(MemoryError, match="the GPU is out of memory"):
        squared.wait()
    emulator.memory_limit = None
    dense = A.to_dense(False).astype(int)
    np.testing.assert_array_equal(squared.to_dense(0), dense @ dense)


def test_values_can_be_read_from_a_full_device(emulator):
    search = Search(path_graph(5000), 0)
    search.step(), search.step()
    DEVICE_POOLS.trim(0)
    emulator.memory_limit = emulator.bytes_in_use
    assert (search.level.to_dict(), search.frontier.to_dict()) == ({0: 0, 1: 1}, {2: True})


def test_freeing_vectors_makes_room_for_a_matrix(emulator):
    x = gb.Vector.from_dense(np.arange(5000.0))
    held = [x.apply(gb.binary.times, k).new().wait() for k in range(2, 8)]
    emulator.memory_limit = emulator.bytes_in_use
    search = Search(random_graph(1000, 6), 0)
    with gb.config.set(direction="push"):
        search.record_level()
    with pytest.raises(MemoryError, match="free some objects"):
        gb.wait()
    held.clear()
    assert search.count.value == (expected_hops(search.A, 0) == 1).sum()
