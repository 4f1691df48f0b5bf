"""A kernel on matrices as C++: its one stage, as a struct for the skeletons of `rows.hpp`."""

from __future__ import annotations

from collections.abc import Sequence

from lazygb.kernels.codegen.source import SourceWriter, block, flag, flags
from lazygb.kernels.formats.storage import WIDE
from lazygb.kernels.ir.algebra import ROW
from lazygb.kernels.ir.description import Cover, Kernel, Product, Store, Sweep
from lazygb.kernels.ir.scalar import TRUE, variables_of


def only_sweep(kernel: Kernel) -> Sweep:
    (sweep,) = kernel.stages
    assert isinstance(sweep, Sweep)
    return sweep


def shared_structure(sweep: Sweep, store: Store) -> int | None:
    """The input that has exactly the store's positions, so that both can use one pair of index arrays."""
    if store.entry.present is TRUE and len(sweep.covers) == 1 and len(sweep.covers[0]) == 1:
        (slot,) = sweep.covers[0]
        return None if sweep.product and slot == sweep.product.slot else slot
    return None


def _lead(sweep: Sweep) -> int | None:
    """The one matrix that a sweep reads by position, if all the work is at its entries."""
    product = sweep.product
    stored = frozenset(sweep.sources) - {product and product.slot}
    covers = [stored, frozenset([product.slot])] if product and product.mask_cover == stored else [stored]
    if len(stored) == 1 and any(cover in sweep.covers for cover in covers):
        return next(iter(stored))
    return None


class MatrixSource(SourceWriter):
    def __init__(self, kernel: Kernel) -> None:
        super().__init__(kernel)
        sweep = self._sweep = only_sweep(kernel)
        self.has_product = sweep.product is not None
        self._sources = sorted(sweep.sources, key=self.frame.place.__getitem__)
        self.definitions.append(f"// {' + '.join(sweep.ops)}\n" + block("struct Stage", self._members(), ";"))

    def _bits(self, cover: Cover) -> str:
        return f"{sum(1 << self._sources.index(slot) for slot in cover):#b}"

    def _holds_for(self, name: str, truths: Sequence[object]) -> str:
        tests = " || ".join(f"k == {k}" for k, truth in enumerate(truths) if truth)
        return f"static LAZYGB_INLINE bool {name}(int k) {{ return {tests or 'false'}; }}"

    def _members(self) -> list[str]:
        sweep, sources, types = self._sweep, self._sources, self.kernel.types
        product = sweep.product
        # The merge follows one cover, and `certain` below makes it respect the others.
        drivers = min(
            sweep.covers, key=lambda c: (len(c), not (product and product.slot in c)), default=frozenset()
        )
        certain = [
            f"at.has({sources.index(s)})" for c in sweep.covers if len(c) == 1 and c != drivers for s in c
        ]
        is_idle = frozenset() in sweep.covers
        declarations, uniforms = self.uniform_members(sweep)
        totals = (
            f"&{self.in_frame(each.slot)}" if types[each.slot].rank == 0 else "nullptr" for each in sweep.sums
        )
        by_row = [(k, each.slot) for k, each in enumerate(sweep.sums) if types[each.slot].rank]
        initialisers = [
            f"sources{{{', '.join(map(self.in_frame, sources))}}}",
            f"stores{{{', '.join(self.in_frame(store.slot) for store in sweep.stores)}}}",
            f"totals{{{', '.join(totals)}}}",
            f"row_totals{{{', '.join(self.in_frame(slot) for _, slot in by_row)}}}",
            *uniforms,
            *(
                [f"left({self.in_frame(product.left)})", f"right({self.in_frame(product.right)})"]
                if product
                else []
            ),
        ]
        iso_lines, iso_values = self.compute([store.entry.value for store in sweep.stores if store.is_iso])
        iso_places = [k for k, store in enumerate(sweep.stores) if store.is_iso]
        iso_lines += [
            f"save(stores[{k}]->sides[0]->values, 0, {x});"
            for k, x in zip(iso_places, iso_values, strict=True)
        ]
        value_bytes = "".join(
            f"k == {k} ? {0 if s.is_iso else s.entry.value.dtype.np_type.itemsize} : "
            for k, s in enumerate(sweep.stores)
        )
        lead = None if by_row else _lead(sweep)
        is_flat = (
            lead is not None
            and not (product or ROW in variables_of(*sweep.expressions))
            and all(shared_structure(sweep, store) is not None for store in sweep.stores)
        )
        has_float_sum = any(total.add.dtype._kind == "f" for total in sweep.sums)
        return [
            f"using Sums = Totals<{', '.join(self.monoid(total.add) for total in sweep.sums)}>;",
            f"static constexpr int kSources = {len(sources)}, kStores = {len(sweep.stores)};",
            f"static constexpr int kProduct = {sources.index(product.slot) if product else -1};",
            f"static constexpr u64 kDrivers = {self._bits(drivers)};",
            f"static constexpr int kFirstDriver = {min(map(sources.index, drivers), default=0)};",
            f"static constexpr int kLead = {-1 if lead is None else sources.index(lead)};",
            f"static constexpr bool kIsIdle = {flag(is_idle)};  // whether its results are bound to be empty",
            flags(kIsFlat=is_flat, kHasFloatSum=has_float_sum),
            self._holds_for("is_wide", [self.kernel.layouts[slot] & WIDE for slot in sources]),
            self._holds_for(
                "shares_structure", [shared_structure(sweep, s) is not None for s in sweep.stores]
            ),
            f"static LAZYGB_INLINE int value_bytes(int k) {{ return {value_bytes}0; }}",
            "",
            "Matrix* sources[kSources + 1];",
            "Matrix* stores[kStores + 1];",
            f"Scalar* totals[{len(sweep.sums) + 1}];",
            f"Vector* row_totals[{len(by_row) + 1}];",
            *declarations,
            *(["Matrix *left, *right;"] if product else []),
            "",
            "LAZYGB_INLINE explicit Stage(Frame& frame)\n    : " + ",\n      ".join(initialisers) + " {}",
            *(self._matmat_members(product) if product else []),
            block(
                "template <class At> LAZYGB_INLINE bool is_candidate(const At& at) const",
                [f"return {' && '.join(certain) or 'true'};"],
            ),
            self.visit(sweep, sources, [store.is_iso for store in sweep.stores]),
            block(
                "LAZYGB_INLINE void end_row(Sums& sums, i32 row) const",
                [f"sums.end_row<{k}>(*row_totals[{n}], row);" for n, (k, _) in enumerate(by_row)],
            ),
            block("LAZYGB_INLINE void write_iso_values() const", iso_lines),
        ]

    def _matmat_members(self, product: Product) -> list[str]:
        wide = (flag(self.kernel.layouts[slot] & WIDE) for slot in (product.left, product.right))
        return [
            *self.product_members(product, self._sources),
            "static constexpr bool kIsLeftWide = {}, kIsRightWide = {};".format(*wide),
            f"static constexpr bool kIsMasked = {flag(product.wanted is not TRUE)};",
            f"static constexpr u64 kMaskDrivers = {self._bits(product.mask_cover or frozenset())};",
        ]
