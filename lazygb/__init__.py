"""A lazy GraphBLAS engine: python-graphblas' syntax, fused into generated kernels at `wait()`."""

from __future__ import annotations

import importlib as _importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from lazygb import (
        agg,
        algorithms,
        binary,
        config,
        dtypes,
        exceptions,
        generators,
        indexunary,
        io,
        monoid,
        op,
        select,
        semiring,
        unary,
    )
    from lazygb._core import Matrix, Scalar, Vector, plan, profile, replace, wait, while_loop

__version__ = "0.1.0"

__all__ = [
    "Matrix",
    "Scalar",
    "Vector",
    "agg",
    "algorithms",
    "binary",
    "config",
    "dtypes",
    "exceptions",
    "generators",
    "indexunary",
    "io",
    "monoid",
    "op",
    "plan",
    "profile",
    "replace",
    "select",
    "semiring",
    "unary",
    "wait",
    "while_loop",
]

_IN_CORE = ("Matrix", "Scalar", "Vector", "plan", "profile", "replace", "wait", "while_loop")


def __getattr__(name: str) -> Any:
    """Load a name on first use, because every `import networkx` imports this package for its backend."""
    if name in _IN_CORE:
        globals()[name] = getattr(_importlib.import_module("lazygb._core"), name)
        return globals()[name]
    if name in __all__:
        return _importlib.import_module(f"lazygb.{name}")
    raise AttributeError(f"module 'lazygb' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
