import numpy as np
import pytest

import lazygb as gb
from lazygb.kernels.cuda.cupy_kernels import OPTIONS
from tests.emulator import nvrtc
from tests.kernels.searches import Search, random_graph

SIZE = 200
MOST_REGISTERS = {75: 64, 80: 64, 90: 80, 120: 64}  # see LAZYGB_BLOCKS in warp.cuh
STATIC_SHARED_BYTES = 48 * 2**10


def weighted_graph():
    rows, columns, _ = random_graph(SIZE, 4).to_coo()
    return gb.Matrix.from_coo(rows, columns, 1.0 + rows % 7, nrows=SIZE, ncols=SIZE)


def bfs_step():
    search = Search(random_graph(SIZE, 4), 0)
    with gb.config.set(backend="numpy"):
        search.step(), search.step()
    search.record_level()
    return search.level, search.frontier, search.count


def sssp_step():
    distance, frontier = (gb.Vector.from_coo([0, 1], [0.0, 2.0], size=SIZE) for _ in range(2))
    reached = frontier.vxm(weighted_graph(), gb.semiring.min_plus).new()
    frontier(~reached.ewise_mult(distance, gb.binary.ge).new().V, replace=True) << reached
    distance(gb.binary.min) << frontier
    return distance, frontier, frontier.reduce(gb.monoid.min).new()


def pagerank_step():
    rank, scale = (gb.Vector.from_dense(np.linspace(0.1, 1, SIZE)) for _ in range(2))
    moved = gb.Vector(float, SIZE)
    moved << 0.15 / SIZE
    moved(gb.binary.plus) << rank.ewise_mult(scale).vxm(random_graph(SIZE, 4), gb.semiring.plus_first[float])
    return moved, abs(moved.ewise_mult(rank, gb.binary.minus)).reduce().new()


def assert_compiles_well(source, architecture):
    compiled = nvrtc.compile_for(source, architecture, OPTIONS)
    assert compiled.spill_bytes == 0
    assert compiled.registers <= MOST_REGISTERS[architecture]
    assert compiled.shared_bytes <= STATIC_SHARED_BYTES


@pytest.mark.parametrize("step", [bfs_step, sssp_step, pagerank_step])
@pytest.mark.parametrize(
    "architecture", [75, *(pytest.param(each, marks=pytest.mark.slow) for each in (80, 90, 120))]
)
def test_a_step_is_one_kernel_that_compiles_without_spills(step, architecture):
    results = step()
    (kernel,) = gb.plan(*results).kernels
    assert_compiles_well(kernel.source("cuda"), architecture)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["bfs", "sssp", "pagerank"])
def test_the_kernels_of_a_whole_algorithm_compile_without_spills(emulator, name):
    getattr(gb.algorithms, name)(weighted_graph(), *[0] * (name != "pagerank"))
    assert emulator.sources
    for source in emulator.sources:
        for architecture in nvrtc.ARCHITECTURES:
            assert_compiles_well(source, architecture)
