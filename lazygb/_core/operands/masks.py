"""The four kinds of mask: `.S`, `.V`, and the complement of each."""

from __future__ import annotations

from typing import Any

from lazygb._core.operands import operations
from lazygb._core.operands.operand import Operand, Syntax, expression, kind_of
from lazygb.kernels.ir.types import BOOL, DataType, lookup_dtype


class Mask(Syntax):
    """Says which positions of an output a statement may write. `&` and `|` combine masks."""

    __slots__ = ("__weakref__", "parent")
    structure, complement = False, False  # each subclass sets its own

    def __init__(self, parent: Operand) -> None:
        self.parent = parent

    def __invert__(self) -> Mask:
        return _INVERSE[self.__class__](self.parent)

    @property
    def value(self) -> bool:
        return not self.structure

    @property
    def name(self) -> str:
        return f"{'~' * self.complement}{getattr(self.parent, 'name', '')}.{'S' if self.structure else 'V'}"

    @property
    def _form(self) -> operations.MaskForm:
        return self.structure, self.complement

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name}>"

    def new(
        self,
        dtype: Any = BOOL,
        *,
        complement: bool = False,
        mask: Any = None,
        name: str | None = None,
        **options: Any,
    ) -> Any:
        """A new object with the value 1 at each position that this mask, and `mask` if given, admits.

        With `complement`, the entries are at all other positions.
        """
        masks = [self] if mask is None else [self, as_mask(mask)]
        symbol, masks = ("|", [~each for each in masks]) if complement else ("&", masks)
        return _pattern(symbol, masks, lookup_dtype(dtype), sparse=False)[0].new(name=name, **options)

    def _combined(self, symbol: str, other: Any) -> Mask:
        pattern, is_complement = _pattern(symbol, [self, as_mask(other)], BOOL, sparse=True)
        return (ComplementedStructuralMask if is_complement else StructuralMask)(pattern.new())

    def __and__(self, other: Any) -> Mask:
        return self._combined("&", other)

    def __or__(self, other: Any) -> Mask:
        return self._combined("|", other)

    __rand__, __ror__ = __and__, __or__


class StructuralMask(Mask):
    __slots__ = ()
    structure, complement = True, False


class ValueMask(Mask):
    __slots__ = ()
    structure, complement = False, False


class ComplementedStructuralMask(Mask):
    __slots__ = ()
    structure, complement = True, True


class ComplementedValueMask(Mask):
    __slots__ = ()
    structure, complement = False, True


_INVERSE: dict[type[Mask], type[Mask]] = {
    StructuralMask: ComplementedStructuralMask,
    ValueMask: ComplementedValueMask,
}
_INVERSE |= {inverse: kind for kind, inverse in _INVERSE.items()}


def as_mask(mask: Any) -> Mask:
    """Check a mask argument. A BOOL vector or matrix `x` means `x.V`."""
    if isinstance(mask, Mask):
        return mask
    if isinstance(mask, Operand) and mask._type.rank:
        if mask._type.dtype is BOOL:
            return ValueMask(mask)
        raise TypeError(
            f"a mask of type {mask.dtype} must say which kind it is: `.S` (structure) or `.V` (values)"
        )
    raise TypeError(f"Invalid mask: {kind_of(mask)}")


def _pattern(symbol: str, masks: list[Mask], dtype: DataType, sparse: bool) -> tuple[Any, bool]:
    types, forms = tuple(each.parent._type for each in masks), tuple(each._form for each in masks)
    operation, is_complement = operations.mask_pattern(symbol, types, forms, dtype, sparse)
    return expression(operation, *(each.parent for each in masks)), is_complement
