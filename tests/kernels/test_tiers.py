"""Under `backend="auto"`, work starts on the interpreter, and compiling never gets in its way."""

import os
import signal
import sys
import threading
import time
import warnings
from pathlib import Path

import numpy as np
import pytest

import lazygb as gb
from lazygb.fusion.runtime import executor
from lazygb.kernels.cpu import background, compiler, launchers, tiers
from tests.kernels.compilers import compiler_that
from tests.processes import finish, in_child, on_linux, start

SIZE = 100_000


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """As in a new process with an empty cache."""
    if tiers.prebuilt_interpreter() is None:
        pytest.skip("the interpreter was not built with the package")
    monkeypatch.setenv("LAZYGB_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(executor, "plan_cache", {})
    monkeypatch.setattr(tiers, "compilations", {})
    monkeypatch.setattr(tiers, "_has_warned", False)
    compiler._find.cache_clear()
    with gb.config.set(backend="auto", disable=()):
        yield tmp_path
    background.queue.join()
    compiler._find.cache_clear()


def gated(folder):
    """A compiler that, given a kernel, notes its process in `started` and waits for the file `go`."""
    wait = f"echo $$ >> '{folder}/started'; while [ ! -e '{folder}/go' ]; do sleep 0.02; done"
    return compiler_that(folder, f"if grep -q lazygb_kernel kernel.cpp; then {wait}; fi")


def wait_until(condition):
    for _ in range(6000):
        if condition():
            return
        time.sleep(0.01)
    raise TimeoutError


def started_in(folder):
    wait_until(lambda: Path(folder, "started").exists() and Path(folder, "started").read_text())
    return int(Path(folder, "started").read_text().split()[0])


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def tier_of_a_sum(**options):
    with gb.config.set(options), gb.profile() as run:
        assert (gb.Vector.from_dense(np.arange(SIZE)) * 3).reduce().value == 3 * SIZE * (SIZE - 1) // 2
    (launch,) = run.launches
    assert launch.backend == "cpu"
    assert ("(interpreted)" in str(run)) == (launch.tier == "interpreted")
    return launch.tier


def test_short_work_starts_no_compiler(folder, monkeypatch):
    monkeypatch.setenv("CXX", compiler_that(folder, f"touch '{folder}/called'"))
    monkeypatch.setattr(tiers, "WORTH_COMPILING", np.inf)
    assert tier_of_a_sum() == "interpreted"
    background.queue.join()
    assert not (folder / "called").exists()


def test_long_work_carries_on_during_its_compile_and_then_changes_over(folder, monkeypatch):
    monkeypatch.setenv("CXX", gated(folder))
    monkeypatch.setattr(tiers, "WORTH_COMPILING", 0)
    assert tier_of_a_sum() == "interpreted"
    started_in(folder)
    assert tier_of_a_sum() == "interpreted"
    (folder / "go").touch()
    background.queue.join()
    with gb.profile() as run:
        assert [tier_of_a_sum(), tier_of_a_sum()] == ["compiled"] * 2
    assert run.compiles == 1
    assert in_child(tier_of_a_sum) == "compiled"


def test_a_recorded_loop_changes_over_between_iterations(monkeypatch):
    monkeypatch.setattr(tiers, "WORTH_COMPILING", 0)
    monkeypatch.setattr(launchers, "LOG_CAPACITY", 4)  # so that it pauses
    charge = tiers.Compilation.charge
    monkeypatch.setattr(tiers.Compilation, "charge", lambda *given: (charge(*given), background.queue.join()))
    shift = gb.Matrix.from_coo(np.arange(SIZE - 1), np.arange(1, SIZE), 1, nrows=SIZE, ncols=SIZE)
    x = gb.Vector.from_coo([0], [7], size=SIZE)
    with gb.profile() as run:
        with gb.while_loop(True, max_iter=50):
            x << x.vxm(shift) + 1
        assert x.to_dict() == {50: 57}
    assert [(launch.tier, len(launch.iterations)) for launch in run.launches] == [("both", 50)]


def test_one_long_product_starts_again_when_its_kernel_is_ready(monkeypatch):
    monkeypatch.setattr(tiers, "WORTH_COMPILING", 0)
    monkeypatch.setattr(launchers, "_SURELY_QUICK", 0)
    enter = launchers.CpuMatrixLauncher._enter

    def slow_until_cancelled(self, call):
        if not self._code.is_compiled and threading.current_thread() is not threading.main_thread():
            wait_until(lambda: call.job[launchers.JOB["is_cancelled"]])
        enter(self, call)

    monkeypatch.setattr(launchers.CpuMatrixLauncher, "_enter", slow_until_cancelled)
    dense = np.arange(3600).reshape(60, 60)
    with gb.profile() as run:
        found = (gb.Matrix.from_dense(dense) @ gb.Matrix.from_dense(dense)).to_dense()
    np.testing.assert_array_equal(found, dense @ dense)
    assert [launch.tier for launch in run.launches] == ["compiled"]


def short_run():
    tiers.WORTH_COMPILING, tiers.WORTH_REMEMBERING = np.inf, 1e-9
    tier = tier_of_a_sum()
    background.queue.join()  # as if the program went on to other work
    return tier


def test_short_runs_that_repeat_end_up_with_their_kernel():
    assert [in_child(short_run) for _ in range(3)] == ["interpreted", "interpreted", "compiled"]


@pytest.mark.parametrize("script", ["exit 1", "grep -q lazygb_kernel kernel.cpp && exit 1", None])
def test_a_failed_compile_is_one_warning(folder, monkeypatch, script):
    monkeypatch.setenv("CXX", compiler_that(folder, script) if script else "no-such-compiler")
    monkeypatch.setattr(tiers, "WORTH_COMPILING", 0)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for _ in range(3):
            assert tier_of_a_sum() == "interpreted"
            background.queue.join()
    assert len(caught) == 1
    assert "cannot compile its kernels" in str(caught[0].message)


def end_during_a_compile(folder, how):
    tiers.WORTH_COMPILING = 0
    tier_of_a_sum()
    started_in(folder)
    if how == "killed, with a child alive":
        if not os.fork():
            os.closerange(0, 3)
            wait_until(Path(folder, "go").exists)
            os._exit(0)
        how = "killed"
    if how == "killed":
        os.kill(os.getpid(), signal.SIGKILL)


@on_linux
@pytest.mark.parametrize("how", ["exits", "killed", "killed, with a child alive"])
def test_a_compile_neither_delays_the_exit_nor_outlives_it(folder, how):
    child = start(end_during_a_compile, str(folder), how, CXX=gated(folder))
    try:
        _, errors = child.communicate(timeout=60)
        assert (child.returncode, errors) == (0 if how == "exits" else -signal.SIGKILL, "")
        wait_until(lambda: not is_running(started_in(folder)))
    finally:
        (folder / "go").touch()
    assert in_child(tier_of_a_sum, CXX=str(folder / "compiler")) == "interpreted"


def fork_and_interrupt_during_a_compile(folder):
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job ignores it
    os.setpgid(0, 0)
    tiers.WORTH_COMPILING = 0
    tier_of_a_sum()
    started_in(folder)
    if not (pid := os.fork()):
        sys.exit(tier_of_a_sum() != "interpreted")  # and its exit must leave the parent's compile alone
    status = os.waitpid(pid, 0)[1]
    with pytest.raises(KeyboardInterrupt):
        (os.killpg(0, signal.SIGINT), time.sleep(60))  # as a terminal sends it
    Path(folder, "go").touch()
    background.queue.join()
    return status, tier_of_a_sum()


@on_linux
def test_a_fork_and_ctrl_c_leave_a_compile_alone(folder):
    assert finish(start(fork_and_interrupt_during_a_compile, str(folder), CXX=gated(folder))) == (
        0,
        "compiled",
    )


def test_a_named_back_end_waits_for_its_compile_without_holding_up_other_threads(folder, monkeypatch):
    monkeypatch.setenv("CXX", gated(folder))
    found = []
    waiting = threading.Thread(target=lambda: found.append(tier_of_a_sum(backend="cpu", disable=())))
    waiting.start()
    try:
        started_in(folder)
        assert gb.Vector.from_dense([1, 2]).reduce().value == 3
        assert not found
    finally:
        (folder / "go").touch()
        waiting.join()
    assert found == ["compiled"]


def test_either_tier_can_be_disabled_but_not_both():
    assert tier_of_a_sum(disable="interpreter") == "compiled"
    assert tier_of_a_sum(disable="compiler") == "interpreted"
    with pytest.raises(ValueError, match="cannot have both"):
        gb.config.set(disable={"interpreter", "compiler"})


@pytest.mark.parametrize("values", [True, 1.0, np.float32(2)], ids=repr)
def test_the_commonest_algorithms_run_on_kernels_that_came_with_the_package(values):
    if tiers.libraries.has_wide_vectors() != (os.uname().machine == "x86_64"):
        pytest.skip("kernels are not shipped for so old a processor")
    if len(list(tiers.libraries.PREBUILT.iterdir())) < 20:
        pytest.skip("the install had no time for them")
    rows, columns, _ = gb.generators.road(100).to_coo()
    A = gb.Matrix.from_coo(rows, columns, values)
    with gb.profile() as run:
        gb.algorithms.bfs(A, 5), gb.algorithms.pagerank(A), gb.algorithms.connected_components(A)
    used = {launch.tier for launch in run.launches if launch.backend == "cpu"}
    assert used == {"compiled"}, "after an edit to the generated code, install again"
    assert run.compiles == 0
