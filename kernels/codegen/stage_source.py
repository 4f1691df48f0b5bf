"""One sweep over vectors as a C++ struct, which the skeletons take as their template argument."""

from __future__ import annotations

from lazygb.kernels.codegen.expressions import render
from lazygb.kernels.codegen.source import SourceWriter, block, flag, flags, is_integer_plus, used
from lazygb.kernels.formats.storage import WIDE
from lazygb.kernels.ir.description import Product, Store, Sweep
from lazygb.kernels.ir.operations import entry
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

_AT = "template <class At> LAZYGB_INLINE"


def _bound(expr: Expr, is_upper: bool = True) -> Expr:
    """A condition on presences alone that holds wherever (or only where) `expr` does."""
    if expr.op == "not":
        return ~_bound(expr.args[0], not is_upper)
    if expr.op in ("and", "or"):
        terms = (_bound(term, is_upper) for term in terms_of(expr.op, expr))
        return all_of(terms) if expr.op == "and" else any_of(terms)
    is_presence = expr.op == "variable" and isinstance(expr.data, tuple) and expr.data[0] == "has"
    return expr if is_presence or expr.op == "constant" else TRUE if is_upper else FALSE


class StageSource:
    def __init__(self, writer: SourceWriter, sweep: Sweep, name: str) -> None:
        self._writer, self._sweep, self._name = writer, sweep, name
        self._targets = {store.overwrites for store in sweep.stores}
        self._sources = sorted(sweep.sources, key=lambda s: (s in self._targets, writer.frame.place[s]))
        self._is_structural = self._goes_by_words()
        self._in_list_order = self._slot_in_list_order()

    def text(self) -> str:
        writer, sweep = self._writer, self._sweep
        members = [
            *self._constants(),
            "",
            *self._fields(),
            *(self._matvec_members(sweep.product) if sweep.product else []),
            self._candidates(),
            writer.visit(sweep, self._sources, [store.is_iso for store in sweep.stores]),
            *([self._visit_word()] if self._is_structural else []),
            *self._key_members(),
            *self._count_members(),
            self._for_each_array(),
            self._write_iso_values(),
        ]
        return f"// {' + '.join(sweep.ops)}\n" + block(f"struct {self._name}", members, ";")

    def _goes_by_words(self) -> bool:
        """Whether it has no value to read or write by position, and so can do a word at a time."""
        sweep = self._sweep
        return (
            all(_bound(each.present) is each.present for each in sweep.entries)
            and all(store.is_iso for store in sweep.stores)
            and all(s.add.is_idempotent or s.add.is_any or is_integer_plus(s.add) for s in sweep.sums)
            and all(map(self._writer.is_uniform, used(*(total.entry.value for total in sweep.sums))))
        )

    def _slot_in_list_order(self) -> int | None:
        """The product's, if a push may leave its values beside its list, since none is sought by position."""
        sweep, product = self._sweep, self._sweep.product
        if product is None or product.is_iso or sweep.key is not None:
            return None
        is_walked = {product.slot} in sweep.covers
        return product.slot if product.is_transient and product.stops_at_first and is_walked else None

    def _constants(self) -> list[str]:
        sweep, sources = self._sweep, self._sources
        # Two lists that both change as they are walked cannot tell which positions were visited.
        walkable = (cover for cover in sweep.covers if len(cover & self._targets) < 2)
        covers = [sum(1 << sources.index(slot) for slot in cover) for cover in walkable]
        shared = 0
        for cover in covers:
            shared |= cover if cover.bit_count() > 1 else 0
        chosen = "".join(f"k == {k} ? {cover:#b} : " for k, cover in enumerate(covers))
        in_place = [f"k == {k}" for k, store in enumerate(sweep.stores) if store.overwrites is not None]
        return [
            f"using Sums = Totals<{', '.join(self._writer.monoid(total.add) for total in sweep.sums)}>;",
            f"static constexpr int kSources = {len(sources)}, kStores = {len(sweep.stores)};",
            f"static constexpr int kCovers = {len(covers)};",
            f"static constexpr int kProduct = {sources.index(sweep.product.slot) if sweep.product else -1};",
            f"static constexpr u64 kShared = {shared:#b};  // sources that are in a cover with others",
            flags(kHasOneCover=len(sweep.covers) == 1, kIsStructural=self._is_structural),
            flags(kIsInListOrder=self._in_list_order is not None),
            f"static LAZYGB_INLINE u64 cover(int k) {{ return {chosen}0; }}",
            f"static LAZYGB_INLINE bool is_in_place(int k) {{ return {' || '.join(in_place) or 'false'}; }}",
        ]

    def _store(self, store: Store) -> str:
        in_frame = self._writer.in_frame
        parts = map(in_frame, store.union_of) if store.union_of else ("nullptr", "nullptr")
        return f"{{{in_frame(store.slot)}, {flag(store.is_iso)}, {', '.join(parts)}}}"

    def _fields(self) -> list[str]:
        """What the stage takes from the frame, and the constructor that takes it."""
        writer, sweep, product, in_frame = (
            self._writer,
            self._sweep,
            self._sweep.product,
            self._writer.in_frame,
        )
        vectors = [*self._sources, *(store.slot for store in sweep.stores)]
        declarations, uniforms = writer.uniform_members(sweep)
        fields = [
            "i64 size;",
            "Vector* sources[kSources + 1];",
            "Store stores[kStores + 1];",
            f"Scalar* totals[{len(sweep.sums) + 1}];",
            *declarations,
        ]
        initialisers = [
            f"size({in_frame(vectors[0])}->size)" if vectors else "size(0)",
            f"sources{{{', '.join(map(in_frame, self._sources))}}}",
            f"stores{{{', '.join(map(self._store, sweep.stores))}}}",
            f"totals{{{', '.join(f'&{in_frame(total.slot)}' for total in sweep.sums)}}}",
            *uniforms,
        ]
        if product is not None:
            policy = next(k for k, each in enumerate(writer.frame.products) if each is product)
            fields += ["Matrix* matrix;", "Vector* input;", "Policy policy;"]
            initialisers += [f"matrix({in_frame(product.left)})", f"input({in_frame(product.right)})"]
            initialisers.append(f"policy(frame.policies[{policy}])")
        head = f"LAZYGB_INLINE explicit {self._name}(Frame& frame)\n    : "
        return [*fields, "", head + ",\n      ".join(initialisers) + " {}"]

    def _words(self, condition: Expr) -> str:
        """A condition on presences, for a whole word of positions at once."""
        names = {TRUE: "kAllBits", FALSE: "Word(0)"}
        for each in used(condition):
            if self._writer.is_uniform(each):
                names[each] = f"({self._writer.name(each)} ? kAllBits : Word(0))"
            else:
                names[each] = f"at.word({self._sources.index(each.data[1])})"
        for each in in_order(condition):
            if each not in names:
                args = [names[arg] for arg in each.args]
                joined = (" & " if each.op == "and" else " | ").join(args)
                names[each] = f"~{joined}" if each.op == "not" else f"({joined})"
        return names[condition]

    def _candidates(self) -> str:
        presence = {
            slot: entry(slot, self._writer.kernel.types[slot].dtype).present for slot in self._sources
        }
        in_covers = all_of(
            any_of(presence[s] for s in presence if s in cover) for cover in self._sweep.covers
        )
        return block(f"{_AT} Word candidates(const At& at) const", [f"return {self._words(in_covers)};"])

    def _visit_word(self) -> str:
        stores, sums = self._sweep.stores, self._sweep.sums
        lines, values = self._writer.compute([total.entry.value for total in sums])
        lines += [
            f"at.out[{k}] = todo & {self._words(store.entry.present)};" for k, store in enumerate(stores)
        ]
        for k, (total, value) in enumerate(zip(sums, values, strict=True)):
            lines.append(
                f"sums.add_many<{k}>(count_bits(todo & {self._words(total.entry.present)}), {value});"
            )
        return block(f"{_AT} void visit_word(At& at, Word todo, Sums& sums) const", lines)

    def _key_members(self) -> list[str]:
        if self._sweep.key is None:
            return ["static constexpr int kKeySource = -1;"]
        slot, key = self._sweep.key
        lines, (text,) = self._writer.compute([key])
        return [
            f"static constexpr int kKeySource = {self._sources.index(slot)};",
            f"using Key = {self._writer.kernel.types[slot].dtype._cpp};",
            block("LAZYGB_INLINE i64 key() const", [*lines, f"return {text};"]),
        ]

    def _count_members(self) -> list[str]:
        """Sums of one term for each entry of one vector need only its count."""
        sweep = self._sweep
        is_of_one = len(sweep.covers) == 1 and len(sweep.covers[0]) == 1
        is_certain = all(is_of_one and total.entry.present is TRUE for total in sweep.sums)
        if not self._is_structural or sweep.stores or not is_certain:
            return [flags(kOnlyCounts=False)]
        lines, values = self._writer.compute([total.entry.value for total in sweep.sums])
        for k, value in enumerate(values):
            lines.append(
                f"sums.add_many<{k}>(sources[{self._sources.index(*sweep.covers[0])}]->nvals, {value});"
            )
        return [
            flags(kOnlyCounts=True),
            block("LAZYGB_INLINE Sums from_count() const", ["Sums sums;", *lines, "return sums;"]),
        ]

    def _for_each_array(self) -> str:
        """The values that `visit` touches by position, for prefetching."""
        arrays = [
            (each.dtype, f"values[{self._sources.index(each.data[1])}]")
            for each in used(*(part for each in self._sweep.entries for part in each))
            if isinstance(each.data, tuple) and each.data[0] == "value" and not self._writer.is_uniform(each)
            if each.data[1] != self._in_list_order
        ]
        stores = enumerate(self._sweep.stores)
        arrays += [(store.entry.value.dtype, f"out_values[{k}]") for k, store in stores if not store.is_iso]
        return block(
            "template <class At, class Use> LAZYGB_INLINE void for_each_array(At& at, const Use& use) const",
            [f"use(static_cast<const {dtype._cpp}*>(at.{array}));" for dtype, array in arrays],
        )

    def _write_iso_values(self) -> str:
        sweep = self._sweep
        values = {f"stores[{k}].vector": s.entry.value for k, s in enumerate(sweep.stores) if s.is_iso}
        if sweep.product and sweep.product.is_iso:
            values["sources[kProduct]"] = sweep.product.term
        lines, texts = self._writer.compute(list(values.values()))
        lines += [f"save({vector}->values, 0, {text});" for vector, text in zip(values, texts, strict=True)]
        return block("LAZYGB_INLINE void write_iso_values() const", lines)

    def _matvec_members(self, product: Product) -> list[str]:
        assert product.pulls is not None
        writer, bound = self._writer, _bound(product.wanted)
        reusable = -1 if product.reusable_mask is None else self._sources.index(product.reusable_mask)
        rule = render(product.pulls, {each: f"s.{each.data}()" for each in used(product.pulls)})
        own = entry(product.slot, product.add.dtype).value
        improves = substitute(product.improves, {own: variable("term", own.dtype)})
        lines, (text,) = writer.at_position([improves], self._sources)
        return [
            *writer.product_members(product, self._sources),
            f"using Offset = {'i64' if writer.kernel.layouts[product.left] & WIDE else 'i32'};",
            flags(kIsStored=product.is_stored, kIsFiltered=product.wanted & improves is not TRUE),
            flags(kWantedIsStructural=bound is product.wanted),
            f"static constexpr int kReusableMask = {reusable};",
            block(f"{_AT} Word wanted_word(const At& at) const", [f"return {self._words(bound)};"]),
            block(f"{_AT} bool improves(const At& at, Add::T term) const", [*lines, f"return {text};"]),
            block(
                "template <class Figures> static LAZYGB_INLINE bool pulls(Figures& s)", [f"return {rule};"]
            ),
        ]
