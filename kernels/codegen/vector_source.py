"""A kernel on vectors as C++: a struct for each sweep, and a function `run` that goes through the stages.

Each back end puts its own skeletons in front of it, and its own entry point after it. The CPU's define
`sweep`, `matvec`, `gather`, `scatter`, `reduce_by` and `once`. CUDA has the same structs, and only starts a
stage differently.
"""

from __future__ import annotations

from collections.abc import Iterable
from itertools import count
from textwrap import indent
from typing import NamedTuple

from lazygb.kernels.codegen.stage_source import VectorStageWriter
from lazygb.kernels.codegen.text import block
from lazygb.kernels.codegen.writer import INLINE, Captions, SourceWriter, header, variables_in_order
from lazygb.kernels.ir.description import Kernel, Reindex, Repeat, SetScalars, Stage, Sweep
from lazygb.kernels.ir.scalar import terms_of


class Mover(NamedTuple):
    """A call of a skeleton that has no generated struct."""

    function: str
    traits: str  # its template arguments
    vectors: str
    index_type: str = ""  # this and the next construct its list of indices, if it has one
    index_fields: str = ""

    @property
    def arguments(self) -> str:
        return self.vectors + (f", {self.index_type}{{{self.index_fields}}}" if self.index_type else "")


class VectorSource(SourceWriter):
    _RUN = INLINE  # how `run` is declared
    _PROLOGUE: tuple[str, ...] = ("begin(args.control);",)

    def __init__(self, kernel: Kernel, captions: Captions | None = None) -> None:
        super().__init__(kernel, captions)
        self._resume_points, self._stage_numbers = count(1), count()
        # A kernel returns to Python for a transpose, or to pause a loop, and is then called again.
        body = ["case 0:", *self._expansions(), *self._statements(kernel.stages)]
        body += ["  return;"] * (len(body) == 1)  # a label needs a statement
        lines = [*self._PROLOGUE, *["Timeslice timeslice;"] * kernel.has_loop]
        lines.append(block("switch (args.control.resume)", body))
        self.definitions.append(block(f"{self._RUN} void run(Arguments& args)", lines))

    def complete(self, skeletons: Iterable[str], entry_point: str) -> str:
        names = ["vector_stage", "reuse", *["index_lists"] * bool(self.kernel.reindexings)]
        shared = (header(f"codegen/{name}.hpp") for name in names)
        return super().complete([*shared, *skeletons], entry_point)

    def _expansions(self) -> list[str]:
        calls = (
            Mover("expand_iso", self.kernel.types[slot].dtype._cpp, f"*{self.argument(slot)}")
            for slot in self.kernel.inputs_to_expand
        )
        return [line for call in calls for line in self._move(call)]

    def _move(self, call: Mover) -> list[str]:
        return [f"  {call.function}<{call.traits}>({call.arguments}, args.control);"]

    def _sweep(self, struct: str, has_product: bool) -> list[str]:
        if not has_product:
            return [f"  sweep({struct}(args), args.control);"]
        point = next(self._resume_points)
        return [f"case {point}:", f"  if (!matvec({struct}(args), args.control, {point})) return;"]

    def _statements(self, stages: Iterable[Stage]) -> list[str]:
        """Indented, below labels that are not."""
        lines: list[str] = []
        for stage in stages:
            if isinstance(stage, SetScalars):
                lines += map(_indented, [*self.comments(stage), self._set_scalars(stage)])
            elif isinstance(stage, Reindex):
                lines += [*map(_indented, self.comments(stage)), *self._move(self._reindex(stage))]
            elif isinstance(stage, Repeat):
                lines.append(_indented(self._loop(stage)))
            elif not stage.only_renames:
                lines += self._sweep(self._stage(stage), stage.product is not None)
        return lines

    def _stage(self, sweep: Sweep) -> str:
        """Define the sweep's struct, and give its name."""
        name = f"Stage{next(self._stage_numbers)}"
        self.definitions.append(VectorStageWriter(self, sweep).text(name))
        return name

    def _reindex(self, stage: Reindex) -> Mover:
        types, vectors = self.kernel.types, f"*{self.argument(stage.slot)}, *{self.argument(stage.source)}"
        if stage.add and not stage.indices:
            return Mover("reduce_lanes", self.monoid(stage.add), vectors)
        if types[first := stage.indices[0]].rank:
            number = self.kernel.reindexings.index(stage) + 1
            traits = f"{'kSkipsGaps' if stage.skips_gaps else 'kRefusesGaps'}, /*number*/ {number}"
            indices = f"IndexList<{types[first].dtype._cpp}>", f"*{self.argument(first)}, {traits}"
        else:
            indices = "Stride", ", ".join(f"value_of<i64>({self.argument(s)})" for s in stage.indices)
        if stage.add:
            return Mover("reduce_by", self.monoid(stage.add), vectors, *indices)
        traits = f"{types[stage.slot].dtype._cpp}, {'kIsoValues' if stage.is_iso else 'kValuesByPosition'}"
        return Mover("scatter" if stage.scatters else "gather", traits, vectors, *indices)

    def _set_scalars(self, stage: SetScalars) -> str:
        exprs = [part for _, each in stage.entries for part in each]
        reads = variables_in_order(*exprs)
        lines = [
            f"const {each.dtype._cpp} {self.local(each)} = {self.from_arguments(each)};" for each in reads
        ]
        computed, texts = self.compute(exprs)
        lines += computed
        for (slot, result), present, value in zip(stage.entries, texts[::2], texts[1::2], strict=True):
            lines.append(f"set<{result.value.dtype._cpp}>({self.argument(slot)}, {present}, {value});")
        return block("once([&]", lines, ");")

    def _loop(self, loop: Repeat) -> str:
        point, matvecs = next(self._resume_points), len(self.layout.matvecs)
        lines = [f"if (timeslice.is_over(args.control, {point}, /*log records*/ {matvecs})) return;"]
        lines += [f"case {point}:", *self._statements(loop.body)]
        if swaps := self.layout.swaps(loop):
            lines.append(
                _indented(block("once([&]", (f"swap(args.v{a}, args.v{b});" for a, b in swaps), ");"))
            )
        tests = (self.compute([term], self.from_arguments) for term in terms_of("and", loop.condition))
        texts = [text for _, (text,) in tests]
        texts += ["!args.control.bad_list"] * any(stage.refusal for stage in self.kernel.reindexings)
        return block(f"while ({' && '.join(texts)})", lines)


def _indented(text: str) -> str:
    return indent(text, "  ")
