"""Looks at the user's own Python code, to name its objects and to point at its mistakes."""

from __future__ import annotations

import dis
import inspect
import re
import sys
import warnings
from collections import Counter
from functools import lru_cache
from types import CodeType, FrameType
from typing import Any

_ACCESS = re.compile(r"(LOAD|STORE)_(?:FAST|DEREF|NAME|GLOBAL)")  # some instructions make two


def variables_of(frame: FrameType) -> dict[str, Any]:
    variables = dict(frame.f_locals)
    if frame.f_code.co_flags & inspect.CO_OPTIMIZED and type(frame.f_locals) is dict and not sys.gettrace():
        frame.f_locals.clear()  # before Python 3.13 it is a snapshot, which would keep them all alive
    return variables


@lru_cache(maxsize=256)
def read_before_bound(code: CodeType, start: int, stop: int) -> Counter[str]:
    """The variables that the instructions between two offsets read first, with how often they read them."""
    first: dict[str, str] = {}
    reads: list[str] = []
    for instruction in dis.get_instructions(code):
        if start < instruction.offset < stop:
            names = instruction.argval if isinstance(instruction.argval, tuple) else (instruction.argval,)
            for access, name in zip(_ACCESS.findall(instruction.opname), names, strict=False):
                if first.setdefault(name, access) == access == "LOAD":
                    reads.append(name)
    return Counter(reads)


def warn_the_caller(message: str) -> None:
    """A RuntimeWarning at the nearest line outside lazygb."""
    level = 1
    while sys._getframe(level).f_globals.get("__name__", "").startswith("lazygb."):
        level += 1
    warnings.warn(message, RuntimeWarning, stacklevel=level + 1)
