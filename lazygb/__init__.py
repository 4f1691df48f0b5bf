"""A lazy GraphBLAS engine: python-graphblas' syntax, fused into generated kernels at `wait()`."""

from __future__ import annotations

import importlib as _importlib
from typing import TYPE_CHECKING, Any

from lazygb import binary, config, dtypes, exceptions, indexunary, monoid, op, select, semiring, unary
from lazygb._core.control import plan, wait, while_loop
from lazygb._core.matrix import Matrix
from lazygb._core.output import REPLACE as replace
from lazygb._core.scalar import Scalar
from lazygb._core.vector import Vector
from lazygb.fusion.profile import profile

if TYPE_CHECKING:
    from lazygb import agg, algorithms, generators, io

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


def __getattr__(name: str) -> Any:
    if name in __all__:  # the larger modules load on first use
        return _importlib.import_module(f"lazygb.{name}")
    raise AttributeError(f"module 'lazygb' has no attribute {name!r}")
