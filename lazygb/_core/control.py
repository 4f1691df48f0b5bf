"""`wait`, `plan` and `while_loop`: what lazygb adds to python-graphblas' vocabulary."""

from __future__ import annotations

import inspect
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
    from lazygb.fusion.plan import make_plan

    names: dict[int, str] = {}
    frame: FrameType | None = sys._getframe(1)
    while frame is not None:
        for name, (_, ticket) in _objects_in(frame).items():
            if not name.startswith("_"):
                names.setdefault(ticket, name)
        frame = frame.f_back
    return make_plan(_nodes("plan", objects) if objects else None, names)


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
    before = _objects_in(frame)
    body = LoopRecording(this_thread.recorder)
    try:
        yield
        holds << condition
        _refuse_rebinding(before, frame, body)
        if max_iter is None and not body.changes(holds):
            raise ValueError(
                "the body never updates the loop's condition, so it would not end: use `<<` on it"
            )
    except BaseException:
        body.abandon()
        raise
    body.finish(holds, None if max_iter is None else operator.index(max_iter))


def _objects_in(frame: FrameType) -> dict[str, tuple[str | int, int]]:
    """For each variable that holds an object: what its nodes are named, and its ticket."""
    held = {name: value for name, value in list(frame.f_locals.items()) if issubclass(type(value), Handle)}
    if frame.f_code.co_flags & inspect.CO_OPTIMIZED and type(frame.f_locals) is dict and not sys.gettrace():
        frame.f_locals.clear()  # before Python 3.13 it is a snapshot, which would keep them all alive
    return {name: (value._name or value._ticket, value._ticket) for name, value in held.items()}


def _refuse_rebinding(
    before: dict[str, tuple[str | int, int]], frame: FrameType, body: LoopRecording
) -> None:
    """`x = x + 1` would read the old x in every iteration, which nobody means."""
    now = _objects_in(frame)
    for name, identity in before.items():
        if now.get(name) != identity and body.reads(*identity):
            raise ValueError(
                f"the loop's body reads `{name}` and then binds the name to another object, which the next "
                f"iteration would not see: write `{name} << ...` in place of `{name} = ...`"
            )
