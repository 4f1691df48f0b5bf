"""`wait`, `plan` and `while_loop`: what lazygb adds to python-graphblas' vocabulary."""

from __future__ import annotations

import operator
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from types import FrameType
from typing import TYPE_CHECKING, Any

from lazygb._core.operand import Operand
from lazygb._core.scalar import Scalar
from lazygb.fusion.dag import Handle, Node
from lazygb.fusion.loops import LoopRecording
from lazygb.fusion.recorder import this_thread, wait_for, wait_for_all

if TYPE_CHECKING:
    from lazygb.fusion.plan import Plan

_NO_CAP = 2**63 - 1


def _nodes(caller: str, objects: tuple[Any, ...]) -> list[Node]:
    for each in objects:
        if not isinstance(each, Operand):
            raise TypeError(f"gb.{caller} takes Matrix, Vector and Scalar objects, not {type(each).__name__}")
    return [each._node for each in objects]


def wait(*objects: Any) -> None:
    """Evaluate what these objects need; with none, all pending work of this thread."""
    if objects:
        wait_for(_nodes("wait", objects))
    else:
        wait_for_all(this_thread.recorder)


def plan(*objects: Any) -> Plan:
    """What `wait(*objects)` would run now, without running it.

    Objects that have no `name` are called after the variables that hold them.
    """
    from lazygb.fusion.plan import Plan

    names: dict[int, str] = {}
    frame: FrameType | None = sys._getframe(1)
    while frame is not None:
        for name, value in list(frame.f_locals.items()):
            if issubclass(type(value), Handle) and not name.startswith("_"):
                names.setdefault(value._ticket, name)
        frame = frame.f_back
    return Plan.of(_nodes("plan", objects) if objects else None, names)


def while_loop(condition: Any, max_iter: int | None = None) -> AbstractContextManager[None]:
    """Record a block once, to be run for as long as `condition` is true.

    Parameters
    ----------
    condition : Scalar, scalar expression or True
        Tested before each iteration, on the values that its operands have then. Empty is false.
    max_iter : int, optional
        The most iterations to run.

    Examples
    --------
    Update objects with `<<` or `+=`. Plain Python in the block runs once, as it is recorded.

    >>> with gb.while_loop(error > tol, max_iter=100):
    ...     step = A.mxv(x).new()
    ...     error << abs(step - x).reduce()
    ...     x << step
    """
    if condition is not True and not (isinstance(condition, Operand) and condition._type.rank == 0):
        raise TypeError(
            f"the condition must be a Scalar, a scalar expression or True, not {type(condition).__name__}: "
            "it is tested afresh before each iteration"
        )
    if max_iter is not None and operator.index(max_iter) < 0:
        raise ValueError(f"max_iter must not be negative, but is {max_iter}")
    if condition is True and max_iter is None:
        raise ValueError("a loop whose condition is True needs max_iter")
    return _recorded_loop(condition, max_iter, sys._getframe(1))


@contextmanager
def _recorded_loop(condition: Any, max_iter: int | None, frame: FrameType) -> Iterator[None]:
    holds = Scalar(bool, name="condition")
    holds << condition
    before = {name: value._ticket for name, value in frame.f_locals.items() if issubclass(type(value), Handle)}
    body = LoopRecording(this_thread.recorder)
    try:
        yield
        holds << condition
        _refuse_rebinding(before, frame, body)
        if max_iter is None and not body.changes(holds):
            raise ValueError("the body never updates the loop's condition, so it would not end: use `<<` on it")
    except BaseException:
        body.abandon()
        raise
    body.finish(holds, _NO_CAP if max_iter is None else min(operator.index(max_iter), _NO_CAP))


def _refuse_rebinding(before: dict[str, int], frame: FrameType, body: LoopRecording) -> None:
    """`x = x + 1` would read the old x in every iteration, which nobody means."""
    now = frame.f_locals
    for name, ticket in before.items():
        if getattr(now.get(name), "_ticket", None) != ticket and body.reads(ticket):
            raise ValueError(
                f"the loop's body reads `{name}` and then binds the name to another object, which the next "
                f"iteration would not see: write `{name} << ...` in place of `{name} = ...`"
            )
