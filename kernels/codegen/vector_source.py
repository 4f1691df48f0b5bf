"""A kernel on vectors as C++: a small struct for each stage, and a function that runs them in turn.

The text is the same for the CPU and for CUDA. Each back end puts its own skeletons in front of it,
which define `sweep`, `matvec` and `once`, and its own entry point after it.
"""

from __future__ import annotations

from collections.abc import Iterable

from lazygb.kernels.codegen.expressions import render
from lazygb.kernels.codegen.source import SourceWriter, block, used
from lazygb.kernels.codegen.stage_source import StageSource
from lazygb.kernels.formats.storage import ISO
from lazygb.kernels.ir.description import Kernel, Repeat, SetScalars, Stage, Sweep, sweeps_in
from lazygb.kernels.ir.operations import entry
from lazygb.kernels.ir.scalar import variables_of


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
            by_position |= {each.data for each in variables_of(*sweep.expressions)}
            by_position |= {("value", sweep.key[0])} if sweep.key else set()
            by_position |= {("value", store.overwrites) for store in sweep.stores}
            if sweep.product and sweep.product.reads_right:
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

    def _stage(self, sweep: Sweep) -> str:
        """Define the stage's struct, and give its name."""
        name = f"Stage{self._stage_count}"
        self._stage_count += 1
        self.definitions.append(StageSource(self, sweep, name).text())
        return name
