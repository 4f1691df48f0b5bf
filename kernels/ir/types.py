"""The value types, and the static type (value type and shape) of a whole object."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterator
from typing import Any
from weakref import WeakValueDictionary

import numpy as np
from numpy.typing import NDArray

from lazygb.kernels.ir.interning import interned

Array = NDArray[Any]
Number = bool | int | float
AnyValue = Any  # a number, real or complex, or a record: see record_values.py
Shape = tuple[int, ...]

# A layout is what a kernel is specialised on, besides types. It is a small integer, as every wait hashes it.
PLAIN = 0
ISO = 1  # a vector or a matrix whose values are all equal, and stored once
WIDE = 2  # a matrix with 64-bit offsets
EMPTY_SCALAR = 1  # equal to True, so that `value is ABSENT` gives a scalar's layout
# These bits tell the storage forms apart, so that a layout seen before is known to need no conversion.
CSR, HOST, DEVICE, PATCHED, SPREAD = 4, 8, 16, 32, 64


class DataType:
    """The type of a stored value. Equal to anything that names it: `INT64 == int == "INT64"`."""

    __slots__ = ("_cpp", "_is_udt", "_kind", "_layout", "_pack", "_parts", "_storage", "name", "np_type")

    def __init__(self, name: str, np_type: Any, cpp: str = "", pack: str = "") -> None:
        self.name = name
        self.np_type: np.dtype[Any] = np.dtype(np_type)
        self._kind, size = self.np_type.kind, self.np_type.itemsize
        self._is_udt = self._kind == "V"  # a record or an array
        self._pack = pack or f"{size}s"  # its format in the struct module
        # Of the engine's arrays. A record type's has a name of its own, so that an array tells its type.
        self._storage: np.dtype[Any] = (
            np.dtype([(f"record{id(self)}", f"V{size}")]) if self._is_udt else self.np_type
        )
        # The real numbers that a complex or record type is made of, each with its offset in bytes.
        self._parts = () if cpp else tuple(_parts_in(self.np_type, 0))
        self._cpp = cpp or _compound_cpp(size, {part for _, part in self._parts})
        offsets, formats = [offset for offset, _ in self._parts], [part.np_type for _, part in self._parts]
        names = [f"part{k}" for k in range(len(offsets))]
        self._layout = np.dtype({"names": names, "formats": formats, "offsets": offsets, "itemsize": size})

    def __repr__(self) -> str:
        return self.name

    def __reduce__(self) -> tuple[Any, ...]:
        if self._is_udt:
            return record_type, (self.np_type, self.name, BY_NAME.get(self.name) is self)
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
ALL = (BOOL, *INTEGERS, *FLOATS)  # that primitives work on

_BY_NUMPY = {dtype.np_type: dtype for dtype in ALL}


def _parts_in(np_type: np.dtype[Any], start: int) -> Iterator[tuple[int, DataType]]:
    if np_type in _BY_NUMPY and np_type.kind in "biuf":
        yield start, _BY_NUMPY[np_type]
    elif np_type.fields and np_type.names:
        for name in np_type.names:
            yield from _parts_in(np_type[name], start + np_type.fields[name][1])
    else:  # an array, a complex number, or bytes that kernels only copy, such as text
        is_complex = np_type.char in "FD"
        unit = np_type.base if np_type.shape else np.dtype(np_type.char.lower() if is_complex else np.uint8)
        for offset in range(start, start + np_type.itemsize, max(unit.itemsize, 1)):
            yield from _parts_in(unit, offset)


def _compound_cpp(size: int, parts: set[DataType]) -> str:
    floats = [part for part in FLOATS if parts == {part}]  # which then stay in their own registers
    unit = next(each for each in (*floats, *UNSIGNED[::-1]) if size % each.np_type.itemsize == 0)
    return f"Compound<{unit._cpp}, {size // unit.np_type.itemsize}>"


FC32, FC64 = COMPLEX = DataType("FC32", np.complex64), DataType("FC64", np.complex128)
BUILT_IN = (*ALL, *COMPLEX)

_BY_NUMPY.update({dtype.np_type: dtype for dtype in COMPLEX})
BY_NAME = {name: dtype for dtype in BUILT_IN for name in (dtype.name, dtype.name.lower())}


def lookup_dtype(key: Any) -> DataType:
    """The `DataType` that a Python type, a NumPy dtype or a name stands for.

    Examples
    --------
    >>> gb.dtypes.lookup_dtype(float), gb.dtypes.lookup_dtype(np.uint8), gb.dtypes.lookup_dtype("INT64[2]")
    (FP64, UINT8, INT64[2])
    """
    if isinstance(key, DataType):
        return key
    if isinstance(key, np.dtype) and key in _BY_NUMPY:
        return _BY_NUMPY[key]
    if isinstance(key, str) and key in BY_NAME:
        return BY_NAME[key]
    if key is None:
        raise TypeError("Bad dtype: None. A valid dtype must be given.")
    np_type = _numpy_type(key)
    if np_type not in _BY_NUMPY:
        if np_type.kind != "V" or np_type.hasobject or not np_type.itemsize:
            kind = (
                "object"
                if np_type.hasobject
                else {"U": "string", "V": "empty"}.get(np_type.kind, np_type.name)
            )
            raise ValueError(f"lazygb has no {kind} types: use bool, a number's type or a record of those")
        dtype = DataType(_default_name(np_type), np_type)
        _BY_NUMPY[dtype._storage] = dtype
        _BY_NUMPY.setdefault(np_type, dtype)
    return _BY_NUMPY[np_type]


def _numpy_type(key: Any) -> np.dtype[Any]:
    """It knows python-graphblas' spellings of a record and of an array: `{"x": int}` and `"INT64[2]"`."""
    if isinstance(key, dict) and not {"names", "formats"} <= key.keys():
        fields = [
            (name, each.np_type if isinstance(each, DataType) else _numpy_type(each))
            for name, each in key.items()
        ]
        return np.dtype(fields, align=True)
    if (
        isinstance(key, str)
        and (match := re.fullmatch(r"(\w+)(?:\[([\d, ]+)\])?", key))
        and match[1] in BY_NAME
    ):
        return np.dtype((BY_NAME[match[1]].np_type, tuple(map(int, re.findall(r"\d+", match[2] or "")))))
    try:
        np_type: np.dtype[Any] = np.dtype(key)
    except TypeError:
        raise ValueError(f"Unknown dtype: {key!r}") from None
    return np_type if np_type.isnative and np_type.base.isnative else np_type.newbyteorder("=")


def _default_name(np_type: np.dtype[Any]) -> str:
    if np_type.names:
        return f"{{{', '.join(f'{name!r}: {_default_name(np_type[name])}' for name in np_type.names)}}}"
    if np_type.shape:
        return f"{_default_name(np_type.base)}{list(np_type.shape)}"
    return _BY_NUMPY[np_type].name if np_type in _BY_NUMPY else str(np_type)


def record_type(key: Any, name: str | None, is_published: bool) -> DataType:
    """Users' pickles name this function, so it must keep its name and its module."""
    dtype = lookup_dtype(key)
    if name is not None and name != dtype.name:
        if not dtype._is_udt:
            raise ValueError(f"dtype must not be a builtin type, but is {dtype}")
        dtype.name = name
    if is_published:
        BY_NAME.setdefault(dtype.name, dtype)
    return dtype


def unify(first: DataType, second: DataType) -> DataType:
    """The type that holds values of both, by NumPy's promotion rules.

    Examples
    --------
    >>> gb.dtypes.unify(gb.dtypes.INT32, gb.dtypes.FP32)
    FP64
    """
    if first is second:
        return first
    if first._is_udt or second._is_udt:
        raise TypeError(f"no type holds values of both {first} and {second}")
    return _BY_NUMPY[np.promote_types(first.np_type, second.np_type)]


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
