"""Gathers and scatters by a Vector of indices that keeps its positions, and so may be sparse."""

from typing import Any

import numpy as np

from lazygb._core.frames import line_of_the_caller
from lazygb._core.operands import operations, routines
from lazygb._core.operands.operand import Operand, expression, kind_of
from lazygb._core.recording.entrywise import converted
from lazygb._core.subscripts.indices import Region, VectorIndex, index_vector
from lazygb._operators import monoid
from lazygb.exceptions import DimensionMismatch
from lazygb.fusion.record.recorder import this_thread
from lazygb.fusion.runtime.wait import wait_for
from lazygb.kernels.ir.types import INTEGERS


def _checked(given: Any, size: int, line: str) -> Operand:
    """The indices as a vector. In a recorded loop, it is left to the kernel to check their range."""
    if not isinstance(given, Operand):
        region = Region.of(given, (size,))
        if not region.shape:
            raise TypeError(f"Invalid type for index: {kind_of(given)}; use a Vector, a list or an array")
        return index_vector(np.asarray(region.axes[0], np.int64))
    if given.ndim != 1 or given.dtype not in INTEGERS:
        raise TypeError(f"Invalid type for index: {kind_of(given)} of {given.dtype}; use an integer Vector")
    if this_thread.recorder.loop is not None:
        return given
    frozen = expression(operations.copy("dup", given._type, given.shape), given).new()
    least, greatest = ends = [frozen.reduce(each).new() for each in (monoid.min, monoid.max)]
    wait_for(ends)
    if not least.is_empty:
        routines.check_range(line, least.value, greatest.value, size)
    return VectorIndex(given, frozen, line)


def taken(source: Operand, given: Any) -> Any:
    line = line_of_the_caller()
    indices = _checked(given, source.shape[0], line)
    return expression(routines.take(source._type, indices._type, line), source, indices)


def reduced_by(source: Operand, given: Any, op: Any, size: int) -> Any:
    add, line = operations.reduce(op, source._type, ()).add, line_of_the_caller()
    terms, labels = converted(source, add.dtype), _checked(given, size, line)
    if labels.shape != source.shape:
        raise DimensionMismatch(f"reduce_by needs {source.shape[0]} labels, but got {labels.shape[0]}")
    return expression(routines.reduce_by(add, terms._type, labels._type, size, line), terms, labels)
