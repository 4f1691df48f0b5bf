"""`while_loop`, and the mistakes that come of reading its block as plain Python."""

from __future__ import annotations

import sys
from types import FrameType
from typing import Any, NamedTuple, NoReturn
from weakref import ref

import numpy as np

from lazygb._core.expressions import Derived
from lazygb._core.frames import read_before_bound, variables_of, warn_the_caller
from lazygb._core.indices import testing_a_condition
from lazygb._core.operand import Operand, as_integer
from lazygb._core.output import Output
from lazygb._core.scalar import Scalar
from lazygb.fusion.dag import Node
from lazygb.fusion.loops import LoopRecording
from lazygb.fusion.recorder import this_thread


def while_loop(condition: Any, max_iter: int | None = None) -> WhileLoop:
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
    if max_iter is not None:
        max_iter = as_integer(max_iter, "max_iter")
        if max_iter < 0:
            raise ValueError(f"max_iter must not be negative, but is {max_iter}")
    elif condition is True:
        raise ValueError("a loop whose condition is True needs max_iter")
    return WhileLoop(condition, max_iter, sys._getframe(1))


class WhileLoop:
    """Records a loop each time that it is entered."""

    def __init__(self, condition: Any, max_iter: int | None, frame: FrameType) -> None:
        self._condition, self._max_iter, self._frame = condition, max_iter, frame
        self._entered: list[tuple[Scalar, _Bindings, LoopRecording]] = []

    def __enter__(self) -> None:
        holds = Scalar(bool, name="condition")
        holds << self._condition
        self._entered.append((holds, _Bindings.of(self._frame), LoopRecording(this_thread.recorder)))

    def __exit__(self, error: type[BaseException] | None, *details: object) -> None:
        holds, before, body = self._entered.pop()
        if error is not None:
            body.abandon()
            return
        try:
            self._test_again(holds)
            before.check_unchanged(self._frame)
            if self._max_iter is None and not body.changes(holds):
                raise ValueError(
                    "the body never updates the loop's condition, so it would not end: use `<<` on it"
                )
        except BaseException:
            body.abandon()
            raise
        body.finish(holds, self._max_iter)

    def _test_again(self, holds: Scalar) -> None:
        token = testing_a_condition.set(True)
        try:
            holds << self._condition
        finally:
            testing_a_condition.reset(token)

    def __bool__(self) -> NoReturn:
        raise TypeError("a recorded loop is a `with` block: write `with gb.while_loop(...):`")

    __iter__ = __bool__


def _is_read_by_the_body(node: Node | None) -> bool:
    return any(node in step.inputs for step in this_thread.recorder.tape)


class _Bindings(NamedTuple):
    """What the user's variables held as the body began. Binding one anew happens only once."""

    offset: int  # of the instruction that entered the block
    operands: dict[str, ref[Output | Derived]]
    nodes: dict[str, Node]  # of the objects among them
    numbers: dict[str, Any]

    @classmethod
    def of(cls, frame: FrameType) -> _Bindings:
        self = cls(frame.f_lasti, {}, {}, {})
        for name, value in variables_of(frame).items():
            kind = type(value)  # `isinstance` would wake a lazy proxy
            if issubclass(kind, (Output, Derived)):
                self.operands[name] = ref(value)
                if issubclass(kind, Output):
                    self.nodes[name] = value._node
            elif issubclass(kind, (int, float, np.number)):
                self.numbers[name] = value
        return self

    def check_unchanged(self, frame: FrameType) -> None:
        """`x = x + 1` would read the old x in every iteration, which nobody means."""
        now = variables_of(frame)
        reads = read_before_bound(frame.f_code, self.offset, frame.f_lasti)
        for name, operand in self.operands.items():
            is_rebound = operand() is None or now.get(name) is not operand()
            # The condition, or a function that the body calls, may read it too.
            if is_rebound and (reads[name] or _is_read_by_the_body(self.nodes.get(name))):
                raise ValueError(
                    f"the loop's body reads `{name}` and then binds the name to another object, which the "
                    f"next iteration would not see: write `{name} << ...` in place of `{name} = ...`"
                )
        for name, number in self.numbers.items():
            # A counter that nothing else in the body reads cannot change a result.
            if reads[name] > 1 and now.get(name) is not number:
                warn_the_caller(
                    f"`{name}` is a Python number, so the loop's body changes it once and not in each "
                    f"iteration: make it a Scalar, with `{name} = gb.Scalar.from_value({number})`"
                )
