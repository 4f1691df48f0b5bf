"""Operators made from users' Python functions."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from functools import lru_cache, partial
from types import FunctionType
from typing import Any, NamedTuple, cast

import numpy as np

from lazygb._operators.kinds.base import FunctionOp, Operator, TypedOp, pickled
from lazygb._operators.kinds.parameterized import Parameterized
from lazygb.exceptions import UdfParseError
from lazygb.kernels.ir.algebra import X_COLUMN, X_ROW, Function
from lazygb.kernels.ir.reads import Entry
from lazygb.kernels.ir.scalar import Expr, variable
from lazygb.kernels.ir.types import BOOL, COMPLEX, FC64, FLOATS, FP64, INT8, INT64, INTEGERS, UINT64, DataType

_USER_CLASSES: dict[str, type[UserOp]] = {}  # by `opclass`; each subclass adds itself
_PARAMETERS = {1: "(x)", 2: "(x, y)", 4: "(x, row, column, thunk)"}


class Definable(Operator):
    """A class of operators that users can make from Python functions."""

    @classmethod
    def register_anonymous(
        cls,
        func: Callable[..., Any],
        name: str | None = None,
        *,
        parameterized: bool = False,
        is_udt: bool = False,
    ) -> Any:
        """Make an operator from a Python function.

        Parameters
        ----------
        func : function
            Takes `x` (unary), `x, y` (binary) or `x, row, column, thunk` (index-unary and select).
            A select function returns a bool. It is compiled into the kernels that use it.
        name : str, optional
            Shown in `repr` and in plans.
        parameterized : bool
            `func` takes parameters and returns the function. Call the result to get an operator.
        is_udt : bool
            Translate for the operands' own types, when they are known, without promoting them or narrowing
            the result. A function of records needs this.

        Raises
        ------
        UdfParseError
            If the function cannot be translated. The message gives the line and the reason.

        Examples
        --------
        >>> halve = gb.unary.register_anonymous(lambda x: x // 2)
        >>> gb.Vector.from_dense([4, 9]).apply(halve).to_dict()
        {0: 2, 1: 4}
        """
        return define(cls, func, name, parameterized=parameterized, keeps_types=is_udt)

    @classmethod
    def register_new(
        cls,
        name: str,
        func: Callable[..., Any],
        *,
        parameterized: bool = False,
        is_udt: bool = False,
        lazy: bool = False,
    ) -> Any:
        """Like `register_anonymous`, and put the operator in this namespace. `name` may have dots.

        Examples
        --------
        >>> gap = gb.binary.register_new("manual.gap", lambda x, y: abs(x - y))
        >>> gb.Vector.from_dense([4, 9]).apply(gb.binary.manual.gap, 5).to_dict()
        {0: 1, 1: 4}
        """
        op = cls.register_anonymous(func, name, parameterized=parameterized, is_udt=is_udt)
        cls._publish(name, op)
        return None if lazy else op

    @classmethod
    def _publish(cls, name: str, op: Any) -> None:
        cls._namespace.register(name, op)


class UserOp(FunctionOp):
    """A user's function as it was when the operator was made, traced for each type on first use."""

    def __init_subclass__(cls, also_for: str | None = None) -> None:
        _USER_CLASSES[cls.opclass] = _USER_CLASSES[also_for or cls.opclass] = cls

    def __init__(self, name: str, thawed: FunctionType, keeps_types: bool) -> None:
        Operator.__init__(self, name)
        self._thawed = thawed
        self._keeps_types = keeps_types
        self._traced: dict[tuple[DataType, DataType], TypedOp | str] = {}  # a string is an error message

    def __reduce__(self) -> tuple[Any, ...]:
        # A lambda or an inner function cannot be pickled, so rely on the registered name.
        if "<" in self._thawed.__code__.co_qualname and self._is_published:
            return pickled(self._namespace, self.name, None)
        return super().__reduce__()

    def _specialise(self, dtype: DataType) -> TypedOp | None:
        typed = self._trace(dtype, dtype)
        return typed if isinstance(typed, TypedOp) else None

    def _for_operands(self, dtype: DataType, dtype2: DataType | None) -> TypedOp:
        if not (self._keeps_types or dtype._is_udt or (dtype2 and dtype2._is_udt)):
            return super()._for_operands(dtype, dtype2)
        typed = self._trace(dtype, dtype2 or dtype)
        if isinstance(typed, str):
            raise UdfParseError(typed)
        return typed

    def _refusal(self, dtype: DataType) -> Exception:
        reason = " ".join(str(self._trace(dtype, dtype)).split())  # a KeyError shows one line
        return KeyError(f"{self.name} does not work with {dtype}. {reason}")

    def _trace(self, dtype: DataType, dtype2: DataType) -> TypedOp | str:
        from lazygb._operators.tracing import branches

        if (dtype, dtype2) in self._traced:
            return self._traced[dtype, dtype2]
        x, y = variable("x", dtype), variable("y", dtype2)
        try:
            outcome = branches.trace(
                self._thawed, {1: (x,), 2: (x, y), 4: (x, X_ROW, X_COLUMN, y)}[self._arity]
            )
        except UdfParseError as error:
            return self._traced.setdefault((dtype, dtype2), str(error))
        result = branches.result_type(outcome)
        body = branches.as_expression(outcome, result if self._keeps_types else self._narrowed(result, dtype))
        # Generated source shows this name, and users' text must never reach a compiler.
        typed = self._typed_class(self, Function("user_function", body), dtype, dtype2)
        return self._traced.setdefault((dtype, dtype2), typed)

    def _narrowed(self, result: DataType, dtype: DataType) -> DataType:
        """Narrow the result to the argument's type if both are integers or both are floats."""
        if (
            {result, dtype} <= set(INTEGERS)
            or {result, dtype} <= set(FLOATS)
            or {result, dtype} <= set(COMPLEX)
        ):
            return dtype
        # python-graphblas also narrows these two cases, if the operator preserves the type `like`.
        for taken, given, like, narrow in ((BOOL, INT64, INT8, INT8), (UINT64, FP64, INT64, UINT64)):
            if dtype is taken and result is given and like in self and self[like].return_type is like:
                return narrow
        return result


def _as_function(func: Any) -> FunctionType:
    func = getattr(func, "py_func", func)  # what Numba's decorators wrap
    if isinstance(func, FunctionType):
        return func
    if isinstance(func, partial | np.ufunc) or inspect.isbuiltin(func):
        return _forwarding_to(func)
    raise TypeError(f"An operator is made from a Python function, got {type(func).__name__}")


def _forwarding_to(function: Callable[..., Any]) -> FunctionType:
    def forward(*args: Any) -> Any:
        return function(*args)

    return cast(FunctionType, forward)


def _takes(function: FunctionType, count: int) -> bool:
    code = function.__code__
    required = code.co_argcount - len(function.__defaults__ or ())
    return required <= count and (count <= code.co_argcount or bool(code.co_flags & inspect.CO_VARARGS))


def _wrong_parameters(function: FunctionType, opclasses: tuple[str, ...]) -> str:
    given = ", ".join(inspect.signature(function).parameters)
    wanted = " or ".join(dict.fromkeys(_PARAMETERS[_USER_CLASSES[opclass]._arity] for opclass in opclasses))
    return f"takes ({given}), where a function of {wanted} is needed"


def _as_select(op: UserOp) -> Operator:
    select = op._as("SelectOp")
    if select is None:
        if not op.types:
            raise UdfParseError(op._trace(INT64, INT64))
        raise ValueError(f"A select operator must return a bool, and {op.name} does not")
    return select


def define(
    kind: type[Operator], func: Any, name: str | None, parameterized: bool = False, keeps_types: bool = False
) -> Any:
    """Make an operator of class `kind`. Unless it is for records, it is traced now, so errors come early."""
    from lazygb._operators.tracing.snapshots import freeze, refusal, thaw

    name = name or getattr(func, "__name__", "anonymous")
    if parameterized:
        if not callable(func):
            raise TypeError(f"A parameterized operator is made from a function, got {type(func).__name__}")
        return Parameterized(
            kind,
            name,
            lambda *args, **keywords: define(kind, func(*args, **keywords), name, False, keeps_types),
        )
    function, user_class = _as_function(func), _USER_CLASSES[kind.opclass]
    if not _takes(function, user_class._arity):
        raise refusal(function.__code__, None, _wrong_parameters(function, (kind.opclass,)))
    op = user_class(name, thaw(freeze(function)), keeps_types)
    if not keeps_types and not any(dtype in op for dtype in (FP64, INT64, BOOL, FC64)):
        raise UdfParseError(op._trace(INT64, INT64))
    op.orig_func = func
    op._recipe = (define, (user_class, func, name, False, keeps_types))
    return _as_select(op) if kind.opclass == "SelectOp" else op


class FrozenFunction(NamedTuple):
    """A Python function with the values that it read from outside at one moment."""

    name: str
    snapshot: tuple[Any, ...]

    def without_numbers(self, result: Entry, first_operand: int) -> tuple[Entry, list[Expr]]:
        """An entry that this function computes, with operands in place of its numbers, and those numbers."""
        from lazygb._operators.tracing.captures import without_numbers

        return without_numbers(result, self.snapshot, first_operand)


def cache_key(op: Any) -> Any:
    """`op` as a cache key. A function is frozen first, because the outer values it reads may change."""
    if type(op) is not FunctionType:
        return op
    from lazygb._operators.tracing.snapshots import freeze

    return FrozenFunction(op.__name__, freeze(op))


def operator_for(given: FunctionType | FrozenFunction, kinds: tuple[str, ...]) -> Operator:
    """The operator for a function that was given in place of one. Equal functions share it."""
    opclasses = tuple(kind for kind in kinds if kind in _USER_CLASSES)
    if not opclasses:
        needs = "monoid.register_anonymous(function, identity)"
        needs = needs if "Monoid" in kinds else "semiring.register_anonymous(monoid, function)"
        raise TypeError(f"A function is not a {' or a '.join(kinds)}. Make one with {needs}")
    return _from_frozen(cache_key(given), opclasses)


@lru_cache(maxsize=1024)
def _from_frozen(frozen: FrozenFunction, opclasses: tuple[str, ...]) -> Operator:
    from lazygb._operators.tracing.snapshots import thaw

    function = thaw(frozen.snapshot)
    opclass = next((kind for kind in opclasses if _takes(function, _USER_CLASSES[kind]._arity)), None)
    if opclass is None:
        raise TypeError(f"{frozen.name} {_wrong_parameters(function, opclasses)}")
    op = _USER_CLASSES[opclass](frozen.name, function, keeps_types=True)
    return _as_select(op) if opclass == "SelectOp" else op
