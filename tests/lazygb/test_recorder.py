import pytest

import lazygb as gb
from lazygb.fusion.record.recorder import this_thread


@pytest.fixture
def v():
    with gb.config.set(backend="numpy"):
        yield gb.Vector.from_dense([1, 2], name="v")


def test_it_lists_the_statements_of_its_block_and_no_others(v):
    A = gb.Matrix.from_dense([[1, 2], [3, 4]])
    v << -v
    with gb.Recorder() as log:
        v(v.S, gb.binary.plus) << A.mxv(v)
        total = v.reduce().new()
    v << abs(v)
    assert (total.value, v.to_dict()) == (-19, {0: 6, 1: 13})
    assert list(log) == ["v(v.S, plus) << A.mxv(v, plus_times)", "total << v.reduce(plus)"]


def test_the_latest_one_gets_the_lines_whatever_the_order_of_stopping(v):
    first = gb.Recorder()
    v << -v
    second = gb.Recorder()
    v << abs(v)
    assert (first.is_recording, second.is_recording) == (False, True)
    first.stop()
    v << v.apply("one")
    second.stop()
    assert (len(first.data), len(second.data)) == (1, 2)
    assert this_thread.recorder.before_wait is None


def test_a_long_log_is_shown_by_its_ends(v):
    with gb.Recorder(max_rows=2) as log:
        for op in ("abs", "one", "one", "ainv"):
            v << v.apply(op)
    assert repr(log).splitlines()[1:] == ["v << v.apply(abs)", "... 2 more ...", "v << v.apply(ainv)"]
