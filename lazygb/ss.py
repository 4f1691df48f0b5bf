"""python-graphblas' `ss` namespace: joining tiles, diagonals, and SuiteSparse's settings.

`config` keeps any of those settings. Its "nthreads" is the `threads` option, and the rest have no effect.
"""

from __future__ import annotations

from typing import Any

from lazygb._core.hints import DTypeSpec
from lazygb._core.objects.matrix import Matrix, MatrixLike
from lazygb._core.objects.vector import Vector, VectorLike
from lazygb._core.operands.operand import kind_of
from lazygb._core.recording.statements import check_options
from lazygb._core.ss.settings import GLOBAL_SETTINGS as config
from lazygb._core.ss.settings import ThreadContext as Context
from lazygb._core.ss.tiles import Tiling, joined

__all__ = ["Context", "concat", "config", "diag"]


def concat(
    tiles: Tiling, dtype: DTypeSpec | None = None, *, name: str | None = None, **options: Any
) -> Matrix | Vector:
    """Join objects into a new one: the inverse of `.ss.split`. It waits for them.

    Parameters
    ----------
    tiles : list
        Vectors and Scalars make a Vector. A list of rows of tiles makes a Matrix, in which a Vector is
        one column.
    dtype : optional
        By default that of the first tile.
    name : str, optional

    Examples
    --------
    >>> v = gb.Vector.from_dense([1, 2])
    >>> gb.ss.concat([v, v]).to_dense()
    array([1, 2, 1, 2])
    >>> gb.ss.concat([[v, v]]).to_dense().tolist()
    [[1, 1], [2, 2]]
    """
    check_options(options)
    stored = joined(tiles, dtype)
    return Vector._of(stored, name) if stored.type.rank == 1 else Matrix._of(stored, name)


def diag(
    x: MatrixLike | VectorLike,
    k: int = 0,
    dtype: DTypeSpec | None = None,
    *,
    name: str | None = None,
    **options: Any,
) -> Matrix | Vector:
    """`x.diag(k)`, cast to `dtype`: a Matrix from a Vector, or a Vector from a Matrix.

    Examples
    --------
    >>> gb.ss.diag(gb.Vector.from_dense([1, 2]), dtype=float).to_dicts()
    {0: {0: 1.0}, 1: {1: 2.0}}
    """
    if not isinstance(x, MatrixLike | VectorLike):
        raise TypeError(f"`x` must be a Matrix or a Vector, not {kind_of(x)}")
    return x.diag(k).dup(dtype, name=name, **options)


def __dir__() -> list[str]:
    return __all__
