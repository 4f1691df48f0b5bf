"""The real CuPy and NVRTC, on a mock driver that runs their PTX and counts its work.

`python -m tests.kernels.test_cuda_counts` prints the figures that docs/cuda.md gives.
"""

import importlib.util
import os
import subprocess
import sys
import tempfile

import numpy as np
import pytest

import lazygb as gb
from tests.kernels.searches import Search, expected_hops, path_graph, random_graph
from tests.processes import ROOT, in_child, on_linux

MOCK = ROOT.parent / "shared" / "tools" / "mock-gpu"
pytestmark = [pytest.mark.slow, on_linux]


@pytest.fixture
def mocked(request):
    """The environment of a process that can load the mock driver."""
    if not MOCK.is_dir() or importlib.util.find_spec("cupy") is None or request.config.getoption("--gpu"):
        pytest.skip("it needs ../shared/tools/mock-gpu, the extra `cuda13`, and no real GPU")
    return {"PYTHONPATH": os.pathsep.join(map(str, (ROOT, MOCK)))}


def counted(run):
    """The counts of a warm call, and the launches of lazygb's kernels in it."""
    import mockgpu

    with gb.config.set(backend="cuda"):
        run()
        mockgpu.reset()
        run()
        gb.wait()
    return mockgpu.counts(), [each for each in mockgpu.launches() if each.name == "lazygb_kernel"]


def with_the_mock(name):
    """For a function that uses the GPU before `counted` has loaded the mock."""
    import mockgpu  # noqa: F401

    return globals()[name]()


def weighted(A):
    rows, columns, _ = A.to_coo()
    return gb.Matrix.from_coo(rows, columns, 1.0 + (rows + columns) % 7, nrows=A.nrows, ncols=A.ncols)


def registers():
    A, found = weighted(random_graph(200, 4)), {}
    for name, arguments in {"bfs": [0], "sssp": [0], "pagerank": []}.items():
        _, launches = counted(lambda name=name, given=arguments: getattr(gb.algorithms, name)(A, *given))
        used = [each.resources(80) for each in launches]
        found[name] = max(each.registers for each in used), sum(each.spill_bytes for each in used)
    return found


def test_a_thread_needs_at_most_64_registers_and_spills_none(mocked):
    for count, spilt in in_child(registers, **mocked).values():
        assert count <= 64
        assert spilt == 0


def barriers():
    """For one level that is a launch, and for a loop over 200."""
    search, short = Search(path_graph(5000), 0), path_graph(5000)[:200, :200].new()
    short.resize(5000, 5000)
    level, _ = counted(lambda: [search.step() for _ in range(3)])
    loop, launches = counted(lambda: gb.algorithms.bfs(short, 0))
    assert min(each.blocks for each in launches) > 1
    return level["grid_syncs"] / 3, loop["grid_syncs"]


def test_a_level_of_one_vertex_has_at_most_two_grid_barriers(mocked):
    level, loop = in_child(barriers, **mocked)
    assert level <= 2
    assert loop <= 8


def loads_for_each_pushed_edge():
    A, found = weighted(gb.generators.kron(10)), {}
    source = int(A.to_coo()[0][0])
    for name in ("bfs", "sssp"):
        with gb.config.set(direction="push"):
            _, launches = counted(run := lambda name=name: getattr(gb.algorithms, name)(A, source))
            with gb.config.set(backend="cuda"), gb.profile() as profile:
                run()
        loads = sum(each.counts["loads"] for each in launches)
        found[name] = round(loads / sum(each.edges for each in profile.launches), 1)
    return found


def test_a_pushed_edge_costs_at_most_eight_loads(mocked):
    assert max(in_child(loads_for_each_pushed_edge, **mocked).values()) <= 8


def busiest_thread_of_a_star_over_a_ring(size=8192):
    ends, x = np.arange(1, size), gb.Vector.from_dense(np.arange(size * 1.0))
    loads = []
    for starts in (0 * ends, ends - 1):
        A = gb.Matrix.from_coo(np.r_[starts, ends], np.r_[ends, starts], np.r_[ends, ends] * 1.0)
        with gb.config.set(direction="pull"):
            counts, _ = counted(lambda A=A: A.mxv(x).new().wait())
        loads.append(counts["max_thread_loads"])
    return round(loads[0] / loads[1], 1)


def test_all_warps_share_a_hubs_row(mocked):
    assert in_child(busiest_thread_of_a_star_over_a_ring, **mocked) <= 4


def atomics_for_each_32_entries(size=8192):
    x = gb.Vector.from_dense(np.arange(size * 1.0))
    counts, _ = counted(lambda: (x * 2).new().wait())
    return counts["atomics"] / (size / 32)


def test_an_elementwise_result_costs_at_most_an_atomic_a_warp(mocked):
    assert in_child(atomics_for_each_32_entries, **mocked) <= 1


def bytes_to_set_an_element(size=2**15):
    with gb.config.set(backend="cuda"):
        v = gb.Vector.from_dense(np.arange(size * 1.0)).select(">", 9).new().wait()
    values = iter(range(2))

    def edit():
        v[5] = next(values)
        return v.reduce().new().value

    counts, _ = counted(edit)
    assert v.reduce().new(backend="numpy") == sum(range(10, size)) + 1
    return counts["h2d_bytes"] + counts["d2h_bytes"]


def test_setting_an_element_moves_at_most_4_kb(mocked):
    assert in_child(with_the_mock, "bytes_to_set_an_element", **mocked) <= 4096


def product_of_wide_matrices(columns=2**20):
    """The bytes that CuPy's pool grew by, and the loads, for each term."""
    import mockgpu  # noqa: F401, I001 (before CuPy)
    import cupy

    A, (rows, ends) = (
        random_graph(500, 4),
        np.random.default_rng(0).integers((500, columns), size=(2000, 2)).T,
    )
    B = gb.Matrix.from_coo(rows, ends, True, nrows=500, ncols=columns)
    with gb.config.set(disable={"flat"}):
        counts, _ = counted(lambda: A.mxm(B, gb.semiring.plus_pair[int]).new().wait())
    terms = A.mxm(B, gb.semiring.plus_pair[int]).reduce_scalar().new(backend="numpy").value
    return round(cupy.get_default_memory_pool().total_bytes() / terms), round(counts["loads"] / terms)


def test_a_products_scratch_and_loads_follow_its_terms(mocked):
    scratch, loads = in_child(product_of_wide_matrices, **mocked)
    assert scratch <= 200
    assert loads <= 200


def searches_and_products_are_right():
    A = weighted(random_graph(3000, 8))
    with gb.config.set(backend="numpy"):
        distances, sums = gb.algorithms.sssp(A, 0), A.reduce_rowwise().new().wait()
    with gb.config.set(backend="cuda"):
        hops = Search(A, 0).finish()
        found = gb.algorithms.sssp(A, 0), A.reduce_rowwise().new().wait()
    same = all(a.to_dict() == b.to_dict() for a, b in zip(found, (distances, sums), strict=True))
    return same and hops.tolist() == expected_hops(A, 0).tolist()


def test_no_fence_is_missing_where_caches_keep_stale_lines(mocked):
    assert in_child(with_the_mock, "searches_and_products_are_right", **mocked, MOCKGPU_WEAK=1)


def run_on_the_mock(mocked, *arguments):
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | mocked | {"LAZYGB_CACHE_DIR": folder}
        return subprocess.run(
            [sys.executable, *arguments], cwd=ROOT, env=environment, capture_output=True, text=True
        )


def test_every_family_of_kernel_is_right_with_the_real_cupy(mocked):
    only_cuda = "_check._OPTIONS, _check.LARGE = {'cuda': {'backend': 'cuda'}}, _check.SMALL"
    code = f"import mockgpu; from lazygb._cli import _check, main; {only_cuda}; exit(main(['check']))"
    run = run_on_the_mock(mocked, "-c", code)
    assert run.returncode == 0, run.stdout + run.stderr
    assert "mxm by dot products  cuda         ok" in run.stdout


def test_the_real_cupys_arrays_go_in_and_out(mocked):
    tests = (
        "tests/kernels/test_cuda_interchange.py",
        "-k",
        "float32-int32 or dense_arrays or shared or exported",
    )
    run = run_on_the_mock(
        mocked, "-m", "pytest", "-q", "-p", "mockgpu", "-p", "no:cacheprovider", "--gpu", *tests
    )
    assert run.returncode == 0, run.stdout + run.stderr
    assert "skipped" not in run.stdout


if __name__ == "__main__":
    sys.path.append(str(MOCK))
    for figure in (
        product_of_wide_matrices,  # first, while CuPy's pool is empty
        registers,
        barriers,
        loads_for_each_pushed_edge,
        busiest_thread_of_a_star_over_a_ring,
        atomics_for_each_32_entries,
        bytes_to_set_an_element,
    ):
        print(figure.__name__, figure(), flush=True)
