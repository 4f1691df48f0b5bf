"""Lets old pickles load. They name classes and functions by module, and some modules have moved since."""

from __future__ import annotations

from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# A module that a released version's pickles can name, and the modules that hold its names now.
MOVED: dict[str, tuple[str, ...]] = {
    "lazygb.algorithms._centrality": ("lazygb.algorithms",),
    "lazygb.algorithms._communities": ("lazygb.algorithms",),
    "lazygb.algorithms._paths": ("lazygb.algorithms",),
    "lazygb.fusion.profile": ("lazygb.fusion.explain.profile",),
    "lazygb.kernels.native": (),
    "lazygb.kernels.native.launcher": ("lazygb.kernels.launch.backend",),
    "lazygb.kernels.types": ("lazygb.kernels.ir.types",),
}

# Modules that kept their name in a subfolder. A pickled method, such as `Matrix.to_coo`, names its class.
for _folder, _modules in {
    "_core.conversion": "arrays",
    "_core.execution": "control loops",
    "_core.objects": "arithmetic collection device_arrays matrix matrix_exports matrix_imports scalar vector",
    "_core.operands": "masks operand",
    "_core.recording": "expressions infix output",
    "_core.reductions": "aggregators",
    "_core.subscripts": "assignment indexing indices",
    "_operators.builtin": "standard",
    "_operators.kinds": "base index_unary monoids parameterized semirings",
}.items():
    for _module in _modules.split():
        MOVED[f"lazygb.{_folder.partition('.')[0]}.{_module}"] = (f"lazygb.{_folder}.{_module}",)
MOVED["lazygb._core.indexing"] += ("lazygb._core.objects.scalar",)
MOVED["lazygb._operators.namespaces"] = ("lazygb._operators.registry",)
MOVED["lazygb._operators.functions"] = MOVED["lazygb._operators.user"] = tuple(
    f"lazygb._operators.kinds.{each}" for each in ("user", "unary_binary", "index_unary")
)


class _Forwarder(ModuleType):
    def __getattr__(self, name: str) -> Any:
        for module in () if name.startswith("__") else map(import_module, MOVED[self.__name__]):
            if hasattr(module, name):
                return getattr(module, name)
        raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")


class _Loader:
    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return _Forwarder(spec.name)

    def exec_module(self, module: ModuleType) -> None:
        if module.__name__.startswith("lazygb._operators."):
            from lazygb import _core  # noqa: F401 (lets operators be called on numbers)


def spec_of(name: str) -> ModuleSpec | None:
    loader: Any = _Loader()
    return ModuleSpec(name, loader, is_package=True) if name in MOVED else None
