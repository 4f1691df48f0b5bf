"""Expressions, which methods such as `mxv` return. They are recorded only when assigned or read."""

from typing import Any

from lazygb._core.hints import DTypeSpec
from lazygb._core.operands.masks import Mask, MaskSpec, as_mask
from lazygb._core.operands.operand import EXPRESSION_CLASSES, OUTPUT_CLASSES, Operand, empty
from lazygb._core.recording.statements import (
    ONLY_FOR_EXTRACT,
    NeedsChecking,
    checked_statement,
    quick_statement,
)
from lazygb.fusion.record.dag import Node
from lazygb.fusion.record.recorder import record, this_thread
from lazygb.kernels.formats.storage import ABSENT
from lazygb.kernels.ir.operations import Operation
from lazygb.kernels.ir.types import Type, lookup_dtype


class Derived(Operand):
    """An operand that stores no value. It reads its own operands each time it is assigned or used."""

    __slots__ = ("__weakref__",)

    def new(
        self,
        dtype: DTypeSpec | None = None,
        *,
        mask: MaskSpec | None = None,
        name: str | None = None,
        **options: Any,
    ) -> Any:
        """A new object that holds the result, cast to `dtype`, at the positions that `mask` admits.

        Examples
        --------
        >>> v = gb.Vector.from_dense([0, 1, 2])
        >>> (v + 10).new(float, mask=v.V).to_dict()
        {1: 11.0, 2: 12.0}
        """
        type = self._type if dtype is None else Type(lookup_dtype(dtype), self._type.shape)
        output = OUTPUT_CLASSES[type.rank]._holding(type, ABSENT, name)
        output._write(self, None if mask is None else as_mask(mask), None, mask is not None, options)
        return output

    def dup(
        self, dtype: DTypeSpec | None = None, *, clear: bool = False, name: str | None = None, **options: Any
    ) -> Any:
        """The same as `new`; with `clear`, an empty object of the result's shape.

        Examples
        --------
        >>> (gb.Vector.from_dense([1, 2]) + 1).dup(clear=True).nvals
        0
        """
        if clear:
            return empty(Type(self.dtype if dtype is None else lookup_dtype(dtype), self.shape), name)
        return self.new(dtype, name=name, **options)

    def wait(self, how: str = "materialize") -> Any:
        """A new object that holds the result, evaluated now.

        Examples
        --------
        >>> (gb.Vector.from_dense([1, 2]) + 1).wait().to_dict()
        {0: 2, 1: 3}
        """
        return self.new().wait(how)

    def __reduce__(self) -> str | tuple[Any, ...]:
        """An expression is pickled, or copied, as its result."""
        reduced: tuple[Any, ...] = self.new().__reduce__()
        return reduced

    def _as_output_mask(self, input_mask: Mask) -> Mask:
        raise TypeError(ONLY_FOR_EXTRACT)


class Expression(Derived):
    """An operation with its operands."""

    __slots__ = ("_operands", "_operation", "_type")
    _by_rank = EXPRESSION_CLASSES

    def __init__(self, operation: Operation, operands: tuple[Operand, ...]) -> None:
        self._operation = operation
        self._operands = operands
        self._type = operation.type

    @property
    def name(self) -> str:
        """The operation's name.

        Examples
        --------
        >>> gb.Vector(int, 3).reduce().name
        'reduce'
        """
        return self._operation.name

    @property
    def _node(self) -> Node:  # type: ignore[override]
        """Record the nested expressions, each once and without recursion, and then this one."""
        recorder = this_thread.recorder
        nodes: dict[int, Node] = {}  # by expression id, which is stable because `self` keeps them alive
        stack = [self]
        while stack:
            operation, operands = stack[-1]._operation, stack[-1]._operands
            for operand in operands:
                if isinstance(operand, Expression) and id(operand) not in nodes:
                    stack.append(operand)
                    break
            else:
                try:
                    statement = quick_statement(
                        operation, operation.type, recorder.options, None, None, None, False
                    )
                except NeedsChecking:
                    statement = checked_statement(operation, operands, operation.type, recorder.options)
                inputs = []
                for operand in operands:
                    inputs.append(nodes[id(operand)] if isinstance(operand, Expression) else operand._node)
                node = nodes[id(stack.pop())] = record(recorder, statement, tuple(inputs), None)
        return node
