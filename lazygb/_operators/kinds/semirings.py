"""Semirings: a monoid to add with and a binary operator to multiply with, paired on first use."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

from lazygb._operators.kinds import calls
from lazygb._operators.kinds.base import Operator, TypedOp, TypedTwoArgumentOp
from lazygb._operators.kinds.monoids import Monoid
from lazygb._operators.kinds.parameterized import Parameterized
from lazygb._operators.kinds.unary_binary import BinaryOp
from lazygb._operators.registry import BINARY_OPS, MONOIDS, Namespace
from lazygb.kernels.ir.algebra import Function
from lazygb.kernels.ir.scalar import cast, variable
from lazygb.kernels.ir.types import (
    BOOL,
    BUILT_IN,
    INT8,
    INT16,
    INT32,
    INT64,
    UINT16,
    UINT32,
    UINT64,
    DataType,
)

# The bitwise monoids take unsigned types only. Their semirings widen a signed one.
_UNSIGNED_FOR = {INT8: UINT16, INT16: UINT32, INT32: UINT64, INT64: UINT64}
_BITWISE = {"bor", "band", "bxor", "bxnor"}


class _SemiringNamespace(Namespace):
    """Has `<monoid>_<binary>` for every pair whose types fit."""

    def find(self, name: str) -> Any:
        if name in self.operators:
            return self.operators[name]
        prefix, dot, leaf = name.rpartition(".")
        for split in (index for index, letter in enumerate(leaf) if letter == "_"):
            add, multiply = leaf[:split], leaf[split + 1 :]
            monoid = MONOIDS.find(prefix + dot + add) or MONOIDS.find(add)
            binaryop = BINARY_OPS.find(prefix + dot + multiply)
            if isinstance(monoid, Monoid) and isinstance(binaryop, BinaryOp):
                semiring = _pair(monoid, binaryop)
                if any(dtype in semiring for dtype in BUILT_IN):
                    return semiring
        return None

    def register(self, name: str, op: Any) -> Any:
        """A user may take a name that `find` would pair up, unless the monoid and operator are built in."""
        paired = None if name in self.operators else self.find(name)
        if paired is not None:
            if isinstance(op, Semiring) and (op.monoid, op.binaryop) == (paired.monoid, paired.binaryop):
                op = paired
            elif paired.monoid._recipe is None and paired.binaryop.orig_func is None:
                raise AttributeError(f"semiring.{name} is already defined")
            for namespace in (self, *self.included_in):
                namespace.module_globals.pop(name, None)
        return super().register(name, op)

    def names(self) -> Iterable[str]:
        monoids = [name.rpartition(".") for name in MONOIDS.names()]
        pairs = [
            f"{prefix}{dot}{add}_{multiply}"
            for prefix, dot, multiply in (name.rpartition(".") for name in BINARY_OPS.names())
            for add_prefix, _, add in monoids
            if add_prefix == ("" if prefix == "ss" else prefix)
        ]
        return [*self.operators, *filter(self.find, pairs)]


class TypedSemiring(TypedTwoArgumentOp):
    def __init__(self, parent: Semiring, monoid: TypedOp, binaryop: TypedOp) -> None:
        multiply = binaryop._function
        if multiply.dtype is not monoid.type:
            multiply = Function(multiply.name, cast(multiply.body, monoid.type))
        super().__init__(parent, multiply, binaryop.type, binaryop.type2)
        self.monoid = monoid
        self.binaryop = binaryop
        self._monoid = monoid._monoid


class Semiring(Operator):
    """The addition and the multiplication of a matrix product."""

    opclass = "Semiring"
    _namespace = _SemiringNamespace("semiring", "get_semiring")

    def __init__(self, monoid: Monoid, binaryop: BinaryOp, name: str | None = None) -> None:
        add_prefix, _, add = monoid.name.rpartition(".")
        prefix, _, multiply = binaryop.name.rpartition(".")
        super().__init__(name or f"{prefix or add_prefix}.{add}_{multiply}".lstrip("."))
        self.monoid = monoid
        self.binaryop = binaryop
        self.is_positional = binaryop.is_positional
        self._recipe = (Semiring, (monoid, binaryop, name))

    @property
    def commutes_to(self) -> Semiring | None:
        if self.is_commutative:
            return self
        other = self.binaryop.commutes_to
        return _pair(self.monoid, other) if other else None

    @property
    def is_commutative(self) -> bool:
        return self.binaryop.is_commutative

    def _specialise(self, dtype: DataType) -> TypedOp | None:
        multiply = self.binaryop._at(dtype)
        if multiply is None:
            return None
        if multiply.type is not dtype:
            return self._at(multiply.type)
        add = self.monoid._at(multiply.return_type)
        is_logical = add.type is BOOL if add else BOOL in self.monoid
        if is_logical and multiply.return_type is not BOOL and self._needs_only_truth(multiply):
            return self._at(BOOL)
        if add is None:
            if (dtype is BOOL or dtype._parts) and self._is_pair:
                return self._at(INT64)
            is_bitwise = {self.monoid.name, self.binaryop.name} <= _BITWISE and dtype in _UNSIGNED_FOR
            return self._at(_UNSIGNED_FOR[dtype]) if is_bitwise else None
        return TypedSemiring(self, add, multiply)

    def _for_unlike(self, dtype: DataType, dtype2: DataType) -> TypedOp:
        multiply = self.binaryop._for_operands(dtype, dtype2)
        return self._typed.setdefault(
            (dtype, dtype2), TypedSemiring(self, self.monoid[multiply.return_type], multiply)
        )

    def _needs_only_truth(self, multiply: TypedOp) -> bool:
        """Whether casting the operands to bool gives the same as casting their product."""
        logical = self.binaryop._at(BOOL)
        if logical is None or logical.type is not BOOL:
            return False
        operands = variable("x", multiply.type), variable("y", multiply.type2)
        return logical._function(*operands) is cast(multiply._function.body, BOOL)

    @property
    def _is_pair(self) -> bool:
        return self.binaryop._is_pair

    def _call(self, op: Operator | TypedOp, /, expression: Any) -> Any:
        return calls.call_infix(op, expression, "A @ B")

    @classmethod
    def register_anonymous(
        cls, monoid: Operator | Parameterized, binaryop: Callable[..., Any], name: str | None = None
    ) -> Any:
        """Make a semiring from a monoid and a binary operator. Either may be parameterized.

        Examples
        --------
        >>> squared_distance = gb.semiring.register_anonymous(gb.monoid.plus, lambda x, y: (x - y) * (x - y))
        >>> gb.Vector.from_dense([1, 2]).inner(gb.Vector.from_dense([4, 6]), squared_distance).value
        25
        """
        is_function = callable(binaryop) and not hasattr(binaryop, "opclass")
        parts: tuple[Any, Any] = monoid, BinaryOp.register_anonymous(binaryop) if is_function else binaryop
        for part, kind in zip(parts, (Monoid.opclass, BinaryOp.opclass), strict=True):
            if not isinstance(part, Operator | Parameterized) or part.opclass != kind:
                raise TypeError(f"A semiring needs an untyped {kind} here, got {part!r}")
        if not any(isinstance(part, Parameterized) for part in parts):
            return cls(*parts, name)

        def make(*args: Any, **keywords: Any) -> Semiring:
            add, multiply = (
                each(*args, **keywords) if isinstance(each, Parameterized) else each for each in parts
            )
            return cls.register_anonymous(add, multiply, name)  # type: ignore[no-any-return]

        return Parameterized(cls, name or "_".join(part.name for part in parts), make)

    @classmethod
    def register_new(
        cls, name: str, monoid: Operator | Parameterized, binaryop: Callable[..., Any], *, lazy: bool = False
    ) -> Any:
        """Like `register_anonymous`, and put the semiring in this namespace. `name` may have dots.

        Examples
        --------
        >>> widest = gb.semiring.register_new("manual.widest", gb.monoid.max, gb.binary.min)
        >>> gb.Vector.from_dense([1, 5]).inner(gb.Vector.from_dense([4, 3]), gb.semiring.manual.widest).value
        3
        """
        op = cls._namespace.register(name, cls.register_anonymous(monoid, binaryop, name))
        return None if lazy else op


def _pair(monoid: Monoid, binaryop: BinaryOp) -> Semiring:
    semirings: dict[Operator, Semiring] = binaryop._semirings
    return semirings.get(monoid) or semirings.setdefault(monoid, Semiring(monoid, binaryop))


def get_semiring(monoid: Operator | TypedOp, binaryop: Operator | TypedOp, name: str | None = None) -> Any:
    """The semiring of a monoid and a binary operator, typed if either is. `name` also publishes it.

    Examples
    --------
    >>> gb.semiring.get_semiring(gb.monoid.min, gb.binary.plus) is gb.semiring.min_plus
    True
    """
    add, multiply = (part.parent if isinstance(part, TypedOp) else part for part in (monoid, binaryop))
    if isinstance(add, BinaryOp) and isinstance(multiply, Monoid):
        raise TypeError(f"The monoid comes first: write get_semiring({binaryop!r}, {monoid!r})")
    add = (add.monoid or add) if isinstance(add, BinaryOp) else add
    multiply = multiply.binaryop if isinstance(multiply, Monoid) else multiply
    if not isinstance(add, Monoid):
        raise TypeError(f"Expected a Monoid to add with, got {monoid!r}")
    if not isinstance(multiply, BinaryOp):
        raise TypeError(f"Expected a BinaryOp to multiply with, got {binaryop!r}")
    semiring = _pair(add, multiply)
    if name is not None and Semiring._namespace.find(name) is not semiring:
        Semiring._namespace.register(name, semiring)
    typed = [part for part in (binaryop, monoid) if isinstance(part, TypedOp)]
    return semiring[typed[0].type] if typed else semiring
