import gc
import weakref

import numpy as np
import pytest

import lazygb as gb
from tests.fusion import pending
from tests.fusion.pending import ones, ring


def test_the_listing_reads_like_the_lines_that_were_recorded():
    assert str(pending.bfs_level()).splitlines() == [
        "3 operations in 1 kernel",
        "kernel 0: assign + mxv + reduce",
        "    level(frontier.S) << 1",
        "    frontier(~level.S, replace) << A.T.mxv(frontier, lor_land)",
        "    count << frontier.reduce(plus)",
        "    stores level, frontier, count",
    ]


def test_a_loop_is_listed_with_its_body_indented():
    lines = str(pending.nested_loop()).splitlines()
    indents = {line.strip(): len(line) - len(line.lstrip()) for line in lines}
    assert indents["while condition, at most 50 times:"] == 4
    assert indents["while condition, at most 3 times:"] == indents["norm << x.reduce(max)"] == 8
    assert indents["x << A.mxv(t1, plus_times)"] == 12
    assert indents["x << x.apply(truediv, norm)"] == 4


def test_only_what_a_variable_holds_is_stored():
    assert str(pending.pagerank_tail()).endswith("stores new_rank, error")


def test_a_made_up_name_never_hides_a_real_one():
    t1 = ones()
    w = t1.apply(gb.unary.ainv).apply(gb.unary.exp).new()
    assert "t2 << t1.apply(ainv)\n    w << t2.apply(exp)" in str(gb.plan(w))


def test_planning_runs_nothing_and_foretells_the_launches(cpu):
    A, level, frontier = pending.search()
    count = pending.record_level(A, level, frontier, 1)
    with gb.profile() as planning:
        first, second = gb.plan(), gb.plan()
    assert (planning.launches, planning.compiles, str(first)) == ([], 0, str(second))
    with gb.profile() as run:
        gb.wait()
    assert [launch.ops for launch in run.launches] == [kernel.ops for kernel in first.kernels]
    assert count.value == 1
    assert str(gb.plan()) == "nothing is pending"


def test_a_plan_of_some_objects_leaves_out_the_work_of_others():
    x = ones()
    wanted, other = x.apply(gb.unary.ainv).new(), x.reduce().new()
    assert [kernel.ops for kernel in gb.plan(wanted).kernels] == [("apply",)]
    assert [kernel.ops for kernel in gb.plan().kernels] == [("apply", "reduce")]
    assert other.value == pending.SIZE


def test_a_plan_keeps_no_object_alive():
    x = ones()
    plan, handle = gb.plan(x.apply(gb.unary.ainv).new()), weakref.ref(x)
    del x
    gc.collect()
    assert handle() is None
    assert "apply" in plan.kernels[0].source("cpu")


def two_products(A, x):
    return [A.mxv(A.mxv(x)).new()]


def two_sizes(A, x):
    return [x.apply(gb.unary.ainv).new(), gb.Vector.from_dense(np.ones(7)).apply(gb.unary.exp).new()]


def two_settings(A, x):
    y = x.apply(gb.unary.ainv).new()
    with gb.config.set(disable={"masking"}):
        return [y.apply(gb.unary.exp).new()]


def fusion_off(A, x):
    with gb.config.set(disable={"fusion"}):
        return [x.apply(gb.unary.ainv).apply(gb.unary.exp).new()]


def matrices_in_a_loop(A, x):
    with gb.while_loop(True, max_iter=2):
        A << A.mxm(A)
    return [A]


@pytest.mark.parametrize(
    ("record", "reason"),
    [
        (two_products, "a kernel has one product or loop"),
        (two_sizes, "the index spaces differ"),
        (two_settings, "the options differ"),
        (fusion_off, "fusion is off"),
        (matrices_in_a_loop, "an iteration at a time, as mxm works on whole matrices"),
    ],
)
def test_a_plan_says_why_two_operations_did_not_fuse(record, reason):
    plan = gb.plan(*record(ring(1.0), ones()))
    assert plan.kernels[0].reason == ""
    assert reason in plan.kernels[-1].reason
    assert reason in str(plan)


def test_a_plan_says_why_an_operation_was_dropped():
    assert "dropped, as nothing needs its result:\n    unused << hubs.apply(sqrt)" in str(pending.branches())
    x = ones()
    twice = x.apply(gb.unary.exp).ewise_mult(x.apply(gb.unary.exp)).new()
    assert "dropped, as it repeats an earlier one" in str(gb.plan(twice))


def test_the_fused_graph_has_a_node_for_each_kernel():
    pytest.importorskip("networkx")
    plan = pending.branches()
    graph = plan.to_networkx()
    assert [ops for _, ops in graph.nodes(data="ops")] == [kernel.ops for kernel in plan.kernels]
    assert {(u, v): values for u, v, values in graph.edges(data="values")} == {
        (0, 1): ("hubs",),
        (0, 3): ("hubs",),
        (1, 3): ("score",),
        (2, 3): ("paths",),
    }


def test_the_unfused_graph_has_a_node_for_each_operation():
    pytest.importorskip("networkx")
    graph = pending.bfs_level().to_networkx(fused=False)
    assert [ops for _, ops in graph.nodes(data="ops")] == [("assign",), ("mxv",), ("reduce",)]
    assert list(graph.edges) == [(0, 1), (1, 2)]
    kernels = dict(pending.branches().to_networkx(fused=False).nodes(data="kernel"))
    assert list(kernels.values()) == [0, None, 1, 2, 1, 3, 3]


def test_a_name_with_a_line_break_takes_one_line_of_the_listing():
    assert len(str(pending.odd_names()).splitlines()) == 4


def test_explain_adds_each_kernels_stages_to_the_listing():
    plan = pending.bfs_level()
    assert plan.explain().removeprefix(str(plan)).strip("\n").splitlines() == [
        "    with s0=1, v0=frontier, v1=level, m0=A, v2=frontier, s1=count",
        "    takes s0: INT64, v0: BOOL iso, v1: INT32, m0: BOOL iso",
        "    gives v1: INT32, v2: BOOL iso, s1: INT64",
        "    sweep over v0:",
        "        v1 = INT32(s0), in place",
        "    sweep over v2:",
        "        v2 = m0.T @ v0, by or of and(m0, v0), iso",
        "            only where not(has(v1))",
        "            leaving a row at its first term",
        "            pull may probe v1 for v0",
        "        s1 = reduce by add: INT64(and(m0, v0))",
    ]


@pytest.mark.parametrize("make", pending.ALL)
def test_every_plan_can_be_explained(make):
    plan = make()
    assert plan.explain().count("    takes ") == len(plan.kernels)
