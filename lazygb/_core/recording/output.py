"""`output(mask, accum, replace) << expression`, for Scalar, Vector and Matrix.

This is the hot path of recording, so it avoids function calls even where they would read better.
"""

from __future__ import annotations

from typing import Any, Self

from lazygb._core.hints import OpSpec
from lazygb._core.operands import operations
from lazygb._core.operands.masks import Mask, MaskSpec, as_mask
from lazygb._core.operands.operand import (
    OUTPUT_CLASSES,
    Assignable,
    Constant,
    Operand,
    Syntax,
    as_scalar,
    check_literal,
    kind_of,
)
from lazygb._core.recording.expressions import Derived, Expression
from lazygb._core.recording.statements import (
    NeedsChecking,
    checked_statement,
    quick_statement,
    statement_options,
)
from lazygb._operators import resolve
from lazygb.fusion.record.dag import Handle, leaf, lock, next_serial
from lazygb.fusion.record.recorder import record, this_thread
from lazygb.fusion.runtime.wait import MAX_PENDING, make_room, wait_for, wait_if_due
from lazygb.kernels.formats.storage import ABSENT, Entries, Stored
from lazygb.kernels.ir.types import Shape, Type

_LARGE_INPUT = 2**16  # entries
_TWO_MASKS = "mask and input_mask arguments cannot both be given"


class _Replace:
    """`w(mask, gb.replace)` means `w(mask, replace=True)`."""

    def __repr__(self) -> str:
        return "replace"

    def __reduce__(self) -> str:
        return "REPLACE"


REPLACE = _Replace()


class Updater(Syntax):
    """An output with its mask, accumulator and options, waiting for `<<` or an index.

    Examples
    --------
    >>> v = gb.Vector.from_coo([0, 2], [5, 7])
    >>> v(~v.S) << 0
    >>> v.to_dict()
    {0: 5, 1: 0, 2: 7}
    """

    __slots__ = ("_accum", "_mask", "_options", "_output", "_replace")

    def __init__(
        self, output: Output, mask: Mask | None, accum: Any, replace: bool, options: dict[str, Any]
    ) -> None:
        self._output = output
        self._mask = mask
        self._accum = accum
        self._replace = replace
        self._options = options

    def update(self, value: Assignable) -> None:
        """The same as `self << value`.

        Examples
        --------
        >>> v = gb.Vector.from_coo([0, 2], [5, 7])
        >>> v(gb.binary.plus).update(v)
        >>> v.to_dict()
        {0: 10, 2: 14}
        """
        self._output._write(value, self._mask, self._accum, self._replace, self._options)

    def __lshift__(self, value: Any) -> None:
        self._output._write(value, self._mask, self._accum, self._replace, self._options)

    def __getitem__(self, key: Any) -> Any:
        return self._output._assigner(self, key)

    def __setitem__(self, key: Any, value: Any) -> None:
        self[key].update(value)

    def __delitem__(self, key: Any) -> None:
        self[key].update(Constant(ABSENT, Type(self._output.dtype)))


class Output(Handle, Operand):
    """A Scalar, Vector or Matrix: a handle that each statement points at a new node."""

    __slots__ = ()
    _by_rank = OUTPUT_CLASSES
    _prefix = ""  # of default names, such as "v" in v_12

    @classmethod
    def _holding(cls, type: Type, value: Any, name: str | None = None) -> Self:
        """A new object with an evaluated value, which must be immutable or unshared."""
        self = cls.__new__(cls)
        self._start(type, value, name)
        return self

    def _start(self, type: Type, value: Any, name: str | None) -> None:
        self._type = type
        self._name = name
        self._serial = number = next_serial()
        self._node = leaf(value, name or number, 1)
        if value is not ABSENT and isinstance(value, Stored) and value.nvals >= _LARGE_INPUT:
            make_room(this_thread.recorder)

    def _hold(self, value: Any) -> None:
        """Replace this object's value by an evaluated one of the same type."""
        if this_thread.recorder.loop is not None:  # record it, so that every iteration repeats it
            self._write(Constant(value, self._type), None, None, False, None)
            return
        old, self._node = self._node, leaf(value, self._name or self._serial, 1)
        old.refs -= 1

    @property
    def name(self) -> str:
        """Shown in `repr` and in plans.

        Examples
        --------
        >>> gb.Vector(int, 3, name="levels").name
        'levels'
        """
        return f"{self._prefix}_{self._serial}" if self._name is None else self._name

    @name.setter
    def name(self, name: str) -> None:
        self._name = self._node.name = name

    def __call__(
        self,
        *given: Any,
        mask: MaskSpec | None = None,
        accum: OpSpec | None = None,
        replace: bool = False,
        **options: Any,
    ) -> Updater:
        """Set a mask, an accumulator and `replace` for the `<<` that follows.

        The mask and the accumulator may be given by position, in either order. Any option of
        `gb.config.set`, such as `direction="pull"`, applies to this statement alone. For an
        extraction, `input_mask` is a mask with the shape of the object that is indexed.

        Examples
        --------
        >>> v = gb.Vector.from_dense([0, 1, 2])
        >>> v(v.V, gb.binary.plus, replace=True) << 10
        >>> v.to_dict()
        {1: 11, 2: 12}
        """
        if mask is not None:
            mask = as_mask(mask)
            if options.get("input_mask") is not None:
                raise TypeError(_TWO_MASKS)
        for argument in given:
            if isinstance(argument, (Mask, Operand)):
                if mask is not None:
                    raise TypeError("Got multiple values for argument 'mask'")
                mask = argument if isinstance(argument, Mask) else as_mask(argument)
            elif argument is REPLACE:
                replace = True
            elif accum is not None:
                raise TypeError("Got multiple values for argument 'accum'")
            else:
                accum = argument
        if mask is None:
            if (input_mask := options.pop("input_mask", None)) is not None:
                options["input_mask"] = as_mask(input_mask)
            elif replace:
                raise TypeError("'replace' argument may only be True if a mask is provided")
        elif not self._type.rank:
            raise TypeError("Mask not allowed for Scalars")
        if accum is not None:
            accum = resolve(accum, operations.BINARY, self._type.dtype)
        return Updater(self, mask, accum, replace, options)

    def update(self, expr: Assignable, **options: Any) -> None:
        """Overwrite with an expression, another object or a scalar: the same as `self << expr`.

        Examples
        --------
        >>> v = gb.Vector.from_coo([0, 2], [5, 7])
        >>> v.update(v * 2)
        >>> v.to_dict()
        {0: 10, 2: 14}
        """
        self._write(expr, None, None, False, options)

    def __lshift__(self, value: Any) -> None:
        self._write(value, None, None, False, None)

    def _write(
        self, value: Any, mask: Mask | None, accum: Any, replace: bool, changes: dict[str, Any] | None
    ) -> None:
        recorder, type = this_thread.recorder, self._type
        options = recorder.options
        if changes:
            mask, changes = _without_input_mask(value, mask, changes)
            options = statement_options(options, changes)
        if isinstance(value, Expression) and (value._type.rank or not type.rank):
            operation, operands = value._operation, value._operands
        else:
            try:
                source = value if isinstance(value, Operand) else as_scalar(value)
            except TypeError:
                source = self._as_source(value)
            if source._type.dtype._parts:
                check_literal(source, type.dtype)
            operation, operands = (
                operations.copy("assign", source._type, source._type.shape or type.shape),
                (source,),
            )
        with lock:
            try:
                if mask is None:
                    statement = quick_statement(operation, type, options, None, None, accum, False)
                else:
                    kind: Any = mask.__class__
                    statement = quick_statement(
                        operation, type, options, kind, mask.parent._type, accum, replace
                    )
                    operands += (mask.parent,)
            except NeedsChecking:
                statement = checked_statement(operation, operands, type, options, mask, accum, replace)
                operands += () if mask is None else (mask.parent,)
            if statement.reads_old:
                operands += (self,)
            inputs = []
            for operand in operands:
                inputs.append(operand._node)
            record(recorder, statement, tuple(inputs), self)
        if len(recorder.tape) >= MAX_PENDING or options.blocking:
            wait_if_due(recorder, options)

    def _as_source(self, value: Any) -> Operand:
        """Handle `self << value` for a value that is neither an operand nor a number."""
        if self.dtype._is_udt:
            return as_scalar(value, "the assigned value", self.dtype)
        hint = (
            ": write `x[:] = values` or use `from_dense`" if hasattr(value, "__len__") and self.ndim else ""
        )
        raise TypeError(
            f"Assignment value must be an expression, an object or a number, not {kind_of(value)}{hint}"
        ) from None

    def _assigner(self, updater: Updater, key: Any) -> Any:
        raise TypeError("Indexing not supported for Scalars")

    def _set_elements(self, edits: dict[Shape, Any]) -> None:
        raise NotImplementedError

    def clear(self) -> None:
        """Remove all entries.

        Examples
        --------
        >>> v = gb.Vector.from_coo([0, 2], [5, 7])
        >>> v.clear()
        >>> v.size, v.nvals
        (3, 0)
        """
        self._hold(Entries.empty(self._type) if self._type.rank else ABSENT)

    def wait(self, how: str = "materialize") -> Self:
        """Evaluate this object now, and return it.

        Examples
        --------
        >>> v = (gb.Vector.from_dense([1, 2]) * 2).new().wait()
        >>> gb.plan(v)
        nothing is pending
        """
        if how not in ("materialize", "complete"):
            raise ValueError(f"`how` must be 'materialize' or 'complete', not {how!r}")
        wait_for([self])
        return self


def _without_input_mask(
    value: Any, mask: Mask | None, changes: dict[str, Any]
) -> tuple[Mask | None, dict[str, Any]]:
    """An extraction's `input_mask` becomes the statement's mask."""
    if "input_mask" not in changes or not isinstance(value, Derived):
        return mask, changes
    rest = dict(changes)
    input_mask = rest.pop("input_mask")
    if input_mask is not None and mask is not None:
        raise TypeError(_TWO_MASKS)
    return mask if input_mask is None else value._as_output_mask(as_mask(input_mask)), rest
