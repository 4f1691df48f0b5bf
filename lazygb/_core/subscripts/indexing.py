"""`x[indices]`: an extraction when it is read, and a target when `<<` follows."""

from typing import Any, ClassVar

from lazygb._core.hints import DTypeSpec
from lazygb._core.operands.masks import Mask, MaskSpec
from lazygb._core.operands.operand import Assignable, Operand
from lazygb._core.recording.expressions import Expression
from lazygb._core.recording.output import Output
from lazygb._core.subscripts.assignment import Assigner, extraction
from lazygb._core.subscripts.indices import Region, is_list


class Indexed(Operand):
    __slots__ = ()
    _parent: Any
    resolved_indexes: Region

    def __call__(self, *given: Any, **keywords: Any) -> Assigner:
        """Set a mask with the region's shape, an accumulator and `replace` for the `<<` that follows.

        Examples
        --------
        >>> v = gb.Vector.from_dense([1, 2, 3])
        >>> v[1:](gb.Vector.from_dense([True, False])) << 0
        >>> v.to_dense()
        array([1, 0, 3])
        """
        if not isinstance(self._parent, Output):
            raise TypeError(
                f"{type(self._parent).__name__} does not support item assignment: call `.new()` first"
            )
        target: Any = self._parent
        return Assigner(target, self.resolved_indexes, target(*given, **keywords), is_subassign=True)

    def update(self, value: Assignable, **options: Any) -> None:
        """The same as `self << value`.

        Examples
        --------
        >>> v = gb.Vector.from_dense([1, 2, 3])
        >>> v[1:].update(0)
        >>> v.to_dense()
        array([1, 0, 0])
        """
        self(**options).update(value)

    def __lshift__(self, value: Any) -> None:
        self().update(value)


class Part(Indexed, Expression):
    """A subvector, a submatrix, or one entry of an expression.

    Examples
    --------
    >>> gb.Matrix.from_dense([[1, 2], [3, 4]])[:, 1].to_dict()
    {0: 2, 1: 4}
    """

    __slots__ = ("_parent", "resolved_indexes")
    _by_rank: ClassVar[dict[int, Any]] = {}

    def __init__(self, parent: Operand, region: Region) -> None:
        whole = extraction(parent, region)
        super().__init__(whole._operation, whole._operands)
        self._parent, self.resolved_indexes = parent, region

    def new(
        self,
        dtype: DTypeSpec | None = None,
        *,
        mask: MaskSpec | None = None,
        name: str | None = None,
        **options: Any,
    ) -> Any:
        """A new object that holds the entries. `input_mask` has the shape of the object that is indexed.

        Examples
        --------
        >>> v = gb.Vector.from_dense([5, 0, 7])
        >>> v[1:].new(input_mask=v.V).to_dict()
        {1: 7}
        """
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
            region = region.along(int(is_list(region.axes[1])))
        if given.shape != region.within:
            raise ValueError(f"`input_mask` has shape {given.shape}, but what is indexed has {region.within}")
        return type(input_mask)(extraction(given, region))
