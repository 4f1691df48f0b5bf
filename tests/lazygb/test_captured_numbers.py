"""Numbers that a plain function captures are kernel arguments, and change no result or type."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

import lazygb as gb
from lazygb import Matrix, Vector
from lazygb.exceptions import UdfParseError
from lazygb.fusion.runtime.executor import plan_cache

LIMIT = 0


def compiles_after_the_first(make, numbers):
    """Also counts new plans, since a kernel may be on disk from an earlier run."""
    make(numbers[0]).new().wait()
    plans = set(plan_cache)
    with gb.profile() as run:
        for number in numbers[1:]:
            make(number).new().wait()
    return run.compiles + len(plan_cache.keys() - plans)


def above_the_global(v, k):
    globals()["LIMIT"] = k
    return v.select(lambda x, i, j, thunk: x > LIMIT)


def by_attribute(v, k):
    settings = SimpleNamespace(step=np.float32(k))
    return v.apply(lambda x: x + settings.step)


USES = {
    "closure": (lambda v, k: v.apply(lambda x: x * k), lambda x, k: x * k),
    "default": (lambda v, k: v.apply(lambda x, k=k: x - k), lambda x, k: x - k),
    "global": (above_the_global, lambda x, k: x[x > k]),
    "attribute": (by_attribute, lambda x, k: x + k),
    "alone": (lambda v, k: v.apply(lambda x: k), lambda x, k: 0 * x + k),
    "derived": (lambda v, k: v.apply(lambda x: x / math.sqrt(k + 1)), lambda x, k: x / math.sqrt(k + 1)),
    "as a literal": (lambda v, k: v.apply(lambda x: 1 if x > k else 0), lambda x, k: x > k),
    "bound": (lambda v, k: v.apply(lambda x, y: x * k + y, left=2), lambda x, k: 2 * k + x),
    "add": (lambda v, k: v.ewise_add(v, lambda x, y: x + k * y), lambda x, k: x + k * x),
    "mult": (lambda v, k: v.ewise_mult(v, lambda x, y: x + k * y), lambda x, k: x + k * x),
    "union": (lambda v, k: v.ewise_union(v, lambda x, y: x + k * y, 7, 8), lambda x, k: x + k * x),
}


@pytest.mark.parametrize("name", USES)
@pytest.mark.parametrize("shape", [(6,), (2, 3)])
def test_a_new_number_compiles_nothing(cpu, name, shape):
    (use, expected), values = USES[name], np.arange(6)
    v = (Vector if len(shape) == 1 else Matrix).from_dense(values.reshape(shape))
    assert compiles_after_the_first(lambda k: use(v, k), range(5)) == 0
    for k in range(5):
        assert use(v, k).new().to_coo()[-1].tolist() == expected(values, k).tolist()


def test_captured_numbers_reach_every_back_end(backend):
    v = Vector.from_dense([1, 2, 3])
    for k, scale in ((1, 0.5), (2, -math.inf)):
        result = v.select(lambda x, i, j, t, k=k: x > k).apply(lambda x, scale=scale: x * scale)
        assert result.to_dict() == {x - 1: x * scale for x in (1, 2, 3) if x > k}


@pytest.mark.parametrize("count", [24, 70])
def test_a_function_may_capture_many_numbers(backend, count):
    v, steps = Vector.from_dense([1, 2]), list(range(1, count + 1))

    def shifted(x):
        for step in steps:
            x += step
        return x

    assert v.apply(shifted).apply(shifted).to_dict() == {0: 1 + 2 * sum(steps), 1: 2 + 2 * sum(steps)}


def test_a_recorded_loop_and_a_scalar_take_captured_numbers(backend):
    v, k = Vector.from_dense([1, 2]), 3
    total = v.reduce().new()
    with gb.while_loop(total < 50):
        v << v.apply(lambda x: x * k)
        total << v.reduce()
    assert total.apply(lambda x: x + k).new().value == 84


FUNCTIONS = [
    lambda k: lambda x: x * k,
    lambda k: lambda x: max(x, k),
    lambda k: lambda x: x > k,
    lambda k: lambda x: x // k + x % 3,
    lambda k: lambda x: x**k,
    lambda k: lambda x: x + k * k * k // (k * k + 1),
    lambda k: lambda x: x if k > 1 else 0.5,
    lambda k: lambda x: x + 1 / k,
    lambda k: lambda x: sum(x * step for step in range(k % 50)),
    lambda k: lambda x: x * [1, 2.5, 3][k],
    lambda k: lambda x: round(x / 7, k % 4),
]


def outcome(v, make):
    try:
        result = v.apply(make()).new()
    except (UdfParseError, KeyError):
        return None
    return result.dtype, result.to_coo()[1].tobytes()


@pytest.mark.parametrize("make", FUNCTIONS, ids=lambda make: str(make.__code__.co_firstlineno))
@pytest.mark.parametrize("dtype", [bool, np.int8, np.uint64, np.float32])
def test_results_and_types_are_those_of_a_number_that_is_compiled_in(make, dtype):
    v = Vector.from_dense(np.array([0, 1, 5, -3]).astype(dtype))
    for k in (0, 1, 2, -1, 49, 2**40, 2**63, 2**70, 0.0, -0.0, 2.5, math.inf, np.float32(0.1), np.uint8(2)):
        with np.errstate(all="ignore"):
            registered = outcome(v, lambda k=k: gb.unary.register_anonymous(make(k), is_udt=True))
            assert outcome(v, lambda k=k: make(k)) == registered, k


def test_an_expression_keeps_the_number_that_it_was_written_with():
    v, k = Vector.from_dense([1, 2]), 2
    doubled = v.apply(lambda x: x * k)
    k = 3
    assert doubled.new().to_dict() == doubled.new().to_dict() == {0: 2, 1: 4}


def test_a_captured_number_is_not_taken_for_the_scalar_of_a_comparison():
    def lt(x, k=2):
        return x < k

    with pytest.raises(TypeError, match="takes a comparison with a scalar"):
        gb.select.value(Vector.from_dense([1, 2]).apply(lt))
