"""Operators that say which entries `select` keeps: `select.tril`, `select.valuegt` and more."""

from typing import Any as _Any

from lazygb import _core  # noqa: F401 (lets operators be called on numbers)
from lazygb._operators import strings as _strings
from lazygb._operators.kinds import calls as _calls
from lazygb._operators.kinds.index_unary import SelectOp as _SelectOp

_namespace = _SelectOp._namespace
__getattr__, __dir__ = _namespace.publish(__name__)

register_new = _SelectOp.register_new
register_anonymous = _SelectOp.register_anonymous


def from_string(string: str) -> _Any:
    """The operator that a string names, such as `"tril"` or `">="`."""
    return _strings.parse(string, ("SelectOp",))


def value(comparison: _Any) -> _Any:
    """Keep the entries whose value passes a comparison: `select.value(A > 0)`."""
    return _calls.select_by("value", comparison)


def row(comparison: _Any) -> _Any:
    """Keep the entries whose row passes a comparison: `select.row(A <= 5)`."""
    return _calls.select_by("row", comparison)


def column(comparison: _Any) -> _Any:
    """Keep the entries whose column passes a comparison: `select.column(A <= 5)`."""
    return _calls.select_by("column", comparison)


def index(comparison: _Any) -> _Any:
    """Keep the entries of a vector whose index passes a comparison: `select.index(v <= 5)`."""
    return _calls.select_by("index", comparison)
