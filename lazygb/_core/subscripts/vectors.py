"""Extraction and assignment on vectors, as gathers and scatters that kernels can run."""

from typing import Any

import numpy as np

from lazygb._core.operands import operations, routines
from lazygb._core.operands.operand import Constant, Operand, expression
from lazygb._core.subscripts.indices import Region, index_vector
from lazygb.kernels.formats.storage import ABSENT


def _indices(region: Region) -> tuple[Operand, ...]:
    """A vector of indices, or a range's start and step."""
    (axis,), (size,) = region.axes, region.within
    if region.line:
        return region.operands
    if isinstance(axis, range):
        return routines.argument(axis.start), routines.argument(axis.step)
    return (index_vector(axis.astype(np.int32) if size <= 2**31 else axis),)


def _gathered(source: Operand, region: Region, indices: tuple[Operand, ...]) -> Any:
    operation = routines.gather("extract", source._type, indices[0]._type, region.shape[0], region.line)
    return expression(operation, source, *indices)


def _scattered(source: Operand, region: Region, indices: tuple[Operand, ...]) -> Any:
    operation = routines.scatter_vector(source._type, indices[0]._type, region.within[0], region.line)
    return expression(operation, source, *indices)


def gathered(source: Operand, region: Region) -> Any:
    return _gathered(source, region, _indices(region))


def assigned(target: Operand, region: Region, source: Operand, keeps_old: bool) -> Any:
    """The source at the region's positions, in a vector that has the target's entries elsewhere.

    Unless `keeps_old`, it has none elsewhere, and an accumulator is to follow.
    """
    indices = _indices(region)
    is_listed, is_surely_full = len(indices) == 1, isinstance(source, Constant) and not source.ndim
    is_surely_full = is_surely_full and source._value is not ABSENT  # type: ignore[attr-defined]
    if source.ndim:
        new = _scattered(source, region, indices)
    elif is_listed:
        listed = _scattered(indices[0], region, indices)
        new = expression(operations.fill_pattern(listed._type, source._type), listed, source)
    else:
        new = _scattered(
            expression(operations.copy("assign", source._type, region.shape), source), region, indices
        )
    if not keeps_old:
        return expression(operations.copy("assign", new._type, new.shape), new)
    if is_surely_full:
        return expression(operations.overwrite(target._type, new._type), target, new)
    # A range may be vast, so mark only the target's entries within it.
    cleared = _scattered(indices[0] if is_listed else _gathered(target, region, indices), region, indices)
    return expression(operations.overwrite(target._type, new._type, cleared._type), target, new, cleared)
