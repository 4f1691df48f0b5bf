"""Tables of edges in memory: a pandas DataFrame, or an Arrow Table or RecordBatch."""

from contextlib import suppress
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from lazygb.io._edges import DIRECTIONS, Edges
from lazygb.io._errors import GraphFileError, excerpt, mixed_directions
from lazygb.io._matrix import numbering
from lazygb.io._parsing.columns import Names
from lazygb.io._parts import Parts
from lazygb.io._request import Request
from lazygb.io._tables.headings import (
    COLUMNS_HINT,
    known_ends,
    roles_as_asked,
    roles_by_heading,
    simplified,
    spare_columns,
    unread_message,
)
from lazygb.io._tables.other_notations import refuse_matrix
from lazygb.kernels.ir.types import Array

_SAMPLE_ROWS = 100


def is_table(source: object) -> bool:
    # Test attributes, since pandas and pyarrow may not be installed. Only pandas has `iloc`.
    return hasattr(type(source), "columns") and (hasattr(source, "iloc") or hasattr(source, "column_names"))


def parse(table: Any, request: Request) -> Edges:
    headings = [str(name) for name in (table.columns if hasattr(table, "iloc") else table.column_names)]
    if request.columns:
        roles = roles_as_asked(request.columns, headings, len(headings))
    else:
        _refuse_matrix_frame(table, headings)
        roles = roles_by_heading(headings)
    spare, parts = spare_columns(headings, roles), request.parts

    weights = None
    if roles.weight is not None:
        values = _required_values(table, roles.weight, headings[roles.weight], parts)
        with parts.apart():
            weights = _weights(values, headings[roles.weight])
    elif not request.columns and (numeric := [i for i in spare if parts.any(_holds_numbers(table, i))]):
        request.warn(unread_message(headings, numeric[0]), fix=COLUMNS_HINT)

    sources, targets = (_ids(table, end, headings[end], request) for end in (roles.source, roles.target))
    edges = _edges_between(sources, targets, weights, request)
    for index in spare if request.directed is None else ():
        if simplified(headings[index]) == "type" and _is_undirected(table, index, parts):
            edges.kind = "undirected"
    return edges


def _column(table: Any, index: int) -> Any:
    return table.iloc[:, index] if hasattr(table, "iloc") else table.column(index)


def _holds_numbers(table: Any, index: int) -> bool:
    """All NaN does not count: pandas loads an empty column, such as Gephi's "Label", as floats."""
    first = np.asarray(_column(table.iloc[:1] if hasattr(table, "iloc") else table.slice(0, 1), index))
    return first.dtype.kind in "iuf" and not np.isnan(np.asarray(_column(table, index), np.float64)).all()


def _required_values(table: Any, index: int, heading: str, parts: Parts) -> Array:
    column = _column(table, index)
    missing = np.asarray(column.isna() if hasattr(table, "iloc") else column.is_null(nan_is_null=True))
    values = np.asarray(column)
    if not missing.any() and values.dtype == object:
        missing = np.fromiter((isinstance(value, str) and not value for value in values), bool)
    if (row := parts.first_row(missing)) is not None:
        raise GraphFileError(f"the column {excerpt(heading)} has no value in row {row} (from 0)")
    return values


def _refuse_matrix_frame(table: Any, headings: list[str]) -> None:
    if not hasattr(table, "iloc") or (len(table) != len(headings) and known_ends(headings)):
        return
    rows = [list(map(str, row)) for row in table.iloc[:_SAMPLE_ROWS].itertuples()]
    if hasattr(table.index, "step"):  # a RangeIndex, so the rows have no labels
        refuse_matrix(headings, [row[1:] for row in rows])
    else:
        refuse_matrix(["", *headings], rows)


def _is_undirected(table: Any, index: int, parts: Parts) -> bool:
    """Read Gephi's "Type" column."""
    kinds = {str(kind).lower() for kind in np.asarray(_column(table, index))}
    kinds = kinds.union(*parts.gather(kinds))
    both_ways = kinds.intersection(DIRECTIONS[1:])
    if both_ways and both_ways != kinds:
        raise mixed_directions()
    return bool(both_ways)


def _ids(table: Any, index: int, heading: str, request: Request) -> Array:
    parts = request.parts
    values = _required_values(table, index, heading, parts)
    if parts.all(values.dtype == object and all(type(value) is int for value in values)):
        with suppress(OverflowError):
            return values.astype(np.int64)
    if values.dtype.kind in "mM":
        return np.fromiter(values, object)  # `tolist` would turn nanoseconds into integers
    if values.dtype.kind != "f":
        return values
    if parts.any((np.abs(values) >= 2.0 ** (np.finfo(values.dtype).nmant + 1)).any()):
        cause = f"the ids in the column {excerpt(heading)} are floats, and too long to be exact"
        request.warn(cause, fix="load them as integers or as text")
        return values
    # pandas turns a column of integers into floats if it ever had a missing value.
    whole = values.astype(np.int64)
    return whole if parts.all((whole == values).all()) else values


def _edges_between(sources: Array, targets: Array, weights: Array | None, request: Request) -> Edges:
    if sources.dtype.kind in "iu" and targets.dtype.kind in "iu" and not request.names:
        return numbering.edges_between_integers(sources, targets, weights, request.parts)
    names = Names()
    try:
        rows, cols = (
            names.encode(list(map(str, ids)) if request.names else ids.tolist()) for ids in (sources, targets)
        )
    except TypeError as error:
        raise GraphFileError(f"a vertex must be a number or a name ({error})") from None
    edges = numbering.edges_between_names(rows, cols, weights, names.to_array(), request.parts)
    labels = np.asarray(edges.labels)
    numbers = {str(label) for label in labels if isinstance(label, int)}
    if numbers and (duplicate := next((label for label in labels if label in numbers), None)):
        cause = f"the number {duplicate} and the text {excerpt(duplicate)} were read as two vertices"
        request.warn(cause, fix="pass names=True to make them one")
    return edges


def _weights(values: Array, heading: str) -> Array:
    if values.dtype == object and all(isinstance(value, Real | Decimal) for value in values):
        values = np.array(values.tolist())
        values = values.astype(np.float64) if values.dtype == object else values
    if values.dtype.kind not in "biuf":
        cause = f"the weights in the column {excerpt(heading)} are not real numbers"
        raise GraphFileError(cause, fix=COLUMNS_HINT)
    return values.astype(np.float32) if values.dtype == np.float16 else values
