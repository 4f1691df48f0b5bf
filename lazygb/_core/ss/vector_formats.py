"""`Vector.ss.import_*` and `v.ss.pack_*`, for each format."""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike

from lazygb._core.objects.vector import Vector
from lazygb._core.ss.common import CommonSs


class VectorFormats(CommonSs[Vector]):
    """Each method also takes the keywords of `import_any`."""

    __slots__ = ()
    _rank = 1

    @classmethod
    def import_sparse(cls, *, size: int, indices: ArrayLike, values: ArrayLike, **keywords: Any) -> Vector:
        """From indices in any order, or the first `nvals` of them.

        Examples
        --------
        >>> v = gb.Vector.ss.import_sparse(indices=[2], values=[5], size=3)
        >>> v.to_dict()
        {2: 5}
        """
        return cls._import("sparse", keywords, size=size, indices=indices, values=values)

    def pack_sparse(self, *, indices: ArrayLike, values: ArrayLike, **keywords: Any) -> Vector:
        """`import_sparse` into this object, whose shape and type stay.

        Examples
        --------
        >>> gb.Vector(int, 3).ss.pack_sparse(indices=[2], values=[5]).to_dict()
        {2: 5}
        """
        return self._pack("sparse", keywords, indices=indices, values=values)

    @classmethod
    def import_bitmap(cls, *, bitmap: ArrayLike, values: ArrayLike, **keywords: Any) -> Vector:
        """The `values` where `bitmap` is true.

        Examples
        --------
        >>> v = gb.Vector.ss.import_bitmap(bitmap=[0, 1, 0], values=[4, 5, 6])
        >>> v.to_dict()
        {1: 5}
        """
        return cls._import("bitmap", keywords, bitmap=bitmap, values=values)

    def pack_bitmap(self, *, bitmap: ArrayLike, values: ArrayLike, **keywords: Any) -> Vector:
        """`import_bitmap` into this object, whose shape and type stay.

        Examples
        --------
        >>> gb.Vector(int, 3).ss.pack_bitmap(bitmap=[0, 1, 0], values=[4, 5, 6]).to_dict()
        {1: 5}
        """
        return self._pack("bitmap", keywords, bitmap=bitmap, values=values)

    @classmethod
    def import_full(cls, values: ArrayLike, **keywords: Any) -> Vector:
        """An entry at every position.

        Examples
        --------
        >>> v = gb.Vector.ss.import_full([4, 5, 6])
        >>> v.to_dict()
        {0: 4, 1: 5, 2: 6}
        """
        return cls._import("full", keywords, values=values)

    def pack_full(self, values: ArrayLike, **keywords: Any) -> Vector:
        """`import_full` into this object, whose shape and type stay.

        Examples
        --------
        >>> gb.Vector(int, 3).ss.pack_full([4, 5, 6]).to_dict()
        {0: 4, 1: 5, 2: 6}
        """
        return self._pack("full", keywords, values=values)
