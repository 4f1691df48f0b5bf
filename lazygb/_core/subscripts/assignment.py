"""Writes to a region. An assign's mask covers the whole output, and a subassign's only the region."""

from typing import Any

import numpy as np

from lazygb._core.conversion import arrays
from lazygb._core.operands import operations, routines
from lazygb._core.operands.operand import (
    KIND_NAMES,
    Assignable,
    Constant,
    Operand,
    Syntax,
    as_scalar,
    check_literal,
    expression,
    kind_of,
    number_of_type,
)
from lazygb._core.recording.output import Output, Updater
from lazygb._core.recording.statements import checked_statement, statement_options
from lazygb._core.subscripts import vectors
from lazygb._core.subscripts.indices import Region, is_list
from lazygb.exceptions import DimensionMismatch
from lazygb.fusion.record.dag import lock
from lazygb.fusion.record.recorder import current_job, this_thread
from lazygb.fusion.runtime.wait import read
from lazygb.kernels.formats.storage import ABSENT
from lazygb.kernels.ir.record_values import imported
from lazygb.kernels.ir.types import DataType, Shape, Type
from lazygb.kernels.numpy.write import retyped, write_scalar

_FEW_EDITS = 64


class Assigner(Syntax):
    """`w(mask)[indices]` or `w[indices](mask)`, waiting for `<<`.

    Examples
    --------
    >>> v = gb.Vector.from_dense([1, 2, 3])
    >>> v(gb.binary.plus)[:2] << 10
    >>> v.to_dense()
    array([11, 12,  3])
    """

    __slots__ = ("_is_subassign", "_region", "_target", "_updater")

    def __init__(self, target: Output, region: Region, updater: Updater, is_subassign: bool) -> None:
        if updater._options:
            statement_options(this_thread.recorder.options, updater._options)
        self._target, self._region, self._updater, self._is_subassign = target, region, updater, is_subassign

    def update(self, value: Assignable) -> None:
        """The same as `self << value`.

        Examples
        --------
        >>> v = gb.Vector.from_dense([1, 2, 3])
        >>> v(gb.binary.times)[[0, 2]].update(10)
        >>> v.to_dense()
        array([10,  2, 30])
        """
        self._region.check(self._target.shape)
        write = _subassign if self._is_subassign and self._updater._mask is not None else assign
        write(
            self._target,
            self._region,
            as_source(value, self._region.shape, self._target.dtype),
            self._updater,
        )

    __lshift__ = update


def extraction(source: Operand, region: Region) -> Any:
    if region.is_everything:
        return expression(operations.copy("extract", source._type, source.shape), source)
    if source.ndim == 1 and region.shape:
        return vectors.gathered(source, region)
    axes = region.operands
    return expression(
        routines.extract(source._type, tuple(x._type for x in axes), region.shape, region.line), source, *axes
    )


def is_array_like(value: Any) -> bool:
    has_dimensions = getattr(value, "ndim", 0) > 0 and not isinstance(value, Operand)
    return has_dimensions or isinstance(value, list | tuple | range)


def dense_operand(values: Any, role: str) -> Operand:
    """A list or an array, as a vector or a matrix."""
    try:
        array = arrays.value_array(values, None)
        stored = arrays.from_dense(array, min(array.ndim, 2))
    except ValueError as error:
        raise TypeError(f"Bad type for argument {role}: {error}") from None
    return Constant(stored, stored.type)


def as_source(value: Any, shape: Shape, dtype: DataType) -> Operand:
    """Check a value that is assigned to a region: it must be a scalar or have the region's shape."""
    if isinstance(value, Operand):
        if value.ndim and value.ndim != len(shape):
            raise TypeError(
                f"Bad type for argument `value`: these indices take a {KIND_NAMES[len(shape)]}, "
                f"not a {kind_of(value)}"
            )
        if value.ndim and value.shape != shape:
            raise DimensionMismatch(f"the value has shape {value.shape}, but the indices name {shape}")
        return value
    value = imported(value, dtype) if dtype._is_udt else value
    if not shape or not is_array_like(value):
        check_literal(scalar := as_scalar(value, "the assigned value"), dtype)
        return scalar
    given = value.shape if hasattr(value, "shape") else np.shape(value)
    if given != shape:
        raise ValueError(f"shape mismatch: the values have shape {given}, but the indices name {shape}")
    if (operand := dense_operand(value, "`value`")).dtype._kind == "c" and dtype._kind != "c":
        raise TypeError(f"{dtype} cannot hold complex numbers: use their `.real`, or a complex type")
    return operand


def assign(target: Output, region: Region, source: Operand, updater: Updater) -> None:
    mask, accum, replace, options = updater._mask, updater._accum, updater._replace, updater._options
    if mask is None and region.is_known_element:
        source = source if accum is None else _accumulated(target, region, source, accum)
        target._set_elements({region.axes: number_of_type(source, target.dtype)})
    elif mask is None and accum is None and (edits := _as_few_edits(target, region, source)) is not None:
        target._set_elements(edits)
    elif mask is not None and mask.parent.ndim < target.ndim:
        _assign_row_or_column(target, region, source, updater)
    elif region.is_everything:
        target._write(source, mask, accum, replace, options)
    else:
        if mask is not None and not mask.complement and region.shape and not source.ndim:
            # The region may be huge, so fill only the part that is under the mask.
            pattern = extraction(mask.parent, region)
            source = expression(operations.fill_pattern(pattern._type, source._type), pattern, source)
        write = vectors.assigned if target.ndim == 1 and region.shape else _assigned
        target._write(write(target, region, source, accum is None), mask, accum, replace, options)


def _assigned(target: Operand, region: Region, source: Operand, keeps_old: bool) -> Any:
    """As `vectors.assigned`, for a matrix or a single element."""
    axes = region.operands
    types = tuple(axis._type for axis in axes)
    if keeps_old:
        return expression(
            routines.assign(target._type, source._type, types, region.line), target, source, *axes
        )
    return expression(routines.scatter(target.shape, source._type, types, region.line), source, *axes)


def _as_few_edits(target: Any, region: Region, source: Any) -> dict[Shape, Any] | None:
    """Known values for a few positions of a long vector, which cost less to set than to record."""
    is_few = (
        target.ndim == 1
        and region.shape
        and region.shape[0] <= min(_FEW_EDITS, target.shape[0] // _FEW_EDITS)
    )
    if (
        not is_few
        or this_thread.recorder.loop is not None
        or current_job() is not None  # ranks may differ in who still reads the target
        or not target._is_evaluated
        or target._node.refs > 1
    ):
        return None
    if not (isinstance(source, Constant) or (isinstance(source, Output) and source._node.value is not None)):
        return None
    positions = list(zip(np.asarray(region.axes[0]).tolist()))
    if not source.ndim:
        return dict.fromkeys(positions, number_of_type(source, target.dtype))
    with lock:
        given = retyped(read(source).entries(), target.dtype)
    numbers = dict(zip(given.indices[0].tolist(), given.values.tolist(), strict=True))
    return {position: numbers.get(k, ABSENT) for k, position in enumerate(positions)}


def _accumulated(target: Output, region: Region, source: Operand, accum: Any) -> Operand:
    """`accum(old element, source)`, computed at once, because setting the element waits anyway."""
    copy, type = operations.copy("assign", source._type, ()), Type(target.dtype)
    statement = checked_statement(copy, (source,), type, this_thread.recorder.options, accum=accum)
    new = number_of_type(source, source.dtype)
    return Constant(write_scalar(statement, new, target._element(region.axes)), type)


def _assign_row_or_column(target: Output, region: Region, source: Operand, updater: Updater) -> None:
    """A vector mask on a matrix covers the one row or column that is indexed."""
    if len(region.shape) != 1:
        raise TypeError("a Vector mask on a Matrix needs one row or column, as in A(mask)[i, :] << v")
    whole = Region.of(tuple(slice(None) if is_list(axis) else axis for axis in region.axes), target.shape)
    line = extraction(target, whole).new()
    assign(line, region.along(int(is_list(region.axes[1]))), source, updater)
    assign(target, whole, line, Updater(target, None, None, False, updater._options))


def _subassign(target: Output, region: Region, source: Operand, updater: Updater) -> None:
    if not region.shape:
        raise TypeError("Single element assign does not accept a submask: write w(mask)[i] << value")
    part = target if region.is_everything else extraction(target, region).new()
    part._write(source, updater._mask, updater._accum, updater._replace, updater._options)
    if part is not target:
        assign(target, region, part, Updater(target, None, None, False, updater._options))
