"""Users' Python functions as operators: they compute what Python would, or they are refused."""

import enum
import functools
import itertools
import math
import operator
import pickle
import random
import time
from math import sqrt
from types import SimpleNamespace

import numpy as np
import pytest

from lazygb import Matrix, Vector, binary, indexunary, monoid, op, select, semiring, unary
from lazygb._operators import resolve
from lazygb.dtypes import BOOL, FP32, FP64, INT8, INT64, UINT8, UINT64
from lazygb.exceptions import DomainMismatch, UdfParseError
from lazygb.kernels.ir.scalar import evaluate

SCALE = 3
WEIGHTS = [0.5, 2.0]
TABLE = np.array([1.0, 4.0])
SETTINGS = SimpleNamespace(damping=SimpleNamespace(factor=0.85))


def typed(function, *types):
    return resolve(function, ("UnaryOp", "BinaryOp"), *types)


def run(typed_op, x, y=0, **positions):
    return evaluate(typed_op._function.body, {"x": x, "y": y, **positions}).tolist()


def clamp(value, low=-2, *, high=5):
    if value < low:
        return low
    if value > high:
        return high
    return value


def polynomial(x, y):
    total = 0
    for coefficient in (2, -3, 1):
        total = total * x + coefficient
    for _ in range(3):
        if total > y:
            total -= 4
    return total


def with_inner_function(x, y):
    count = 0

    def tally(value):
        nonlocal count
        count += value > 0

    tally(x)
    tally(y)
    return count


class Colour(enum.IntEnum):
    GREY = 2


class Ramp:
    def __init__(self, slope):
        self.slope = slope

    def rise(self, x):
        return self.slope * self.cut(x)

    def cut(self, x):
        return max(x, 0)

    def forever(self, x):
        return self.forever(x)


RAMP = Ramp(3)
half_clamp = functools.partial(clamp, high=1)

FUNCTIONS = [
    lambda x, y: x + y * SCALE - 1,
    lambda x, y: x / y,
    lambda x, y: x // y,
    lambda x, y: x % y,
    lambda x, y: 7 % y + 7 // y - divmod(x, y)[1],
    lambda x, y: x**2 + x**3 + y**-1 + 2 ** abs(y),
    lambda x, y: x if x > y else -y,
    lambda x, y: x and y,
    lambda x, y: x or y or 9,
    lambda x, y: not x or (y > 0 and not x > y),
    lambda x, y: -2 < x <= y != 3,
    lambda x, y: (x > 0) + (y > 0) - (x == y),
    lambda x, y: (x > 0) & (y > 0) | (x < y) ^ True,
    lambda x, y: x in (1, 2, y),
    lambda x, y: min(x, y, 2) + max([x, y]) + min((x, y), key=abs),
    lambda x, y: int(x / y) + float(y) + bool(x) + abs(x),
    lambda x, y: round(x / y) + round(x / 7, 2),
    lambda x, y: math.floor(x / y) + math.ceil(x / y) + math.trunc(x / y),
    lambda x, y: sqrt(abs(x)) + math.exp(y) + math.log(abs(y) + 1, 2) + math.pi,
    lambda x, y: math.hypot(x, y, 2) + math.atan2(x, y) + math.copysign(x, y) + math.erf(x),
    lambda x, y: math.isclose(x, y, rel_tol=0.5) or math.isnan(x) or np.isinf(y),
    lambda x, y: np.sqrt(np.abs(x)) + np.maximum(x, y) + np.where(x > 0, y, 2) + np.clip(x, -1, 1),
    lambda x, y: np.float64(2) * x + (np.int64(1) < y) + np.logical_and(x, y),
    lambda x, y: clamp(x) + clamp(y, 0, high=x) + half_clamp(y),
    lambda x, y: sum(w * v for w, v in zip(WEIGHTS, (x, y))) * SETTINGS.damping.factor,  # noqa: B905
    lambda x, y: operator.add(x, sorted([x, y, 0])[1]),
    lambda x, y: x * TABLE[1] / TABLE.sum() + np.clip(y, None, 1),
    lambda x, y: np.clip(x, a_min=0, a_max=1) + np.around(y / 2) + operator.abs(x),
    lambda x, y: np.iinfo(np.int32).max if x > y else np.finfo(float).eps + np.iinfo(int).bits,
    lambda x, y: RAMP.rise(x) + (y == Colour.GREY) + Colour.GREY.value,
    polynomial,
    with_inner_function,
]


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: str(function.__code__.co_firstlineno))
@pytest.mark.parametrize(
    ("dtype", "values"),
    [(INT64, [-7, -2, -1, 0, 1, 2, 3, 9]), (FP64, [-7.5, -2.0, -0.5, 0.0, 1.0, 2.5, 3.0])],
)
def test_a_translation_gives_what_python_gives(function, dtype, values):
    translated, compared = typed(function, dtype, dtype), 0
    for x, y in itertools.product(values, values):
        try:
            expected = function(x, y)
        except ZeroDivisionError:
            continue
        assert run(translated, x, y) == pytest.approx(expected, rel=1e-12), (x, y)
        compared += 1
    assert compared


def test_integer_operations():
    def mix(x, y):
        return ((x << 3) ^ (y >> 1) | ~x & 12) + math.gcd(x, y)

    for x, y in itertools.product([-9, 0, 6], [-4, 0, 15]):
        assert run(typed(mix, INT8, INT8), x, y) == mix(x, y)


def test_large_unsigned_values_stay_exact():
    large = 2**64 - 3
    for function in (lambda x: x % 10, lambda x: x > -1, lambda x: x == large, lambda x: max(x, 0)):
        assert run(typed(function, UINT64), large) == function(large)


def test_min_and_max_treat_nan_as_python_does():
    lesser = typed(lambda x, y: min(x, y), FP64, FP64)
    assert math.isnan(run(lesser, math.nan, 1))
    assert run(lesser, 1, math.nan) == 1


def test_a_function_needs_no_source_file():
    assert run(typed(eval("lambda x: x * 2 if x > 1 else -1"), INT64), [1, 2]) == [-1, 4]


@pytest.mark.parametrize(
    ("function", "given", "plain", "registered"),
    [
        (lambda x: x + 1, INT8, INT64, INT8),
        (lambda x: x + 1, BOOL, INT64, INT8),
        (lambda x: x + x, UINT8, UINT64, UINT8),
        (lambda x: x * 0.5, FP32, FP64, FP32),
        (lambda x: x * x, FP32, FP32, FP32),
        (lambda x: x / 2, INT8, FP64, FP64),
        (lambda x: x > 2, FP32, BOOL, BOOL),
        (lambda x: int(x), FP32, INT64, INT64),
        (lambda x: 1 if x else 0.5, INT8, FP64, FP64),
    ],
)
def test_result_types(function, given, plain, registered):
    assert typed(function, given).return_type is plain
    assert unary.register_anonymous(function)[given].return_type is registered


def test_equal_functions_share_an_operator_and_changed_values_do_not(monkeypatch):
    def scaling(factor):
        return typed(lambda x: x * factor * SCALE + WEIGHTS[0], FP64)

    first = scaling(2)
    assert scaling(2) is first
    assert scaling(math.nan) is scaling(float("nan"))
    assert len({scaling(factor) for factor in (2, 3, 1, True, 0.0, -0.0)}) == 6
    monkeypatch.setitem(globals(), "SCALE", 10)
    monkeypatch.setitem(globals(), "WEIGHTS", [7.0])
    assert run(scaling(2), 1) == 27
    assert run(first, 1) == 6.5


def test_a_changed_attribute_gives_a_new_operator():
    options = SimpleNamespace(shift=1)
    before = typed(lambda x: x + options.shift, INT64)
    options.shift = 2
    assert (run(before, 0), run(typed(lambda x: x + options.shift, INT64), 0)) == (1, 2)


@pytest.mark.parametrize(
    "use",
    [
        lambda v, f: v.apply(f.of_one),
        lambda v, f: v.apply(f.of_two, 0),
        lambda v, f: v.apply(f.of_two, left=0),
        lambda v, f: v.select(f.of_four),
        lambda v, f: v.ewise_add(v, f.of_two),
        lambda v, f: v.ewise_mult(v, f.of_two),
        lambda v, f: v.ewise_union(v, f.of_two, 0, 0),
        lambda v, f: v.outer(v, f.of_two).diag(),
        lambda v, f: v.diag().kronecker(Matrix.from_dense([[1]]), f.of_two).diag(),
    ],
)
def test_each_call_with_the_same_function_reads_its_outside_values_again(use):
    v, ramp = Vector.from_dense([1, 2]), Ramp(1)
    functions = SimpleNamespace(
        of_one=lambda x: ramp.rise(1),
        of_two=lambda x, y: ramp.slope,
        of_four=lambda x, row, column, thunk: x == ramp.slope,
    )
    before = use(v, functions)
    ramp.slope = 2
    after = use(v, functions)
    assert [set(result.to_dict().values()) for result in (before, after)] == [{1}, {2}]


def test_a_recursive_method_is_refused():
    with pytest.raises(UdfParseError, match="recursive"):
        unary.register_anonymous(lambda x: RAMP.forever(x))


def test_a_registered_operator_keeps_the_values_that_it_was_made_with():
    shift = 1
    shifted = unary.register_anonymous(lambda x: x + shift)
    shift = 2
    assert run(shifted[INT8], 0) == 1


def counts_down(x):
    while x > 0:
        x -= 1
    return x


def guards_a_division(x):
    try:
        return 1 / x
    except ZeroDivisionError:
        return 0


def factorial(x):
    return 1 if x < 2 else x * factorial(x - 1)


def checks(x):
    if x < 0:
        raise ValueError("negative")
    return x


def forgets_to_return(x):  # noqa: RET503
    if x > 0:
        return x


def counts_calls(x):
    global SCALE
    SCALE += 1
    return x


def branches_often(x):
    return sum(1 if x > step else 0 for step in range(11))


@pytest.mark.parametrize(
    ("function", "offset", "reason"),
    [
        (counts_down, 1, "loops"),
        (guards_a_division, 0, "handles exceptions"),
        (factorial, 0, "recursive"),
        (checks, 2, r"raises ValueError \(negative\)"),
        (forgets_to_return, 0, "None"),
        (counts_calls, 2, "global"),
        (branches_often, 0, "ways through"),
        (lambda x: x + random.random(), 0, "random.random"),
        (lambda x: x + np.random.rand(), 0, "np.random.rand"),
        (lambda x: x + time.time(), 0, "time.time"),
        (lambda x: 1 if isinstance(x, int) else 2, 0, "isinstance"),
        (lambda x: x is True, 0, "`is`"),
        (lambda x: x in {1, 2}, 0, "set or a dict"),
        (lambda x: WEIGHTS[x], 0, "index"),
        (lambda x: WEIGHTS.pop() + x, 0, "changes a list"),
        (lambda x: len(f"{x}"), 0, "text"),
        (lambda x: print(x), 0, "print"),
        (lambda x: (x, x), 0, "tuple"),
        (lambda x: x + 2**70, 0, "64 bits"),
        (lambda x: np.heaviside(x, 0), 0, "heaviside"),
        (lambda x: x + undefined, 0, "NameError"),  # noqa: F821
    ],
)
def test_what_cannot_be_translated_is_refused_with_its_line(function, offset, reason):
    line = function.__code__.co_firstlineno + offset
    for attempt in (unary.register_anonymous, lambda function: typed(function, INT64)):
        with pytest.raises(UdfParseError, match=rf"(?s){reason}.*from_functions\.py\", line {line}\b"):
            attempt(function)


def test_a_function_may_suit_only_some_types():
    masked = binary.register_anonymous(lambda x, y: x & y)
    assert INT8 in masked
    assert FP64 not in masked
    with pytest.raises(KeyError, match="takes integers"):
        masked[FP64]


def test_no_name_chosen_by_a_user_reaches_the_engine():
    named = unary.register_anonymous(lambda secret: secret + 1, "*/ secret")
    assert "secret" in repr(named)
    assert "secret" not in repr(named[int]._function)


def saturating_add(x, y):
    return min(x + y, 100)


@pytest.fixture
def tidy_namespaces():
    namespaces = (unary, binary, monoid, semiring, indexunary, select, op)
    tables = [table for each in namespaces for table in (vars(each), each._namespace.operators)]
    before = [dict(table) for table in tables]
    yield
    for table, contents in zip(tables, before, strict=True):
        for name in table.keys() - contents.keys():
            del table[name]


@pytest.mark.usefixtures("tidy_namespaces")
class TestRegistering:
    def test_a_name_appears_in_its_namespace_once(self):
        added = binary.register_new("capped", saturating_add)
        assert binary.capped is added is op.capped is binary.from_string("capped")
        assert "capped" in dir(binary)
        for name in ("capped", "plus", "numpy", "from_string", "plus.inner"):
            with pytest.raises(AttributeError, match="already defined"):
                binary.register_new(name, saturating_add)

    def test_a_name_may_have_dots(self):
        doubled = unary.register_new("mine.doubled", lambda x: 2 * x)
        assert unary.mine.doubled is doubled is pickle.loads(pickle.dumps(doubled))

    def test_monoids_and_semirings(self):
        add = monoid.register_new("capped", binary.register_new("capped", saturating_add), 0)
        assert binary.capped.monoid is add
        assert BOOL not in add
        assert add[FP32].identity == 0
        assert semiring.capped_times[int]._monoid is add[int]._monoid
        assert semiring.register_new("mine", add, binary.plus) is semiring.mine

    def test_a_semiring_may_be_registered_under_its_automatic_name(self):
        capped = binary.register_new("capped", saturating_add)
        spelled = semiring.plus_capped
        assert semiring.register_new("plus_capped", monoid.plus, capped) is spelled
        with pytest.raises(AttributeError, match="already defined"):
            semiring.register_new("plus_times", monoid.min, capped)

    def test_a_predicate_serves_apply_and_select(self):
        select.register_new("band", lambda x, i, j, width: abs(i - j) <= width)
        assert select.band[int]._function is indexunary.band[int]._function
        assert run(select.band[int], 0, 1, xi=[0, 2, 5], xj=3) == [False, True, False]
        with pytest.raises(ValueError, match="must return a bool"):
            select.register_anonymous(lambda x, i, j, thunk: i + j)


def test_a_monoid_needs_an_operator_that_returns_its_own_type():
    with pytest.raises(DomainMismatch, match="INT64"):
        monoid.register_anonymous(binary.lt, {int: 0})
    with pytest.raises(TypeError, match="identity must be a number"):
        monoid.register_anonymous(binary.plus, "zero")
    assert monoid.register_anonymous(saturating_add, {INT8: 0}).types == {INT8: INT8}


def test_parameterized_operators():
    offset_sum = binary.register_anonymous(lambda by=1: lambda x, y: x + y + by, parameterized=True)
    add = monoid.register_anonymous(offset_sum, lambda by=1: -by)
    assert offset_sum(5) is offset_sum(5)
    assert run(resolve(offset_sum, ("BinaryOp",), INT64, INT64), 1, 2) == 4
    assert add(5)[int].identity == -5
    assert semiring.register_anonymous(add, binary.times)(5).monoid is add(5)


def test_anonymous_operators_are_pickled_with_their_function():
    ring = semiring.register_anonymous(monoid.register_anonymous(saturating_add, 0), binary.times)
    copy = pickle.loads(pickle.dumps(ring[int]))
    assert run(copy.monoid, 70, 70) == 100
