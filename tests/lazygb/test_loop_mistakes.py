"""`gb.while_loop` looks like plain Python. Where it would behave differently, it raises or warns."""

import warnings

import pytest

import lazygb as gb
from lazygb import Matrix, Scalar, Vector


def run(program, in_a_function=False):
    if in_a_function:
        program = "def f(x):\n " + program.replace("\n", "\n ") + "\n return x\nx = f(x)"
    names = {"gb": gb, "A": Matrix.from_dense([[2, 0], [0, 2]]), "x": Vector.from_dense([1, 1])}
    exec(program, names)
    return names


@pytest.mark.parametrize("in_a_function", [False, True])
@pytest.mark.parametrize(
    ("before", "condition", "body"),
    [
        ("pass", "True", "x = A @ x"),
        ("pass", "True", "x << A @ x; x = (x + 1).new()"),
        ("x = x + 0", "True", "x = (x * 2).new()"),
        ("y = x.dup()", "True", "y << A @ x; x, y = y, x"),
        ("y = x.dup()", "x.reduce() < 9", "x = (y + 1).new()"),
        ("step = lambda: A @ x", "True", "x = step().new()"),
        ("inner = lambda: A @ x; step = lambda: inner()", "True", "x = step().new()"),
        ("start = x", "True", "x = (x + 1).new()"),
        ("start = x", "True", "x = [M @ x for M in [A]][0].new()"),
        ("y = x.dup()", "True", "last = x; x = (y + 1).new()"),
    ],
)
def test_rebinding_a_name_that_the_loop_reads_is_refused(before, condition, body, in_a_function):
    program = f"{before}\nwith gb.while_loop({condition}, 3): {body}"
    with pytest.raises(ValueError, match="write `x << "):
        run(program, in_a_function)


@pytest.mark.parametrize(
    "program",
    [
        "def f():\n global x\n with gb.while_loop(True, 3): x = (x + 1).new()\nf()",
        "thrice = lambda: gb.while_loop(True, 3)\nwith thrice(): x = (x + 1).new()",
    ],
)
def test_rebinding_is_found_in_a_global_and_in_a_loop_made_elsewhere(program):
    with pytest.raises(ValueError, match="write `x << "):
        run(program)


@pytest.mark.parametrize("in_a_function", [False, True])
@pytest.mark.parametrize(
    ("before", "body"),
    [
        ("t = x", "t = (x * 2).new(); x << t"),
        ("previous = x", "previous = x.dup(); x << x + previous"),
        ("held = [x.dup()]; t = held[0]", "t = (x * 2).new(); x << t * held[0]"),
        ("y = x.dup()\nfor v in (x, y): v.wait()", "for v in (y, x): v << v * 2"),
        ("y = x.dup()", "y = gb.Vector(y.dtype, y.size); y << A @ x; x << y"),
        ("y = x.dup()", "y = y.dup(clear=True); y << A @ x; x << y"),
        ("t, never = x.dup(), False", "x << (t if never else x); t = (x * 2).new(); x << t"),
        ("n = 0", "n += 1; x << x * 2; n += 1"),
        ("factor = 2", "factor = float(factor); x << x * factor"),
    ],
)
def test_a_loop_that_behaves_as_in_python_is_accepted(before, body, in_a_function):
    for opening in ("for _ in range(3):", "with gb.while_loop(x.reduce() > 0, 3):"):
        with warnings.catch_warnings(action="error"):
            names = run(f"{before}\n{opening}\n {body}", in_a_function)
        assert names["x"].to_dense().tolist() == [8, 8]


@pytest.mark.parametrize("in_a_function", [False, True])
def test_deleting_a_name_is_not_rebinding(in_a_function):
    names = run("t = x.dup()\nwith gb.while_loop(True, 3): x << x + t; del t", in_a_function)
    assert names["x"].to_dense().tolist() == [4, 4]


def test_a_loop_does_not_clear_the_users_locals_dict():
    x = Vector.from_dense([1])
    held = locals()
    with gb.while_loop(True, 3):
        x += 1
    assert held["x"] is x


def test_a_name_may_be_rebound_before_it_is_read():
    x, y = (Vector.from_dense([1], name="alike") for _ in range(2))
    step = 0
    with warnings.catch_warnings(action="error"), gb.while_loop(True, 3):
        step = 2
        y = (x + step).new()
        x << y * step
        x.name = "renamed"
    assert (x[0].value, y[0].value) == (36, 18)


def test_counting_with_a_python_number_warns():
    with pytest.warns(RuntimeWarning, match="`depth` is a Python number") as caught:
        run("depth = 0\nwith gb.while_loop(True, 3): x << depth; depth += 1")
    assert (caught[0].filename, caught[0].lineno) == ("<string>", 2)


def test_a_python_counter_that_nothing_reads_does_not_warn():
    x, recordings = Vector.from_dense([0]), 0
    with warnings.catch_warnings(action="error"), gb.while_loop(True, 3):
        x += 1
        recordings += 1
    assert (x[0].value, recordings) == (3, 1)


@pytest.mark.parametrize(
    "line", ["while gb.while_loop(True, 3): break", "for _ in gb.while_loop(True, 3): pass"]
)
def test_a_loop_without_with_is_refused(line):
    with pytest.raises(TypeError, match="`with` block"):
        run(line)


def test_a_condition_rereads_a_scalar_index(backend):
    parent, i = Vector.from_dense([1, 2, 3, 3]), Scalar.from_value(0, "INT32")
    first, total = parent[i], Scalar.from_value(0)
    with gb.while_loop(parent[i] != i, 10):
        i << parent[i]
        total += first
    assert (i.value, total.value) == (3, 3)


def test_a_condition_rereads_a_scalar_index_of_a_row():
    A, i = Matrix.from_dense([[1, 1], [2, 0], [0, 0]]), Scalar.from_value(0)
    with gb.while_loop(A[i, :].reduce() > 0, 10):
        i += 1
    assert i.value == 2


def test_max_iter_may_be_a_scalar_and_a_loop_may_be_entered_twice():
    x = Vector.from_dense([0])
    twice = gb.while_loop(True, Scalar.from_value(2))
    for _ in range(2):
        with twice:
            x += Vector.from_dense([1], missing_value=0)
    assert x[0].value == 4
