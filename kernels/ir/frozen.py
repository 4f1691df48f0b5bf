"""Frozen dataclasses that are quick to define.

`dataclass(frozen=True)` compiles up to six methods for each class in every new process. These decorators
compile only `__init__`.
"""

from __future__ import annotations

from dataclasses import FrozenInstanceError, dataclass, field, fields
from operator import attrgetter
from typing import Any, TypeVar, dataclass_transform

_T = TypeVar("_T")


def _describe(self: Any) -> str:
    parts = (f"{each.name}={getattr(self, each.name)!r}" for each in fields(self))
    return f"{type(self).__name__}({', '.join(parts)})"


def _set_once(self: Any, name: str, value: Any) -> None:
    if name in self.__dict__:
        raise FrozenInstanceError(f"cannot assign to field {name!r}")
    self.__dict__[name] = value


@dataclass_transform(frozen_default=True, eq_default=False, field_specifiers=(field,))
def frozen_by_address(cls: type[_T]) -> type[_T]:
    """An instance equals only itself."""
    made: Any = cls
    made.__doc__ = cls.__doc__ or cls.__name__  # or else `dataclass` works out the signature, to write one
    made.__repr__, made.__setattr__ = _describe, _set_once
    return dataclass(cls, repr=False, eq=False)


@dataclass_transform(frozen_default=True)
def frozen_by_value(cls: type[_T]) -> type[_T]:
    """Instances of one class are equal if their fields are."""
    made: Any = frozen_by_address(cls)
    values = attrgetter(*(each.name for each in fields(made)))
    made.__eq__ = lambda self, other: values(self) == values(other) if type(other) is cls else NotImplemented
    made.__hash__ = lambda self: hash(values(self))
    return cls
