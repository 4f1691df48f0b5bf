"""The types of stored values. A `dtype` argument also accepts `int`, `"FP32"` or a NumPy dtype."""

from typing import NoReturn

from lazygb.kernels.ir.types import (
    BOOL,
    FP32,
    FP64,
    INT8,
    INT16,
    INT32,
    INT64,
    UINT8,
    UINT16,
    UINT32,
    UINT64,
    DataType,
    lookup_dtype,
    unify,
)

__all__ = [
    "BOOL",
    "FP32",
    "FP64",
    "INT8",
    "INT16",
    "INT32",
    "INT64",
    "UINT8",
    "UINT16",
    "UINT32",
    "UINT64",
    "DataType",
    "lookup_dtype",
    "unify",
]

_UNSUPPORTED_TYPES = {
    "FC32": "complex",
    "FC64": "complex",
    "register_new": "record",
    "register_anonymous": "record",
}


def __dir__() -> list[str]:
    return __all__


def __getattr__(name: str) -> NoReturn:
    reason = f": lazygb has no {_UNSUPPORTED_TYPES[name]} types" if name in _UNSUPPORTED_TYPES else ""
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}{reason}")
