"""What goes to standard error: one-line errors and warnings, and progress on a terminal."""

import contextlib
import copy
import itertools
import re
import sys
import threading
import time
from collections.abc import Callable, Iterator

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
_REFRESH_SECONDS = 0.5
_BAR_WIDTH = 30
_MARK = "<=>"
_ERASE_LINE = "\r\x1b[K"


class UsageError(Exception):
    """A mistake in the command."""


def report(level: str, problem: object) -> None:
    erase = _ERASE_LINE if sys.stderr.isatty() else ""
    print(f"{erase}lazygb: {level}: {' '.join(_describe(problem).splitlines())}", file=sys.stderr)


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


@contextlib.contextmanager
def progress(activity: str) -> Iterator[Callable[[float], None]]:
    """Show a progress bar on a terminal. Yields a function to call with the fraction done."""
    fraction: float | None = None
    finished = threading.Event()

    def update(done: float) -> None:
        nonlocal fraction
        fraction = done

    def show() -> None:
        start = time.monotonic()
        for tick in itertools.count():
            if finished.wait(_REFRESH_SECONDS):
                break
            sys.stderr.write(
                f"{_ERASE_LINE}{activity} [{_bar(fraction, tick)}] {time.monotonic() - start:.0f} s"
            )
            sys.stderr.flush()
        sys.stderr.write(_ERASE_LINE)
        sys.stderr.flush()

    if not sys.stderr.isatty():
        yield update
        return
    display = threading.Thread(target=show, daemon=True)
    display.start()
    try:
        yield update
    finally:
        finished.set()
        display.join()
