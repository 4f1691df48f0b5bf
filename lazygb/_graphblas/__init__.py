"""Makes `import graphblas` give lazygb. Nothing else in the package depends on this folder."""

import os
import sys
from types import ModuleType

from lazygb import (
    agg,
    binary,
    dtypes,
    exceptions,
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
from lazygb._graphblas import conversions, internals

_NAMESPACES = (agg, binary, dtypes, exceptions, indexunary, io, monoid, op, select, semiring, ss, unary, viz)
_IMPORTABLE = os.path.join(os.path.dirname(__file__), "importable")


def install(package: ModuleType) -> None:
    """`package` is `lazygb`. Its modules gain a second name, so classes and pickles keep their first."""
    present = sys.modules.get("graphblas")
    if present is package:
        return
    if present is not None:
        raise RuntimeError(
            f"python-graphblas is already imported, from {getattr(present, '__file__', present)}, and its "
            "objects cannot mix with lazygb's. Call lazygb.install_as_graphblas() before anything imports "
            "graphblas, or start the program with `lazygb run`."
        )
    internals.add_private_members()
    vars(io).update({name: getattr(conversions, name) for name in conversions.__all__})
    modules = internals.core_modules()
    vars(package)["core"] = modules["graphblas.core"]
    for namespace in _NAMESPACES:
        for name in (namespace.__name__, f"{namespace.__name__}.numpy", f"{namespace.__name__}.ss"):
            if name in sys.modules:
                modules[name.replace("lazygb", "graphblas", 1)] = sys.modules[name]
    sys.modules.update(modules, graphblas=package)
    sys.path.insert(1, _IMPORTABLE)  # after the script's own folder
