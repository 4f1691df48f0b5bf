"""Creates and saves matplotlib figures without pyplot, whose global state belongs to the user."""

from __future__ import annotations

from io import BytesIO
from pathlib import Path
from typing import Any

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

_DOTS_PER_INCH = 144


class _NotebookFigure(Figure):
    """Shows itself in a notebook. A plain `Figure` does so only after pyplot has loaded its back end."""

    def _repr_png_(self) -> bytes:
        return _encoded(self, "png", self.dpi)


def new_figure(inches: tuple[float, float], **settings: Any) -> Figure:
    figure = _NotebookFigure(inches, **settings)
    FigureCanvasAgg(figure)
    return figure


def save(figure: Figure, file: Path) -> None:
    """Render in memory first, so that a failure leaves no partial file."""
    file.write_bytes(_encoded(figure, file.suffix[1:].lower(), _DOTS_PER_INCH))


def _encoded(figure: Figure, format: str, dpi: float) -> bytes:
    data = BytesIO()
    figure.savefig(data, format=format, dpi=dpi)
    return data.getvalue()
