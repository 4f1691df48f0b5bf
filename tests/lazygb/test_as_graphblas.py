"""`install_as_graphblas` and `lazygb run`. Each changes its process, so each test starts one."""

import json
import os
import pickle
import subprocess
import sys
import types

import numpy as np
import pytest

import lazygb as gb
from lazygb._graphblas import conversions
from tests.processes import ROOT

IDIOMS = """
import pickle, sys
import graphblas as gb
import graphblas.binary.numpy
import graphblas.core.matrix
import graphblas.semiring.ss as positional
import lazygb
from graphblas import *
from graphblas import Matrix, Vector, binary, dtypes
from graphblas.core import operator
from graphblas.core.mask import StructuralMask
from graphblas.core.operator.binary import BinaryOp
from graphblas.core.utils import ensure_type, output_type
from graphblas.exceptions import DimensionMismatch
from graphblas.io import mmread, to_pydata_sparse
from graphblas.semiring import any_pair

lazygb.install_as_graphblas()
gb.init("suitesparse", blocking=False)
gb.config.set(autocompute=True)
gb.ss.config["burble"] = False
assert gb is lazygb and any_pair is lazygb.semiring.any_pair and binary.__name__ == "lazygb.binary"
assert graphblas.binary.numpy.add is binary.numpy.add and positional.any_secondi is semiring.ss.any_secondi

A = Matrix.from_coo([0, 1], [1, 2], [5, 7], nrows=3, name="A")
assert isinstance(A.T, graphblas.core.matrix.TransposedMatrix) and isinstance(A.S, StructuralMask)
assert [output_type(x) for x in (A @ A, A[0, :], A[0, 0], A.T, 1)] == [Matrix, Vector, Scalar, type(A.T), int]
assert ensure_type(A, Matrix) is A
assert ensure_type(A + 1, (Vector, Matrix)).to_dicts() == {0: {1: 6}, 1: {2: 8}}
classes = [operator.find_opclass(op)[1] for op in (binary.isclose, monoid.min[int], agg.mean, abs, "+")]
assert classes == ["BinaryOp", "Monoid", "Aggregator", "UnaryOp", "UnknownOpClass"]
assert isinstance(binary.plus, BinaryOp)
assert gb.core.operator.get_typed_op(binary.plus, int) is binary.plus[int]
assert A.reduce_scalar()._as_vector().to_dict() == {0: 12} and Scalar(int)._as_vector().nvals == 0
assert A[0, :]._as_matrix().to_dicts() == {1: {0: 5}}
assert not A.dtype._is_udt and (A._nrows, A._nvals) == (3, 2)
try:
    from graphblas.core import lib
except ImportError:
    assert "suitesparse_graphblas" not in sys.modules
    sys.stdout.buffer.write(pickle.dumps([A, A.T, A.S, any_pair, dtypes.FP32, agg.mean, replace, Matrix]))
"""
SELF_DESCRIPTION = """
import atexit, json, os, sys
import neighbour

def describe():
    is_main = sys.modules["__main__"].describe is describe
    print(json.dumps([__name__, is_main, __file__, sys.argv, sys.path[0], os.getcwd(), typed]))

typed = input()
atexit.register(describe)
sys.exit(3)
"""
WORKERS = """
import multiprocessing
from graphblas import Vector

def total(v):
    return Vector.__module__, v.reduce().value

if __name__ == "__main__":
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        print(*pool.apply(total, [Vector.from_dense([1, 2])]))
"""


@pytest.fixture
def python(tmp_path):
    def run(*words, **files):
        for name, text in files.items():
            (tmp_path / "folder").mkdir(exist_ok=True)
            (tmp_path / "folder" / f"{name}.py").write_text(text)
        environment = os.environ | {"PYTHONPATH": str(ROOT), "LAZYGB_BACKEND": "numpy"}
        command = [sys.executable, *words]
        return subprocess.run(command, cwd=tmp_path, env=environment, input=b"hello\n", capture_output=True)

    return run


RUN = ("-m", "lazygb", "run")


def test_the_usual_imports_work_and_their_pickles_open_in_plain_lazygb(python):
    done = python(*RUN, "folder/idioms.py", idioms=IDIOMS)
    assert done.returncode == 0, done.stderr.decode()
    assert b"graphblas" not in done.stdout
    A, transposed, mask, *others = pickle.loads(done.stdout)
    assert A.to_dicts() == transposed.T.to_dicts() == mask.parent.to_dicts() == {0: {1: 5}, 1: {2: 7}}
    assert others == [gb.semiring.any_pair, gb.dtypes.FP32, gb.agg.mean, gb.replace, gb.Matrix]


def test_a_script_sees_what_python_would_show_it(python):
    words = ("folder/script.py", "--help", "--", "-m", "--version", "two words")
    plain = python(*words, script=SELF_DESCRIPTION, neighbour="")
    ours = python(*RUN, *words)
    assert (ours.returncode, json.loads(ours.stdout)) == (3, json.loads(plain.stdout))


def test_a_scripts_error_is_reported_as_python_would(python):
    plain = python("folder/script.py", script="import warnings\nwarnings.warn('odd')\nopen('absent')")
    ours = python(*RUN, "folder/script.py")
    assert (ours.returncode, ours.stderr) == (1, plain.stderr)


@pytest.mark.parametrize("target", [("folder",), ("-m", "folder")], ids=" ".join)
def test_a_folder_or_a_module_can_be_the_script(python, target):
    done = python(
        *RUN, *target, "-x", __main__="import sys, graphblas; print(graphblas.backend, sys.argv[1:])"
    )
    assert done.stdout.decode().strip() == "lazygb ['-x']", done.stderr.decode()


def test_a_spawned_worker_gets_lazygb_too(python):
    done = python(*RUN, "folder/script.py", script=WORKERS)
    assert done.stdout.decode().split() == [gb.Vector.__module__, "3"], done.stderr.decode()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ((), "name a script"),
        (("absent.py",), "cannot open the script"),
        (("-m", "absent"), "no module named"),
    ],
)
def test_a_missing_script_is_one_line(python, words, message):
    done = python(*RUN, *words)
    assert (done.returncode, done.stderr.count(b"\n")) == (2, 1)
    assert message in done.stderr.decode()


def test_it_is_too_late_once_python_graphblas_is_imported(monkeypatch):
    monkeypatch.setitem(sys.modules, "graphblas", real := types.ModuleType("graphblas"))
    with pytest.raises(RuntimeError, match=r"already imported.*before anything imports"):
        gb.install_as_graphblas()
    assert sys.modules["graphblas"] is real


@pytest.mark.slow
@pytest.mark.parametrize(
    ("package", "name", "formats"),
    [("sparse", "pydata_sparse", "coo dok gcxs"), ("awkward", "awkward", "csr csc hypercsr hypercsc")],
)
def test_other_arrays_convert_as_in_python_graphblas(package, name, formats):
    pytest.importorskip(package)
    theirs = pytest.importorskip("graphblas")
    table = np.array([[0, 5, 0, 0], [0, 0, 0, 0], [7, 2, 0, 0]], np.int16)
    for kind, array, format in [("Vector", table[2], []), *(("Matrix", table, [f]) for f in formats.split())]:
        x, peer = (getattr(library, kind).from_dense(array, 0) for library in (gb, theirs))
        ours = getattr(conversions, f"to_{name}")(x, *format)
        expected = getattr(theirs.io, f"to_{name}")(peer, *format)
        assert (
            ours.to_list() == expected.to_list() if package == "awkward" else (ours.todense() == array).all()
        )
        for each in (ours, expected):
            assert getattr(conversions, f"from_{name}")(each).isequal(x, check_dtype=True)
