"""Operators of a value, its position and a thunk, for `apply`: `indexunary.rowindex` and more."""

from lazygb import _core  # noqa: F401 (lets operators be called on numbers)
from lazygb._operators import strings as _strings
from lazygb._operators.kinds.base import TypedOp as _TypedOp
from lazygb._operators.kinds.index_unary import IndexUnaryOp as _IndexUnaryOp

_namespace = _IndexUnaryOp._namespace
__getattr__, __dir__ = _namespace.publish(__name__)

register_new = _IndexUnaryOp.register_new
register_anonymous = _IndexUnaryOp.register_anonymous


def from_string(string: str) -> _IndexUnaryOp | _TypedOp:
    """The operator that a string names, such as `"rowindex"` or `"row<="`.

    Examples
    --------
    >>> gb.indexunary.from_string("row<=")
    indexunary.rowle
    """
    found: _IndexUnaryOp | _TypedOp = _strings.parse(string, ("IndexUnaryOp",))
    return found
