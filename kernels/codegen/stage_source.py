"""One sweep over vectors as a C++ struct. `vector_stage.hpp` says what its members mean."""

from __future__ import annotations

from lazygb.kernels.codegen.expressions import returning_early
from lazygb.kernels.codegen.text import block, function, listed, true_flags
from lazygb.kernels.codegen.writer import (
    AT,
    INLINE,
    SourceWriter,
    StageWriter,
    is_integer_plus,
    variables_in_order,
)
from lazygb.kernels.ir.description import Cover, Kernel, Product, Store, Sweep
from lazygb.kernels.ir.numbering import Numbering
from lazygb.kernels.ir.reads import entry, has, read_by
from lazygb.kernels.ir.scalar import (
    FALSE,
    TRUE,
    Expr,
    all_of,
    any_of,
    in_order,
    substitute,
    terms_of,
    variable,
)
from lazygb.kernels.ir.types import WIDE, is_column_major


def _on_presences(expr: Expr, is_upper_bound: bool = True) -> Expr:
    """A condition that reads no value, and holds wherever `expr` does (or, as a lower bound, only there)."""
    if expr.op == "not":
        return ~_on_presences(expr.args[0], not is_upper_bound)
    if expr.op in ("and", "or"):
        terms = (_on_presences(term, is_upper_bound) for term in terms_of(expr.op, expr))
        return all_of(terms) if expr.op == "and" else any_of(terms)
    if expr.op == "constant" or ((read := read_by(expr)) and read.part == "has"):
        return expr
    return TRUE if is_upper_bound else FALSE


def ordered_sources(sweep: Sweep, numbering: Numbering) -> list[int]:
    """A cover's lists are walked in this order, and one that is being updated must come last."""
    overwritten = {store.overwrites for store in sweep.stores}
    return sorted(sweep.sources, key=lambda slot: (slot in overwritten, numbering.number[slot]))


def walkable_covers(sweep: Sweep) -> list[Cover]:
    """If two lists both changed as they were walked, a position could be visited twice."""
    overwritten = {store.overwrites for store in sweep.stores}
    return [cover for cover in sweep.covers if len(cover & overwritten) < 2]


def batch_of(kernel: Kernel, sweep: Sweep) -> str:
    """How a matvec's lanes lie in memory: see lanes.hpp."""
    if not (sweep.product and sweep.product.lanes):
        return "kOneLane"
    is_adjacent = (sweep.product.lanes == "rows") == is_column_major(kernel.types[sweep.shape_of].shape)
    return "kLanesAdjacent" if is_adjacent else "kLanesApart"


class VectorStageWriter(StageWriter):
    def __init__(self, writer: SourceWriter, sweep: Sweep) -> None:
        super().__init__(writer, sweep, ordered_sources(sweep, writer.layout))
        self._is_flat = self.kernel.types[sweep.shape_of].is_flat
        self._is_structural = self._needs_only_bitmaps()
        self._is_in_list_order = self._may_leave_terms_in_list_order()

    def text(self, name: str) -> str:
        sweep, product = self.sweep, self.sweep.product
        in_covers = all_of(any_of(has(s) for s in self.sources if s in cover) for cover in sweep.covers)
        candidates = in_covers & ~any_of(map(has, sweep.excluded))
        iso_values = {
            f"stores[{self.store_name(s.slot)}].vector": s.entry.value for s in sweep.stores if s.is_iso
        }
        if product and product.is_iso:
            iso_values[f"sources[{self.name(product.slot)}]"] = product.term
        members = [
            *self._constants(),
            *self.constructor(name, self._assignments()),
            *(self._matvec_functions(product) if product else []),
            *self._word_test("candidates", candidates),
            self.visit(),
            *(self._visit_word() if self._is_structural else []),
            *([self.returning(f"{INLINE} i64 key() const", sweep.lookup.key)] if sweep.lookup else []),
            *self._for_each_array(),
            *self.write_iso_values(iso_values),
        ]
        return self.struct(name, "Vector", members)

    def _needs_only_bitmaps(self) -> bool:
        """Whether it reads and writes no value by position, and so can do a word of positions at a time."""
        sweep = self.sweep
        sum_variables = variables_in_order(*(total.entry.value for total in sweep.sums))
        return (
            all(_on_presences(each.present) is each.present for each in sweep.entries)
            and all(store.is_iso for store in sweep.stores)
            and all(s.add.is_idempotent or s.add.is_any or is_integer_plus(s.add) for s in sweep.sums)
            and all(map(self.kernel.is_uniform, sum_variables))
        )

    def _may_leave_terms_in_list_order(self) -> bool:
        """Whether a push may store its values in the order of its index list, as none is read by position."""
        sweep, product = self.sweep, self.sweep.product
        if product is None or product.is_iso or sweep.lookup is not None:
            return False
        return product.is_transient and product.stops_at_first and {product.slot} in sweep.covers

    def _counted_source(self) -> int | None:
        """The source whose number of entries settles all sums, if the stage does nothing else."""
        sweep = self.sweep
        has_one_source = len(sweep.covers) == 1 and len(sweep.covers[0]) == 1
        is_unconditional = all(total.entry.present is TRUE for total in sweep.sums)
        if self._is_structural and not sweep.stores and has_one_source and is_unconditional:
            return next(iter(sweep.covers[0]))
        return None

    def _constants(self) -> list[str]:
        sweep, product = self.sweep, self.sweep.product
        special = {
            "kProduct": product and product.slot,
            "kReusableMask": product and product.reusable_mask,
            "kLookupSource": sweep.lookup and sweep.lookup.slot,
            "kCountedSource": self._counted_source(),
        }
        chosen = (f"{name} = {self.name(slot)}" for name, slot in special.items() if isinstance(slot, int))
        flags: dict[str, object] = {
            "kHasOneCover": len(sweep.covers) == 1,
            "kIsStructural": self._is_structural,
            "kIsFlat": self._is_flat,
            "kIsColumnMajor": is_column_major(self.kernel.types[sweep.shape_of].shape),
        }
        lines = [*listed("using Covers = CoverList<", map(self.set_of, walkable_covers(sweep)), ">;")]
        lines += listed("static constexpr int ", chosen)
        if sweep.lookup:
            lines.append(f"using Key = {self.kernel.types[sweep.lookup.slot].dtype._cpp};")
        if product is None:
            lines += true_flags(**flags)
        else:
            lines += ["using Offset = i64;"] * bool(self.kernel.layouts[product.left] & WIDE)
            if product.lanes:
                lines.append(f"static constexpr Batch kBatch = {batch_of(self.kernel, sweep)};")
            lines += self.product_flags(
                product,
                kIsStored=product.is_stored,
                kIsFiltered=product.wanted & product.improves is not TRUE,
                kMaskReadsValues=_on_presences(product.wanted) is not product.wanted,
                kIsInListOrder=self._is_in_list_order,
                kUsesIndexes=product.uses_indexes,
                **flags,
            )
        in_place = [self.store_name(store.slot) for store in sweep.stores if store.overwrites is not None]
        return lines + self.is_one_of("is_in_place", in_place)

    def _assignments(self) -> list[str]:
        sweep, argument = self.sweep, self.writer.argument
        vectors = [*self.sources, *(store.slot for store in sweep.stores)]
        fields = ["size", "width"] if self._is_flat else ["size"]
        items = [f"{field} = {argument(vectors[0])}->{field}" for field in fields] if vectors else []
        items += [f"stores[{self.store_name(store.slot)}] = {self._store(store)}" for store in sweep.stores]
        items += [f"totals[{self.name(total.slot)}] = &{argument(total.slot)}" for total in sweep.sums]
        if product := sweep.product:
            layout = self.writer.layout
            policy = next(
                name for name, each in zip(layout.policies, layout.matvecs, strict=True) if each is product
            )
            items += [f"matrix = {argument(product.left)}", f"input = {argument(product.right)}"]
            items.append(f"policy = args.{policy}")
        return listed("", items)

    def _store(self, store: Store) -> str:
        fields = [self.writer.argument(store.slot), "kIsoValues" if store.is_iso else "kValuesByPosition"]
        if store.union_of:
            parts = sorted(store.union_of, key=self.sources.index)
            fields.append(f"/*union of*/ {{{', '.join(map(self.writer.argument, parts))}}}")
        return f"{{{', '.join(fields)}}}"

    def _word(self, condition: Expr) -> str:
        """A condition on presences, for a whole word of positions at once."""
        texts = {TRUE: "kAllBits", FALSE: "Word(0)"}
        for each in in_order(condition):
            if self.kernel.is_uniform(each):
                texts[each] = f"({self.writer.local(each)} ? kAllBits : Word(0))"
            elif read := read_by(each):
                texts[each] = f"at.word({self.name(read.slot)})"
            elif each.op == "not":
                texts[each] = f"~{texts[each.args[0]]}"
            elif each.args:
                texts[each] = (
                    f"({(' & ' if each.op == 'and' else ' | ').join(texts[arg] for arg in each.args)})"
                )
        return texts[condition]

    def _word_test(self, name: str, condition: Expr) -> list[str]:
        head = f"{AT} Word {name}(const At& at) const"
        return [] if condition is TRUE else [function(head, [f"return {self._word(condition)};"])]

    def _visit_word(self) -> list[str]:
        stores, sums = self.sweep.stores, self.sweep.sums
        lines, values = self.writer.compute([total.entry.value for total in sums])
        is_counted = self._counted_source() is not None

        def among_todo(present: Expr) -> str:
            return "todo" if present is TRUE else f"todo & {self._word(present)}"

        lines += [f"at.out[{self.store_name(s.slot)}] = {among_todo(s.entry.present)};" for s in stores]
        for total, value in zip(sums, values, strict=True):
            count = "count" if is_counted else f"count_bits({among_todo(total.entry.present)})"
            lines.append(f"sums.add_many<{self.name(total.slot)}>({count}, {value});")
        if is_counted:
            return [function(f"{INLINE} void visit_many(i64 count, Sums& sums) const", lines)]
        return [function(f"{AT} void visit_word(At& at, Word todo, Sums& sums) const", lines)]

    def _for_each_array(self) -> list[str]:
        """The arrays of values that `visit` touches by position, so that a skeleton can prefetch them."""
        sweep, arrays = self.sweep, []
        in_list_order = sweep.product.slot if sweep.product and self._is_in_list_order else None
        for each in variables_in_order(*(part for result in sweep.entries for part in result)):
            read = read_by(each)
            if (
                read
                and read.part == "value"
                and read.slot != in_list_order
                and not self.kernel.is_uniform(each)
            ):
                arrays.append((each.dtype, f"values[{self.name(read.slot)}]"))
        plain = (store for store in sweep.stores if not store.is_iso)
        arrays += [(store.entry.value.dtype, f"out_values[{self.store_name(store.slot)}]") for store in plain]
        head = f"template <class At, class Use> {INLINE} void for_each_array(At& at, const Use& use) const"
        lines = [f"use(static_cast<const {dtype._cpp}*>(at.{array}));" for dtype, array in arrays]
        return [block(head, lines)] if arrays else []

    def _matvec_functions(self, product: Product) -> list[str]:
        assert product.pull_rule is not None
        members = self.product_functions(product) + self._word_test(
            "wanted_word", _on_presences(product.wanted)
        )
        if product.improves is not TRUE:
            own = entry(product.slot, product.add.dtype).value
            improves = substitute(product.improves, {own: variable("term", own.dtype)})
            members.append(self.test_at_position("improves(const At& at, Add::T term)", improves))
        pulls, names = product.pull_rule
        rule = returning_early(pulls, lambda each: f"sizes.{each.data}()", dict(names))
        return [
            *members,
            block(f"template <class Sizes> static {INLINE} bool should_pull(Sizes& sizes)", rule),
        ]
