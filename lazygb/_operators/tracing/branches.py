"""Traces a Python function: runs it on symbols, once for each path through its branches."""

from __future__ import annotations

import traceback
from collections.abc import Iterator
from types import FunctionType
from typing import NamedTuple

from lazygb._operators.tracing.promotion import Untranslatable, common_type
from lazygb._operators.tracing.records import returned, symbol_for
from lazygb._operators.tracing.snapshots import THAWED, refusal
from lazygb._operators.tracing.symbolic import Symbol, decide
from lazygb.exceptions import UdfParseError
from lazygb.kernels.ir.scalar import Expr, cast, where
from lazygb.kernels.ir.types import DataType

_MAX_PATHS = 1024
_MAX_BRANCHES = 128  # on one path
_MAX_TESTS = 100_000  # on one path, counting those whose outcome is known


class Branch(NamedTuple):
    condition: Expr
    yes: Outcome
    no: Outcome


Outcome = Expr | Branch


class _Path:
    """One run of the function. Its first branches follow `choices`, and later ones take the true side."""

    def __init__(self, choices: tuple[bool, ...]) -> None:
        self.taken: dict[Expr, bool] = {}
        self._choices = choices
        self._tests = 0

    def decide(self, condition: Expr) -> bool:
        if condition.op == "not":
            return not self.decide(~condition)
        self._tests += 1
        if self._tests > _MAX_TESTS or len(self.taken) >= _MAX_BRANCHES:
            raise Untranslatable("loops for as long as its arguments say; a loop needs a fixed, small count")
        if condition.op == "constant":
            return bool(condition.data)
        depth = len(self.taken)
        return self.taken.setdefault(condition, depth >= len(self._choices) or self._choices[depth])


def trace(function: FunctionType, arguments: tuple[Expr, ...]) -> Outcome:
    """What a thawed function returns, as a tree of its branches. Raises UdfParseError."""
    runs, record = 0, next((each.dtype for each in arguments if each.dtype._is_udt), None)

    def explore(choices: tuple[bool, ...]) -> Outcome:
        nonlocal runs
        runs += 1
        if runs > _MAX_PATHS:
            raise Untranslatable(f"has more than {_MAX_PATHS} ways through its branches and loops")
        path = _Path(choices)
        token = decide.set(path.decide)
        try:
            outcome: Outcome = returned(function(*map(symbol_for, arguments)), record)
        finally:
            decide.reset(token)
        conditions, taken = list(path.taken), tuple(path.taken.values())
        for depth in reversed(range(len(choices), len(taken))):
            outcome = Branch(conditions[depth], outcome, explore((*taken[:depth], False)))
        return outcome

    try:
        result_type(outcome := explore(()))  # which refuses a record on one branch and a number on another
        return outcome
    except Exception as error:
        raise _explain(function, error) from None


def _explain(function: FunctionType, error: Exception) -> UdfParseError:
    frames = traceback.walk_tb(error.__traceback__)
    places = [(frame.f_code, line) for frame, line in frames if THAWED in frame.f_globals]
    reason = str(error) if isinstance(error, Untranslatable) else f"raises {type(error).__name__}"
    if not isinstance(error, Untranslatable) and not any(isinstance(arg, Symbol) for arg in error.args):
        reason += f" ({error})".replace("'Symbol'", "'number'").removesuffix(" ()")
    code, line = places[-1] if places else (function.__code__, None)
    return refusal(code, line, reason)


def _results(outcome: Outcome) -> Iterator[Expr]:
    if isinstance(outcome, Branch):
        yield from _results(outcome.yes)
        yield from _results(outcome.no)
    else:
        yield outcome


def result_type(outcome: Outcome) -> DataType:
    return common_type(*_results(outcome))


def as_expression(outcome: Outcome, dtype: DataType) -> Expr:
    if isinstance(outcome, Branch):
        return where(outcome.condition, as_expression(outcome.yes, dtype), as_expression(outcome.no, dtype))
    return cast(outcome, dtype)
