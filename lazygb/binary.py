"""Operators of two values, for element-wise operations and accumulators: `binary.plus` and more."""

from typing import Any as _Any

from lazygb import _core  # noqa: F401 (lets operators be called on numbers)
from lazygb._operators import strings as _strings
from lazygb._operators.kinds.unary_binary import BinaryOp as _BinaryOp

_namespace = _BinaryOp._namespace
__getattr__, __dir__ = _namespace.publish(__name__)

register_new = _BinaryOp.register_new
register_anonymous = _BinaryOp.register_anonymous


def from_string(string: str) -> _Any:
    """The operator that a string names, such as `"+"` or `"min[float]"`."""
    return _strings.parse(string, ("BinaryOp",))
