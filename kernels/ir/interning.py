"""Tables that keep one object for each key, so that equal objects can be compared by address."""

from __future__ import annotations

import os
import threading
from collections.abc import Hashable
from typing import TypeVar
from weakref import WeakValueDictionary

Value = TypeVar("Value")

_lock = threading.RLock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_lock._at_fork_reinit)  # type: ignore[attr-defined]


def interned(table: WeakValueDictionary[Hashable, Value], key: Hashable, new: Value) -> Value:
    """`new`, unless another thread has just stored an object for this key."""
    with _lock:
        return table.setdefault(key, new)
