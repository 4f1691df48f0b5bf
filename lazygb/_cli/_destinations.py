"""Output files, which are checked before the run and written atomically."""

import argparse
import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

from lazygb._cli._messages import UsageError, report
from lazygb.fusion.explain.drawing.drawable import SUFFIXES
from lazygb.fusion.explain.extras import require
from lazygb.io._bytes.replacing import replacing, temporary_for

_STDIN, _STDOUT = 0, 1
_OTHER_FORMATS = (".gz", ".bz2", ".xz", ".zip", ".json", ".tsv", ".parquet", ".xls", ".xlsx")


def is_standard_output(destination: str | None) -> bool:
    """Whether this is "-" or the file that stdout goes to. Replacing that file would break `>>`."""
    if destination is None or destination == "-":
        return destination == "-"
    return not Path(destination).is_char_device() and _is_same_file(destination, _STDOUT)


def check_destinations(arguments: argparse.Namespace) -> None:
    """Refuse now what would otherwise fail, or do harm, after a long run."""
    files = {"--draw": arguments.draw, "--draw-profile": arguments.draw_profile}
    files = {flag: picture for flag, picture in files.items() if picture is not None}
    for flag, picture in files.items():
        if Path(picture).suffix.lower() not in SUFFIXES:
            raise UsageError(f"{flag} {picture!r} must end in one of {', '.join(SUFFIXES)}")
        require("matplotlib")
        if flag == "--draw":
            require("networkx")
    if is_standard_output(arguments.output):
        if arguments.json:
            raise UsageError("--json and --output both need standard output; give --output a file")
    elif arguments.output is not None:
        files["--output"] = arguments.output
        if Path(arguments.output).suffix.lower() in _OTHER_FORMATS:
            report("warning", f"--output {arguments.output} will be plain CSV, despite its name")
    for flag, destination in files.items():
        _check(flag, destination, arguments.graph)
        if Path(destination).is_file() and _is_same_file(destination, getattr(arguments, "communities", "")):
            raise UsageError(f"{flag} {destination} would overwrite the communities")
    if len(set(map(os.path.realpath, files.values()))) < len(files):
        raise UsageError("two outputs name the same file")


def _check(flag: str, destination: str, graph: str) -> None:
    path = Path(destination)
    if path.is_dir() or destination.endswith(os.sep):
        raise UsageError(f"{flag} {destination!r} is a folder, not a file")
    if not path.parent.is_dir():
        raise UsageError(f"{flag} {destination}: there is no folder {path.parent}")
    if path.is_file() and _is_same_file(destination, _STDIN if graph == "-" else graph):
        raise UsageError(f"{flag} {destination} would overwrite the graph")
    if path.exists() and not os.access(path, os.W_OK):
        raise UsageError(f"{flag} {destination} is read-only")
    with _as_usage_errors(destination), temporary_for(destination):  # fails if the folder is not writable
        pass


def _is_same_file(path: str, other: str | int) -> bool:
    try:
        return os.path.samestat(os.stat(path), os.stat(other))
    except OSError:
        return False


@contextlib.contextmanager
def atomic_write(destination: str) -> Iterator[Path]:
    """Yield a temporary path to write to, which replaces `destination` if the block succeeds."""
    with _as_usage_errors(destination), replacing(destination) as temporary:
        yield temporary


@contextlib.contextmanager
def _as_usage_errors(destination: str) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise UsageError(f"cannot write {destination}: {error.strerror or error}") from None
