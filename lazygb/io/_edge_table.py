"""Tables of edges in memory: a pandas DataFrame, or an Arrow Table or RecordBatch."""

from __future__ import annotations

from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from lazygb.io import _headings, _vertices
from lazygb.io._cells import Names
from lazygb.io._edges import Array, Edges
from lazygb.io._errors import GraphFileError, excerpt
from lazygb.io._request import Request

_LARGEST_EXACT_FLOAT = 1 << 53


def is_table(source: object) -> bool:
    # By their attributes, since neither library need be installed.
    return hasattr(type(source), "columns") and (hasattr(source, "iloc") or hasattr(source, "column_names"))


def parse(table: Any, request: Request) -> Edges:
    headings = [str(name) for name in (table.columns if hasattr(table, "iloc") else table.column_names)]
    if request.columns:
        roles = _headings.roles_as_asked(request.columns, headings, len(headings))
    elif headings == ["0", "1", "2"]:
        roles = _headings.Roles(0, 1, 2)
    else:
        roles = _headings.roles_by_heading(headings)

    sources, targets = (_ids(_column(table, end, headings[end])) for end in (roles.source, roles.target))
    weights = None
    if roles.weight is not None:
        weights = _weights(_column(table, roles.weight, headings[roles.weight]), headings[roles.weight])
    elif not request.columns:
        for index, heading in enumerate(headings):
            if index not in roles and _is_numeric(table, index):
                cause = f"the column {excerpt(heading)} was not read as weights"
                request.doubt(cause, fix=_headings.NAME_THE_COLUMNS)
                break

    if sources.dtype.kind in "iu" and targets.dtype.kind in "iu" and not request.names:
        return _vertices.edges_between_integers(sources, targets, weights)
    names = Names()
    try:
        codes = [
            names.encode(list(map(str, ids)) if request.names else ids.tolist()) for ids in (sources, targets)
        ]
    except TypeError as error:
        raise GraphFileError(f"a vertex must be a number or a name ({error})") from None
    return _vertices.edges_between_names(codes[0], codes[1], weights, names.to_array())


def _column(table: Any, index: int, heading: str) -> Array:
    if hasattr(table, "iloc"):
        column = table.iloc[:, index]
        missing = np.asarray(column.isna())
    else:
        column = table.column(index)
        missing = np.asarray(column.is_null(nan_is_null=True))
    if missing.any():
        raise GraphFileError(f"the column {excerpt(heading)} has no value in row {missing.argmax()} (from 0)")
    return np.asarray(column)


def _is_numeric(table: Any, index: int) -> bool:
    column = table.iloc[:1, index] if hasattr(table, "iloc") else table.column(index)[:1]
    return np.asarray(column).dtype.kind in "iuf"


def _ids(values: Array) -> Array:
    """Whole floats are integers that once shared a column with a missing value."""
    if values.dtype.kind == "f" and (np.abs(values.astype(float)) < _LARGEST_EXACT_FLOAT).all():
        whole = values.astype(np.int64)
        return whole if (whole == values).all() else values
    return values


def _weights(values: Array, heading: str) -> Array:
    if values.dtype == object and all(isinstance(value, Real | Decimal) for value in values):
        values = np.array(values.tolist())
        values = values.astype(np.float64) if values.dtype == object else values
    if values.dtype.kind not in "biuf":
        cause = f"the weights in the column {excerpt(heading)} are not real numbers"
        raise GraphFileError(cause, fix=_headings.NAME_THE_COLUMNS)
    return values.astype(np.float32) if values.dtype == np.float16 else values
