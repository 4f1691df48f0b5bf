"""Converts Python lists to arrays more strictly than NumPy, which accepts "1" as 1 and None as NaN."""

import array
import math
import operator
from collections.abc import Iterable
from typing import Any

import numpy as np

from lazygb._core.frames import warn_the_caller
from lazygb._core.operands.operand import kind_of
from lazygb.kernels.ir.types import FLOATS, INT64, INTEGERS, Array, DataType, limits
from lazygb.kernels.numpy.coordinates import MAX_ELEMENTS


def is_sequence(given: Any) -> bool:
    return isinstance(given, Iterable) and not isinstance(given, str | bytes)


def _from_range(given: Any, dtype: DataType) -> Array | None:
    """A range as an array, made without a list. None for anything that needs the checks of a list."""
    if type(given) is not range or not given or given[MAX_ELEMENTS:]:
        return None
    ends = given[0], given[-1]
    least, greatest = limits(dtype if dtype in INTEGERS else INT64)
    if not least <= min(ends) <= max(ends) <= greatest or max(map(abs, (*ends, given.step))) >= 2**63:
        return None
    items = np.arange(len(given), dtype=np.int64)  # given a step, `arange` counts the items in floats
    if given.step != 1:
        items *= given.step
    if given.start:
        items += given.start
    # NumPy rounds a Python int to 64 bits on its way to a narrower float.
    return (items.astype(np.float64) if dtype in FLOATS else items).astype(dtype._storage, copy=False)


def _as_index(item: Any, role: str) -> int:
    if isinstance(item, float | np.floating) and math.isfinite(item):
        return int(item)
    try:
        return operator.index(item)
    except (TypeError, AttributeError):
        raise ValueError(f"`{role}` must be integers, but has {item!r}") from None


def integers(given: Any, role: str) -> Array:
    """Convert an iterable of indices. python-graphblas truncates fractions, so those only get a warning."""
    if not is_sequence(given):
        raise TypeError(f"`{role}` must be a list or an array, not {kind_of(given)}")
    if (ranged := _from_range(given, INT64)) is not None:
        return ranged
    items = given if isinstance(given, list | tuple) else list(given)
    try:
        return np.frombuffer(array.array("q", items), np.int64)
    except (TypeError, AttributeError, OverflowError):
        indices = [_as_index(item, role) for item in items]
    if cut := next((item for item, index in zip(items, indices, strict=True) if item != index), None):
        warn_the_caller(f"`{role}` should be integers: {cut} is taken as {int(cut)}")
    try:
        return np.array(indices, np.int64 if min(indices) < 0 else np.uint64)
    except OverflowError:
        raise OverflowError(f"`{role}` has {max(indices, key=abs)}, which does not fit in 64 bits") from None


def _has_rounded_integers(given: Any, inferred: Array) -> bool:
    """NumPy infers float64 for a mix of small integers and those that need a UINT64."""
    if (
        inferred.dtype != np.float64
        or not inferred.size
        or not (inferred.max() >= 2**63 and inferred.min() >= 0)
    ):
        return False
    return all(isinstance(item, int | np.integer) for item in np.array(given, object).flat)


def numbers(given: Any, dtype: DataType | None) -> Array:
    """Convert a number or nested lists of numbers."""
    if (ranged := _from_range(given, dtype or INT64)) is not None:
        return ranged
    try:
        inferred = np.array(given)
    except ValueError:
        raise ValueError("`values` has rows of different lengths, or mixes lists with numbers") from None
    if inferred.dtype.kind in "OSU":
        for item in inferred.ravel().tolist():
            if not hasattr(item, "__float__"):
                raise ValueError(f"`values` must be complex or real numbers, not {kind_of(item)}")
        if dtype is None:
            raise ValueError("`values` has numbers that fit no type of lazygb's: pass dtype=float")
    if dtype is None and _has_rounded_integers(given, inferred):
        return np.array(given, np.uint64)
    if dtype is None or inferred.dtype == dtype._storage or inferred.dtype.kind not in "biufO":
        return inferred
    return np.array(given, dtype._storage)  # from the list again, since inferring a type may have rounded


def columns_of(items: Any, role: str) -> list[Any]:
    """Unzip tuples into columns. No tuples give two empty columns."""
    try:
        return list(zip(*items, strict=True)) or [(), ()]
    except (TypeError, ValueError) as error:
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(f"`{role}` must be an iterable of tuples that have one length") from error
