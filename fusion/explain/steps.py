"""The steps of a plan, as users see them: kernels and, in a distributed run, exchanges."""

from __future__ import annotations

from dataclasses import dataclass, field
from textwrap import indent

from lazygb.fusion.explain.names import NamedListing
from lazygb.fusion.passes import driver
from lazygb.fusion.passes.grouping import Family, obstacle_in
from lazygb.fusion.passes.tasks import Schedule
from lazygb.fusion.runtime import backends
from lazygb.kernels.codegen.writer import Captions
from lazygb.kernels.ir.description import Kernel
from lazygb.kernels.ir.listing import Line, joined
from lazygb.kernels.ir.numbering import Numbering
from lazygb.kernels.ir.printing import print_kernel


@dataclass(frozen=True)
class PlannedStep:
    """An exchange between ranks, or the base of `PlannedKernel`."""

    ops: tuple[str, ...]
    reason: str
    _lines: tuple[Line, ...] = field(repr=False)
    _stores: tuple[str, ...] = field(repr=False)

    @property
    def _note(self) -> str:
        """The reason as a sentence."""
        return self.reason

    def _stages(self) -> list[str]:
        return []

    def _text(self, with_stages: bool) -> str:
        details = [*map(str, self._lines), f"stores {', '.join(self._stores)}"]
        details += [self._note] if self.reason else []
        details += self._stages() if with_stages else []
        return f"{joined(self.ops)}\n{indent(chr(10).join(details), '    ')}"

    def __str__(self) -> str:
        return self._text(with_stages=False)


@dataclass(frozen=True)
class PlannedKernel(PlannedStep):
    """Operations that will run as one launch.

    Attributes
    ----------
    ops : tuple of str
        Their names, each loop followed by those in its body.
    reason : str
        Why it is not part of the kernel before, or why its loop runs an iteration at a time.
    """

    _is_about_its_work: bool = field(repr=False)  # the reason is, and not about the kernel before
    _kernel: Kernel | None = field(repr=False, compare=False)
    _listing: NamedListing = field(repr=False, compare=False)

    def source(self, target: str = "cpu", *, library: bool = True) -> str:
        """The kernel's C++. It needs no compiler and no device.

        Parameters
        ----------
        target : {"cpu", "cuda"}
        library : bool
            If True, the source is complete and compiles as it stands. If False, it is only the part that
            is generated from these operations. Its stages are the same for both targets.

        Examples
        --------
        >>> v = gb.Vector.from_dense([1.0, 2.0])
        >>> total = (v * 2).new(name="doubled").reduce().new(name="total")
        >>> (kernel,) = gb.plan(total).kernels
        >>> "doubled" in kernel.source(library=False)
        True
        """
        backend, kernel = backends.load(target), self._kernel
        if kernel is None:
            raise ValueError(
                f"{self.ops[0]} has no generated source: {self.reason or 'it is written in NumPy'}"
            )
        captions = Captions("\n".join(map(str, self._lines)).split("\n"), self._users_name)
        return (backend.source if library else backend.own_part)(kernel, captions)

    def _users_name(self, slot: int) -> str | None:
        assert self._kernel is not None
        return self._listing.name_at(self._kernel.origins.get(slot, (slot,)))

    @property
    def _note(self) -> str:
        return self.reason if self._is_about_its_work else f"not fused with the kernel before: {self.reason}"

    def _stages(self) -> list[str]:
        if self._kernel is None:
            return []
        numbering = Numbering(self._kernel)
        named = ((numbering.name(slot), self._users_name(slot)) for slot in numbering.number)
        legend = ", ".join(dict.fromkeys(f"{number}={name}" for number, name in named if name))
        return ["", f"with {legend}", print_kernel(self._kernel)]


def kernels_of(schedule: Schedule, listing: NamedListing, layouts: dict[int, int]) -> list[PlannedKernel]:
    kernels = []
    for task in schedule.tasks:
        kernel = driver.describe(task, [layouts[slot] for slot in task.inputs]) if task.has_kernel else None
        if kernel is not None:  # so that the next kernels know which of their inputs will be iso
            layouts.update((slot, kernel.layouts[slot]) for slot in task.outputs if slot in kernel.layouts)
        reason = task.reason
        if task.family is Family.STEPWISE:
            reason = f"the loop runs an iteration at a time, as {obstacle_in(task.steps[0])}"
            reason += ", unless the CPU holds its narrow matrices flat" * bool(task.flat)
        stores, lines = tuple(map(listing.name, task.outputs)), listing.lines(task.steps)
        kernels.append(
            PlannedKernel(task.ops, reason, lines, stores, task.family is Family.STEPWISE, kernel, listing)
        )
    return kernels
