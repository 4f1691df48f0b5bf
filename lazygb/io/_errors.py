import importlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from lazygb.exceptions import GraphblasException

_LONGEST_EXCERPT = 60
_LONGEST_REPORT = 200
_EXTRAS = {"networkx": "networkx", "openpyxl": "excel", "pyarrow": "parquet"}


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
    r"""A file is damaged, is ambiguous or contradicts its header. Has ``file``, ``line`` and ``cause``.

    Examples
    --------
    >>> import io
    >>> try:
    ...     gb.io.read(io.StringIO("0 1\n1 2\n2 x\n"))
    ... except gb.io.GraphFileError as error:
    ...     print(error.line, error.cause)
    3 'x' is not an integer, unlike the other ids
    """


class ComplexMatrixMarket(GraphFileError):
    """No graph has such weights, but `mmread` takes them."""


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


def first_line(error: Exception) -> str:
    return (str(error).strip() or type(error).__name__).splitlines()[0][:_LONGEST_REPORT]


@contextmanager
def blaming_the_file(format: str) -> Iterator[None]:
    """Another library's reader may raise an error of any type for a damaged file."""
    try:
        yield
    except (GraphFileError, MemoryError):
        raise
    except Exception as error:
        raise GraphFileError(f"the {format} data is cut short or damaged ({first_line(error)})") from None


def require(module: str, format: str) -> Any:
    """Import an optional library, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        advice = f"reading {format} needs {package}: pip install 'lazygb[{_EXTRAS[package]}]'"
        raise ImportError(advice, name=package) from error
