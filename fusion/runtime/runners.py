"""Running a schedule's tasks. A runner holds all that a pure plan cannot: back ends and compiled kernels."""

from __future__ import annotations

from collections.abc import Sequence
from time import perf_counter
from typing import Any

from lazygb.fusion.passes import direction, driver
from lazygb.fusion.passes.tasks import Iterated, Task
from lazygb.fusion.record.program import Program
from lazygb.fusion.runtime import backends
from lazygb.kernels.formats.storage import ABSENT, Edited, Stored
from lazygb.kernels.ir.operations import UNWANTED, input_types, steps_within
from lazygb.kernels.launch.backend import Backend, BackendUnavailable, Launcher
from lazygb.kernels.numpy.coordinates import merge_edits
from lazygb.kernels.numpy.statements import Interpreter
from lazygb.kernels.records import Launch, Observer

# A loop that is too small for a compile gets one after all, once it has run for so many iterations.
LONG_LOOP = 1000


def layouts_of(values: Sequence[Any]) -> tuple[int, ...]:
    return tuple([getattr(value, "layout", value is ABSENT) for value in values])


class CachedPlan:
    """What the plan cache holds for a program."""

    def __init__(self, program: Program) -> None:
        self.schedule = driver.plan(program)
        self.runners = _runners(self.schedule.tasks)


def _runners(tasks: Sequence[Task]) -> list[Runner]:
    return [LoopRunner(task, task.iterated) if task.iterated else Runner(task) for task in tasks]


class Runner:
    """Runs one task, and keeps the kernels that were compiled for it."""

    def __init__(self, task: Task) -> None:
        self.task = task
        self._ops, self._parts = task.ops, _runners(task.parts)
        statements = [step.statement for step in steps_within(task.steps)] if task.has_kernel else []
        self._shapes = list(
            {type.shape for each in statements for type in (each.type, *input_types(each))} - {()}
        )
        self._ready: dict[tuple[int, ...], Launcher] = {}  # by layouts that need no conversion
        self._launchers: dict[tuple[Backend, tuple[int, ...]], Launcher] = {}

    def run(self, values: list[Any], observers: Sequence[Observer]) -> None:
        """Fill in the task's outputs in `values`. An input may be replaced by another form of itself."""
        task = self.task
        inputs, layouts = [], []
        for slot in task.inputs:  # `layouts_of`, written out since every level of a search runs this
            inputs.append(value := values[slot])
            layouts.append(getattr(value, "layout", value is ABSENT))
        launcher = self._ready.get(tuple(layouts))
        if launcher is None:
            for k, slot in enumerate(task.inputs):
                if isinstance(inputs[k], Edited):
                    values[slot] = inputs[k] = merge_edits(inputs[k])
            launcher = self._launcher(inputs, values, observers)
        if launcher is None:
            self._run_without_kernel(values, observers)
            for slot in task.consumed:
                values[slot] = None
        else:
            self._launch(launcher, inputs, values, observers)

    def _launch(
        self, launcher: Launcher, inputs: list[Any], values: list[Any], observers: Sequence[Observer]
    ) -> None:
        task = self.task
        try:
            for slot, result in zip(task.outputs, launcher.run(inputs, observers)):  # noqa: B905 (hot)
                values[slot] = result
        except BaseException:
            # A kernel that has begun to update its inputs in place must finish, whatever stopped it.
            for slot, result in zip(task.outputs, launcher.salvage(), strict=False):
                values[slot] = result
            raise
        for slot in task.consumed:  # before their buffers go back to the pool
            values[slot] = None
        launcher.release()

    def _launcher(
        self, inputs: list[Any], values: list[Any], observers: Sequence[Observer], is_long: bool = False
    ) -> Launcher | None:
        """Choose a back end, convert `inputs` for it, and compile if need be. None means NumPy."""
        options = self.task.options
        backend = backends.choose(options.backend, self._shapes, inputs, is_long)
        if backend is None:
            return None
        for k, slot in enumerate(self.task.inputs):
            if isinstance(inputs[k], Stored):
                inputs[k] = backend.adopt(inputs[k])
                if not inputs[k].is_wasteful:
                    values[slot] = inputs[k]
        layouts = layouts_of(inputs)
        if (backend, layouts) not in self._launchers:
            try:
                self._launchers[backend, layouts] = backend.build(
                    driver.describe(self.task, layouts), observers
                )
            except BackendUnavailable as error:
                if options.backend != "auto":
                    raise
                backends.warn_of_fallback(error)
                return None
        self._ready[layouts] = self._launchers[backend, layouts]
        return self._ready[layouts]

    def _run_without_kernel(self, values: list[Any], observers: Sequence[Observer]) -> None:
        for part in self._parts:
            part.run(values, observers)
        if not self._parts:
            self._interpret(values, observers)

    def _interpret(self, values: list[Any], observers: Sequence[Observer]) -> None:
        """Run the steps one by one on NumPy, freeing each temporary after its last use."""
        task, started, interpreter = self.task, perf_counter(), Interpreter(direction.pulls)
        local = {slot: values[slot] for slot in task.inputs}
        last_reader = {slot: step for step in task.steps for slot in step.inputs}
        for step in task.steps:
            try:
                result = interpreter.run(step.statement, [local[slot] for slot in step.inputs])
            except Exception as error:
                error.__dict__["_step"] = step  # so that the executor can name its line
                raise
            local[step.outputs[0]] = result
            for slot in set(step.inputs):
                if last_reader[slot] is step and slot not in task.outputs:
                    del local[slot]
        for slot in task.outputs:
            values[slot] = local[slot]
        seconds = perf_counter() - started
        for observer in observers:
            observer.launches.append(
                Launch(self._ops, "numpy", seconds, interpreter.edges, 0, tuple(interpreter.iterations))
            )


class LoopRunner(Runner):
    """Runs a task that is one loop. Without a kernel, it runs an iteration at a time."""

    def __init__(self, task: Task, iterated: Iterated) -> None:
        super().__init__(task)
        self._iterated, self._iteration = iterated, _runners(iterated.iteration.tasks)

    def _run_without_kernel(self, values: list[Any], observers: Sequence[Observer]) -> None:
        (step,), (loop, iteration, carried) = self.task.steps, self._iterated
        state: list[Any] = [values[slot] for slot in step.inputs] + [None] * len(loop.body)  # by body slot
        for initial, _ in carried:  # the body may update these in place, so it gets copies
            if isinstance(state[initial], Stored) and state[initial].type.rank == 1:
                state[initial] = state[initial].entries()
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
        launcher = self._launcher(inputs, list(values), observers, is_long=True)
        if launcher is not None:
            self._launch(launcher, inputs, values, observers)
        return launcher is not None
