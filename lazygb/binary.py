"""Operators of two values, for element-wise operations and accumulators: `binary.plus` and more."""

from lazygb import _core  # noqa: F401 (lets operators be called on numbers)
from lazygb._operators import strings as _strings
from lazygb._operators.kinds.base import TypedOp as _TypedOp
from lazygb._operators.kinds.unary_binary import BinaryOp as _BinaryOp

_namespace = _BinaryOp._namespace
__getattr__, __dir__ = _namespace.publish(__name__)

register_new = _BinaryOp.register_new
register_anonymous = _BinaryOp.register_anonymous


def from_string(string: str) -> _BinaryOp | _TypedOp:
    """The operator that a string names, such as `"+"` or `"min[float]"`.

    Examples
    --------
    >>> gb.binary.from_string("+[int]")
    binary.plus[INT64]
    """
    found: _BinaryOp | _TypedOp = _strings.parse(string, ("BinaryOp",))
    return found
