"""A kernel on vectors as C++: a struct for each sweep, and a function `run` that goes through the stages.

The text is the same for the CPU and for CUDA. Each back end puts its own skeletons in front of it, which
define `sweep`, `matvec`, `gather`, `scatter`, `reduce_by` and `once`, and its own entry point after it.
"""

from __future__ import annotations

from collections.abc import Iterable
from itertools import count
from textwrap import indent

from lazygb.kernels.codegen.stage_source import VectorStageWriter
from lazygb.kernels.codegen.text import block
from lazygb.kernels.codegen.writer import INLINE, Captions, SourceWriter, header, variables_in_order
from lazygb.kernels.ir.description import Kernel, Reindex, Repeat, SetScalars, Stage, Sweep
from lazygb.kernels.ir.scalar import terms_of


class VectorSource(SourceWriter):
    def __init__(self, kernel: Kernel, captions: Captions | None = None, defines_run: bool = True) -> None:
        super().__init__(kernel, captions)
        self._resume_points, self._stage_numbers = count(1), count()
        # A kernel returns to Python for a transpose, or to pause a loop, and is then called again.
        body = ["case 0:", *map(_indented, self._expansions()), *self._statements(kernel.stages)]
        body += ["  return;"] * (len(body) == 1)  # a label needs a statement
        lines = ["begin(args.control);", *["Timeslice timeslice;"] * kernel.has_loop]
        lines.append(block("switch (args.control.resume)", body))
        if defines_run:
            self.definitions.append(block(f"{INLINE} void run(Arguments& args)", lines))

    def complete(self, skeletons: Iterable[str], entry_point: str) -> str:
        names = ["vector_stage", "reuse", *["index_lists"] * bool(self.kernel.reindexings)]
        shared = (header(f"codegen/{name}.hpp") for name in names)
        return super().complete([*shared, *skeletons], entry_point)

    def _expansions(self) -> list[str]:
        return [
            f"expand_iso<{self.kernel.types[slot].dtype._cpp}>(*{self.argument(slot)}, args.control);"
            for slot in self.kernel.inputs_to_expand
        ]

    def _statements(self, stages: Iterable[Stage]) -> list[str]:
        """Indented, below labels that are not."""
        lines: list[str] = []
        for stage in stages:
            if isinstance(stage, SetScalars):
                lines += map(_indented, [*self.comments(stage), self._set_scalars(stage)])
            elif isinstance(stage, Reindex):
                lines += map(_indented, [*self.comments(stage), self._reindex(stage)])
            elif isinstance(stage, Repeat):
                lines.append(_indented(self._loop(stage)))
            elif stage.product is not None:
                point = next(self._resume_points)
                lines += [
                    f"case {point}:",
                    f"  if (!matvec({self._stage(stage)}, args.control, {point})) return;",
                ]
            elif not stage.only_renames:
                lines.append(f"  sweep({self._stage(stage)}, args.control);")
        return lines

    def _stage(self, sweep: Sweep) -> str:
        """Define the sweep's struct, and give the expression that constructs it."""
        name = f"Stage{next(self._stage_numbers)}"
        self.definitions.append(VectorStageWriter(self, sweep).text(name))
        return f"{name}(args)"

    def _reindex(self, stage: Reindex) -> str:
        types, vectors = self.kernel.types, f"*{self.argument(stage.slot)}, *{self.argument(stage.source)}"
        if stage.add and not stage.indices:
            return f"reduce_lanes<{self.monoid(stage.add)}>({vectors}, args.control);"
        if types[first := stage.indices[0]].rank:
            number = self.kernel.reindexings.index(stage) + 1
            traits = f"{'kSkipsGaps' if stage.skips_gaps else 'kRefusesGaps'}, /*number*/ {number}"
            indices = f"IndexList<{types[first].dtype._cpp}>(*{self.argument(first)}, {traits})"
        else:
            indices = f"Stride{{{', '.join(f'value_of<i64>({self.argument(s)})' for s in stage.indices)}}}"
        if stage.add:
            return f"reduce_by<{self.monoid(stage.add)}>({vectors}, {indices}, args.control);"
        traits = f"{types[stage.slot].dtype._cpp}, {'kIsoValues' if stage.is_iso else 'kValuesByPosition'}"
        return f"{'scatter' if stage.scatters else 'gather'}<{traits}>({vectors}, {indices}, args.control);"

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
