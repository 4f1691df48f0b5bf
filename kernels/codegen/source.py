"""The parts of generated C++ that all kernels have: names, monoids, scalars and the work at one position."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path
from textwrap import indent

from lazygb.kernels.codegen.expressions import headers_for, literal, render, render_all
from lazygb.kernels.codegen.frame import FrameLayout
from lazygb.kernels.formats.storage import ISO
from lazygb.kernels.ir.algebra import COLUMN, ROW, Reducer
from lazygb.kernels.ir.description import Kernel, Product, SetScalars, Sweep
from lazygb.kernels.ir.scalar import (
    Expr,
    in_order,
    variable,
    variables_of,
)

_KINDS = ("scalar", "vector", "matrix")


@cache
def _read_header(name: str) -> str:
    return (Path(__file__).parents[1] / name).read_text(encoding="utf-8")


def block(head: str, lines: Iterable[str], end: str = "") -> str:
    body = indent("\n".join(lines), "  ")
    return f"{head} {{\n{body}\n}}{end}" if body else f"{head} {{}}{end}"


def flag(value: object) -> str:
    return "true" if value else "false"


def flags(**truths: object) -> str:
    return f"static constexpr bool {', '.join(f'{name} = {flag(each)}' for name, each in truths.items())};"


def used(*exprs: Expr) -> list[Expr]:
    """The variables of some expressions, in an order that does not depend on slot numbers."""
    return [each for each in in_order(*exprs) if each.op == "variable"]


def is_integer_plus(add: Reducer) -> bool:
    """Whether adding up n equal terms is exactly multiplying by n."""
    return add.dtype._kind in "iu" and add.primitive == "add"


class SourceWriter:
    """What the vector and the matrix kernels have in common: names, monoids and scalar statements."""

    def __init__(self, kernel: Kernel) -> None:
        self.kernel = kernel
        self.frame = FrameLayout(kernel)
        self._monoids: dict[Reducer, str] = {}
        self._headers: set[str] = set()
        self.definitions: list[str] = []

    def is_uniform(self, each: Expr) -> bool:
        if not isinstance(each.data, tuple):
            return False
        part, slot = each.data
        return self.kernel.types[slot].rank == 0 or (
            part == "value" and bool(self.kernel.layouts[slot] & ISO)
        )

    def name(self, each: Expr) -> str:
        if not isinstance(each.data, tuple):
            return str(each.data)
        part, slot = each.data
        name = f"{_KINDS[self.kernel.types[slot].rank]}{self.frame.place[slot]}"
        return f"has_{name}" if part == "has" else name

    def in_frame(self, slot: int) -> str:
        array = ("scalars", "vectors", "matrices")[self.kernel.types[slot].rank]
        return f"frame.{array}[{self.frame.place[slot]}]"

    def read_uniform(self, each: Expr) -> str:
        (part, slot), cpp = each.data, each.dtype._cpp
        rank = self.kernel.types[slot].rank
        if rank == 0:
            return (
                f"{self.in_frame(slot)}.present != 0"
                if part == "has"
                else f"{self.in_frame(slot)}.get<{cpp}>()"
            )
        return f"load<{cpp}>({self.in_frame(slot)}->{'values' if rank == 1 else 'sides[0]->values'}, 0)"

    def compute(self, exprs: Sequence[Expr]) -> tuple[list[str], list[str]]:
        self._headers |= headers_for(*exprs)
        return render_all(exprs, {each: self.name(each) for each in used(*exprs)})

    def at_position(self, exprs: Sequence[Expr], sources: Sequence[int]) -> tuple[list[str], list[str]]:
        """Like `compute`, after lines that read each source through the cursor `at`."""
        reads = []
        for each in used(*exprs):
            cpp = each.dtype._cpp
            if each is ROW or each is COLUMN:
                reads.append(f"const i64 {each.data} = at.{each.data}();")
            elif isinstance(each.data, tuple) and not self.is_uniform(each):
                part, slot = each.data
                getter = "has" if part == "has" else f"template value<{cpp}>"
                reads.append(f"const {cpp} {self.name(each)} = at.{getter}({sources.index(slot)});")
        lines, texts = self.compute(exprs)
        return reads + lines, texts

    def monoid(self, add: Reducer) -> str:
        if add not in self._monoids:
            name = self._monoids[add] = f"Monoid{len(self._monoids)}"
            x, y = variable("x", add.dtype), variable("y", add.dtype)
            lines, (text,) = self.compute([add.function(x, y)])
            members = [
                f"using T = {add.dtype._cpp};",
                f"static constexpr bool kIsIdempotent = {flag(add.is_idempotent or add.is_any)};",
                f"static constexpr Combine kCombine = {_COMBINES.get(add.primitive, 'kOther')};",
                f"static LAZYGB_INLINE T neutral() {{ return {literal(add.neutral, add.dtype)}; }}",
                block("static LAZYGB_INLINE T combine(T x, T y)", [*lines, f"return {text};"]),
            ]
            self.definitions.append(block(f"struct {name}", members, ";"))
        return self._monoids[add]

    def visit(self, sweep: Sweep, sources: Sequence[int], without_values: Sequence[bool]) -> str:
        """The stage's work at one position."""
        exprs = [
            part for s, bare in zip(sweep.stores, without_values, strict=True) for part in s.entry[: 2 - bare]
        ]
        lines, texts = self.at_position(exprs + [part for each in sweep.sums for part in each.entry], sources)
        rest = iter(texts)
        for k, bare in enumerate(without_values):
            lines.append(f"at.put({k}, {next(rest)}{'' if bare else f', {next(rest)}'});")
        lines += [f"sums.add<{k}>({next(rest)}, {next(rest)});" for k in range(len(sweep.sums))]
        return block("template <class At> LAZYGB_INLINE void visit(At& at, Sums& sums) const", lines)

    def product_members(self, product: Product, sources: Sequence[int]) -> list[str]:
        x, y = (
            variable(name, self.kernel.types[s].dtype)
            for name, s in (("x", product.left), ("y", product.right))
        )
        reads = variables_of(product.term)
        is_count = is_integer_plus(product.add) and all(map(self.is_uniform, reads))
        term_lines, (term,) = self.compute([product.term])
        wanted_lines, (wanted,) = self.at_position([product.wanted], sources)
        terminal = "false" if product.stops_at is None else f"sum == {render(product.stops_at, {})}"
        position = "i64 row, i64 inner" + (
            ", i64 column" if self.kernel.types[product.slot].rank == 2 else ""
        )
        return [
            f"using Add = {self.monoid(product.add)};",
            f"using X = {x.dtype._cpp};",
            f"using Y = {y.dtype._cpp};",
            flags(kReadsX=x in reads, kReadsY=product.reads_right, kTransposed=product.transposed),
            flags(kIsIso=product.is_iso, kStopsAtFirst=product.stops_at_first, kIsCount=is_count),
            f"static LAZYGB_INLINE bool is_terminal(Add::T sum) {{ return {terminal}; }}",
            block(f"LAZYGB_INLINE Add::T term(X x, Y y, {position}) const", [*term_lines, f"return {term};"]),
            block(
                "template <class At> LAZYGB_INLINE bool wanted(const At& at) const",
                [*wanted_lines, f"return {wanted};"],
            ),
        ]

    def uniform_members(self, sweep: Sweep) -> tuple[list[str], list[str]]:
        """Declarations and initialisers of what is read once, before the stage writes anything."""
        uniform = [each for each in used(*sweep.expressions) if self.is_uniform(each)]
        declarations = [f"{each.dtype._cpp} {self.name(each)};" for each in uniform]
        return declarations, [f"{self.name(each)}({self.read_uniform(each)})" for each in uniform]

    def set_scalars(self, stage: SetScalars) -> str:
        exprs = [part for _, each in stage.entries for part in each]
        lines = [
            f"const {each.dtype._cpp} {self.name(each)} = {self.read_uniform(each)};" for each in used(*exprs)
        ]
        computed, texts = self.compute(exprs)
        lines += computed
        for k, (slot, result) in enumerate(stage.entries):
            lines.append(
                f"{self.in_frame(slot)}.set<{result.value.dtype._cpp}>({texts[2 * k]}, {texts[2 * k + 1]});"
            )
        return block("once([&]", lines, ");")

    def assemble(self, skeletons: Iterable[str], entry_point: str) -> str:
        """The whole source. `skeletons` names header files, by their paths under `kernels/`."""
        shared = ["arithmetic.hpp", *sorted(self._headers - {"arithmetic.hpp"}), "frame.hpp"]
        headers = map(_read_header, [*(f"codegen/{name}" for name in shared), *skeletons])
        frame = f"using Frame = FrameOf<{', '.join(map(str, self.frame.lengths))}>;"
        title = f"// lazygb kernel: {' + '.join(self.kernel.ops)}\n// Its own code follows the skeletons.\n"
        own = "\n\n".join(
            ["namespace lazygb {", frame, *self.definitions, "}  // namespace lazygb", entry_point]
        )
        return "\n".join([title, *headers, own])


# The sums that a GPU has an atomic instruction for.
_COMBINES = {"add": "kAdd", "minimum": "kMin", "maximum": "kMax", "any": "kAny"}
