"""What a distributed run holds, sends, launches and compiles."""

import sys

import numpy as np
import pytest

import lazygb as gb
from lazygb.distributed import from_parts, local
from lazygb.kernels.cpu import threads
from tests.distributed.launching import needs_mpi, on_ranks, rank
from tests.distributed.test_same_results import directed, papers_loop
from tests.processes import in_child

SCALE, SOURCE = 16, 0
HEADER_BYTES = 256  # as the manual says


def skewed():
    return directed(2**14, 2**17)


def costs_of(work):
    with gb.profile() as run:
        work()
    return [launch.ops for launch in run.launches], run.exchanges, str(run)


def measure():
    gb.distributed.init()
    found = {"threads": threads.cores()}
    A, B = gb.generators.kron(SCALE), skewed()
    found["shares"] = [
        local(each)
        for each in (A, B, gb.Vector.from_scalar(1, B.nrows), gb.Vector.from_dense(np.arange(B.nrows)))
    ]
    rows, columns, values = (each[rank() :: 3] for each in B.to_coo())
    found["shares"].append(local(from_parts(rows, columns, values, *B.shape)))

    with gb.profile() as first:
        found["levels"] = papers_loop(A, SOURCE).to_coo()
    found["directions"] = [launch.direction for launch in first.launches]
    found["loop"] = costs_of(lambda: papers_loop(A, SOURCE))
    found["recorded"] = costs_of(lambda: gb.algorithms.bfs(A, SOURCE))
    found["pagerank"] = costs_of(lambda: gb.algorithms.pagerank(A, tol=0, max_iter=3))
    found["transposes"] = [costs_of(lambda: gb.algorithms.bfs(B, 1)) for _ in range(2)]
    with gb.profile() as run:
        gb.algorithms.harmonic_centrality(gb.generators.urand(11))
    found["sources"] = sum(len(launch.iterations) for launch in run.launches)

    level, frontier = gb.Vector(int, A.nrows), gb.Vector.from_coo([1], True, size=A.nrows)
    level(frontier.S) << 0
    frontier(~level.S, replace=True) << A.T.mxv(frontier, gb.semiring.lor_land)
    count = frontier.reduce(gb.monoid.plus[int]).new()
    if rank() == 0:  # neither needs the others
        plan = gb.plan()
        found["plan"] = str(plan), [ops for _, ops in plan.to_networkx().nodes(data="ops")]
        found["picture"] = plan._repr_svg_()
    gb.wait()
    if rank() == 0:
        found["alone"] = costs_of(lambda: (local(frontier), frontier.nvals, count.value, (count + 1).value))[
            1
        ]
    edited = gb.Vector(int, 200)
    edited[3] = 1
    if rank() == 0:
        local(edited)
    found["after a look on one rank"] = edited.dup().reduce().value
    return found


@pytest.fixture(scope="module")
def measured():
    return on_ranks(3, measure)


@needs_mpi
def test_blocks_are_aligned_and_balanced_by_entries(measured):
    wholes = [gb.generators.kron(SCALE), skewed(), None, None, skewed()]
    for whole, shares in zip(wholes, zip(*(each["shares"] for each in measured), strict=True), strict=True):
        words = [(share[0].min() // 64, share[0].max() // 64) for share in shares]
        assert words[0][1] < words[1][0] <= words[1][1] < words[2][0]
        joined = list(map(np.concatenate, zip(*shares, strict=True)))
        if whole is None:
            assert joined[0].tolist() == list(range(2**14))
        else:
            np.testing.assert_array_equal(joined, whole.to_coo())
            assert max(len(share[0]) for share in shares) < 1.05 * whole.nvals / 3


@needs_mpi
@pytest.mark.parametrize("search", ["loop", "recorded"])
def test_a_level_is_one_kernel_and_at_most_two_collectives(measured, search):
    _, levels = measured[0]["levels"]
    for each in measured:
        launches, exchanges, _ = each[search]
        assert launches == [("assign", "mxv", "reduce")] * levels.max()
        by_level = [exchange for exchange in exchanges if exchange.ops != ("status",)]
        assert len(exchanges) - len(by_level) <= 1
        assert [exchange.after for exchange in by_level] == list(range(1, levels.max() + 1))
        assert {exchange.collectives for exchange in by_level} == {1, 2}


@needs_mpi
def test_even_a_first_search_pushes_small_frontiers_and_pulls_large_ones(measured):
    for each in measured:
        assert each["directions"][0] == "push"
        assert "pull" in each["directions"]


@needs_mpi
def test_a_frontier_travels_as_the_smaller_of_its_list_and_its_bitmap(measured):
    (vertices, levels), forms = measured[0]["levels"], set()
    for each in measured:
        rows = each["shares"][0][0]
        first, last = int(rows.min()), int(rows.max())
        counts = np.bincount(levels[(vertices >= first) & (vertices <= last)], minlength=levels.max() + 2)[2:]
        for count, exchange in zip(counts, each["loop"][1], strict=True):
            as_list, as_bitmap = 4 * count, (last - first) // 8
            assert min(as_list, as_bitmap) <= exchange.sent <= min(as_list, as_bitmap) + HEADER_BYTES + 96
            forms.add(as_list < as_bitmap)
    assert forms == {True, False}


@needs_mpi
def test_an_iteration_of_pagerank_is_one_kernel_and_sends_the_vector_once(measured):
    launches, exchanges, table = measured[0]["pagerank"]
    assert [exchange.after for exchange in exchanges[-4:-1]] == list(
        range(len(launches) - 2, len(launches) + 1)
    )
    for exchange in exchanges[-4:-1]:
        assert 0 < exchange.sent + exchange.received - 8 * 2**SCALE <= 3 * 2 * HEADER_BYTES
        assert f"({exchange.sent:,} bytes out, {exchange.received:,} in)" in table


@needs_mpi
def test_a_matrix_is_transposed_once(measured):
    first, second = (
        ["transpose" in each.ops for each in exchanges] for _, exchanges, _ in measured[0]["transposes"]
    )
    assert (sum(first), sum(second)) == (1, 0)


@needs_mpi
def test_many_sources_are_split_among_the_ranks(measured):
    with gb.profile() as run:
        gb.algorithms.harmonic_centrality(gb.generators.urand(11))
    products = sum(len(launch.iterations) for launch in run.launches)
    assert sum(each["sources"] for each in measured) == products
    assert min(each["sources"] for each in measured) > 0


@needs_mpi
def test_the_plan_and_its_picture_show_the_exchange(measured):
    text, nodes = measured[0]["plan"]
    assert text.startswith("3 operations in 1 kernel and 1 exchange\n")
    assert "count << partial_count.allreduce(plus)" in text
    assert nodes == [("assign", "mxv", "reduce"), ("allreduce", "allgather")]
    assert "exchange 0" in measured[0]["picture"]


@needs_mpi
def test_what_is_evaluated_can_be_read_with_no_exchange(measured):
    assert measured[0]["alone"] == []
    assert [each["after a look on one rank"] for each in measured] == [1, 1, 1]


@needs_mpi
def test_ranks_on_one_machine_divide_its_cores(measured):
    assert {each["threads"] for each in measured} == {max(threads.cores() // 3, 1)}


def compile_a_kernel():
    gb.distributed.init()
    with gb.config.set(backend="cpu"), gb.profile() as run:
        total = (gb.Vector.from_dense(np.arange(1000)) % 7).reduce().value
    return total, run.compiles


@needs_mpi
@pytest.mark.slow
def test_ranks_that_share_a_cache_compile_a_kernel_once(tmp_path):
    totals, compiles = zip(*on_ranks(3, compile_a_kernel, LAZYGB_CACHE_DIR=tmp_path / "cache"), strict=True)
    assert (set(totals), sum(compiles)) == ({2997}, 1)


def in_two_groups():
    from mpi4py import MPI

    before = gb.Vector.from_dense(np.arange(200))
    gb.distributed.init(MPI.COMM_WORLD.Split(rank() // 2))
    values = [[], [1.5, 2], [7]][rank()]
    A = from_parts([199] * len(values), [rank() // 2] * len(values), values, 200, 200, gb.binary.minus)
    ordered = from_parts([150], [1], [10 ** (2 - rank())], 200, 200, gb.binary.minus)
    pattern = from_parts([0, 70], [0, 0], True, 200, 200)
    return A.to_dicts(), str(A.dtype), ordered.mxv(before).to_dict(), pattern.nvals


@needs_mpi
@pytest.mark.slow
def test_from_parts_on_a_communicator_of_some_ranks():
    pair, single = ({199: {0: -0.5}}, "FP64", {150: 90}, 2), ({199: {1: 7}}, "INT64", {150: 1}, 2)
    assert on_ranks(3, in_two_groups) == [pair, pair, single]


def without_init():
    assert len(gb.distributed.local(gb.algorithms.bfs(gb.generators.road(9, keep=1), 0))[0]) == 81
    loaded = [name for name in sys.modules if name.startswith(("mpi4py", "lazygb.fusion.distributed.ranks"))]
    sys.modules["mpi4py"] = None
    with pytest.raises(ImportError, match=r"pip install 'lazygb\[mpi\]'"):
        gb.distributed.init()
    with pytest.raises(RuntimeError, match="init"):
        from_parts([0], [0], [1], 1, 1)
    return loaded


def test_without_init_nothing_of_mpi_is_imported():
    assert in_child(without_init) == []
