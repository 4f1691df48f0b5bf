"""Rules about the source tree. `lint-imports` holds the order of its folders."""

import ast
import tomllib
from collections import defaultdict
from graphlib import TopologicalSorter
from pathlib import Path

ROOT = Path(__file__).parents[1]
PATHS = {
    ".".join(["lazygb"] * (top != "lazygb") + [*path.relative_to(ROOT).with_suffix("").parts]): path
    for top in ("lazygb", "fusion", "kernels")
    for path in (ROOT / top).rglob("*.py")
    if path.resolve() == path  # and not through the links in lazygb/
}
TREES = {name.removesuffix(".__init__"): ast.parse(path.read_bytes()) for name, path in PATHS.items()}


def imported_by(module):
    """The modules imported anywhere in it, and their parent packages, which are run too."""
    for node in ast.walk(TREES[module]):
        names = []
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{module} has a relative import"
            inner = (f"{node.module}.{alias.name}" for alias in node.names)
            names = [name if name in TREES else node.module for name in inner]
        elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith("import_module"):
            names = [each.value for each in node.args if isinstance(each, ast.Constant)]
        for name in filter(TREES.__contains__, names):
            yield name
            while not f"{module}.".startswith(f"{(name := name.rpartition('.')[0])}.") and name:
                yield name


def test_there_is_no_import_circle():
    imports = {module: set(imported_by(module)) - {module} for module in TREES}
    # A cycle raises CycleError, which lists it.
    assert len(list(TopologicalSorter(imports).static_order())) == len(TREES) > 100


def test_the_wheel_lists_every_package():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    assert sorted(listed) == sorted(
        name.removesuffix(".__init__") for name in PATHS if name.endswith(".__init__")
    )


def test_a_class_or_a_constant_that_modules_share_has_a_name_of_its_own():
    homes = defaultdict(set)
    for module, tree in TREES.items():
        for node in (each for each in tree.body if not isinstance(each, ast.AugAssign)):
            targets = getattr(node, "targets", [getattr(node, "target", None)])
            names = (each for target in filter(None, targets) for each in ast.walk(target))
            defined = [
                each.id for each in names if isinstance(each, ast.Name) and isinstance(each.ctx, ast.Store)
            ]
            for name in [node.name] if isinstance(node, ast.ClassDef) else defined:
                if name[0].isupper():
                    homes[name].add(module)
    assert {name: modules for name, modules in homes.items() if len(modules) > 1} == {}
