import pytest

import lazygb as gb
from lazygb import binary, indexunary, monoid, select, semiring, unary


@pytest.fixture
def v():
    return gb.Vector.from_coo([0, 2], [-3, 4], size=3)


@pytest.fixture
def A():
    return gb.Matrix.from_coo([0, 0, 2], [0, 2, 0], [1, 2, 5], nrows=3, ncols=3)


def values(expression):
    return expression.new().to_coo()[-1].tolist()


def test_a_call_with_one_collection_is_an_apply(v):
    assert values(unary.abs(v)) == [3, 4]
    assert values(binary.minus(v, 1)) == [-4, 3]
    assert values(binary.minus(1, v)) == [4, -3]
    assert values(binary.minus(gb.Scalar.from_value(1), v)) == [4, -3]
    assert values(monoid.max[float](v, 0.5)) == [0.5, 4.0]
    assert values(indexunary.rowindex(v, 10)) == [10, 12]


def test_a_call_with_numbers_gives_a_scalar():
    assert unary.ainv(2).new().value == -2
    assert binary.minus(5, gb.Scalar.from_value(2)).new().value == 3


def test_a_call_of_a_select_operator_selects(A):
    assert values(select.tril(A)) == [1, 5]
    assert values(select.tril(A, -1)) == [5]
    assert values(select.value(A > 1)) == [2, 5]
    assert values(select.row(A < 1)) == [1, 2]


def test_a_call_sets_the_operator_of_an_infix_expression(A, v):
    u = gb.Vector.from_coo([1, 2], [7, 1], size=3)
    assert values(binary.minus(u & v)) == [-3]
    assert values(monoid.plus(u | v)) == [-3, 7, 5]
    assert values(binary.minus(u | v, left_default=0, right_default=0)) == [3, 7, -3]
    assert values(semiring.min_plus(A @ v)) == [-2, 2]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda v: binary.plus(v, v), r"binary.plus\(u & v\)"),
        (lambda v: binary.plus(v), "infix expression"),
        (lambda v: binary.plus(v, 1, left_default=0), "left_default"),
        (lambda v: semiring.min_plus(v), "A @ B"),
        (lambda v: unary.abs([1]), "got list"),
        (lambda v: select.value(v), "takes a comparison"),
    ],
)
def test_a_bad_call_shows_the_right_spelling(v, call, message):
    with pytest.raises(TypeError, match=message):
        call(v)


def test_users_operators_run_in_operations(A, v):
    assert values(v.apply(lambda x: x**2 if x > 0 else x // 2)) == [-2, 16]
    assert values(A.select(lambda x, i, j, thunk: abs(i - j) > thunk and x < 5, 0)) == [2]
    larger = monoid.register_anonymous(lambda x, y: x if abs(x) > abs(y) else y, 0)
    assert values(A.mxv(v, semiring.register_anonymous(larger, binary.times))) == [8, -15]
