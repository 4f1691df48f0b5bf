"""Text, boxes and arrows with known sizes, and how matplotlib paints them.

Lengths are in points, and y grows downwards.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.patches import FancyBboxPatch, PathPatch, Polygon
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Affine2D, Transform

Point = tuple[float, float]

INK, FAINT, WIRE = "#1f2430", "#667085", "#7d8798"
_LEADING = 1.45
_ARROWHEAD = 5.5
_DASHES = (0, (3.5, 2.5))


class Font(NamedTuple):
    """A font that ships with matplotlib, so that a picture is the same on every machine."""

    size: float
    family: str = "DejaVu Sans"
    weight: str = "normal"

    def properties(self) -> FontProperties:
        return FontProperties(**self._asdict(), style="normal", variant="normal", stretch="normal")


class Label(NamedTuple):
    text: str
    font: Font
    colour: str
    width: float


class Box(NamedTuple):
    role: str  # "input", "operation", "kernel", "loop" ...
    width: float
    height: float
    fill: str
    outline: str
    radius: float
    dashed: bool


class Arrow(NamedTuple):
    """A line through `points`. Each segment is an S-curve inside the bounding box of its two ends."""

    role: str
    points: Sequence[Point]
    colour: str = WIRE
    dashed: bool = False
    has_head: bool = True


@dataclass
class Block:
    """A rectangle of shapes, each with its offset, in the order that they are painted."""

    width: float
    height: float
    shapes: list[tuple[float, float, Label | Box | Arrow]] = field(default_factory=list)

    def place(self, other: Block, x: float, y: float) -> None:
        self.shapes += [(x + dx, y + dy, shape) for dx, dy, shape in other.shapes]

    def add(self, arrow: Arrow) -> None:
        self.shapes.append((0, 0, arrow))


@cache
def _characters(font: Font) -> frozenset[str]:
    return frozenset(filter(str.isprintable, map(chr, get_font(findfont(font.properties())).get_charmap())))


def legible(words: str, font: Font) -> str:
    """Replace characters that the font lacks with Python escapes, so that names stay distinct."""
    known = _characters(font)
    return "".join(each if each in known else each.encode("unicode_escape").decode() for each in words)


def text(words: str, font: Font, colour: str = INK) -> Block:
    words = legible(words, font)
    width, _, _ = text_to_path.get_text_width_height_descent(words, font.properties(), ismath=False)
    return Block(width, font.size * _LEADING, [(0, font.size * 1.08, Label(words, font, colour, width))])


def column(blocks: Sequence[Block], gap: float = 0, centred: bool = False) -> Block:
    whole = Block(max((block.width for block in blocks), default=0), -gap if blocks else 0)
    for block in blocks:
        whole.place(block, (whole.width - block.width) / 2 * centred, whole.height + gap)
        whole.height += gap + block.height
    return whole


def row(blocks: Sequence[Block], gap: float = 0) -> Block:
    whole = Block(-gap, max(block.height for block in blocks))
    for block in blocks:
        whole.place(block, whole.width + gap, 0)
        whole.width += gap + block.width
    return whole


def padded(content: Block, x: float, y: float) -> Block:
    whole = Block(content.width + 2 * x, content.height + 2 * y)
    whole.place(content, x, y)
    return whole


def boxed(
    role: str, content: Block, fill: str, outline: str, radius: float = 4, dashed: bool = False
) -> Block:
    box = Box(role, content.width, content.height, fill, outline, min(radius, content.height / 2), dashed)
    return Block(content.width, content.height, [(0, 0, box), *content.shapes])


class _ScaledText(Text):
    """Text that keeps to its width in data space, however the axes are sized or zoomed."""

    def __init__(self, x: float, y: float, label: Label) -> None:
        font = label.font.properties()
        super().__init__(
            x, y, label.text, color=label.colour, fontproperties=font, usetex=False, parse_math=False
        )
        self._natural = label
        self._fitted_to: tuple[float, float] | None = None

    def fit(self, renderer: Any = None) -> None:
        (left, _), (right, _) = self.get_transform().transform([(0, 0), (1, 0)])
        figure: Any = self.figure
        scale = right - left  # pixels per data unit
        if self._fitted_to == (scale, figure.dpi):
            return
        size = self._natural.font.size * scale * 72 / figure.dpi
        self.set_fontsize(max(size, 1))
        if renderer is not None:  # hinting rounds each letter to whole pixels, which can widen the text
            self._fitted_to = (scale, figure.dpi)
            while size > 1 and self.get_window_extent(renderer).width > (self._natural.width + 3) * scale:
                size *= 0.97
                self.set_fontsize(max(size, 1))

    def draw(self, renderer: Any) -> None:
        self.fit(renderer)
        super().draw(renderer)


def paint(block: Block, ax: Axes) -> None:
    ax.set(xlim=(0, block.width), ylim=(block.height, 0), aspect="equal")
    ax.set_axis_off()
    ax.apply_aspect()
    figure: Any = ax.figure
    stroke = min(1.0, ax.bbox.width * 72 / figure.dpi / block.width)
    for x, y, shape in block.shapes:
        if isinstance(shape, Label):
            label = _ScaledText(x, y, shape)
            ax.add_artist(label)
            label.fit()
        elif isinstance(shape, Box):
            outline = f"round,pad=0,rounding_size={shape.radius}"
            patch = FancyBboxPatch((x, y), shape.width, shape.height, outline, label=f"_{shape.role}")
            patch.set(facecolor=shape.fill, edgecolor=shape.outline, linewidth=stroke)
            patch.set(linestyle=_DASHES if shape.dashed else "solid")
            ax.add_artist(patch)
        else:
            _paint_arrow(shape, ax, Affine2D().translate(x, y) + ax.transData, stroke)


def _paint_arrow(arrow: Arrow, ax: Axes, transform: Transform, stroke: float) -> None:
    vertices, codes = [arrow.points[0]], [Path.MOVETO]
    for (x0, y0), (x1, y1) in pairwise(arrow.points):
        middle = (y0 + y1) / 2
        vertices += [(x0, middle), (x1, middle), (x1, y1)]
        codes += [Path.CURVE4] * 3
    line = PathPatch(Path(vertices, codes), fill=False, transform=transform, label=f"_{arrow.role}")
    line.set(edgecolor=arrow.colour, linewidth=stroke, linestyle=_DASHES if arrow.dashed else "solid")
    ax.add_artist(line)
    if arrow.has_head:
        before, tip = (complex(*point) for point in arrow.points[-2:])
        back = (before - tip) / abs(before - tip) * _ARROWHEAD
        corners = [(z.real, z.imag) for z in (tip, tip + back * (1 + 0.45j), tip + back * (1 - 0.45j))]
        ax.add_artist(Polygon(corners, facecolor=arrow.colour, linewidth=0, transform=transform))
