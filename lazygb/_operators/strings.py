"""Operators named by strings: "+", "min_plus", "min.+", "plus[int]"."""

from typing import Any

from lazygb._operators.kinds.semirings import Semiring, get_semiring
from lazygb._operators.registry import BINARY_OPS, INDEXUNARY_OPS, MONOIDS, SELECT_OPS, UNARY_OPS
from lazygb.kernels.ir.types import lookup_dtype

NAMESPACES = {
    "UnaryOp": UNARY_OPS,
    "BinaryOp": BINARY_OPS,
    "Monoid": MONOIDS,
    "Semiring": Semiring._namespace,
    "IndexUnaryOp": INDEXUNARY_OPS,
    "SelectOp": SELECT_OPS,
}

_COMPARISON_SIGNS = {"==": "eq", "!=": "ne", "<": "lt", "<=": "le", ">": "gt", ">=": "ge"}
_MONOID_SIGNS = {"+": "plus", "*": "times", "&": "land", "|": "lor", "^": "lxor", "==": "eq"}
_PREDICATE_SIGNS = {
    **{symbol: f"value{name}" for symbol, name in _COMPARISON_SIGNS.items()},
    **{
        axis + symbol: axis + _COMPARISON_SIGNS[symbol]
        for axis in ("row", "col", "index")
        for symbol in ("<=", ">")
    },
}
_SYMBOLS = {
    "UnaryOp": {"-": "ainv", "~": "lnot"},
    "BinaryOp": {
        **_COMPARISON_SIGNS,
        **_MONOID_SIGNS,
        **{"-": "minus", "/": "truediv", "//": "floordiv", "%": "numpy.mod", "**": "pow"},
    },
    "Monoid": _MONOID_SIGNS,
    "Semiring": {},
    "IndexUnaryOp": _PREDICATE_SIGNS,
    "SelectOp": _PREDICATE_SIGNS,
}
EXAMPLES = {
    "UnaryOp": "abs",
    "BinaryOp": "plus",
    "Monoid": "plus",
    "Semiring": "min_plus",
    "IndexUnaryOp": "rowindex",
    "SelectOp": "tril",
}


def _find(name: str, opclass: str) -> Any:
    name = _SYMBOLS[opclass].get(name, name)
    spellings = (name, name.lower(), f"ss.{name.lower()}", f"numpy.{name.lower()}")
    found = next(filter(None, map(NAMESPACES[opclass].find, spellings)), None)
    if found is None and opclass == "Semiring" and name.count(".") == 1:
        add, multiply = name.split(".")
        monoid, binaryop = _find(add, "Monoid"), _find(multiply, "BinaryOp")
        return monoid and binaryop and get_semiring(monoid, binaryop)
    return found


def parse(string: str, opclasses: tuple[str, ...]) -> Any:
    """The operator that a string names, in the first of the classes that has one."""
    if not isinstance(string, str):
        raise TypeError(f"Expected a string, got {type(string).__name__}")
    label = " or ".join(NAMESPACES[opclass].name for opclass in opclasses)
    example = f"Example usage: '{EXAMPLES[opclasses[0]]}' or '{EXAMPLES[opclasses[0]]}[int]'"
    name, bracket, dtype = string.strip().partition("[")
    if "]" in name or "[" in dtype or (bracket and not dtype.endswith("]")):
        raise ValueError(
            f"Bad {label} string: {string!r}. A type goes last, in one pair of brackets. {example}"
        )
    for opclass in opclasses:
        if found := _find(name, opclass):
            return found[lookup_dtype(dtype[:-1].strip().lower())] if bracket else found
    raise ValueError(f"Unknown {label} string: {string!r}. {example}")
