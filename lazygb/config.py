"""Options. Each thread has its own, and an operation keeps those in force when it was recorded."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import AbstractContextManager
from typing import Any

from lazygb.fusion import options as _options
from lazygb.fusion.recorder import this_thread as _this_thread

__all__ = ["get", "set"]


class _Restore(AbstractContextManager[None]):
    def __init__(self, previous: dict[str, Any]) -> None:
        self._previous = previous

    def __enter__(self) -> None:
        return None

    def __exit__(self, *error: object) -> None:
        recorder = _this_thread.recorder
        recorder.options = recorder.options.changed(**self._previous)


def set(options: Mapping[str, Any] | None = None, /, **more: Any) -> AbstractContextManager[None]:
    """Set options for this thread, from now on or for the length of a `with` block.

    Parameters
    ----------
    backend : "auto", "cuda", "cpu" or "numpy"
        Only "auto" falls back when a compiler or a device is missing.
    direction : "auto", "push" or "pull"
    heuristic : "edges" or "density"
        How "auto" picks the direction: from edge counts, or by the paper's rule on the input's density.
    switchpoint : float
        The density above which the "density" rule pulls. Given alone, it selects that rule.
    disable : set of str
        Any of "fusion", "masking", "early_exit", "operand_reuse" and "structure_only".
    blocking : bool
        Run each operation as it is written.
    threads : int or None
        CPU threads. None means the cores that this process may use.
    """
    recorder, changes = _this_thread.recorder, {**(options or {}), **more}
    before = recorder.options
    after = recorder.options = _options.changed(before, changes)
    touched = (
        name for name in _options.NAMES if name in changes or getattr(before, name) != getattr(after, name)
    )
    return _Restore({name: getattr(before, name) for name in touched})


def get(name: str) -> Any:
    """The value of an option in this thread."""
    if name not in _options.NAMES:
        raise KeyError(f"unknown option {name!r}; the options are {', '.join(_options.NAMES)}")
    return getattr(_this_thread.recorder.options, name)
