"""The paper's optimisations of a product, each derived from the properties of its operators.

Change of direction is in `direction.py`, and masking in `masks.py`.
"""

from __future__ import annotations

from collections.abc import Set
from dataclasses import replace

from lazygb.fusion.passes.direction import pull_rule, usually_exits_early
from lazygb.kernels.ir.description import Product
from lazygb.kernels.ir.operations import entry
from lazygb.kernels.ir.scalar import Expr, bind, constant, variables_of
from lazygb.kernels.ir.types import Type


def read_structure_only(product: Product, iso: dict[int, Type], uniform: Set[Expr]) -> Product:
    """Read one value for an operand whose values are all equal. If all terms then are, so are the sums."""
    if "structure_only" in product.options.disable:
        return product
    operands = {"x": product.left, "y": product.right}
    term = bind(
        product.term, {name: entry(s, iso[s].dtype).value for name, s in operands.items() if s in iso}
    )
    is_iso = variables_of(term) <= uniform and (product.add.is_idempotent or product.add.is_any)
    return replace(product, term=term, is_iso=is_iso)


def exit_early(product: Product) -> Product:
    """Stop scanning a row once its sum can no longer change."""
    add = product.add
    if "early_exit" in product.options.disable:
        return product
    if add.is_any or product.is_iso:
        return replace(product, stops_at_first=True)
    return product if add.terminal is None else replace(product, stops_at=constant(add.terminal, add.dtype))


def reuse_operand(product: Product, untouched: Set[int]) -> Product:
    """Offer v in place of f for f' = (A f) .* !v. The kernel takes it only with a proof: see `facts.hpp`.

    `untouched` holds the vectors that the product's own sweep leaves as they are.
    """
    wanted = product.wanted
    if "operand_reuse" in product.options.disable or not product.is_stored or wanted.op != "not":
        return product
    mask = next((slot for slot in untouched if wanted.args[0].data == ("has", slot)), None)
    return replace(product, reusable_mask=mask)


def change_direction(product: Product) -> Product:
    exits = product.stops_at_first or (product.stops_at is not None and usually_exits_early(product.add))
    return replace(product, pulls=pull_rule(exits))
