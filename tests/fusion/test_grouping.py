import numpy as np
import pytest
from scipy.sparse.csgraph import shortest_path

import lazygb as gb
from lazygb import binary, monoid, semiring, unary
from lazygb.kernels.cpu.vectors import HOST_POOLS
from lazygb.kernels.ir.types import Type
from tests.fusion import pending


def ops_of(run):
    return [launch.ops for launch in run.launches]


def search(A, source, assign_first=True):
    level, frontier = gb.Vector(gb.dtypes.INT32, A.nrows), gb.Vector(bool, A.nrows)
    frontier[source] = True
    level[source] = 0
    for depth in range(A.nrows):
        if assign_first:
            level(frontier.S) << depth
        frontier(~level.S, replace=True) << A.T.mxv(frontier, semiring.lor_land)
        if not assign_first:
            level(frontier.S) << depth + 1
        count = frontier.reduce(monoid.plus[int]).new()
        gb.wait()
        if not count:
            break
    return level


@pytest.mark.parametrize("assign_first", [True, False])
def test_a_search_is_one_launch_a_level_and_compiles_only_once(generated, assign_first):
    A = gb.generators.kron(8)
    search(A, 1, assign_first)
    with gb.profile() as run:
        level = search(A, 2, assign_first)
    hops = shortest_path(gb.io.to_scipy_sparse(A), unweighted=True, indices=2)
    assert level.to_dense(-1).tolist() == np.nan_to_num(hops, posinf=-1).tolist()
    ops = ("assign", "mxv", "reduce") if assign_first else ("mxv", "assign", "reduce")
    assert ops_of(run) == [ops] * (level.reduce(monoid.max).value + 1)
    assert run.compiles == 0


@pytest.mark.parametrize("step", [pending.bfs_level, pending.pagerank_tail, pending.sssp_relaxation])
def test_the_steps_of_the_usual_algorithms_are_one_kernel_each(cpu, step):
    assert len(step().kernels) == 1


def test_a_chain_stores_nothing_but_its_result(cpu):
    x = gb.Vector.from_dense(np.arange(1237.0))  # a size that no other test uses
    with gb.profile() as run:
        y = x
        for _ in range(5):
            y = y.apply(binary.plus, 1).ewise_mult(x, binary.max).new()
        gb.wait()
    assert len(run.launches) == 1
    assert y.to_dense().tolist() == list(range(5, 1242))
    assert HOST_POOLS[Type(gb.dtypes.FP64, (1237,))].count == 2


def test_without_fusion_each_operation_is_a_launch(cpu):
    with gb.config.set(disable={"fusion"}), gb.profile() as run:
        search(pending.ring(), 998)
    assert ops_of(run)[:3] == [("assign",), ("mxv",), ("reduce",)]


def test_dead_values_and_repeated_work_are_dropped(cpu):
    A, x = pending.ring(1.0), pending.ones()
    with gb.profile() as run:
        A.mxv(x, semiring.min_plus).new()
        twice = A.mxv(x).ewise_add(A.mxv(x)).new()
        gb.wait()
    assert ops_of(run) == [("mxv", "ewise_add")]
    assert twice.reduce().value == 2 * pending.SIZE


def test_a_product_reads_through_a_transpose(cpu):
    A, x = pending.ring(1.0), gb.Vector.from_coo([3], 1.0, size=pending.SIZE)
    with gb.profile() as run:
        y = A.T.new().mxv(x).new()
        gb.wait()
    assert ops_of(run) == [("mxv",)]
    assert y.to_dict() == {4: 1.0}


def test_a_matrix_chain_and_its_reduction_are_one_pass(generated):
    A = gb.generators.kron(6, weighted=True)
    values = A.to_coo()[2]
    with gb.profile() as run:
        total = A.apply(unary.ainv).select("<", -100).ewise_mult(A, binary.minus).reduce_scalar().value
    assert ops_of(run) == [("apply", "select", "ewise_mult", "reduce")]
    assert total == -2 * values[values > 100].sum()


@pytest.mark.parametrize("is_masked_later", [False, True])
def test_a_masked_product_does_the_work_of_its_mask_alone(generated, is_masked_later):
    A = gb.Matrix.from_dense(np.arange(1600).reshape(40, 40))
    mask = gb.Matrix.from_coo([1, 7], [2, 9], True, nrows=40, ncols=40)
    with gb.profile() as run:
        product = A.mxm(A.T).apply(unary.abs) if is_masked_later else A.mxm(A.T)
        total = product.new(mask=mask.S).reduce_scalar().new()
        gb.wait()
    dense = A.to_dense()
    assert total.value == dense[1] @ dense[2] + dense[7] @ dense[9]
    (launch,) = run.launches
    assert launch.edges == 2 * 40


@pytest.mark.parametrize("sizes", [(5, 3), (3, 5), (4, 5, 3), (5, 4, 3)])
def test_a_kernel_accumulates_vectors_of_several_sizes_into_one_scalar(generated, sizes):
    vectors = [gb.Vector.from_dense(np.arange(size) + 1) for size in sizes]
    total = gb.Scalar.from_value(100)
    with gb.profile() as run:
        with gb.while_loop(total > 0):
            for vector in vectors:
                total(binary.minus) << vector.reduce(monoid.plus)
        gb.wait()
    assert total.value == 100 % -sum(size * (size + 1) // 2 for size in sizes)
    assert sum("reduce" in ops for ops in ops_of(run)) == 1
