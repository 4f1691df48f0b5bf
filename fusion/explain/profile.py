from __future__ import annotations

from operator import itemgetter
from typing import Any

from lazygb.fusion.explain.drawing.drawable import Drawable
from lazygb.fusion.record.recorder import this_thread
from lazygb.kernels.ir.listing import joined
from lazygb.kernels.records import Exchange, Launch

_HEADINGS = ("backend", "direction", "edges", "ms", "operations")
_TIER_NOTES: dict[str | None, str] = {
    "interpreted": " (interpreted)",
    "both": " (interpreted, then compiled)",
}
_ROWS_IN_A_NOTEBOOK = 20


class Profile(Drawable):
    """Collects what this thread runs in its `with` block. `gb.profile` makes one.

    Attributes
    ----------
    launches : list of Launch
        Each run of a kernel, in order.
    exchanges : list of Exchange
        In a distributed run, each exchange that this rank took part in, with its bytes and time.
    compiles : int
        Kernels compiled. One that is found in the disk cache does not count.
    compile_seconds : float
    """

    def __init__(self) -> None:
        self.launches: list[Launch] = []
        self.exchanges: list[Exchange] = []
        self.compiles = 0
        self.compile_seconds = 0.0

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"exchanges": [], **state})  # an older pickle has none

    def __enter__(self) -> Profile:
        this_thread.recorder.profiles.append(self)
        return self

    def __exit__(self, *error: object) -> None:
        this_thread.recorder.profiles.remove(self)

    def __str__(self) -> str:
        rows = [_HEADINGS, *self._rows()]
        return "\n".join([*("{:8}{:10}{:>14}{:>11}  {}".format(*row) for row in rows), self._totals])

    __repr__ = __str__

    @property
    def _totals(self) -> str:
        compiled = f"compiled: {self.compiles}, in {self.compile_seconds:.2f} s"
        if not self.exchanges:
            return compiled
        sent, received, seconds = map(
            sum, zip(*[(x.sent, x.received, x.seconds) for x in self.exchanges], strict=True)
        )
        return f"{compiled}; exchanged: {sent:,} bytes out and {received:,} in, in {seconds:.3f} s"

    def _rows(self) -> list[tuple[str, ...]]:
        """In running order."""
        rows = [(each.after, _exchange_cells(each)) for each in self.exchanges]
        rows += enumerate(map(_cells, self.launches))
        return [cells for _, cells in sorted(rows, key=itemgetter(0))]

    def _draw_on(self, ax: Any) -> Any:
        from lazygb.fusion.explain.drawing.levels import draw_levels

        return draw_levels([level for launch in self.launches for level in launch.iterations], ax)

    def _repr_svg_(self) -> str | None:
        from lazygb.fusion.explain.notebook import svg_of

        return svg_of(self.draw) if any(launch.iterations for launch in self.launches) else None

    def _repr_html_(self) -> str:
        from lazygb.fusion.explain.notebook import html_image, html_table

        rows, half = self._rows(), _ROWS_IN_A_NOTEBOOK // 2
        if len(rows) > _ROWS_IN_A_NOTEBOOK + 1:
            rows[half:-half] = [("…", "", "", "", f"{len(rows) - 2 * half:,} more launches")]
        svg = self._repr_svg_()
        picture = "" if svg is None else html_image(svg, "frontier size, direction and time by level")
        return f"{picture}{html_table(_HEADINGS, rows)}<p>{self._totals}</p>"


def _cells(launch: Launch) -> tuple[str, ...]:
    direction = launch.direction or ("both" if launch.iterations else "")
    return (
        launch.backend,
        direction,
        f"{launch.edges:,}",
        f"{launch.seconds * 1e3:.3f}",
        joined(launch.ops) + _TIER_NOTES.get(launch.tier, ""),
    )


def _exchange_cells(exchange: Exchange) -> tuple[str, ...]:
    what = f"{joined(exchange.ops)} ({exchange.sent:,} bytes out, {exchange.received:,} in)"
    return "mpi", "", "", f"{exchange.seconds * 1e3:.3f}", what


def profile() -> Profile:
    """Record the kernels that this thread runs in a `with` block.

    Returns
    -------
    Profile
        Print it for a table, or call its `draw`.

    Examples
    --------
    >>> v = gb.Vector.from_dense([1.0, 2.0])
    >>> with gb.profile() as run:
    ...     (v * 2).reduce().new().value
    6.0
    >>> [op for launch in run.launches for op in launch.ops]
    ['apply', 'reduce']
    """
    return Profile()
