"""What vectors and matrices have in common."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, NoReturn, Self

import numpy as np

from lazygb._core import pickles
from lazygb._core.conversion import arrays
from lazygb._core.hints import DTypeSpec
from lazygb._core.objects.arithmetic import Arithmetic
from lazygb._core.objects.scalar import Element, are_close, are_equal
from lazygb._core.operands import operations, routines
from lazygb._core.operands.masks import MaskSpec, StructuralMask, ValueMask
from lazygb._core.operands.operand import (
    KIND_NAMES,
    Constant,
    ScalarSpec,
    as_integer,
    as_scalar,
    empty,
    expect,
    expression,
    number_of_type,
)
from lazygb._core.recording.expressions import Expression
from lazygb._core.recording.output import Output, Updater
from lazygb._core.recording.statements import check_options, checked_statement, note_resize
from lazygb._core.subscripts.assignment import Assigner, as_source, assign
from lazygb._core.subscripts.indexing import Part
from lazygb._core.subscripts.indices import Region
from lazygb._operators import monoid
from lazygb.exceptions import OutputNotEmpty
from lazygb.fusion.record.dag import lock
from lazygb.fusion.record.recorder import current_job, record, this_thread
from lazygb.fusion.runtime.wait import read, wait_if_due
from lazygb.kernels.cuda import device
from lazygb.kernels.formats.storage import ABSENT, Csr, Edited, Entries, Stored
from lazygb.kernels.ir import record_values
from lazygb.kernels.ir.primitives import convert
from lazygb.kernels.ir.types import ISO, Array, Shape, Type, lookup_dtype, unify
from lazygb.kernels.launch.pool import WorkingVector
from lazygb.kernels.numpy.building import have_same_positions
from lazygb.kernels.numpy.patched import Patched


def exported(values: Array, dtype: Any) -> Array:
    """A copy of stored values, for a user to keep."""
    cast = values if dtype is None else convert(values, lookup_dtype(dtype))
    return record_values.exported(values.copy() if cast is values else cast, lookup_dtype(cast.dtype))


def _exported_axis(stored: Csr | Entries, k: int) -> Array:
    if isinstance(stored, Csr) and k == 0:
        return stored.rows().view(np.uint64)
    return (stored.columns if isinstance(stored, Csr) else stored.indices[k]).astype(np.uint64)


def exported_coordinates(stored: Csr | Entries, dtype: Any, wanted: Sequence[Any]) -> tuple[Any, ...]:
    """An index array for each dimension and then the values, with None for those not `wanted`."""
    indices = (_exported_axis(stored, k) if want else None for k, want in enumerate(wanted[:-1]))
    return (*indices, exported(stored.values, dtype) if wanted[-1] else None)


def _aligned_values(left: Csr | Entries, right: Csr | Entries) -> tuple[Array, Array] | None:
    """The values to compare, or None unless the entries are at the same positions."""
    if left.nvals != right.nvals or not have_same_positions(left, right):
        return None
    if left.layout & right.layout & ISO:
        return left.values[:1], right.values[:1]
    if left.values is right.values and not left.type.dtype._parts:
        # Only NaN differs from itself, and `min` finds it.
        is_float = left.nvals and left.values.dtype.kind == "f"
        return (left.values.min(keepdims=True) if is_float else left.values[:1],) * 2
    return left.values, right.values


class SsAttribute:
    """`x.ss` and `Matrix.ss`. Their classes are built on this module, and load on first use."""

    class_for: ClassVar[Callable[[int], Any]]  # by rank; `lazygb._core` sets it

    def __init__(self, rank: int) -> None:
        self._rank = rank

    def __get__(self, instance: object, owner: type) -> Any:
        kind = SsAttribute.class_for(self._rank)
        return kind if instance is None else kind(instance)


class CollectionLike(Arithmetic):
    """What vectors, matrices, and expressions that give one can all do."""

    __slots__ = ()
    __array_ufunc__ = None  # makes `np.float64(2) * v` call `v.__rmul__`

    S = property(StructuralMask, doc=StructuralMask.__doc__)
    V = property(ValueMask, doc=ValueMask.__doc__)

    @property
    def nvals(self) -> int:
        """The number of entries. Reading it waits.

        Examples
        --------
        >>> gb.Vector.from_coo([0, 9], [0, 1]).nvals
        2
        """
        with lock:  # another thread may be about to overwrite the vector
            count: int = read(self).nvals
        return count

    def _stored(self) -> Csr | Entries:
        """The current value. Its arrays are shared, so copy any that go to a user."""
        with lock:  # another thread's kernel may be reordering the index list
            value: Stored = read(self)
            return value.plain()

    def _entries(self) -> Entries:
        return self._stored().entries()

    @property
    def _holds_entries(self) -> bool:
        """True for an object or a view of one, False for an expression."""
        return False

    @property
    def _is_evaluated(self) -> bool:
        return False

    def _element(self, index: Shape) -> Any:
        with lock:
            return read(self, keep_edits=True).get(index)

    def _get(self, key: Any, default: Any, error: type[Exception] = ValueError) -> Any:
        region = Region.of(key, self.shape)
        if region.shape:
            raise error(f"Invalid index for a single element: {key!r}")
        value = self._element(region.axes)
        return default if value is ABSENT else record_values.exported_scalar(value, self._type.dtype)

    def __contains__(self, key: Any) -> bool:
        return self._get(key, None, TypeError) is not None

    def _region(self, key: Any) -> Region:
        if (
            key is self
            and self.ndim == 1
            and this_thread.recorder.loop is None
            and self.nvals < self.shape[0]
        ):
            raise TypeError(
                "Invalid type for index: Vector. Only a full one can index itself: is it meant as a mask?"
            )
        return Region.of(key, self._type.shape)

    def __getitem__(self, key: Any) -> Any:
        region = self._region(key)
        if not region.shape and self._holds_entries:
            return Element(self, region)
        return Part._by_rank[len(region.shape)](self, region)

    def __bool__(self) -> NoReturn:
        raise TypeError(
            f"__bool__ not defined for a {KIND_NAMES[self.ndim]}: use `.nvals`, `.isequal` or a reduction"
        )

    def __array__(self, *args: Any, **keywords: Any) -> NoReturn:
        raise TypeError(
            f"{type(self).__name__} can't be directly converted to a numpy array: use `to_dense` or `to_coo`"
        )

    def _matches(self, method: str, other: Any, check_dtype: bool, are_alike: Callable[..., bool]) -> bool:
        """Whether both have their entries at the same positions, and their values pass a test."""
        expect(method, other, self.ndim)
        if self.shape != other.shape or (check_dtype and self.dtype is not other.dtype):
            return False

        def test(left: Csr | Entries, right: Csr | Entries) -> bool:
            return (values := _aligned_values(left, right)) is not None and are_alike(*values)

        if (job := current_job()) is None:
            return test(self._stored(), other._stored())
        with lock:
            return bool(job.holds_for_shares(method, test, read(self), read(other)))

    def _has_a_kernel_form_like(self, other: Any) -> bool:
        """Whether both have one shape, and one is a pending vector, a working vector or on a GPU."""
        if not isinstance(other, CollectionLike) or self.shape != other.shape or current_job() is not None:
            return False
        if self.dtype is not other.dtype and (self.dtype._is_udt or other.dtype._is_udt):
            return False
        values = [each._node.value if isinstance(each, Output) else None for each in (self, other)]
        if any(isinstance(value, WorkingVector) or (value is None and self.ndim == 1) for value in values):
            return True
        return self.ndim == 2 and any(each._holds_entries and each._is_on_device() for each in (self, other))

    def _is_on_device(self) -> bool:
        with lock:
            return device.may_exist() and bool(read(self).on_device)

    def isequal(self, other: CollectionLike, *, check_dtype: bool = False, **options: Any) -> bool:
        """Whether both have the same shape, positions and values, and with `check_dtype` the same type.

        Examples
        --------
        >>> u, v = gb.Vector.from_dense([1, 2]), gb.Vector.from_dense([1.0, 2.0])
        >>> u.isequal(v), u.isequal(v, check_dtype=True)
        (True, False)
        """
        check_options(options)
        if self._has_a_kernel_form_like(other) and not (check_dtype and self.dtype is not other.dtype):
            differences = expression(operations.difference(self._type, other._type), self, other)
            return not expression(operations.reduce(monoid.lor, differences._type, ()), differences)

        def are_alike(*values: Array) -> bool:
            if self.dtype._is_udt or other.dtype._is_udt:
                return are_equal(*values)
            return are_equal(*(convert(each, unify(self.dtype, other.dtype)) for each in values))

        return self._matches("isequal", other, check_dtype, are_alike)

    def isclose(
        self,
        other: CollectionLike,
        *,
        rel_tol: float = 1e-7,
        abs_tol: float = 0.0,
        check_dtype: bool = False,
        **options: Any,
    ) -> bool:
        """Like `isequal`, with the tolerances of `math.isclose` on each value.

        Examples
        --------
        >>> gb.Vector.from_dense([0.1 + 0.2]).isclose(gb.Vector.from_dense([0.3]))
        True
        """
        check_options(options)
        return self._matches("isclose", other, check_dtype, lambda x, y: are_close(x, y, rel_tol, abs_tol))

    def _to_coo(self, dtype: Any, *wanted: Any) -> tuple[Any, ...]:
        return exported_coordinates(self._stored(), dtype, wanted)

    def to_dense(
        self, fill_value: ScalarSpec | None = None, dtype: DTypeSpec | None = None, **options: Any
    ) -> Array:
        """A NumPy array of the same shape.

        Parameters
        ----------
        fill_value : number or Scalar, optional
            The value at positions without an entry.
        dtype : optional
            By default a type that holds both the values and, if it is used, `fill_value`.

        Examples
        --------
        >>> gb.Vector.from_coo([0, 2], [5, 7]).to_dense(fill_value=0)
        array([5, 0, 7])
        """
        check_options(options)
        with lock:  # another thread may be about to overwrite the vector
            source: Any = self if self._holds_entries else self.new()  # type: ignore[attr-defined]
            fill = self._dense_fill(source.nvals, fill_value, dtype)
            dense: Array = read(source).dense(fill)
        dense = dense if dtype is None else convert(dense, lookup_dtype(dtype))
        return record_values.exported(dense, lookup_dtype(dense.dtype))

    def _dense_fill(self, nvals: int, fill_value: Any, dtype: Any) -> Array | None:
        """`fill_value` in the dense array's type, or None if every position has an entry."""
        fill = None if fill_value is None else as_scalar(fill_value, "`fill_value`", self.dtype)
        if nvals == math.prod(self.shape):
            return None
        if fill is None or (value := number_of_type(fill, fill.dtype)) is ABSENT:
            raise TypeError("fill_value must be given to `to_dense` when entries are missing")
        arrays.check_size(math.prod(self.shape), f"a dense array of shape {self.shape}", "`to_coo`")
        wide = unify(self.dtype, fill.dtype) if dtype is None else lookup_dtype(dtype)
        return convert(np.asarray(value, fill.dtype._storage), wide)

    def _reposition(self, offsets: Sequence[Any], sizes: Sequence[Any], name: str = "reposition") -> Any:
        shape = arrays.as_shape(
            *(old if new is None else new for old, new in zip(self.shape, sizes, strict=True))
        )
        limit = arrays.MAX_SIZE  # any longer shift gives the same empty result
        shifts = (max(-limit, min(as_integer(each, "an offset"), limit)) for each in offsets)
        if self.ndim == 1:
            start, step = routines.argument(-next(shifts)), routines.argument(1)
            return expression(routines.gather(name, self._type, start._type, shape[0]), self, start, step)
        return expression(routines.reposition(name, self._type, shape), self, *map(routines.argument, shifts))


def _as_held(stored: Stored) -> Stored:
    """In a distributed run, only this rank's rows of a matrix. A vector is split when it is first used."""
    if stored.type.rank == 2 and not stored.is_spread and (job := current_job()) is not None and stored.nvals:
        stored = job.share_of(stored)
    return stored


class Collection(Output, CollectionLike):
    """A Vector or a Matrix."""

    __slots__ = ()
    _holds_entries = True

    def _start_empty(self, dtype: Any, sizes: Sequence[Any], name: str | None) -> None:
        type = Type(lookup_dtype(dtype), arrays.as_shape(*sizes))
        self._start(type, Entries.empty(type), name)

    @classmethod
    def _of(cls, stored: Stored, name: str | None) -> Self:
        return cls._holding(stored.type, _as_held(stored), name)

    @classmethod
    def _filled(
        cls, value: Any, sizes: Sequence[Any], dtype: Any, name: str | None, options: dict[str, Any]
    ) -> Self:
        scalar = as_scalar(value, like=None if dtype is None else lookup_dtype(dtype))._required("`value`")
        type = Type(scalar.dtype if dtype is None else lookup_dtype(dtype), arrays.as_shape(*sizes))
        self = cls._of(Entries.empty(type), name)
        self._write(scalar, None, None, False, options)
        return self

    def dup(
        self,
        dtype: DTypeSpec | None = None,
        *,
        clear: bool = False,
        mask: MaskSpec | None = None,
        name: str | None = None,
        **options: Any,
    ) -> Self:
        """A copy.

        Parameters
        ----------
        dtype : optional
            Cast the values to this type.
        clear : bool
            Copy only the shape and the type.
        mask : mask, optional
            Copy only the entries that it admits.
        name : str, optional

        Examples
        --------
        >>> v = gb.Vector.from_coo([0, 2], [5, 7])
        >>> v.dup(float).to_dict()
        {0: 5.0, 2: 7.0}
        """
        copy: Self
        value, type = self._node.value, self._type if dtype is None else Type(lookup_dtype(dtype), self.shape)
        is_plain = type is self._type and mask is None and not options and this_thread.recorder.loop is None
        if clear:
            check_options(options)
            copy = empty(type, name)
        elif is_plain and value is not None and not value.is_spread and current_job() is not None:
            copy = self._holding(type, self._stored(), name)  # whatever its form, in which ranks may differ
        elif is_plain and isinstance(value, Entries | Csr | Patched):
            copy = self._holding(type, value, name)  # the value is immutable, so it can be shared
        elif is_plain and self.ndim == 2 and value is not None and value.is_spread:
            copy = self._holding(type, value.copy(), name)
        else:
            same = Expression(operations.copy("dup", self._type, self.shape), (self,))
            copy = same.new(dtype, mask=mask, name=name, **options)
        return copy

    @property
    def _is_evaluated(self) -> bool:
        return self._node.value is not None

    def __setitem__(self, key: Any, value: Any, **options: Any) -> None:
        if options:
            check_options(options)
        region = self._region(key)
        assign(
            self,
            region,
            as_source(value, region.shape, self._type.dtype),
            Updater(self, None, None, False, options),
        )

    def __delitem__(self, key: Any, **options: Any) -> None:
        self.__setitem__(key, Constant(ABSENT, Type(self.dtype)), **options)

    def _assigner(self, updater: Updater, key: Any) -> Assigner:
        return Assigner(self, self._region(key), updater, is_subassign=False)

    def _set_elements(self, edits: dict[Shape, Any]) -> None:
        """Set checked positions to numbers of this type, or to ABSENT, outside recorded loops."""
        with lock:
            value = read(self, keep_edits=True)
            if value.is_spread:
                self._hold(value.edited(edits, is_still_read=self._node.refs > 1))
                return
            if self._node.refs > 1:  # pending work reads the old value, which must stay as it is
                value = read(self)
                self._hold(Edited(value.plain() if isinstance(value, WorkingVector) else value))
            elif not isinstance(value, Edited):
                self._node.value = Edited(value)
            self._node.value.edits.update(edits)

    def _change_shape(self, shape: Shape) -> None:
        if shape != self.shape:
            if this_thread.recorder.loop is not None:
                raise RuntimeError(
                    "cannot resize inside `with gb.while_loop(...)`: every iteration has the same shapes"
                )
            note_resize(self._type)
            self._type = Type(self.dtype, shape)

    def _resize(self, *sizes: Any) -> None:
        shape, recorder = arrays.as_shape(*sizes), this_thread.recorder
        if shape != self.shape:
            result = self._reposition([0] * self.ndim, shape, "resize")
            statement = checked_statement(result._operation, result._operands, result._type, recorder.options)
            with lock:  # so that no other thread sees the new shape with the old value
                self._change_shape(shape)
                record(recorder, statement, tuple(operand._node for operand in result._operands), self)
            wait_if_due(recorder, recorder.options)

    def _build(
        self, indices: Sequence[Any], values: Any, dup_op: Any, clear: bool, sizes: Sequence[Any]
    ) -> None:
        if not clear and self.nvals:
            raise OutputNotEmpty(f"{self.name} has entries already: pass clear=True to replace them")
        shape = [old if new is None else new for old, new in zip(self.shape, sizes, strict=True)]
        self._become(arrays.from_coordinates(indices, values, self.dtype, shape, dup_op))

    def _become(self, stored: Stored) -> None:
        """Take the shape and the entries of a value of this object's type."""
        with lock:
            self._change_shape(stored.type.shape)
            self._hold(_as_held(stored))

    def __reduce__(self) -> tuple[Any, ...]:
        return pickles.reduce(self, self._stored())
