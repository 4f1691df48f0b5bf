"""The options in force when an operation was recorded."""

from __future__ import annotations

from dataclasses import dataclass, fields
from functools import lru_cache
from typing import Any


@dataclass(frozen=True, eq=False)
class Options:
    """Compared by address, which keeps recording fast. Make them with `changed`, which reuses equal ones."""

    backend: str = "auto"
    direction: str = "auto"
    heuristic: str = "edges"
    switchpoint: float = 0.01
    disable: frozenset[str] = frozenset()
    blocking: bool = False
    threads: int | None = None

    def changed(self, **changes: Any) -> Options:
        return _interned(*(changes.get(field.name, getattr(self, field.name)) for field in fields(self)))


_interned = lru_cache(maxsize=1024)(Options)
