"""Result files: whole or absent, and safe to open in a spreadsheet."""

from __future__ import annotations

import contextlib
import csv
import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TextIO

from lazygb._cli._messages import UsageError, report

_FORMULA = r"(?!-[0-9]+\Z)(\s*[=+\-@]|[\t\r])"
# Anything with a digit may be taken for a number or a date, but a short integer comes back unchanged.
_CONVERTIBLE = r"(?!(0|-?[1-9][0-9]{0,10})\Z)(?s:.*[0-9])|(?i:true|false)\Z|['#]"
ESCAPES = {"formulas": re.compile(_FORMULA), "all": re.compile(f"{_FORMULA}|{_CONVERTIBLE}"), "none": None}
# Those that are sure to change: padded or very long integers, exponents, and the likes of dates.
_FRAGILE = re.compile(
    r"0[0-9]+|[0-9]{16,}|[0-9]+e[0-9]+|[0-9]{1,2}[-/][0-9]{1,2}|(jan|feb|mar|march|apr|dec|sep|sept|oct|nov)[0-9]{1,2}",
    re.IGNORECASE,
)


def escaped(names: list[Any], escape: str | None) -> list[Any]:
    pattern = ESCAPES[escape or "formulas"]
    if pattern is None or (escape != "all" and all(isinstance(name, int) for name in names)):
        return names
    return [f"'{name}" if pattern.match(str(name)) else name for name in names]


def warn_of_fragile_names(names: list[Any]) -> None:
    texts = (str(name) for name in names if not isinstance(name, int) or name >= 10**15)
    if fragile := next(filter(_FRAGILE.fullmatch, texts), None):
        advice = "pass --escape all to keep them text, or --escape formulas if the file is for a program"
        report("warning", f"a spreadsheet would change names such as {fragile!r}; {advice}")


def write_csv(stream: TextIO, vertices: list[Any], values: list[Any], escape: str | None) -> None:
    if escape == "all":
        stream.write("\ufeff")  # without it, Excel reads UTF-8 as the local code page
    stream.write("vertex,value\n")
    rows = zip(vertices, values, strict=True)
    csv.writer(stream, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n").writerows(rows)


def check_destination(flag: str, destination: str, graph: str) -> None:
    """Refuse now what would otherwise fail, or do harm, after a long run."""
    path = Path(destination)
    if path.is_dir() or destination.endswith(os.sep):
        raise UsageError(f"{flag} {destination!r} is a folder, not a file")
    if not path.parent.is_dir():
        raise UsageError(f"{flag} {destination}: there is no folder {path.parent}")
    if path.is_file() and os.path.exists(graph) and path.samefile(graph):
        raise UsageError(f"{flag} {destination} would overwrite the graph")
    if path.exists() and not os.access(path, os.W_OK):
        raise UsageError(f"{flag} {destination} is read-only")


@contextlib.contextmanager
def whole_or_absent(destination: str) -> Iterator[Path]:
    """Yield a path to write to, which takes the place of `destination` only if all goes well."""
    if os.path.exists(destination) and not os.path.isfile(destination):
        yield Path(destination)  # a pipe or a device must be written to, not replaced
        return
    target = Path(destination).resolve()
    try:
        with tempfile.TemporaryDirectory(dir=target.parent, prefix=".lazygb-") as folder:
            draft = Path(folder, Path(destination).name)
            yield draft
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
    except OSError as error:
        raise UsageError(f"cannot write {destination}: {error.strerror or error}") from None
