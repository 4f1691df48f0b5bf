"""The compiled modules are used only if they match their sources."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from lazygb import _compiled

ROOT = Path(__file__).parents[1]
PROGRAM = """
import inspect, lazygb as gb
from lazygb.fusion.record.recorder import record
assert (gb.Vector.from_dense([1, 2]) + 1).reduce().value == 5
print("plain" if inspect.isfunction(record) else "compiled")
"""


@pytest.fixture
def package(tmp_path):
    """A copy of the package, with its library."""
    if not _compiled.library():
        pytest.skip("the modules are not compiled")
    return shutil.copytree(Path(_compiled.__file__).parent, tmp_path / "lazygb")


def form_of(package, **variables):
    variables = os.environ | {"PYTHONPATH": str(package.parent)} | variables
    command = [sys.executable, "-c", PROGRAM]
    return subprocess.check_output(command, cwd=package.parent, env=variables, text=True).strip()


def test_the_environment_can_ask_for_plain_python(package):
    assert form_of(package) == "compiled"
    assert form_of(package, LAZYGB_PLAIN_PYTHON="1") == "plain"


@pytest.mark.parametrize("name", ["fusion/runtime/wait.py", "fusion/record/dag.pxd"])
def test_a_stale_library_does_not_shadow_an_edited_source(package, name):
    with (package / name).open("a") as file:
        file.write("# edited\n")
    assert form_of(package) == "plain"


def test_a_library_that_will_not_load_is_ignored(package):
    (package / Path(_compiled.library()).name).write_bytes(b"built for another system")
    assert form_of(package) == "plain"


def test_declarations_belong_to_listed_modules_whose_last_names_differ():
    listed = [module.rpartition(".")[2] for module in _compiled.COMPILED_MODULES]
    declared = {path.stem for top in ("lazygb", "fusion", "kernels") for path in (ROOT / top).rglob("*.pxd")}
    assert declared <= set(listed)
    assert len(set(listed)) == len(listed)
