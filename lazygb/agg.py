"""Aggregators: reductions that are more than a monoid, such as `agg.mean`, `agg.count` and `agg.ss.argmin`.

Use one wherever a reduction takes a monoid, or call it: `agg.mean(A, rowwise=True)`.
"""

import sys as _sys
import types as _types
import warnings as _warnings
from typing import Any as _Any

from lazygb._core.reductions.aggregators import Aggregator, TypedAggregator, from_string
from lazygb._core.reductions.builtin import AGGREGATORS as _ALL

_POSITIONAL = {name.removeprefix("ss."): each for name, each in _ALL.items() if name.startswith("ss.")}
ss: _Any = _types.ModuleType(f"{__name__}.ss", "The aggregators that depend on the positions of entries.")
vars(ss).update(_POSITIONAL)
_sys.modules[ss.__name__] = ss

__all__ = ["Aggregator", "TypedAggregator", "from_string", "ss"]
__all__ += [name for name in _ALL if "." not in name]
globals().update({name: _ALL[name] for name in __all__ if name in _ALL})


def __dir__() -> list[str]:
    return __all__


def __getattr__(name: str) -> _Any:
    if name not in _POSITIONAL:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    message = f"`gb.agg.{name}` is deprecated; please use `gb.agg.ss.{name}` instead."
    _warnings.warn(message, DeprecationWarning, stacklevel=2)
    return getattr(ss, name)
