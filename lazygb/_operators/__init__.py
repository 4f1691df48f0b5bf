"""Operators as data. `resolve` turns anything that names an operator into a `TypedOp`."""

from lazygb._operators.builtin import compound, numpy_names, standard  # noqa: F401 (they fill the namespaces)
from lazygb._operators.kinds.user import FrozenFunction, cache_key
from lazygb._operators.registry import Shortcuts
from lazygb._operators.resolution import resolve
from lazygb._operators.strings import NAMESPACES

__all__ = ["FrozenFunction", "binary", "cache_key", "indexunary", "monoid", "resolve", "semiring", "unary"]

unary, binary, monoid, semiring, indexunary = (
    Shortcuts(NAMESPACES[opclass])
    for opclass in ("UnaryOp", "BinaryOp", "Monoid", "Semiring", "IndexUnaryOp")
)
