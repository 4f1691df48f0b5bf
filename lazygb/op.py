"""The unary, binary, semiring and index-unary operators in one namespace."""

from contextlib import suppress as _suppress
from typing import Any as _Any

from lazygb import _core  # noqa: F401 (lets operators be called on numbers)
from lazygb._operators import registry as _registry
from lazygb._operators import strings as _strings

_namespace = _registry.CombinedNamespace(
    "op", *(_strings.NAMESPACES[opclass] for opclass in ("UnaryOp", "BinaryOp", "Semiring", "IndexUnaryOp"))
)
__getattr__, __dir__ = _namespace.publish(__name__)


def from_string(string: str) -> _Any:
    """The operator or aggregator that a string names. Unary ones are tried first, so `"-"` is `ainv`."""
    from lazygb import agg

    for parse in (lambda name: _strings.parse(name, tuple(_strings.NAMESPACES)), agg.from_string):
        with _suppress(ValueError):
            return parse(string)
    raise ValueError(f"Unknown op string: {string!r}. Example usage: 'abs[int]'")
