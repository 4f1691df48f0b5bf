"""A kernel on vectors as C++: a small struct for each stage, and a function that runs them in turn.

The text is the same for the CPU and for CUDA. Each back end puts its own skeletons in front of it,
which define `sweep`, `matvec` and `once`, and its own entry point after it.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from lazygb.kernels.description import Kernel, Product, Repeat, SetScalars, Stage, Sweep, sweeps_in
from lazygb.kernels.native.expressions import render
from lazygb.kernels.native.source import SourceWriter, block, flag, is_integer_plus, used
from lazygb.kernels.operations import entry
from lazygb.kernels.scalar import (
    FALSE,
    TRUE,
    Expr,
    all_of,
    any_of,
    in_order,
    substitute,
    terms_of,
    variable,
    variables_of,
)
from lazygb.kernels.storage import ISO, WIDE


def _bound(expr: Expr, is_upper: bool = True) -> Expr:
    """A condition on presences alone that holds wherever (or only where) `expr` does."""
    if expr.op == "not":
        return ~_bound(expr.args[0], not is_upper)
    if expr.op in ("and", "or"):
        return (all_of if expr.op == "and" else any_of)(
            _bound(term, is_upper) for term in terms_of(expr.op, expr)
        )
    is_presence = expr.op == "variable" and isinstance(expr.data, tuple) and expr.data[0] == "has"
    return expr if is_presence or expr.op == "constant" else TRUE if is_upper else FALSE


def _only_renames(sweep: Sweep) -> bool:
    """Whether it is a copy of vectors that are free to be taken as they are."""
    return not sweep.sums and all(
        store.overwrites is not None and store.entry == entry(store.overwrites, store.entry.value.dtype)
        for store in sweep.stores
    )


class VectorSource(SourceWriter):
    """A kernel on vectors: any number of stages, with loops."""

    def __init__(self, kernel: Kernel) -> None:
        super().__init__(kernel)
        self._resume_points = 0
        self._stage_count = 0
        body = [*self._spreads(), *self._statements(kernel.stages)]
        has_loop = any(isinstance(stage, Repeat) for stage in kernel.stages)
        lines = ["Control& control = frame.control;", "begin(control);", *["Timeslice timeslice;"] * has_loop]
        lines.append(block("switch (control.resume)", ["case 0:;", *body]))
        self.definitions.append(block("LAZYGB_INLINE void run(Frame& frame)", lines))

    @property
    def has_product(self) -> bool:
        return bool(self.frame.products)

    def _spreads(self) -> list[str]:
        kernel, by_position = self.kernel, set()
        for sweep in sweeps_in(kernel.stages):
            exprs = [part for each in (*sweep.stores, *sweep.sums) for part in each.entry]
            exprs += [sweep.product.wanted, sweep.product.improves] if sweep.product else []
            by_position |= {each.data for each in variables_of(*exprs)}
            by_position |= {("value", sweep.key[0])} if sweep.key else set()
            by_position |= {("value", store.overwrites) for store in sweep.stores}
            if sweep.product and any(each.data == "y" for each in variables_of(sweep.product.term)):
                by_position.add(("value", sweep.product.right))
        plain = (s for s in kernel.inputs if kernel.types[s].rank == 1 and not kernel.layouts[s] & ISO)
        return [
            f"spread<{kernel.types[s].dtype._cpp}>(*{self.in_frame(s)}, control);"
            for s in plain
            if ("value", s) in by_position
        ]

    def _resume_point(self) -> int:
        self._resume_points += 1
        return self._resume_points

    def _statements(self, stages: Iterable[Stage]) -> list[str]:
        lines = []
        for stage in stages:
            if isinstance(stage, SetScalars):
                lines.append(self.set_scalars(stage))
            elif isinstance(stage, Repeat):
                lines.append(self._loop(stage))
            elif stage.product is not None:
                point = self._resume_point()
                lines += [
                    f"case {point}:",
                    f"if (!matvec({self._stage(stage)}(frame), control, {point})) return;",
                ]
            elif not _only_renames(stage):
                lines.append(f"sweep({self._stage(stage)}(frame), control);")
        return lines

    def _loop(self, loop: Repeat) -> str:
        point = self._resume_point()
        lines = [
            f"if (timeslice.is_over(control, {point}, {len(self.frame.products)})) return;",
            f"case {point}:;",
        ]
        lines += self._statements(loop.body)
        if swaps := self.frame.swaps(loop):
            lines.append(
                block("once([&]", (f"swap(frame.vectors[{a}], frame.vectors[{b}]);" for a, b in swaps), ");")
            )
        condition = render(
            loop.condition, {each: f"({self.read_uniform(each)})" for each in used(loop.condition)}
        )
        return block(f"while ({condition})", lines)

    def _words(self, condition: Expr, sources: Sequence[int]) -> str:
        """A condition on presences, for a whole word of positions at once."""
        names = {TRUE: "kAllBits", FALSE: "Word(0)"}
        for each in used(condition):
            is_uniform = self.is_uniform(each)
            names[each] = (
                f"({self.name(each)} ? kAllBits : Word(0))"
                if is_uniform
                else f"at.word({sources.index(each.data[1])})"
            )
        for each in in_order(condition):
            if each not in names:
                args = [names[arg] for arg in each.args]
                names[each] = (
                    f"~{args[0]}"
                    if each.op == "not"
                    else f"({args[0]} {'&' if each.op == 'and' else '|'} {args[1]})"
                )
        return names[condition]

    def _visit_word(self, sweep: Sweep, sources: Sequence[int]) -> str | None:
        """The stage's work on a whole word, if it has no value to read or write by position."""
        presences = [each.entry.present for each in (*sweep.stores, *sweep.sums)]
        if any(_bound(each) is not each for each in presences) or not all(
            store.is_iso for store in sweep.stores
        ):
            return None
        for total in sweep.sums:
            adds_in_one_go = total.add.is_idempotent or total.add.is_any or is_integer_plus(total.add)
            if not adds_in_one_go or not all(map(self.is_uniform, used(total.entry.value))):
                return None
        lines, values = self.compute([total.entry.value for total in sweep.sums])
        lines += [
            f"at.out[{k}] = todo & {self._words(s.entry.present, sources)};"
            for k, s in enumerate(sweep.stores)
        ]
        for k, (total, value) in enumerate(zip(sweep.sums, values, strict=True)):
            lines.append(
                f"sums.add_many<{k}>(count_bits(todo & {self._words(total.entry.present, sources)}), {value});"
            )
        return block(
            "template <class At> LAZYGB_INLINE void visit_word(At& at, Word todo, Sums& sums) const", lines
        )

    def _stage(self, sweep: Sweep) -> str:
        """Define the stage's struct, and give its name."""
        name, product = f"Stage{self._stage_count}", sweep.product
        self._stage_count += 1
        targets = {store.overwrites for store in sweep.stores}
        sources = sorted(sweep.sources, key=lambda slot: (slot in targets, self.frame.place[slot]))
        # Two lists that both change as they are walked cannot tell which positions were visited.
        covers = [
            sum(1 << sources.index(s) for s in cover) for cover in sweep.covers if len(cover & targets) < 2
        ]
        shared = 0
        for cover in covers:
            shared |= cover if cover.bit_count() > 1 else 0
        in_place = [f"k == {k}" for k, store in enumerate(sweep.stores) if store.overwrites is not None]
        presence = {slot: entry(slot, self.kernel.types[slot].dtype).present for slot in sources}
        candidates = all_of(
            any_of(presence[slot] for slot in sources if slot in cover) for cover in sweep.covers
        )
        visit_word = self._visit_word(sweep, sources)

        stores = []
        for store in sweep.stores:
            parts = map(self.in_frame, store.union_of) if store.union_of else ("nullptr", "nullptr")
            stores.append(f"{{{self.in_frame(store.slot)}, {flag(store.is_iso)}, {', '.join(parts)}}}")
        declarations, initialisers = self.uniform_members(sweep)
        initialisers = [
            f"size({self.in_frame([*sources, *(store.slot for store in sweep.stores)][0])}->size)"
            if sources or stores
            else "size(0)",
            f"sources{{{', '.join(map(self.in_frame, sources))}}}",
            f"stores{{{', '.join(stores)}}}",
            f"totals{{{', '.join(f'&{self.in_frame(total.slot)}' for total in sweep.sums)}}}",
            *initialisers,
        ]
        chosen = "".join(f"k == {k} ? {cover:#b} : " for k, cover in enumerate(covers))
        members = [
            f"using Sums = Totals<{', '.join(self.monoid(total.add) for total in sweep.sums)}>;",
            f"static constexpr int kSources = {len(sources)}, kStores = {len(stores)}, kCovers = {len(covers)};",
            f"static constexpr int kProduct = {sources.index(product.slot) if product else -1};",
            f"static constexpr u64 kShared = {shared:#b};  // sources that are in a cover with others",
            f"static constexpr bool kHasOneCover = {flag(len(sweep.covers) == 1)}, kIsStructural = {flag(visit_word)};",
            f"static LAZYGB_INLINE u64 cover(int k) {{ return {chosen}0; }}",
            f"static LAZYGB_INLINE bool is_in_place(int k) {{ return {' || '.join(in_place) or 'false'}; }}",
            "",
            "i64 size;",
            "Vector* sources[kSources + 1];",
            "Store stores[kStores + 1];",
            f"Scalar* totals[{len(sweep.sums) + 1}];",
            *declarations,
        ]
        if product is not None:
            members += ["Matrix* matrix;", "Vector* input;", "Policy policy;"]
            policy = next(k for k, each in enumerate(self.frame.products) if each is product)
            initialisers += [
                f"matrix({self.in_frame(product.left)})",
                f"input({self.in_frame(product.right)})",
            ]
            initialisers.append(f"policy(frame.policies[{policy}])")
        members += [
            "",
            f"LAZYGB_INLINE explicit {name}(Frame& frame)\n    : " + ",\n      ".join(initialisers) + " {}",
            *(self._matvec_members(product, sources) if product else []),
            block(
                "template <class At> LAZYGB_INLINE Word candidates(const At& at) const",
                [f"return {self._words(candidates, sources)};"],
            ),
            self.visit(sweep, sources, [store.is_iso for store in sweep.stores]),
            *filter(None, [visit_word]),
            *self._key_members(sweep, sources),
            *self._count_members(sweep, sources, visit_word is not None),
            self._for_each_array(sweep, sources),
            self._write_iso_values(sweep),
        ]
        self.definitions.append(f"// {' + '.join(sweep.ops)}\n" + block(f"struct {name}", members, ";"))
        return name

    def _for_each_array(self, sweep: Sweep, sources: Sequence[int]) -> str:
        """The values that `visit` is sure to touch by position, for prefetching."""
        read = used(*(part for each in (*sweep.stores, *sweep.sums) for part in each.entry))
        arrays = [
            (each.dtype, f"values[{sources.index(each.data[1])}]")
            for each in read
            if isinstance(each.data, tuple) and each.data[0] == "value" and not self.is_uniform(each)
        ]
        arrays += [
            (s.entry.value.dtype, f"out_values[{k}]") for k, s in enumerate(sweep.stores) if not s.is_iso
        ]
        return block(
            "template <class At, class Use> LAZYGB_INLINE void for_each_array(At& at, const Use& use) const",
            [f"use(static_cast<const {dtype._cpp}*>(at.{array}));" for dtype, array in arrays],
        )

    def _count_members(self, sweep: Sweep, sources: Sequence[int], is_structural: bool) -> list[str]:
        """Sums of one term for each entry of one vector need only its count."""
        is_of_one = len(sweep.covers) == 1 and len(sweep.covers[0]) == 1
        is_certain = all(total.entry.present is TRUE for total in sweep.sums)
        only_counts = is_structural and not sweep.stores and is_certain and (is_of_one or not sweep.sums)
        members = [f"static constexpr bool kOnlyCounts = {flag(only_counts)};"]
        if only_counts:
            lines, values = self.compute([total.entry.value for total in sweep.sums])
            for k, value in enumerate(values):
                counted = sources.index(*sweep.covers[0])
                lines.append(f"sums.add_many<{k}>(int(sources[{counted}]->nvals), {value});")
            members.append(
                block("LAZYGB_INLINE Sums from_count() const", ["Sums sums;", *lines, "return sums;"])
            )
        return members

    def _key_members(self, sweep: Sweep, sources: Sequence[int]) -> list[str]:
        if sweep.key is None:
            return ["static constexpr int kKeySource = -1;"]
        slot, key = sweep.key
        lines, (text,) = self.compute([key])
        return [
            f"static constexpr int kKeySource = {sources.index(slot)};",
            f"using Key = {self.kernel.types[slot].dtype._cpp};",
            block("LAZYGB_INLINE i64 key() const", [*lines, f"return {text};"]),
        ]

    def _write_iso_values(self, sweep: Sweep) -> str:
        values = {f"stores[{k}].vector": s.entry.value for k, s in enumerate(sweep.stores) if s.is_iso}
        if sweep.product and sweep.product.is_iso:
            values["sources[kProduct]"] = sweep.product.term
        lines, texts = self.compute(list(values.values()))
        lines += [f"save({vector}->values, 0, {text});" for vector, text in zip(values, texts, strict=True)]
        return block("LAZYGB_INLINE void write_iso_values() const", lines)

    def _matvec_members(self, product: Product, sources: Sequence[int]) -> list[str]:
        assert product.pulls is not None
        bound = _bound(product.wanted)
        reusable = -1 if product.reusable_mask is None else sources.index(product.reusable_mask)
        rule = render(product.pulls, {each: f"s.{each.data}()" for each in used(product.pulls)})
        own = entry(product.slot, product.add.dtype).value
        improves = substitute(product.improves, {own: variable("term", own.dtype)})
        improves_lines, (improves_text,) = self.at_position([improves], sources)
        return [
            *self.product_members(product, sources),
            f"static constexpr bool kIsFiltered = {flag(product.wanted & improves is not TRUE)};",
            block(
                "template <class At> LAZYGB_INLINE bool improves(const At& at, Add::T term) const",
                [*improves_lines, f"return {improves_text};"],
            ),
            f"using Offset = {'i64' if self.kernel.layouts[product.left] & WIDE else 'i32'};",
            f"static constexpr bool kIsStored = {flag(product.is_stored)}, kWantedIsStructural = {flag(bound is product.wanted)};",
            f"static constexpr int kReusableMask = {reusable};",
            block(
                "template <class At> LAZYGB_INLINE Word wanted_word(const At& at) const",
                [f"return {self._words(bound, sources)};"],
            ),
            block(
                "template <class Sparsity> static LAZYGB_INLINE bool pulls(Sparsity& s)", [f"return {rule};"]
            ),
        ]
