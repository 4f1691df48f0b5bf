"""Where a kernel has work to do, read off its scalar expressions.

Nothing here knows which operation an expression came from. A mask, an `ewise_mult` and a `select`
all narrow the work in the same way, wherever in the kernel they stand.
"""

from __future__ import annotations

from collections.abc import Iterable, Set

from lazygb.kernels.ir.description import Cover
from lazygb.kernels.ir.operations import Entry
from lazygb.kernels.ir.scalar import (
    FALSE,
    TRUE,
    Expr,
    all_of,
    any_of,
    call,
    cast,
    in_order,
    mentions,
    substitute,
    terms_of,
    variable,
    variables_of,
    where,
)
from lazygb.kernels.ir.types import BOOL, INT64, UINT64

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


def key_of(condition: Expr, slots: Iterable[int], uniform: Set[Expr]) -> tuple[int, Expr] | None:
    """A slot, and the one integer that it has wherever the condition holds."""
    values = {("value", slot) for slot in slots}
    for test in in_order(condition):
        for side, key in (test.args, test.args[::-1]) if test.op == "equal" else ():
            value = side.args[0] if side.op == "cast" and side.dtype is INT64 else side
            is_integer = value.op == "variable" and value.dtype._kind in "iu" and value.dtype is not UINT64
            is_key = is_integer and value.data in values and variables_of(key) <= uniform
            if is_key and substitute(condition, {test: FALSE}) is FALSE:
                return value.data[1], cast(key, INT64)
    return None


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
        elif expr.op == "where":
            test, yes, no = expr.args
            may_hold, must_hold = all_of(free_terms("and", test)), any_of(free_terms("or", test))
            needed[expr] = needed[test] | (may_hold & needed[yes]) | (~must_hold & needed[no])
        elif expr.op in ("and", "or"):
            free = free_terms(expr.op, expr)
            is_undecided = all_of(free) if expr.op == "and" else ~any_of(free)
            needed[expr] = is_undecided & any_of(needed[term] for term in terms_of(expr.op, expr))
        else:
            needed[expr] = any_of(needed[arg] for arg in expr.args)
    return any_of(
        needed[present] | (all_of(free_terms("and", present)) & needed[value]) for present, value in results
    )


def where_improving(product: Entry, choice: str, results: list[Entry]) -> Expr:
    """What a term of a "minimum" or "maximum" must beat, if a sum that does not beat it is as good as none.

    This is the mask of a relaxation, and it can be applied to each term before the terms are merged.
    """
    value, is_exact = product.value, product.value.dtype._kind != "f"  # with NaN, a < b is not ~(b <= a)
    parts = in_order(*(part for result in results for part in result))
    compared = (each.args for each in parts if each.op in ("less", "at_most", choice) and value in each.args)
    for rival in dict.fromkeys(arg for args in compared for arg in args if not mentions(arg, product)):
        if rival.op != "variable" or not isinstance(rival.data, tuple):
            continue
        has_rival = variable(("has", rival.data[1]), BOOL)
        wins, loses = (
            (value < rival, value >= rival) if choice == "minimum" else (value > rival, value <= rival)
        )
        beaten = {product.present: TRUE, wins: FALSE}
        if is_exact:
            beaten |= {loses: TRUE, call(choice, rival, value): rival, call(choice, value, rival): rival}
        if all(
            _given(result, {has_rival: TRUE, **beaten})
            == _given(result, {has_rival: TRUE, product.present: FALSE})
            for result in results
        ):
            return ~has_rival | wins if has_rival in parts else wins
    return TRUE


def _given(result: Entry, facts: dict[Expr, Expr]) -> tuple[Expr, ...]:
    present, value = (substitute(part, facts) for part in result)
    return (FALSE,) if present is FALSE else (present, value)


def given_mask(expr: Expr, product: Entry, wanted: Expr) -> Expr:
    """Drop tests that the product's presence implies, since it is computed only where it is wanted."""
    implied, simpler = terms_of("and", wanted), {}
    for part in in_order(expr):
        if part.op == "and" and product.present in (terms := terms_of("and", part)):
            simpler[part] = all_of(term for term in terms if term not in implied)
    return substitute(expr, simpler)
