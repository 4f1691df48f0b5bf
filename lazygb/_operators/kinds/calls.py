"""Operators called as functions. Each call is forwarded to a method of its argument."""

from typing import Any

import numpy as np

scalar_class: Any = None  # `lazygb._core` sets it, for a call on plain numbers such as `binary.plus(1, 2)`


def _is_number(value: Any) -> bool:
    """Or a record, which may be written as a tuple or a dict."""
    return isinstance(value, bool | int | float | complex | np.generic | tuple | dict)


def _operand(op: Any, value: Any) -> Any:
    """A Scalar, Vector or Matrix, or an expression that gives one."""
    if _is_number(value):
        return scalar_class.from_value(value)
    if not type(value).__module__.startswith("lazygb.") and not hasattr(value, "ewise_mult"):
        raise TypeError(
            f"Bad type when calling {op!r}: expected a Scalar, a Vector, a Matrix or a number, "
            f"got {type(value).__name__}"
        )
    return value


def call_unary(op: Any, value: Any) -> Any:
    return _operand(op, value).apply(op)


def call_infix(op: Any, expression: Any, example: str, **keywords: Any) -> Any:
    if not hasattr(type(expression), "_with_operator"):
        raise TypeError(
            f"Bad type when calling {op!r} with one argument: expected an infix expression, "
            f"as in {op!r}({example}), got {type(expression).__name__}"
        )
    return expression._with_operator(op, **keywords)


def call_binary(op: Any, left: Any, right: Any = None, **keywords: Any) -> Any:
    if right is None:
        return call_infix(op, left, "u | v", **keywords)
    if keywords:
        raise TypeError(f"{', '.join(keywords)}= can only be given with a union, as in {op!r}(u | v, ...)")
    if not _is_number(right) and _operand(op, right).ndim > 0:
        if _is_number(left) or _operand(op, left).ndim == 0:
            return right.apply(op, left=left)
        raise TypeError(
            f"Bad types when calling {op!r}: one of two arguments must be a scalar. "
            f"Write {op!r}(u & v) for the entries that both have, or {op!r}(u | v) for those of either."
        )
    if _is_number(left) and not _is_number(right):
        return right.apply(op, left=left)
    return _operand(op, left).apply(op, right=right)


def call_indexunary(op: Any, value: Any, thunk: Any = None) -> Any:
    return _operand(op, value).apply(op, right=False if thunk is None else thunk)  # False never promotes


def call_select(op: Any, value: Any, thunk: Any = None) -> Any:
    return _operand(op, value).select(op, False if thunk is None else thunk)


def select_by(kind: str, comparison: Any) -> Any:
    if not hasattr(type(comparison), "_as_select"):
        raise TypeError(
            f"select.{kind} takes a comparison, as in select.{kind}(A <= 5), got {type(comparison).__name__}"
        )
    return comparison._as_select(kind)
