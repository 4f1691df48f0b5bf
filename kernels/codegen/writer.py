"""The parts of generated C++ that kernels on vectors and on matrices have in common.

A kernel's source is a library followed by the kernel's own part. The library is the same for many kernels:
shared headers, then a back end's skeletons, which are loops written as templates. The own part is a struct
for each stage, which those loops take as their template argument. `stage.hpp` lists what such a struct has.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

from lazygb.kernels.codegen import abi
from lazygb.kernels.codegen.arguments import ArgumentLayout
from lazygb.kernels.codegen.expressions import Renderer, headers_for, is_costly, literal
from lazygb.kernels.codegen.text import as_comment, block, function, listed, true_flags
from lazygb.kernels.ir.algebra import COLUMN, ROW, Reducer
from lazygb.kernels.ir.description import Kernel, Product, Reindex, SetScalars, Sweep
from lazygb.kernels.ir.listing import joined, line_of
from lazygb.kernels.ir.reads import read_by
from lazygb.kernels.ir.scalar import TRUE, Expr, in_order, variable, variables_of

INLINE = "LAZYGB_INLINE"
AT = f"template <class At> {INLINE}"  # `At` is a skeleton's cursor
# The monoids for which a GPU has atomics, and the CPU vector instructions.
COMBINES = {"add": "kAdd", "minimum": "kMin", "maximum": "kMax", "any": "kAny"}


class Captions(NamedTuple):
    """The user's spelling, for comments. What lazygb compiles has none, so a name never costs a compile."""

    statements: Sequence[str]
    name: Callable[[int], str | None]  # of a slot, if the user's program has it


@cache
def header(path: str) -> str:
    """The text of a header, by its path under `kernels/`."""
    return (Path(__file__).parents[1] / path).read_text(encoding="utf-8")


def basics(more: Iterable[str] = (), scalar: abi.Struct = abi.SCALAR) -> list[str]:
    """The headers that every library starts with, given those of any further primitives."""
    names = ["arithmetic.hpp", *sorted(set(more) - {"arithmetic.hpp"}), "bitmap.hpp"]
    return [
        *(header(f"codegen/{name}") for name in names),
        abi.declarations(scalar),
        header("codegen/stage.hpp"),
    ]


def variables_in_order(*exprs: Expr) -> list[Expr]:
    """In order of first use, which unlike a set's order is the same in every process."""
    return [each for each in in_order(*exprs) if each.op == "variable"]


def is_integer_plus(add: Reducer) -> bool:
    """Whether adding up n equal terms is exactly multiplying by n."""
    return add.dtype._kind in "iu" and add.primitive == "add"


class SourceWriter:
    def __init__(self, kernel: Kernel, captions: Captions | None) -> None:
        self.kernel, self._captions = kernel, captions
        self.layout = ArgumentLayout(kernel)
        self.name = self.layout.name
        self.definitions: list[str] = []
        self._monoids: dict[Reducer, str] = {}
        self._headers: set[str] = set()

    def own_part(self) -> str:
        arguments = self.layout.struct_with(self._legend()).declaration()
        return "\n\n".join([self._title(), arguments, *self.definitions]) + "\n"

    def complete(self, skeletons: Iterable[str], entry_point: str) -> str:
        """The whole source, given the texts of a back end's skeletons."""
        note = (
            "// The library comes first. This kernel's own part is at the end, from `struct Arguments` on.\n"
        )
        compound = [header("codegen/compound.hpp")] * bool(self.kernel.compound_types)
        library = [*basics(self._headers, self.layout.scalar), *compound, *skeletons]
        own = f"namespace lazygb {{\n\n{self.own_part()}\n}}  // namespace lazygb\n"
        return "\n".join([self._title(), "//", note, *library, own, entry_point])

    def _title(self) -> str:
        statements = self._captions.statements if self._captions else ()
        lines = [f"// lazygb kernel: {joined(self.kernel.ops).replace('×', 'x')}"]
        return "\n".join(lines + [f"//   {as_comment(line)}" for line in statements])

    def _legend(self) -> dict[str, str]:
        """For each argument: what the user calls it, its type, and whether it goes in or comes out."""
        kernel, slots_of = self.kernel, dict[str, list[int]]()
        for slot in self.layout.number:
            slots_of.setdefault(self.name(slot), []).append(slot)
        legend = {}
        for field, slots in slots_of.items():
            names = dict.fromkeys(filter(None, map(self._captions.name, slots))) if self._captions else {}
            ways = {"input": kernel.inputs, "output": kernel.outputs}
            is_product = any(sweep.product and sweep.product.slot in slots for sweep in kernel.sweeps)
            use = " and ".join(way for way, among in ways.items() if not set(slots).isdisjoint(among))
            use = use or ("a product's sums" if is_product else "temporary")
            about = f"{kernel.types[slots[0]].dtype}{' iso' * kernel.is_iso(slots[0])}, {use}"
            about = about if self._captions else use  # so that a type that the code ignores costs no compile
            legend[field] = as_comment(f"{', then '.join(names)}: {about}" if names else about)
        return legend

    def comments(self, stage: Sweep | Reindex | SetScalars) -> list[str]:
        """The stage's statements. Their operators may have users' names, so they too count as captions."""
        if self._captions is None:
            return [f"// {joined([s.statement.operation.name for s in stage.steps])}"] * bool(stage.steps)
        return [f"// {as_comment(str(line_of(step, self.name)))}" for step in stage.steps]

    def local(self, each: Expr) -> str:
        """The C++ name of a variable."""
        if (read := read_by(each)) is None:
            return str(each.data)
        name = self.name(read.slot)
        return (
            f"has_{name}" if read.part == "has" else name + "_value" * bool(self.kernel.types[read.slot].rank)
        )

    def argument(self, slot: int) -> str:
        return f"args.{self.name(slot)}"

    def from_arguments(self, each: Expr) -> str:
        """Read a variable that is the same at every position."""
        (part, slot), cpp = each.data, each.dtype._cpp
        argument, rank = self.argument(slot), self.kernel.types[slot].rank
        if rank == 0:
            return f"is_present({argument})" if part == "has" else f"value_of<{cpp}>({argument})"
        return f"iso_value<{cpp}>(*{argument})"

    def compute(
        self,
        exprs: Sequence[Expr],
        name: Callable[[Expr], str] | None = None,
        labels: Mapping[Expr, str] | None = None,
        avoids_branches: bool = False,
    ) -> tuple[list[str], list[str]]:
        """The declarations that the expressions need, and the text of each."""
        self._headers |= headers_for(*exprs)
        renderer = Renderer(exprs, name or self.local, labels, avoids_branches)
        texts = list(map(renderer.text, exprs))
        return renderer.lines, texts

    def at_position(
        self, exprs: Sequence[Expr], labels: Mapping[Expr, str] | None = None
    ) -> tuple[list[str], list[str]]:
        """Like `compute`, after lines that read through the cursor `at`.

        All reads come first, since a store may update a source in place.
        """
        reads = {}
        for each in variables_in_order(*exprs):
            if each is ROW or each is COLUMN:
                reads[each] = f"at.{each.data}()"
            elif (read := read_by(each)) and not self.kernel.is_uniform(each):
                name = self.name(read.slot)
                reads[each] = (
                    f"at.has({name})" if read.part == "has" else f"value_of<{each.dtype._cpp}>(at, {name})"
                )
        if len(exprs) == len(reads) == 1 and len(in_order(*exprs)) <= 2:  # such as `!at.has(v0)`
            return self.compute(exprs, reads.__getitem__)
        # A merge of rows has branched on each source's presence already, so there a branch costs nothing.
        avoids_branches = not self.kernel.is_on_matrices and not is_costly(*exprs)
        lines, texts = self.compute(exprs, labels=labels, avoids_branches=avoids_branches)
        return [f"const {x.dtype._cpp} {self.local(x)} = {text};" for x, text in reads.items()] + lines, texts

    def monoid(self, add: Reducer) -> str:
        """Define a monoid's struct if it is new, and give its name."""
        if add not in self._monoids:
            name = f"{add.primitive}_{'record' if add.dtype._is_udt else add.dtype}".title().replace("_", "")
            name += f"_{len(self._monoids)}" * (name in self._monoids.values())
            self._monoids[add] = name
            lines, (text,) = self.compute([add.function(variable("x", add.dtype), variable("y", add.dtype))])
            traits = [add.dtype._cpp, COMBINES.get(add.primitive, "kOther")]
            traits += ["kIdempotent"] * (add.is_idempotent or add.is_any)
            members = [
                function(f"static {INLINE} T neutral()", [f"return {literal(add.neutral, add.dtype)};"]),
                function(f"static {INLINE} T combine(T x, T y)", [*lines, f"return {text};"]),
            ]
            self.definitions.append(block(f"struct {name} : Monoid<{', '.join(traits)}>", members, ";"))
        return self._monoids[add]


class StageWriter:
    """The struct for one sweep. A subclass adds what its skeletons need."""

    def __init__(self, writer: SourceWriter, sweep: Sweep, sources: Sequence[int]) -> None:
        self.writer, self.kernel, self.name = writer, writer.kernel, writer.name
        self.sweep, self.sources = sweep, sources

    def store_name(self, slot: int) -> str:
        return f"new_{self.name(slot)}"

    def set_of(self, slots: Iterable[int]) -> str:
        return f"set_of<{', '.join(map(self.name, sorted(slots, key=self.sources.index)))}>"

    def struct(self, name: str, kind: str, members: Iterable[str]) -> str:
        sweep, types = self.sweep, self.kernel.types
        counts = [f"/*sources*/ {len(self.sources)}", f"/*stores*/ {len(sweep.stores)}"]
        bases = f"{kind}Stage<{', '.join(counts + [self.writer.monoid(total.add) for total in sweep.sums])}>"
        if product := sweep.product:
            # An operand whose values are not read counts as bool, so that one kernel serves every type.
            x, y = (
                types[slot].dtype._cpp if is_read else "bool"
                for slot, is_read in (
                    (product.left, product.reads_left),
                    (product.right, product.reads_right),
                )
            )
            bases += f", {kind}Product<{self.writer.monoid(product.add)}, {x}, {y}>"
        enums = [
            *listed("enum Source { ", map(self.name, self.sources), " };"),
            *listed("enum Target { ", (self.store_name(store.slot) for store in sweep.stores), " };"),
            *listed("enum Total { ", (self.name(total.slot) for total in sweep.sums), " };"),
        ]
        comments = self.writer.comments(sweep) or ["// A copy into or out of a loop."]
        return "\n".join([*comments, block(f"struct {name} : {bases}", [*enums, *members], ";")])

    def constructor(self, name: str, assignments: Iterable[str]) -> list[str]:
        """With fields for scalars and iso values, which are read once, before the stage writes anything."""
        writer = self.writer
        uniform = list(filter(self.kernel.is_uniform, variables_in_order(*self.sweep.expressions)))
        lines = [
            *listed("", (f"sources[{self.name(s)}] = {writer.argument(s)}" for s in self.sources)),
            *assignments,
            *listed("", (f"{writer.local(each)} = {writer.from_arguments(each)}" for each in uniform)),
        ]
        fields = [
            line
            for cpp in dict.fromkeys(each.dtype._cpp for each in uniform)
            for line in listed(f"{cpp} ", (writer.local(each) for each in uniform if each.dtype._cpp == cpp))
        ]
        return [*fields, block(f"{INLINE} explicit {name}(Arguments& args)", lines)]

    def visit(self) -> str:
        """The stage's work at one position."""
        sweep = self.sweep
        calls: list[tuple[str, Sequence[Expr]]] = [
            (f"at.put({self.store_name(s.slot)}, ", s.entry[:1] if s.is_iso else s.entry)
            for s in sweep.stores
        ]
        calls += [(f"sums.template add<{self.name(total.slot)}>(", total.entry) for total in sweep.sums]
        labels: dict[Expr, str] = {}
        for slot, (present, value) in sweep.named:
            if not (sweep.product and slot == sweep.product.slot):
                name = self.store_name(slot) if slot in self.writer.layout.number else self.name(slot)
                labels = {present: f"has_{name}", value: f"{name}_value"} | labels
        lines, texts = self.writer.at_position([part for _, parts in calls for part in parts], labels)
        rest = iter(texts)
        lines += [f"{start}{', '.join(next(rest) for _ in parts)});" for start, parts in calls]
        return function(
            f"template <class At, class Adder> {INLINE} void visit(At& at, Adder& sums) const", lines
        )

    def product_flags(self, product: Product, **more: object) -> list[str]:
        reads = variables_of(product.term)
        return true_flags(
            kTransposed=product.transposed,
            kReadsX=product.reads_left,
            kReadsY=product.reads_right,
            kIsIso=product.is_iso,
            kStopsAtFirst=product.stops_at_first,
            kIsCount=is_integer_plus(product.add) and all(map(self.kernel.is_uniform, reads)),
            **more,
        )

    def product_functions(self, product: Product) -> list[str]:
        head = f"{INLINE} Add::T term(X x, Y y, i64 row, i64 inner, i64 column = 0) const"
        members = [self.returning(head, product.term)]
        if product.stops_at is not None:
            is_terminal = variable("sum", product.add.dtype).equals(product.stops_at)
            members.append(self.returning(f"static {INLINE} bool is_terminal(Add::T sum)", is_terminal))
        if product.wanted is not TRUE:
            members.append(self.test_at_position("wanted(const At& at)", product.wanted))
        return members

    def returning(self, head: str, expr: Expr) -> str:
        lines, (text,) = self.writer.compute([expr])
        return function(head, [*lines, f"return {text};"])

    def test_at_position(self, signature: str, condition: Expr) -> str:
        lines, (text,) = self.writer.at_position([condition])
        return function(f"{AT} bool {signature} const", [*lines, f"return {text};"])

    def is_one_of(self, name: str, members: Sequence[str]) -> list[str]:
        """A test that is true for some members of one of the struct's enums."""
        tests = " || ".join(f"k == {member}" for member in members)
        return [function(f"static {INLINE} bool {name}(int k)", [f"return {tests};"])] if members else []

    def write_iso_values(self, values: Mapping[str, Expr]) -> list[str]:
        """`values` maps a vector or a matrix, in C++, to its one value."""
        lines, texts = self.writer.compute(list(values.values()))
        lines += [f"set_iso_value(*{target}, {text});" for target, text in zip(values, texts, strict=True)]
        return [function(f"{INLINE} void write_iso_values() const", lines)] if values else []
