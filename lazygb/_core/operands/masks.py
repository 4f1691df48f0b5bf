"""The four kinds of mask: `.S`, `.V`, and the complement of each."""

from __future__ import annotations

from typing import Any, TypeAlias

from lazygb._core.hints import DTypeSpec
from lazygb._core.operands import operations
from lazygb._core.operands.operand import Operand, Syntax, expression, kind_of
from lazygb.kernels.ir.types import BOOL, DataType, lookup_dtype


class Mask(Syntax):
    """Says which positions of an output a statement may write. `&` and `|` combine masks.

    Examples
    --------
    >>> v, chosen = gb.Vector.from_dense([5, 6, 7]), gb.Vector.from_dict({0: 0, 2: 1})
    >>> v.dup(mask=chosen.S & ~chosen.V).to_dict()
    {0: 5}
    """

    __slots__ = ("__weakref__", "parent")
    structure, complement = False, False  # each subclass sets its own

    def __init__(self, parent: Operand) -> None:
        self.parent = parent

    def __invert__(self) -> Mask:
        return _INVERSE[self.__class__](self.parent)

    @property
    def value(self) -> bool:
        """Whether it looks at the values, and not only at which entries exist.

        Examples
        --------
        >>> gb.Vector(int, 3).V.value
        True
        """
        return not self.structure

    @property
    def name(self) -> str:
        """The mask as it is written.

        Examples
        --------
        >>> (~gb.Vector(name="v").S).name
        '~v.S'
        """
        return f"{'~' * self.complement}{getattr(self.parent, 'name', '')}.{'S' if self.structure else 'V'}"

    @property
    def _form(self) -> operations.MaskForm:
        return self.structure, self.complement

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name}>"

    def new(
        self,
        dtype: DTypeSpec = BOOL,
        *,
        complement: bool = False,
        mask: MaskSpec | None = None,
        name: str | None = None,
        **options: Any,
    ) -> Any:
        """A new object with the value 1 at each position that this mask, and `mask` if given, admits.

        With `complement`, the entries are at all other positions.

        Examples
        --------
        >>> gb.Vector.from_coo([0, 2], [0, 7]).V.new().to_dict()
        {2: True}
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


MaskSpec: TypeAlias = Mask | Operand  # a BOOL object stands for its `.V`


class StructuralMask(Mask):
    """`x.S`: a mask of the positions that have an entry.

    Examples
    --------
    >>> list(gb.Vector.from_coo([0, 2], [0, 7]).S.new())
    [0, 2]
    """

    __slots__ = ()
    structure, complement = True, False


class ValueMask(Mask):
    """`x.V`: a mask of the entries that are true.

    Examples
    --------
    >>> list(gb.Vector.from_coo([0, 2], [0, 7]).V.new())
    [2]
    """

    __slots__ = ()
    structure, complement = False, False


class ComplementedStructuralMask(Mask):
    """`~x.S`: the positions without an entry.

    Examples
    --------
    >>> list((~gb.Vector.from_coo([0, 2], [0, 7]).S).new())
    [1]
    """

    __slots__ = ()
    structure, complement = True, True


class ComplementedValueMask(Mask):
    """`~x.V`: the positions without a true entry.

    Examples
    --------
    >>> list((~gb.Vector.from_coo([0, 2], [0, 7]).V).new())
    [0, 1]
    """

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
