"""`Scalar`: one value, or none."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Self

import numpy as np

from lazygb._core import pickles
from lazygb._core.hints import DTypeSpec
from lazygb._core.objects.arithmetic import Arithmetic
from lazygb._core.operands import operations
from lazygb._core.operands.masks import MaskSpec
from lazygb._core.operands.operand import (
    SCALAR_TYPES,
    Constant,
    Operand,
    ScalarSpec,
    as_scalar,
    number_of_type,
)
from lazygb._core.recording.expressions import Derived, Expression
from lazygb._core.recording.infix import Infix
from lazygb._core.recording.output import Output
from lazygb._core.recording.statements import statement_options
from lazygb._core.subscripts.assignment import extraction
from lazygb._core.subscripts.indexing import Indexed, Part
from lazygb._core.subscripts.indices import Region
from lazygb._operators import binary
from lazygb.exceptions import EmptyObject
from lazygb.fusion.record.dag import Node, leaf
from lazygb.fusion.record.recorder import this_thread
from lazygb.fusion.runtime.wait import read
from lazygb.kernels.formats.storage import ABSENT
from lazygb.kernels.ir.record_values import exported_scalar, parts_of
from lazygb.kernels.ir.scalar import evaluate
from lazygb.kernels.ir.types import FP64, INTEGERS, Array, lookup_dtype, unify


def are_equal(left: Array, right: Array) -> bool:
    """Records are compared field by field, so that NaN and -0.0 count as they do in numbers."""
    dtype, other = lookup_dtype(left.dtype), lookup_dtype(right.dtype)
    if not (dtype._is_udt or other._is_udt):
        return np.array_equal(left, right)
    return dtype is other and all(map(np.array_equal, parts_of(left, dtype), parts_of(right, dtype)))


def are_close(left: Array, right: Array, rel_tol: float, abs_tol: float) -> bool:
    dtype = unify(lookup_dtype(left.dtype), lookup_dtype(right.dtype))
    test = binary.isclose(rel_tol, abs_tol)[dtype]._function.body
    return bool(evaluate(test, {"x": left, "y": right}).all())


class ScalarLike(Arithmetic):
    """What a Scalar and a scalar expression can both do.

    Arithmetic and comparisons give expressions, which wait only when their value is read.
    """

    __slots__ = ()
    __array_priority__ = -1  # `np.float64(2) * s` calls `s.__rmul__`, but `array * s` reads the value
    is_cscalar, is_grbscalar = False, True

    @property
    def value(self) -> Any:
        """The value as a Python number, or None if there is none. Reading it waits.

        Examples
        --------
        >>> gb.Vector.from_dense([1, 2]).reduce().value
        3
        """
        value = read(self)
        return None if value is ABSENT else exported_scalar(value, self._type.dtype)

    @property
    def is_empty(self) -> bool:
        """Whether there is no value. Reading it waits.

        Examples
        --------
        >>> gb.Vector(int, 3).reduce().is_empty
        True
        """
        return self.value is None

    @property
    def nvals(self) -> int:
        """0 if empty, else 1. Reading it waits.

        Examples
        --------
        >>> gb.Scalar.from_value(0).nvals
        1
        """
        return int(not self.is_empty)

    def get(self, default: Any = None) -> Any:
        """The value, or `default` if there is none.

        Examples
        --------
        >>> gb.Scalar(int).get(default=-1)
        -1
        """
        value = self.value
        return default if value is None else value

    def _pair_with(self, other: Any, check_dtype: bool) -> tuple[Array, Array] | bool:
        """The two values to compare, or the result itself if emptiness or the types decide it."""
        if other is None:
            return self.is_empty
        operand = as_scalar(other, "`other`", self.dtype)
        if check_dtype and operand is other and operand.dtype is not self.dtype:
            return False
        left, right = number_of_type(self, self.dtype), number_of_type(operand, operand.dtype)
        if left is ABSENT or right is ABSENT:
            return left is right
        return np.asarray(left, self.dtype._storage), np.asarray(right, operand.dtype._storage)

    def isequal(self, other: ScalarSpec | None, *, check_dtype: bool = False) -> bool:
        """Compare with a Scalar, a number or None (empty). `check_dtype` also compares the types.

        Examples
        --------
        >>> gb.Scalar.from_value(2).isequal(2.0), gb.Scalar(int).isequal(None)
        (True, True)
        """
        pair = self._pair_with(other, check_dtype)
        return pair if isinstance(pair, bool) else are_equal(*pair)

    def isclose(
        self,
        other: ScalarSpec | None,
        *,
        rel_tol: float = 1e-7,
        abs_tol: float = 0.0,
        check_dtype: bool = False,
    ) -> bool:
        """Like `isequal`, with the tolerances of `math.isclose`.

        Examples
        --------
        >>> gb.Scalar.from_value(0.1 + 0.2).isclose(0.3)
        True
        """
        pair = self._pair_with(other, check_dtype)
        return pair if isinstance(pair, bool) else are_close(*pair, rel_tol, abs_tol)

    def _same_as(self, other: object, negated: bool) -> Any:
        if isinstance(other, Operand) and other.ndim:
            return NotImplemented
        operand = (
            Constant(ABSENT, self._type) if other is None else as_scalar(other, "an operand", self.dtype)
        )
        return ScalarExpression(operations.same_scalar(self._type, operand._type, negated), (self, operand))

    def __eq__(self, other: object) -> Any:
        return self._same_as(other, False)

    def __ne__(self, other: object) -> Any:
        return self._same_as(other, True)

    def __bool__(self) -> bool:
        value = read(self)
        return value is not ABSENT and (any(value[0]) if type(value) is tuple else bool(value))

    def _number(self) -> Any:
        value = self.value
        if value is None:
            raise TypeError("an empty Scalar is not a number: use `.get(default)`")
        return value

    def __int__(self) -> int:
        return int(self._number())

    def __float__(self) -> float:
        return float(self._number())

    def __complex__(self) -> complex:
        return complex(self._number())

    def __round__(self, digits: int | None = None) -> Any:
        return round(self._number(), digits)

    def __format__(self, spec: str) -> str:
        return format(self._number(), spec) if spec else str(self)

    def __index__(self) -> int:
        if self.dtype not in INTEGERS:
            raise AttributeError(f"Scalar object only has `__index__` for integral dtypes, not {self.dtype}")
        return int(self._number())

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self._number(), self.dtype.np_type.base if dtype is None else dtype)


class ScalarExpression(Expression, ScalarLike, rank=0):
    """What `reduce` and the like give. It reads its operands when it is assigned or read.

    Examples
    --------
    >>> total = gb.Vector.from_dense([1, 2]).reduce()
    >>> float(total / 2)
    1.5
    """

    __slots__ = ()

    if TYPE_CHECKING:

        def new(
            self,
            dtype: DTypeSpec | None = None,
            *,
            mask: MaskSpec | None = None,
            name: str | None = None,
            **options: Any,
        ) -> Scalar: ...


class ScalarInfix(Infix, ScalarLike, rank=0):
    __slots__ = ()


class ScalarPart(Part, ScalarLike, rank=0):
    __slots__ = ()


class Element(Indexed, Derived, ScalarLike):
    """An object's entry. It is read directly if the object is evaluated, to keep gets and sets cheap.

    Examples
    --------
    >>> v = gb.Vector.from_coo([0, 2], [5, 7])
    >>> v[2].value, v[1].is_empty
    (7, True)
    """

    __slots__ = ("_parent", "_type", "resolved_indexes")

    def __init__(self, parent: Operand, region: Region) -> None:
        self._parent, self.resolved_indexes, self._type = parent, region, SCALAR_TYPES[parent.dtype]

    @property
    def name(self) -> str:
        """The operation's name.

        Examples
        --------
        >>> gb.Vector(int, 3)[0].name
        'extract'
        """
        return "extract"

    @property
    def value(self) -> Any:
        """The value as a Python number, or None if there is none. Reading it waits.

        Examples
        --------
        >>> gb.Vector.from_dense([5, 7])[-1].value
        7
        """
        value = self._value_if_known()
        if value is None:
            value = read(self)
        return None if value is ABSENT else exported_scalar(value, self._type.dtype)

    def _value_if_known(self) -> Any:
        region, parent = self.resolved_indexes, self._parent
        region.check(parent.shape)
        return parent._element(region.axes) if region.is_known_element and parent._is_evaluated else None

    @property
    def _node(self) -> Node:  # type: ignore[override]
        value = self._value_if_known()
        node: Node = extraction(self._parent, self.resolved_indexes)._node if value is None else leaf(value)
        return node

    def new(self, dtype: DTypeSpec | None = None, *, name: str | None = None, **options: Any) -> Scalar:
        """A Scalar that holds the entry's value, or is empty.

        Examples
        --------
        >>> gb.Vector.from_dense([5, 7])[0].new(float).value
        5.0
        """
        if options:
            if options.get("input_mask") is not None:
                raise ValueError("`input_mask` cannot be used to extract a single element")
            statement_options(this_thread.recorder.options, options)
        value = self._value_if_known()
        if value is not None and dtype is None:
            return Scalar._holding(self._type, value, name)
        source = self if value is not None else extraction(self._parent, self.resolved_indexes)
        result: Scalar = Derived.new(source, dtype, name=name, **options)
        return result


class _Required(Operand):
    """Refuses a Scalar that was never given a value.

    A computed empty Scalar is accepted, or else the error would depend on whether it was evaluated yet.
    """

    __slots__ = ("_role", "_scalar", "_type")

    def __init__(self, scalar: Scalar, role: str) -> None:
        self._scalar, self._role, self._type = scalar, role, scalar._type

    @property
    def _node(self) -> Node:  # type: ignore[override]
        node = self._scalar._node
        if node is getattr(self._scalar, "_unset", None) and this_thread.recorder.loop is None:
            raise EmptyObject(f"{self._role} is an empty Scalar")
        return node


class Scalar(Output, ScalarLike, rank=0):
    """A single value that may be empty.

    Parameters
    ----------
    dtype : optional
        The type of the value: FP64 by default.
    is_cscalar : bool
        Ignored: lazygb has only one kind of scalar.
    name : str, optional

    Examples
    --------
    >>> s = gb.Scalar(int)
    >>> s << gb.Vector.from_dense([1, 2]).reduce()
    >>> s.value
    3
    """

    __slots__ = ("_unset",)
    _prefix = "s"

    def __init__(self, dtype: DTypeSpec = FP64, *, is_cscalar: bool = False, name: str | None = None) -> None:
        self._start(SCALAR_TYPES[lookup_dtype(dtype)], ABSENT, name)
        self._unset = self._node

    @classmethod
    def from_value(
        cls,
        value: ScalarSpec | None,
        dtype: DTypeSpec | None = None,
        *,
        is_cscalar: bool = False,
        name: str | None = None,
    ) -> Self:
        """A Scalar with the value of a number or another Scalar, cast to `dtype`. None makes it empty.

        Examples
        --------
        >>> gb.Scalar.from_value(2.7, int).value
        2
        """
        scalar = cls(as_scalar(value).dtype if dtype is None else dtype, name=name)
        scalar.value = value
        return scalar

    @property
    def value(self) -> Any:
        """The value as a Python number, or None if there is none. Reading it waits; it can also be set.

        Examples
        --------
        >>> s = gb.Scalar(float)
        >>> s.value = 2
        >>> s.value
        2.0
        """
        value = read(self)
        return None if value is ABSENT else exported_scalar(value, self._type.dtype)

    @value.setter
    def value(self, value: ScalarSpec | None) -> None:
        if value is None:
            self.clear()
        elif isinstance(source := as_scalar(value, like=self.dtype), Constant):
            self._hold(number_of_type(source, self.dtype))
        else:
            self << source

    def clear(self) -> None:
        """Make it empty.

        Examples
        --------
        >>> s = gb.Scalar.from_value(2)
        >>> s.clear()
        >>> s.is_empty
        True
        """
        super().clear()
        if this_thread.recorder.loop is None:
            self._unset = self._node

    def dup(
        self,
        dtype: DTypeSpec | None = None,
        *,
        clear: bool = False,
        is_cscalar: bool | None = None,
        name: str | None = None,
    ) -> Self:
        """A copy, cast to `dtype`; with `clear`, an empty one.

        Examples
        --------
        >>> gb.Scalar.from_value(2).dup(float).value
        2.0
        """
        return self.from_value(None if clear else self, self.dtype if dtype is None else dtype, name=name)

    def _required(self, role: str) -> Operand:
        return _Required(self, role)

    def _as_source(self, value: Any) -> Operand:
        return Constant(ABSENT, self._type) if value is None else super()._as_source(value)

    def __reduce__(self) -> tuple[Any, ...]:
        return pickles.reduce(self, read(self))
