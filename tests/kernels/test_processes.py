"""Child processes, users of OpenMP in the same process, and how many threads are started."""

import ctypes
import importlib
import importlib.util
import multiprocessing
import os
import subprocess
import threading

import numpy as np
import pytest

import lazygb as gb
from tests.kernels.compilers import installed
from tests.kernels.searches import Search, expected_hops, random_graph
from tests.processes import in_child, on_linux

UNSET = dict.fromkeys(["OMP_NUM_THREADS", "OMP_PROC_BIND", "OMP_PLACES", "OMP_THREAD_LIMIT", "OMP_DYNAMIC"])
inherited = []


def large_graph():
    """Enough work for a kernel to start its threads."""
    with gb.config.set(backend="numpy"):  # so that building it starts none
        return random_graph(2**16, 6)


def is_searched_rightly(A, source=0, threads=2):
    with gb.config.set(backend="cpu", direction="pull", threads=threads):
        return np.array_equal(Search(A, source).finish(), expected_hops(A, source))


def search_in_worker(A, source):
    return all(is_searched_rightly(each, source) for each in (A, *inherited))


def search_before_and_in_a_pool(method):
    A = large_graph()
    before = is_searched_rightly(A)
    inherited.append(A.T.new())  # pending
    with multiprocessing.get_context(method).Pool(2) as pool:
        return [before, *pool.starmap(search_in_worker, [(A, 1), (A, 2)]), is_searched_rightly(A, 3)]


@pytest.mark.parametrize("method", ["fork", "spawn", pytest.param("forkserver", marks=pytest.mark.slow)])
def test_workers_run_kernels_after_their_parent_has_run_parallel_ones(method):
    if method not in multiprocessing.get_all_start_methods():
        pytest.skip(f"this system has no {method}")
    assert in_child(search_before_and_in_a_pool, method) == [True] * 4


def is_searched_rightly_in_a_fork(A):
    with multiprocessing.get_context("fork").Pool(1) as pool:
        return pool.apply(is_searched_rightly, (A,))


def fork_while_another_thread_waits():
    A, is_over = large_graph(), threading.Event()
    is_searched_rightly(A)

    def keep_searching():
        with gb.config.set(backend="cpu", direction="pull", threads=2):
            while not is_over.is_set():
                Search(A, 0).finish()

    thread = threading.Thread(target=keep_searching, daemon=True)
    thread.start()
    results = [is_searched_rightly_in_a_fork(A) for _ in range(4)]
    is_over.set()
    thread.join()
    return results


@on_linux
def test_a_fork_during_another_threads_wait_gives_a_working_child():
    assert in_child(fork_while_another_thread_waits) == [True] * 4


def fork_after_a_strangers_parallel_region(library):
    return ctypes.CDLL(library).team(), is_searched_rightly_in_a_fork(large_graph())


@on_linux
def test_a_fork_works_when_only_another_library_has_used_openmp(tmp_path):
    source = """
        extern "C" int team() {
          int size = 0;
        #pragma omp parallel num_threads(2) reduction(+ : size)
          ++size;
          return size;
        }"""
    command = [installed("g++"), "-fopenmp", "-shared", "-fPIC", "-xc++", "-", "-o", tmp_path / "team.so"]
    subprocess.run(command, input=source, text=True, check=True)
    assert in_child(fork_after_a_strangers_parallel_region, str(tmp_path / "team.so"), **UNSET) == (2, True)


def reached_by_graphblas(A):
    library = importlib.import_module("graphblas")
    theirs = library.Matrix.from_coo(*A.to_coo(), nrows=A.nrows, ncols=A.ncols)
    seen = library.Vector.from_coo([0], True, size=A.nrows)
    for _ in range(30):
        seen(library.binary.lor) << seen.vxm(theirs, library.semiring.lor_land)
    return seen.nvals


def reached_by_networkit(A):
    library = importlib.import_module("networkit")
    rows, columns, _ = A.to_coo()
    graph = library.Graph(A.nrows, directed=True)
    graph.addEdges((rows.astype(np.uint64), columns.astype(np.uint64)))
    library.centrality.PageRank(graph).run()  # which is parallel, as its search is not
    return sum(
        hops < A.nrows for hops in library.distance.BFS(graph, 0, storePaths=False).run().getDistances()
    )


def take_turns(name, we_start):
    A, theirs = large_graph(), globals()[f"reached_by_{name}"]
    reached = (expected_hops(A, 0) >= 0).sum()
    turns = [lambda: theirs(A) == reached, lambda: is_searched_rightly(A)] * 3
    return all(turn() for turn in turns[we_start:]) and is_searched_rightly_in_a_fork(A)


@on_linux
@pytest.mark.parametrize("we_start", [False, pytest.param(True, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", ["graphblas", pytest.param("networkit", marks=pytest.mark.slow)])
def test_it_takes_turns_with_users_of_openmp(name, we_start):
    if importlib.util.find_spec(name) is None:
        pytest.skip(f"{name} is not installed")
    assert in_child(take_turns, name, we_start, OMP_NUM_THREADS=2)


def threads_used(cores=None, asked=None):
    if cores:
        os.sched_setaffinity(0, cores)
    A = large_graph()
    before = len(os.listdir("/proc/self/task"))
    assert is_searched_rightly(A, threads=asked)
    return 1 + len(os.listdir("/proc/self/task")) - before


@on_linux
@pytest.mark.parametrize(
    ("cores", "variables", "asked", "expected"),
    [
        (1, {}, None, 1),
        (2, {}, None, 2),
        (2, {"OMP_NUM_THREADS": "1"}, None, 1),
        (1, {"OMP_NUM_THREADS": "3,2"}, None, 3),
        (1, {"OMP_NUM_THREADS": "1"}, 4, 4),
        (2, {"OMP_PROC_BIND": "true"}, None, 2),
    ],
    ids=str,
)
def test_threads_follow_the_option_the_environment_and_the_affinity(cores, variables, asked, expected):
    from lazygb.kernels.cpu import threads  # not at the top: some children must load it after they fork

    allowed = sorted(os.sched_getaffinity(0))
    if min(len(allowed), threads._container_quota() or cores) < cores:
        pytest.skip(f"it needs {cores} cores")
    assert in_child(threads_used, allowed[:cores], asked, **UNSET | variables) == expected


def threads_used_before_and_in_a_fork():
    before = threads_used(asked=3)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        return before, pool.apply(threads_used, (None, 4))


@on_linux
def test_a_forked_child_starts_threads_of_its_own():
    assert in_child(threads_used_before_and_in_a_fork) == (3, 4)


# It refuses threads once `threads_left` runs out, as the system does at a limit.
REFUSER = """
    #include <dlfcn.h>
    #include <errno.h>
    extern "C" { int threads_left = 1 << 30; }
    extern "C" int pthread_create(void* thread, void* attributes, void* run, void* argument) {
      const auto create = reinterpret_cast<decltype(&pthread_create)>(dlsym(RTLD_NEXT, "pthread_create"));
      return threads_left-- > 0 ? create(thread, attributes, run, argument) : EAGAIN;
    }"""


def workers_started_when_refused(library):
    left, used = ctypes.c_int.in_dll(ctypes.CDLL(library), "threads_left"), []
    for allowed in (0, 1, 100):
        left.value = allowed
        used.append(threads_used(asked=4) - 1)
    return used


@on_linux
def test_threads_that_cannot_be_started_are_done_without_and_tried_again(tmp_path):
    library = str(tmp_path / "refuser.so")
    command = [installed(), "-shared", "-fPIC", "-xc++", "-", "-o", library, "-ldl"]
    subprocess.run(command, input=REFUSER, text=True, check=True)
    assert in_child(workers_started_when_refused, library, LD_PRELOAD=library) == [0, 1, 2]


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({"cpu.max": "250000 100000"}, 3),
        ({"cpu.max": "max 100000"}, 64),
        ({"cpu/cpu.cfs_quota_us": "50000", "cpu/cpu.cfs_period_us": "100000"}, 1),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 64),
        ({}, 64),
    ],
)
def test_threads_follow_a_containers_quota(files, expected, tmp_path, monkeypatch):
    from lazygb.kernels.cpu import threads

    (tmp_path / "cpu").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(text + "\n")
    for name in UNSET:
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(threads, "_CGROUP", tmp_path)
    monkeypatch.setattr(threads, "allowed_cores", lambda: set(range(64)))
    monkeypatch.setattr(threads, "_container_quota", threads._container_quota.__wrapped__)
    assert (threads.count(), threads.count(8)) == (expected, 8)
