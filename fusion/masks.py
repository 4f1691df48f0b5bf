"""Where a kernel has work to do, read off its scalar expressions.

Nothing here knows which operation an expression came from. A mask, an `ewise_mult` and a `select`
all narrow the work in the same way, wherever in the kernel they stand.
"""

from __future__ import annotations

from collections.abc import Iterable

from lazygb.kernels.description import Cover
from lazygb.kernels.operations import Entry
from lazygb.kernels.scalar import (
    FALSE,
    TRUE,
    Expr,
    all_of,
    any_of,
    in_order,
    mentions,
    substitute,
    terms_of,
    where,
)
from lazygb.kernels.types import BOOL

_MAX_COVERS = 4


def _minimal(covers: Iterable[Cover]) -> list[Cover]:
    kept: list[Cover] = []
    for cover in sorted(set(covers), key=lambda each: (len(each), sorted(each))):
        if not any(smaller <= cover for smaller in kept):
            kept.append(cover)
    return kept[:_MAX_COVERS]


def covers_of(condition: Expr, sources: Iterable[int]) -> list[Cover]:
    """Sets of sources such that, wherever the condition holds, some source of each set has an entry."""

    def both(first: list[Cover], second: list[Cover]) -> list[Cover]:
        return _minimal(first + second)

    def either(first: list[Cover], second: list[Cover]) -> list[Cover]:
        return _minimal(x | y for x in first for y in second)

    presences = {("has", slot) for slot in sources}
    if_true: dict[Expr, list[Cover]] = {TRUE: [], FALSE: [frozenset()]}
    if_false: dict[Expr, list[Cover]] = {TRUE: [frozenset()], FALSE: []}
    for expr in in_order(condition):
        if expr.dtype is not BOOL or expr in if_true:
            continue
        yes, no = ([table.get(arg, []) for arg in expr.args] for table in (if_true, if_false))
        if expr.op == "and":
            result = both(*yes), either(*no)
        elif expr.op == "or":
            result = either(*yes), both(*no)
        elif expr.op == "not":
            result = no[0], yes[0]
        elif expr.op == "where":
            result = (
                either(both(yes[0], yes[1]), both(no[0], yes[2])),
                either(both(yes[0], no[1]), both(no[0], no[2])),
            )
        else:
            result = (
                [frozenset([expr.data[1]])] if expr.op == "variable" and expr.data in presences else [],
                [],
            )
        if_true[expr], if_false[expr] = result
    return if_true[condition]


def where_changed(new: Entry, old: Entry) -> Expr:
    """True at least wherever `new` differs from `old`, which is a slot's pair of variables."""
    value = substitute(new.value, {old.present: TRUE})
    differs: dict[Expr, Expr] = {}
    for expr in in_order(value):
        if expr is old.value:
            differs[expr] = FALSE
        elif expr.op == "where":
            differs[expr] = where(expr.args[0], differs[expr.args[1]], differs[expr.args[2]])
        elif expr.op in ("and", "or") and old.value in (terms := terms_of(expr.op, expr)):
            others = [term for term in terms if term is not old.value]  # what `where` on booleans folds to
            differs[expr] = any_of(others) if expr.op == "or" else ~all_of(others)
        else:
            differs[expr] = TRUE
    is_added = substitute(new.present, {old.present: FALSE})
    is_deleted = ~substitute(new.present, {old.present: TRUE})
    return (~old.present & is_added) | (old.present & (is_deleted | differs[value]))


def where_needed(product: Entry, results: list[Entry]) -> Expr:
    """Where any of the results depends on the product: the mask to push into it."""

    def free_terms(op: str, expr: Expr) -> list[Expr]:
        return [term for term in terms_of(op, expr) if not mentions(term, product)]

    needed: dict[Expr, Expr] = {}
    for expr in in_order(*(part for result in results for part in result)):
        if not mentions(expr, product):
            needed[expr] = FALSE
        elif expr.op == "variable":
            needed[expr] = TRUE
        elif expr.op == "where" and not mentions(expr.args[0], product):
            needed[expr] = where(expr.args[0], needed[expr.args[1]], needed[expr.args[2]])
        elif expr.op in ("and", "or"):
            free = free_terms(expr.op, expr)
            is_undecided = all_of(free) if expr.op == "and" else ~any_of(free)
            needed[expr] = is_undecided & any_of(needed[term] for term in terms_of(expr.op, expr))
        else:
            needed[expr] = any_of(needed[arg] for arg in expr.args)
    return any_of(
        needed[present] | (all_of(free_terms("and", present)) & needed[value]) for present, value in results
    )


def given_mask(expr: Expr, product: Entry, wanted: Expr) -> Expr:
    """Drop tests that the product's presence implies, since it is computed only where it is wanted."""
    implied, simpler = terms_of("and", wanted), {}
    for part in in_order(expr):
        if part.op == "and" and product.present in (terms := terms_of("and", part)):
            simpler[part] = all_of(term for term in terms if term not in implied)
    return substitute(expr, simpler)
