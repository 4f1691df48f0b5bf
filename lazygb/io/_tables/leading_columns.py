"""Noticing that a table without headings has each edge's time or number before its source."""

import itertools
import math
import re
from collections.abc import Sequence

from lazygb.io._parsing.numerals import INTEGER, REAL, is_number, may_be_times
from lazygb.io._request import Request
from lazygb.io._tables.headings import Roles

_CLOCK = r"[0-9]{1,2}:[0-9]{2}(:[0-9]{2}([.,][0-9]+)?)?( ?[AP]M|Z| ?[+-][0-9:]{2,5}| UTC)?"
_DATE = r"[0-9]{4}[-/][0-9]{1,2}[-/][0-9]{1,2}|[0-9]{1,2}([-/.])[0-9]{1,2}[-/.](19|20)[0-9]{2}"
_DATE_OR_CLOCK = re.compile(rf"({_DATE})([T ]{_CLOCK})?|{_CLOCK}")
_MIN_TICKS = 5
_GREATEST_RATING = 10

Cells = Sequence[str]


def may_have_one(table: Sequence[Cells]) -> bool:
    """A quick test on the first rows, which spares most files a wider sample."""
    first = [_plain(cells[0]) for cells in table]
    return _are_dates(first) or _are_unix_times(first) or _tick(first) > 1 or _count_up(first)


def roles_after(top: Sequence[Cells], spread: Sequence[Cells], line: int, request: Request) -> Roles | None:
    """The roles, if the first column is not the sources. `spread` has rows from the rest of the file."""
    if top[0][1].isdigit() and is_number(top[0][2]) and not top[0][2].isdigit():
        return None  # weights such as "2.0" beside integer ids
    top, spread = ([list(map(_plain, cells)) for cells in table] for table in (top, spread))
    columns = list(zip(*top, *spread, strict=True))
    first, second, third = columns[:3]
    if _are_dates(first):
        start = 1 + _are_dates(second)  # a date and then a clock, unless the vertices are dates
        if start + 2 > len(columns) or not _may_be_ends(*columns[start : start + 2]):
            return None
        if start == 2 and ":" not in second[0]:
            return None
        return _skipping(start, "times", columns, line, request)
    if not _may_be_ends(second, third):
        return None
    are_names = not all(map(is_number, third))
    if _count_up(first[: len(top)]) and _is_ordered(first) and len(set(first)) == len(first):
        has_weights = len(columns) == 4 and not _are_unix_times(columns[3][:1])
        if are_names or (has_weights and not _is_a_path(top)):
            return _skipping(1, "the edges' numbers", columns, line, request)

    is_unix = _are_unix_times(first) and not any(_are_unix_times([cell]) for cell in second + third)
    ticks = _is_ordered(first) and _tick(first) >= 5 and (are_names or _tick(second + third, 1) == 1)
    if not (is_unix or ticks) or (not are_names and _are_ratings(second, third)):
        return None
    is_ordered, share_vertices = _is_ordered(first), not set(second).isdisjoint(third)
    if are_names or (is_unix and is_ordered and share_vertices):
        return _skipping(1, "times", columns, line, request)
    if is_ordered or share_vertices:
        cause = "the first column looks like times, but was read as sources"
        request.warn(cause, line, "pass columns=(1, 2) or columns=(0, 1, 2)")
    return None


def _plain(cell: str) -> str:
    """`numpy.savetxt` and some spreadsheets write 7 as "7.0" or "7.000e+00"."""
    is_whole = not cell.isdigit() and REAL.fullmatch(cell) and float(cell).is_integer()
    return str(int(float(cell))) if is_whole else cell


def _skipping(start: int, what: str, columns: Sequence[Cells], line: int, request: Request) -> Roles:
    rest = columns[start + 2 :]
    roles = Roles(start, start + 1, start + 2 if len(rest) == 1 and any(map(is_number, rest[0])) else None)
    taken = tuple(role for role in roles if role is not None)
    cause = f"the first column looks like {what}, so the edges were read from the columns {taken} (from 0)"
    request.warn(cause, line, f"pass columns={taken} if that is right, or else columns=(0, 1, 2)")
    return roles


def _may_be_ends(sources: Cells, targets: Cells) -> bool:
    """Whether both are integers or both are names."""
    if all(map(INTEGER.fullmatch, (*sources, *targets))):
        return not any(cell.startswith("-") for cell in (*sources, *targets))
    return all(cell and not is_number(cell) for cell in (*sources, *targets))


def _are_dates(cells: Cells) -> bool:
    return all(map(_DATE_OR_CLOCK.fullmatch, cells))


def _are_unix_times(cells: Cells) -> bool:
    if not all(map(REAL.fullmatch, cells)):
        return False
    numbers = list(map(float, cells))
    return any(may_be_times(min(numbers) / unit, max(numbers) / unit) for unit in (1, 10**6))  # µs and ns too


def _tick(cells: Cells, least_count: int = _MIN_TICKS) -> int:
    """The step of a clock that gave these integers, as when sensors report every 20 seconds; else 0."""
    numbers = sorted(set(map(int, cells))) if all(map(INTEGER.fullmatch, cells)) else []
    return math.gcd(*(b - a for a, b in itertools.pairwise(numbers))) if len(numbers) >= least_count else 0


def _count_up(cells: Cells) -> bool:
    return len(cells) > 1 and any(list(cells) == list(map(str, range(n, n + len(cells)))) for n in (0, 1))


def _is_ordered(cells: Cells) -> bool:
    numbers = list(map(float, filter(REAL.fullmatch, cells)))
    return len(numbers) == len(cells) and sorted(numbers) in (numbers, numbers[::-1])


def _is_a_path(table: Sequence[Cells]) -> bool:
    """Whether each source leads to the next, as they would with weights in the third column."""
    steps = [{int(cells[end]) - int(cells[0]) for cells in table[:-1]} for end in (1, 2)]
    return steps[0] in ({1}, {-1}) and (len(steps[1]) > 1 or len(table) < 3)


def _are_ratings(items: Cells, values: Cells) -> bool:
    """Users with long ids may rate items, or count them, with numbers far smaller than the items' ids."""
    greatest_item, greatest_value = max(map(int, items)), max(map(int, values))
    return greatest_value <= max(min(_GREATEST_RATING, greatest_item // 2), greatest_item // 100)
