"""Scalar expressions as C++ text, which serves the CPU and CUDA alike."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping, Sequence

from lazygb.kernels.ir.primitives import PRIMITIVES
from lazygb.kernels.ir.scalar import Expr, in_order
from lazygb.kernels.ir.types import BOOL, FP64, INT32, DataType, Number

_LONGEST_INLINE = 60  # characters; a longer subexpression gets a line of its own


def literal(value: Number, dtype: DataType) -> str:
    if dtype is BOOL:
        return "true" if value else "false"
    if dtype._kind == "f":
        text = repr(float(value))
        if not math.isfinite(value):
            text = "not_a_number()" if math.isnan(value) else "infinity()" if value > 0 else "-infinity()"
        return text if dtype is FP64 else f"float({text})"
    if value == -(2**63):
        return "least<i64>"
    text = f"{value}ull" if value >= 2**63 else str(value)
    return text if dtype is INT32 and value > -(2**31) else f"{dtype._cpp}({text})"


def _render_one(expr: Expr, args: Sequence[str], short_circuits: bool = False) -> str:
    if expr.op in ("and", "or") and not short_circuits:  # which would be a branch on the data
        return f"bool({args[0]} {'&' if expr.op == 'and' else '|'} {args[1]})"
    if expr.op == "constant":
        return literal(expr.data, expr.dtype)
    if expr.op == "cast":
        return f"cast<{expr.dtype._cpp}>({_bare(args[0])})"
    if expr.op == "not":
        return f"!{args[0]}"
    if expr.op == "where":
        return f"({args[0]} ? {args[1]} : {args[2]})"
    if infix := PRIMITIVES[expr.op].infix:
        return f"({args[0]} {infix} {args[1]})"
    return f"{expr.op}({', '.join(map(_bare, args))})"


def _bare(text: str) -> str:
    """Without its outer brackets: a rendering that starts with one ends with its partner."""
    return text[1:-1] if text.startswith("(") else text


def render(expr: Expr, names: Mapping[Expr, str]) -> str:
    """One C++ expression, whose logic short-circuits. `names` gives the text for each variable."""
    texts: dict[Expr, str] = {}
    for each in in_order(expr):
        texts[each] = (
            names[each] if each.op == "variable" else _render_one(each, [texts[a] for a in each.args], True)
        )
    return _bare(texts[expr])


def render_all(roots: Sequence[Expr], names: Mapping[Expr, str]) -> tuple[list[str], list[str]]:
    """Declarations of the shared and the long subexpressions, then the text of each root."""
    order = in_order(*roots)
    uses = Counter([*roots, *(arg for expr in order for arg in expr.args)])
    lines: list[str] = []
    texts: dict[Expr, str] = {}
    for expr in order:
        text = names[expr] if expr.op == "variable" else _render_one(expr, [texts[arg] for arg in expr.args])
        if expr.args and (uses[expr] > 1 or (len(text) > _LONGEST_INLINE and expr not in roots)):
            name = f"t{len(lines)}"
            lines.append(f"const {expr.dtype._cpp} {name} = {_bare(text)};")
            text = name
        texts[expr] = text
    return lines, [_bare(texts[root]) for root in roots]


def headers_for(*roots: Expr) -> set[str]:
    return {PRIMITIVES[expr.op].header for expr in in_order(*roots) if expr.op in PRIMITIVES}
