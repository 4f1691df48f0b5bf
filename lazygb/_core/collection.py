"""What vectors and matrices have in common."""

from __future__ import annotations

from typing import Any, Self

from lazygb import binary, monoid
from lazygb._core import operations
from lazygb._core.masks import StructuralMask, ValueMask
from lazygb._core.operand import Operand, as_scalar
from lazygb._core.output import Expression, Output
from lazygb._core.scalar import number_of_type
from lazygb.fusion import executor
from lazygb.fusion.recorder import read, this_thread
from lazygb.kernels.operations import Operation
from lazygb.kernels.storage import Csr, Draft, Entries
from lazygb.kernels.types import Shape

EXPRESSION_CLASSES: dict[int, type[Expression]] = {}  # by rank


def expression(operation: Operation, *operands: Operand) -> Any:
    return EXPRESSION_CLASSES[operation.type.rank](operation, operands)


class CollectionLike(Operand):
    """What vectors, matrices, and expressions that give one can all do."""

    __slots__ = ()

    S = property(StructuralMask, doc="A mask of the positions that have an entry.")
    V = property(ValueMask, doc="A mask of the entries that are true.")

    @property
    def nvals(self) -> int:
        """The number of entries. Reading it waits."""
        count: int = read(self._node).nvals
        return count

    def _entries(self) -> Entries:
        """The value now. Its arrays are shared, so copy any that go to a user."""
        with executor.lock:  # another thread's kernel may be reordering the index list
            entries: Entries = read(self._node).entries()
        return entries

    def _element(self, index: Shape) -> Any:
        """The value at a checked position, or ABSENT."""
        with executor.lock:
            return read(self._node, keep_draft=True).get(index)

    def apply(self, op: Any, right: Any = None, *, left: Any = None) -> Any:
        if left is None and right is None:
            return expression(operations.apply(op, self._type), self)
        bound = as_scalar(right if left is None else left)
        return expression(operations.apply_bound(op, self._type, bound._type, right is None), self, bound)

    def select(self, op: Any, thunk: Any = None) -> Any:
        thunk = as_scalar(False if thunk is None else thunk, "thunk")
        return expression(operations.select(op, self._type, thunk._type), self, thunk)

    def ewise_add(self, other: Any, op: Any = monoid.plus) -> Any:
        return expression(operations.ewise_add(op, self._type, other._type), self, other)

    def ewise_mult(self, other: Any, op: Any = binary.times) -> Any:
        return expression(operations.ewise_mult(op, self._type, other._type), self, other)

    def ewise_union(self, other: Any, op: Any, left_default: Any, right_default: Any) -> Any:
        operands = (self, other, as_scalar(left_default, "left_default"), as_scalar(right_default, "right_default"))
        return expression(operations.ewise_union(op, *(each._type for each in operands)), *operands)


class Collection(Output, CollectionLike):
    """A Vector or a Matrix."""

    __slots__ = ()

    def dup(self, dtype: Any = None, *, mask: Any = None, name: str | None = None) -> Self:
        value = self._node.value
        if dtype is None and mask is None and isinstance(value, Entries | Csr) and not this_thread.recorder.loop:
            return self._holding(self._type, value, name)  # it is immutable, so both can hold it
        copy: Self = Expression(operations.copy("dup", self._type, self.shape), (self,)).new(dtype, mask=mask, name=name)
        return copy

    def _set_element(self, index: Shape, scalar: Operand) -> None:
        """Set a checked position, in constant time; an empty scalar deletes it. Not for use in a recorded loop."""
        number = number_of_type(scalar, self.dtype)
        with executor.lock:
            value = read(self._node, keep_draft=True)
            if self._node.refs > 1:  # pending work reads the old value, which must stay as it is
                value = read(self._node)
                self._hold(Draft(value if isinstance(value, Csr) else value.entries()))
            elif not isinstance(value, Draft):
                self._node.value = Draft(value)
            self._node.value.edits[index] = number
