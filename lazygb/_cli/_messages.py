"""What goes to standard error: one-line errors and warnings, and progress on a terminal."""

import contextlib
import copy
import itertools
import os
import re
import sys
import threading
import time
from collections.abc import Callable, Iterator

from lazygb._cli._ranks import is_first_rank, reports_errors
from lazygb.io._errors import Finding

# The readers' advice names keyword arguments; here the same options are flags.
_AS_FLAGS = {
    r"header=True": "--header",
    r"header=False": "--no-header",
    r"directed=True": "--directed",
    r"directed=False": "--undirected",
    r"names=True": "--names",
    r"columns=\(([^)]*)\)": lambda match: "--columns " + match[1].replace(" ", ""),
    r"(\w+)=": lambda match: f"--{match[1].replace('_', '-')} ",
}
_QUIET_SECONDS = 1.0
_REFRESH_SECONDS = 0.25
_USUAL_WIDTH = 80
_BAR_WIDTH = 30
_MARK = "<=>"
_ERASE_LINE = "\r\x1b[K"


class UsageError(Exception):
    """A mistake in the command."""


def report(level: str, problem: object) -> None:
    if not (reports_errors() if level == "error" else is_first_rank()):
        return
    text = _describe(problem) + "".join(f" ({note})" for note in _notes_on_ranks(problem))
    erase = _ERASE_LINE if _can_redraw() else ""
    # One write, where `print` makes two: a bar that was drawn between them would erase the message.
    sys.stderr.write(f"{erase}lazygb: {level}: {' '.join(text.splitlines())}\n")


def _notes_on_ranks(problem: object) -> list[str]:
    return [note for note in getattr(problem, "__notes__", ()) if re.search(r"\bon rank [0-9]", note)]


def _describe(problem: object) -> str:
    if isinstance(problem, Finding):
        problem = copy.copy(problem)
        for keyword, flag in _AS_FLAGS.items():
            problem.fix = re.sub(keyword, flag, problem.fix)  # type: ignore[call-overload]
    elif isinstance(problem, OSError) and problem.strerror:
        return f"{problem.filename}: {problem.strerror}" if problem.filename else problem.strerror
    elif isinstance(problem, MemoryError):
        return f"there is not enough memory. {problem}".strip()
    return str(problem)


def _bar(fraction: float | None, tick: int) -> str:
    """If the fraction done is unknown, a marker bounces from end to end."""
    if fraction is not None:
        return ("#" * round(fraction * _BAR_WIDTH)).ljust(_BAR_WIDTH)
    room = _BAR_WIDTH - len(_MARK)
    return (" " * (room - abs(room - len(_MARK) * tick % (2 * room))) + _MARK).ljust(_BAR_WIDTH)


def _can_redraw() -> bool:
    return is_first_rank() and sys.stderr.isatty() and os.environ.get("TERM") != "dumb"


def _status(activity: str, fraction: float | None, tick: int, seconds: float) -> str:
    """A line that fits the terminal, since one that wraps cannot be erased."""
    try:
        width = os.get_terminal_size(sys.stderr.fileno()).columns or _USUAL_WIDTH
    except (OSError, ValueError):
        width = _USUAL_WIDTH
    line = f"{activity} [{_bar(fraction, tick)}] {seconds:.0f} s"
    return line if len(line) < width else f"{activity} {seconds:.0f} s"[: width - 1]


@contextlib.contextmanager
def progress(activity: str) -> Iterator[Callable[[float], None]]:
    """Show a progress bar on a terminal, if the block lasts. Yields a function to tell the fraction done."""
    fraction: float | None = None
    finished, start = threading.Event(), time.monotonic()

    def update(done: float) -> None:
        nonlocal fraction
        fraction = done

    def draw(line: str) -> None:
        with contextlib.suppress(OSError):  # the terminal has closed, but the work can go on
            sys.stderr.write(_ERASE_LINE + line)
            sys.stderr.flush()

    def show() -> None:
        if finished.wait(_QUIET_SECONDS):
            return
        for tick in itertools.count():
            draw(_status(activity, fraction, tick, time.monotonic() - start))
            if finished.wait(_REFRESH_SECONDS):
                break
        draw("")

    display = threading.Thread(target=show, daemon=True)
    try:
        if _can_redraw():
            display.start()
        yield update
    finally:
        finished.set()
        if display.is_alive():
            display.join()
