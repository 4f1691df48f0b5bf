"""Record and array types: how users' NumPy dtypes become values that the engine can hold.

The engine keeps such a value as opaque bytes, with any padding zeroed, so that an array has one element for
each entry, and equal values have equal bytes. As a scalar it is a tuple of one `bytes`.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from lazygb.kernels.ir.types import Array, DataType


def parts_of(values: Array, dtype: DataType) -> list[Array]:
    """A view of each number of a complex or record type."""
    fields = values.view(dtype._layout)
    return [fields[name] for name in fields.dtype.names]  # type: ignore[union-attr]


def from_parts(parts: Any, dtype: DataType) -> Array:
    values = np.zeros(np.broadcast_shapes(*{np.shape(part) for part in parts}), dtype._storage)
    for target, part in zip(parts_of(values, dtype), parts, strict=True):
        target[...] = part
    return values


def _in_field_order(given: Any, np_type: np.dtype[Any]) -> Any:
    """With tuples in place of dicts, as NumPy takes them."""
    if isinstance(given, Mapping) and np_type.names:
        if set(given) != set(np_type.names):
            raise ValueError(
                f"the record has the fields {', '.join(np_type.names)}, not {', '.join(map(str, given))}"
            )
        return tuple(_in_field_order(given[name], np_type[name].base) for name in np_type.names)
    return [_in_field_order(each, np_type) for each in given] if isinstance(given, list) else given


def imported(given: Any, dtype: DataType) -> Array:
    """Users' values as the engine holds them. An array type takes its own shape from the end of theirs."""
    np_type = dtype.np_type
    if isinstance(given, np.ndarray | np.void) and given.dtype == dtype._storage:
        return np.asarray(given)
    names = getattr(getattr(given, "dtype", None), "names", None)
    if names and names != np_type.base.names:  # NumPy would match them by position
        raise ValueError(f"{dtype} cannot take values with the fields {', '.join(names)}")
    try:
        array = np.asarray(_in_field_order(given, np_type.base), np_type.base)
    except (TypeError, ValueError) as error:
        raise ValueError(f"the values do not fit the type {dtype}: {error}") from None
    if not array.ndim or (array.shape == (0,) and np_type.shape):
        array = np.broadcast_to(array[(..., *[None] * np_type.ndim)], array.shape + np_type.shape)
    shape = array.shape[: max(array.ndim - np_type.ndim, 0)]
    if array.shape != shape + np_type.shape:
        raise ValueError(
            f"shape mismatch: the values' shape {array.shape} must include dtype shape {np_type.shape}"
        )
    raw = np.ascontiguousarray(array).reshape(-1).view(np.uint8).view(dtype._storage).reshape(shape)
    return from_parts(parts_of(raw, dtype), dtype)


def exported(values: Array, dtype: DataType) -> Array:
    """A view, or a copy, of held values in the type that users know."""
    if not dtype._is_udt:
        return values
    flat = np.ascontiguousarray(values).reshape(-1).view(np.uint8).view(dtype.np_type.base)
    return flat.reshape(values.shape + dtype.np_type.shape)


def exported_scalar(value: Any, dtype: DataType) -> Any:
    return exported(np.array(value, dtype._storage), dtype)[()] if dtype._is_udt else value
