"""`wait` and `plan`: running the pending work, and showing it."""

from __future__ import annotations

import sys
from types import FrameType
from typing import TYPE_CHECKING, Any

from lazygb._core.frames import variables_of
from lazygb._core.operands.operand import Operand
from lazygb.fusion.record.dag import Handle
from lazygb.fusion.record.recorder import this_thread
from lazygb.fusion.runtime.wait import wait_for, wait_for_all

if TYPE_CHECKING:
    from lazygb.fusion.explain.plan import Plan

_ENGINE = ("lazygb._core.", "lazygb.fusion.")  # modules whose variable names mean nothing to a user


def _operands(caller: str, objects: tuple[Any, ...]) -> tuple[Operand, ...]:
    for each in objects:
        if not isinstance(each, Operand):
            raise TypeError(f"gb.{caller} takes Matrix, Vector and Scalar objects, not {type(each).__name__}")
    return objects


def wait(*objects: Operand) -> None:
    """Evaluate what these objects need; with none, all pending work of this thread.

    Examples
    --------
    >>> v = (gb.Vector.from_dense([1, 2]) * 2).new()
    >>> gb.wait(v)
    >>> gb.plan(v)
    nothing is pending
    """
    if objects:
        wait_for(_operands("wait", objects))
    else:
        wait_for_all(this_thread.recorder)


def _names_in(frame: FrameType) -> dict[int, str]:
    """The first variable that holds each object, by the object's serial number."""
    return {
        value._serial: name
        for name, value in reversed(variables_of(frame).items())
        if issubclass(type(value), Handle) and not name.startswith("_")
    }


def variable_names() -> dict[int, str]:
    """As `_names_in`, for all of the user's frames. The innermost name wins."""
    names: dict[int, str] = {}
    frame: FrameType | None = sys._getframe(1)
    while frame is not None:
        if not frame.f_globals.get("__name__", "").startswith(_ENGINE):
            names = _names_in(frame) | names
        frame = frame.f_back
    return names


def plan(*objects: Operand) -> Plan:
    """What `wait(*objects)` would run now, without running it.

    Objects that have no `name` are named after the variables that hold them.

    Examples
    --------
    >>> v = gb.Vector.from_dense([1, 2])
    >>> total = (v * v).reduce().new()
    >>> [op for kernel in gb.plan(total).kernels for op in kernel.ops]
    ['ewise_mult', 'reduce']
    """
    from lazygb.fusion.explain.plan import make_plan

    return make_plan(_operands("plan", objects), variable_names())
