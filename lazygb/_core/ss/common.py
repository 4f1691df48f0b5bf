"""The `.ss` members that vectors and matrices share."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from lazygb._core.hints import DTypeSpec, OpSpec
from lazygb._core.objects.collection import Collection, CollectionLike, exported
from lazygb._core.objects.scalar import Scalar
from lazygb._core.operands.operand import OUTPUT_CLASSES, as_integer, as_scalar, kind_of
from lazygb._core.recording.statements import check_options
from lazygb._core.ss import exporting, importing, serialization
from lazygb._core.ss.gathering import whole_of
from lazygb._core.ss.layouts import SIZE_KEYS
from lazygb._core.ss.lines import EntryLines
from lazygb._core.ss.settings import SsSettings, settings_of
from lazygb._core.ss.tiles import Tiling, joined
from lazygb.exceptions import DimensionMismatch, DomainMismatch
from lazygb.kernels.formats.storage import Csr, Stored
from lazygb.kernels.ir import record_values
from lazygb.kernels.ir.types import ISO, Array, lookup_dtype

SsOwner = TypeVar("SsOwner", bound=Collection)
_ITEMS_AT_ONCE = 1024  # so that taking only the first item converts few


class CommonSs(Generic[SsOwner]):
    """Unless it says otherwise, a member waits for the object, and its result is computed at once."""

    __slots__ = ("_parent",)
    _rank: ClassVar[int]

    def __init__(self, parent: CollectionLike) -> None:
        self._parent = parent

    @classmethod
    def _new(cls, stored: Stored, name: str | None) -> SsOwner:
        result: SsOwner = OUTPUT_CLASSES[cls._rank]._of(stored, name)
        return result

    def _object(self) -> SsOwner:
        """The parent, or the result of an expression, for a method that reads it several times."""
        parent: Any = self._parent
        result: SsOwner = parent if isinstance(self._parent, Collection) else parent.new()
        return result

    def _target(self) -> Collection:
        if not isinstance(self._parent, Collection):
            raise TypeError("this changes the object, so it is not for an expression: call `.new()` first")
        return self._parent

    @property
    def is_iso(self) -> bool:
        """Whether there are entries, and all have the same value, bit for bit.

        Examples
        --------
        >>> gb.Vector.from_coo([0, 3], 7).ss.is_iso
        True
        """
        return bool(whole_of(self._parent).layout & ISO)

    @property
    def iso_value(self) -> Scalar:
        """The value of all entries. It is a `ValueError` unless `is_iso`.

        Examples
        --------
        >>> gb.Vector.from_coo([0, 3], 7).ss.iso_value.value
        7
        """
        stored = whole_of(self._parent)
        if not stored.layout & ISO:
            reason = "its values differ" if stored.nvals else "it has no entries"
            raise ValueError(f"the {kind_of(self._parent)} is not iso-valued: {reason}")
        return Scalar.from_value(stored.values[0], self._parent.dtype)

    @property
    def nbytes(self) -> int:
        """The bytes that the indices and the values take, without transposes and kernels' buffers.

        Examples
        --------
        >>> gb.Vector.from_coo([0, 3], [1.5, 2.5]).ss.nbytes
        32
        """
        stored = whole_of(self._parent)
        indices = (stored.offsets, stored.columns) if isinstance(stored, Csr) else stored.indices
        values = stored.values[:1] if stored.layout & ISO else stored.values
        return sum(each.nbytes for each in (*indices, values))

    @property
    def format(self) -> str:
        """The default format of `export`, which follows from the shape and the number of entries.

        Examples
        --------
        >>> gb.Vector.from_coo([0, 3], 7).ss.format
        'sparse'
        """
        return exporting.natural_format(self._parent)

    @property
    def config(self) -> SsSettings:
        """SuiteSparse's hints on storage. They can be set and read, and have no effect.

        Examples
        --------
        >>> gb.Vector.from_dense([1, 2]).ss.config["sparsity_status"]
        'full'
        """
        statuses = {"fullr": "full", "csr": "sparse", "hypercsr": "hypersparse"}
        return settings_of(self._parent, statuses.get(format := self.format, format))

    def _iterate(self, seek: int, columns: slice) -> Iterator[Any]:
        """Some of the index arrays and the values, as tuples if there are several."""
        entries = whole_of(self._parent).entries()
        wanted = [
            each[as_integer(seek, "seek") :]
            for each in (*entries.indices, record_values.exported(entries.values, entries.dtype))[columns]
        ]
        for start in range(0, len(wanted[0]), _ITEMS_AT_ONCE):
            lists = [each[start : start + _ITEMS_AT_ONCE].tolist() for each in wanted]
            yield from zip(*lists, strict=True) if len(lists) > 1 else lists[0]

    def iterkeys(self, seek: int = 0) -> Iterator[Any]:
        """The indices, or the `(row, column)` pairs, from entry `seek` on. A negative one counts back.

        Examples
        --------
        >>> list(gb.Matrix.from_coo([0, 1], [2, 0], [5, 6]).ss.iterkeys())
        [(0, 2), (1, 0)]
        """
        return self._iterate(seek, slice(-1))

    def itervalues(self, seek: int = 0) -> Iterator[Any]:
        """The values, in the order of `iterkeys`.

        Examples
        --------
        >>> list(gb.Vector.from_dense([5, 6, 7]).ss.itervalues(-2))
        [6, 7]
        """
        return self._iterate(seek, slice(-1, None))

    def iteritems(self, seek: int = 0) -> Iterator[tuple[Any, ...]]:
        """`(index, value)` or `(row, column, value)`, in the order of `iterkeys`.

        Examples
        --------
        >>> list(gb.Vector.from_coo([2, 4], [5, 6]).ss.iteritems())
        [(2, 5), (4, 6)]
        """
        return self._iterate(seek, slice(None))

    def head(self, n: int = 10, dtype: DTypeSpec | None = None, *, sort: bool = False) -> tuple[Array, ...]:
        """What `to_coo` gives, for the first `n` entries. They are always sorted.

        Examples
        --------
        >>> gb.Vector.from_dense([5, 6, 7]).ss.head(2)
        (array([0, 1], dtype=uint64), array([5, 6]))
        """
        if (n := as_integer(n, "n")) < 0:
            raise ValueError(f"n must not be negative, but is {n}")
        entries = whole_of(self._parent).entries()
        return (
            *(axis[:n].astype(np.uint64) for axis in entries.indices),
            exported(entries.values[:n], dtype),
        )

    def export(
        self,
        format: str | None = None,
        *,
        sort: bool = False,
        give_ownership: bool = False,
        raw: bool = False,
        **options: Any,
    ) -> dict[str, Any]:
        """Copies of the arrays of a format, as the keywords that `import_any` takes.

        Parameters
        ----------
        format : str, optional
            The ending of any `import_*` method, or for a Matrix "rowwise" or "columnwise".
        sort : bool
            Names the format "coo" as "coor". Indices are always sorted.
        give_ownership : bool
            Leave the object empty.
        raw : bool
            Give dense arrays flat, with all the sizes and counts.

        Returns
        -------
        dict
            Where its "is_iso" is True, "values" holds one value for all entries.

        Examples
        --------
        >>> parts = gb.Matrix.from_coo([0, 1], [1, 0], [5, 6]).ss.export("csr")
        >>> parts["indptr"].tolist(), parts["col_indices"].tolist(), parts["values"].tolist()
        ([0, 1, 2], [1, 0], [5, 6])
        """
        check_options(options)
        parts = exporting.as_parts(self._parent, format, sort, raw)
        if give_ownership and isinstance(self._parent, Collection):
            self._parent.clear()
        return parts

    def unpack(
        self, format: str | None = None, *, sort: bool = False, raw: bool = False, **options: Any
    ) -> dict[str, Any]:
        """`export`, which leaves the object empty.

        Examples
        --------
        >>> v = gb.Vector.from_dense([5, 6])
        >>> v.ss.unpack("full")["values"], v.nvals
        (array([5, 6]), 0)
        """
        return self.export(format, sort=sort, give_ownership=True, raw=raw, **options)

    @classmethod
    def _import(cls, format: str | None, keywords: dict[str, Any], **parts: Any) -> SsOwner:
        name = keywords.pop("name", None)
        return cls._new(importing.from_parts(keywords | parts, cls._rank, format), name)

    def _pack(self, format: str | None, keywords: dict[str, Any], **parts: Any) -> SsOwner:
        target: Any = self._target()
        keywords.pop("name", None)
        parts.update(zip(SIZE_KEYS[self._rank], target.shape, strict=True), dtype=target.dtype)
        target._become(importing.from_parts(keywords | parts, self._rank, format))
        result: SsOwner = target
        return result

    @classmethod
    def import_any(cls, **parts: Any) -> SsOwner:
        """A new object from the arrays of any format. They are copied and checked, and may be unsorted.

        Parameters
        ----------
        **parts
            The arguments of one of the other `import_*` methods, which all take the keywords below.
        format : str, optional
            By default the one that has these arrays.
        is_iso : bool
            The first of the `values` is that of every entry.
        dtype : optional
            By default that of the values.
        name : str, optional
        take_ownership, secure_import, sorted_index, sorted_rows, sorted_cols : bool
            Accepted, with no effect.

        Examples
        --------
        >>> v = gb.Vector.from_coo([0, 3], [5, 6])
        >>> gb.Vector.ss.import_any(**v.ss.export("bitmap")).isequal(v)
        True
        """
        return cls._import(None, parts)

    def pack_any(self, **parts: Any) -> SsOwner:
        """Replace the entries by those that `import_any` would give. The shape and the type stay.

        Examples
        --------
        >>> gb.Vector(float, 4).ss.pack_any(indices=[3], values=[5]).to_dict()
        {3: 5.0}
        """
        return self._pack(None, parts)

    def concat(self, tiles: Tiling, **options: Any) -> None:
        """Replace the entries by those of `gb.ss.concat(tiles)`, which must have the same shape.

        Examples
        --------
        >>> v = gb.Vector(int, 3)
        >>> v.ss.concat([gb.Vector.from_dense([5, 6]), gb.Scalar.from_value(7)])
        >>> v.to_dense()
        array([5, 6, 7])
        """
        check_options(options)
        target = self._target()
        stored = joined(tiles, target.dtype)
        if stored.type.rank != self._rank:
            raise TypeError("the tiles of a Vector are a list, and those of a Matrix a list of lists")
        if stored.type.shape != target.shape:
            raise DimensionMismatch(f"the tiles make the shape {stored.type.shape}, not {target.shape}")
        target._become(stored)

    def _build_scalar(self, indices: list[Any], value: Any) -> None:
        scalar = Scalar(self._parent.dtype) if value is None else as_scalar(value, like=self._parent.dtype)
        self._target()._build(indices, scalar, None, False, [None] * self._rank)

    def _sort(
        self, op: OpSpec, by_rows: bool, values: bool, permutation: bool
    ) -> tuple[SsOwner | None, SsOwner | None]:
        ordered, origins = EntryLines(self._parent, by_rows).sorted(op)
        return self._new(ordered, None) if values else None, self._new(origins, None) if permutation else None

    def serialize(
        self, compression: str | None = "default", level: int | None = None, **options: Any
    ) -> Array:
        """The object as an array of bytes, in lazygb's own versioned format, which has no pickle in it.

        Parameters
        ----------
        compression : {"default", "lz4", "lz4hc", "zstd", "none", None}
            The last two store the arrays as they are. The others all stand for zlib.
        level : int, optional
            For "lz4hc" and "zstd": from 1, the fastest and the default.

        Examples
        --------
        >>> gb.Vector.from_dense([5, 6]).ss.serialize().dtype
        dtype('uint8')
        """
        check_options(options)
        return serialization.to_bytes(whole_of(self._parent), compression, level)

    @classmethod
    def deserialize(
        cls,
        data: bytes | bytearray | memoryview | Array,
        dtype: DTypeSpec | None = None,
        *,
        name: str | None = None,
        **options: Any,
    ) -> SsOwner:
        """The object that `serialize` turned into these bytes.

        Raises
        ------
        InvalidObject
            Also a `ValueError`: the bytes are damaged, truncated, SuiteSparse's, or from a newer lazygb.
        DomainMismatch
            If `dtype` is given and is not the stored type.

        Examples
        --------
        >>> data = gb.Vector.from_dense([5, 6]).ss.serialize().tobytes()
        >>> gb.Vector.ss.deserialize(data).to_dict()
        {0: 5, 1: 6}
        """
        check_options(options)
        stored = serialization.from_bytes(data, cls._rank)
        if dtype is not None and lookup_dtype(dtype).np_type != stored.type.dtype.np_type:
            raise DomainMismatch(
                f"these bytes hold values of type {stored.type.dtype}, not {lookup_dtype(dtype)}"
            )
        return cls._new(stored, name)
