"""The picture of a profile: frontier size and time by level, coloured by direction."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator

from lazygb.fusion.explain.drawing.canvas import new_figure
from lazygb.kernels.ir.listing import counted
from lazygb.kernels.ir.types import Array
from lazygb.kernels.records import Iteration

_COLOURS = {"push": "#3b7dc4", "pull": "#e8871e"}
_MAX_LABELLED, _MAX_BARS, _MAX_STAIRS = 12, 80, 4000
_LOG_RATIO = 30  # the scale is logarithmic if the maximum exceeds the lower quartile by this factor


def draw_levels(levels: Sequence[Iteration], ax: Axes | None) -> Axes:
    if ax is None:
        ax = new_figure((8, 4.6 if levels else 1), layout="none").add_axes((0.115, 0.11, 0.865, 0.81))
    ax.set_axis_off()
    if levels:
        _draw(levels, ax)
    else:
        ax.text(0.5, 0.5, "No matrix-vector product ran", ha="center", va="center", transform=ax.transAxes)
    return ax


def _draw(levels: Sequence[Iteration], ax: Axes) -> None:
    directions = np.array([level.direction for level in levels])
    frontiers = np.array([level.frontier for level in levels], float)
    seconds = np.array([level.seconds for level in levels])
    upper = ax.inset_axes((0, 0.53, 1, 0.47))
    lower = ax.inset_axes((0, 0, 1, 0.47), sharex=upper)
    per_second, unit = _unit(seconds.max())
    _plot(upper, frontiers, directions, "frontier size")
    _plot(lower, seconds * per_second, directions, f"time ({unit})")
    upper.tick_params(labelbottom=False)
    lower.set(xlabel="level", xlim=(-0.6, len(levels) - 0.4))
    ticks = MaxNLocator(_MAX_LABELLED + 1, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10])
    lower.xaxis.set_major_locator(ticks)

    per_second, unit = _unit(seconds.sum())
    edges = counted(sum(level.edges for level in levels), "edge")
    total = f"{_number(seconds.sum() * per_second)} {unit}"
    summary = f"{counted(len(levels), 'level')}, {edges} inspected, {total}"
    upper.set_title(summary, loc="left", fontsize="medium", fontweight="bold")
    key = [
        Patch(color=colour, label=f"{direction} ({np.count_nonzero(directions == direction):,})")
        for direction, colour in _COLOURS.items()
    ]
    spacing = {"borderaxespad": 0, "handlelength": 1, "columnspacing": 1, "handletextpad": 0.5}
    upper.legend(handles=key, loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, **spacing)


def _plot(ax: Axes, values: Array, directions: Array, title: str) -> None:
    positive = values[values > 0]
    is_log = len(positive) > 0 and positive.max() > _LOG_RATIO * np.quantile(positive, 0.25)
    floor = 10 ** np.floor(np.log10(positive.min())) / 2 if is_log else 0
    for direction, colour in _COLOURS.items():
        chosen = directions == direction
        if len(values) <= _MAX_BARS:
            bars = ax.bar(np.flatnonzero(chosen), values[chosen], color=colour, label=direction)
            if len(values) <= _MAX_LABELLED:
                ax.bar_label(bars, [_number(value) for value in values[chosen]], padding=2, fontsize="small")
        elif chosen.any():
            # Where levels are narrower than a pixel, each stair shows the maximum of several.
            starts = np.arange(0, len(values), -(-len(values) // _MAX_STAIRS))
            heights = np.fmax.reduceat(np.where(chosen, np.maximum(values, floor), np.nan), starts)
            bounds = np.append(starts, len(values)) - 0.5
            ax.stairs(
                heights, bounds, baseline=floor, fill=True, color=colour, linewidth=0.5, label=direction
            )
    top = values.max() or 1
    if is_log:
        ax.set_yscale("log")
        ax.yaxis.set_minor_locator(NullLocator())
    else:
        ax.yaxis.set_major_locator(MaxNLocator(5, integer=bool(top >= 1), steps=[1, 2, 5, 10]))
    ax.set(ylabel=title, ylim=(floor, top * ((top / floor) ** 0.15 if is_log else 1.15)), axisbelow=True)
    ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: _number(value)))
    ax.yaxis.set_label_coords(-0.1, 0.5)
    ax.grid(axis="y", alpha=0.3)
    ax.spines[["top", "right"]].set_visible(False)


def _unit(seconds: float) -> tuple[float, str]:
    return (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "µs")


def _number(value: float) -> str:
    if value >= 1e6:
        return f"{value / 1e6:.3g} M" if value < 1e9 else f"{value / 1e9:.3g} G"
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
