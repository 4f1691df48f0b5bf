"""What can be written: `output(mask, accum, replace) << expression`, for all three kinds of object.

A search runs these few functions at every level, so they trade some grace for speed.
"""

from __future__ import annotations

from typing import Any, ClassVar, Self

from lazygb._core import operations
from lazygb._core.masks import Mask, ValueMask
from lazygb._core.operand import Operand, as_scalar
from lazygb._operators import resolve
from lazygb.exceptions import DimensionMismatch
from lazygb.fusion import options as option_rules
from lazygb.fusion.dag import Handle, Node, leaf, ticket
from lazygb.fusion.recorder import make_room, record, this_thread, wait_for
from lazygb.kernels.operations import MaskKind, Operation, Statement
from lazygb.kernels.options import Options
from lazygb.kernels.storage import ABSENT, Entries, Stored
from lazygb.kernels.types import BOOL, Type, lookup_dtype

KIND_NAMES = ("Scalar", "Vector", "Matrix")
OUTPUT_CLASSES: dict[int, type[Output]] = {}  # by rank
_LARGE_INPUT = 2**16  # entries


@operations.cached
def _statement(
    operation: Operation,
    output: Type,
    options: Options,
    mask_class: type[Mask] | None = None,
    mask: Type | None = None,
    accum: Any = None,
    replace: bool = False,
) -> Statement:
    name, result = KIND_NAMES[output.rank], operation.type
    if result.rank != output.rank:
        raise TypeError(f"cannot write a {KIND_NAMES[result.rank]} into a {name}")
    if result.shape != output.shape:
        raise DimensionMismatch(f"{operation.name} gives shape {result.shape}, but the output has {output.shape}")
    kind = None
    if mask_class is not None and mask is not None:
        if mask.rank != output.rank:
            raise TypeError(f"Mask object must be type {name}; got {KIND_NAMES[mask.rank]}")
        if mask.shape != output.shape:
            raise DimensionMismatch(f"the mask has shape {mask.shape}, but the output has {output.shape}")
        kind = MaskKind(mask.dtype, mask_class.structure, mask_class.complement)
    function = None if accum is None else resolve(accum, operations.BINARY, output.dtype)._function
    reads_old = function is not None or (kind is not None and not replace)
    return Statement(operation, output, options, kind, function, reads_old, replace)


def as_mask(mask: Any) -> Mask:
    """A mask; a boolean object stands for its own `.V`."""
    if isinstance(mask, Mask):
        return mask
    if isinstance(mask, Operand) and mask._type.rank:
        if mask._type.dtype is BOOL:
            return ValueMask(mask)
        raise TypeError(f"a mask of type {mask.dtype} must say which kind it is: `.S` (structure) or `.V` (values)")
    raise TypeError(f"Invalid mask: {type(mask).__name__}")


class Expression(Operand):
    """An operation with its operands, which it reads when it is assigned or used."""

    __slots__ = ("_operands", "_operation", "_type")

    def __init__(self, operation: Operation, operands: tuple[Operand, ...]) -> None:
        self._operation = operation
        self._operands = operands
        self._type = operation.type

    @property
    def _node(self) -> Node:  # type: ignore[override]
        recorder = this_thread.recorder
        statement = _statement(self._operation, self._type, recorder.options)
        return record(recorder, statement, tuple([operand._node for operand in self._operands]), None)

    def new(self, dtype: Any = None, *, mask: Any = None, name: str | None = None, **options: Any) -> Any:
        """A new object that holds the result."""
        type = self._type if dtype is None else Type(lookup_dtype(dtype), self._type.shape)
        output = OUTPUT_CLASSES[type.rank]._holding(type, ABSENT, name)
        output._write(self, None if mask is None else as_mask(mask), None, mask is not None, options)
        return output


class Updater:
    """An output with its mask, accumulator and options, waiting for `<<`."""

    __slots__ = ("_accum", "_mask", "_options", "_output", "_replace")

    def __init__(self, output: Output, mask: Mask | None, accum: Any, replace: bool, options: dict[str, Any]) -> None:
        self._output = output
        self._mask = mask
        self._accum = accum
        self._replace = replace
        self._options = options

    def update(self, value: Any) -> None:
        self._output._write(value, self._mask, self._accum, self._replace, self._options)

    __lshift__ = update


class Output(Handle, Operand):
    """A Scalar, Vector or Matrix: a handle that statements move from value to value."""

    __slots__ = ()
    _prefix: ClassVar[str]  # of the names that unnamed objects get

    def __init_subclass__(cls, rank: int | None = None) -> None:
        if rank is not None:
            OUTPUT_CLASSES[rank] = cls

    @classmethod
    def _holding(cls, type: Type, value: Any, name: str | None = None) -> Self:
        """A new object with an evaluated value, which must be immutable or nobody else's."""
        self = object.__new__(cls)
        self._start(type, value, name)
        return self

    def _start(self, type: Type, value: Any, name: str | None) -> None:
        self._type = type
        self._name = name
        self._ticket = number = ticket()
        self._node = leaf(value, name or number, 1)
        if value is not ABSENT and isinstance(value, Stored) and value.nvals >= _LARGE_INPUT:
            make_room(this_thread.recorder)

    def _hold(self, value: Any) -> None:
        """Move to an evaluated value of the same type."""
        recorder = this_thread.recorder
        if recorder.loop is not None:  # it has to happen in each iteration
            copy = operations.copy("assign", self._type, self._type.shape)
            record(recorder, _statement(copy, self._type, recorder.options), (leaf(value),), self)
            return
        old, self._node = self._node, leaf(value, self._name or self._ticket, 1)
        old.refs -= 1

    @property
    def name(self) -> str:
        return f"{self._prefix}_{self._ticket}" if self._name is None else self._name

    @name.setter
    def name(self, name: str) -> None:
        self._name = self._node.name = name

    def __call__(
        self, *given: Any, mask: Any = None, accum: Any = None, replace: bool = False, **options: Any
    ) -> Updater:
        """Set a mask, an accumulator and `replace` for the `<<` that follows.

        The mask and the accumulator may be given by position, in either order. Any option of
        `gb.config.set`, such as `direction="pull"`, applies to this statement alone.
        """
        if mask is not None:
            mask = as_mask(mask)
        for argument in given:
            if isinstance(argument, (Mask, Operand)):
                if mask is not None:
                    raise TypeError("Got multiple values for argument 'mask'")
                mask = argument if isinstance(argument, Mask) else as_mask(argument)
            elif accum is not None:
                raise TypeError("Got multiple values for argument 'accum'")
            else:
                accum = argument
        if mask is None:
            if replace:
                raise TypeError("'replace' argument may only be True if a mask is provided")
        elif not self._type.rank:
            raise TypeError("Mask not allowed for Scalars")
        if accum is not None:
            accum = resolve(accum, operations.BINARY, self._type.dtype)
        return Updater(self, mask, accum, replace, options)

    def update(self, value: Any, **options: Any) -> None:
        """Overwrite with an expression, another object or a scalar: the same as `self << value`."""
        self._write(value, None, None, False, options)

    def __lshift__(self, value: Any) -> None:
        self._write(value, None, None, False, None)

    def _write(
        self, value: Any, mask: Mask | None, accum: Any, replace: bool, changes: dict[str, Any] | None
    ) -> None:
        recorder, type = this_thread.recorder, self._type
        options = option_rules.changed(recorder.options, changes) if changes else recorder.options
        if isinstance(value, Expression) and (value._type.rank or not type.rank):
            operation, operands = value._operation, value._operands
        else:
            source = value if isinstance(value, Operand) else as_scalar(value)
            operation, operands = operations.copy("assign", source._type, source._type.shape or type.shape), (source,)
        if mask is None:
            statement = _statement(operation, type, options, None, None, accum)
        else:
            statement = _statement(operation, type, options, mask.__class__, mask.parent._type, accum, replace)
            operands += (mask.parent,)
        if statement.reads_old:
            operands += (self,)
        record(recorder, statement, tuple([operand._node for operand in operands]), self)

    def clear(self) -> None:
        """Remove all entries."""
        self._hold(Entries.empty(self._type) if self._type.rank else ABSENT)

    def wait(self, how: str = "materialize") -> Self:
        """Evaluate this object now."""
        if how not in ("materialize", "complete"):
            raise ValueError(f"`how` must be 'materialize' or 'complete', not {how!r}")
        wait_for([self._node])
        return self
