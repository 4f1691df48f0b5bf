"""Ctrl-C stops a wait, and every value is still right afterwards."""

import itertools
import os
import signal
import sys
import threading
from contextlib import contextmanager, suppress

import numpy as np
import pytest

import lazygb as gb
from lazygb.fusion.record.dag import lock
from lazygb.kernels.cpu.vectors import HOST_POOLS
from lazygb.kernels.cuda.memory import DEVICE_POOLS
from tests.kernels.compilers import SIZE, TOTAL, compiler_that
from tests.kernels.searches import Search, random_graph
from tests.processes import in_child


def is_interrupted_at(point):
    """Wait, raising Ctrl-C at the `point`-th call or built-in's return, where Python checks for signals."""
    points = itertools.count()

    def interrupt(frame, event, argument):
        is_ours = frame.f_globals.get("__name__", "").startswith("lazygb.")  # and not the stand-in for CuPy
        if event in ("call", "c_return") and is_ours and next(points) == point:
            raise KeyboardInterrupt

    with suppress(KeyboardInterrupt):
        try:
            sys.setprofile(interrupt)
            gb.wait()
        finally:
            sys.setprofile(None)
    return next(points) > point


def a_level_of_a_search():
    A = random_graph(60, 3)
    search = Search(A, 0)
    with gb.config.set(direction="push"):
        search.step(), search.step()
    with gb.config.set(direction="pull"):  # so that the kernel stops to ask for the transpose
        search.record_level()
    return lambda: [search.level.to_dict(), search.frontier.to_dict(), search.count.value]


def updates_in_place():
    """Running any update twice, or skipping it, changes the result."""
    x = gb.Vector.from_dense(np.arange(200)).apply(gb.binary.plus, 1).new().wait()
    y = gb.Vector.from_dense(np.arange(150)).apply(gb.binary.plus, 1).new().wait()
    few, fewer = (gb.Vector.from_coo([1, 5], [100, 200], size=size) for size in (200, 150))
    x(gb.binary.plus) << few
    backwards = x[::-1].new()  # which has no kernel, and so splits the wait
    y(gb.binary.plus) << fewer
    total = fewer.reduce().new()  # on CUDA, this makes it a raw kernel and not an element-wise one
    return lambda: [x.to_dict(), y.to_dict(), backwards.to_dict(), total.value]


def positions_outside_two():
    """Reuses the buffers of an interrupted wait, so a stray bit in them changes the count."""
    outside = gb.Vector(bool, 200)
    outside(~gb.Vector.from_coo([7, 9], [1, 2], size=200).S) << True
    return outside.nvals


@pytest.mark.traced
# Python drops an interrupt that lands in a finalizer.
@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize(
    "record", [updates_in_place, pytest.param(a_level_of_a_search, marks=pytest.mark.slow)]
)
def test_an_interrupt_at_any_point_of_a_wait_changes_no_result(backend, record):
    with gb.config.set(backend="numpy"):
        expected = record()()
    for _ in range(2):
        read = record()
        gb.wait()
    for point in itertools.count():
        read = record()
        for pools in (HOST_POOLS, DEVICE_POOLS):  # so that buffers are also made, and first filled
            pools.trim(0)
        was_interrupted = is_interrupted_at(point)
        assert positions_outside_two() == 198, point
        assert read() == expected, point
        if not was_interrupted:
            break
    assert point > 20


@contextmanager
def ctrl_c_soon():
    """Send a real SIGINT once this thread is inside a wait."""
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background jobs ignore it

    def send():
        while lock.acquire(blocking=False):
            lock.release()
            threading.Event().wait(0.01)
        threading.Event().wait(0.3)
        os.kill(os.getpid(), signal.SIGINT)

    threading.Thread(target=send, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        yield


def count_up(x, limit):
    count = gb.Scalar.from_value(0)
    with gb.while_loop(count < limit):
        x << x.apply(gb.binary.plus, 1)
        count += 1


def interrupt_an_endless_loop(backend):
    gb.config.set(backend=backend)
    earlier = gb.Vector.from_dense(np.arange(100)).apply(gb.binary.plus, 1).new().wait()
    for limit in (3, 2**62):  # the first compiles it
        x = earlier.apply(gb.binary.plus, 1).new().wait()
        count_up(x, limit)
        if limit == 3:
            gb.wait()
    with ctrl_c_soon():
        gb.wait()
    gb.wait()  # which must not start it again
    with ctrl_c_soon():
        x.wait()  # but asking for its result does
    count_up(earlier, 5)
    return earlier.to_dense().tolist()


@pytest.mark.parametrize("name", ["numpy", "cpu"])
def test_ctrl_c_stops_a_running_loop(name):
    assert in_child(interrupt_an_endless_loop, name) == list(range(6, 106))


def interrupt_waits_at_random_moments():
    """Real signals, unlike tracing, also reach the compiled modules. Gives the number that arrived."""
    gb.config.set(backend="cpu")
    signal.signal(signal.SIGALRM, signal.default_int_handler)
    sys.unraisablehook = lambda report: None  # Python drops an interrupt that lands in a finalizer
    expected, interrupts = updates_in_place()(), 0
    for delay in np.random.default_rng(0).uniform(1e-6, 4e-4, 300).tolist():
        read = updates_in_place()
        try:
            signal.setitimer(signal.ITIMER_REAL, delay)
            gb.wait()
            signal.setitimer(signal.ITIMER_REAL, 0)
        except KeyboardInterrupt:
            interrupts += 1
        assert positions_outside_two() == 198
        assert read() == expected
    return interrupts


def test_real_signals_during_waits_change_no_result():
    assert in_child(interrupt_waits_at_random_moments) > 0


def interrupt_a_long_product():
    gb.config.set(backend="cpu")
    for size in (10, 2**19):  # the first compiles it
        column = gb.Matrix.from_coo(np.arange(size), np.zeros(size, int), np.arange(size) / 2)
        total = column.mxm(column.T).reduce_scalar().new()  # of 2**38 terms, which would take an hour
        if size == 10:
            gb.wait()
    with ctrl_c_soon():
        gb.wait()
    del total
    return column.reduce_scalar(gb.monoid.max).value


def test_ctrl_c_stops_a_long_matrix_product():
    assert in_child(interrupt_a_long_product) == (2**19 - 1) / 2


def interrupt_a_compile(marker):
    signal.signal(signal.SIGINT, signal.default_int_handler)
    gb.config.set(backend="cpu")
    total = gb.Vector.from_dense(np.arange(SIZE)).reduce().new()
    with pytest.raises(KeyboardInterrupt):
        gb.wait()
    os.remove(marker)
    return total.value


def test_ctrl_c_stops_a_compile_which_can_then_be_repeated(tmp_path):
    marker = tmp_path / "marker"
    marker.touch()
    script = f"[ -e '{marker}' ] && grep -q lazygb_kernel kernel.cpp && kill -INT $PPID && exec sleep 5"
    variables = {"CXX": compiler_that(tmp_path, script), "LAZYGB_CACHE_DIR": tmp_path / "cache"}
    assert in_child(interrupt_a_compile, str(marker), **variables) == TOTAL
    assert not list((tmp_path / "cache").glob("lazygb-build-*"))
