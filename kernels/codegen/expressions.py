"""Scalar expressions as C++ text, for the CPU and CUDA alike."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

from lazygb.kernels.ir.primitives import PRIMITIVES
from lazygb.kernels.ir.scalar import Expr, constant, in_order, parts, terms_of
from lazygb.kernels.ir.types import BOOL, FP64, INT32, AnyValue, DataType

_LONGEST_INLINE = 60  # characters; a longer subexpression is computed on a line of its own

# Only floats use C++'s own arithmetic. Integers go through functions that wrap and define division by zero.
_FLOAT_INFIX = {"add": "+", "subtract": "-", "multiply": "*", "divide": "/"}
# How tightly each operator binds. All comparisons and logic share a level, so they are bracketed when mixed.
_CONDITIONAL, _LOGIC, _SUM, _PRODUCT, _ATOM = range(5)
_LEVELS = {"+": _SUM, "-": _SUM, "*": _PRODUCT, "/": _PRODUCT}


class _Text(NamedTuple):
    text: str
    level: int = _ATOM

    def within(self, level: int) -> str:
        return self.text if self.level >= level else f"({self.text})"


def _made_of(dtype: DataType, texts: Iterable[str]) -> str:
    offsets = ", ".join(str(offset) for offset, _ in dtype._parts)
    typed = (f"{part._cpp}({text})" for (_, part), text in zip(dtype._parts, texts, strict=True))
    return f"made_of<{dtype._cpp}, {offsets}>({', '.join(typed)})"


def literal(value: AnyValue, dtype: DataType) -> str:
    if dtype._parts:
        return _made_of(dtype, (literal(each.data, each.dtype) for each in parts(constant(value, dtype))))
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


def _applied(expr: Expr, args: Sequence[_Text], avoids_branches: bool) -> _Text:
    op = expr.op
    if op == "constant":
        return _Text(literal(expr.data, expr.dtype))
    if op == "cast":
        return _Text(f"cast<{expr.dtype._cpp}>({args[0].text})")
    if op == "part":
        return _Text(f"part_of<{expr.dtype._cpp}, {expr.args[0].dtype._parts[expr.data][0]}>({args[0].text})")
    if op == "made_of":
        return _Text(_made_of(expr.dtype, (arg.text for arg in args)))
    if op == "not":
        return _Text(f"!{args[0].within(_ATOM)}")
    if op == "where" and avoids_branches:
        return _Text(f"pick<{expr.dtype._cpp}>({', '.join(arg.text for arg in args)})")
    if op == "where":
        return _Text("{} ? {} : {}".format(*(arg.within(_LOGIC) for arg in args)), _CONDITIONAL)
    if op in ("and", "or"):  # && and || would be branches on the data
        return _Text(f"bool({args[0].within(_ATOM)} {'&' if op == 'and' else '|'} {args[1].within(_ATOM)})")
    infix = PRIMITIVES[op].infix or (_FLOAT_INFIX.get(op) if expr.dtype._kind == "f" else None)
    if infix is None:
        return _Text(f"{op}({', '.join(arg.text for arg in args)})")
    level = _LEVELS.get(infix, _LOGIC)
    return _Text(f"{args[0].within(max(level, _SUM))} {infix} {args[1].within(level + 1)}", level)


class Renderer:
    """Renders the expressions of one function, and collects in `lines` the locals that they need.

    A subexpression gets a local if `labels` names it, if the roots use it twice, or if it is long.
    """

    def __init__(
        self,
        roots: Sequence[Expr],
        name: Callable[[Expr], str],
        labels: Mapping[Expr, str] | None = None,
        avoids_branches: bool = False,
    ) -> None:
        self.lines: list[str] = []
        self._avoids_branches = avoids_branches
        self._roots, self._name, self._labels = set(roots), name, labels or {}
        self._uses = Counter([*roots, *(arg for expr in in_order(*roots) for arg in expr.args)])
        self._texts: dict[Expr, _Text] = {}
        self._unlabelled = 0

    def text(self, root: Expr) -> str:
        for expr in in_order(root):
            if expr not in self._texts:
                self._texts[expr] = self._render(expr)
        return self._texts[root].text

    def _render(self, expr: Expr) -> _Text:
        if expr.op == "variable":
            return _Text(self._name(expr))
        text = _applied(expr, [self._texts[arg] for arg in expr.args], self._avoids_branches)
        is_step = expr not in self._roots and (expr in self._labels or len(text.text) > _LONGEST_INLINE)
        if not expr.args or not (is_step or self._uses[expr] > 1):
            return text
        self._unlabelled += expr not in self._labels
        local = self._labels.get(expr, f"part{self._unlabelled}")
        self.lines.append(f"const {expr.dtype._cpp} {local} = {text.text};")
        return _Text(local)


def returning_early(condition: Expr, name: Callable[[Expr], str], labels: Mapping[Expr, str]) -> list[str]:
    """The body of a function that returns a condition, and computes no more of it than it needs."""
    renderer = Renderer([condition], name, labels)
    while condition.op == "where":
        test, yes, condition = condition.args
        line = f"if ({renderer.text(test)}) return {renderer.text(yes)};"
        renderer.lines.append(line)
    *necessary, last = terms_of("and", condition)
    for term in necessary:
        line = f"if (!({renderer.text(term)})) return false;"
        renderer.lines.append(line)
    result = renderer.text(last)
    return [*renderer.lines, f"return {result};"]


def is_costly(*roots: Expr) -> bool:
    """Whether they have a call or a division of integers, which is worth a branch to avoid."""
    return any(
        each.dtype._kind != "f" if each.op == "divide" else PRIMITIVES[each.op].header == "mathematics.hpp"
        for each in in_order(*roots)
        if each.op in PRIMITIVES
    )


def headers_for(*roots: Expr) -> set[str]:
    return {PRIMITIVES[expr.op].header for expr in in_order(*roots) if expr.op in PRIMITIVES}
