"""The HTML and SVG with which plans and profiles show themselves in a notebook."""

from __future__ import annotations

from base64 import b64encode
from collections.abc import Callable, Iterable, Sequence
from html import escape
from io import StringIO
from typing import Any


def svg_of(draw: Callable[[], Any]) -> str | None:
    """The figure as SVG. Without the `draw` extra it is None, and a notebook falls back to another format."""
    try:
        figure = draw()
    except ImportError:
        return None
    text = StringIO()
    figure.savefig(text, format="svg", metadata={"Date": None})
    return text.getvalue()


def html_image(svg: str, description: str) -> str:
    # Inside an <img>, the SVG's ids and styles cannot clash with those of the page.
    source = f"data:image/svg+xml;base64,{b64encode(svg.encode()).decode()}"
    return f'<img src="{source}" alt="{escape(description)}" style="max-width: 100%">'


def html_table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def row(tag: str, cells: Sequence[str]) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

    body = "".join(row("td", cells) for cells in rows)
    return f"<table><thead>{row('th', headings)}</thead><tbody>{body}</tbody></table>"
