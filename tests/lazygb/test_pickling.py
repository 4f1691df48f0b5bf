import copy
import pickle
import pickletools
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import lazygb as gb
from lazygb import Matrix, Scalar, Vector
from lazygb.exceptions import IndexOutOfBound, InvalidObject, InvalidValue
from tests.lazygb import stored

ROOT = Path(__file__).parents[2]

# `examples()` as version 0.1.0 pickled it. Never write it again: every later version has to read it.
FORMAT_1 = Path(__file__).with_name("format-1.pickle")


def examples():
    return [
        Scalar.from_value(2**64 - 1, "UINT64", name="s"),
        Scalar("FP32", name="unset"),
        Vector.from_coo([1, 4], [0.0, -2.5], size=6, name="v"),
        Vector.from_coo([0, 2**59], True, size=2**60, name="all equal"),
        Vector("INT16", 3, name="empty"),
        Matrix.from_coo([0, 0, 2], [1, 3, 0], [5, 0, -7], "INT8", nrows=3, ncols=4, name="A"),
        Matrix.from_coo([0, 1], [1, 0], 1.5, "FP32", name="all equal"),
        Matrix.from_coo([3, 2**59], [2**40, 1], [1, 2], nrows=2**60, ncols=2**60, name="vast"),
    ]


def contents(x):
    held = [array.tolist() for array in x.to_coo()] if x.ndim else x.value
    return type(x), x.name, x.dtype, x.shape, held


@pytest.mark.parametrize("protocol", range(2, pickle.HIGHEST_PROTOCOL + 1))
def test_objects_make_the_round_trip(protocol):
    for x in examples():
        assert contents(pickle.loads(pickle.dumps(x, protocol))) == contents(x)


def test_a_stored_pickle_of_format_1_still_loads():
    assert list(map(contents, pickle.loads(FORMAT_1.read_bytes()))) == list(map(contents, examples()))


def test_a_pickle_loads_in_a_process_that_has_not_imported_lazygb():
    script = "import pickle, sys; A = pickle.load(sys.stdin.buffer)[5]; print(A[0, :].reduce().value)"
    output = subprocess.check_output([sys.executable, "-c", script], input=FORMAT_1.read_bytes())
    assert output.split() == [b"5"]


def test_a_pickle_names_only_numpy_and_one_function_of_ours(backend):
    v = (Vector.from_dense([1, 2]) + 1).new()
    data = pickle.dumps([v, *examples()], 2)
    named = {name for op, name, _ in pickletools.genops(data) if op.name == "GLOBAL"}
    assert {name for name in named if "lazygb" in name} == {"lazygb._core.pickles restore"}
    assert {name.split()[0].split(".")[0] for name in named} <= {"lazygb", "numpy", "_codecs", "__builtin__"}
    assert pickle.loads(data)[0].to_dict() == {0: 2, 1: 3}


def test_a_newer_format_is_refused():
    restore, (format, state) = Vector(int, 1).__reduce__()
    with pytest.raises(pickle.UnpicklingError, match="newer lazygb"):
        restore(format + 1, state)


@pytest.mark.parametrize(
    ("example", "damage", "error"),
    [
        (2, {"shape": (4,)}, IndexOutOfBound),
        (2, {"shape": (None,)}, pickle.UnpicklingError),
        (2, {"indices": None}, pickle.UnpicklingError),
        (5, {"shape": (3, None)}, pickle.UnpicklingError),
        (5, {"shape": (3,)}, pickle.UnpicklingError),
        (5, {"shape": (3, 4, 5)}, pickle.UnpicklingError),
        (2, {"values": np.zeros(1)}, ValueError),
        (5, {"offsets": np.array([0, 9, 2, 3])}, InvalidValue),
        (5, {"columns": np.array([1, 4, 0])}, InvalidObject),
    ],
)
def test_a_damaged_pickle_is_refused(example, damage, error):
    restore, (format, state) = examples()[example].__reduce__()
    with pytest.raises(error):
        restore(format, state | damage)


def test_views_and_masks_keep_to_their_object():
    A = Matrix.from_coo([0], [1], [5])
    A, view, mask = pickle.loads(pickle.dumps((A, A.T, ~A.V)))
    assert view.T is mask.parent is A
    assert (mask.complement, mask.structure) == (True, False)


def test_an_expression_is_pickled_as_its_result():
    v = Vector.from_dense([1, 2])
    total, element, part, product = pickle.loads(pickle.dumps([v + v, v[1], v[:1], v @ v]))
    assert (total.to_dict(), element.value, part.to_dict(), product.value) == ({0: 2, 1: 4}, 2, {0: 1}, 5)


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, Vector.dup])
def test_a_copy_is_independent(duplicate):
    v = Vector.from_dense([1, 2])
    v[0] = 3
    w = duplicate(v)
    v[1] = 4
    w(gb.binary.plus) << 10
    assert (v.to_dict(), w.to_dict()) == ({0: 3, 1: 4}, {0: 13, 1: 12})


OTHERS = pickle.loads(FORMAT_1.with_name("format-1-others.pickle").read_bytes())


@pytest.mark.parametrize("name", OTHERS)
def test_all_else_that_version_0_1_could_pickle_still_loads(name):
    example = stored.examples()[name]
    expected = stored.behaviour(name, example)
    assert stored.behaviour(name, pickle.loads(OTHERS[name])) == expected
    assert stored.behaviour(name, pickle.loads(pickle.dumps(stored.examples()[name]))) == expected


@pytest.mark.parametrize("name", ["dtype", "masks", "profile", "semirings", "missing back end", "io.read"])
def test_an_old_pickle_can_be_the_first_to_import_lazygb(name):
    registers = "import tests.lazygb.stored as stored; stored.register(); " * (name == "semirings")
    script = f"import pickle, sys; {registers}print(pickle.load(sys.stdin.buffer) is not None)"
    output = subprocess.check_output([sys.executable, "-c", script], input=OTHERS[name], cwd=ROOT)
    assert output.split() == [b"True"]


@pytest.mark.parametrize(
    ("module", "name"),
    [
        ("_centrality", "ConvergenceError"),
        ("_communities", "connected_components"),
        ("_paths", "NegativeCycleError"),
    ],
)
def test_an_algorithm_is_found_under_its_old_module(module, name):
    stored = f"clazygb.algorithms.{module}\n{name}\n.".encode()
    assert pickle.loads(stored) is getattr(gb.algorithms, name)
