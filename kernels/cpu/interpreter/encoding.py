"""From a kernel description to bytecode. It mirrors what `codegen/` writes as C++."""

from __future__ import annotations

import ctypes
from collections.abc import Iterable, Sequence
from itertools import count
from typing import Any

from lazygb.kernels.codegen.arguments import ArgumentLayout
from lazygb.kernels.codegen.expressions import is_costly
from lazygb.kernels.codegen.matrix_source import drivers_of, shared_structure
from lazygb.kernels.codegen.stage_source import batch_of, ordered_sources, walkable_covers
from lazygb.kernels.codegen.writer import is_integer_plus
from lazygb.kernels.cpu.interpreter import bytecode
from lazygb.kernels.cpu.interpreter.bytecode import Action, Figure, Origin
from lazygb.kernels.cpu.interpreter.formulas import Assembler, Location, loop_address, width_of
from lazygb.kernels.cpu.interpreter.source import JOINTS, has_row_sums, monoid_name
from lazygb.kernels.ir.algebra import ROW
from lazygb.kernels.ir.description import Kernel, Product, Reindex, Repeat, SetScalars, Stage, Sweep
from lazygb.kernels.ir.reads import Entry, entry, has, read_by
from lazygb.kernels.ir.scalar import (
    FALSE,
    TRUE,
    Expr,
    all_of,
    any_of,
    bind,
    constant,
    substitute,
    substitute_all,
    terms_of,
    variable,
    variables_of,
    where,
)
from lazygb.kernels.ir.types import BOOL, FP64, INT32, INT64, WIDE, Array, is_column_major

_CANDIDATE = variable("candidate", BOOL)  # false at a position that a block covers only to fill a word
_ORIGINS = {"row": Origin.ROW, "column": Origin.COLUMN, "inner": Origin.INNER, "x": Origin.LEFT}
_ORIGINS |= {"y": Origin.RIGHT, "candidate": Origin.CANDIDATE}
_FIGURES = {"rows": Figure.ROW_COUNT, "columns": Figure.COLUMN_COUNT}
_BATCHES = ("kOneLane", "kLanesApart", "kLanesAdjacent")


class Bytecode(Assembler):
    """`address` is that of a `Program`, or for a kernel on matrices of its one `SweepCode`."""

    def __init__(self, library: ctypes.CDLL, kernel: Kernel) -> None:
        super().__init__(library)
        self.kernel, self.layout = kernel, ArgumentLayout(kernel)
        if kernel.is_on_matrices:
            self.address = _SweepEncoder(self, kernel.sweeps[0]).address()
            return
        self._instructions: list[dict[str, Any]] = []
        self._resume_points = count(1)
        self._add(kernel.stages)
        program = bytecode.PROGRAM.pack(
            expansions=self.listed(map(self.operand, kernel.inputs_to_expand)),
            instructions=self.listed(bytecode.INSTRUCTION.pack(**each) for each in self._instructions),
            matvecs=len(self.layout.matvecs),
        )
        self.address = self.keep(program)

    def operand(self, slot: int) -> list[int]:
        is_wide = bool(self.kernel.layouts.get(slot, 0) & WIDE)
        return [self.layout.word(slot), width_of(self.kernel.types[slot].dtype), is_wide]

    def uniform(self, each: Expr) -> Location:
        (part, slot), rank = each.data, self.kernel.types[each.data.slot].rank
        of_value = (Origin.SCALAR_VALUE, Origin.VECTOR_ISO, Origin.MATRIX_ISO)[rank]
        return Origin.SCALAR_PRESENCE if part == "has" else of_value, self.layout.word(slot)

    def _emit(self, action: Action, **fields: Any) -> dict[str, Any]:
        self._instructions.append({"action": action, **fields})
        return self._instructions[-1]

    def _add(self, stages: Iterable[Stage]) -> None:
        for stage in stages:
            if isinstance(stage, SetScalars):
                formula = self.formula([part for _, each in stage.entries for part in each], self.uniform)
                words = (number for slot, _ in stage.entries for number in self.operand(slot)[:2])
                self._emit(Action.SET_SCALARS, code=self.keep(formula), words=self.listed(words))
            elif isinstance(stage, Reindex):
                self._emit(Action.REINDEX, code=self.keep(self._reindex(stage)))
            elif isinstance(stage, Repeat):
                self._add_loop(stage)
            elif not stage.only_renames:
                point = next(self._resume_points) if stage.product else 0
                self._emit(Action.SWEEP, code=_SweepEncoder(self, stage).address(), resume=point)

    def _add_loop(self, loop: Repeat) -> None:
        start, condition = len(self._instructions), self.keep(self.formula([loop.condition], self.uniform))
        entrance = self._emit(Action.ENTER_LOOP, code=condition, resume=next(self._resume_points))
        self._add(loop.body)
        words = (self.layout.struct[f"v{number}"] for pair in self.layout.swaps(loop) for number in pair)
        self._emit(Action.END_ITERATION, words=self.listed(words), jump=start)
        entrance["jump"] = len(self._instructions)

    def _reindex(self, stage: Reindex) -> Array:
        first, *step = stage.indices or (stage.source,)
        return bytecode.REINDEX.pack(
            target=self.operand(stage.slot),
            source_word=self.layout.word(stage.source),
            indices=self.operand(first),
            step_word=self.layout.word(step[0]) if step else -1,
            list_number=self.kernel.reindexings.index(stage) + 1,
            is_signed=self.kernel.types[first].dtype._kind == "i",
            scatters=stage.scatters,
            is_iso=stage.is_iso,
            skips_gaps=stage.skips_gaps,
            sums_lanes=not stage.indices,
            counts=stage.add is not None and is_integer_plus(stage.add),
            add=self.monoid(stage.add) if stage.add else 0,
        )


class _SweepEncoder:
    def __init__(self, code: Bytecode, sweep: Sweep) -> None:
        self._code, self._kernel, self._sweep = code, code.kernel, sweep
        self._is_on_rows = code.kernel.rank_of(sweep) == 2
        self._sources = ordered_sources(sweep, code.layout)

    def _place_of(self, each: Expr) -> Location:
        if (read := read_by(each)) is None:
            return _ORIGINS[each.data], 0
        if self._kernel.is_uniform(each):
            return self._code.uniform(each)
        return Origin.PRESENCE if read.part == "has" else Origin.VALUE, self._sources.index(read.slot)

    def _formula(self, *results: Expr) -> Array:
        return self._code.formula(results, self._place_of)

    def _set_of(self, slots: Iterable[int]) -> int:
        bits = sum(1 << self._sources.index(slot) for slot in slots)
        return bits - (bits >> 63 << 64)  # as a signed word

    def address(self) -> int:
        code, kernel, sweep, product = self._code, self._kernel, self._sweep, self._sweep.product
        listed, word = code.listed, code.layout.word
        iso = {store.slot: store.entry.value for store in sweep.stores if store.is_iso}
        if product and product.is_iso and not self._is_on_rows:
            iso[product.slot] = product.term
        lookup = (
            sweep.lookup if sweep.lookup and kernel.types[sweep.lookup.slot].dtype in (INT32, INT64) else None
        )
        covers = [drivers_of(sweep)] if self._is_on_rows and sweep.covers else sweep.covers
        results = self._on_rows() if self._is_on_rows else self._on_vectors()
        stores = []
        for store in sweep.stores:
            shared = shared_structure(sweep, store) if self._is_on_rows else store.overwrites
            width = 0 if store.is_iso else width_of(store.entry.value.dtype)
            stores.append([word(store.slot), width, shared is not None])
        by_row = [bool(kernel.types[total.slot].rank) for total in sweep.sums]
        sums = [
            bytecode.SUM.pack(word=word(total.slot), is_by_row=is_by_row, add=code.monoid(total.add))
            for total, is_by_row in zip(sweep.sums, by_row, strict=True)
        ]
        packed = bytecode.SWEEP.pack(
            sources=listed(map(code.operand, self._sources)),
            covers=listed(map(self._set_of, covers)),
            walkable=listed(map(self._set_of, walkable_covers(sweep))),
            excluded=listed(map(self._sources.index, sweep.excluded)),
            stores=listed(stores),
            sums=listed(sums),
            formula=self._formula(*results),
            iso_outputs=listed(map(code.operand, iso)),
            iso_values=self._formula(*iso.values(), *([lookup.key] if lookup else [])),
            lookup_source=self._sources.index(lookup.slot) if lookup else -1,
            shape_word=next(map(word, [*self._sources, *(store.slot for store in sweep.stores)]), 0),
            is_column_major=is_column_major(kernel.types[sweep.shape_of].shape),
            is_costly=is_costly(*results),
            needs_rows=any(by_row) or ROW in variables_of(*results) or not all(each[2] for each in stores),
            product=code.keep(self._product(product)) if product else 0,
        )
        return code.keep(packed)

    def _stored(self, store_entry: Entry, is_iso: bool) -> Entry:
        return store_entry._replace(value=TRUE) if is_iso else store_entry

    def _on_vectors(self) -> list[Expr]:
        results: list[Expr] = []
        for store in self._sweep.stores:
            present, value = self._stored(store.entry, store.is_iso)
            if store.overwrites is not None and not store.is_iso:
                value = where(_CANDIDATE, value, entry(store.overwrites, value.dtype).value)
            results += present, value
        for total in self._sweep.sums:
            results += _CANDIDATE & total.entry.present, total.entry.value
        return results

    def _on_rows(self) -> list[Expr]:
        """The interpreter follows one cover and computes a product within another. These test the rest."""
        sweep, product, drivers = self._sweep, self._sweep.product, drivers_of(self._sweep)
        in_covers = all_of(any_of(map(has, sorted(cover))) for cover in sweep.covers)
        entries = [self._stored(s.entry, s.is_iso) for s in sweep.stores] + [s.entry for s in sweep.sums]
        results = [part for present, value in entries for part in (in_covers & present, value)]
        if product:
            results = substitute_all(results, {has(product.slot): has(product.slot) & product.wanted})
        return (
            substitute_all(results, dict.fromkeys(map(has, drivers), TRUE)) if len(drivers) == 1 else results
        )

    def _product(self, product: Product) -> Array:
        code = self._code
        fields: dict[str, Any] = {
            "source": self._sources.index(product.slot),
            "left": code.operand(product.left),
            "right": code.operand(product.right),
            "is_transposed": product.transposed,
            "is_iso": product.is_iso,
            "stops_at_first": product.stops_at_first,
            "add": code.monoid(product.add),
        }
        if self._is_on_rows:
            fields |= {
                "term": self._formula(product.term),
                "mask_cover": self._set_of(product.mask_cover or ()),
            }
        else:
            fields |= self._mask(product) | self._direction(product) | self._row_sums(product)
            fields["batch"] = _BATCHES.index(batch_of(self._kernel, self._sweep))
        return bytecode.PRODUCT.pack(**fields)

    def _mask(self, product: Product) -> dict[str, Any]:
        """Tests of presence are made on the bitmaps, before any value is read."""
        tests = terms_of("and", product.wanted)
        required = [k for k, slot in enumerate(self._sources) if has(slot) in tests]
        forbidden = [k for k, slot in enumerate(self._sources) if ~has(slot) in tests]
        known = {has(self._sources[k]): TRUE if k in required else FALSE for k in required + forbidden}
        rest = substitute(product.wanted, known)
        own = entry(product.slot, product.add.dtype).value
        kept = substitute(product.improves, {own: product.term})
        return {
            "required": self._code.listed(required),
            "forbidden": self._code.listed(forbidden),
            "mask": self._formula(*[rest] * (rest is not TRUE)),
            "term": self._formula(product.term, *[kept] * (kept is not TRUE)),
            "is_filtered": kept is not TRUE,
        }

    def _direction(self, product: Product) -> dict[str, Any]:
        assert product.pull_rule is not None
        options, is_fixed = product.options, product.options.direction != "auto"
        settings: dict[Any, Expr] = {"switchpoint": constant(options.switchpoint, FP64)}
        settings["by_density"] = constant(options.heuristic == "density", BOOL)
        rule = (
            constant(options.direction == "pull", BOOL)
            if is_fixed
            else bind(product.pull_rule.pulls, settings)
        )

        def figure(each: Expr) -> Location:
            return Origin.FIGURE, _FIGURES[each.data] if each.data in _FIGURES else Figure[each.data.upper()]

        tests = (self._code.formula([test], figure) for test in terms_of("and", rule))
        return {"pull_tests": self._code.listed(tests), "is_direction_fixed": is_fixed}

    def _row_sums(self, product: Product) -> dict[str, Any]:
        add, parts = product.add, _factored(product.term)
        is_narrow = not self._kernel.layouts[product.left] & WIDE
        if not (parts and is_narrow and has_row_sums(add.primitive, add.dtype)) or product.is_iso:
            return {}
        joint, factor = parts
        name = f"row_sums<{monoid_name(add.primitive, add.dtype)}, {JOINTS[joint]}>"
        computed: Sequence[Expr] = [] if factor is variable("y", add.dtype) else [factor]
        return {"row_sums": loop_address(self._code.library, name), "factor": self._formula(*computed)}


def _factored(term: Expr) -> tuple[str | None, Expr] | None:
    """A term as z, x * z or x + z, where z depends only on the input's entry: the operator, and z."""

    def is_factor(expr: Expr) -> bool:
        return not any(each.data in ("x", "row") for each in variables_of(expr))

    x = variable("x", term.dtype)
    if is_factor(term):
        return None, term
    if term is x:
        return "multiply", constant(1, term.dtype)
    for first, second in (term.args, term.args[::-1]) if term.op in JOINTS else ():
        if first is x and is_factor(second):
            return term.op, second
    return None
