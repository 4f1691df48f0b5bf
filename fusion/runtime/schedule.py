"""A planned program: the tasks that run it, one kernel each."""

from __future__ import annotations

from collections.abc import Sequence
from time import perf_counter
from typing import Any

from lazygb.fusion.passes import direction
from lazygb.fusion.passes.grouping import Family, Group, group, steps_within
from lazygb.fusion.passes.lowering import IS_ABSENT, lower
from lazygb.fusion.passes.rewrites import UNWANTED, rewrite
from lazygb.fusion.record.program import Program
from lazygb.fusion.runtime import backends
from lazygb.kernels.formats.storage import ABSENT, Edited, Stored
from lazygb.kernels.ir.description import Kernel
from lazygb.kernels.ir.operations import Loop, Step, input_types
from lazygb.kernels.launch.backend import Backend, BackendUnavailable, Launcher
from lazygb.kernels.numpy.coordinates import merge_edits
from lazygb.kernels.numpy.statements import Interpreter
from lazygb.kernels.records import Launch, Observer

# A loop too small for a compile gets one after all, once it has run for so many iterations.
LONG_LOOP = 1000


def layouts_of(values: Sequence[Any]) -> tuple[int, ...]:
    return tuple([getattr(value, "layout", IS_ABSENT if value is ABSENT else 0) for value in values])


class Task:
    """One group of steps, with the slots that it reads and leaves, and the kernels compiled for it."""

    def __init__(self, group: Group, needed_after: set[int]) -> None:
        self.group = group
        written = [slot for step in group.steps for slot in step.outputs]
        self.inputs = tuple(dict.fromkeys(s for step in group.steps for s in step.inputs if s not in written))
        self.outputs = tuple(slot for slot in written if slot in needed_after)
        self.consumed = frozenset(self.inputs) - needed_after
        self.ops = tuple(step.statement.operation.name for step in steps_within(group.steps))
        self.has_kernel = group.family in (Family.VECTOR, Family.MATRIX)
        types = [
            each
            for step in steps_within(group.steps)
            for each in (step.statement.type, *input_types(step.statement))
        ]
        self._shapes = list({each.shape for each in types} - {()})
        self._ready: dict[tuple[int, ...], Launcher] = {}  # by layouts that need no conversion
        self._launchers: dict[tuple[Backend, tuple[int, ...]], Launcher] = {}

    def describe(self, layouts: Sequence[int]) -> Kernel:
        return lower(
            self.group.steps,
            self.ops,
            dict(zip(self.inputs, layouts, strict=True)),
            self.outputs,
            self.consumed,
        )

    def run(self, values: list[Any], observers: Sequence[Observer]) -> None:
        """Fill in the outputs. Inputs may be swapped for the same value in a handier form."""
        inputs = [values[slot] for slot in self.inputs]
        launcher = self._ready.get(tuple([getattr(value, "layout", value is ABSENT) for value in inputs]))
        if launcher is None:
            for k, slot in enumerate(self.inputs):
                if isinstance(inputs[k], Edited):
                    values[slot] = inputs[k] = merge_edits(inputs[k])
            launcher = self._launcher(inputs, values, observers)
        if launcher is None:
            self._run_without_kernel(values, observers)
            for slot in self.consumed:
                values[slot] = None
        else:
            self._launch(launcher, inputs, values, observers)

    def _launch(
        self, launcher: Launcher, inputs: list[Any], values: list[Any], observers: Sequence[Observer]
    ) -> None:
        try:
            for slot, result in zip(self.outputs, launcher.run(inputs, observers)):  # noqa: B905 (hot)
                values[slot] = result
        except BaseException:
            # A kernel that has begun to update its inputs in place must finish, whatever stopped it.
            for slot, result in zip(self.outputs, launcher.salvage(), strict=False):
                values[slot] = result
            raise
        for slot in self.consumed:  # before their buffers go back to the pool
            values[slot] = None
        launcher.release()

    def _launcher(
        self, inputs: list[Any], values: list[Any], observers: Sequence[Observer], is_long: bool = False
    ) -> Launcher | None:
        """Choose a back end, convert `inputs` for it, and compile if need be. None stands for NumPy."""
        options = self.group.options
        backend = backends.choose(options.backend, self._shapes if self.has_kernel else [], inputs, is_long)
        if backend is None:
            return None
        for k, slot in enumerate(self.inputs):
            if isinstance(inputs[k], Stored):
                inputs[k] = backend.adopt(inputs[k])
                if not inputs[k].is_wasteful:
                    values[slot] = inputs[k]
        layouts = layouts_of(inputs)
        if (backend, layouts) not in self._launchers:
            try:
                self._launchers[backend, layouts] = backend.build(self.describe(layouts), options, observers)
            except BackendUnavailable as error:
                if options.backend != "auto":
                    raise
                backends.warn_of_fallback(error)
                return None
        self._ready[layouts] = self._launchers[backend, layouts]
        return self._ready[layouts]

    def _run_without_kernel(self, values: list[Any], observers: Sequence[Observer]) -> None:
        started, interpreter = perf_counter(), Interpreter(direction.pulls)
        local = {slot: values[slot] for slot in self.inputs}
        last_reader = {slot: step for step in self.group.steps for slot in step.inputs}
        for step in self.group.steps:
            try:
                result = interpreter.run(step.statement, [local[slot] for slot in step.inputs])
            except Exception as error:
                error.__dict__["_step"] = step  # so that the executor can name its line
                raise
            local[step.outputs[0]] = result
            for slot in set(step.inputs):
                if last_reader[slot] is step and slot not in self.outputs:
                    del local[slot]
        for slot in self.outputs:
            values[slot] = local[slot]
        seconds = perf_counter() - started
        for observer in observers:
            observer.launches.append(
                Launch(self.ops, "numpy", seconds, interpreter.edges, 0, tuple(interpreter.iterations))
            )


class TaskWithLoop(Task):
    """A loop with the steps round it. Without a kernel, they run one after the other."""

    def __init__(self, group: Group, needed_after: set[int]) -> None:
        super().__init__(group, needed_after)
        k = next(k for k, step in enumerate(group.steps) if _is_loop(step))
        parts = (group.steps[:k], group.steps[k : k + 1], group.steps[k + 1 :])
        self._parts = _tasks([Group.of(steps) for steps in parts if steps], needed_after)

    def _run_without_kernel(self, values: list[Any], observers: Sequence[Observer]) -> None:
        for part in self._parts:
            part.run(values, observers)


class LoopTask(Task):
    """A loop by itself. Without a kernel, it runs an iteration at a time."""

    def __init__(self, group: Group, needed_after: set[int]) -> None:
        super().__init__(group, needed_after)
        (self._step,) = group.steps
        loop = self._step.statement.operation
        assert isinstance(loop, Loop)
        self._loop = loop
        program, self.carried = Program.of_body(loop, [slot != UNWANTED for slot in self._step.outputs])
        self.body = Schedule(program)

    def _run_without_kernel(self, values: list[Any], observers: Sequence[Observer]) -> None:
        state: list[Any] = [values[slot] for slot in self._step.inputs]
        state += [None] * len(self._loop.body)
        for initial, _ in self.carried:  # the body may update these in place, so it gets its own
            if isinstance(state[initial], Stored) and state[initial].type.rank == 1:
                state[initial] = state[initial].entries()
        condition, count = self.carried[0][0], 0
        while count < state[0] and state[condition] is not ABSENT and state[condition]:
            if count == LONG_LOOP and self.has_kernel and self._resume_as_kernel(state, values, observers):
                return
            for task in self.body.tasks:
                task.run(state, observers)
            for initial, final in self.carried:
                state[initial], state[final] = state[final], None
            count += 1
        for k, slot in enumerate(self._step.inputs):  # keep the conversions of what did not change
            if k in self.body.program.visible:
                values[slot] = state[k]
        for (initial, _), slot in zip(self._loop.carried, self._step.outputs, strict=True):
            if slot != UNWANTED:
                values[slot] = state[initial]

    def _resume_as_kernel(self, state: list[Any], values: list[Any], observers: Sequence[Observer]) -> bool:
        inputs = [state[0] - LONG_LOOP, *state[1 : len(self._loop.operands)]]
        if len(inputs) != len(self.inputs):
            return False
        launcher = self._launcher(inputs, list(values), observers, is_long=True)
        if launcher is not None:
            self._launch(launcher, inputs, values, observers)
        return launcher is not None


class Schedule:
    """Rewrite, then group. Lowering waits until a task knows the layouts of its inputs."""

    def __init__(self, program: Program) -> None:
        self.program = rewrite(program)
        self.tasks = _tasks(group(self.program), set(program.visible))


def _is_loop(step: Step) -> bool:
    return isinstance(step.statement.operation, Loop)


def _tasks(groups: list[Group], needed_after: set[int]) -> list[Task]:
    tasks, needed = list[Task](), set(needed_after)
    for each in reversed(groups):
        kind = (
            Task if not any(map(_is_loop, each.steps)) else LoopTask if len(each.steps) == 1 else TaskWithLoop
        )
        tasks.append(kind(each, needed))
        needed.update(tasks[-1].inputs)
    return tasks[::-1]
