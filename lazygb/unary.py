"""Operators of one value, for `apply`: `unary.abs`, `unary.sqrt`, `unary.one` and more."""

from lazygb import _core  # noqa: F401 (lets operators be called on numbers)
from lazygb._operators import strings as _strings
from lazygb._operators.kinds.base import TypedOp as _TypedOp
from lazygb._operators.kinds.unary_binary import UnaryOp as _UnaryOp

_namespace = _UnaryOp._namespace
__getattr__, __dir__ = _namespace.publish(__name__)

register_new = _UnaryOp.register_new
register_anonymous = _UnaryOp.register_anonymous


def from_string(string: str) -> _UnaryOp | _TypedOp:
    """The operator that a string names, such as `"-"` or `"abs[int]"`.

    Examples
    --------
    >>> gb.unary.from_string("-")
    unary.ainv
    """
    found: _UnaryOp | _TypedOp = _strings.parse(string, ("UnaryOp",))
    return found
