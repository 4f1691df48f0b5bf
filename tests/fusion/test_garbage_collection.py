"""The collector can free an object, or run a finalizer, at any point of a wait. No result may change."""

import gc
import itertools
import sys

import pytest

import lazygb as gb
from lazygb.fusion.runtime import executor


def runs_with_a_call_at(point, action, function):
    """Run `function`, and call `action` at its `point`-th line in lazygb. False if it ends before that."""
    points = itertools.count()

    def trace(frame, event, argument):
        module = frame.f_globals.get("__name__", "")
        # Passes and kernels never see a node, so trace only their calls, not each line.
        if module.startswith("lazygb.") and next(points) == point:
            action()
        return trace if module.startswith(("lazygb.fusion.record", "lazygb.fusion.runtime")) else None

    try:
        sys.settrace(trace)
        function()
    finally:
        sys.settrace(None)
    return next(points) > point


@pytest.fixture
def _collecting_only_on_request():
    gc.collect()
    gc.disable()
    yield
    gc.enable()


@pytest.mark.traced
@pytest.mark.usefixtures("_collecting_only_on_request")
@pytest.mark.parametrize(
    "wait",
    [lambda z: gb.wait(), gb.wait, pytest.param(gb.plan, marks=pytest.mark.slow)],
    ids=["all", "one", "plan"],
)
@pytest.mark.parametrize("is_input", [False, True])
def test_a_collection_during_a_wait_loses_no_value_and_poisons_no_plan(wait, is_input, monkeypatch):
    x = gb.Vector.from_dense([1, 2, 3])

    def step():
        y = (x * 2).new()
        return y.wait() if is_input else y, (y + 1).new()

    for point in itertools.count():
        monkeypatch.setattr(executor, "plan_cache", {})
        y, first = step()
        cycle = [y]
        cycle.append(cycle)
        del y, cycle
        has_collected = runs_with_a_call_at(point, lambda: gc.collect(0), lambda z=first: wait(z))
        gb.wait()
        y, second = step()
        wait(second)
        assert y.to_dict() == {0: 2, 1: 4, 2: 6}, point
        assert first.to_dict() == second.to_dict() == {0: 3, 1: 5, 2: 7}, point
        if not has_collected:
            break
    assert point > 50


@pytest.mark.parametrize("wait", [lambda z: gb.wait(), gb.wait], ids=["all", "one"])
def test_an_object_freed_by_any_real_collection_of_a_wait_loses_no_value(cpu, wait):
    """Unlike tracing, the collector also interrupts the compiled modules."""
    x, thresholds = gb.Vector.from_dense([1, 2, 3]), gc.get_threshold()
    for point in itertools.count():
        held, collections = [(x * 2).new()], itertools.count()
        z = (held[0] + 1).new()

        def free(phase, info, point=point, held=held, collections=collections):
            if next(collections) == point:
                held.clear()

        gc.callbacks.append(free)
        gc.set_threshold(1, 10**9, 10**9)
        try:
            wait(z)
        finally:
            gc.set_threshold(*thresholds)
            gc.callbacks.remove(free)
        assert z.to_dict() == {0: 3, 1: 5, 2: 7}, point
        if held:
            assert held[0].to_dict() == {0: 2, 1: 4, 2: 6}
            break
    assert point > 0


@pytest.mark.traced
def test_a_finalizer_that_reads_during_a_wait_gets_the_value_or_a_clear_error(cpu):
    outcomes = set()
    for point in itertools.count():
        x = (gb.Vector.from_dense([1, 2, 3]) + 0).new().wait()
        x(gb.binary.plus) << gb.Vector.from_coo([1], [10], size=3)  # in place, so running it twice would show

        def read(x=x):
            try:
                outcomes.add(x.get(1))
            except RuntimeError as error:
                outcomes.add(str(error).split(",")[0])

        has_read = runs_with_a_call_at(point, read, gb.wait)
        assert x.to_dict() == {0: 1, 1: 12, 2: 3}, point
        if not has_read:
            break
    assert outcomes == {12, "cannot read a value while the same thread is computing it"}
