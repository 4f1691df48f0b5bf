"""The `draw` method of plans and profiles. matplotlib is not imported until it is called."""

from __future__ import annotations

import os
from abc import ABC, abstractmethod
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lazygb.fusion.explain.extras import require

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

SUFFIXES = (".png", ".svg", ".pdf")


class Drawable(ABC):
    def draw(
        self, path: str | os.PathLike[str] | Axes | None = None, *, ax: Axes | None = None
    ) -> Axes | Figure | None:
        """Draw a plan's DAG before and after fusion, or a profile's frontier, direction and time by level.

        Parameters
        ----------
        path : path or matplotlib Axes, optional
            A file whose name ends in .png, .svg or .pdf, or the axes to draw on.
        ax : matplotlib Axes, optional

        Returns
        -------
        Axes, Figure or None
            The axes that were passed, or else None if a path was, or else a figure that shows in a
            notebook.

        Examples
        --------
        >>> v = gb.Vector.from_dense([1.0, 2.0])
        >>> total = (v * 2).new(name="doubled").reduce().new(name="total")
        >>> gb.plan(total).draw("plan.svg")
        >>> from pathlib import Path
        >>> "total" in Path("plan.svg").read_text(encoding="utf-8")
        True
        """
        require("matplotlib")
        from matplotlib.axes import Axes

        from lazygb.fusion.explain.drawing.canvas import save

        if isinstance(path, Axes) and ax is None:
            path, ax = None, path
        if ax is not None and not isinstance(ax, Axes):
            raise TypeError(f"ax must be matplotlib axes, not {type(ax).__name__}")
        file = None if path is None else _checked_file(path)
        figure = self._draw_on(ax).figure
        while figure.figure is not figure:  # a subfigure cannot be saved
            figure = figure.figure
        if file is not None:
            save(figure, file)
        return figure if ax is None and file is None else ax

    @abstractmethod
    def _draw_on(self, ax: Any) -> Any:
        """Draw on `ax`, or on a new figure of the right size if it is None. Return the axes."""


def _checked_file(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"draw takes a file name or matplotlib axes, not {type(path).__name__}")
    file = Path(path).expanduser()
    if file.is_dir():
        raise IsADirectoryError(f"cannot draw to {file}: it is a folder, so add a file name such as plan.png")
    if file.suffix.lower() not in SUFFIXES:
        raise ValueError(f"cannot draw to {file}: the name must end in one of {', '.join(SUFFIXES)}")
    if not file.parent.is_dir():
        raise FileNotFoundError(f"cannot draw to {file}: there is no folder {file.parent}")
    return file
