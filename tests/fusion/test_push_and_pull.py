"""The costs of the paper's Table 1 and its five optimisations, in matrix entries inspected."""

import numpy as np
import pytest

import lazygb as gb
from lazygb import binary, monoid, semiring, unary
from tests.fusion.test_grouping import search

N, DEGREE = 2000, 8


def regular(values=True):
    """Each row and each column has DEGREE entries."""
    rows = np.repeat(np.arange(N), DEGREE)
    return gb.Matrix.from_coo(rows, (rows + np.tile(np.arange(DEGREE) ** 2 + 1, N)) % N, values)


def first(count, value=1):
    return gb.Vector.from_coo(np.arange(count), value, size=N)


def launch_of(expression, mask=None, **options):
    with gb.profile() as run:
        expression.new(mask=mask, **options).wait()
    (launch,) = run.launches
    return launch


def iterations_of(run):
    return [each for launch in run.launches for each in launch.iterations]


@pytest.mark.parametrize("admitted", [None, 10, 500])
@pytest.mark.parametrize("frontier", [3, 700])
def test_pull_follows_the_mask_and_push_the_frontier(backend, admitted, frontier):
    product = regular(np.arange(N * DEGREE)).mxv(first(frontier))
    mask = admitted and first(admitted).S
    assert launch_of(product, mask, direction="pull").edges == DEGREE * (admitted or N)
    assert launch_of(product, mask, direction="push").edges == DEGREE * frontier


def test_without_masking_pull_reads_every_row(cpu):
    product = regular(np.arange(N * DEGREE)).mxv(first(3))
    assert launch_of(product, first(10).S, direction="pull", disable={"masking"}).edges == DEGREE * N


def test_early_exit_reads_one_entry_of_a_row_that_it_settles(cpu):
    product = regular().mxv(first(N, True), semiring.lor_land)
    assert launch_of(product, direction="pull").edges == N
    assert launch_of(product, direction="pull", disable={"early_exit"}).edges == DEGREE * N


@pytest.mark.parametrize(("disable", "reads"), [(set(), False), ({"structure_only"}, True)])
def test_structure_only_reads_no_value(cpu, disable, reads):
    result = regular().mxv(first(5, True), semiring.lor_land).new(disable=disable)
    source = gb.plan(result).kernels[0].source(library=False)
    assert ("kReadsX = true" in source, "kReadsY = true" in source) == (reads, reads)


def test_a_pull_tries_each_rows_hub_first_unless_indexes_are_disabled(cpu):
    """Row i has the columns i % 2, i and N - 1. The last is the hub, and the whole frontier."""
    rows = np.arange(2, N - 1)
    columns = np.concatenate([rows % 2, rows, np.full_like(rows, N - 1)])
    A = gb.Matrix.from_coo(np.tile(rows, 3), columns, True, nrows=N, ncols=N)
    A.T.mxv(first(N, True), semiring.lor_land).new(
        direction="pull"
    ).wait()  # builds the transpose, for the degrees
    product = A.mxv(gb.Vector.from_coo([N - 1], True, size=N), semiring.lor_land)
    assert launch_of(product, direction="pull").edges == len(rows)
    assert launch_of(product, direction="pull", disable={"indexes"}).edges == 3 * len(rows)


@pytest.mark.parametrize("assign_first", [True, False])
def test_a_mask_reaches_the_product_whichever_side_of_it_the_assign_is(cpu, assign_first):
    with gb.config.set(direction="pull"), gb.profile() as run:
        search(regular(), 0, assign_first)
    assert run.launches[-1].edges == 0


def test_a_parents_search_pulls_only_the_unvisited(cpu):
    with gb.config.set(direction="pull"), gb.profile() as run:
        gb.algorithms.bfs_parents(regular(), 0)
    assert iterations_of(run)[-1].edges == 0


@pytest.mark.parametrize("heuristic", ["edges", "density"])
def test_a_scale_free_search_pushes_then_pulls(backend, heuristic):
    A = gb.generators.kron(11)
    source = int(np.flatnonzero(np.diff(A.to_csr()[0]) == 1)[0])
    with gb.config.set(heuristic=heuristic), gb.profile() as run:
        search(A, source)
    widest = max(iterations_of(run), key=lambda each: each.frontier)
    assert (iterations_of(run)[0].direction, widest.direction) == ("push", "pull")


@pytest.mark.parametrize(("switchpoint", "direction"), [(0.04, "pull"), (0.06, "push")])
def test_the_density_rule_turns_at_the_switchpoint(backend, switchpoint, direction):
    product = regular(np.arange(N * DEGREE)).mxv(first(N // 20))
    assert launch_of(product, heuristic="density", switchpoint=switchpoint).direction == direction


def test_a_level_with_a_small_frontier_costs_nothing_by_the_vertex(cpu):
    n = 2**20
    path = gb.Matrix.from_coo(np.arange(300), np.arange(1, 301), True, nrows=n, ncols=n)
    with gb.profile() as run:
        search(path, 0)
    assert len(run.launches) == 301
    assert max(launch.visits for launch in run.launches) < 16


def pulled_search(A, meddle=None):
    level, frontier = gb.Vector(gb.dtypes.INT32, N), first(1, True)
    with gb.config.set(direction="pull"), gb.profile() as run:
        for depth in range(8):
            if meddle and depth == 3:
                meddle(A, level, frontier)
            level(frontier.S) << depth
            frontier(~level.S, replace=True) << frontier.vxm(A, semiring.lor_land)
            gb.wait()
    return level.to_dict(), [each.reused_operand for each in iterations_of(run)]


def test_a_plain_search_reuses_its_operand_unless_told_not_to(generated):
    levels, reused = pulled_search(regular())
    assert all(reused)
    with gb.config.set(disable={"operand_reuse"}):
        assert pulled_search(regular()) == (levels, [False] * 8)


def block_a_vertex(A, level, frontier):
    level[1500] = -1


def prune_the_frontier(A, level, frontier):
    frontier << frontier.select("index<=", 40)


def add_an_edge(A, level, frontier):
    A[0, 1500] = True


@pytest.mark.parametrize("meddle", [block_a_vertex, prune_the_frontier, add_an_edge])
def test_operand_reuse_stops_once_it_is_not_proved(cpu, meddle):
    levels, reused = pulled_search(regular(), meddle)
    assert reused == [True] * 3 + [False] * 5
    with gb.config.set(backend="numpy"):
        assert levels == pulled_search(regular(), meddle)[0]


def relax_by_mask(reached, distance, choice):
    beaten = reached.ewise_mult(distance, binary.lt if choice == "min" else binary.gt).apply(unary.lnot)
    distance(reached.dup(mask=~beaten.new().V).S) << reached


def relax_by_accumulating(reached, distance, choice):
    distance(getattr(binary, choice)) << reached


def relax_unless_no_better(reached, distance, choice):
    distance(~reached.ewise_mult(distance, binary.ge if choice == "min" else binary.le).new().V) << reached


@pytest.mark.parametrize(
    ("relax", "choice", "dtype", "is_filtered"),
    [
        (relax_by_mask, "min", float, True),
        (relax_by_mask, "max", np.int8, True),
        (relax_by_accumulating, "min", np.int32, True),
        (relax_by_accumulating, "max", float, False),  # NaN loses to a term that does not beat it
        (relax_unless_no_better, "min", np.int32, False),  # it deletes where there is no term
    ],
)
def test_push_drops_the_terms_that_cannot_improve_a_relaxation(relax, choice, dtype, is_filtered):
    def run(**options):
        rng = np.random.default_rng(0)
        values = np.array([0, 1, 2, 5, 127, *[np.nan, np.inf] * (dtype is float)], dtype)
        A = regular(rng.choice(values, N * DEGREE))
        frontier, distance = (
            gb.Vector.from_coo(rng.permutation(N)[:k], rng.choice(values, k), size=N) for k in (400, 1500)
        )
        with gb.config.set(**options):
            relax(frontier.vxm(A, getattr(semiring, f"{choice}_plus")).new(), distance, choice)
        return gb.plan(distance), distance.to_coo()

    plan, found = run(backend="cpu", direction="push")
    np.testing.assert_equal(found, run(backend="numpy")[1])
    assert ("kIsFiltered = true" in plan.kernels[0].source(library=False)) == is_filtered


@pytest.mark.parametrize("spread", [1, 2**40])
def test_entries_are_found_by_value_without_a_scan_once_that_is_asked_often(cpu, spread):
    values = np.random.default_rng(0).integers(-150, 150, 30_000) * spread
    level = gb.Vector.from_dense(values)
    for _ in range(2):
        with gb.profile() as run:
            for depth in range(-160 * spread, 160 * spread, 8 * spread):
                found = level.select("==", depth).to_coo()[0]
                assert found.tolist() == np.flatnonzero(values == depth).tolist()
        assert (run.launches[-4].visits < 1000) == (spread == 1)  # values far apart are not sorted
        level(level.select("==", 0).S) << 8 * spread  # which must invalidate the sorted list
        values = np.where(values == 0, 8 * spread, values)
        level.wait()


def test_a_long_search_of_a_road_map_is_the_same_with_its_short_columns_indexed(cpu):
    rows, columns, _ = gb.generators.road(200, 0.8).to_coo()
    extra = np.arange(100, 40_000, 997, dtype=rows.dtype)  # some columns too long for the index
    ends = np.concatenate([rows, extra, extra]), np.concatenate([columns, extra + 3, extra + 5])
    A = gb.Matrix.from_coo(*ends, True, nrows=40_000, ncols=40_000)
    with gb.config.set(backend="numpy"), gb.profile() as reference:
        expected = gb.algorithms.bfs(A, 1)
    assert expected.reduce(monoid.max).value > 300
    for _ in range(2):
        with gb.config.set(direction="push"), gb.profile() as run:
            assert gb.algorithms.bfs(A, 1).isequal(expected)
        assert [each.frontier for each in iterations_of(run)] == [
            each.frontier for each in iterations_of(reference)
        ]
        assert sum(launch.edges for launch in run.launches) == np.isin(ends[0], expected.to_coo()[0]).sum()


def test_a_recorded_search_reuses_its_operand(generated):
    with gb.config.set(direction="pull"), gb.profile() as run:
        gb.algorithms.bfs(regular(), 0, max_depth=4)
    assert [each.reused_operand for each in iterations_of(run)] == [True] * 4


def _merged(t, total):
    total(t.S) << t
    return [total]


def _summed(t, total):
    return [t.reduce().new()]


def _kept(t, total):
    return [t, t.reduce().new()]


def _read_after_a_barrier(t, total):
    return [(t - t.reduce(monoid.min).new()).new()]


def _carried_as_a_set(t, total):
    A = _one_value_a_column(t.size)
    with gb.while_loop(True, max_iter=2):
        t(~total.S, replace=True) << t.vxm(A, semiring.any_second)
        total(t.S) << t
    return [total]


def _one_value_a_column(size):
    """So that `any` has one right answer."""
    rows = np.repeat(np.arange(size), DEGREE)
    columns = (rows * 7 + np.tile(np.arange(DEGREE) ** 2, size)) % size
    return gb.Matrix.from_coo(rows, columns, 3 * columns + 1)


@pytest.mark.parametrize("use", [_merged, _summed, _kept, _read_after_a_barrier, _carried_as_a_set])
def test_a_push_that_keeps_first_terms_gives_each_position_its_own(generated, use):
    def results(size, count):
        frontier = gb.Vector.from_coo(np.arange(count), np.arange(count), size=size)
        total = gb.Vector.from_coo([1, 9], [-1, -2], size=size)
        found = use(frontier.vxm(_one_value_a_column(size), semiring.any_second).new(), total)
        gb.wait()
        return [each.to_dict() if each.ndim else each.value for each in found]

    # The product's index list is short, long, full, and (with this many edges) not kept.
    for size, count in [(5000, 3), (5000, 700), (256, 256), (5000, 4500)]:
        with gb.config.set(backend="numpy"):
            expected = results(size, count)
        with gb.config.set(direction="push"):
            assert results(size, count) == expected


@pytest.mark.parametrize("ring", [semiring.plus_first, semiring.plus_times])
def test_pushes_stay_right_once_short_columns_are_indexed(cpu, ring):
    rng = np.random.default_rng(0)
    lengths = rng.choice([0, 1, 2, 3, 4, 5, 20], N, p=[0.1, 0.1, 0.1, 0.1, 0.55, 0.04, 0.01])
    lengths[500:1000] = 4  # so that some batches are exactly full
    rows = np.repeat(np.arange(N), lengths)
    A = gb.Matrix.from_coo(
        rows, (rows + np.arange(len(rows)) % 97) % N, np.arange(len(rows)), nrows=N, ncols=N
    )
    assert N <= A.nvals <= 4 * N
    frontier = first(N - 1, np.arange(N - 1))
    expected = frontier.vxm(A, ring).new(backend="numpy").to_dict()
    for _ in range(300):  # the ELL index is built at the 256th push
        assert frontier.vxm(A, ring).new(direction="push").to_dict() == expected
