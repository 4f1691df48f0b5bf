import re

INTEGER = re.compile(r"[+-]?[0-9]{1,300}")
REAL = re.compile(r"[+-]?(([0-9]++\.?[0-9]*+|\.[0-9]++)(e[+-]?[0-9]++)?|inf(inity)?|nan)", re.I | re.A)
# An id counts as an integer only if it prints back the same, unlike "007" or "+7".
EXACT_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,299}")
_UNIX_TIMES = (6 * 10**8, 22 * 10**8)  # from 1989 to 2039


def is_number(cell: str) -> bool:
    return REAL.fullmatch(cell.replace(",", ".").replace("−", "-")) is not None and not cell.endswith(",")


def may_be_times(least: float, greatest: float) -> bool:
    """Whether numbers in this range look like Unix times, in seconds or milliseconds."""
    return any(_UNIX_TIMES[0] * unit <= least and greatest <= _UNIX_TIMES[1] * unit for unit in (1, 1000))
