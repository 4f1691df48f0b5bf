"""Masking: computing a product only where its result matters.

The mask is derived from the sweep's scalar expressions. So a GraphBLAS mask, an `ewise_mult` and a `select`
all narrow a product in the same way, wherever in the sweep they stand.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from lazygb.kernels.ir.description import Kernel, Sweep
from lazygb.kernels.ir.reads import Entry, entry, has, read_by
from lazygb.kernels.ir.scalar import (
    FALSE,
    TRUE,
    Expr,
    all_of,
    any_of,
    call,
    in_order,
    mentions,
    substitute,
    substitute_all,
    terms_of,
    where,
)


def mask_products(kernel: Kernel) -> Kernel:
    return kernel if "masking" in kernel.options.disable else kernel.with_sweeps(_masked)


def _masked(sweep: Sweep) -> Sweep:
    product = sweep.product
    if product is None:
        return sweep
    result = entry(product.slot, product.add.dtype)
    wanted = _where_needed(result, sweep.entries)
    sweep = sweep.rewritten(partial(_without_implied_tests, product=result, wanted=wanted))
    product = replace(product, wanted=wanted)
    if (choice := product.add.primitive) in ("minimum", "maximum") and not product.is_iso:
        product = replace(product, improves=_where_improving(result, choice, sweep.entries))
    return replace(sweep, product=product)


def _where_needed(product: Entry, results: list[Entry]) -> Expr:
    """A condition that does not read the product, and holds wherever any result depends on the product."""

    def free_terms(op: str, expr: Expr) -> list[Expr]:
        """The operands of a chain of `and`, or of `or`, that do not read the product."""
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


def _without_implied_tests(exprs: list[Expr], product: Entry, wanted: Expr) -> list[Expr]:
    """The product has an entry only where `wanted` holds, so next to its presence that test is redundant."""
    implied, simpler = terms_of("and", wanted), {}
    for part in in_order(*exprs):
        if part.op == "and" and product.present in (terms := terms_of("and", part)):
            simpler[part] = all_of(term for term in terms if term not in implied)
    return substitute_all(exprs, simpler)


def _where_improving(product: Entry, choice: str, results: list[Entry]) -> Expr:
    """A filter for the terms of a product whose sum is a "minimum" or a "maximum", or else TRUE.

    When edges are relaxed, the minimum is used only where it is less than another vector, the rival. A term
    that is not less than the rival then cannot matter, and a push can drop it before merging.
    """
    value, is_exact = product.value, product.value.dtype._kind != "f"  # with NaN, a < b is not ~(b <= a)
    parts = in_order(*(part for result in results for part in result))
    compared = (each.args for each in parts if each.op in ("less", "at_most", choice) and value in each.args)
    for rival in dict.fromkeys(arg for args in compared for arg in args if not mentions(arg, product)):
        if (read := read_by(rival)) is None:
            continue
        has_rival = has(read.slot)
        wins, loses = (
            (value < rival, value >= rival) if choice == "minimum" else (value > rival, value <= rival)
        )
        # The filter is right if losing to the rival gives the same results as having no entry at all.
        lost = {has_rival: TRUE, product.present: TRUE, wins: FALSE}
        if is_exact:
            lost |= {loses: TRUE, call(choice, rival, value): rival, call(choice, value, rival): rival}
        absent = {has_rival: TRUE, product.present: FALSE}
        if all(_assuming(lost, result) == _assuming(absent, result) for result in results):
            return ~has_rival | wins if has_rival in parts else wins
    return TRUE


def _assuming(assumptions: dict[Expr, Expr], result: Entry) -> Entry | None:
    """The result under the assumptions, or None if it is then absent."""
    present, value = (substitute(part, assumptions) for part in result)
    return None if present is FALSE else Entry(present, value)
