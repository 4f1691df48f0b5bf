"""`RecordSymbol`: a placeholder for a value of a record or array type, or for a part of one."""

from __future__ import annotations

import operator
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from lazygb._operators.tracing.promotion import Untranslatable
from lazygb._operators.tracing.symbolic import Symbol, lift
from lazygb.kernels.ir.scalar import Expr, cast, constant, made_of, parts
from lazygb.kernels.ir.types import DataType, lookup_dtype


def symbol_for(expr: Expr) -> Symbol | RecordSymbol:
    if not expr.dtype._is_udt:
        return Symbol(expr)
    return RecordSymbol(
        expr.dtype.np_type,
        {offset: part for (offset, _), part in zip(expr.dtype._parts, parts(expr), strict=True)},
    )


def returned(value: Any, like: DataType | None) -> Expr:
    """What a function returns. A tuple, a list or a dict is a value of the type `like`, if there is one."""
    if like is not None and isinstance(value, tuple | list | Mapping):
        record = RecordSymbol(like.np_type, {offset: constant(0, part) for offset, part in like._parts})
        record._assign(value)
        value = record
    return value._whole() if isinstance(value, RecordSymbol) else lift(value)


class RecordSymbol:
    """`_numbers` has the whole value's, by offset. A part shares it, so an assignment reaches the whole."""

    __slots__ = ("_np_type", "_numbers", "_start")
    _np_type: np.dtype[Any]
    _numbers: dict[int, Expr]
    _start: int

    def __init__(self, np_type: np.dtype[Any], numbers: dict[int, Expr], start: int = 0) -> None:
        for name, value in zip(self.__slots__, (np_type, numbers, start), strict=True):
            object.__setattr__(self, name, value)

    def _dtype(self) -> DataType:
        try:
            return lookup_dtype(self._np_type)
        except ValueError:
            raise Untranslatable(
                f"uses a field of type {self._np_type}, which a kernel can only copy"
            ) from None

    def _whole(self) -> Expr:
        dtype = self._dtype()
        if not dtype._parts:
            return self._numbers[self._start]
        return made_of(dtype, [self._numbers[self._start + offset] for offset, _ in dtype._parts])

    def _assign(self, value: Any) -> None:
        dtype, names = self._dtype(), self._np_type.names
        if dtype._is_udt and isinstance(value, tuple | list | Mapping):
            keys = list(value) if isinstance(value, Mapping) else list(range(len(value)))
            if len(keys) != len(self) or (isinstance(value, Mapping) and set(keys) != set(names or ())):
                raise Untranslatable(f"gives other fields than {dtype} has")
            given = [value[key] for key in keys]
            for key, item in zip(
                keys, [each.copy() if isinstance(each, RecordSymbol) else each for each in given], strict=True
            ):
                self[key] = item
            return
        whole = cast(returned(value, None), dtype)
        for (offset, _), part in zip(dtype._parts or [(0, dtype)], parts(whole) or [whole], strict=True):
            self._numbers[self._start + offset] = part

    def _part(self, key: Any) -> RecordSymbol:
        np_type = self._np_type
        if isinstance(key, tuple):
            return self._part(key[0])._part(key[1:]) if key else self
        if np_type.fields and np_type.names:
            name = key if isinstance(key, str) else np_type.names[key]
            if name not in np_type.fields:
                raise Untranslatable(
                    f"uses the field {name!r}, but there are only {', '.join(np_type.names)}"
                )
            inner, offset = np_type.fields[name][:2]
        else:
            inner = np.dtype((np_type.base, np_type.shape[1:]))
            offset = range(np_type.shape[0])[operator.index(key)] * inner.itemsize
        return RecordSymbol(inner, self._numbers, self._start + offset)

    def __getitem__(self, key: Any) -> Any:
        part = self._part(key)
        return part if part._np_type.kind == "V" else Symbol(part._whole())

    def __setitem__(self, key: Any, value: Any) -> None:
        self._part(key)._assign(value)

    __getattr__, __setattr__ = __getitem__, __setitem__

    def __len__(self) -> int:
        return len(self._np_type.names) if self._np_type.names else self._np_type.shape[0]

    def __iter__(self) -> Iterator[Any]:
        return (self[k] for k in range(len(self)))

    def __eq__(self, other: object) -> Any:
        return Symbol(self._whole().equals(cast(returned(other, self._dtype()), self._dtype())))

    def __ne__(self, other: object) -> Any:
        return ~(self == other)

    def __bool__(self) -> bool:
        raise Untranslatable("tests a whole record: test one of its fields")

    def copy(self) -> RecordSymbol:
        return RecordSymbol(self._np_type, dict(self._numbers), self._start)
