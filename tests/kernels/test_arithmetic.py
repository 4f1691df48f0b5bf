"""Every built-in operator, at every type, on edge values: SuiteSparse, NumPy and C++ must agree."""

import ctypes
import itertools
import subprocess
from importlib.resources import files

import numpy as np
import pytest

from lazygb import binary, indexunary, unary
from lazygb.kernels.codegen.expressions import Renderer
from lazygb.kernels.ir.algebra import X_COLUMN, X_ROW, Y_COLUMN, Y_ROW
from lazygb.kernels.ir.primitives import PRIMITIVES
from lazygb.kernels.ir.scalar import cast, evaluate, in_order, variable
from lazygb.kernels.ir.types import BOOL, BUILT_IN, FLOATS, FP32, FP64, INT64
from tests.emulator import nvrtc
from tests.kernels.compilers import installed

HEADERS = "".join(
    (files("lazygb.kernels.codegen") / name).read_text()
    for name in ("arithmetic.hpp", "mathematics.hpp", "compound.hpp")
)
# Libraries round these differently. Everything else must match to the last bit.
APPROXIMATE = {
    *("cbrt", "exp", "exp2", "expm1", "log", "log2", "log10", "log1p", "power", "hypot", "atan2"),
    *("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "asinh", "acosh", "atanh"),
    *("erf", "erfc", "lgamma", "tgamma"),
}
POSITIONS = {X_ROW: "i", X_COLUMN: "i64(3)", Y_ROW: "i64(5)", Y_COLUMN: "i64(7)"}


def edge_values(dtype):
    if dtype is BOOL:
        return np.array([False, True])
    if dtype.np_type.kind == "c":
        return np.array(
            [0, 1, 2.5, -2.5, 0.5j, -3j, 0.3 + 0.4j, -2 + 1.5j, -0.7 - 5j, 1e-9 + 1e-9j, 9 + 1j],
            dtype.np_type,
        )
    if dtype in FLOATS:
        info = np.finfo(dtype.np_type)
        sizes = [0, info.smallest_subnormal, 0.3, 0.5, 1, 1.5, 2, 2.5, 3, 7, 128, 255.5, 7e4]
        sizes += [2.0**31, 2.0**32, 2.0**63, 2.0**64, info.max, np.inf]
        return np.array([*sizes, *(-float(size) for size in sizes), np.nan], dtype.np_type)
    info = np.iinfo(dtype.np_type)
    values = {info.min, info.min + 1, info.max // 2 + 1, info.max - 1, info.max, 0, 1, 2, 3, 7, 12, 100}
    values |= {info.bits - 1, info.bits, info.bits + 1, -1, -2, -7, 1 - info.bits, -info.bits, -128}
    return np.array(sorted(value for value in values if value >= info.min), dtype.np_type)


def edge_pairs(dtype, dtype2):
    return [grid.ravel() for grid in np.meshgrid(edge_values(dtype), edge_values(dtype2))]


def typed_operators(namespace):
    operators = (op for op in namespace._namespace.operators.values() if hasattr(op, "types"))
    return list(dict.fromkeys(op[dtype] for op in operators for dtype in op.types))


def in_numpy(body, x, y):
    arrays = {"x": x, "y": y, "xi": np.arange(len(x)), "xj": 3, "yi": 5, "yj": 7}
    return np.broadcast_to(evaluate(body, arrays), x.shape)


def disagreement(label, body, x, y, ours, theirs):
    """The first place where two results differ, in words, or None."""
    assert ours.dtype == theirs.dtype, label
    used = {expr.op for expr in in_order(body)}
    same = ours == theirs
    if x.dtype.kind == "c" and ours.dtype.kind in "fc":  # libraries differ in their formulas, and at poles
        same = np.isclose(ours, theirs, rtol=64 * np.finfo(ours.dtype).eps, atol=np.finfo(ours.dtype).eps)
        same |= ~np.isfinite(ours) & ~np.isfinite(theirs)
    elif ours.dtype.kind == "c":
        same |= np.isnan(ours) & np.isnan(theirs)
    elif ours.dtype.kind == "f":
        if used & APPROXIMATE:
            info = np.finfo(ours.dtype)
            with np.errstate(all="ignore"):
                same = np.isclose(ours, theirs, rtol=16 * info.eps, atol=info.tiny)
        if not used & {"minimum", "maximum"}:  # C leaves open which of two zeros they give
            same &= np.signbit(ours) == np.signbit(theirs)
        same |= np.isnan(ours) & np.isnan(theirs)
    elif "power" in used and any(expr.dtype in FLOATS for expr in in_order(body)):
        same = np.isclose(ours, theirs, rtol=1e-15, atol=0)
    at = np.argmin(same)
    return None if same[at] else f"{label}({x[at]}, {y[at]}) gives {ours[at]} and not {theirs[at]}"


def cases():
    """Each distinct expression of the operators and the casts, with a name and its arguments' types."""
    operators = itertools.chain(*map(typed_operators, (unary, binary, indexunary)))
    found = {op._function.body: (repr(op), op.type, op.type2) for op in operators}
    for source, target in itertools.product(BUILT_IN, BUILT_IN):
        found[cast(variable("x", source), target)] = (f"{source} to {target}", source, source)
    return found


def as_statement(body, dtype, dtype2, target):
    names = {variable("x", dtype): f"((const {dtype._cpp}*)x)[i]", **POSITIONS}
    names[variable("y", dtype2)] = f"((const {dtype2._cpp}*)y)[i]"
    names = {expr: f"{expr.dtype._cpp}({text})" for expr, text in names.items()}
    renderer = Renderer([body], names.__getitem__)
    result = renderer.text(body)
    return f"{{ {' '.join(renderer.lines)} (({body.dtype._cpp}*){target})[i] = {result}; }}"


@pytest.mark.parametrize("compiler", ["g++", "clang++"])
def test_compiled_operators_agree_with_numpy_and_have_no_undefined_behaviour(compiler, tmp_path, capfd):
    path = installed(compiler)
    functions = "\n".join(
        f'extern "C" void f{number}(const void* x, const void* y, void* z, i64 size) {{\n'
        f"  for (i64 i = 0; i < size; ++i) {as_statement(body, dtype, dtype2, 'z')}\n}}"
        for number, (body, (_, dtype, dtype2)) in enumerate(cases().items())
    )
    (tmp_path / "operators.cpp").write_text(f"{HEADERS}\nnamespace lazygb {{\n{functions}\n}}")
    checks = ["-fsanitize=signed-integer-overflow,shift,integer-divide-by-zero,float-cast-overflow"]
    options = ["-std=c++17", "-shared", "-fPIC", "-ffp-contract=off", *(checks if compiler == "g++" else [])]
    subprocess.run([path, *options, "operators.cpp", "-o", "operators.so"], cwd=tmp_path, check=True)
    library = ctypes.CDLL(str(tmp_path / "operators.so"))

    problems = []
    for number, (body, (label, dtype, dtype2)) in enumerate(cases().items()):
        x, y = edge_pairs(dtype, dtype2)
        result = np.empty(len(x), body.dtype.np_type)
        library[f"f{number}"](x.ctypes, y.ctypes, result.ctypes, ctypes.c_int64(len(x)))
        problems.append(disagreement(label, body, x, y, result, in_numpy(body, x, y)))
    assert list(filter(None, problems)) == []
    assert "runtime error" not in capfd.readouterr().err


def test_the_operators_use_every_primitive():
    assert {expr.op for body in cases() for expr in in_order(body)} >= set(PRIMITIVES)


def test_every_primitive_compiles_under_nvrtc():
    seen, statements = set(), []
    for body, (_, dtype, dtype2) in cases().items():
        used = {(expr.op, expr.dtype) for expr in in_order(body)}
        if dtype in (BOOL, INT64, FP32, FP64, "UINT8") and not used <= seen:
            seen |= used
            statements.append(as_statement(body, dtype, dtype2, f"z[{len(statements)}]"))
    kernel = 'extern "C" __global__ void f(const void* x, const void* y, void** z, i64 i)'
    source = "{}\nnamespace lazygb {{\n{} {{\n{}\n}}\n}}".format(HEADERS, kernel, "\n".join(statements))
    assert "warning" not in nvrtc.compile_for(source, 80).log


@pytest.fixture(scope="module")
def peer():
    return pytest.importorskip("graphblas")


# python-graphblas compiles these with Numba, which takes seconds. They are checked against NumPy below.
NOT_IN_SUITESPARSE = {"floordiv", "rfloordiv", "rpow", "absfirst", "abssecond", "binom"}


def in_suitesparse(peer, namespace, op, x, y):
    theirs = getattr(peer, namespace)
    for part in op.name.split("."):
        theirs = getattr(theirs, part)
    u, v = peer.Vector.from_dense(x), peer.Vector.from_dense(y)
    # python-graphblas lists ldexp only under integer types, which it casts to floats.
    theirs = theirs[{FP32: "INT8", FP64: "INT32"}[op.type] if op.name == "ldexp" else op.type.name]
    return (u.apply(theirs) if namespace == "unary" else u.ewise_mult(v, theirs)).new().to_dense()


@pytest.mark.parametrize("namespace", [unary, binary])
def test_operators_agree_with_suitesparse(peer, namespace):
    problems = []
    for op in typed_operators(namespace):
        if op.is_positional or op.name.startswith("numpy.") or op.name in NOT_IN_SUITESPARSE:
            continue
        x, y = edge_pairs(op.type, op.type2)
        if op.name == "ldexp":  # SuiteSparse's cast of the exponent is undefined beyond an int
            x, y = x[abs(y) < 2**31], y[abs(y) < 2**31]
        theirs = in_suitesparse(peer, namespace._namespace.name, op, x, y)
        body = op._function.body
        problems.append(disagreement(op, body, x, y, in_numpy(body, x, y), theirs))
    assert list(filter(None, problems)) == []


def test_index_operators_agree_with_suitesparse(peer):
    problems = []
    for op in typed_operators(indexunary):
        x = np.resize(edge_values(op.type), 40)
        A = peer.Matrix.from_coo(np.arange(len(x)), np.full(len(x), 3), x)
        thunks = np.array([-2, 0, 3, 50], op.type2.np_type) if op.is_positional else edge_values(op.type2)
        for thunk in thunks:
            theirs = A.apply(getattr(peer.indexunary, op.name)[op.type.name], thunk).new().to_coo()[2]
            body, y = op._function.body, np.full(len(x), thunk)
            problems.append(disagreement(op, body, x, y, in_numpy(body, x, y), theirs))
    assert list(filter(None, problems)) == []


def test_casts_agree_with_suitesparse(peer):
    problems = []
    for source, target in itertools.product(BUILT_IN, BUILT_IN):
        x, body = edge_values(source), cast(variable("x", source), target)
        theirs = peer.Vector.from_dense(x).dup(target.name).to_dense()
        problems.append(disagreement(f"{source} to {target}", body, x, x, in_numpy(body, x, x), theirs))
    assert list(filter(None, problems)) == []


def test_operators_from_numpy_agree_with_its_ufuncs():
    others = {
        "floordiv": np.floor_divide,
        "rfloordiv": lambda x, y: y // x,
        "absfirst": lambda x, y: abs(x),
        "abssecond": lambda x, y: abs(y),
    }
    problems = []
    for op in (*typed_operators(unary), *typed_operators(binary)):
        ufunc = getattr(np, op.name[6:]) if op.name.startswith("numpy.") else others.get(op.name)
        if ufunc is None or (ufunc is np.conj and op.type is BOOL):  # which NumPy casts to int8
            continue
        x, y = edge_pairs(op.type, op.type2)
        if op.name == "numpy.reciprocal":  # NumPy's result for an integer 0 depends on the processor
            x = y = x[x != 0]
        with np.errstate(all="ignore"):
            theirs = ufunc(x) if op.opclass == "UnaryOp" else ufunc(x, y)
        body = op._function.body
        problems.append(disagreement(op, body, x, y, in_numpy(body, x, y), theirs))
    assert list(filter(None, problems)) == []


@pytest.mark.parametrize(
    ("op", "x", "y", "expected"),
    [
        (
            binary.binom,
            [5, 5, 5, 5, -1, 60, 100],
            [0, 2, 5, 6, 1, 30, 50],
            [1, 10, 1, 0, 0, 118264581564861424, 0],
        ),
        (binary.rpow, [3, 0, -1, -3, -2, 64], [2, 0, 2, -1, -1, 2], [8, 1, 0, -1, 1, 0]),
    ],
)
def test_integer_operators_that_suitesparse_lacks(op, x, y, expected):
    assert in_numpy(op[int]._function.body, np.array(x), np.array(y)).tolist() == expected
