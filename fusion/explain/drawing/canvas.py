"""Where a picture goes: a file, the user's axes, or a figure of its own. pyplot is never involved."""

from __future__ import annotations

import os
from collections.abc import Callable
from io import BytesIO
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from lazygb.fusion.explain.drawing.drawable import SUFFIXES

_DOTS_PER_INCH = 144


class _NotebookFigure(Figure):
    """A plain figure shows in a notebook only once pyplot has loaded its inline back end."""

    def _repr_png_(self) -> bytes:
        return _encoded(self, "png", self.dpi)


def new_figure(inches: tuple[float, float], **settings: Any) -> Figure:
    figure = _NotebookFigure(inches, **settings)
    FigureCanvasAgg(figure)
    return figure


def deliver(path: Any, ax: Any, draw: Callable[[Axes | None], Axes]) -> Any:
    """Check the destination, then call `draw`, which makes its own axes if it is given none."""
    if isinstance(path, Axes) and ax is None:
        path, ax = None, path
    if ax is not None and not isinstance(ax, Axes):
        raise TypeError(f"ax must be matplotlib axes, not {type(ax).__name__}")
    file = None if path is None else _checked(path)
    figure: Any = draw(ax).figure
    while figure.figure is not figure:  # a subfigure cannot be saved
        figure = figure.figure
    if file is not None:
        file.write_bytes(_encoded(figure, file.suffix[1:].lower(), _DOTS_PER_INCH))
    return figure if ax is None and file is None else ax


def _checked(path: Any) -> Path:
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


def _encoded(figure: Figure, format: str, dpi: float) -> bytes:
    """In memory first, so that a failure leaves no half of a file."""
    data = BytesIO()
    figure.savefig(data, format=format, dpi=dpi)
    return data.getvalue()
