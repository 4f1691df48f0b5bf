"""Finding the source, target and weight among a table's columns."""

from __future__ import annotations

import operator
import re
from collections.abc import Sequence
from typing import NamedTuple

from lazygb.io._errors import GraphFileError, excerpt

_ENDS = [
    ("source|src", "target|tgt|trg|destination|dest|dst"),
    ("from", "to"),
    ("origin", "destination|dest"),
    ("start", "end"),
    ("sender", "receiver|recipient"),
    ("parent", "child"),
    ("row", "col|column"),
]
_OF_A_VERTEX = "(node|vertex)?(id|name)?"
_WEIGHT = re.compile("(edge)?weights?")
_WEIGHT_BY_ANOTHER_NAME = re.compile("w|wt|value|val|cost|length|distance|dist|capacity|rating|score|count")

NAME_THE_COLUMNS = "pass columns=(SOURCE, TARGET) or columns=(SOURCE, TARGET, WEIGHT)"


class Roles(NamedTuple):
    """Column positions."""

    source: int
    target: int
    weight: int | None = None


def simplified(heading: str) -> str:
    """Drop letter case, punctuation and a unit in brackets."""
    return re.sub(r"(?<=\w) ?[(\[][^()\[\]]*[)\]]$|[\W_]", "", heading.casefold())


def known_ends(headings: Sequence[str]) -> tuple[int, int] | None:
    """The columns that are headed like "Source" and "Target"."""
    simple = list(map(simplified, headings))
    for ends in _ENDS:
        for suffix in ("", _OF_A_VERTEX):
            sources, targets = (_matching(re.compile(f"({end}){suffix}"), simple) for end in ends)
            if len(sources) == len(targets) == 1:
                return sources[0], targets[0]
    return None


def numbered_ends(headings: Sequence[str]) -> tuple[int, int] | None:
    """The columns that are headed like "node_1" and "node_2", or "u" and "v"."""
    simple = list(map(simplified, headings))
    position_of = {heading: index for index, heading in enumerate(simple)}
    for index, heading in enumerate(simple):
        partner = {"u": "v", "i": "j"}.get(heading)
        if match := re.fullmatch(r"([^\W\d]{2,})([1a])", heading):
            partner = match[1] + ("2" if match[2] == "1" else "b")
        if partner in position_of:
            return index, position_of[partner]
    return None


def roles_by_heading(headings: Sequence[str], line: int | None = None) -> Roles:
    simple = list(map(simplified, headings))
    weights = _matching(_WEIGHT, simple) or _matching(_WEIGHT_BY_ANOTHER_NAME, simple)
    ends = known_ends(headings) or numbered_ends(headings)
    if ends is None:
        others = [index for index, heading in enumerate(headings) if heading and index not in weights]
        if len(others) != 2:
            cause = f"cannot tell the source and the target among the columns {_listed(headings)}"
            raise GraphFileError(cause, line, NAME_THE_COLUMNS)
        ends = others[0], others[1]
    if len(weights) > 1:
        cause = f"the weight could be any of the columns {_listed([headings[index] for index in weights])}"
        raise GraphFileError(cause, line, NAME_THE_COLUMNS)
    return Roles(*ends, *weights)


def roles_as_asked(
    columns: Sequence[str | int], headings: Sequence[str], width: int, line: int | None = None
) -> Roles:
    positions = []
    for column in columns:
        if isinstance(column, str):
            found = positions_of(column, headings)
        else:
            found = [operator.index(column)] if 0 <= column < width else []
        if len(found) != 1:
            among = _listed(headings) if headings and isinstance(column, str) else f"0 to {width - 1}"
            how_many = "more than one" if found else "no"
            raise GraphFileError(f"there is {how_many} column {column!r} among the columns {among}", line)
        positions += found
    if len(set(positions)) < len(positions):
        raise GraphFileError(f"the columns {tuple(columns)!r} name one column twice", line)
    return Roles(*positions)


def positions_of(name: str, headings: Sequence[str]) -> list[int]:
    exact = [index for index, heading in enumerate(headings) if heading == name]
    wanted = name.strip().casefold()
    return exact or [index for index, heading in enumerate(headings) if heading.casefold() == wanted]


def _matching(pattern: re.Pattern[str], headings: list[str]) -> list[int]:
    return [index for index, heading in enumerate(headings) if pattern.fullmatch(heading)]


def _listed(headings: Sequence[str]) -> str:
    return ", ".join(map(excerpt, headings[:12])) + (", ..." if len(headings) > 12 else "")
