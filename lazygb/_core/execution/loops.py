"""`while_loop`, and checks for code that wrongly expects its block to run as Python in each iteration."""

from __future__ import annotations

import sys
from types import FrameType
from typing import Any, NamedTuple, NoReturn
from weakref import ref

import numpy as np

from lazygb._core import frames
from lazygb._core.objects.scalar import Scalar, ScalarLike
from lazygb._core.operands.operand import Operand, as_integer
from lazygb._core.recording.expressions import Derived
from lazygb._core.recording.output import Output
from lazygb._core.subscripts.indices import testing_a_condition
from lazygb.fusion.record.dag import Node
from lazygb.fusion.record.loops import LoopRecording
from lazygb.fusion.record.recorder import this_thread
from lazygb.fusion.runtime.wait import wait_if_due
from lazygb.kernels.ir.types import BOOL

_NUMBERS = (int, float, np.number)


def while_loop(condition: ScalarLike | bool, max_iter: int | None = None) -> WhileLoop:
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

    >>> v = gb.Vector.from_dense([1, 2])
    >>> with gb.while_loop(v.reduce() < 20, max_iter=100):
    ...     v << v * 2
    >>> v.to_dict()
    {0: 8, 1: 16}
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
    return WhileLoop(condition, max_iter)


class WhileLoop:
    """The context manager of `while_loop`. Each `with` records a new loop."""

    def __init__(self, condition: Any, max_iter: int | None) -> None:
        self._condition, self._max_iter = condition, max_iter
        self._entered: list[tuple[Scalar, _Bindings | None, LoopRecording]] = []

    def __enter__(self) -> None:
        test = Scalar(BOOL, name="condition")
        test << self._condition
        frame = sys._getframe(1)
        # Looking for a user's mistakes takes as long as recording, so the library's own loops skip it.
        is_ours = frame.f_globals.get("__package__") == "lazygb.algorithms"
        before = None if is_ours else _Bindings.of(frame)
        self._entered.append((test, before, LoopRecording(this_thread.recorder)))

    def __exit__(self, error: type[BaseException] | None, *details: object) -> None:
        test, before, body = self._entered.pop()
        if error is not None:
            body.abandon()
            return
        try:
            length = len(this_thread.recorder.tape)
            self._test_again(test)
            if before is not None:
                before.check_unchanged(this_thread.recorder.tape, length)
            if self._max_iter is None and not body.changes(test):
                raise ValueError(
                    "the body never updates the loop's condition, so it would not end: use `<<` on it"
                )
        except BaseException:
            body.abandon()
            raise
        body.finish(test, self._max_iter)
        wait_if_due(body.recorder, body.recorder.options)

    def _test_again(self, test: Scalar) -> None:
        token = testing_a_condition.set(True)
        try:
            test << self._condition
        finally:
            testing_a_condition.reset(token)

    def __bool__(self) -> NoReturn:
        raise TypeError("a recorded loop is a `with` block: write `with gb.while_loop(...):`")

    __iter__ = __bool__


def _visible_in(frame: FrameType) -> dict[str, Any]:
    """The frame's own variables, and the globals that it reads."""
    shared = frame.f_globals
    names = () if frame.f_code.co_name == "<module>" else frames.outer_variables(frame.f_code)
    return {name: shared[name] for name in names if name in shared} | frames.variables_of(frame)


def _is_read(node: Node | None, steps: list[Node]) -> bool:
    return any(node in step.inputs for step in steps)


class _Bindings(NamedTuple):
    """The user's variables as the body began, kept to detect assignments that would run only once."""

    frame: FrameType
    offset: int  # of the instruction that entered the block
    operands: dict[str, ref[Output | Derived]]
    nodes: dict[str, Node]  # of those operands that are objects, not expressions
    numbers: dict[str, Any]

    @classmethod
    def of(cls, frame: FrameType) -> _Bindings:
        self = cls(frame, frame.f_lasti, {}, {}, {})
        for name, value in _visible_in(frame).items():
            kind = type(value)  # `isinstance` would make a lazy proxy load its target
            if issubclass(kind, (Output, Derived)):
                self.operands[name] = ref(value)
                if issubclass(kind, Output):
                    self.nodes[name] = value._node
            elif issubclass(kind, _NUMBERS):
                self.numbers[name] = value
        return self

    def check_unchanged(self, steps: list[Node], length: int) -> None:
        """Refuse `x = x + 1`, where every iteration would read the old x. `steps[length:]` is the test."""
        now = _visible_in(self.frame)
        reads = frames.read_before_bound(self.frame.f_code, self.offset, self.frame.f_lasti)
        for name, operand in self.operands.items():
            if name not in now or (operand() is not None and now[name] is operand()):
                continue
            is_read_by_name = name in frames.with_indirect_reads(reads, now)
            if self._uses_old(name, is_read_by_name, now, steps, length):
                raise ValueError(
                    f"the loop's body reads `{name}` and then binds the name to another object, which the "
                    f"next iteration would not see: write `{name} << ...` in place of `{name} = ...`"
                )
        for name, number in self.numbers.items():
            # A counter that is read only by its own `+=` cannot change a result.
            if reads.get(name, 0) > 0 and _differs(now.get(name, number), number):
                frames.warn_the_caller(
                    f"`{name}` is a Python number, so the loop's body changes it once and not in each "
                    f"iteration: make it a Scalar, with `{name} = gb.Scalar.from_value({number})`"
                )

    def _uses_old(
        self, name: str, is_read_by_name: bool, now: dict[str, Any], steps: list[Node], length: int
    ) -> bool:
        """Whether the loop uses the old object through this name, and not through an alias or a list."""
        old, node = self.operands[name](), self.nodes.get(name)
        if node is None:  # an expression has no node to look for in the steps
            return is_read_by_name
        if old is None:  # nothing else held it
            return _is_read(node, steps)
        holders = {other for other, value in now.items() if value is old}
        if not is_read_by_name:
            return not holders and _is_read(node, steps[length:])
        if not issubclass(type(now[name]), Output):  # as in `x = A @ x`, which has recorded nothing yet
            return True
        is_passed_on = any(
            other not in self.operands or self.operands[other]() is not old for other in holders
        )
        # Reading only the old object's shape or type is harmless.
        return is_passed_on or old._node is not node or _is_read(node, steps)


def _differs(value: Any, number: Any) -> bool:
    return value is not number and not (issubclass(type(value), _NUMBERS) and value == number)
