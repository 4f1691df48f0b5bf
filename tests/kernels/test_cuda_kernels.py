import re

import numpy as np
import pytest

import lazygb as gb
from lazygb.kernels.cuda import backend as cuda_backend
from lazygb.kernels.cuda import vector_launcher
from tests.emulator import run_isolated
from tests.emulator.engine import emulated_backend
from tests.kernels.searches import Search, expected_hops, path_graph, random_graph

NUMBERS = ("plus", "times", "min", "max", "any")
MONOIDS = {
    "BOOL": ("lor", "land", "lxor", "lxnor", "any"),
    **{f"INT{bits}": NUMBERS for bits in (8, 16, 32, 64)},
    **{f"UINT{bits}": (*NUMBERS, "bor", "band", "bxor", "bxnor") for bits in (8, 16, 32, 64)},
    **{f"FP{bits}": NUMBERS for bits in (32, 64)},
}
# These cover each native atomic, and compare-and-swap on a whole word and on part of one.
QUICK_MONOIDS = {
    "BOOL": ("lxor",),
    "INT8": ("plus",),
    "UINT16": ("max",),
    "INT64": ("plus", "min", "times"),
    "FP32": ("plus", "min"),
    "FP64": ("max", "any"),
}


@pytest.mark.parametrize("direction", ["auto", "push", "pull"])
def test_bfs_on_wiki_vote_is_one_launch_a_level(cuda, data, direction):
    A = gb.io.read(data / "graphs" / "wiki-Vote.txt")
    search = Search(A, 30)
    with gb.config.set(direction=direction), gb.profile() as run:
        hops = search.finish()
    np.testing.assert_array_equal(hops, expected_hops(A, 30))
    assert [(each.backend, each.ops) for each in run.launches] == [("cuda", ("assign", "mxv", "reduce"))] * (
        hops.max() + 1
    )
    assert {each.direction for each in run.launches} == (
        {"push", "pull"} if direction == "auto" else {direction}
    )


def test_pull_reads_fewer_edges_with_each_of_the_papers_optimisations(cuda):
    A = random_graph(600, 12)

    def pull(*disabled):
        with gb.config.set(direction="pull", disable=disabled), gb.profile() as run:
            np.testing.assert_array_equal(Search(A, 0).finish(), expected_hops(A, 0))
        return run.launches

    edges = [
        sum(each.edges for each in pull(*off)) for off in [(), ("early_exit",), ("early_exit", "masking")]
    ]
    assert edges[0] < edges[1] < edges[2]
    assert any(level.reused_operand for each in pull() for level in each.iterations)


def weights_for(name, dtype, count):
    """Values whose sum is the same in any order."""
    random, np_type = np.random.default_rng(1), gb.dtypes.lookup_dtype(dtype).np_type
    if dtype == "BOOL":
        return random.random(count) < {"lor": 0.05, "land": 0.95}.get(name, 0.5)
    if np_type.kind == "f":
        special = [np.nan, np.inf, -np.inf] * (name in ("min", "max"))
        return random.choice([*[-2, -1, -0.5, 0.5, 1, 2] * 20, *special], count).astype(np_type)
    bits = random.integers(2**64, size=(5, count), dtype=np.uint64)
    picked = {"times": bits[0] | 1, "bor": np.bitwise_and.reduce(bits), "band": np.bitwise_or.reduce(bits)}
    return picked.get(name, bits[0]).astype(np_type)


def check_push(dtype, names):
    """Forty terms meet in each of some adjacent positions, which share words if the type is narrow."""
    rows, columns = np.divmod(np.arange(40 * 27), 27)
    frontier = gb.Vector.from_coo(np.arange(40), 1, dtype, size=40)
    matrices = [gb.Matrix.from_coo(rows, columns, weights_for(name, dtype, len(rows))) for name in names]

    def products():
        rings = [gb.semiring.register_anonymous(getattr(gb.monoid, name), gb.binary.second) for name in names]
        results = [frontier.vxm(A, ring[dtype]).new() for A, ring in zip(matrices, rings, strict=True)]
        gb.wait()
        return [result.to_dense() for result in results]

    with gb.config.set(backend="numpy"):
        expected = products()
    with gb.config.set(direction="push"), gb.profile() as run:
        found = products()
    assert {(each.backend, each.direction) for each in run.launches} == {("cuda", "push")}
    for name, A, ours, theirs in zip(names, matrices, found, expected, strict=True):
        if name == "any":
            assert (A.to_dense() == ours).any(axis=0).all()
        else:
            np.testing.assert_array_equal(ours, theirs, err_msg=name, strict=True)


@pytest.mark.parametrize("dtype", QUICK_MONOIDS)
def test_push_is_right_with_and_without_a_native_atomic(cuda, dtype):
    check_push(dtype, QUICK_MONOIDS[dtype])


@pytest.mark.slow
@pytest.mark.parametrize("dtype", MONOIDS)
def test_push_is_right_for_every_monoid_and_type(cuda, dtype):
    check_push(dtype, MONOIDS[dtype])


@pytest.fixture
def term_is(emulator, monkeypatch):
    """Replace a product's term by a C++ expression, to see which thread computes it."""

    def patch(expression):
        def render(kernel, render=cuda_backend.render):
            source = render(kernel)
            text, count = re.subn(r"(Add::T term\(X x.*\{)", rf"\1 return {expression};", source.text)
            assert count == 1
            return source._replace(text=text)

        monkeypatch.setattr(cuda_backend, "render", render)

    return patch


def test_push_shares_a_hubs_edges_among_all_threads(emulator, term_is):
    term_is("blockIdx.x * blockDim.x + threadIdx.x")
    size = 20_000
    rows, columns = np.r_[np.zeros(size, int), 1, 2], np.r_[np.arange(size), size, size + 1]
    A = gb.Matrix.from_coo(rows, columns, np.arange(size + 2), "INT32")
    with gb.config.set(direction="push"):
        threads = gb.Vector.from_coo([0, 1, 2], 1).vxm(A, gb.semiring.max_second["INT32"]).new().to_dense()
    (blocks,), (block,) = emulator.launches[-1].grid, emulator.launches[-1].block
    shares = np.bincount(threads, minlength=blocks * block)
    assert blocks > 1
    assert shares.max() - shares.min() <= 1


def test_pull_gives_a_short_row_to_a_thread_and_a_long_one_to_a_warp(term_is):
    term_is("1u << threadIdx.x % 32")
    A = gb.Matrix.from_coo([0] * 8 + [1] * 500, np.r_[:8, :500], np.arange(508), "UINT32")
    ring = gb.semiring.register_anonymous(gb.monoid.bor, gb.binary.first)["UINT32"]
    with gb.config.set(direction="pull"):
        lanes = A.mxv(gb.Vector.from_dense(np.ones(500, "u4")), ring).new().to_dense()
    assert np.bitwise_count(lanes).tolist() == [1, 32]


def test_an_elementwise_group_is_one_launch(emulator):
    x = gb.Vector.from_dense(np.arange(700.0))
    y = gb.Vector.from_coo(np.arange(0, 700, 7), np.arange(100.0), size=700)
    z = x.ewise_mult(y, gb.binary.plus).apply(gb.binary.times, 2).select(">", 100).new()
    gb.wait()
    assert len(emulator.launches) == 1
    assert z.to_dict() == {7 * k: 16 * k for k in range(7, 100)}


def test_a_loop_is_one_cooperative_launch(emulator):
    A = random_graph(600, 3)
    with gb.config.set(direction="push"):
        hops = gb.algorithms.bfs(A, 0).to_dense(-1)
    np.testing.assert_array_equal(hops, expected_hops(A, 0))
    assert hops.max() > 5
    assert [(each.cooperative, each.grid) for each in emulator.launches] == [(True, (2,))]


def test_a_loop_that_pauses_goes_on_where_it_stopped(emulator, monkeypatch):
    monkeypatch.setattr(vector_launcher, "LOG_CAPACITY", 2)  # it pauses whenever the profile's log is full
    A = random_graph(600, 3)
    with gb.config.set(direction="push"), gb.profile() as run:
        hops = gb.algorithms.bfs(A, 0).to_dense(-1)
    np.testing.assert_array_equal(hops, expected_hops(A, 0))
    assert len(emulator.launches) > 2
    assert [level.frontier for level in run.launches[-1].iterations] == np.bincount(hops[hops >= 0]).tolist()


def test_a_loop_is_a_launch_an_iteration_on_a_device_that_cannot_cooperate():
    with emulated_backend(cooperative_launch=False) as device, gb.config.set(direction="push"):
        hops = gb.algorithms.bfs(path_graph(12), 0).to_dense(-1)
    assert hops.tolist() == list(range(12))
    assert len(device.launches) in (12, 13)  # the first may end on entering the loop
    assert {(each.cooperative, each.grid) for each in device.launches} == {(False, (1,))}


@pytest.mark.parametrize("blocks", [1, 3, 7])
def test_any_number_of_resident_blocks_gives_the_same_search(blocks):
    A = random_graph(3000, 8)
    with emulated_backend(seed=blocks, multiprocessors=blocks) as device:
        np.testing.assert_array_equal(Search(A, 0).finish(), expected_hops(A, 0))
    assert {each.grid for each in device.launches} == {(blocks,)}


@pytest.mark.slow
@pytest.mark.parametrize("check", ["races", "memory"])
def test_the_kernels_have_no_race_and_stay_in_bounds(check, request):
    if request.config.getoption("--gpu"):
        pytest.skip("it needs the emulator: run it without --gpu")
    programs = "tests/fusion/test_random_programs.py::test_"
    tests = [
        *(f"{programs}fused_{rank}_programs_match_the_reference[cuda-0]" for rank in ("vector", "matrix")),
        f"{programs}a_recorded_loop_equals_a_python_loop[cuda-0]",
        f"{__file__}::test_push_is_right_with_and_without_a_native_atomic",
        f"{__file__}::test_any_number_of_resident_blocks_gives_the_same_search[3]",
    ]
    run = run_isolated("-m", "pytest", "-qs", "-p", "no:cacheprovider", *tests, check=check, timeout=3000)
    assert run.returncode == 0, run.stdout + run.stderr


@pytest.mark.parametrize(("limit", "value"), [("SLICE", 256), ("MAX_TABLE_SLOTS", 512)])
def test_a_large_matrix_kernel_is_cut_into_short_launches(emulator, monkeypatch, limit, value):
    A = random_graph(300, 3)

    def squared():
        emulator.reset()
        return A.mxm(A, gb.semiring.plus_pair[int]).new().to_dicts(), len(emulator.launches)

    with gb.config.set(backend="numpy"):
        expected, _ = squared()
    whole, launches = squared()
    monkeypatch.setattr(f"lazygb.kernels.cuda.matrix_launcher.{limit}", value)
    in_parts, more_launches = squared()
    assert whole == in_parts == expected
    assert more_launches > launches


def test_arguments_too_large_for_a_launch_go_by_memory(emulator, monkeypatch):
    monkeypatch.setattr("lazygb.kernels.cuda.source.MAX_PARAMETER_BYTES", 0)
    x = gb.Vector.from_dense(np.arange(1000, dtype=np.int16))
    assert (x % 7 - x // 11).reduce(gb.monoid.min).new().value == min(i % 7 - i // 11 for i in range(1000))
    assert emulator.launches
