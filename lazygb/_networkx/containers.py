"""Building results that consist of very many lists, dicts or tuples."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from typing import Any

from lazygb.kernels.ir.types import Array


@contextmanager
def in_bulk() -> Iterator[None]:
    """Hold off the cycle collector, which would scan the growing result again and again, and free nothing."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@in_bulk()
def split(items: list[Any], offsets: Array) -> list[list[Any]]:
    return [items[start:stop] for start, stop in pairwise(offsets.tolist())]
