"""The eleven value types, and the static type (value type and shape) of a whole object."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any
from weakref import WeakValueDictionary

import numpy as np
from numpy.typing import NDArray

from lazygb.kernels.ir.interning import interned

Array = NDArray[Any]
Number = bool | int | float
Shape = tuple[int, ...]

# A layout is what a kernel is specialised on, besides types. It is a small integer, as every wait hashes it.
PLAIN = 0
ISO = 1  # a vector or a matrix whose values are all equal, and stored once
WIDE = 2  # a matrix with 64-bit offsets
EMPTY_SCALAR = 1  # equal to True, so that `value is ABSENT` gives a scalar's layout
# These bits tell the storage forms apart, so that a layout seen before is known to need no conversion.
CSR, HOST, DEVICE, PATCHED = 4, 8, 16, 32


class DataType:
    """The type of a stored value. Equal to anything that names it: `INT64 == int == "INT64"`."""

    __slots__ = ("_cpp", "_kind", "_pack", "name", "np_type")

    def __init__(self, name: str, np_type: type, cpp: str, pack: str) -> None:
        self.name = name
        self.np_type: np.dtype[Any] = np.dtype(np_type)
        self._kind = self.np_type.kind
        self._cpp = cpp
        self._pack = pack  # its format character in the struct module

    def __repr__(self) -> str:
        return self.name

    def __reduce__(self) -> tuple[Any, ...]:
        return lookup_dtype, (self.name,)

    def __eq__(self, other: object) -> bool:
        if isinstance(other, DataType):
            return self is other
        try:
            return self is lookup_dtype(other)
        except ValueError:
            raise TypeError(f"Invalid or unknown datatype: {other!r}") from None

    __hash__ = object.__hash__


BOOL = DataType("BOOL", np.bool_, "bool", "?")
INT8 = DataType("INT8", np.int8, "i8", "b")
INT16 = DataType("INT16", np.int16, "i16", "h")
INT32 = DataType("INT32", np.int32, "i32", "i")
INT64 = DataType("INT64", np.int64, "i64", "q")
UINT8 = DataType("UINT8", np.uint8, "u8", "B")
UINT16 = DataType("UINT16", np.uint16, "u16", "H")
UINT32 = DataType("UINT32", np.uint32, "u32", "I")
UINT64 = DataType("UINT64", np.uint64, "u64", "Q")
FP32 = DataType("FP32", np.float32, "float", "f")
FP64 = DataType("FP64", np.float64, "double", "d")

SIGNED = (INT8, INT16, INT32, INT64)
UNSIGNED = (UINT8, UINT16, UINT32, UINT64)
INTEGERS = SIGNED + UNSIGNED
FLOATS = (FP32, FP64)
ALL = (BOOL, *INTEGERS, *FLOATS)

_BY_NUMPY = {dtype.np_type: dtype for dtype in ALL}
_BY_NAME = {name: dtype for dtype in ALL for name in (dtype.name, dtype.name.lower())}


def lookup_dtype(key: Any) -> DataType:
    """The `DataType` that a Python type, a NumPy dtype or a name stands for."""
    if isinstance(key, DataType):
        return key
    if isinstance(key, np.dtype) and key in _BY_NUMPY:
        return _BY_NUMPY[key]
    if isinstance(key, str) and key in _BY_NAME:
        return _BY_NAME[key]
    if key is None:
        raise TypeError("Bad dtype: None. A valid dtype must be given.")
    if isinstance(key, dict) or (isinstance(key, str) and key.partition("[")[0] in _BY_NAME):
        key = "void"  # python-graphblas' spellings of a record or an array, such as "INT64[2]"
    try:
        np_type = np.dtype("complex" if key in ("FC32", "FC64") else key).newbyteorder("=")
    except TypeError:
        raise ValueError(f"Unknown dtype: {key!r}") from None
    if np_type in _BY_NUMPY:
        return _BY_NUMPY[np_type]
    kind = {"c": "complex", "V": "record", "O": "object", "U": "string"}.get(np_type.kind, np_type.name)
    raise ValueError(f"lazygb has no {kind} types: use bool, an integer type, float32 or float64")


def unify(first: DataType, second: DataType) -> DataType:
    """The type that holds values of both, by NumPy's promotion rules."""
    return first if first is second else _BY_NUMPY[np.promote_types(first.np_type, second.np_type)]


def limits(dtype: DataType) -> tuple[Number, Number]:
    """The least and the greatest value of a type."""
    if dtype is BOOL:
        return False, True
    if dtype._kind == "f":
        return -np.inf, np.inf
    info = np.iinfo(dtype.np_type)
    return int(info.min), int(info.max)


MAX_LANES = 512  # the shorter side of a narrow matrix
MIN_ASPECT = 4  # its longer side over its shorter


def is_narrow(shape: Shape) -> bool:
    """Whether a matrix of this shape may be held flat."""
    lanes = min(shape)
    return len(shape) == 2 and 0 < lanes <= MAX_LANES and lanes * MIN_ASPECT <= max(shape)


def is_column_major(shape: Shape) -> bool:
    """The order of a flat matrix, in which positions along its shorter side are adjacent."""
    return len(shape) == 2 and shape[0] < shape[1]


class Type:
    """A value type with a shape: () for a scalar, (size,) for a vector, (nrows, ncols) for a matrix.

    Equal types are the same object, so that the caches on the recording path hash them by address.

    Only within a kernel can a type be flat: a matrix that is held as one vector, of rank 1.
    """

    __slots__ = ("__weakref__", "dtype", "is_flat", "rank", "shape")
    dtype: DataType
    shape: Shape
    rank: int
    is_flat: bool

    def __new__(cls, dtype: DataType, shape: Shape = (), is_flat: bool = False) -> Type:
        self = _types.get((dtype, shape, is_flat))
        if self is None:
            self = object.__new__(cls)
            self.dtype, self.shape, self.is_flat = dtype, shape, is_flat
            self.rank = len(shape) - is_flat
            self = interned(_types, (dtype, shape, is_flat), self)
        return self

    def flattened(self) -> Type:
        return Type(self.dtype, self.shape, len(self.shape) == 2)

    def __repr__(self) -> str:
        return f"{self.dtype}[{', '.join(map(str, self.shape))}]" if self.shape else self.dtype.name


_types: WeakValueDictionary[Hashable, Type] = WeakValueDictionary()
