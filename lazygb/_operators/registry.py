"""The tables of operators by name, which public modules such as `lazygb.binary` expose.

A namespace is one flat table. A dotted name such as "numpy.add" appears in a sub-module.
"""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable, Iterable
from types import ModuleType
from typing import Any

_REPLACEMENTS = {"positioni": "indexunary.rowindex", "positionj": "indexunary.colindex"}
_NAMESPACE_NAMED: dict[str, Namespace] = {}


class Namespace:
    """The operators of one class, by name. The names of the public module's `functions` are reserved."""

    def __init__(self, name: str, *functions: str) -> None:
        self.name = name
        self.operators: dict[str, Any] = {}
        self.module_globals: dict[str, Any] = {}  # of the public module, once it is imported
        self.included_in: list[Namespace] = []
        self._reserved = {"register_new", "register_anonymous", "from_string", *functions}
        _NAMESPACE_NAMED[name] = self

    def find(self, name: str) -> Any:
        """The operator of this name, or None."""
        return self.operators.get(name)

    def names(self) -> Iterable[str]:
        return self.operators

    def add(self, *operators: Any) -> None:
        self.operators.update({op.name: op for op in operators})

    def alias(self, prefix: str, **targets: str) -> None:
        self.operators.update({f"{prefix}.{name}": self.operators[targets[name]] for name in targets})

    def register(self, name: str, op: Any) -> Any:
        """Publish a user's operator."""
        if not isinstance(name, str) or not all(part.isidentifier() for part in name.split(".")):
            raise ValueError(f"An operator's name must be an identifier, or several joined by dots: {name!r}")
        parts = name.split(".")
        paths = [".".join(parts[:length]) for length in range(1, len(parts) + 1)]
        taken = [path for path in paths if path in self.operators]
        if taken or name in {*self._reserved, *self.module_globals} or self._has_members(f"{name}."):
            raise AttributeError(f"{self.name}.{taken[0] if taken else name} is already defined")
        self.operators[name] = op
        return op

    def publish(self, module: str, prefix: str = "") -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
        """`__getattr__`, which also gives `__all__`, and `__dir__` for the module of a prefix."""
        contents = vars(sys.modules[module])

        def get(name: str) -> Any:
            if name == "__all__":
                return names()
            found = None if name.startswith("__") else self.find(prefix + name)
            if found is None and self._has_members(f"{prefix}{name}."):
                found = self._submodule(f"{module}.{name}", f"{prefix}{name}.")
            if found is None:
                return self._find_deprecated(module, prefix + name)
            contents[name] = found  # later look-ups then skip `__getattr__`
            return found

        def names() -> list[str]:
            members = (name.removeprefix(prefix) for name in self.names() if name.startswith(prefix))
            defined = (name for name in contents if not name.startswith("_"))
            return sorted({*(member.partition(".")[0] for member in members), *defined})

        if not prefix:
            self.module_globals = contents
            for name in ("numpy", "ss"):  # makes `import lazygb.binary.numpy` work
                self._submodule(f"{module}.{name}", f"{name}.")
        return get, names

    def _has_members(self, prefix: str) -> bool:
        return prefix in ("numpy.", "ss.") or any(name.startswith(prefix) for name in self.operators)

    def _submodule(self, name: str, prefix: str) -> ModuleType:
        if name not in sys.modules:
            module = sys.modules[name] = ModuleType(name, f"The operators named {self.name}.{prefix}*.")
            vars(module).update(zip(("__getattr__", "__dir__"), self.publish(name, prefix), strict=True))
        return sys.modules[name]

    def _find_deprecated(self, module: str, name: str) -> Any:
        """python-graphblas keeps SuiteSparse's extensions under `ss`, and deprecates the names without it."""
        found = None if name.startswith("__") else self.find(f"ss.{name}")
        if found is None:
            raise AttributeError(f"module {module!r} has no attribute {name.rpartition('.')[2]!r}")
        better = _REPLACEMENTS.get(name, f"{self.name}.ss.{name}")
        message = f"`gb.{self.name}.{name}` is deprecated; please use `gb.{better}` instead."
        warnings.warn(message, DeprecationWarning, stacklevel=3)
        return found


class CombinedNamespace(Namespace):
    """Several namespaces as one. The first that has a name wins."""

    def __init__(self, name: str, *parts: Namespace) -> None:
        super().__init__(name)
        self._parts = parts
        for part in parts:
            part.included_in.append(self)

    def find(self, name: str) -> Any:
        return next(filter(None, (part.find(name) for part in self._parts)), None)

    def names(self) -> Iterable[str]:
        return [name for part in self._parts for name in part.names()]

    def _has_members(self, prefix: str) -> bool:
        return any(part._has_members(prefix) for part in self._parts)


def find_published(namespace: str, name: str) -> Any:
    """The operator that `lazygb.<namespace>` has under a name, or None."""
    return _NAMESPACE_NAMED[namespace].find(name)


class Shortcuts:
    """A namespace's operators as attributes, for `lazygb._core`, which is below the public modules."""

    def __init__(self, namespace: Namespace) -> None:
        self._find = namespace.find

    def __getattr__(self, name: str) -> Any:
        if (op := self._find(name)) is None:
            raise AttributeError(name)
        return vars(self).setdefault(name, op)


UNARY_OPS, BINARY_OPS, MONOIDS, INDEXUNARY_OPS = map(Namespace, ("unary", "binary", "monoid", "indexunary"))
SELECT_OPS = Namespace("select", "value", "row", "column", "index")
