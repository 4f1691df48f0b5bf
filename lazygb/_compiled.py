"""Imports the recorder and the cached path of `wait()` in compiled form, if the install built it.

One library holds all of these modules. Its name contains a digest of their sources, so after an edit it is
no longer found, and all of them run as plain Python.
"""

from __future__ import annotations

import os
from collections.abc import Callable
from functools import cache
from importlib.machinery import EXTENSION_SUFFIXES, ExtensionFileLoader, ModuleSpec
from importlib.util import source_hash
from types import ModuleType

# A .pxd file beside a module gives it C types. The library knows a module by the last part of its name.
COMPILED_MODULES = (
    "lazygb._core.operands.masks",
    "lazygb._core.operands.operand",
    "lazygb._core.recording.expressions",
    "lazygb._core.recording.output",
    "lazygb.fusion.record.dag",
    "lazygb.fusion.record.loops",
    "lazygb.fusion.record.recorder",
    "lazygb.fusion.record.snapshot",
    "lazygb.fusion.runtime.executor",
    "lazygb.fusion.runtime.wait",
    "lazygb.kernels.launch.vector_launcher",
)
LIBRARY_PREFIX = "_compiled_"
_PACKAGE = os.path.dirname(__file__)


def is_declined() -> bool:
    return os.environ.get("LAZYGB_PLAIN_PYTHON", "") not in ("", "0")


def _stem(module: str) -> str:
    return os.path.join(_PACKAGE, *module.split(".")[1:])


def library_name(stem: Callable[[str], str] = _stem) -> str:
    """The name of a library built from today's sources. `stem` gives a module's path without a suffix."""
    digests = []
    for path in (stem(module) + suffix for module in COMPILED_MODULES for suffix in (".py", ".pxd")):
        if os.path.exists(path):
            with open(path, "rb") as file:
                digests.append(source_hash(file.read()))
    return LIBRARY_PREFIX + source_hash(b"".join(digests)).hex()


@cache
def library() -> str | None:
    """The path of the library in use, or None for plain Python. It is settled once, as forms cannot mix."""
    if is_declined():
        return None
    try:
        import ctypes

        path = os.path.join(_PACKAGE, library_name() + EXTENSION_SUFFIXES[0])
        ctypes.CDLL(path)
    except OSError:  # it is missing, or was built for another system
        return None
    return path


class _Loader(ExtensionFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        module.__file__ = _stem(self.name) + ".py"  # the same in both forms
        super().exec_module(module)


class CompiledModules:
    """An import hook, which must come before the one that finds the .py files."""

    @staticmethod
    def find_spec(name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if name in COMPILED_MODULES and (origin := library()):
            return ModuleSpec(name, _Loader(name, origin), origin=origin)
        return None
