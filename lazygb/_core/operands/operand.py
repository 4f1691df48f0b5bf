"""`Operand`, the base of objects, views such as `A.T` and expressions; and checks of arguments."""

from __future__ import annotations

import operator
from typing import Any, ClassVar, NoReturn, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from lazygb.fusion.record.dag import Node, leaf
from lazygb.fusion.runtime.wait import read
from lazygb.kernels.cuda.interchange import is_device_array
from lazygb.kernels.formats.storage import ABSENT, Entries
from lazygb.kernels.ir.operations import Operation
from lazygb.kernels.ir.primitives import convert
from lazygb.kernels.ir.record_values import imported
from lazygb.kernels.ir.types import BOOL, FC64, FP64, INT64, UINT64, DataType, Shape, Type, lookup_dtype

KIND_NAMES = ("Scalar", "Vector", "Matrix")  # by rank
# The classes add themselves, by rank, so that the modules below them can make instances.
OUTPUT_CLASSES: dict[int, Any] = {}
EXPRESSION_CLASSES: dict[int, Any] = {}


class Operand:
    """Anything with a type and a value. `_node` is the node that holds the current value.

    Reading an expression's `_node` records the expression, so read it once, just before use.
    """

    __slots__ = ()
    _type: Type
    _node: Node
    _by_rank: ClassVar[dict[int, Any]]  # `class X(Base, rank=1)` adds X to the table of its base

    def __init_subclass__(cls, rank: int | None = None) -> None:
        if rank is not None:
            cls._by_rank[rank] = cls

    @property
    def dtype(self) -> DataType:
        """The type of the values.

        Examples
        --------
        >>> gb.Vector.from_dense([1.5]).dtype
        FP64
        """
        return self._type.dtype

    @property
    def shape(self) -> Shape:
        """`(nrows, ncols)`, `(size,)` or, for a scalar, `()`.

        Examples
        --------
        >>> gb.Matrix(int, 2, 3).shape
        (2, 3)
        """
        return self._type.shape

    @property
    def ndim(self) -> int:
        """2 for a matrix, 1 for a vector and 0 for a scalar.

        Examples
        --------
        >>> gb.Vector(int, 3).ndim
        1
        """
        return self._type.rank

    def _required(self, role: str) -> Operand:
        """This scalar as an argument that must have a value. `role` names the argument in errors."""
        return self

    def _element(self, index: Shape) -> Any:
        """A vector's or a matrix's value at a checked position, or ABSENT."""
        raise NotImplementedError


# A number, a Scalar or a scalar expression.
ScalarSpec: TypeAlias = complex | np.generic | Operand
ValuesSpec: TypeAlias = ArrayLike | ScalarSpec  # one value for each entry, or one for all
Assignable: TypeAlias = ValuesSpec | None  # None empties a Scalar


def expression(operation: Operation, *operands: Operand) -> Any:
    return EXPRESSION_CLASSES[operation.type.rank](operation, operands)


def empty(type: Type, name: str | None = None) -> Any:
    return OUTPUT_CLASSES[type.rank]._holding(type, Entries.empty(type) if type.rank else ABSENT, name)


class Syntax:
    """A part of a statement, such as `v.S` or `w(mask)`. It has no value, so testing it is a mistake."""

    __slots__ = ()

    def __bool__(self) -> NoReturn:
        raise TypeError(f"__bool__ not defined for objects of type {type(self).__name__}")

    def __eq__(self, other: object) -> NoReturn:
        raise TypeError(f"__eq__ not defined for objects of type {type(self).__name__}")

    def __hash__(self) -> int:
        return id(self)


class Constant(Operand):
    """A Python number as an operand. It becomes a kernel argument, so changing it compiles nothing."""

    __slots__ = ("_type", "_value")

    def __init__(self, value: Any, type: Type) -> None:
        self._value = value
        self._type = type

    @property
    def _node(self) -> Node:  # type: ignore[override]
        """A new node each time: a wait consumes a node that has no handle, and expressions can be reused."""
        return leaf(self._value)


class _ScalarTypes(dict[DataType, Type]):
    def __missing__(self, dtype: DataType) -> Type:
        return self.setdefault(dtype, Type(dtype))


SCALAR_TYPES = _ScalarTypes()  # quicker than calling `Type`
_BOOL_SCALAR, _INT_SCALAR, _FLOAT_SCALAR = Type(BOOL), Type(INT64), Type(FP64)


def as_scalar(value: Any, role: str = "value", like: DataType | None = None) -> Operand:
    """A Scalar, a scalar expression or a number, as an operand. A literal takes `like`, if a record type."""
    if like is not None and like._is_udt and not isinstance(value, Operand):
        if (record := imported(value, like)).ndim:
            raise TypeError(f"{role} must be one value of {like}, but has shape {record.shape}")
        return Constant(record.item(), SCALAR_TYPES[like])
    kind = type(value)
    if kind is int and -(2**63) <= value < 2**63:
        return Constant(value, _INT_SCALAR)
    if kind is float:
        return Constant(value, _FLOAT_SCALAR)
    if kind is bool:
        return Constant(value, _BOOL_SCALAR)
    if isinstance(value, Operand) and value._type.rank == 0:
        return value
    is_array = isinstance(value, np.generic | np.ndarray) or is_device_array(value)
    if is_array and value.ndim == 0 and value.dtype.kind in "biufcV":
        dtype = lookup_dtype(value.dtype)
        return as_scalar(value, role, dtype) if dtype._is_udt else Constant(value.item(), Type(dtype))
    if isinstance(value, int):
        if not -(2**63) <= value < 2**64:
            raise OverflowError(f"{role} {value} does not fit in 64 bits")
        return Constant(int(value), _INT_SCALAR if value < 2**63 else Type(UINT64))
    if isinstance(value, float):
        return Constant(float(value), _FLOAT_SCALAR)
    if isinstance(value, complex):
        return Constant(complex(value), SCALAR_TYPES[FC64])
    raise TypeError(f"{role} must be a number or a Scalar, not {kind_of(value)}")


def check_literal(scalar: Operand, dtype: DataType) -> None:
    """A cast drops an imaginary part, but one that the user wrote out is surely not meant to go."""
    if isinstance(scalar, Constant) and type(scalar._value) is complex and dtype._kind != "c":
        raise TypeError(
            f"{dtype} cannot hold the complex number {scalar._value}: use its `.real`, or a complex type"
        )


def number_of_type(scalar: Operand, dtype: DataType) -> Any:
    """A scalar's value now, cast to a type, or ABSENT."""
    value = scalar._value if isinstance(scalar, Constant) else read(scalar)
    if value is ABSENT or scalar.dtype is dtype:
        return value
    if scalar.dtype._parts:
        check_literal(scalar, dtype)
    elif dtype is FP64:  # two fast paths for loops that set elements, because NumPy's casts are slow
        return float(value)
    if type(value) is int and 0 <= value < 128 and dtype._kind in "iu":
        return value
    return convert(np.asarray(value, scalar.dtype._storage), dtype).item()


def kind_of(value: Any) -> str:
    """The name of an argument's type, for error messages."""
    return KIND_NAMES[value.ndim] if isinstance(value, Operand) else type(value).__name__


def wrong_kind(method: str, kind: str, *ranks: int) -> TypeError:
    """The error for an `other` argument of this kind, where one of these ranks is needed."""
    hints = {
        "mxv": {"Matrix": "use `mxm` for that"},
        "mxm": {"Vector": "use `mxv` for that"},
        "vxm": {"Vector": "use `inner` or `outer` for that"},
        "inner": {"Matrix": "use `vxm` for that"},
    }.get(method, {})
    if method.startswith("ewise") and 0 not in ranks:
        hints = dict.fromkeys(("Scalar", "int", "float", "bool"), "use `apply(op, right=...)` for that")
    hints["ndarray"] = f"convert it with {KIND_NAMES[ranks[0]]}.from_dense" if ranks[0] else ""
    expected = " or a ".join(KIND_NAMES[rank] for rank in ranks)
    hint = f": {hints[kind]}" if hints.get(kind) else ""
    return TypeError(f"Bad type for argument `other` in {method}: expected a {expected}, got {kind}{hint}")


def expect(method: str, value: Any, *ranks: int) -> Operand:
    """Check that a method's `other` argument has one of these ranks."""
    if not isinstance(value, Operand) or value.ndim not in ranks:
        raise wrong_kind(method, kind_of(value), *ranks)
    return value


def as_integer(value: Any, role: str) -> int:
    try:
        return operator.index(value)
    except (TypeError, AttributeError):
        raise TypeError(f"{role} must be an integer, not {kind_of(value)}") from None
