"""Options. Each thread has its own, and an operation keeps those in force when it was recorded."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager
from types import ModuleType
from typing import Any, Literal, TypedDict, Unpack, overload

from lazygb.fusion.record import options as _options
from lazygb.fusion.record.recorder import this_thread as _this_thread

__all__ = ["get", "set"]

# python-graphblas' own options. Their values are stored, for all threads, but have no effect.
_INERT = {"autocompute": True, "mapnumpy": True}
_NO_DEFAULT = object()


class _Changes(TypedDict, total=False):
    backend: Literal["auto", "cuda", "cpu", "numpy"]
    direction: Literal["auto", "push", "pull"]
    heuristic: Literal["edges", "density"]
    switchpoint: float
    disable: str | Iterable[str] | None
    blocking: bool
    threads: int | None
    autocompute: bool
    mapnumpy: bool


class _Restore(AbstractContextManager[None]):
    def __init__(self, previous: dict[str, Any], inert: dict[str, bool]) -> None:
        self._previous, self._inert = previous, inert

    def __enter__(self) -> None:
        return None

    def __exit__(self, *error: object) -> None:
        recorder = _this_thread.recorder
        recorder.options = recorder.options.changed(**self._previous)
        _INERT.update(self._inert)


def set(
    options: Mapping[str, object] | None = None, /, **more: Unpack[_Changes]
) -> AbstractContextManager[None]:
    """Set options for this thread, from now on or for the length of a `with` block.

    Parameters
    ----------
    options : mapping, optional
        Any of the options below, by name.
    backend : "auto", "cuda", "cpu" or "numpy"
        Only "auto" falls back when a compiler or a device is missing.
    direction : "auto", "push" or "pull"
    heuristic : "edges" or "density"
        How "auto" picks the direction: from edge counts, or from the input vector's density.
    switchpoint : float
        The density above which the "density" rule pulls. Given alone, it selects that rule.
    disable : set of str
        Any of "fusion", "masking", "early_exit", "operand_reuse", "structure_only", "indexes" and "flat".
        Also one of the CPU's tiers: "interpreter", to wait for each compile, or "compiler", to start none.
    blocking : bool
        Run each operation as it is written.
    threads : int or None
        CPU threads. None means the cores that this process may use.
    autocompute, mapnumpy : bool
        python-graphblas' options. lazygb always acts as if both were True.

    Examples
    --------
    >>> with gb.config.set(direction="pull", threads=2):
    ...     gb.config.get("direction")
    'pull'
    >>> gb.config.get("direction")
    'auto'
    """
    recorder, changes = _this_thread.recorder, {**(options or {}), **more}
    inert = {name: bool(changes.pop(name)) for name in _INERT if name in changes}
    before, inert_before = recorder.options, {name: _INERT[name] for name in inert}
    after = recorder.options = _options.changed(before, changes)
    _INERT.update(inert)
    touched = (
        name for name in _options.NAMES if name in changes or getattr(before, name) != getattr(after, name)
    )
    return _Restore({name: getattr(before, name) for name in touched}, inert_before)


@overload
def get(name: Literal["backend", "direction", "heuristic"]) -> str: ...
@overload
def get(name: Literal["blocking", "autocompute", "mapnumpy"]) -> bool: ...
@overload
def get(name: Literal["switchpoint"]) -> float: ...
@overload
def get(name: Literal["disable"]) -> frozenset[str]: ...
@overload
def get(name: Literal["threads"]) -> int | None: ...
@overload
def get(name: str, default: object = ...) -> object: ...
def get(name: str, default: object = _NO_DEFAULT) -> object:
    """The value of an option in this thread, which is also `gb.config[name]`.

    Parameters
    ----------
    name : str
        One of the options of `set`.
    default : optional
        Returned for an unknown name, which otherwise raises KeyError.

    Examples
    --------
    >>> gb.config.get("heuristic"), gb.config.get("no such option", 0)
    ('edges', 0)
    """
    if name in _options.NAMES:
        return getattr(_this_thread.recorder.options, name)
    if name not in _INERT and default is _NO_DEFAULT:
        raise KeyError(f"unknown option {name!r}; the options are {', '.join(_options.NAMES)}")
    return _INERT.get(name, default)


def __dir__() -> list[str]:
    return __all__


class _Subscriptable(ModuleType):
    def __getitem__(self, name: str) -> Any:
        return get(name)

    def __contains__(self, name: str) -> bool:
        return name in _options.NAMES or name in _INERT


sys.modules[__name__].__class__ = _Subscriptable
