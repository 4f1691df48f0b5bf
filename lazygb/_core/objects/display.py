"""`repr` of objects: a heading, then a grid for a small object, or else the first and last entries."""

from typing import Any

import numpy as np

from lazygb._core.operands.operand import KIND_NAMES
from lazygb._core.recording.output import Output
from lazygb.fusion.record.dag import lock
from lazygb.fusion.record.recorder import this_thread
from lazygb.fusion.runtime.wait import read
from lazygb.kernels.formats.storage import Csr, Entries
from lazygb.kernels.ir.record_values import exported
from lazygb.kernels.ir.types import DataType

_TextRows = list[list[str]]  # the first row is the header

_GRID_SIZE = 12
_ENTRIES_AT_EACH_END = 8


def _number(value: Any, dtype: DataType) -> str:
    """`value` is as users see it."""
    return str(value if dtype._is_udt else dtype.np_type.type(value))


def _grid(entries: Entries) -> _TextRows:
    nrows, ncols = (1, *entries.shape)[-2:]
    labels = [str(row) for row in range(nrows)] if len(entries.shape) == 2 else [""]
    table = [["", *map(str, range(ncols))], *([label, *"." * ncols] for label in labels)]
    for *position, value in zip(*entries.indices, exported(entries.values, entries.dtype), strict=True):
        row, column = (0, *position)[-2:]
        table[row + 1][column + 1] = _number(value, entries.dtype)
    return table


def _listing(stored: Csr | Entries) -> _TextRows:
    count, few = stored.nvals, _ENTRIES_AT_EACH_END
    places = np.arange(count) if count <= 2 * few else np.r_[:few, count - few : count]
    if isinstance(stored, Csr):
        rows = stored.offsets.searchsorted(places.astype(stored.offsets.dtype), "right") - 1
        axes: list[Any] = [rows, stored.columns[places]]
    else:
        axes = [axis[places] for axis in stored.indices]
    header = ["index", "value"] if len(axes) == 1 else ["row", "column", "value"]
    table = [
        header,
        *(
            [*map(str, cells)]
            for cells in zip(*axes, exported(stored.values[places], stored.type.dtype), strict=True)
        ),
    ]
    if len(places) < count:
        table.insert(few + 1, ["..."] * len(header))
    return table


def _describe(operand: Any) -> tuple[str, _TextRows]:
    kind = KIND_NAMES[operand.ndim]
    label = (
        f"{kind} {operand.name!r}" if isinstance(operand, Output) else f"{kind} expression ({operand.name})"
    )
    heading = f"{label}: {operand._type}"
    if this_thread.recorder.loop is not None:
        return f"{heading}, which has no value while a loop is recorded", []
    if not operand.ndim:
        value = operand.value
        return f"{heading}, {'empty' if value is None else _number(value, operand.dtype)}", []
    is_small = max(operand.shape) <= _GRID_SIZE
    with lock:
        value = read(operand)
        count = value.nvals
        stored = value.ends(_ENTRIES_AT_EACH_END + 1) if value.is_spread and not is_small else value.plain()
    heading += f", {count} {'entry' if count == 1 else 'entries'}"
    if not count:
        return heading, []
    return heading, _grid(stored.entries()) if is_small else _listing(stored)


def as_text(operand: Any) -> str:
    heading, table = _describe(operand)
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return "\n".join([heading, *("  ".join(map(str.rjust, row, widths)) for row in table)])


def as_html(operand: Any) -> str:
    from html import escape  # only a notebook needs its tables

    try:
        heading, table = _describe(operand)
    except (TypeError, KeyError):  # `u | v` without an operator
        heading, table = repr(operand), []
    rows = "".join(
        "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row) + "</tr>"
        for row, tag in zip(table, ["th", *["td"] * len(table)], strict=False)
    )
    return f"<div><code>{escape(heading)}</code>{f'<table>{rows}</table>' if rows else ''}</div>"
