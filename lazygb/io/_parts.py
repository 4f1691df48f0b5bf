"""What a parser needs to know of the whole file, when each rank has read only a part of it.

All ranks run the same parser. Its `text` is the file's opening, from which all infer the same layout, and
its arrays have the rows of the rank's own part. Whatever depends on all rows goes through `Parts`, whose
methods every rank must call in the same order. With one process they need no exchange.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

from lazygb.io._errors import Finding, GraphFileError
from lazygb.kernels.ir.types import Array

_Item = TypeVar("_Item")


class CannotSplit(Finding):
    """Raised on all ranks, which then read the whole file if it is small enough."""


@dataclass(frozen=True)
class Parts:
    #: None if this process has the whole file.
    job: Any = None
    #: This rank's lines, and the number of the first. Those of rank 0 include the opening.
    text: str | None = None
    first_line: int = 1
    #: Whether a later part could close a quote that this one leaves open.
    quotes_follow: bool = False

    @property
    def rank(self) -> int:
        return 0 if self.job is None else int(self.job.ranks.rank)

    @property
    def count(self) -> int:
        return 1 if self.job is None else int(self.job.ranks.size)

    def own(self, opening: str) -> str:
        return opening if self.text is None else self.text

    def own_offset(self, offset: int) -> int:
        """Where this rank's text begins, if all that comes before `offset` in the opening is left out."""
        return 0 if self.rank else offset

    def need_whole(self, cause: str, fix: str = "") -> None:
        if self.job is not None:
            raise CannotSplit(cause, fix=fix)

    def gather(self, item: _Item) -> list[_Item]:
        """Each part's item, in the file's order."""
        if self.job is None:
            return [item]
        items: list[_Item] = self.job.ranks.allgather_objects(item)
        self.job.ranks.release_buffer()
        return items

    def any(self, fact: object) -> bool:
        return any(self.gather(bool(fact)))

    def all(self, fact: object) -> bool:
        return all(self.gather(bool(fact)))

    def sum(self, count: Any) -> int:
        return sum(self.gather(int(count)))

    def before(self, count: int) -> int:
        """The sum over the earlier parts."""
        return sum(self.gather(count)[: self.rank])

    def first(self, item: Any) -> Any:
        """The first part's item that is not None."""
        return next((each for each in self.gather(item) if each is not None), None)

    def first_row(self, is_wanted: Array) -> int | None:
        """The number of the first such row, among the rows of all parts."""
        before = self.before(is_wanted.size)
        row: int | None = self.first(before + int(is_wanted.argmax()) if is_wanted.any() else None)
        return row

    def item(self, column: Array, row: int) -> Any:
        row -= self.before(column.size)
        return self.first(column[row] if 0 <= row < column.size else None)

    def least(self, column: Array, default: Any = None) -> Any:
        return min(self._filled(column.min().item() if column.size else None), default=default)

    def greatest(self, column: Array, default: Any = None) -> Any:
        return max(self._filled(column.max().item() if column.size else None), default=default)

    def _filled(self, item: Any) -> list[Any]:
        return [each for each in self.gather(item) if each is not None]

    @contextmanager
    def apart(self) -> Iterator[None]:
        """A block with no exchange. Its first fault in the file's order is raised on all ranks."""
        try:
            yield
        except (GraphFileError, CannotSplit) as error:
            if (first := self.first(error)) is error:
                raise
            raise first from None
        if (first := self.first(None)) is not None:
            raise first


WHOLE = Parts()
