"""Pickles hold plain arrays and a format number, so that they outlive changes to the storage."""

from pickle import UnpicklingError
from typing import Any

import numpy as np

from lazygb._core.conversion import arrays
from lazygb._core.operands.operand import OUTPUT_CLASSES
from lazygb._core.recording.output import Output
from lazygb.kernels.formats.storage import ABSENT, Csr, Entries, Stored
from lazygb.kernels.ir.record_values import exported, exported_scalar
from lazygb.kernels.ir.types import ISO, DataType, Shape, lookup_dtype

_FORMAT = 1


def reduce(output: Output, value: Any) -> tuple[Any, ...]:
    dtype = output.dtype
    state: dict[str, Any] = {
        "dtype": dtype if dtype._is_udt else dtype.name,
        "shape": output.shape,
        "name": output.name,
    }
    if isinstance(value, Csr | Entries):
        state["values"] = exported(np.array(value.values[0]) if value.layout & ISO else value.values, dtype)
        if isinstance(value, Csr):
            state.update(offsets=value.offsets, columns=value.columns)
        else:
            state.update(indices=value.indices)
    else:
        state["value"] = None if value is ABSENT else exported_scalar(value, dtype)
    return restore, (_FORMAT, state)


def restore(format: int, state: dict[str, Any]) -> Any:
    """Users' pickles name this function, so it must keep its name and its module."""
    if format > _FORMAT:
        raise UnpicklingError(f"this pickle has format {format}, and needs a newer lazygb than this one")
    try:
        dtype, shape, name = lookup_dtype(state["dtype"]), tuple(state["shape"]), state["name"]
        if not shape:
            return OUTPUT_CLASSES[0].from_value(state["value"], dtype, name=name)
        stored = _checked(state, dtype, arrays.as_shape(*shape))
    except (LookupError, TypeError) as error:
        raise UnpicklingError(f"this pickle of a lazygb object is damaged: {error!r}") from error
    return OUTPUT_CLASSES[len(shape)]._of(stored, name)


def _checked(state: dict[str, Any], dtype: DataType, shape: Shape) -> Stored:
    if "offsets" in state:
        rows = state["offsets"], state["columns"], state["values"]
        return arrays.from_compressed_rows(*rows, dtype, shape[0], shape[1])
    return arrays.from_coordinates(state["indices"], state["values"], dtype, shape)
