"""The `.ss` methods give what python-graphblas gives. It answers once, in a child process."""

import importlib
import inspect
from functools import cache
from itertools import product

import numpy as np
import pytest

import lazygb
from tests.processes import in_child

ORDERS = ("rowwise", "columnwise")
SPARSE_FORMATS = ("csr", "csc", "hypercsr", "hypercsc", "coo", "coor", "cooc", "bitmapr", "bitmapc")


def operands(gb):
    """Values are distinct where a tie would leave the answer open. Some rows and columns are empty."""
    rng = np.random.default_rng(0)
    rows, columns = np.nonzero(
        (rng.random((6, 12)) < 0.6) & (np.arange(12) != 4) & (np.arange(6) != 2)[:, None]
    )
    values, shape = rng.permutation(len(rows)) - 9, {"nrows": 6, "ncols": 12}
    places = np.sort(rng.choice(24, 13, replace=False))
    return {
        "gb": gb,
        "A": gb.Matrix.from_coo(rows, columns, values, **shape),
        "tied": gb.Matrix.from_coo(rows, columns, values % 3, "UINT8", **shape),
        "iso": gb.Matrix.from_coo(rows, columns, 2.5, **shape),
        "full": gb.Matrix.from_dense(np.arange(6.0).reshape(2, 3)),
        "vast": gb.Matrix.from_coo([7, 2**30], [2**19, 3], [1, 2], nrows=2**31, ncols=2**20),
        "v": gb.Vector.from_coo(places, rng.permutation(13) / 4 - 1, size=24),
        "ones": gb.Vector.from_coo(places, True, size=24),
        "dense": gb.Vector.from_dense(np.array([3, -128, 127, 100], np.int8)),
        "sevens": gb.Vector.from_scalar(7, 3),
        "s": gb.Scalar.from_value(4),
    }


CALLS = [
    *(f"{x}.ss.export({f!r}, sort=True)" for x, f in product(("A", "iso"), SPARSE_FORMATS)),
    *(f"full.ss.export({f!r}, raw={raw})" for f, raw in product(("fullr", "fullc"), (False, True))),
    "vast.ss.export('hypercsr', sort=True)",
    *(f"{x}.ss.export({f!r}, sort=True)" for x, f in product(("v", "ones"), ("sparse", "bitmap"))),
    *(f"{x}.ss.export('full')" for x in ("dense", "sevens")),
    *(f"{x}.ss.is_iso" for x in ("A", "iso", "v", "ones", "sevens")),
    *(f"{x}.ss.iso_value" for x in ("iso", "ones")),
    *(f"list({x}.ss.iter{w}())" for x, w in product("Av", ("keys", "values", "items"))),
    *(f"list(full.ss.iteritems({seek}))" for seek in (2, -2, -9, 9)),
    *(f"{x}.ss.head(3, float, sort=True)" for x in "Av"),
    *(f"A.ss.split({chunks})" for chunks in (4, [None, 5], [[1, None, 0, 2], [12]])),
    *(f"v.ss.split({chunks})" for chunks in (7, [3, None], None)),
    "gb.ss.concat(A.ss.split(5), float)",
    "gb.ss.concat([[A, tied], [iso, A]])",
    "gb.ss.concat([[full.T, sevens]])",
    "gb.ss.concat([v, s, dense, gb.Scalar(int)])",
    *(f"gb.ss.diag({x}, {k}, 'INT16')" for x, k in product(("A", "A.T", "v"), (0, 2, -3, 30))),
    *(f"A.ss.flatten({order!r})" for order in ORDERS),
    *(f"{x}.ss.reshape({to}, order={o!r})" for x, to, o in product("Av", ("8, -1", "(-1, 3)"), ORDERS)),
    "vast.ss.reshape(2**10, -1, 'columnwise')",
    *(f"{x}.ss.scan({op!r}, {o!r})" for x, op, o in product(("A", "full"), ("+", "min"), ORDERS)),
    *(f"{x}.ss.scan({op!r})" for x, op in product(("v", "dense", "tied"), ("+", "*", "max"))),
    "(v > 0).new().ss.scan('^')",
    *(f"{x}.ss.sort({op!r}, {o!r})" for x, op, o in product(("A", "tied", "iso"), "<>", ORDERS)),
    *(f"{x}.ss.sort({op!r})" for x, op in product(("A", "v", "dense"), ("<", ">", "<=", ">="))),
    "v.ss.sort(gb.binary.lt[int], values=False)",
    *(f"A.ss.selectk({h!r}, {k}, {o!r})" for h, k, o in product(("first", "last"), (0, 3, 99), ORDERS)),
    *(f"v.ss.selectk({how!r}, 4)" for how in ("first", "last", "smallest", "largest")),
    *(
        f"{x}.ss.compactify({how!r}, {k}, reverse={reverse}, asindex={asindex}{order})"
        for (x, order), how, k, reverse, asindex in product(
            (("A", ""), ("A", ", order='columnwise'"), ("v", "")),
            ("first", "last", "smallest", "largest"),
            (None, 3),
            (False, True),
            (False, True),
        )
    ),
]


def as_literal(result):
    if isinstance(result, dict):
        if "bitmap" in result and not result["is_iso"]:  # the values at other positions are arbitrary
            result["values"][~result["bitmap"]] = 0
        return {key: as_literal(value) for key, value in result.items()}
    if isinstance(result, list | tuple):
        return [as_literal(each) for each in result]
    if isinstance(result, np.ndarray):
        return [result.dtype.name, bool(np.isfortran(result)), result.tolist()]
    if hasattr(result, "dtype"):
        entries = (
            sorted(zip(*(x.tolist() for x in result.to_coo()), strict=True)) if result.shape else result.value
        )
        return [result.dtype.name, [int(size) for size in result.shape], entries]
    return result


def parameters_of(gb):
    """The named parameters of each `.ss` method, or None for a property."""
    members = {
        f"{kind.__name__}.{name}": getattr(kind.ss, name)
        for kind in (gb.Matrix, gb.Vector)
        for name in dir(kind.ss)
        if not name.startswith("_")
    }
    return {
        name: [p.name for p in inspect.signature(member).parameters.values() if p.kind != p.VAR_KEYWORD]
        for name, member in members.items()
        if inspect.isroutine(member)
    } | {name: None for name, member in members.items() if not inspect.isroutine(member)}


def answers_of_suitesparse():
    gb = importlib.import_module("graphblas")
    gb.ss.config["jit_c_control"] = "off"
    return {call: as_literal(eval(call, operands(gb))) for call in CALLS}, parameters_of(gb)


@cache
def suitesparse():
    if importlib.util.find_spec("graphblas") is None:
        pytest.skip("python-graphblas is not installed")
    return in_child(answers_of_suitesparse, NUMBA_DISABLE_JIT=1)  # so that it compiles none of its loops


@pytest.mark.parametrize("method", sorted({call.split("ss.")[1].partition("(")[0] for call in CALLS}))
def test_a_method_gives_the_same(method):
    expected = {call: answer for call, answer in suitesparse()[0].items() if f"ss.{method}" in call}
    with lazygb.config.set(backend="numpy"):
        assert {call: as_literal(eval(call, operands(lazygb))) for call in expected} == expected


def test_the_members_and_their_parameters_are_the_same():
    ours, theirs = parameters_of(lazygb), suitesparse()[1]
    assert theirs.keys() ^ ours.keys() == {"Matrix.pack_hyperhash", "Matrix.unpack_hyperhash"}
    plain = [
        name for name in ours if "import_" not in name and ".pack_" not in name
    ]  # those take `**keywords`
    assert {name: ours[name] for name in plain} == {name: theirs[name] for name in plain}
