"""SuiteSparse's settings. Programs set them for speed, so all are kept, and only `nthreads` has an effect."""

from __future__ import annotations

import os
import weakref
from collections.abc import Iterator, MutableMapping
from typing import Any, Self

from lazygb._core.compatibility import as_threads
from lazygb._core.objects.collection import CollectionLike
from lazygb.fusion.record.recorder import this_thread

_STORAGE_HINTS = {"format": "by_row", "hyper_switch": None, "bitmap_switch": None}
_THREAD_HINTS = {"nthreads": 0, "chunk": None, "gpu_id": -1}
_JIT_HINTS = "c_control use_cmake c_compiler_name c_compiler_flags c_linker_flags c_libraries c_cmake_libs"
_JIT_HINTS += " c_preface error_log cache_path"
_set_on_objects: dict[int, dict[str, Any]] = {}  # by id, for as long as the object lives


def _set_threads(threads: int | None) -> None:
    recorder = this_thread.recorder
    recorder.options = recorder.options.changed(threads=threads)


class SsSettings(MutableMapping[str, Any]):
    """A mapping with fixed keys, in any case. Setting None restores the default.

    Examples
    --------
    >>> A = gb.Matrix(int, 2, 2)
    >>> A.ss.config["format"] = "by_col"
    >>> A.ss.config["format"]
    'by_col'
    """

    def __init__(self, defaults: dict[str, Any], changed: dict[str, Any]) -> None:
        self._defaults, self._changed = defaults, changed

    def _key(self, given: str) -> str:
        if (key := str(given).lower()) not in self._defaults:
            raise KeyError(f"unknown setting {given!r}; the settings are {', '.join(self)}")
        return key

    def __getitem__(self, key: str) -> Any:
        value = self._changed.get(key := self._key(key))
        return self._defaults[key] if value is None else value

    def __setitem__(self, key: str, value: Any) -> None:
        self._changed[self._key(key)] = value

    def __delitem__(self, key: str) -> None:
        raise TypeError("a setting cannot be deleted: set it to None for its default")

    def __iter__(self) -> Iterator[str]:
        return iter(sorted(self._defaults))

    def __len__(self) -> int:
        return len(self._defaults)

    def __repr__(self) -> str:
        return repr(dict(self))


class _GlobalSettings(SsSettings):
    """`nthreads` is this thread's `threads` option."""

    def __getitem__(self, key: str) -> Any:
        if self._key(key) != "nthreads":
            return super().__getitem__(key)
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        return this_thread.recorder.options.threads or cores or 1

    def __setitem__(self, key: str, value: Any) -> None:
        if self._key(key) == "nthreads":
            _set_threads(as_threads(value or 0))
        super().__setitem__(key, value)


GLOBAL_SETTINGS: SsSettings = _GlobalSettings(
    {
        **_STORAGE_HINTS,
        **_THREAD_HINTS,
        **dict.fromkeys(("burble", "print_1based"), False),
        **dict.fromkeys(f"jit_{name}" for name in _JIT_HINTS.split()),
    },
    {},
)


def settings_of(owner: CollectionLike, status: str) -> SsSettings:
    if id(owner) not in _set_on_objects:
        _set_on_objects[id(owner)] = {}
        weakref.finalize(owner, _set_on_objects.pop, id(owner), None)
    defaults = {**_STORAGE_HINTS, "sparsity_control": {"auto"}, "sparsity_status": status}
    return SsSettings(defaults, _set_on_objects[id(owner)])


class ThreadContext(SsSettings):
    """`gb.ss.Context`: sets this thread's `threads` option from `engage` to `disengage`, or for a block.

    Parameters
    ----------
    engage : bool
        Take effect now.
    stack : bool
        Without `nthreads`, keep the present number and not the default.
    nthreads : int, optional
    chunk, gpu_id : optional
        Kept, with no effect.

    Examples
    --------
    >>> with gb.ss.Context(nthreads=1):
    ...     gb.config["threads"]
    1
    """

    def __init__(
        self,
        engage: bool = True,
        *,
        stack: bool = True,
        nthreads: int | None = None,
        chunk: float | None = None,
        gpu_id: int | None = None,
    ) -> None:
        if nthreads is None and stack:
            nthreads = this_thread.recorder.options.threads
        super().__init__(_THREAD_HINTS, {"nthreads": nthreads, "chunk": chunk, "gpu_id": gpu_id})
        self._is_engaged = False
        self._threads_before: int | None = None
        if engage:
            self.engage()

    def engage(self) -> None:
        """Take effect in this thread.

        Examples
        --------
        >>> context = gb.ss.Context(engage=False, nthreads=1)
        >>> context.engage()
        >>> context.disengage()
        """
        threads = as_threads(self["nthreads"])
        if not self._is_engaged:
            self._is_engaged, self._threads_before = True, this_thread.recorder.options.threads
        _set_threads(threads)

    def disengage(self) -> None:
        """Restore the number of threads from before `engage`.

        Examples
        --------
        >>> before = gb.config["threads"]
        >>> gb.ss.Context(nthreads=1).disengage()
        >>> gb.config["threads"] == before
        True
        """
        if self._is_engaged:
            self._is_engaged = False
            _set_threads(self._threads_before)

    def __setitem__(self, key: str, value: Any) -> None:
        super().__setitem__(key, value)
        if self._is_engaged:
            self.engage()

    def __enter__(self) -> Self:
        self.engage()
        return self

    def __exit__(self, *error: object) -> None:
        self.disengage()
