"""Operators to reduce with: `monoid.plus`, `monoid.min`, `monoid.lor`, `monoid.any` and more."""

from lazygb import _core  # noqa: F401 (lets operators be called on numbers)
from lazygb._operators import strings as _strings
from lazygb._operators.kinds.base import TypedOp as _TypedOp
from lazygb._operators.kinds.monoids import Monoid as _Monoid

_namespace = _Monoid._namespace
__getattr__, __dir__ = _namespace.publish(__name__)

register_new = _Monoid.register_new
register_anonymous = _Monoid.register_anonymous


def from_string(string: str) -> _Monoid | _TypedOp:
    """The operator that a string names, such as `"+"` or `"min[float]"`.

    Examples
    --------
    >>> gb.monoid.from_string("|")
    monoid.lor
    """
    found: _Monoid | _TypedOp = _strings.parse(string, ("Monoid",))
    return found
