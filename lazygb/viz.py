"""Pictures of a matrix: as a graph, as a pattern of entries, or as a zoomable heat map."""

from __future__ import annotations

from collections.abc import Sequence
from importlib import import_module
from typing import TYPE_CHECKING, Any

import numpy as np

from lazygb._core.objects.matrix import MatrixLike
from lazygb._core.operands.operand import kind_of
from lazygb.fusion.explain.extras import require

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

__all__ = ["datashade", "draw", "spy"]

_POINTS_PER_INCH = 72
_HEAT_MAP_WIDTH = 500  # pixels


def _coordinates(matrix: MatrixLike) -> tuple[Any, Any, Any]:
    if not isinstance(matrix, MatrixLike):
        raise TypeError(f"only a Matrix can be drawn, not {kind_of(matrix)}")
    rows, columns, values = matrix.to_coo()
    return rows.astype(np.int64), columns.astype(np.int64), values


def draw(m: MatrixLike) -> None:
    """Show a small matrix as a directed graph, with the values on its edges. It needs the `draw` extra.

    Vertices without edges are left out.

    Examples
    --------
    >>> gb.viz.draw(gb.Matrix.from_coo([0, 1], [1, 2], [5, 7]))  # doctest: +SKIP
    """
    rows, columns, values = (each.tolist() for each in _coordinates(m))
    networkx, pyplot = require("networkx"), require("matplotlib.pyplot")
    labels = dict(zip(zip(rows, columns, strict=True), values, strict=True))
    graph = networkx.DiGraph(list(labels))
    places = networkx.spring_layout(graph, seed=0)
    networkx.draw_networkx(graph, places, node_color="lightblue")
    networkx.draw_networkx_edge_labels(graph, places, edge_labels=labels)
    pyplot.show()


def spy(
    M: MatrixLike,
    *,
    centered: bool = False,
    show: bool = True,
    figure: Figure | None = None,
    axes: Axes | None = None,
    figsize: tuple[float, float] | None = None,
    **kwargs: Any,
) -> Figure:
    """Plot a square for each entry, stored zeros included, and return the figure. It needs the `draw` extra.

    Parameters
    ----------
    M : Matrix
    centered : bool
        Put an index's tick at the middle of its squares, and not at their edge.
    show : bool
        Open a window, where Matplotlib can.
    figure, axes : optional
        Where to draw: by default a new figure of `figsize` inches.
    **kwargs
        For Matplotlib's `Axes.spy`, such as `markersize` and `color`.

    Examples
    --------
    >>> figure = gb.viz.spy(gb.Matrix.from_coo([0, 1], [1, 2]), show=False)
    >>> len(figure.axes[0].lines[0].get_xdata())
    2
    """
    from scipy.sparse import coo_array

    rows, columns, values = _coordinates(M)
    if 0 in M.shape:
        raise ValueError(f"a matrix of shape {M.shape} has no positions to plot")
    is_for_pyplot = show and figure is None and axes is None
    if axes is None:
        make = require("matplotlib.pyplot").figure if is_for_pyplot else require("matplotlib.figure").Figure
        axes = (figure or make(figsize=figsize)).subplots()
    drawn: Any = axes.figure
    if kwargs.get("markersize") is None:
        pixels = min(axes.bbox.height / M.nrows, axes.bbox.width / M.ncols)
        kwargs["markersize"] = max(pixels, 1) * _POINTS_PER_INCH / drawn.dpi
    pattern: Any = coo_array((values, (rows, columns)), shape=(M.nrows, M.ncols))
    axes.spy(pattern, **{"precision": "present", "markeredgewidth": 0, **kwargs})
    if not centered:
        for axis, size in ((axes.xaxis, M.ncols), (axes.yaxis, M.nrows)):
            ticks = [int(tick) for tick in axis.get_majorticklocs() if 0 <= tick <= size and tick % 1 == 0]
            axis.set_ticks([tick - 0.5 for tick in ticks], list(map(str, ticks)))
    if show and drawn.canvas.required_interactive_framework:
        require("matplotlib.pyplot").show(block=False)
    elif is_for_pyplot:  # a notebook shows the returned figure, and would show an open one again
        require("matplotlib.pyplot").close(drawn)
    result: Figure = drawn
    return result


def datashade(
    M: MatrixLike,
    agg: str | Sequence[str | Sequence[str | None] | None] = "count",
    *,
    width: int | None = None,
    height: int | None = None,
    opts_kwargs: dict[str, Any] | None = None,
    **kwargs: Any,
) -> Any:
    """A HoloViews heat map of a large matrix, redrawn on each zoom. It needs hvplot and datashader.

    Parameters
    ----------
    M : Matrix
    agg : str or list
        How the entries under a pixel combine: "count", "sum", "min", "max", "mean" and so on. A list gives
        a row of maps, and a list of lists a grid, in which None leaves a gap.
    width, height : int, optional
        In pixels. A row's maps share the width.
    opts_kwargs : dict, optional
        For the map's `opts`.
    **kwargs
        For `hvplot.scatter`.

    Examples
    --------
    >>> gb.viz.datashade(gb.generators.kron(16), ["count", "max"])  # doctest: +SKIP
    """
    rows, columns, values = _coordinates(M)
    try:
        pandas, holoviews, *_ = map(import_module, ("pandas", "holoviews", "hvplot.pandas", "datashader"))
    except ImportError as error:
        raise ImportError("datashade needs hvplot and datashader: pip install hvplot datashader") from error
    table = pandas.DataFrame({"row": rows, "col": columns, "val": values})
    is_grid = not isinstance(agg, str) and any(isinstance(each, list | tuple) for each in agg)
    grid: list[Any] = [
        each if isinstance(each, list | tuple) else [each] for each in (agg if is_grid else [agg])
    ]
    if not (across := max(map(len, grid))):
        raise ValueError("`agg` must name at least one way to combine entries")
    if width is not None or height is None:
        width = (width or _HEAT_MAP_WIDTH) // across
    settings: dict[str, Any] = {
        "x": "col",
        "y": "row",
        "c": "val",
        "xlim": (0, M.ncols),
        "ylim": (0, M.nrows),
    }
    settings |= {"rasterize": True, "x_sampling": 1, "y_sampling": 1, "cnorm": "eq_hist", "data_aspect": 1}
    settings |= {"flip_yaxis": True, "xaxis": "top", "frame_width": width, "frame_height": height, **kwargs}

    def heat_map(way: str | None) -> Any:
        if way is None:
            return holoviews.Empty()
        return table.hvplot.scatter(aggregator=way, **settings).opts(**opts_kwargs or {})

    maps = [heat_map(way) for line in grid for way in [*line, *[None] * (across - len(line))]]
    return holoviews.Layout(maps).cols(across) if isinstance(agg, list | tuple) else maps[0]


def __dir__() -> list[str]:
    return __all__
