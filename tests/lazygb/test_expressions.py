import functools
import operator

import pytest

import lazygb as gb
from lazygb import Matrix, Scalar, Vector

DEPTH = 1500  # past Python's recursion limit


def test_a_long_infix_chain_takes_one_operator():
    chain = functools.reduce(operator.or_, [Vector.from_dense([1, 2])] * DEPTH)
    assert gb.binary.plus(chain).to_dict() == {0: DEPTH, 1: 2 * DEPTH}


def test_an_infix_chain_keeps_its_brackets():
    u, v, w = (Vector.from_dense([value]) for value in (100, 10, 1))
    assert [gb.binary.minus(chain)[0].value for chain in (u | v | w, u | (v | w))] == [89, 91]


def test_elements_of_nested_expressions_are_each_computed_once():
    x = Vector.from_dense([1, 5])
    for _ in range(DEPTH):
        x = x - x[0] + 2
    with gb.profile() as run:
        assert x.to_dict() == {0: 2, 1: 6}
    assert sum(len(launch.ops) for launch in run.launches) == 3 * DEPTH - 1  # the first x[0] is known


@pytest.mark.parametrize("less", ["<", gb.binary.lt, gb.op.numpy.less])
def test_selecting_by_index_respects_a_scalar_on_the_left_or_right(less):
    v = Vector.from_dense([7, 8, 9])
    assert list(gb.select.index(v.apply(less, left=1))) == [2]
    assert list(gb.select.index(v.apply(less, right=1))) == [0]


def test_a_power_with_pair_keeps_the_type_of_the_matrix():
    square = Matrix.from_coo([0, 1], [1, 2], True, nrows=3).power(2, gb.semiring.any_pair)
    assert (square.dtype, square.to_dicts()) == (gb.dtypes.BOOL, {0: {2: True}})


def test_an_extraction_keeps_the_index_that_a_scalar_had():
    v, i = Vector.from_dense(range(300)), Scalar.from_value(-1, "INT8")
    last, last_of_sum = v[i], (v + 1)[i]
    i << 0
    assert (last.value, last_of_sum.value) == (299, 300)
