"""Checking the options that users give."""

from __future__ import annotations

import os
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

from lazygb.kernels.ir.options import Options

CHOICES = {
    "backend": ("auto", "cuda", "cpu", "numpy"),
    "direction": ("auto", "push", "pull"),
    "heuristic": ("edges", "density"),
}
OPTIMISATIONS = ("fusion", "masking", "early_exit", "operand_reuse", "structure_only", "indexes", "flat")
TIERS = ("interpreter", "compiler")  # `disable` takes one of these too
NAMES = (*CHOICES, "switchpoint", "disable", "blocking", "threads")
MOST_THREADS_ASKED = 1024  # more is taken for a mistake. A back end may use fewer than it is allowed


def _one_of(name: str, value: Any, choices: tuple[str, ...]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")
    return value


def _checked(name: str, value: Any) -> Any:
    if name in CHOICES:
        return _one_of(name, value, CHOICES[name])
    if name == "disable":
        names = [value] if isinstance(value, str) else value or ()
        disabled = frozenset(_one_of("each name in disable", each, OPTIMISATIONS + TIERS) for each in names)
        if disabled.issuperset(TIERS):
            raise ValueError("disable cannot have both 'interpreter' and 'compiler': use backend='numpy'")
        return disabled
    if name == "switchpoint":
        if not isinstance(value, Real) or not 0 <= float(value) <= 1:
            raise ValueError(f"switchpoint must be a number from 0 to 1, not {value!r}")
        return float(value)
    if name == "threads":
        if value is not None and not (isinstance(value, Integral) and 1 <= int(value) <= MOST_THREADS_ASKED):
            raise ValueError(
                f"threads must be None or a whole number from 1 to {MOST_THREADS_ASKED}, not {value!r}"
            )
        return None if value is None else int(value)
    if name == "blocking":
        if value not in (True, False):
            raise ValueError(f"blocking must be True or False, not {value!r}")
        return bool(value)
    raise TypeError(f"unknown option {name!r}; the options are {', '.join(NAMES)}")


def changed(options: Options, changes: Mapping[str, Any]) -> Options:
    checked = {name: _checked(name, value) for name, value in changes.items()}
    if "switchpoint" in checked:  # only the density rule has one, so giving it asks for that rule
        checked.setdefault("heuristic", "density")
    return options.changed(**checked)


def from_environment() -> Options:
    backend = os.environ.get("LAZYGB_BACKEND") or "auto"
    disable = _checked("disable", os.environ.get("LAZYGB_DISABLE", "").replace(",", " ").split())
    return Options().changed(backend=_one_of("LAZYGB_BACKEND", backend, CHOICES["backend"]), disable=disable)
