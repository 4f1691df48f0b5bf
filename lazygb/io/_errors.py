from lazygb.exceptions import GraphblasException

_LONGEST_EXCERPT = 60


class Finding(Exception):
    """A problem in a file: its cause, its line, and how the user can fix it."""

    def __init__(self, cause: str, line: int | None = None, fix: str = "", file: str = "") -> None:
        super().__init__(cause)
        self.cause = cause
        self.line = line
        self.fix = fix
        self.file = file

    def __str__(self) -> str:
        place = ", ".join(filter(None, [self.file, f"line {self.line}" if self.line else ""]))
        return ": ".join(filter(None, [place, "; ".join(filter(None, [self.cause, self.fix]))]))


class GraphFileError(Finding, GraphblasException, ValueError):
    """A file is damaged, is ambiguous or contradicts its header. Has ``file``, ``line`` and ``cause``."""


class GraphFileWarning(Finding, UserWarning):
    """A file was read in the likelier of two ways. The message names the option that settles it."""


def mixed_directions(line: int | None = None) -> GraphFileError:
    return GraphFileError(
        "directed and undirected edges are mixed", line, "pass directed=True or directed=False"
    )


def excerpt(text: object) -> str:
    """Quote a piece of a file, short enough for a one-line message."""
    text = str(text)
    return repr(text if len(text) <= _LONGEST_EXCERPT else text[:_LONGEST_EXCERPT] + "...")
