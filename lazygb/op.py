"""The unary, binary, semiring and index-unary operators in one namespace."""

from typing import Any as _Any

from lazygb._operators import namespaces as _namespaces
from lazygb._operators import strings as _strings

_namespace = _namespaces.CombinedNamespace(
    "op", *(_strings.NAMESPACES[opclass] for opclass in ("UnaryOp", "BinaryOp", "Semiring", "IndexUnaryOp"))
)
__getattr__, __dir__ = _namespace.publish(__name__)  # they also provide `__all__`


def from_string(string: str) -> _Any:
    """The operator or aggregator that a string names. Unary ones are tried first, so `"-"` is `ainv`."""
    return _strings.parse_any(string)
