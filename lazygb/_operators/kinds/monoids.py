"""Monoids: binary operators that can sum any number of values in any order."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from lazygb._operators.kinds import calls
from lazygb._operators.kinds.base import Operator, TypedOp, TypedTwoArgumentOp
from lazygb._operators.kinds.domains import ANY_TYPE, Domain
from lazygb._operators.kinds.parameterized import Parameterized
from lazygb._operators.kinds.unary_binary import BinaryOp
from lazygb._operators.registry import BINARY_OPS, MONOIDS
from lazygb.exceptions import DomainMismatch
from lazygb.kernels.ir import algebra
from lazygb.kernels.ir.record_values import exported_scalar, imported
from lazygb.kernels.ir.scalar import constant
from lazygb.kernels.ir.types import DataType, Number, lookup_dtype

IdentitySpec = complex | np.generic | Sequence[Any] | Mapping[Any, Any] | Callable[..., Any]
# One value for all types, or a function that gives it for each.
PerType = Number | Callable[[DataType], Number | None] | None
_NUMBERS = (bool, int, float, complex, np.bool_, np.number)


class TypedMonoid(TypedTwoArgumentOp):
    def __init__(self, parent: Monoid, binaryop: TypedOp, monoid: algebra.Reducer) -> None:
        super().__init__(parent, monoid.function, monoid.dtype, monoid.dtype)
        self.binaryop = binaryop
        self.identity = exported_scalar(monoid.identity, monoid.dtype)
        self.is_idempotent = parent.is_idempotent
        self._monoid = monoid


class Monoid(Operator):
    """An associative, commutative binary operator with an identity."""

    opclass = "Monoid"
    _namespace = MONOIDS
    _call = staticmethod(calls.call_binary)
    is_commutative = True
    _compound_kinds = ""  # those of complex and record types that it takes, in NumPy's letters

    def __init__(
        self,
        binaryop: BinaryOp,
        identity: PerType,
        domain: Domain = ANY_TYPE,
        *,
        name: str | None = None,
        neutral: PerType = None,
        terminal: PerType = None,
        is_idempotent: bool = False,
    ) -> None:
        super().__init__(name or binaryop.name)
        self.binaryop = binaryop
        self.is_idempotent = is_idempotent
        self._domain = domain
        self._values = (identity, neutral, terminal)

    @property
    def commutes_to(self) -> Monoid:
        return self

    @property
    def identities(self) -> dict[DataType, Number]:
        """The identity at each type that the monoid takes."""
        return {dtype: self[dtype]._monoid.identity for dtype in self.types}

    def _specialise(self, dtype: DataType) -> TypedOp | None:
        computed_in = dtype if dtype._kind in self._compound_kinds else self._domain.get(dtype)
        if computed_in is not dtype:
            return self._at(computed_in) if computed_in else None
        binaryop = self.binaryop._at(dtype)
        if binaryop is None or binaryop.return_type is not dtype:
            return None
        identity, neutral, terminal = (_value_at(value, dtype) for value in self._values)
        assert identity is not None
        monoid = algebra.Reducer(
            binaryop._function,
            identity,
            identity if neutral is None else neutral,
            terminal,
            is_idempotent=self.is_idempotent,
            is_any=self.binaryop is BINARY_OPS.find("any"),
        )
        return TypedMonoid(self, binaryop, monoid)

    def _as(self, opclass: str) -> Operator | None:
        return self.binaryop if opclass == "BinaryOp" else None

    @classmethod
    def register_anonymous(
        cls,
        binaryop: Callable[..., Any],
        identity: IdentitySpec,
        name: str | None = None,
        *,
        is_idempotent: bool = False,
    ) -> Any:
        """Make a monoid from a binary operator, which must be associative and commutative.

        Parameters
        ----------
        binaryop : BinaryOp or function
            If it is parameterized, so is the monoid.
        identity : number, mapping or function
            The value that changes no sum. A mapping gives it by type, and limits the monoid to those
            types. A function takes the parameters of a parameterized operator.
        name : str, optional
            Shown in `repr` and in plans.
        is_idempotent : bool
            Promises that `op(x, x) == x`.

        Examples
        --------
        >>> either = gb.monoid.register_anonymous(lambda p, q: p + q - p * q, 0.0)
        >>> gb.Vector.from_dense([0.5, 0.5]).reduce(either).value
        0.75
        """
        if not isinstance(binaryop, Parameterized):
            return _define(binaryop, identity, name, is_idempotent)

        def make(*args: Any, **keywords: Any) -> Monoid:
            value = identity(*args, **keywords) if callable(identity) else identity
            return _define(binaryop(*args, **keywords), value, name, is_idempotent)

        return Parameterized(cls, name or binaryop.name, make)

    @classmethod
    def register_new(
        cls,
        name: str,
        binaryop: Callable[..., Any],
        identity: IdentitySpec,
        *,
        is_idempotent: bool = False,
        lazy: bool = False,
    ) -> Any:
        """Like `register_anonymous`, and put the monoid in this namespace. `name` may have dots.

        Examples
        --------
        >>> either = gb.monoid.register_new("manual.either", lambda p, q: p + q - p * q, 0.0)
        >>> gb.Vector.from_dense([0.5, 0.5]).reduce(gb.monoid.manual.either).value
        0.75
        """
        op = cls.register_anonymous(binaryop, identity, name, is_idempotent=is_idempotent)
        cls._namespace.register(name, op)
        return None if lazy else op


def _value_at(value: PerType, dtype: DataType) -> Any:
    number = value(dtype) if callable(value) else value
    if number is None:
        return None
    return imported(number, dtype).item() if dtype._is_udt else constant(number, dtype).data


def _is_closed(binaryop: BinaryOp, dtype: DataType) -> bool:
    typed = binaryop._at(dtype)
    return typed is not None and typed.type is dtype is typed.return_type


def _define(binaryop: Any, identity: Any, name: str | None, is_idempotent: bool) -> Monoid:
    if callable(binaryop) and not hasattr(binaryop, "opclass"):
        binaryop = BinaryOp.register_anonymous(binaryop)
    if not isinstance(binaryop, BinaryOp) or binaryop.is_positional:
        raise TypeError(f"A monoid is made from an untyped BinaryOp that is not positional, got {binaryop!r}")
    is_for_records = getattr(binaryop, "_keeps_types", False) or isinstance(
        identity, tuple | list | np.void | np.ndarray
    )
    if isinstance(identity, Mapping):
        identities = {lookup_dtype(dtype): value for dtype, value in identity.items()}
    else:
        numbers = [dtype for dtype in binaryop.types if dtype._parts or not isinstance(identity, complex)]
        numbers *= not is_for_records or isinstance(identity, _NUMBERS)
        identities = dict.fromkeys((dtype for dtype in numbers if _is_closed(binaryop, dtype)), identity)
    wrong = [dtype.name for dtype in identities if not _is_closed(binaryop, dtype)]
    if wrong or not (identities or is_for_records):
        wanted = ", ".join(wrong) or "any type"
        raise DomainMismatch(f"{binaryop} is no monoid for {wanted}: it must return the type that it takes")
    for dtype, value in identities.items():
        if not (dtype._is_udt or isinstance(value, _NUMBERS)):
            raise TypeError(f"A monoid's identity must be a number, got {type(value).__name__}")
    domain = {dtype: dtype for dtype in identities}
    monoid = Monoid(
        binaryop,
        lambda dtype: identities.get(dtype, identity),
        domain,
        name=name,
        is_idempotent=is_idempotent,
    )
    if is_for_records and not isinstance(identity, Mapping):
        monoid._compound_kinds = "V"
    monoid._recipe = (
        _define,
        (binaryop, identity if monoid._compound_kinds else identities, name, is_idempotent),
    )
    if binaryop.orig_func is not None:  # built-in operators are shared, so leave them unchanged
        binaryop.monoid = monoid
    return monoid
