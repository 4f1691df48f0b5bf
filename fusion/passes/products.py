"""The paper's optimisations of a product, each derived from the properties of its operators.

Change of direction is in `direction.py`, and masking in `masking.py`.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Set
from dataclasses import replace
from functools import partial

from lazygb.kernels.ir.description import Kernel, Product, Sweep
from lazygb.kernels.ir.reads import Entry, entry, has
from lazygb.kernels.ir.scalar import Expr, bind, constant, substitute, substitute_all, variable, variables_of


def with_products(kernel: Kernel, change: Callable[[Product, Sweep], Product]) -> Kernel:
    return kernel.with_sweeps(lambda s: replace(s, product=change(s.product, s)) if s.product else s)


def as_batch_of_matvecs(product: Product, is_left_flat: bool) -> Product:
    """Restate a matmat with one flat operand. F @ B is B.T times each row of F."""
    if not is_left_flat:
        return replace(product, lanes="columns")
    names = {"x": "y", "y": "x", "row": "column", "column": "row"}
    swapped = {v: variable(names[v.data], v.dtype) for v in variables_of(product.term) if v.data in names}
    term, flipped = substitute(product.term, swapped), not product.transposed
    return replace(
        product, left=product.right, right=product.left, transposed=flipped, term=term, lanes="rows"
    )


def read_structure_only(product: Product, iso_values: Mapping[int, Expr], uniform: Set[Expr]) -> Product:
    """Read an iso operand's value once. If that makes all terms equal, the sums may be iso too.

    Lowering calls this, since it changes what the following steps store. `uniform` holds the variables
    that are the same at every position.
    """
    if "structure_only" in product.options.disable:
        return product
    operands = {"x": product.left, "y": product.right}
    term = bind(product.term, {name: iso_values[s] for name, s in operands.items() if s in iso_values})
    is_iso = variables_of(term) <= uniform and (product.add.is_idempotent or product.add.is_any)
    return replace(product, term=term, is_iso=is_iso)


def exit_early(kernel: Kernel) -> Kernel:
    """Stop scanning a row once its sum can no longer change."""

    def exiting(product: Product, _: Sweep) -> Product:
        add = product.add
        if add.is_any or product.is_iso:
            return replace(product, stops_at_first=True)
        return (
            product if add.terminal is None else replace(product, stops_at=constant(add.terminal, add.dtype))
        )

    return kernel if "early_exit" in kernel.options.disable else with_products(kernel, exiting)


def allow_indexes(kernel: Kernel) -> Kernel:
    """Let matvecs index their matrix. This one is not in the paper."""
    if "indexes" in kernel.options.disable or kernel.compound_types:
        return kernel
    return with_products(kernel, lambda product, _: replace(product, uses_indexes=not kernel.is_on_matrices))


def store_directly(kernel: Kernel) -> Kernel:
    """Where a sweep stores a matvec's result unchanged, sum it in that store's buffer and drop the copy."""

    def direct(sweep: Sweep) -> Sweep:
        product = sweep.product
        if product is None or kernel.rank_of(sweep) != 1:
            return sweep
        own = entry(product.slot, product.add.dtype)
        unchanged = Entry(own.present, product.term if product.is_iso else own.value)
        for store in sweep.stores:
            if store.entry == unchanged and store.is_iso == product.is_iso:
                renamed = dict(zip(own, entry(store.slot, product.add.dtype), strict=True))
                product = replace(product, slot=store.slot, is_stored=True)
                others = tuple(other for other in sweep.stores if other is not store)
                sweep = replace(sweep, product=product, stores=others)
                return sweep.rewritten(partial(substitute_all, replacements=renamed))
        return sweep

    return kernel.with_sweeps(direct)


def reuse_operands(kernel: Kernel) -> Kernel:
    """For f' = (A f) .* !v, offer v to pull in place of f. It is used only with a proof: see reuse.hpp."""

    def offering(product: Product, sweep: Sweep) -> Product:
        unchanged = set(sweep.sources) - {store.overwrites for store in sweep.stores}
        mask = next((slot for slot in unchanged if product.wanted is ~has(slot)), None)
        return replace(product, reusable_mask=mask) if product.is_stored else product

    return kernel if "operand_reuse" in kernel.options.disable else with_products(kernel, offering)
