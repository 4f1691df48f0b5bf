"""Combines an operation with its output, mask and accumulator into a checked, cached `Statement`."""

from typing import Any
from weakref import WeakSet

from lazygb._core.compatibility import DESCRIPTOR_KEYWORDS, without_descriptor_keywords
from lazygb._core.operands.masks import Mask
from lazygb._core.operands.operand import KIND_NAMES, Operand
from lazygb._core.operands.operations import BINARY, cached
from lazygb._operators import resolve
from lazygb.exceptions import DimensionMismatch, DomainMismatch
from lazygb.fusion.record import options as option_rules
from lazygb.fusion.record.recorder import this_thread
from lazygb.kernels.ir.operations import MaskKind, Operation, Statement
from lazygb.kernels.ir.options import Options
from lazygb.kernels.ir.types import Type

ONLY_FOR_EXTRACT = "`input_mask` argument may only be used for extract, as in w(input_mask=m) << v[:]"

_resized_types: WeakSet[Type] = WeakSet()  # the types that some object had before it was resized


@cached
def _statement(
    operation: Operation,
    output: Type,
    options: Options,
    mask_class: type[Mask] | None,
    mask: Type | None,
    accum: Any,
    replace: bool,
) -> Statement:
    name, result = KIND_NAMES[output.rank], operation.type
    if result.rank != output.rank:
        raise TypeError(f"cannot write a {KIND_NAMES[result.rank]} into a {name}")
    if result.shape != output.shape:
        raise DimensionMismatch(
            f"{operation.name} gives shape {result.shape}, but the output has {output.shape}"
        )
    kind = None
    if mask_class is not None and mask is not None:
        if mask.rank != output.rank:
            raise TypeError(f"Mask object must be type {name}; got {KIND_NAMES[mask.rank]}")
        if mask.shape != output.shape:
            raise DimensionMismatch(f"the mask has shape {mask.shape}, but the output has {output.shape}")
        if mask.dtype._is_udt and not mask_class.structure:
            raise DomainMismatch(f"values of {mask.dtype} are neither true nor false: use the mask's `.S`")
        kind = MaskKind(mask.dtype, mask_class.structure, mask_class.complement)
    if result.dtype._is_udt and result.dtype is not output.dtype:
        raise DomainMismatch(
            f"{operation.name} gives values of {result.dtype}, which cannot be cast to {output.dtype}"
        )
    function = None if accum is None else resolve(accum, BINARY, output.dtype)._function
    reads_old = function is not None or (kind is not None and not replace)
    return Statement(operation, output, options, kind, function, reads_old, replace)


def checked_statement(
    operation: Operation,
    operands: tuple[Operand, ...],
    output: Type,
    options: Options,
    mask: Mask | None = None,
    accum: Any = None,
    replace: bool = False,
) -> Statement:
    """Kernels trust the operands' shapes, so check that none has changed since the expression was made."""
    for operand, expected in zip(operands, operation.operands, strict=True):
        if operand._type is not expected:
            raise DimensionMismatch(
                f"an operand of this {operation.name} was resized from {expected.shape} to {operand.shape} "
                "after the expression was written"
            )
    if mask is None:
        return _statement(operation, output, options, None, None, accum, False)
    kind: type = type(mask)
    return _statement(operation, output, options, kind, mask.parent._type, accum, replace)


class NeedsChecking(Exception):
    """An operand may have been resized: use `checked_statement`."""


@cached
def quick_statement(operation: Operation, *rest: Any) -> Statement:
    """`checked_statement` without the shape check, valid while no object of these types was resized."""
    if any(each in _resized_types for each in operation.operands):
        raise NeedsChecking
    return _statement(operation, *rest)


def note_resize(old: Type) -> None:
    for each in (old, Type(old.dtype, old.shape[::-1])):  # the view `A.T` changes with `A`
        if each not in _resized_types:
            _resized_types.add(each)
            quick_statement.cache_clear()


def statement_options(options: Options, changes: dict[str, Any]) -> Options:
    """The thread's options, overridden by one statement's keywords."""
    changes = without_descriptor_keywords(changes)
    for name in changes:
        if name == "input_mask":
            raise TypeError(ONLY_FOR_EXTRACT)
        if name not in option_rules.NAMES:
            known = ", ".join((*option_rules.NAMES, *DESCRIPTOR_KEYWORDS))
            raise ValueError(f"unknown descriptor option {name!r}: there are {known}")
    return option_rules.changed(options, changes)


def check_options(changes: dict[str, Any]) -> None:
    """For a method that takes a statement's keywords, as in python-graphblas, but records no statement."""
    if changes:
        statement_options(this_thread.recorder.options, changes)
