"""Noticing weights such as "1.500", in which a point may mark thousands."""

import re
from collections.abc import Iterable

from lazygb.io._parsing.rows import Row
from lazygb.io._parsing.table import TextTable
from lazygb.io._parts import Parts
from lazygb.io._request import Request

_GROUPED = re.compile(r"[+−-]?[1-9][0-9]{0,2}\.[0-9]{3}")
_UNGROUPED = re.compile(r"[+−-]?([0-9]{1,4})")  # Spanish and Portuguese group only from five digits
_THREE_DECIMALS = re.compile(r"\.[0-9]{3}(?![0-9])")
# Of numbers rounded to three decimals, one in ten ends in a zero, which would have been dropped.
_TOO_MANY_FOR_CHANCE = 50


def check_column(table: TextTable, column: int, sample: list[Row], request: Request) -> None:
    """Go through the whole table only if the sample leaves the question open."""
    cells = [cell for row in sample for cell in row.cells[column : column + 1]]
    if request.decimal or not all(_GROUPED.fullmatch(cell) or _UNGROUPED.fullmatch(cell) for cell in cells):
        return
    has_semicolons, parts = table.dialect.delimiter == ";", table.parts
    all_have_points = all("." in cell for cell in cells)
    has_fixed_decimals = all_have_points and parts.sum(table.text.count(".")) >= table.row_count
    if table.row_count > len(cells) and has_fixed_decimals and not has_semicolons:
        return
    if parts.any(_THREE_DECIMALS.search(table.text)):
        warn_of_points(((row.cells[column], row.start.line) for row in table.rows()), request, has_semicolons)


def warn_of_points(
    cells: Iterable[tuple[str, int | None]], request: Request, has_semicolons: bool = False
) -> None:
    """`cells` are the weights and their lines. Where semicolons delimit, the decimal mark is a comma."""
    grouped, greatest_ungrouped = _tally(cells, request.parts)
    # A program that writes "20" would write "1.5" and "12", not "1.500" and "12.000".
    is_padded = any(cell.endswith("0") for cell in grouped) or len(grouped) >= _TOO_MANY_FOR_CHANCE
    if grouped and (has_semicolons or greatest_ungrouped >= (1 if is_padded else 100)):
        cell, line = next(iter(grouped.items()))
        cause = f"the point in weights such as {cell!r} may mark thousands, but was read as a decimal point"
        request.warn(cause, line, "pass decimal=',' if it marks thousands, or else decimal='.'")


def _tally(cells: Iterable[tuple[str, int | None]], parts: Parts) -> tuple[dict[str, int | None], int]:
    """The first line of each grouped weight, and the greatest ungrouped. Empty if any is of neither form."""
    grouped: dict[str, int | None] = {}
    greatest_ungrouped, has_other_form = 0, False
    for cell, line in cells:
        if _GROUPED.fullmatch(cell):
            grouped.setdefault(cell, line)
        elif ungrouped := _UNGROUPED.fullmatch(cell):
            greatest_ungrouped = max(greatest_ungrouped, int(ungrouped[1]))
        else:
            has_other_form = True
            break
    if parts.any(has_other_form):
        return {}, 0
    grouped, *later = parts.gather(grouped)
    for each in later:
        grouped |= {cell: line for cell, line in each.items() if cell not in grouped}
    return grouped, max(parts.gather(greatest_ungrouped))
