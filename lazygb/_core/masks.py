"""The four kinds of mask: `.S`, `.V`, and the complement of each."""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar

if TYPE_CHECKING:
    from lazygb._core.operand import Operand


class Mask:
    """Says which positions of an output a statement may write."""

    __slots__ = ("parent",)
    structure: ClassVar[bool]
    complement: ClassVar[bool]

    def __init__(self, parent: Operand) -> None:
        self.parent = parent


class StructuralMask(Mask):
    __slots__ = ()
    structure, complement = True, False

    def __invert__(self) -> Mask:
        return ComplementedStructuralMask(self.parent)


class ValueMask(Mask):
    __slots__ = ()
    structure, complement = False, False

    def __invert__(self) -> Mask:
        return ComplementedValueMask(self.parent)


class ComplementedStructuralMask(Mask):
    __slots__ = ()
    structure, complement = True, True

    def __invert__(self) -> Mask:
        return StructuralMask(self.parent)


class ComplementedValueMask(Mask):
    __slots__ = ()
    structure, complement = False, True

    def __invert__(self) -> Mask:
        return ValueMask(self.parent)
