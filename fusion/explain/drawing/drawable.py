"""What plans and profiles share: a picture, which loads matplotlib only when it is drawn."""

from __future__ import annotations

import os
from abc import ABC, abstractmethod
from typing import Any

from lazygb.fusion.explain.extras import require

SUFFIXES = (".png", ".svg", ".pdf")


class Drawable(ABC):
    def draw(self, path: str | os.PathLike[str] | None = None, *, ax: Any = None) -> Any:
        """Draw a plan's DAG before and after fusion, or a profile's frontier, direction and time by level.

        Parameters
        ----------
        path : path or matplotlib Axes, optional
            A file whose name ends in .png, .svg or .pdf, or the axes to draw on.
        ax : matplotlib Axes, optional

        Returns
        -------
        The axes if given some, else None if given a path, else a figure that shows in a notebook.
        """
        require("matplotlib")
        from lazygb.fusion.explain.drawing.canvas import deliver

        return deliver(path, ax, self._draw_on)

    @abstractmethod
    def _draw_on(self, ax: Any) -> Any:
        """Given None, make a figure of the right size. Return the axes."""
