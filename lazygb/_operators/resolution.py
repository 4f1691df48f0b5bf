"""Resolves a user's operator argument to the `TypedOp` that an operation runs."""

from types import FunctionType
from typing import Any

import numpy as np

from lazygb._operators.kinds.base import Operator, TypedOp
from lazygb._operators.kinds.parameterized import Parameterized
from lazygb._operators.kinds.user import FrozenFunction, operator_for
from lazygb._operators.strings import EXAMPLES, NAMESPACES, parse
from lazygb.kernels.ir.types import DataType

_OPERATORS = (Operator, TypedOp)
_parsed: dict[tuple[str, tuple[str, ...]], Any] = {}


def resolve(op: Any, kinds: tuple[str, ...], dtype: DataType, dtype2: DataType | None = None) -> TypedOp:
    """The operator for operands of these types. `kinds` lists the acceptable classes, best first.

    `op` is an operator, typed or not, a string, `abs`, `min`, `max`, a ufunc or a Python function.
    """
    if not isinstance(op, _OPERATORS):
        return resolve(_named_by(op, kinds), kinds, dtype, dtype2)
    try:
        return op._resolved[kinds, dtype, dtype2]
    except KeyError:
        pass
    fitting = op if op.opclass in kinds else next(filter(None, map(op._as, kinds)), None)
    if fitting is None:
        raise _wrong_class(op, kinds)
    typed = fitting._for_operands(dtype, dtype2) if isinstance(fitting, Operator) else fitting
    return op._resolved.setdefault((kinds, dtype, dtype2), typed)


def _named_by(op: Any, kinds: tuple[str, ...]) -> Any:
    if isinstance(op, str):
        if (op, kinds) not in _parsed:
            _parsed[op, kinds] = parse(op, kinds)
        return _parsed[op, kinds]
    if isinstance(op, FunctionType | FrozenFunction):
        return operator_for(op, kinds)
    if isinstance(op, Parameterized):
        return op()
    if op is abs:
        return NAMESPACES["UnaryOp"].find("abs")
    if op is min or op is max:
        return NAMESPACES["BinaryOp"].find(op.__name__)
    if isinstance(op, np.ufunc):
        found = NAMESPACES["UnaryOp" if op.nin == 1 else "BinaryOp"].find(f"numpy.{op.__name__}")
        if found is not None:
            return found
    raise _wrong_class(op, kinds)


def _wrong_class(op: Any, kinds: tuple[str, ...]) -> TypeError:
    expected = f"Expected type: {', '.join(kinds)}"
    suggestion = f"{NAMESPACES[kinds[0]].name}.{EXAMPLES[kinds[0]]}"
    if not isinstance(op, Operator | TypedOp):
        return TypeError(f"Bad type for an operator: {type(op).__name__}. {expected}, such as {suggestion}")
    if op.opclass == "Semiring" and {"BinaryOp", "Monoid"} & set(kinds):
        suggestion = f"{op}.monoid" if "Monoid" in kinds else f"{op}.binaryop"
    elif op.opclass in ("BinaryOp", "Monoid") and "Semiring" in kinds:
        name = f"plus_{op.name}" if op.opclass == "BinaryOp" else f"{op.name}_times"
        suggestion = str(NAMESPACES["Semiring"].find(name) or suggestion)
    return TypeError(f"Bad type for an operator: {op} is a {op.opclass}. {expected}, such as {suggestion}")
