"""Operators that say which entries `select` keeps: `select.tril`, `select.valuegt` and more."""

from typing import Any as _Any

from lazygb import _core  # noqa: F401 (lets operators be called on numbers)
from lazygb._core.operands.operand import Operand as _Operand
from lazygb._operators import strings as _strings
from lazygb._operators.kinds import calls as _calls
from lazygb._operators.kinds.base import TypedOp as _TypedOp
from lazygb._operators.kinds.index_unary import SelectOp as _SelectOp

_namespace = _SelectOp._namespace
__getattr__, __dir__ = _namespace.publish(__name__)

register_new = _SelectOp.register_new
register_anonymous = _SelectOp.register_anonymous


def from_string(string: str) -> _SelectOp | _TypedOp:
    """The operator that a string names, such as `"tril"` or `">="`.

    Examples
    --------
    >>> gb.select.from_string(">=")
    select.valuege
    """
    found: _SelectOp | _TypedOp = _strings.parse(string, ("SelectOp",))
    return found


def value(comparison: _Operand) -> _Any:
    """Keep the entries whose value passes a comparison: `select.value(A > 0)`.

    Examples
    --------
    >>> gb.select.value(gb.Vector.from_dense([5, -1, 7]) > 0).to_dict()
    {0: 5, 2: 7}
    """
    return _calls.select_by("value", comparison)


def row(comparison: _Operand) -> _Any:
    """Keep the entries whose row passes a comparison: `select.row(A <= 5)`.

    Examples
    --------
    >>> gb.select.row(gb.Matrix.from_dense([[1, 2], [3, 4]]) > 0).to_dicts()
    {1: {0: 3, 1: 4}}
    """
    return _calls.select_by("row", comparison)


def column(comparison: _Operand) -> _Any:
    """Keep the entries whose column passes a comparison: `select.column(A <= 5)`.

    Examples
    --------
    >>> gb.select.column(gb.Matrix.from_dense([[1, 2], [3, 4]]) <= 0).to_dicts()
    {0: {0: 1}, 1: {0: 3}}
    """
    return _calls.select_by("column", comparison)


def index(comparison: _Operand) -> _Any:
    """Keep the entries of a vector whose index passes a comparison: `select.index(v <= 5)`.

    Examples
    --------
    >>> gb.select.index(gb.Vector.from_dense([5, 6, 7]) <= 1).to_dict()
    {0: 5, 1: 6}
    """
    return _calls.select_by("index", comparison)
