import importlib
import math
import pickle
import subprocess
import sys

import numpy as np
import pytest

from lazygb import binary, dtypes, indexunary, monoid, op, select, semiring, unary
from lazygb._operators import resolve
from lazygb.dtypes import BOOL, FP32, FP64, INT8, INT32, INT64, UINT8, UINT16
from lazygb.kernels.ir.algebra import X_ROW, Y_COLUMN
from lazygb.kernels.ir.scalar import evaluate, variable
from lazygb.kernels.ir.types import BUILT_IN
from tests.kernels.test_arithmetic import edge_pairs, edge_values, typed_operators

ELEMENTWISE = ("BinaryOp", "Monoid")


def run(typed, x, y):
    return np.broadcast_to(evaluate(typed._function.body, {"x": x, "y": y}), np.broadcast(x, y).shape)


def signatures(operator):
    names = (dtype.name for dtype in BUILT_IN if dtype.name in operator)
    return {name: (operator[name].type.name, operator[name].return_type.name) for name in names}


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("namespace", [unary, binary, monoid, semiring, indexunary, select])
def test_type_tables_include_those_of_python_graphblas(namespace):
    theirs = getattr(pytest.importorskip("graphblas"), namespace._namespace.name)
    # Skip the operators that python-graphblas compiles with Numba on first access, which takes seconds.
    ready = {**vars(theirs), **getattr(theirs, "_deprecated", {})}
    names = [name for name in ready if hasattr(ready[name], "types")]
    assert names
    for name in names:
        expected = signatures(ready[name])
        if name in ("plus_pair", "times_pair", "min_pair", "max_pair"):
            del expected["BOOL"]
        if name in ("min_pair", "max_pair"):  # like BOOL, they give INT64, and so compute in it
            del expected["FC32"], expected["FC64"]
        assert signatures(getattr(namespace, name)).items() >= expected.items(), name


def test_every_spelling_of_a_type_gives_the_same_typed_operator():
    assert binary.plus[int] is binary.plus["INT64"] is binary.plus[np.int64] is binary.plus[INT64]
    assert unary.sqrt[INT8] is unary.sqrt[FP32]
    assert unary.sqrt.coercions[INT8] is FP32
    assert binary.lt.types[FP64] is BOOL


def test_a_missing_type_is_refused_with_advice():
    with pytest.raises(KeyError, match=r"plus does not work with BOOL.*monoid.plus\[int\]"):
        monoid.plus[bool]
    with pytest.raises(KeyError, match="min does not work with FC64"):
        binary.min[dtypes.FC64]


@pytest.mark.parametrize(
    ("given", "kinds", "types", "expected"),
    [
        ("+", ELEMENTWISE, (INT8, UINT8), binary.plus["INT16"]),
        ("+", ("Monoid",), (FP32,), monoid.plus[FP32]),
        ("plus[int]", ELEMENTWISE, (FP64, FP64), binary.plus[INT64]),
        ("-", ("UnaryOp", "BinaryOp"), (INT8,), unary.ainv[INT8]),
        ("min_plus", ("Semiring",), (INT32, FP32), semiring.min_plus[FP64]),
        ("min.+[FP32]", ("Semiring",), (INT8, INT8), semiring.min_plus[FP32]),
        ("any_secondi", ("Semiring",), (BOOL, BOOL), semiring.ss.any_secondi[INT64]),
        (">=", ("SelectOp",), (INT8, FP64), select.valuege[FP64]),
        (min, ("Monoid",), (INT8,), monoid.min[INT8]),
        (abs, ("UnaryOp",), (INT8,), unary.abs[INT8]),
        (np.add, ELEMENTWISE, (INT8, INT8), binary.plus[INT8]),
        (binary.lor, ("Monoid",), (INT8,), monoid.lor[BOOL]),
        (binary.max[FP32], ("Monoid",), (INT8,), monoid.max[FP32]),
        (monoid.times, ("BinaryOp",), (INT8, INT8), binary.times[INT8]),
        (binary.pair, ELEMENTWISE, (FP32, FP32), binary.pair[INT64]),
        (semiring.plus_pair, ("Semiring",), (BOOL, BOOL), semiring.plus_pair[INT64]),
        (semiring.bor_band, ("Semiring",), (INT8, INT8), semiring.bor_band[UINT16]),
        (binary.isclose, ELEMENTWISE, (FP32, FP32), binary.isclose()[FP32]),
        (indexunary.tril, ("SelectOp",), (FP32, INT64), select.tril[BOOL]),
        (select.valuegt, ("IndexUnaryOp",), (INT8, BOOL), indexunary.valuegt[INT8]),
    ],
)
def test_resolving(given, kinds, types, expected):
    assert resolve(given, kinds, *types) is expected
    assert resolve(given, kinds, *types) is expected


@pytest.mark.parametrize(
    ("given", "kinds", "message"),
    [
        (binary.times, ("Semiring",), "semiring.plus_times"),
        (semiring.min_plus, ELEMENTWISE, "semiring.min_plus.monoid"),
        (binary.minus, ("Monoid",), "binary.minus is a BinaryOp.*Monoid"),
        (indexunary.rowindex, ("SelectOp",), "select.tril"),
        (3, ("UnaryOp",), "int.*UnaryOp"),
        (lambda x, y: x, ("Monoid",), "monoid.register_anonymous"),
        (lambda x, y: x, ("UnaryOp",), r"takes \(x, y\), where a function of \(x\)"),
    ],
)
def test_the_wrong_class_of_operator_is_refused(given, kinds, message):
    with pytest.raises(TypeError, match=message):
        resolve(given, kinds, INT64)


@pytest.mark.parametrize("string", ["", "nope", "plus[int", "plus]", "plus[int][int]", "plus[nope]", "numpy"])
def test_bad_strings_are_refused(string):
    with pytest.raises(ValueError, match=r"binary string|Unknown dtype"):
        binary.from_string(string)


def test_an_operators_expression_omits_unused_arguments():
    assert binary.pair[FP32]._function.body.op == "constant"
    assert semiring.lor_first[INT8]._function.body is variable("x", BOOL)
    assert monoid.any[INT8]._function.body is variable("y", INT8)
    assert binary.ss.firsti[int]._function.body is X_ROW
    assert semiring.ss.min_secondj[float]._function.body is Y_COLUMN


@pytest.mark.parametrize("typed", typed_operators(monoid), ids=repr)
def test_a_monoid_has_the_properties_that_it_claims(typed):
    properties, values = typed._monoid, edge_values(typed.type)
    if typed.name in ("numpy.gcd", "numpy.hypot"):  # monoids of magnitudes
        values = values[~np.signbit(values)]
    np.testing.assert_array_equal(run(typed, properties.neutral, values), values)
    if properties.is_any:
        return
    numbers = values[~np.isnan(values)]
    np.testing.assert_array_equal(run(typed, numbers, properties.identity), numbers)
    if typed.name in ("plus", "times", "min", "max") and values.dtype.kind != "c":
        assert np.array_equal(np.signbit(run(typed, properties.neutral, numbers)), np.signbit(numbers))
    if properties.terminal is not None:
        assert (run(typed, properties.terminal, values) == properties.terminal).all()
    if properties.is_idempotent:
        np.testing.assert_array_equal(run(typed, values, values), values)


def test_identities_and_terminals():
    assert monoid.min.identities[INT8] == 127
    assert monoid.max[float].identity == -math.inf
    assert monoid.lor[bool]._monoid.terminal is True
    assert monoid.times[float]._monoid.terminal is None  # 0 * inf is not 0
    assert semiring.min_plus[int]._monoid is monoid.min[int]._monoid


def test_operators_commute_as_they_claim():
    for typed in typed_operators(binary):
        # `any` may give either argument, and rpow wraps where SuiteSparse's pow saturates.
        if typed.commutes_to and not typed.is_positional and typed.name not in ("any", "pow", "rpow"):
            x, y = edge_pairs(typed.type, typed.type)
            np.testing.assert_array_equal(run(typed, x, y), run(typed.commutes_to, y, x), repr(typed))
    assert semiring.min_first.commutes_to is semiring.min_second
    assert semiring.plus_times.is_commutative
    assert binary.atan2.commutes_to is None


def test_a_semiring_exists_for_every_pair_whose_types_fit():
    assert semiring.max_hypot.monoid is monoid.max
    assert semiring.max_hypot[INT8].binaryop is binary.hypot[FP32]
    assert semiring.get_semiring(binary.min, binary.plus[int]) is semiring.min_plus[int]
    assert semiring.numpy.add_multiply is semiring.plus_times is op.plus_times
    assert run(semiring.lor_plus[int], np.array([1, 1]), np.array([-1, 1])).tolist() == [False, True]
    assert not hasattr(semiring, "plus_eq")
    assert not hasattr(semiring, "minus_plus")


def test_extensions_live_under_ss_and_warn_elsewhere():
    with pytest.warns(DeprecationWarning, match="semiring.ss.any_secondi"):
        assert semiring.any_secondi is semiring.ss.any_secondi


@pytest.mark.parametrize("namespace", [unary, binary, monoid, semiring, indexunary, select, op, binary.numpy])
def test_a_namespace_lists_what_it_has(namespace):
    assert dir(namespace) == namespace.__all__
    assert all(getattr(namespace, name) is not None for name in namespace.__all__)
    assert importlib.import_module(namespace.__name__) is namespace


@pytest.mark.parametrize(
    "operator",
    [
        unary.abs,
        binary.numpy.mod[int],
        monoid.min[FP32],
        semiring.ss.any_secondi,
        select.tril[bool],
        op.isclose,
    ],
    ids=repr,
)
def test_pickling_gives_the_same_operator(operator):
    assert pickle.loads(pickle.dumps(operator)) is operator


def test_isclose_takes_tolerances():
    loose = pickle.loads(pickle.dumps(binary.isclose(rel_tol=0.1)))
    x, y = np.array([1, 1, np.inf, np.inf, np.nan]), np.array([1.05, 1.2, np.inf, 1, np.nan])
    assert run(loose[float], x, y).tolist() == [True, False, True, False, False]


def test_importing_builds_no_typed_operator_and_loads_no_translator():
    script = (
        "import sys; from lazygb import binary;"
        "assert not binary.hypot._typed and 'lazygb._operators.tracing' not in sys.modules"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
