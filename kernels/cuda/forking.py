"""A forked child cannot use a GPU that its parent has opened. So before a fork, the values that are on the
device are copied to the host, where the child reads them.
"""

from __future__ import annotations

import os
from typing import Protocol
from weakref import WeakSet


class _OnDevice(Protocol):
    def keep_on_host(self, is_kept: bool) -> None: ...


is_child = False  # of a process that had opened the device
_has_opened = False
_values: WeakSet[_OnDevice] = WeakSet()


def watch(value: _OnDevice) -> None:
    note_opening()
    _values.add(value)


def note_opening() -> None:
    global _has_opened
    _has_opened = True


def forget() -> None:
    global _has_opened
    _has_opened = False
    _values.clear()


def _keep_on_host(is_kept: bool) -> None:
    for value in [] if is_child else list(_values):
        value.keep_on_host(is_kept)


def _start_child() -> None:
    global is_child
    is_child = _has_opened


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=lambda: _keep_on_host(True),
        after_in_parent=lambda: _keep_on_host(False),
        after_in_child=_start_child,
    )
