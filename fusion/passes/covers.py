"""Reading off scalar expressions where a sweep has work to do. `buffers.py` and `positions.py` use this."""

from __future__ import annotations

from collections.abc import Iterable

from lazygb.kernels.ir.description import Cover, Kernel, Store, Sweep
from lazygb.kernels.ir.reads import Entry, has
from lazygb.kernels.ir.scalar import FALSE, TRUE, Expr, all_of, any_of, in_order, substitute, terms_of, where
from lazygb.kernels.ir.types import BOOL

_MAX_COVERS = 4  # a kernel picks the cheapest as it runs, and more would lengthen the compile


def sources_of(kernel: Kernel, sweep: Sweep) -> list[int]:
    """The slots that a sweep reads position by position."""
    exprs = [part for each in sweep.entries for part in each]
    exprs += [sweep.product.wanted, has(sweep.product.slot)] if sweep.product else []
    return sorted(kernel.read_by_position(*exprs))


def _minimal(covers: Iterable[Cover]) -> list[Cover]:
    kept: list[Cover] = []
    for cover in sorted(set(covers), key=lambda each: (len(each), sorted(each))):
        if not any(smaller <= cover for smaller in kept):
            kept.append(cover)
    return kept[:_MAX_COVERS]


def covers_of(condition: Expr, sources: Iterable[int]) -> list[Cover]:
    """Sets of sources such that, wherever the condition holds, some source of each set has an entry.

    `has(a) & has(b)` gives {a} and {b}; `has(a) | has(b)` gives {a, b}; `~has(a)` gives none.
    """

    def both(first: list[Cover], second: list[Cover]) -> list[Cover]:
        return _minimal(first + second)

    def either(first: list[Cover], second: list[Cover]) -> list[Cover]:
        return _minimal(x | y for x in first for y in second)

    # For each condition, the covers of where it is true and of where it is false.
    if_true: dict[Expr, list[Cover]] = {TRUE: [], FALSE: [frozenset()]}
    if_false: dict[Expr, list[Cover]] = {TRUE: [frozenset()], FALSE: []}
    if_true.update((has(slot), [frozenset([slot])]) for slot in sources)
    for expr in in_order(condition):
        if expr.dtype is not BOOL or expr in if_true:
            continue
        yes, no = ([table.get(arg, []) for arg in expr.args] for table in (if_true, if_false))
        if expr.op == "and":
            if_true[expr], if_false[expr] = both(*yes), either(*no)
        elif expr.op == "or":
            if_true[expr], if_false[expr] = either(*yes), both(*no)
        elif expr.op == "not":
            if_true[expr], if_false[expr] = no[0], yes[0]
        elif expr.op == "where":
            if_true[expr] = either(both(yes[0], yes[1]), both(no[0], yes[2]))
            if_false[expr] = either(both(yes[0], no[1]), both(no[0], no[2]))
    return if_true.get(condition, [])


def where_changed(store: Store, old: Entry) -> Expr:
    """A condition that holds at least wherever a store differs from the slot that `old` reads."""
    # An iso value is written once for all positions, so only the positions can differ.
    value = old.value if store.is_iso else substitute(store.entry.value, {old.present: TRUE})
    differs: dict[Expr, Expr] = {}
    for expr in in_order(value):
        if expr is old.value:
            differs[expr] = FALSE
        elif expr.op == "where":
            differs[expr] = where(expr.args[0], differs[expr.args[1]], differs[expr.args[2]])
        elif expr.op in ("and", "or") and old.value in (terms := terms_of(expr.op, expr)):
            others = [term for term in terms if term is not old.value]  # `where` on booleans becomes these
            differs[expr] = any_of(others) if expr.op == "or" else ~all_of(others)
        else:
            differs[expr] = TRUE
    is_added = substitute(store.entry.present, {old.present: FALSE})
    is_deleted = ~substitute(store.entry.present, {old.present: TRUE})
    return (~old.present & is_added) | (old.present & (is_deleted | differs[value]))
