"""Lets old pickles load. They name classes and functions by module, and some modules have moved since."""

from __future__ import annotations

from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# A module that a released version's pickles can name, and the modules that hold its names now.
MOVED: dict[str, tuple[str, ...]] = {
    "lazygb.fusion.profile": ("lazygb.fusion.explain.profile",),
    "lazygb.kernels.native": (),
    "lazygb.kernels.native.launcher": ("lazygb.kernels.launch.backend",),
    "lazygb.kernels.types": ("lazygb.kernels.ir.types",),
}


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
        pass


def spec_of(name: str) -> ModuleSpec | None:
    loader: Any = _Loader()
    return ModuleSpec(name, loader, is_package=True) if name in MOVED else None
