"""Families of operators, such as `binary.isclose(rel_tol=1e-3)`."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

from lazygb._operators.kinds.base import Operator, pickled


class Parameterized:
    """A factory of operators. Used as an operator itself, it is called with its default parameters."""

    is_positional = False

    def __init__(self, kind: type[Operator], name: str, make: Callable[..., Operator]) -> None:
        self.name = name
        self.opclass = kind.opclass
        self._namespace = kind._namespace
        self._make = lru_cache(maxsize=256, typed=True)(make)

    def __repr__(self) -> str:
        return f"{self._namespace.name}.{self.name}"

    def __reduce__(self) -> tuple[Any, ...]:
        if self._namespace.find(self.name) is not self:
            raise TypeError(f"{self} is parameterized and anonymous: pickle an operator that it gives")
        return pickled(self._namespace, self.name, None)

    def __call__(self, *args: Any, **keywords: Any) -> Operator:
        return self._make(*args, **keywords)
