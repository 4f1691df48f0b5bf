"""Results as CSV that is safe to open in a spreadsheet."""

import csv
import re
from typing import Any, TextIO

from lazygb._cli._messages import report

# A name that looks escaped already is escaped again, or two vertices could become one.
_FORMULA = r"(?!-[0-9]+\Z)'*(\s*[=+\-@＝＋－＠]|[\t\r])"
# Anything with a digit may be taken for a number or a date, but a short integer comes back unchanged.
_CONVERTIBLE = r"(?!(0|-?[1-9][0-9]{0,10})\Z)(?s:.*[0-9])|(?i:true|false)\Z|['#]"
ESCAPES = {"formulas": re.compile(_FORMULA), "all": re.compile(f"{_FORMULA}|{_CONVERTIBLE}"), "none": None}
_SPREADSHEET_CHANGES = re.compile(
    r"""-?(0[0-9]+ | [0-9]{16,})                # padded or very long integers
    | [0-9]+\.[0-9]*0 | [0-9.]+e[+-]?[0-9]+     # 1.10, 2e5
    | [0-9]{1,2}[-/][0-9]{1,2} | [0-9]{1,4}[-/][0-9]{1,2}[-/][0-9]{1,4}
    | (jan|feb|mar|march|apr|may|jun|jul|aug|sep|sept|oct|nov|dec)-?[0-9]{1,2}""",
    re.IGNORECASE | re.VERBOSE,
)


def escaped(names: list[Any], escape: str | None) -> list[Any]:
    pattern = ESCAPES[escape or "formulas"]
    if pattern is None or (escape != "all" and all(isinstance(name, int) for name in names)):
        return names
    return [f"'{name}" if pattern.match(str(name)) else name for name in names]


def warn_of_escaped_names(names: list[Any], written: list[Any]) -> None:
    if names != written:
        example = next(name for name, cell in zip(names, written, strict=True) if name != cell)
        advice = "pass --escape none if the output is for a program, or --escape formulas to accept this"
        report(
            "warning",
            f"names such as {example!r} get an apostrophe, or a spreadsheet would run them; {advice}",
        )


def warn_of_fragile_names(names: list[Any]) -> None:
    texts = (str(name) for name in names if not isinstance(name, int) or abs(name) >= 10**15)
    if fragile := next(filter(_SPREADSHEET_CHANGES.fullmatch, texts), None):
        advice = "pass --escape all to keep them text, or --escape formulas if the file is for a program"
        report("warning", f"a spreadsheet would change names such as {fragile!r}; {advice}")


def write_csv(stream: TextIO, columns: dict[str, list[Any]], escape: str | None) -> None:
    if escape == "all":
        stream.write("\ufeff")  # without it, Excel reads UTF-8 as the local code page
    stream.write(",".join(columns) + "\n")
    rows = zip(*columns.values(), strict=True)
    csv.writer(stream, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n").writerows(rows)
