"""`v[i]` and `A[i, j]`: one entry, as a scalar expression."""

from typing import Any

from lazygb._core.objects.scalar import Scalar, ScalarLike
from lazygb._core.operands.operand import Operand
from lazygb._core.recording.expressions import Derived
from lazygb._core.recording.statements import statement_options
from lazygb._core.subscripts.assignment import extraction
from lazygb._core.subscripts.indexing import Indexed, Part
from lazygb._core.subscripts.indices import Region
from lazygb.fusion.record.dag import Node, leaf
from lazygb.fusion.record.recorder import this_thread
from lazygb.kernels.ir.types import Type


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
