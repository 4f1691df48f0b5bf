import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from lazygb.io._errors import GraphFileWarning
from lazygb.io._parts import WHOLE, Parts

FORMATS = ("edgelist", "mtx", "dimacs", "metis", "adjlist", "graphml", "gexf", "gml", "pajek", "json", "hb")


@dataclass
class Request:
    """The options of `lazygb.io.read`, and the warnings to issue if the read succeeds."""

    directed: bool | None = None
    dup_op: object = None
    format: str | None = None
    columns: Sequence[str | int] | None = None
    header: bool | None = None
    delimiter: str | None = None
    decimal: str | None = None
    comments: str | None = None
    names: bool = False
    encoding: str | None = None
    sheet: str | None = None
    variable: str | None = None
    on_progress: Callable[[float], None] = lambda fraction: None
    warnings: list[GraphFileWarning] = field(default_factory=list)
    parts: Parts = WHOLE

    def __post_init__(self) -> None:
        for option, allowed in [
            ("directed", (True, False)),
            ("header", (True, False)),
            ("format", FORMATS),
            ("decimal", (".", ",")),
        ]:
            value = getattr(self, option)
            if value is not None and value not in allowed:
                raise ValueError(f"{option} must be one of {', '.join(map(repr, allowed))}, not {value!r}")
        if self.columns is not None and (isinstance(self.columns, str) or len(self.columns) not in (2, 3)):
            raise ValueError(
                f"columns must list the source, the target and perhaps the weight, not {self.columns!r}"
            )
        if self.delimiter is not None and (len(self.delimiter) != 1 or self.delimiter in '"\r\n'):
            raise ValueError(
                f"delimiter must be one character, and no quote or line end, not {self.delimiter!r}"
            )
        if self.encoding is not None:
            try:
                "".encode(self.encoding)
            except LookupError:
                raise ValueError(f"encoding must be a known text encoding, not {self.encoding!r}") from None

    def warn(self, cause: str, line: int | None = None, fix: str = "") -> None:
        self.warnings.append(GraphFileWarning(cause, line, fix))


def name_of(source: object) -> str:
    """The name of a path or an open file, for messages."""
    name = source if isinstance(source, str | bytes | os.PathLike) else getattr(source, "name", None)
    return os.fsdecode(name) if isinstance(name, str | bytes | os.PathLike) else f"<{type(source).__name__}>"
