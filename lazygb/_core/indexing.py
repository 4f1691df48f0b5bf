"""`x[indices]`: an extraction when it is read, and a target when `<<` follows."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, ClassVar

from lazygb._core.assignment import Assigner, extraction
from lazygb._core.expressions import Derived, Expression
from lazygb._core.indices import Region
from lazygb._core.masks import Mask
from lazygb._core.operand import Operand
from lazygb._core.output import Output
from lazygb._core.scalar import Scalar, ScalarLike
from lazygb._core.statements import statement_options
from lazygb.fusion.record.dag import Node, leaf
from lazygb.fusion.record.recorder import this_thread
from lazygb.kernels.ir.types import Type
from lazygb.kernels.numpy.regions import is_list

if TYPE_CHECKING:
    from lazygb._core.collection import CollectionLike


class Indexed(Operand):
    __slots__ = ()
    _parent: Any
    resolved_indexes: Region

    def __call__(self, *given: Any, **keywords: Any) -> Assigner:
        """Set a mask with the region's shape, an accumulator and `replace` for the `<<` that follows."""
        if not isinstance(self._parent, Output):
            raise TypeError(
                f"{type(self._parent).__name__} does not support item assignment: call `.new()` first"
            )
        target: Any = self._parent
        return Assigner(target, self.resolved_indexes, target(*given, **keywords), is_subassign=True)

    def update(self, value: Any, **options: Any) -> None:
        """The same as `self << value`."""
        self(**options).update(value)

    def __lshift__(self, value: Any) -> None:
        self().update(value)


class Part(Indexed, Expression):
    """A vector or a matrix within another, or one entry of an expression."""

    __slots__ = ("_parent", "resolved_indexes")
    _by_rank: ClassVar[dict[int, Any]] = {}

    def __init__(self, parent: Operand, region: Region) -> None:
        whole = extraction(parent, region)
        super().__init__(whole._operation, whole._operands)
        self._parent, self.resolved_indexes = parent, region

    def new(self, dtype: Any = None, *, mask: Any = None, name: str | None = None, **options: Any) -> Any:
        """A new object that holds the entries. `input_mask` has the shape of the object that is indexed."""
        if options.get("input_mask") is None:
            return super().new(dtype, mask=mask, name=name, **options)
        output = self.dup(dtype, clear=True, name=name)
        output(mask=mask, **options) << self
        return output

    def _as_output_mask(self, input_mask: Mask) -> Mask:
        region, given = self.resolved_indexes, input_mask.parent
        if given.ndim != len(region.within):
            if given.ndim != self.ndim:
                raise TypeError(f"`input_mask` must have {len(region.within)} dimensions, not {given.ndim}")
            ((axis, size),) = (
                pair for pair in zip(region.axes, region.within, strict=True) if is_list(pair[0])
            )
            region = Region((axis,), region.shape, (size,))
        if given.shape != region.within:
            raise ValueError(f"`input_mask` has shape {given.shape}, but what is indexed has {region.within}")
        return type(input_mask)(extraction(given, region))


class ScalarPart(Part, ScalarLike, rank=0):
    __slots__ = ()


class Element(Indexed, Derived, ScalarLike):
    """An object's entry. It is read at once if that is evaluated, so that gets and sets alternate cheaply."""

    __slots__ = ("_parent", "_type", "resolved_indexes")

    def __init__(self, parent: Operand, region: Region) -> None:
        self._parent, self.resolved_indexes, self._type = parent, region, Type(parent.dtype)

    @property
    def name(self) -> str:
        return "extract"

    def _value_if_known(self) -> Any:
        region, parent = self.resolved_indexes, self._parent
        region.check(parent.shape)
        return parent._element(region.axes) if region.is_known_element and parent._is_evaluated else None

    @property
    def _node(self) -> Node:  # type: ignore[override]
        value = self._value_if_known()
        node: Node = extraction(self._parent, self.resolved_indexes)._node if value is None else leaf(value)
        return node

    def new(self, dtype: Any = None, *, name: str | None = None, **options: Any) -> Any:
        """A Scalar that holds the entry's value, or is empty."""
        if options:
            if options.get("input_mask") is not None:
                raise ValueError("`input_mask` cannot be used to extract a single element")
            statement_options(this_thread.recorder.options, options)
        value = self._value_if_known()
        if value is not None and dtype is None:
            return Scalar._holding(self._type, value, name)
        source = self if value is not None else extraction(self._parent, self.resolved_indexes)
        return Derived.new(source, dtype, name=name, **options)


def index(parent: CollectionLike, key: Any) -> Any:
    region = Region.of(key, parent.shape)
    if not region.shape and parent._holds_entries:
        return Element(parent, region)
    return Part._by_rank[len(region.shape)](parent, region)
