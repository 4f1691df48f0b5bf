"""Running a schedule's tasks. A runner holds all that a pure plan cannot: back ends and compiled kernels."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from functools import lru_cache
from time import perf_counter
from typing import Any

from lazygb.fusion.passes import direction, driver
from lazygb.fusion.passes.grouping import Family
from lazygb.fusion.passes.tasks import Iterated, Task
from lazygb.fusion.record.program import Program, program_of, writing_alone
from lazygb.fusion.runtime import backends
from lazygb.fusion.runtime.few_rows import Band
from lazygb.fusion.runtime.gpu import GpuCompiles, run_on_gpu
from lazygb.fusion.runtime.placement import Placement, Placer, use_of
from lazygb.kernels.formats.storage import ABSENT, Edited, Stored
from lazygb.kernels.ir.operations import UNWANTED, MatMat, Statement
from lazygb.kernels.launch.backend import Backend, BackendUnavailable, Launcher, Use
from lazygb.kernels.launch.matrix_launcher import MatrixLauncher
from lazygb.kernels.launch.pool import WorkingVector
from lazygb.kernels.numpy.edits import merge_edits
from lazygb.kernels.numpy.statements import Interpreter, finish_reduction
from lazygb.kernels.records import Launch, Observer

# A loop that is too small for a compile gets one after all, once it has run for so many iterations.
LONG_LOOP = 1000


def layouts_of(values: Sequence[Any]) -> tuple[int, ...]:
    return tuple([getattr(value, "layout", value is ABSENT) for value in values])


class CachedPlan:
    """What the plan cache holds for a program."""

    def __init__(self, program: Program, recent: Iterable[CachedPlan] = (), may_defer: bool = True) -> None:
        """Tasks of one form share their kernels, within this plan and with recent ones."""
        self.schedule = driver.plan(program)
        known = {form: each for plan in recent for form, each in plan.kernels.items()}
        self.kernels: dict[Hashable, Kernels] = {}
        self.runners: list[Runner] = []
        for task in self.schedule.tasks:
            form = task.form
            self.kernels[form] = known[form] = known.get(form) or Kernels(task, may_defer)
            self.runners.append(_runner(task, known[form]))


class Kernels:
    """What has been built and learnt for one form of task."""

    def __init__(self, task: Task, may_defer: bool = False) -> None:
        # A compile may be deferred by raising `NeedsCompiling`, but within a loop that would lose iterations.
        self.may_defer, self.placer = may_defer, Placer(task)
        self.ready: dict[tuple[int, ...], Launcher] = {}  # by layouts that need no conversion
        self.launchers: dict[tuple[Backend, bool, tuple[int, ...]], Launcher] = {}
        self.gpu_compiles = GpuCompiles(task)


def _runner(task: Task, kernels: Kernels | None = None) -> Runner:
    kernels = kernels or Kernels(task)
    return LoopRunner(task, kernels, task.iterated) if task.iterated else Runner(task, kernels)


@lru_cache(maxsize=256)
def _runner_of(statement: Statement) -> Runner:
    (task,) = driver.plan(program_of(statement)).tasks
    return _runner(task)


def run_statement(statement: Statement, inputs: Sequence[Any], observers: Sequence[Observer] = ()) -> Any:
    """Its result, from a kernel of its own. It overwrites no input."""
    values = [*inputs, None]
    _runner_of(statement).run(values, observers)
    return values[-1]


def _write_on_gpu(statement: Statement, total: Any, rest: Sequence[Any]) -> Any:
    """`finish_reduction` for any result on the GPU: a kernel applies the mask and the accumulator."""
    if not statement.type.rank:
        return finish_reduction(statement, total, rest)
    if not rest and total.type is statement.type:
        return total
    return run_statement(writing_alone(statement), [total, *rest])


class Runner:
    """Runs one task."""

    def __init__(self, task: Task, kernels: Kernels) -> None:
        self.task = task
        self._ops, self._parts = task.ops, list(map(_runner, task.parts))
        self._placer, self._ready, self._launchers = kernels.placer, kernels.ready, kernels.launchers
        self._may_defer, self._gpu_compiles = kernels.may_defer, kernels.gpu_compiles
        last_reader = {slot: k for k, step in enumerate(task.steps) for slot in step.inputs}
        self._finished_after: list[list[int]] = [[] for _ in task.steps]
        for slot in last_reader.keys() - task.outputs:
            self._finished_after[last_reader[slot]].append(slot)

    def run(self, values: list[Any], observers: Sequence[Observer]) -> None:
        """Fill in the task's outputs in `values`. An input may be replaced by another form of itself."""
        task = self.task
        inputs, layouts = [], []
        for slot in task.inputs:  # `layouts_of`, written out since every level of a search runs this
            inputs.append(value := values[slot])
            layouts.append(getattr(value, "layout", value is ABSENT))
        launcher = self._ready.get(tuple(layouts))
        if launcher is None:
            self._choose_and_run(inputs, values, observers)
        else:
            self._launch(launcher, inputs, values, observers)

    def _choose_and_run(self, inputs: list[Any], values: list[Any], observers: Sequence[Observer]) -> None:
        task = self.task
        if edited := [slot for slot in task.inputs if isinstance(values[slot], Edited)]:
            for slot in edited:
                values[slot] = merge_edits(values[slot])
            self.run(values, observers)
            return
        placement = self._placer.place(task, inputs)
        if launcher := self._launcher(placement, inputs, values, observers):
            self._launch(launcher, inputs, values, observers)
        elif placement.band:
            self._interpret(values, observers, placement.band)
        elif task.family is not Family.ROUTINE or not run_on_gpu(task, values, observers, _write_on_gpu):
            self._run_without_kernel(values, observers)
        for slot in task.consumed:
            values[slot] = None

    def _launch(
        self, launcher: Launcher, inputs: list[Any], values: list[Any], observers: Sequence[Observer]
    ) -> None:
        task = self.task
        try:
            for slot, result in zip(task.outputs, launcher.run(inputs, observers)):  # noqa: B905 (hot)
                values[slot] = result
        except BaseException as error:
            # A kernel that has begun to update its inputs in place must finish, whatever stopped it.
            salvaged = launcher.salvage()
            for slot, result in zip(task.outputs, salvaged, strict=False):
                values[slot] = result
            if not backends.leaves_the_gpu(task.options.backend, launcher.backend, error):
                raise
            self._ready.clear()
            if not salvaged:
                self.run(values, observers)
            for slot in task.consumed:
                values[slot] = None
            return
        for slot in task.consumed:  # before their buffers go back to the pool
            values[slot] = None
        launcher.release()

    def _launcher(
        self, placement: Placement, inputs: list[Any], values: list[Any], observers: Sequence[Observer]
    ) -> Launcher | None:
        """Convert `inputs` for a back end, and compile if need be. None means NumPy."""
        if placement.backend is None:
            return None
        try:
            stand_in = self._gpu_compiles.stand_in(placement, inputs)
            return self._launcher_on(
                stand_in or placement.backend, placement.is_flat, inputs, values, observers, bool(stand_in)
            )
        except Exception as error:
            asked = self.task.options.backend
            if backends.leaves_the_gpu(asked, placement.backend.name, error):
                return self._launcher(self._placer.place(self.task, inputs), inputs, values, observers)
            if asked != "auto" or not isinstance(error, BackendUnavailable):
                raise
            backends.warn_of_fallback(error)
            return None

    def _launcher_on(
        self,
        backend: Backend,
        is_flat: bool,
        inputs: list[Any],
        values: list[Any],
        observers: Sequence[Observer],
        is_standing_in: bool,
    ) -> Launcher:
        task = self.task
        for k, slot in enumerate(task.inputs):
            if isinstance(given := inputs[k], Stored):
                inputs[k] = backend.adopt(given, use := use_of(task, slot, given, is_flat))
                # A flat matrix stays flat, and one on the GPU stays there. Each keeps its CSR form too.
                stays = isinstance(given, WorkingVector) or (is_standing_in and given.on_device)
                if not inputs[k].is_wasteful and (use is Use.BY_POSITION or not stays):
                    values[slot] = inputs[k]
        layouts = layouts_of(inputs)
        key = backend, is_flat, layouts
        if key not in self._launchers:
            kernel = driver.describe(task, layouts, is_flat)
            launcher = self._launchers[key] = backend.build(kernel, observers, self._may_defer)
            if backend.name == "cuda" and isinstance(launcher, MatrixLauncher):
                launcher.write_reduction = _write_on_gpu
        # How to run a task on matrices depends on their sizes, unless one is flat already.
        if not is_standing_in and (
            task.family is Family.VECTOR or (is_flat and not task.flat.isdisjoint(task.inputs))
        ):
            self._ready[layouts] = self._launchers[key]
        return self._launchers[key]

    def _run_without_kernel(self, values: list[Any], observers: Sequence[Observer]) -> None:
        for part in self._parts:
            part.run(values, observers)
        if not self._parts:
            self._interpret(values, observers)

    def _interpret(self, values: list[Any], observers: Sequence[Observer], band: Band | None = None) -> None:
        """Run the steps one by one on NumPy, freeing each temporary after its last use."""
        task, started, interpreter = self.task, perf_counter(), Interpreter(direction.pulls)
        local = {slot: values[slot] for slot in task.inputs} | (band.inputs if band else {})
        for step, finished in zip(task.steps, self._finished_after, strict=True):
            operands = [local[slot] for slot in step.inputs]
            if band and isinstance(step.statement.operation, MatMat):
                operands[1] = values[step.inputs[1]]
            try:
                local[step.outputs[0]] = interpreter.run(step.statement, operands)
            except Exception as error:
                error.__dict__["_step"] = step  # so that the executor can name its line
                raise
            for slot in finished:
                del local[slot]
        for slot in task.outputs:
            values[slot] = band.completed(slot, local[slot], values) if band else local[slot]
        seconds = perf_counter() - started
        for observer in observers:
            observer.launches.append(
                Launch(self._ops, "numpy", seconds, interpreter.edges, 0, tuple(interpreter.iterations))
            )


class LoopRunner(Runner):
    """Runs a task that is one loop. Without a kernel, it runs an iteration at a time."""

    def __init__(self, task: Task, kernels: Kernels, iterated: Iterated) -> None:
        super().__init__(task, kernels)
        self._iterated, self._iteration = iterated, list(map(_runner, iterated.iteration.tasks))

    def _run_without_kernel(self, values: list[Any], observers: Sequence[Observer]) -> None:
        (step,), (loop, iteration, carried) = self.task.steps, self._iterated
        state: list[Any] = [values[slot] for slot in step.inputs] + [None] * len(loop.body)  # by body slot
        for initial, _ in carried:  # the body may update these in place, so it gets copies
            if isinstance(state[initial], WorkingVector):
                state[initial] = state[initial].plain()
        cap, condition, count = state[0], carried[0][0], 0
        while count < cap and state[condition] is not ABSENT and state[condition]:
            if count == LONG_LOOP and self._resume_as_kernel(state, values, observers):
                return
            for runner in self._iteration:
                runner.run(state, observers)
            for initial, final in carried:
                state[initial], state[final] = state[final], None
            count += 1
        for k, slot in enumerate(step.inputs):  # keep the converted forms of the operands that never change
            if k in iteration.program.visible:
                values[slot] = state[k]
        for (initial, _), slot in zip(loop.carried, step.outputs, strict=True):
            if slot != UNWANTED:
                values[slot] = state[initial]

    def _resume_as_kernel(self, state: list[Any], values: list[Any], observers: Sequence[Observer]) -> bool:
        inputs = [state[0] - LONG_LOOP, *state[1 : len(self._iterated.loop.operands)]]
        # Two operands that began as one value are one argument of the kernel, but may differ by now.
        if not self.task.has_kernel or len(inputs) != len(self.task.inputs):
            return False
        launcher = self._launcher(self._placer.place_long_loop(inputs), inputs, list(values), observers)
        if launcher is not None:
            self._launch(launcher, inputs, values, observers)
        return launcher is not None
