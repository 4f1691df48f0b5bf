"""Operators for matrix products. `semiring.<monoid>_<binary>` exists for every pair whose types fit."""

from lazygb import _core  # noqa: F401 (lets operators be called on numbers)
from lazygb._operators import strings as _strings
from lazygb._operators.kinds.base import TypedOp as _TypedOp
from lazygb._operators.kinds.semirings import Semiring as _Semiring
from lazygb._operators.kinds.semirings import get_semiring as get_semiring

_namespace = _Semiring._namespace
__getattr__, __dir__ = _namespace.publish(__name__)

register_new = _Semiring.register_new
register_anonymous = _Semiring.register_anonymous


def from_string(string: str) -> _Semiring | _TypedOp:
    """The operator that a string names, such as `"min_plus"` or `"min.+[int]"`.

    Examples
    --------
    >>> gb.semiring.from_string("min.+")
    semiring.min_plus
    """
    found: _Semiring | _TypedOp = _strings.parse(string, ("Semiring",))
    return found
