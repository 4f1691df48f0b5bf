"""Inspects the user's stack frames and bytecode, to name objects in plans and to report mistakes."""

import dis
import inspect
import re
import sys
import warnings
from collections import Counter
from collections.abc import Collection, Iterator
from functools import lru_cache
from types import CodeType, FrameType, FunctionType
from typing import Any

_ACCESS = re.compile(r"(LOAD|STORE)_(?:FAST|DEREF|NAME|GLOBAL)")  # one opcode may make two accesses
_OWN_REFERENCES = 3  # the frame's, one variable's, and the argument of `getrefcount`


def variables_of(frame: FrameType) -> dict[str, Any]:
    snapshot, code = frame.f_locals, frame.f_code
    variables = dict(snapshot)
    # Before Python 3.13, `f_locals` is a copy that the frame keeps, so it would keep every object alive.
    # Empty the copy, unless a debugger or a user who holds `locals()` needs it.
    is_copy = code.co_flags & inspect.CO_OPTIMIZED and type(snapshot) is dict
    if is_copy and not sys.gettrace() and sys.getrefcount(snapshot) <= _OWN_REFERENCES:
        for name in (*code.co_varnames, *code.co_cellvars, *code.co_freevars):
            snapshot.pop(name, None)
    return variables


@lru_cache(maxsize=256)
def outer_variables(code: CodeType) -> frozenset[str]:
    """The variables that a function takes from the scopes around it."""
    names = set(code.co_freevars)
    for instruction in dis.get_instructions(code):
        if instruction.opname == "LOAD_GLOBAL":
            names.add(instruction.argval)
        elif isinstance(instruction.argval, CodeType):
            names |= outer_variables(instruction.argval) - set(code.co_cellvars)
    return frozenset(names)


def _accesses(instruction: dis.Instruction) -> Iterator[tuple[str, str]]:
    """Pairs of "LOAD" or "STORE" and a variable."""
    argument = instruction.argval
    if isinstance(argument, CodeType):  # a comprehension or a lambda
        return (("LOAD", name) for name in outer_variables(argument))
    names = argument if isinstance(argument, tuple) else (argument,)
    return zip(_ACCESS.findall(instruction.opname), names, strict=False)


@lru_cache(maxsize=256)
def read_before_bound(code: CodeType, start: int, stop: int) -> dict[str, int]:
    """Reads minus assignments, for each variable whose first use between two bytecode offsets is a read."""
    first: dict[str, str] = {}
    surplus: Counter[str] = Counter()
    for instruction in dis.get_instructions(code):
        if start < instruction.offset < stop:
            for access, name in _accesses(instruction):
                if first.setdefault(name, access) == "LOAD":
                    surplus[name] += 1 if access == "LOAD" else -1
    return dict(surplus)


def with_indirect_reads(names: Collection[str], variables: dict[str, Any]) -> set[str]:
    """The names, plus the outer variables that any function among them reads, transitively."""
    found, stack = set(names), list(names)
    while stack:
        if type(function := variables.get(stack.pop())) is FunctionType:
            new = outer_variables(function.__code__) - found
            found |= new
            stack += new
    return found


def warn_the_caller(message: str) -> None:
    """A RuntimeWarning at the nearest line outside lazygb."""
    level = 1
    while sys._getframe(level).f_globals.get("__name__", "").startswith("lazygb."):
        level += 1
    warnings.warn(message, RuntimeWarning, stacklevel=level + 1)
