"""The base classes of operators. `op[dtype]` returns a `TypedOp`, which is built on first use."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from operator import getitem
from typing import Any, ClassVar

from lazygb._operators.kinds import calls
from lazygb._operators.kinds.domains import ANY_TYPE, Domain
from lazygb._operators.registry import Namespace, find_published
from lazygb.exceptions import UdfParseError
from lazygb.kernels.ir import algebra
from lazygb.kernels.ir.algebra import Function
from lazygb.kernels.ir.scalar import Expr, variable
from lazygb.kernels.ir.types import BUILT_IN, INT64, DataType, lookup_dtype, unify


class Operator:
    """An operator at no particular type."""

    opclass: ClassVar[str]
    _namespace: ClassVar[Namespace]
    is_positional = False
    # A function and arguments that rebuild the operator from a pickle. If None, it is found by name.
    _recipe: tuple[Callable[..., Any], tuple[Any, ...]] | None = None

    def __init__(self, name: str) -> None:
        self.name = name
        self._typed: dict[Hashable, TypedOp] = {}  # under every spelling of a type seen so far
        self._resolved: dict[Hashable, TypedOp] = {}

    def __repr__(self) -> str:
        return f"{self._namespace.name}.{self.name}"

    def __reduce__(self) -> tuple[Any, ...]:
        return pickled(self._namespace, self.name if self._is_published else None, self._recipe)

    def __getitem__(self, dtype: Any) -> TypedOp:
        try:
            return self._typed[dtype]
        except (KeyError, TypeError):
            pass
        if type(dtype) is tuple and len(dtype) == 2 and not isinstance(dtype[1], int | tuple):
            return self._for_operands(*map(lookup_dtype, dtype))
        known = lookup_dtype(dtype)
        typed = self._at(known)
        if typed is None:
            raise self._refusal(known)
        if isinstance(dtype, Hashable):
            self._typed[dtype] = typed
        return typed

    def __contains__(self, dtype: Any) -> bool:
        try:
            return (
                self[dtype] is not None if type(dtype) is tuple else self._at(lookup_dtype(dtype)) is not None
            )
        except (KeyError, TypeError, UdfParseError):
            if type(dtype) is not tuple:
                raise
            return False

    def __call__(self, *args: Any, **keywords: Any) -> Any:
        """Use the operator as a function: `binary.plus(u | v)`, `semiring.min_plus(A @ v)`."""
        return self._call(self, *args, **keywords)

    @property
    def types(self) -> dict[DataType, DataType]:
        """The type of the result, for each type of argument that the operator takes."""
        return {dtype: self[dtype].return_type for dtype in BUILT_IN if dtype in self}

    @property
    def coercions(self) -> dict[DataType, DataType]:
        """The types of argument that are cast before use, each with the type that it is cast to."""
        return {dtype: self[dtype].type for dtype in self.types if self[dtype].type is not dtype}

    @property
    def _is_published(self) -> bool:
        return self._namespace.find(self.name) is self

    def _at(self, dtype: DataType) -> TypedOp | None:
        """`self[dtype]`, or None for a type that the operator does not take."""
        typed = self._typed.get(dtype) or self._specialise(dtype)
        return self._typed.setdefault(dtype, typed) if typed else None

    @property
    def _is_pair(self) -> bool:
        """True for `pair` and its semirings, which give INT64 whatever the types of their two operands."""
        return False

    def _for_operands(self, dtype: DataType, dtype2: DataType | None) -> TypedOp:
        if dtype2 is None:
            return self[dtype]
        if self._is_pair:
            return self[INT64]
        if dtype is not dtype2 and (dtype._is_udt or dtype2._is_udt):
            return self[INT64] if self.is_positional else self._for_unlike(dtype, dtype2)
        return self[unify(dtype, dtype2)]

    def _for_unlike(self, dtype: DataType, dtype2: DataType) -> TypedOp:
        """For a record beside a value of another type. Neither is cast."""
        raise KeyError(f"{self.name} does not work with {dtype} beside {dtype2}")

    def _refusal(self, dtype: DataType) -> Exception:
        types = ", ".join(each.name for each in self.types)
        hint = f"it takes {types}. Name one to cast to it, as in {self}[{self._example_type()}]"
        return KeyError(f"{self.name} does not work with {dtype}: {hint if types else 'it takes no type'}")

    def _example_type(self) -> str:
        return next((name for name in ("int", "float", "bool") if name in self), "'UINT64'")

    def _as(self, opclass: str) -> Operator | None:
        """The equivalent operator of another class, such as a monoid's binary operator."""
        return None

    def _specialise(self, dtype: DataType) -> TypedOp | None:
        raise NotImplementedError

    def _call(self, op: Operator | TypedOp, /, *args: Any, **keywords: Any) -> Any:
        raise NotImplementedError


def pickled(namespace: Namespace, name: str | None, recipe: Any) -> tuple[Any, ...]:
    """An operator's `__reduce__` value. Unpickling `scalar_class` imports the module that sets it."""
    return _restore, (namespace.name, name, recipe, calls.scalar_class)


def _restore(namespace: str, name: str | None, recipe: Any, scalar_class: Any = None) -> Any:
    found = None if name is None else find_published(namespace, name)
    if found is None:
        if recipe is None:
            raise AttributeError(f"{namespace}.{name} must be registered before it is unpickled")
        make, args = recipe
        found = make(*args)
        if name is not None:
            found._namespace.register(name, found)
    return found


class TypedOp:
    """An operator at fixed types, such as `binary.plus[int]`."""

    _monoid: algebra.Reducer  # monoids and semirings only

    def __init__(self, parent: Operator, function: algebra.Function, type: DataType, type2: DataType) -> None:
        self.parent = parent
        self.name = parent.name
        self.opclass = parent.opclass
        self.type = type
        self.type2 = type2
        self.return_type = function.dtype
        self._function = function
        self._resolved: dict[Hashable, TypedOp] = {}

    def __repr__(self) -> str:
        return f"{self.parent}[{self.type}]"

    def __reduce__(self) -> tuple[Any, ...]:
        if self.parent._at(self.type) is self:
            return getitem, (self.parent, self.type)
        return self.parent._for_operands, (self.type, self.type2)

    def __call__(self, *args: Any, **keywords: Any) -> Any:
        return self.parent._call(self, *args, **keywords)

    @property
    def is_positional(self) -> bool:
        return self.parent.is_positional

    def _as(self, opclass: str) -> TypedOp | None:
        other = self.parent._as(opclass)
        return other._at(self.type) if other else None


class TypedTwoArgumentOp(TypedOp):
    """A binary operator, a monoid or a semiring."""

    parent: Any

    @property
    def commutes_to(self) -> TypedOp | None:
        """The operator `g` for which `g(y, x) == self(x, y)`."""
        other: Operator | None = self.parent.commutes_to
        return other._at(self.type) if other else None

    @property
    def is_commutative(self) -> bool:
        return self.commutes_to is self


class FunctionOp(Operator):
    """An operator given by its body: a function from the variables x (and y) to an expression."""

    _arity: ClassVar[int]  # of a user's Python function
    _typed_class: ClassVar[type[TypedOp]] = TypedOp
    orig_func: Callable[..., Any] | None = None  # a user's Python function
    _compound_bodies: Mapping[str, Callable[..., Expr]] = {}  # by kind of type: see builtin/compound.py

    def __init__(
        self, name: str, body: Callable[..., Expr], domain: Domain = ANY_TYPE, *, is_positional: bool = False
    ) -> None:
        super().__init__(name)
        self.is_positional = is_positional
        self._body = body
        self._domain = domain

    def _second_type(self, dtype: DataType) -> DataType:
        return dtype

    def _specialise(self, dtype: DataType) -> TypedOp | None:
        if dtype._kind in self._compound_bodies:
            return self._typed_as(self._compound_bodies[dtype._kind], dtype, dtype)
        computed_in = self._domain.get(INT64 if dtype._parts and self.is_positional else dtype)
        if computed_in is not dtype:
            return self._at(computed_in) if computed_in else None
        return self._typed_as(self._body, dtype, self._second_type(dtype))

    def _typed_as(self, body: Callable[..., Expr], dtype: DataType, dtype2: DataType) -> TypedOp:
        arguments = (variable("x", dtype), variable("y", dtype2))[: self._arity]
        return self._typed_class(
            self, Function(self.name.rpartition(".")[2], body(*arguments)), dtype, dtype2
        )

    def _for_unlike(self, dtype: DataType, dtype2: DataType) -> TypedOp:
        body = self._compound_bodies.get("V")
        if body is None or body(x := variable("x", INT64), y := variable("y", INT64)) not in (x, y):
            return super()._for_unlike(dtype, dtype2)
        return self._typed.setdefault((dtype, dtype2), self._typed_as(body, dtype, dtype2))
