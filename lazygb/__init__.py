"""A lazy GraphBLAS engine: python-graphblas' syntax, fused into generated kernels at `wait()`."""

from __future__ import annotations

import sys as _sys
from importlib import import_module as _import_module
from importlib.util import find_spec as _find_spec
from typing import TYPE_CHECKING, Any

from lazygb import _compiled

if TYPE_CHECKING:
    from lazygb import (
        agg,
        algorithms,
        binary,
        config,
        distributed,
        dtypes,
        exceptions,
        generators,
        indexunary,
        io,
        monoid,
        op,
        select,
        semiring,
        ss,
        unary,
        viz,
    )
    from lazygb._core import (
        MAX_SIZE,
        Matrix,
        Recorder,
        Scalar,
        Vector,
        init,
        plan,
        profile,
        replace,
        wait,
        while_loop,
    )

__version__ = "0.1.0"
backend = "lazygb"  # python-graphblas' programs compare this with "suitesparse" before they call into C

__all__ = [
    "MAX_SIZE",
    "Matrix",
    "Recorder",
    "Scalar",
    "Vector",
    "agg",
    "algorithms",
    "backend",
    "binary",
    "config",
    "distributed",
    "dtypes",
    "exceptions",
    "generators",
    "indexunary",
    "init",
    "install_as_graphblas",
    "io",
    "monoid",
    "op",
    "plan",
    "profile",
    "replace",
    "select",
    "semiring",
    "ss",
    "unary",
    "viz",
    "wait",
    "while_loop",
]


def install_as_graphblas() -> None:
    """From now on `import graphblas`, and its submodules, give lazygb. A second call changes nothing.

    Raises
    ------
    RuntimeError
        If python-graphblas itself has been imported already.

    Examples
    --------
    The call changes the whole process, so this example starts another.

    >>> import subprocess, sys
    >>> program = "import lazygb; lazygb.install_as_graphblas(); import graphblas; print(graphblas.backend)"
    >>> subprocess.check_output([sys.executable, "-c", program], text=True).strip()
    'lazygb'
    """
    from lazygb._graphblas import install

    install(_sys.modules[__name__])


def __getattr__(name: str) -> Any:
    """Load a name on first use, because every `import networkx` imports this package for its backend."""
    if name in __all__:
        if _find_spec(f"lazygb.{name}"):
            return _import_module(f"lazygb.{name}")
        globals()[name] = getattr(_import_module("lazygb._core"), name)
        return globals()[name]
    hint = ": call `install_as_graphblas()` first" if name == "core" else ""
    raise AttributeError(f"module 'lazygb' has no attribute {name!r}{hint}")


class _MovedModules:
    """An import hook of last resort, for old pickles that name a module which has moved."""

    @staticmethod
    def find_spec(name: str, path: object = None, target: object = None) -> Any:
        is_nested = name.startswith("lazygb.") and name.count(".") > 1
        return _import_module("lazygb._moved").spec_of(name) if is_nested else None


_sys.meta_path.insert(0, _compiled.CompiledModules)
_sys.meta_path.append(_MovedModules)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
