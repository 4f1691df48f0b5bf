"""Monoids, semirings, selections, positional operators and aggregators in operations, on extreme values.

`tests/kernels/test_arithmetic.py` checks the scalar functions that they are built from.
"""

import itertools

import numpy as np
import pytest

import lazygb as gb
from lazygb.kernels.ir.types import ALL
from tests.kernels.test_arithmetic import edge_pairs, edge_values, typed_operators

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")

MONOIDS = [op for op in typed_operators(gb.monoid) if not op.name.startswith("numpy.")]


@pytest.fixture
def peer():
    """python-graphblas, with lazygb on the NumPy back end so that nothing is compiled."""
    peer = pytest.importorskip("graphblas")
    peer.ss.config["jit_c_control"] = "off"
    with gb.config.set(backend="numpy"):
        yield peer


def in_suitesparse(peer, namespace):
    """SuiteSparse's built-in operators by name, without those that Numba would compile on first access."""
    module = getattr(peer, namespace)
    ready = {**vars(module), **getattr(module, "_deprecated", {})}
    return {name: op for name, op in sorted(ready.items()) if hasattr(op, "types")}


def assert_same(ours, theirs, label, rtol=0):
    ours, theirs = ours.new(), theirs.new()
    assert (ours.dtype.name, ours.shape) == (theirs.dtype.name, theirs.shape), label
    found, wanted = (x.to_coo() if x.ndim else [np.array([x.value] * x.nvals)] for x in (ours, theirs))
    for mine, other in zip(found, wanted, strict=True):
        if rtol and mine.dtype.kind == "f":
            np.testing.assert_allclose(mine, other, rtol, np.finfo(mine.dtype).tiny, err_msg=label)
        elif not np.array_equal(mine, other, equal_nan=True):
            np.testing.assert_array_equal(mine, other, label)


def rows_to_sum(library, op):
    """A row for each pair of extreme values and for each alone. For `any`, a pair's values are equal."""
    x, y = edge_pairs(op.type, op.type)
    A = library.Matrix.from_dense(np.column_stack([x, x if op.name == "any" else y]))
    alone = edge_values(op.type)
    A.resize(len(x) + len(alone) + 1, 2)
    A[len(x) : -1, 1] = library.Vector.from_dense(alone)
    return A


@pytest.mark.parametrize("name", sorted({op.name for op in MONOIDS}))
def test_monoids_sum_as_in_suitesparse(peer, name):
    for op in (op for op in MONOIDS if op.name == name):
        theirs = getattr(peer.monoid, name)[op.type.name]
        A, B = rows_to_sum(gb, op), rows_to_sum(peer, op)
        assert_same(A.reduce_rowwise(op), B.reduce_rowwise(theirs), repr(op))
        for row in range(A.nrows - 1, 0, -37):
            if name != "any" or A[row, :].nvals:
                u, v = A[row, :].new(), B[row, :].new()
                assert_same(u.reduce(op, allow_empty=False), v.reduce(theirs, allow_empty=False), repr(op))


@pytest.mark.slow
@pytest.mark.parametrize("dtype", ["BOOL", "INT8", "UINT16", "INT64", "FP32"])
def test_monoids_sum_in_generated_kernels_as_in_numpy(generated, dtype):
    for op in (op for op in MONOIDS if op.type == dtype):
        A, ones = rows_to_sum(gb, op), gb.Vector.from_dense([True, False])
        expected = A.reduce_rowwise(op).new(backend="numpy")
        for direction in ("push", "pull"):
            with gb.config.set(direction=direction):
                product = A.mxv(ones, gb.semiring.get_semiring(op, gb.binary.first))
                assert_same(product, expected[:], f"{op} by {direction}")


@pytest.mark.parametrize("dtype", ALL, ids=repr)
def test_semirings_multiply_as_in_suitesparse(peer, dtype):
    values = edge_values(dtype)
    pairs = np.column_stack([values, np.roll(values, 5)])
    factors = {
        terms: [
            (library.Matrix.from_dense(pairs[:, :terms]), library.Matrix.from_dense(pairs.T[:terms]))
            for library in (gb, peer)
        ]
        for terms in (1, 2)
    }
    semirings = {name: op for name, op in in_suitesparse(peer, "semiring").items() if dtype.name in op}
    # The result types of `pair` on booleans differ on purpose.
    names = [name for name in semirings if not (dtype == "BOOL" and name.endswith("_pair"))]
    assert len(names) > 50
    for name in names:
        ours, theirs = getattr(gb.semiring, name)[dtype], semirings[name][dtype.name]
        (A, B), (C, D) = factors[1 if name.startswith("any_") else 2]
        assert_same(A.mxm(B, ours), C.mxm(D, theirs), repr(ours), rtol=1e-6 if "pow" in name else 0)


def scattered(library, dtype, values):
    random = np.random.default_rng(0)
    rows, columns = np.nonzero(random.random((9, 9)) < [[0], *[[0.6]] * 8])
    return library.Matrix.from_coo(rows, columns, random.choice(values, len(rows)), dtype, nrows=9, ncols=9)


USES_OF_POSITIONS = {
    "unary": ["A.apply(op)", "A.T.apply(op)", "v.apply(op)"],
    "binary": [
        "A.ewise_mult(A.T, op)",
        "A.ewise_add(A.T, op)",
        "v.ewise_mult(v, op)",
        "A.apply(op, right=1)",
        "A.apply(op, left=1)",
        "A.kronecker(A.T, op)",
        "v.outer(v, op)",
        "A.ewise_union(A.T, op, 1, 1)",
    ],
    "semiring": [
        "A.mxm(A.T, op)",
        "A.mxv(v, op)",
        "A.T.mxv(v, op)",
        "v.vxm(A, op)",
        "v.vxm(A.T, op)",
        "v.inner(v, op)",
    ],
}


@pytest.mark.parametrize(
    ("namespace", "use"), [(namespace, use) for namespace, uses in USES_OF_POSITIONS.items() for use in uses]
)
def test_positional_operators_agree_with_suitesparse(peer, namespace, use):
    names = [name for name, op in in_suitesparse(peer, namespace).items() if op.is_positional]
    assert names
    for name in (name for name in names if not name.startswith("any_")):
        results = []
        for library in (gb, peer):
            A = scattered(library, "INT64", [0, 1])
            op = getattr(getattr(library, namespace).ss, name)
            results.append(eval(use, {"A": A, "v": A[3, :].new(), "op": op}))
        assert_same(*results, name)


@pytest.mark.parametrize("dtype", ALL, ids=repr)
def test_selections_keep_what_suitesparse_keeps(peer, dtype):
    values = edge_values(dtype)
    A, B = (scattered(library, dtype.name, values) for library in (gb, peer))
    for name, theirs in in_suitesparse(peer, "select").items():
        for thunk in [-20, -1, 0, 3, 20] if theirs.is_positional else values:
            assert_same(A.select(getattr(gb.select, name), thunk), B.select(theirs, thunk), f"{name} {thunk}")


def aggregators(library):
    found = {name: getattr(library.agg, name) for name in gb.agg.__all__ if name[0] not in "AT"}
    found |= {name: op for name, op in vars(library.agg.ss).items() if name in vars(gb.agg.ss)}
    return {name: op for name, op in found.items() if getattr(op, "opclass", "") == "Aggregator"}


PEER_RAISES_ON_BOOL = {"mean", "root_mean_square", "stdp", "varp"}


def comparable_types(name, theirs):
    if name in ("geometric_mean", "stds", "vars"):
        # In a narrow type, python-graphblas' products wrap, and its variance can round to below zero.
        return ["INT64", "UINT64", "FP64"]
    # python-graphblas' argmin of INT32 is an INT32, which contradicts its own table of types.
    left_out = "BOOL" if name in PEER_RAISES_ON_BOOL else "INT32" if name.startswith("arg") else None
    return [dtype.name for dtype in ALL if dtype.name in theirs and dtype.name != left_out]


@pytest.mark.slow  # python-graphblas compiles parts of them with Numba
@pytest.mark.parametrize("name", sorted(aggregators(gb).keys() - {"any_value"}))
def test_aggregators_agree_with_python_graphblas(peer, name):
    ours, theirs = aggregators(gb)[name], aggregators(peer)[name]
    uses = ["A.reduce_rowwise(op)", "A.reduce_columnwise(op)", "A[3, :].reduce(op)", "A[0, :].reduce(op)"]
    uses += [] if "arg" in name or "index" in name else ["A.reduce_scalar(op)"]
    values = [0, 1, 2, 3] if "count" in name else [1, 2, 3]
    for dtype, use in itertools.product(comparable_types(name, theirs), uses):
        A, B = (scattered(library, dtype, values) for library in (gb, peer))
        results = eval(use, {"A": A, "op": ours}), eval(use, {"A": B, "op": theirs})
        assert_same(*results, f"{use} on {dtype}", rtol=1e-5)
