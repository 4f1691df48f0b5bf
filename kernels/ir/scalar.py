"""Scalar expressions: the one language in which operators, masks and whole fused steps are written.

Equal expressions are the same object, and the constructors simplify what they can. The planner reasons
by assuming something ("this operand is absent"), substituting it, and looking at what is left.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from contextlib import nullcontext
from functools import lru_cache
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

from lazygb.kernels.ir.interning import interned
from lazygb.kernels.ir.primitives import PRIMITIVES, convert
from lazygb.kernels.ir.record_values import from_parts, parts_of
from lazygb.kernels.ir.types import BOOL, FC32, FC64, FP32, AnyValue, Array, DataType, Number


class Expr:
    """A constant, a variable, a cast, or a primitive applied to arguments of one type.

    Primitives work on real numbers. "part" takes one out of a complex number or a record, and "made_of"
    puts them together.

    `+ - * /` and `< <= > >=` build arithmetic, and `& | ~` logic. `==` compares the objects.
    """

    __slots__ = ("__weakref__", "args", "data", "dtype", "op", "variables")
    op: str
    dtype: DataType
    args: tuple[Expr, ...]
    data: Any  # a constant's value, a variable's name or a part's number
    variables: frozenset[Expr]  # those in its arguments; `variables_of` also counts the expression itself

    def __new__(cls, op: str, dtype: DataType, args: tuple[Expr, ...] = (), data: Any = None) -> Expr:
        key = (op, dtype, args, repr(data) if op == "constant" else data)  # 0.0 == -0.0, and NaN != NaN
        self = _interned.get(key)
        if self is None:
            self = object.__new__(cls)
            self.op, self.dtype, self.args, self.data = op, dtype, args, data
            self.variables = variables_of(*args)
            self = interned(_interned, key, self)
        return self

    def __repr__(self) -> str:
        return f"{self.op}({', '.join(map(repr, self.args))})" if self.args else str(self.data)

    def __bool__(self) -> bool:
        raise TypeError("an expression has no truth value; use where()")

    def _like(self, other: Expr | Number) -> Expr:
        return other if isinstance(other, Expr) else constant(other, self.dtype)

    def __add__(self, other: Expr | Number) -> Expr:
        return call("add", self, self._like(other))

    def __sub__(self, other: Expr | Number) -> Expr:
        return call("subtract", self, self._like(other))

    def __mul__(self, other: Expr | Number) -> Expr:
        return call("multiply", self, self._like(other))

    def __truediv__(self, other: Expr | Number) -> Expr:
        return call("divide", self, self._like(other))

    def __neg__(self) -> Expr:
        return call("negate", self)

    def __lt__(self, other: Expr | Number) -> Expr:
        return call("less", self, self._like(other))

    def __le__(self, other: Expr | Number) -> Expr:
        return call("at_most", self, self._like(other))

    def __gt__(self, other: Expr | Number) -> Expr:
        return call("less", self._like(other), self)

    def __ge__(self, other: Expr | Number) -> Expr:
        return call("at_most", self._like(other), self)

    def equals(self, other: Expr | Number) -> Expr:
        return call("equal", self, self._like(other))

    def differs(self, other: Expr | Number) -> Expr:
        return call("unequal", self, self._like(other))

    def __and__(self, other: Expr) -> Expr:
        return _connect("and", self, other)

    def __or__(self, other: Expr) -> Expr:
        return _connect("or", self, other)

    def __invert__(self) -> Expr:
        if self.op == "constant":
            return FALSE if self.data else TRUE
        return self.args[0] if self.op == "not" else Expr("not", BOOL, (self,))


_interned: WeakValueDictionary[Hashable, Expr] = WeakValueDictionary()
_NO_VARIABLES = frozenset[Expr]()


def variables_of(*exprs: Expr) -> frozenset[Expr]:
    return _NO_VARIABLES.union(*[(expr,) if expr.op == "variable" else expr.variables for expr in exprs])


def mentions(expr: Expr, variables: Iterable[Expr]) -> bool:
    return not variables_of(expr).isdisjoint(variables)


def variable(name: Hashable, dtype: DataType) -> Expr:
    return Expr("variable", dtype, data=name)


def _array_of(value: Any, dtype: DataType) -> Array:
    return convert(np.asarray(value, dtype._storage if type(value) is tuple else None), dtype)


def constant(value: AnyValue, dtype: DataType) -> Expr:
    return Expr("constant", dtype, data=_array_of(value, dtype).item())


TRUE, FALSE = constant(True, BOOL), constant(False, BOOL)


def cast(expr: Expr, dtype: DataType) -> Expr:
    if expr.dtype is dtype:
        return expr
    if expr.op == "constant":
        return constant(convert(evaluate(expr, {}), dtype).item(), dtype)
    if expr.op == "cast" and expr.args[0].dtype is BOOL:
        return cast(expr.args[0], dtype)
    if expr.dtype._parts or dtype._parts:
        return _compound_cast(expr, dtype)
    return Expr("cast", dtype, (expr,))


def _compound_cast(expr: Expr, dtype: DataType) -> Expr:
    if expr.dtype._is_udt:
        raise TypeError(f"cannot cast a value of {expr.dtype} to {dtype}")
    if dtype._is_udt:
        return made_of(dtype, [expr] * len(dtype._parts))
    real, imaginary = parts(expr) or (expr, FALSE)
    if dtype._parts:
        return made_of(dtype, [real, imaginary])
    return cast(real, BOOL) | cast(imaginary, BOOL) if dtype is BOOL else cast(real, dtype)


def part(whole: Expr, k: int) -> Expr:
    if whole.op == "made_of":
        return whole.args[k]
    return _folded(Expr("part", whole.dtype._parts[k][1], (whole,), k))


def parts(whole: Expr) -> list[Expr]:
    """The real numbers of a complex number or a record. A real number has none."""
    return [part(whole, k) for k in range(len(whole.dtype._parts))]


def made_of(dtype: DataType, given: Sequence[Expr]) -> Expr:
    args = tuple(cast(each, own) for each, (_, own) in zip(given, dtype._parts, strict=True))
    if args[0].op == "part" and (whole := args[0].args[0]).dtype is dtype and list(args) == parts(whole):
        return whole
    return _folded(Expr("made_of", dtype, args))


def complex_of(real: Expr, imaginary: Expr) -> Expr:
    return made_of(FC32 if real.dtype is FP32 else FC64, [real, imaginary])


def _folded(expr: Expr) -> Expr:
    return expr if expr.variables else constant(evaluate(expr, {}).item(), expr.dtype)


def where(condition: Expr, yes: Expr, no: Expr) -> Expr:
    if condition.op == "constant":
        return yes if condition.data else no
    if condition.op == "not":
        return where(condition.args[0], no, yes)
    if yes.op == "where" and yes.args[0] is condition:
        yes = yes.args[1]
    if no.op == "where" and no.args[0] is condition:
        no = no.args[2]
    if yes is no:
        return yes
    if yes is TRUE or yes is condition:
        return condition | no
    if no is FALSE or no is condition:
        return condition & yes
    if yes is FALSE:
        return ~condition & no
    if no is TRUE:
        return ~condition | yes
    return Expr("where", yes.dtype, (condition, yes, no))


def terms_of(op: str, expr: Expr) -> list[Expr]:
    """The operands of a chain of `and`, or of `or`."""
    terms = []
    while expr.op == op:  # chains nest to the left
        expr, last = expr.args
        terms.append(last)
    return [expr, *reversed(terms)]


def all_of(terms: Iterable[Expr]) -> Expr:
    return _connect("and", *terms)


def any_of(terms: Iterable[Expr]) -> Expr:
    return _connect("or", *terms)


def _connect(op: str, *operands: Expr) -> Expr:
    neutral, absorbing = (TRUE, FALSE) if op == "and" else (FALSE, TRUE)
    terms = list(
        dict.fromkeys(term for each in operands for term in terms_of(op, each) if term is not neutral)
    )
    if any(term is absorbing or (term.op == "not" and term.args[0] in terms) for term in terms):
        return absorbing
    result = terms[0] if terms else neutral
    for term in terms[1:]:
        result = Expr(op, BOOL, (result, term))
    return result


# On booleans, GraphBLAS arithmetic is logic.
_ON_BOOL = {"add": "or", "maximum": "or", "multiply": "and", "minimum": "and", "subtract": "unequal"}


def call(op: str, *args: Expr) -> Expr:
    """Apply a primitive."""
    if op == "where":
        return where(*args)
    if args[0].dtype is BOOL:
        op = _ON_BOOL.get(op, op)
        if op in ("and", "or"):
            return _connect(op, *args)
        if op == "not":
            return ~args[0]
        if op in ("divide", "negate", "absolute"):
            return args[0]
    if args[0].dtype._parts:
        return _on_parts(op, args[0].dtype, *map(parts, args))
    return _folded(Expr(op, BOOL if PRIMITIVES[op].is_predicate else args[0].dtype, args))


def _on_parts(op: str, dtype: DataType, *operands: list[Expr]) -> Expr:
    """Equality of records, and the arithmetic of complex numbers."""
    if op in ("equal", "unequal"):
        is_equal = all_of(x.equals(y) for x, y in zip(*operands, strict=True))
        return is_equal if op == "equal" else ~is_equal
    if dtype._is_udt or op not in ("add", "subtract", "negate", "multiply", "divide"):
        raise TypeError(
            f"values of {dtype} have no {op.replace('at_most', 'order').replace('less', 'order')}"
        )
    if op not in ("multiply", "divide"):
        return made_of(dtype, [call(op, *each) for each in zip(*operands, strict=True)])
    (a, b), (c, d) = operands
    if op == "multiply":
        return made_of(dtype, [a * c - b * d, a * d + b * c])
    # Smith's method (1962), which divides by the larger part first so that nothing overflows needlessly.
    is_flat = call("absolute", d) <= call("absolute", c)
    large, small, p, q = (where(is_flat, x, y) for x, y in ((c, d), (d, c), (a, b), (b, a)))
    ratio = small / large
    divisor, rest = large + small * ratio, q - p * ratio
    quotient = (p + q * ratio) / divisor, where(is_flat, rest, -rest) / divisor
    return made_of(dtype, [where(d.equals(0), x / c, y) for x, y in zip((a, b), quotient, strict=True)])


def _rebuilt(expr: Expr, args: tuple[Expr, ...]) -> Expr:
    if expr.op == "cast":
        return cast(args[0], expr.dtype)
    if expr.op == "part":
        return part(args[0], expr.data)
    return made_of(expr.dtype, args) if expr.op == "made_of" else call(expr.op, *args)


def in_order(*roots: Expr, reading: frozenset[Expr] | None = None) -> list[Expr]:
    """Every subexpression once, each after its arguments; or only those that read some given variables."""
    done: dict[Expr, None] = {}
    stack = [(root, iter(root.args)) for root in reversed(roots)]
    while stack:
        expr, rest = stack[-1]
        for arg in rest:
            if arg not in done and (
                reading is None or arg in reading or not reading.isdisjoint(arg.variables)
            ):
                stack.append((arg, iter(arg.args)))
                break
        else:
            done[expr] = None
            stack.pop()
    return list(done)


def substitute(root: Expr, replacements: Mapping[Expr, Expr]) -> Expr:
    """Replace subexpressions, and simplify the result."""
    return substitute_all([root], replacements)[0]


def substitute_all(roots: list[Expr], replacements: Mapping[Expr, Expr]) -> list[Expr]:
    new: dict[Expr, Expr] = {}
    are_variables = all(each.op == "variable" for each in replacements)
    for expr in in_order(*roots, reading=frozenset(replacements) if are_variables else None):
        args = tuple([new.get(arg, arg) for arg in expr.args])
        if expr in replacements:
            new[expr] = replacements[expr]
        elif args == expr.args:
            new[expr] = expr
        else:
            new[expr] = _rebuilt(expr, args)
    return [new[root] for root in roots]


def bind(root: Expr, arguments: Mapping[Hashable, Expr]) -> Expr:
    """Replace variables by name, casting each argument to its variable's type."""
    named = [each for each in variables_of(root) if each.data in arguments]
    return substitute(root, {each: cast(arguments[each.data], each.dtype) for each in named})


@lru_cache(maxsize=1024)
def _schedule(root: Expr) -> tuple[tuple[Expr, ...], dict[Expr, Array], bool]:
    """The subexpressions to compute, the values of the constants, and whether NumPy might warn of any."""
    order = in_order(root)
    constants = {each: np.asarray(each.data, each.dtype._storage) for each in order if each.op == "constant"}
    may_warn = any(each.args and each.op not in ("and", "or", "not", "where", "cast") for each in order)
    return tuple(each for each in order if each not in constants), constants, may_warn


def evaluate(root: Expr, arrays: Mapping[Hashable, Any]) -> Array:
    """The expression's meaning: its value in NumPy, given an array for each variable's name."""
    order, constants, may_warn = _schedule(root)
    values = dict(constants)
    with np.errstate(all="ignore") if may_warn else nullcontext():
        for expr in order:
            if expr.op == "variable":
                values[expr] = _array_of(arrays[expr.data], expr.dtype)
            elif expr.op == "cast":
                values[expr] = convert(values[expr.args[0]], expr.dtype)
            elif expr.op == "part":
                values[expr] = parts_of(values[expr.args[0]], expr.args[0].dtype)[expr.data]
            elif expr.op == "made_of":
                values[expr] = from_parts([values[arg] for arg in expr.args], expr.dtype)
            else:
                result = PRIMITIVES[expr.op].numpy(*map(values.__getitem__, expr.args))
                values[expr] = np.asarray(result, expr.dtype._storage)
    return values[root]
