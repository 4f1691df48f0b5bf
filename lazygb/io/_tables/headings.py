"""Finding the source, target and weight among a table's columns."""

import operator
import re
from collections.abc import Sequence
from typing import NamedTuple

from lazygb.io._errors import GraphFileError, excerpt

_ENDS = [
    ("source|src", "target|tgt|trg|destination|dest|dst"),
    ("from", "to"),
    ("origin", "destination|dest"),
    ("sender", "receiver|recipient"),
    ("parent", "child"),
    ("follower", "followee|followed"),
    ("citing", "cited"),
]
# These headings may also name an edge's attributes, such as times.
_VAGUE_ENDS = [("start", "end"), ("row", "col|column")]
_OF_A_VERTEX = "(node|vertex)?(id|name)?"
_WEIGHT = re.compile("(edge)?weights?")
_WEIGHT_SYNONYM = re.compile(
    "w|wt|value|val|cost|length|distance|dist|capacity|rating|(combined)?score|count"
)
_ROW_LABELS = re.compile(r"|Unnamed: [0-9.]+|__index_level_[0-9]+__")  # from pandas and R
# What pandas, R, Polars, DuckDB and Spark call the columns of a table that has no headings.
_AUTOMATIC = re.compile(r"(|[VX]|[Cc]olumn_?|_c)([0-9]{1,4})")

COLUMNS_HINT = "pass columns=(SOURCE, TARGET) or columns=(SOURCE, TARGET, WEIGHT)"


class Roles(NamedTuple):
    """Column positions."""

    source: int
    target: int
    weight: int | None = None


def simplified(heading: str) -> str:
    """Drop letter case, punctuation and a unit in brackets."""
    return re.sub(r"(?<=\w) ?[(\[][^()\[\]]*[)\]]$|[\W_]", "", heading.casefold())


def data_columns(headings: Sequence[str]) -> list[int]:
    """The positions of all columns but row labels."""
    return [index for index, heading in enumerate(headings) if not _ROW_LABELS.fullmatch(heading)]


def spare_columns(headings: Sequence[str], roles: Roles) -> list[int]:
    """The unused columns that might hold weights."""
    # Row labels come before the source and target, except in Parquet.
    labels = [
        index
        for index, heading in enumerate(headings)
        if _ROW_LABELS.fullmatch(heading) and (index < min(roles[:2]) or heading.startswith("__index"))
    ]
    return [i for i, heading in enumerate(headings) if i not in (*roles, *labels) and not _is_an_id(heading)]


def unread_message(headings: Sequence[str], index: int) -> str:
    which = excerpt(headings[index]) if headings[index] else f"{index} (from 0), which has no heading,"
    return f"the column {which} was not read as weights"


def are_automatic(headings: Sequence[str]) -> bool:
    """Whether the headings only number the columns, like "0" and "1", or "V1" and "V2"."""
    names = [headings[index] for index in data_columns(headings)]
    first = _AUTOMATIC.fullmatch(names[0]) if len(names) > 1 else None
    if first is None or int(first[2]) > 1:
        return False
    return names == [f"{first[1]}{int(first[2]) + index}" for index in range(len(names))]


def known_ends(headings: Sequence[str]) -> tuple[int, int] | None:
    """The positions of the ends (source and target), if they have well-known headings."""
    return _ends_among(_ENDS + _VAGUE_ENDS, headings)


def paired_ends(headings: Sequence[str]) -> tuple[int, int] | None:
    """The positions of two headings that form a pair, but could also be two vertices' names."""
    columns = data_columns(headings)
    if are_automatic(headings):
        return columns[0], columns[1]
    return _numbered_ends(headings) or _ends_by_one_word(headings, columns)


def roles_by_heading(headings: Sequence[str], line: int | None = None) -> Roles:
    columns, simple = data_columns(headings), list(map(simplified, headings))
    if len(columns) in (2, 3) and are_automatic(headings):
        return Roles(*columns)
    others = [index for index in columns if index not in _possible_weights(headings)]
    if [simple[index] for index in others] in (["id", "label"], ["id", "name"]):
        raise GraphFileError("this looks like a table of vertices, not of edges", line, COLUMNS_HINT)
    ends = _ends_among(_ENDS, headings) or _ends_by_position(headings, others)
    if ends is None:
        cause = f"cannot tell the source and the target among the columns {listed(headings)}"
        raise GraphFileError(cause, line, COLUMNS_HINT)
    return Roles(*ends, weight_among(headings, line))


def weight_among(headings: Sequence[str], line: int | None = None, fix: str = COLUMNS_HINT) -> int | None:
    weights = _possible_weights(headings)
    if len(weights) > 1:
        cause = f"the weight could be any of the columns {listed([headings[index] for index in weights])}"
        raise GraphFileError(cause, line, fix)
    return weights[0] if weights else None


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
            among = listed(headings) if headings and isinstance(column, str) else f"0 to {width - 1}"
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


def _possible_weights(headings: Sequence[str]) -> list[int]:
    simple = list(map(simplified, headings))
    return _matching(_WEIGHT, simple) or _matching(_WEIGHT_SYNONYM, simple)


def _is_an_id(heading: str) -> bool:
    return simplified(heading) == "id" or heading in ("#", "№")


def _ends_among(pairs: list[tuple[str, str]], headings: Sequence[str]) -> tuple[int, int] | None:
    simple = list(map(simplified, headings))
    for ends in pairs:
        for suffix in ("", _OF_A_VERTEX):
            sources, targets = (_matching(re.compile(f"({end}){suffix}"), simple) for end in ends)
            if len(sources) == len(targets) == 1:
                return sources[0], targets[0]
    return None


def _ends_by_position(headings: Sequence[str], others: list[int]) -> tuple[int, int] | None:
    """Accept a vague or numbered pair of headings, unless two columns before it could be the ends."""
    pairs = filter(None, [_ends_among(_VAGUE_ENDS, headings), _numbered_ends(headings)])
    if ends := min(pairs, key=min, default=None):
        before = [index for index in others if index < min(ends) and simplified(headings[index]) != "id"]
        return ends if len(before) < 2 or re.search("(?i)node|vertex", headings[ends[0]]) else None
    return (_ends_by_one_word(headings, others) or (others[0], others[1])) if len(others) == 2 else None


def _numbered_ends(headings: Sequence[str]) -> tuple[int, int] | None:
    """Find headings like "node_1" and "node_2", or "u" and "v"."""
    simple = list(map(simplified, headings))
    position_of = {heading: index for index, heading in enumerate(simple)}
    for index, heading in enumerate(simple):
        partner = {"u": "v", "i": "j"}.get(heading)
        if match := re.fullmatch(r"([^\W\d]{2,})([1a])", heading):
            partner = match[1] + ("2" if match[2] == "1" else "b")
        if partner in position_of:
            return index, position_of[partner]
    return None


def _ends_by_one_word(headings: Sequence[str], columns: list[int]) -> tuple[int, int] | None:
    """Find two headings that differ in one word, like "ToStation" and "FromStation"."""
    if len(columns) != 2:
        return None
    first, second = (re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", headings[index]) for index in columns)
    differing = [pair for pair in zip(first, second, strict=False) if pair[0] != pair[1]]
    ends = known_ends(differing[0]) if len(differing) == 1 else None
    return ends and (columns[ends[0]], columns[ends[1]])


def _matching(pattern: re.Pattern[str], headings: list[str]) -> list[int]:
    return [index for index, heading in enumerate(headings) if pattern.fullmatch(heading)]


def listed(headings: Sequence[str]) -> str:
    return ", ".join(map(excerpt, headings[:12])) + (", ..." if len(headings) > 12 else "")
