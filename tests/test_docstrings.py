"""Every public function and method has an example, and every example runs."""

import ast
import doctest
import inspect
from pathlib import Path

import numpy as np
import pytest

import lazygb as gb
from lazygb.fusion.explain.plan import Plan
from lazygb.fusion.explain.profile import Profile
from lazygb.fusion.explain.steps import PlannedKernel
from lazygb.fusion.record.options import NAMES
from lazygb.fusion.record.recorder import jobs

ROOT = Path(__file__).parents[1]
DOCUMENTED = (ast.Module, ast.ClassDef, ast.FunctionDef)


def routines_of(owner, prefix):
    """The name and the docstring of each public function or method in a module or a class."""
    names = owner.__all__ if inspect.ismodule(owner) else [name for name in dir(owner) if name[0] != "_"]
    for name in names:
        member = getattr(owner, name)
        if inspect.isroutine(member):
            if (getattr(member, "__module__", None) or "lazygb").startswith("lazygb"):  # not from a mixin
                yield f"{prefix}.{name}", inspect.getdoc(member) or ""
        elif inspect.ismodule(member) and owner is gb:
            yield from routines_of(member, f"gb.{name}")
        elif inspect.isclass(member) and inspect.ismodule(owner) and not issubclass(member, Exception):
            yield from routines_of(member, f"{prefix}.{name}")


def public_docstrings():
    yield from routines_of(gb, "gb")
    for returned in (Plan, PlannedKernel, Profile):
        yield from routines_of(returned, returned.__name__)


def docstrings_in_source():
    """Read from the files, since doctest's finder misses the methods of compiled classes."""
    for path in sorted(
        path for top in ("lazygb", "fusion", "kernels") for path in (ROOT / top).rglob("*.py")
    ):
        if path.resolve() == path and b">>> " in (source := path.read_bytes()):  # not through the links
            for node in (node for node in ast.walk(ast.parse(source)) if isinstance(node, DOCUMENTED)):
                yield f"{path.relative_to(ROOT)}:{getattr(node, 'lineno', 1)}", ast.get_docstring(node) or ""


def test_every_public_function_and_method_has_an_example():
    docstrings = dict(public_docstrings())
    assert {"gb.wait", "gb.io.read", "gb.Vector.vxm", "Plan.draw"} <= docstrings.keys()
    parser = doctest.DocTestParser()
    assert [name for name, text in docstrings.items() if not parser.get_examples(text)] == []


def test_every_example_prints_what_it_shows(tmp_path, monkeypatch):
    for package in ("matplotlib", "networkx", "mpi4py.MPI"):
        pytest.importorskip(package)
    names = {text: name for name, text in (*public_docstrings(), *docstrings_in_source()) if ">>> " in text}
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    monkeypatch.setenv("PYTHONPATH", str(ROOT))  # for an example that starts a process
    reports = []
    for number, (text, name) in enumerate(names.items()):
        (tmp_path / str(number)).mkdir()
        monkeypatch.chdir(tmp_path / str(number))
        example = doctest.DocTestParser().get_doctest(text, {"gb": gb, "np": np}, name, None, 0)
        with gb.config.set({option: gb.config[option] for option in NAMES}):  # undoes the example's changes
            runner.run(example, out=reports.append)
        gb.wait()
        jobs.clear()  # undoes `gb.distributed.init`
    assert not reports, "".join(reports)
    assert runner.tries > len(names) > 10
