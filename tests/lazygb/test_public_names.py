import inspect
import pkgutil
import re
from pathlib import Path

import pytest

import lazygb as gb

MODULES = [gb, *(getattr(gb, name) for name in gb.__all__ if inspect.ismodule(getattr(gb, name)))]
CLASSES = [gb.Matrix, gb.Vector, gb.Scalar]


def public(thing):
    return {name for name in dir(thing) if not name.startswith("_")}


@pytest.mark.parametrize("module", MODULES, ids=lambda module: module.__name__)
def test_a_modules_all_lists_every_public_name_that_it_defines(module):
    assert [name for name in module.__all__ if not hasattr(module, name)] == []
    unlisted = {name: getattr(module, name) for name in public(module) - set(module.__all__)}
    assert [name for name, x in unlisted.items() if getattr(x, "__module__", "") == module.__name__] == []


def test_every_module_is_listed_private_or_a_layer_of_the_engine():
    names = {module.name for module in pkgutil.iter_modules(gb.__path__) if not module.name.startswith("_")}
    assert names - set(gb.__all__) == {"fusion", "kernels"}
    assert public(gb) == set(gb.__all__)


@pytest.mark.parametrize("kind", CLASSES)
def test_a_class_has_the_members_and_the_parameters_of_python_graphblas(kind):
    theirs = getattr(pytest.importorskip("graphblas"), kind.__name__)
    assert public(theirs) - public(kind) == {"gb_obj"}
    assert public(kind) - public(theirs) <= {"ss", "declare_symmetric", "take", "reduce_by"}
    for name in public(theirs) - {"gb_obj", "ss"}:
        if inspect.isroutine(method := getattr(theirs, name)):
            wanted = [p for p in inspect.signature(method).parameters if p != "opts"]
            ours = [p for p in inspect.signature(getattr(kind, name)).parameters if p != "options"]
            assert ours == wanted, name


def test_the_reference_mentions_every_public_name():
    words = set(re.findall(r"\w+", (Path(__file__).parents[2] / "docs" / "api.md").read_text()))
    names = {*gb.__all__, *gb.io.__all__, *gb.dtypes.__all__}.union(*map(public, CLASSES))
    assert names - words == set()


def test_a_name_that_only_python_graphblas_has_says_what_to_use():
    with pytest.raises(AttributeError, match=r"'core': .*install_as_graphblas"):
        gb.core


def test_settings_for_suitesparse_are_accepted_and_change_no_result():
    gb.init("suitesparse", blocking=False)
    v = gb.Vector.from_dense([1, 2])
    with gb.config.set(autocompute=False):
        v(nthreads=4, axb_method="dot", sort=True) << v + 1
        assert gb.config["autocompute"] is False
    assert (v.to_dict(), gb.config["autocompute"]) == ({0: 2, 1: 3}, True)
