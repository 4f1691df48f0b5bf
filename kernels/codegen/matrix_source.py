"""A kernel on matrices as C++: its one sweep, as a struct. `matrix_stage.hpp` says what its members mean."""

from __future__ import annotations

from collections.abc import Collection, Iterable

from lazygb.kernels.codegen.text import function, listed, true_flags
from lazygb.kernels.codegen.writer import INLINE, Captions, SourceWriter, StageWriter, header
from lazygb.kernels.ir.algebra import ROW
from lazygb.kernels.ir.description import Cover, Kernel, Store, Sweep
from lazygb.kernels.ir.reads import has
from lazygb.kernels.ir.scalar import FALSE, TRUE, Expr, all_of, substitute, variables_of
from lazygb.kernels.ir.types import WIDE

_MAX_BULK_SOURCES = 2  # each is another copy of the stage to compile


def shared_structure(sweep: Sweep, store: Store) -> int | None:
    """The input that has exactly the store's positions, so that both can use one pair of index arrays."""
    if store.entry.present is TRUE and len(sweep.covers) == 1 and len(sweep.covers[0]) == 1:
        (slot,) = sweep.covers[0]
        return None if sweep.product and slot == sweep.product.slot else slot
    return None


def drivers_of(sweep: Sweep) -> Cover:
    """The cover that the merge of rows follows: the product's, if it has the choice."""
    product = sweep.product and sweep.product.slot
    return min(sweep.covers, key=lambda cover: (len(cover), product not in cover), default=frozenset())


class MatrixSource(SourceWriter):
    def __init__(self, kernel: Kernel, captions: Captions | None = None) -> None:
        super().__init__(kernel, captions)
        (sweep,) = kernel.sweeps
        self.definitions.append(_MatrixStageWriter(self, sweep).text())

    def complete(self, skeletons: Iterable[str], entry_point: str) -> str:
        return super().complete([header("codegen/matrix_stage.hpp"), *skeletons], entry_point)


class _MatrixStageWriter(StageWriter):
    def __init__(self, writer: SourceWriter, sweep: Sweep) -> None:
        super().__init__(writer, sweep, sorted(sweep.sources, key=writer.layout.number.__getitem__))
        self._row_sums = [total.slot for total in sweep.sums if self.kernel.types[total.slot].rank]
        self._drivers = drivers_of(sweep)  # `is_candidate` tests the other covers

    def text(self) -> str:
        sweep, product = self.sweep, self.sweep.product
        certain = all_of(has(s) for c in sweep.covers if len(c) == 1 and c != self._drivers for s in c)
        iso_values = {f"stores[{self.store_name(s.slot)}]": s.entry.value for s in sweep.stores if s.is_iso}
        members = [
            *self._constants(),
            *self._traits(),
            *self.constructor("Stage", self._assignments()),
            *(self.product_functions(product) if product else []),
            *([] if certain is TRUE else [self.test_at_position("is_candidate(const At& at)", certain)]),
            self.visit(),
            *(map(self._for_row_sums, ("end_row", "resume_row")) if self._row_sums else []),
            *self.write_iso_values(iso_values),
        ]
        return self.struct("Stage", "Matrix", members)

    def _for_row_sums(self, method: str) -> str:
        calls = [
            f"sums.{method}<{name}>(*row_totals[{name}], row);" for name in map(self.name, self._row_sums)
        ]
        return function(f"{INLINE} void {method}(Sums& sums, i32 row) const", calls)

    def _where_only(self, slot: int | None, expr: Expr) -> Expr:
        """An expression at a position where no other source has an entry."""
        return substitute(expr, {has(each): TRUE if each == slot else FALSE for each in self.sources})

    def _bulk_sources(self) -> list[int]:
        """Drivers whose entries, in rows that no other source has, can be visited without regard to rows."""
        sweep = self.sweep

        def qualifies(slot: int) -> bool:
            parts = (self._where_only(slot, part) for each in sweep.entries for part in each)
            kept = (self._where_only(slot, store.entry.present) for store in sweep.stores)
            return ROW not in variables_of(*parts) and all(map(self.kernel.is_uniform, variables_of(*kept)))

        if len(self.sources) < 2 or self._row_sums:
            return []
        stored = self._drivers - {sweep.product and sweep.product.slot}
        return [slot for slot in self.sources if slot in stored and qualifies(slot)][:_MAX_BULK_SOURCES]

    def _sole_source(self) -> int | None:
        """The one stored matrix that it reads by position, if all its work is at that matrix's entries."""
        sweep, product = self.sweep, self.sweep.product
        stored = frozenset(sweep.sources) - {product and product.slot}
        covers = [stored, frozenset([product.slot])] if product and product.mask_cover == stored else [stored]
        if len(stored) == 1 and any(cover in sweep.covers for cover in covers):
            return next(iter(stored))
        return None

    def _constants(self) -> list[str]:
        sweep, product, sole = self.sweep, self.sweep.product, self._sole_source()
        special = {
            "kProduct": product and product.slot,
            "kFirstDriver": min(self._drivers, key=self.sources.index, default=None),
            "kSoleSource": sole,
        }
        in_mask = self.kernel.read_by_position(product.wanted) if product else set()
        required = {slot for cover in sweep.covers if len(cover) == 1 for slot in cover}
        sets: dict[str, Collection[int] | None] = {
            "kDrivers": self._drivers,
            "kRequired": required if len(required) > 1 else None,
            "kBulkSources": self._bulk_sources(),
            "kMaskSources": in_mask,
            "kMaskDrivers": product.mask_cover if product else None,
        }
        flags: dict[str, object] = {
            "kIsIdle": frozenset() in sweep.covers,
            "kHasFloatSum": any(total.add.dtype._kind == "f" for total in sweep.sums),
            "kNeedsRows": self._row_sums or ROW in variables_of(*sweep.expressions),
            "kIsFlat": sole is not None
            and not product
            and all(shared_structure(sweep, store) is not None for store in sweep.stores),
        }
        chosen = (f"{name} = {self.name(slot)}" for name, slot in special.items() if isinstance(slot, int))
        lines = listed("static constexpr int ", chosen)
        lines += listed("static constexpr u64 ", (f"{k} = {self.set_of(s)}" for k, s in sets.items() if s))
        if product is None:
            return lines + true_flags(**flags)
        return lines + self.product_flags(
            product,
            kIsMasked=product.wanted is not TRUE,
            kMaskOnlyExcludes=in_mask and self._where_only(None, product.wanted) is TRUE,
            kIsLeftWide=self.kernel.layouts[product.left] & WIDE,
            kIsRightWide=self.kernel.layouts[product.right] & WIDE,
            **flags,
        )

    def _traits(self) -> list[str]:
        stores = {self.store_name(store.slot): store for store in self.sweep.stores}
        sharing = [name for name, store in stores.items() if shared_structure(self.sweep, store) is not None]
        sizes = [
            f"if (k == {name}) return sizeof({store.entry.value.dtype._cpp});"
            for name, store in stores.items()
            if not store.is_iso
        ]
        return [
            *self.is_one_of("is_wide", [self.name(s) for s in self.sources if self.kernel.layouts[s] & WIDE]),
            *self.is_one_of("shares_structure", sharing),
            *([function(f"static {INLINE} int value_bytes(int k)", [*sizes, "return 0;"])] if sizes else []),
        ]

    def _assignments(self) -> list[str]:
        sweep, argument = self.sweep, self.writer.argument
        items = [f"stores[{self.store_name(store.slot)}] = {argument(store.slot)}" for store in sweep.stores]
        for slot in (total.slot for total in sweep.sums):
            array, reference = ("row_totals", "") if slot in self._row_sums else ("totals", "&")
            items.append(f"{array}[{self.name(slot)}] = {reference}{argument(slot)}")
        if product := sweep.product:
            items += [f"left = {argument(product.left)}", f"right = {argument(product.right)}"]
        return listed("", items)
