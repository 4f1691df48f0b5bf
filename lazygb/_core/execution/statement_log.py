"""`gb.Recorder`: a log of the statements that ran."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from typing import Self

from lazygb._core.execution.control import variable_names, wait
from lazygb.fusion.record.dag import Node, needed_by
from lazygb.fusion.record.recorder import this_thread
from lazygb.fusion.record.snapshot import snapshot


class _Listeners(list["StatementLog"]):
    """A thread's hook before each wait, while any log is started. The latest one gets the lines."""

    def __init__(self) -> None:
        self.replaced = this_thread.recorder.before_wait

    def __call__(self, batch: list[Node]) -> None:
        if self:
            self[-1]._note(batch)
        if self.replaced is not None:
            self.replaced(batch)


class StatementLog:
    """`gb.Recorder`: lists this thread's statements, where python-graphblas lists its calls into C.

    Starting, stopping and reading it wait for the pending work. What runs at once, such as building an
    object or setting one element, is not a statement.

    Parameters
    ----------
    start : bool
        Begin now.
    max_rows : int or None
        The most lines that `repr` shows.

    Examples
    --------
    >>> v = gb.Vector.from_dense([1, 2], name="v")
    >>> with gb.Recorder() as log:
    ...     v << v.apply(gb.unary.ainv)
    >>> log.data
    ['v << v.apply(ainv)']
    """

    def __init__(self, *, start: bool = True, max_rows: int | None = 20) -> None:
        self.max_rows = max_rows
        self._lines: list[str] = []
        self._made_up: dict[Hashable, str] = {}  # so that an unnamed object keeps one name across waits
        self._listeners: _Listeners | None = None
        if start:
            self.start()

    @property
    def is_recording(self) -> bool:
        """Whether it is started, and no later Recorder is.

        Examples
        --------
        >>> gb.Recorder(start=False).is_recording
        False
        """
        return self._listeners is not None and self._listeners[-1] is self

    @property
    def data(self) -> list[str]:
        """A line for each statement so far.

        Examples
        --------
        >>> gb.Recorder(start=False).data
        []
        """
        if self.is_recording:
            wait()
        return self._lines

    def start(self) -> None:
        """Begin to record, or go on after `stop`.

        Examples
        --------
        >>> log = gb.Recorder(start=False)
        >>> log.start()
        >>> log.stop()
        """
        if self._listeners is None:
            wait()
            hook = this_thread.recorder.before_wait
            self._listeners = hook if isinstance(hook, _Listeners) else _Listeners()
            self._listeners.append(self)
            this_thread.recorder.before_wait = self._listeners

    def stop(self) -> None:
        """Stop recording, and keep the lines.

        Examples
        --------
        >>> log = gb.Recorder()
        >>> log.stop()
        >>> log.is_recording
        False
        """
        if (listeners := self._listeners) is not None:
            try:
                wait()
            finally:
                self._listeners = None
                listeners.remove(self)
                if not listeners and this_thread.recorder.before_wait is listeners:
                    this_thread.recorder.before_wait = listeners.replaced

    def clear(self) -> None:
        """Forget the lines so far.

        Examples
        --------
        >>> with gb.Recorder() as log:
        ...     total = gb.Vector(int, 3).reduce().new()
        ...     log.clear()
        >>> log.data
        []
        """
        self.data.clear()

    def _note(self, batch: list[Node]) -> None:
        from lazygb.fusion.explain.names import NamedListing

        program, nodes = snapshot(needed_by(batch))
        labels = [node.label for node in nodes]
        listing = NamedListing(program.steps, labels, variable_names(), self._made_up)
        self._lines += map(str, listing.lines(program.steps))

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *error: object) -> None:
        self.stop()

    def __iter__(self) -> Iterator[str]:
        return iter(self.data)

    def __repr__(self) -> str:
        lines, most = self.data, self.max_rows
        if most is not None and (hidden := len(lines) - most) > 0:
            lines = [*lines[: most // 2], f"... {hidden:,} more ...", *lines[most // 2 + hidden :]]
        return "\n".join([f"gb.Recorder, {'recording' if self.is_recording else 'stopped'}", *lines])
