"""Whatever goes wrong on one rank, the job ends with a clear error and does not hang."""

import gc
import os
import resource
import signal
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import lazygb as gb
from tests.distributed.launching import attempt, needs_mpi, on_ranks, rank
from tests.processes import on_linux

pytestmark = needs_mpi


def graph():
    return gb.generators.urand(8, weighted=True)


def degrees():
    return graph().reduce_rowwise().new().wait()


def caught(work):
    try:
        work()
    except Exception as error:
        return type(error).__name__, "\n".join([str(error), *getattr(error, "__notes__", [])])
    return None


def with_a_write_on_one_rank():
    v = degrees()
    v[rank()] = 0
    return v.reduce().value


DIVERGENCES = {
    "operator": lambda: degrees().reduce("max" if rank() else "min").value,
    "function": lambda: degrees().apply((lambda x: x + 1) if rank() else (lambda x: x * 1)).wait(),
    "type": lambda: degrees().reduce(gb.monoid.plus[float if rank() else int]).new(float).value,
    "parts": lambda: [gb.distributed.from_parts([0], [k], 1, 2, 2) for k in (0, 1)][rank()].to_coo(),
    "operand": lambda: [degrees(), (degrees() * 2).new().wait()][rank()].reduce().value,
    "number": lambda: (degrees() * rank()).wait(),
    "source": lambda: gb.algorithms.bfs(graph(), rank()),
    "element": with_a_write_on_one_rank,
    "entries": lambda: gb.Matrix.from_coo([0, 100], [rank(), 1], ncols=2).reduce_scalar().value,
    "seed": lambda: gb.generators.kron(5, seed=rank()),
    "call": lambda: degrees().to_coo() if rank() else degrees().get(3),
    "iterations": lambda: (
        [degrees().reduce().value for _ in range(1 + rank())] and graph().nvals + degrees().get(0)
    ),
}


def diverge():
    from mpi4py import MPI

    errors = {}
    for name, work in DIVERGENCES.items():
        gb.distributed.init(MPI.COMM_WORLD.Dup())  # since ranks that have diverged cannot go on
        errors[name] = caught(work), caught(degrees)
    return errors


def test_ranks_that_diverge_all_raise_and_say_where():
    first, second = on_ranks(2, diverge)
    assert first == second
    for name, (error, later) in first.items():
        assert error[0] == later[0] == "DistributedError", name
        assert "the ranks have diverged: rank 0 in " in error[1]
        assert f"{Path(__file__).name}, line" in error[1]
        assert later[1].startswith("the ranks cannot go on")


def fill_the_memory():
    with open("/proc/self/statm") as file:
        size = int(file.read().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (size + 2**26, resource.RLIM_INFINITY))


def fail_on_one_rank():
    gb.distributed.init(gather_limit=100)
    A, kept = graph(), degrees()
    errors = {"index": caught(lambda: gb.distributed.from_parts([rank() * 9], [0], 1, 10, 10))}
    errors["repeats"] = caught(lambda: gb.distributed.from_parts([190], [0], [rank()], 200, 200))
    errors["shape"] = caught(lambda: gb.distributed.from_parts([0], [0], 1, 10 + rank(), 10))
    for name, work in {
        "kronecker": lambda: A[:2, :2].kronecker(A).wait(),
        "ss.scan": A.ss.scan,
        "minimum_spanning_forest": lambda: gb.algorithms.minimum_spanning_forest(A),
    }.items():
        errors[name] = caught(work)

    wide = gb.Vector.from_scalar(1.0, 2**24).apply(gb.indexunary.rowindex, 0).new(float).wait()
    if rank() == 1:
        fill_the_memory()
    errors["memory for an exchange"] = caught(wide.to_coo)
    product = wide.outer(gb.Vector.from_dense([1, 2])).new()
    derived, unrelated = product.reduce_scalar().new(), kept.reduce().new()
    errors["memory"] = caught(gb.wait)
    errors["again"] = caught(lambda: (derived + 1).value)
    resource.setrlimit(resource.RLIMIT_AS, (resource.RLIM_INFINITY, resource.RLIM_INFINITY))
    unrelated << kept.reduce()
    return errors, unrelated.value == A.reduce_scalar().value


@on_linux
def test_an_error_on_one_rank_is_raised_on_all_and_they_can_go_on():
    results = on_ranks(3, fail_on_one_rank)
    assert results[1:] == results[:1] * 2
    errors, goes_on = results[0]
    assert goes_on
    assert errors["index"] == (
        "IndexOutOfBound",
        "`rows` has the index 18, but nrows is 10\nThis happened on rank 2 of 3.",
    )
    assert "Duplicate indices" in errors["repeats"][1]
    assert "all ranks must pass one shape" in errors["shape"][1]
    for name in ("kronecker", "ss.scan", "minimum_spanning_forest"):
        assert errors[name][0] == "DistributedError"
        assert errors[name][1].startswith(f"{name} has no distributed form")
    assert "MemoryError" in errors["memory for an exchange"][0]
    assert "rank 1 of 3" in errors["memory for an exchange"][1]
    assert errors["memory"] == errors["again"]
    assert f"outer at {__file__}" in errors["memory"][1]


def end_one_rank(how):
    from mpi4py import MPI

    gb.distributed.init()
    A = graph()
    gb.distributed.init(timeout=0.1 if how == "is stuck" else None)
    if rank() == 1:
        if how == "is stuck":
            MPI.COMM_WORLD.Barrier()
        elif how == "killed":
            os.kill(os.getpid(), signal.SIGKILL)
        elif how == "finalizes":
            MPI.Finalize()
        elif how != "exits":
            raise KeyError("only here")
        sys.exit()
    if how == "raises while others are busy":
        time.sleep(3600)
    gb.algorithms.bfs(A, 0)
    return "finished"


@pytest.mark.parametrize(
    ("how", "messages"),
    [
        (
            "raises",
            ["KeyError: 'only here'", "DistributedError: rank 1 has ended with KeyError: 'only here'"],
        ),
        pytest.param(
            "exits",
            ["rank 1 reached the end of the program, while rank 0 is in a wait"],
            marks=pytest.mark.slow,
        ),
        ("killed", []),
        pytest.param("is stuck", ["rank 0 has waited 0.1 s for the others"], marks=pytest.mark.slow),
        pytest.param("finalizes", ["rank 1 reached the end of the program"], marks=pytest.mark.slow),
        pytest.param("raises while others are busy", ["KeyError: 'only here'"], marks=pytest.mark.slow),
    ],
)
def test_a_rank_that_ends_takes_the_job_with_it(how, messages):
    job, results = attempt(2, end_one_rank, how)
    assert (job.returncode != 0, results) == (True, [None, None])
    assert [message for message in messages if message not in job.stderr] == [], job.stderr


def search_among_garbage():
    """Temporaries die in cycles, which only rank 0 collects. Rank 1 also keeps some that the others drop."""
    gb.distributed.init()
    gc.disable()
    A, plans, history = graph(), [], []
    x = gb.Vector.from_scalar(1, A.nrows)
    for turn in range(6):
        cycle = [A.mxv(x).new(), A.T.new(), x.reduce().new()]
        cycle.append(cycle)
        x << cycle[1].mxv(cycle[0]) % 1000
        with gb.while_loop(True, max_iter=2):
            cycle.append(x.vxm(A).new())
            x << cycle[-1] % 1000
            history += cycle[:-1] * (turn >= 3 and rank() == 1)
            del cycle
            if rank() == 0:
                gc.collect()
        plans.append(str(gb.plan()))
        gb.wait()
    return plans[:3], x.to_dense().tolist()


@pytest.mark.slow
def test_plans_and_results_do_not_depend_on_the_garbage_collector():
    results = on_ranks(3, search_among_garbage)
    assert results[1:] == results[:1] * 2
    A, x = gb.io.to_scipy_sparse(graph()).astype(np.int64), np.ones(256, np.int64)
    for _ in range(6):
        x = (A @ (A @ (A @ (A @ x) % 1000) % 1000)) % 1000
    assert results[0][1] == x.tolist()


def on_different_tiers():
    gb.distributed.init()
    options = [{"backend": "numpy"}, {"disable": "compiler", "direction": "pull"}, {"direction": "push"}][
        rank()
    ]
    with gb.config.set(**options):
        A = gb.generators.kron(12)
        ranks = gb.algorithms.pagerank(A)
        return (
            ranks.to_dense().tobytes(),
            gb.unary.log(ranks.reduce()).value,
            gb.algorithms.bfs(A, 0).to_dict(),
        )


@pytest.mark.slow
def test_ranks_on_different_back_ends_get_the_same_bits():
    results = on_ranks(3, on_different_tiers)
    assert results[1:] == results[:1] * 2
    assert results[0][2] == gb.algorithms.bfs(gb.generators.kron(12), 0).to_dict()
