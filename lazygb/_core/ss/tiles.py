"""Cutting objects into tiles, joining tiles, and reshaping."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import Any, TypeAlias

import numpy as np

from lazygb._core.conversion import arrays
from lazygb._core.hints import DTypeSpec
from lazygb._core.objects.collection import CollectionLike
from lazygb._core.objects.vector import Vector
from lazygb._core.operands.operand import Operand, as_integer, kind_of
from lazygb._core.ss.gathering import whole_of
from lazygb.exceptions import DimensionMismatch
from lazygb.kernels.formats.storage import Entries, Stored
from lazygb.kernels.ir.primitives import convert
from lazygb.kernels.ir.types import Array, Shape, lookup_dtype

Chunking: TypeAlias = int | Sequence[int | None] | Array | None  # of one dimension
Tiling: TypeAlias = Sequence[Operand] | Sequence[Sequence[Operand]]


def _chunk_size(given: Any) -> int:
    is_whole = isinstance(given, float) and given.is_integer()
    if (size := as_integer(int(given) if is_whole else given, "a chunk's size")) < 0:
        raise ValueError(f"a chunk's size must not be negative, but is {size}")
    return size


def slices_of(chunks: Chunking, size: int) -> list[slice]:
    """`chunks` is one size for all, a list of sizes with at most one None for the rest, or None."""
    given: Any = chunks.tolist() if isinstance(chunks, np.ndarray) else [None] if chunks is None else chunks
    if isinstance(given, list | tuple):
        if given.count(None) > 1:
            raise TypeError("only one chunk of a dimension can be None, which means the rest")
        rest = size - sum(_chunk_size(each) for each in given if each is not None)
        if rest < 0 or (rest and None not in given):
            error = ValueError if None in given else DimensionMismatch
            raise error(f"the chunks add up to {size - rest}, but the dimension is {size}")
        edges = [0, *accumulate(rest if each is None else _chunk_size(each) for each in given)]
    elif step := _chunk_size(given):
        edges = [*range(0, size, step), size]
    else:
        raise ValueError("one size for all chunks must be at least 1")
    return [slice(start, stop) for start, stop in pairwise(edges)]


def _grid_of(tiles: Any) -> tuple[list[Sequence[Operand]], int]:
    """Rows of tiles, and the rank of what they make. A flat list is one column, and makes a vector."""
    if not isinstance(tiles, list | tuple):
        raise TypeError(f"`tiles` must be a list or a tuple, not {kind_of(tiles)}")
    rank = 2 if tiles and isinstance(tiles[0], list | tuple) else 1
    grid = list(tiles) if rank == 2 else [[tile] for tile in tiles]
    if not grid or not grid[0]:
        raise ValueError("`tiles` must not be empty")
    for row in grid:
        if not isinstance(row, list | tuple):
            raise TypeError(f"each row of `tiles` must be a list or a tuple, not {kind_of(row)}")
        if len(row) != len(grid[0]):
            raise ValueError(f"the rows of `tiles` must have one length, not {len(grid[0])} and {len(row)}")
        for tile in row:
            if not isinstance(tile, Operand) or tile.ndim > rank:
                raise TypeError(
                    f"a tile cannot be a {kind_of(tile)} here: give a list of Vectors and Scalars, "
                    "or a list of lists, which may also hold Matrices"
                )
    return grid, rank


def _entries_of(tile: Any) -> Entries:
    if not tile.ndim:
        holder = Vector(tile.dtype, 1)
        holder[0] = tile
        return holder._entries()
    entries: Entries = whole_of(tile).entries()
    return entries


def joined(tiles: Tiling, dtype: DTypeSpec | None) -> Stored:
    """A vector among matrices is one column. `dtype` is by default that of the first tile."""
    grid, rank = _grid_of(tiles)
    wanted = grid[0][0].dtype if dtype is None else lookup_dtype(dtype)
    shapes = [[(*tile.shape, 1, 1)[:2] for tile in row] for row in grid]
    heights, widths = [row[0][0] for row in shapes], [shape[1] for shape in shapes[0]]
    shape = arrays.as_shape(*(sum(heights), sum(widths))[:rank])
    tops, lefts = [0, *accumulate(heights)], [0, *accumulate(widths)]
    parts = []
    for i, row in enumerate(grid):
        for j, tile in enumerate(row):
            if shapes[i][j] != (heights[i], widths[j]):
                raise DimensionMismatch(
                    f"tile [{i}][{j}] has shape {shapes[i][j]}, but its place has {heights[i], widths[j]}"
                )
            entries = _entries_of(tile)
            columns = entries.indices[1] if tile.ndim == 2 else np.zeros(entries.nvals, np.int64)
            parts.append((entries.indices[0] + tops[i], columns + lefts[j], convert(entries.values, wanted)))
    *indices, values = map(np.concatenate, zip(*parts, strict=True))
    return arrays.from_coordinates(indices[:rank], values, wanted, shape)


def shape_to_fit(nrows: int | Sequence[int], ncols: int | None, count: int) -> Shape:
    """A shape with `count` positions. `nrows` may be a pair, and one size may be -1 for "the rest"."""
    given: Any = nrows if ncols is None else (nrows, ncols)
    if np.ndim(given) != 1 or len(given) != 2:
        raise ValueError(f"a shape has two sizes, so give `nrows` and `ncols` or a pair, not {given!r}")
    sizes = [as_integer(each, "a size") for each in given]
    if min(sizes) == -1 and max(sizes) > 0:
        sizes[sizes.index(-1)] = count // max(sizes)
    if min(sizes) < 0 or math.prod(sizes) != count:
        raise ValueError(f"cannot reshape {count} positions into the shape {tuple(given)}")
    return arrays.as_shape(*sizes)


def reshaped(source: CollectionLike, shape: Shape, by_rows: bool) -> Stored:
    """The entries keep their place in the list of all positions, read by rows or by columns."""
    entries, step = whole_of(source).entries(), 1 if by_rows else -1
    places, *inner = entries.indices[::step]
    if inner:
        is_vast = math.prod(shape) >= 2**63
        places = places.astype(object if is_vast else np.int64) * source.shape[::step][1] + inner[0]
    if len(shape) == 1:
        axes = [places]
    else:
        length = max(shape[::step][1], 1)
        axes = [(places // length).astype(np.int64), (places % length).astype(np.int64)][::step]
    return arrays.from_coordinates(axes, entries.values_at(slice(None)), source.dtype, shape)
