"""What a runner does only for the GPU: compiling while the CPU works, and routines on the device."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from time import perf_counter
from typing import TYPE_CHECKING, Any

from lazygb.fusion.passes import driver
from lazygb.fusion.passes.tasks import Task
from lazygb.fusion.runtime import backends
from lazygb.fusion.runtime.placement import Placement, use_of
from lazygb.kernels.formats.storage import ABSENT, Stored, fits_kernels
from lazygb.kernels.ir.operations import Routine, Statement, Transpose, input_types
from lazygb.kernels.launch.backend import Backend, Use
from lazygb.kernels.launch.pool import WorkingVector
from lazygb.kernels.records import Launch, Observer

if TYPE_CHECKING:
    from concurrent.futures import Future

_CACHE_SECONDS = 0.05  # time enough to load a kernel that CuPy has on disk


class GpuCompiles:
    """Those of one form of task."""

    def __init__(self, task: Task) -> None:
        self._task, options = task, task.options
        self._must_wait = options.backend != "auto" or "interpreter" in options.disable
        self._started: dict[tuple[bool, tuple[int, ...]], Future[Any]] = {}

    def stand_in(self, placement: Placement, inputs: Sequence[Any]) -> Backend | None:
        """The CPU, if the task belongs on the GPU but its kernel is not compiled yet."""
        if self._must_wait or placement.backend is None or placement.backend.name != "cuda":
            return None
        from lazygb.kernels.cuda.backend import CUDA

        task, is_flat = self._task, placement.is_flat
        layouts = tuple(
            CUDA.layout_after_adopting(value, use_of(task, slot, value, is_flat))
            if isinstance(value, Stored)
            else value is ABSENT
            for slot, value in zip(task.inputs, inputs, strict=True)
        )
        if (future := self._started.get((is_flat, layouts))) is None:
            future = CUDA.compile_in_background(driver.describe(task, layouts, is_flat))
            self._started[is_flat, layouts] = future
            with suppress(TimeoutError):
                future.exception(_CACHE_SECONDS)
        return None if future.done() else backends.stand_in_for_gpu()


def run_on_gpu(
    task: Task,
    values: list[Any],
    observers: Sequence[Observer],
    write: Callable[[Statement, Any, Sequence[Any]], Any],
) -> bool:
    """Run a routine on the GPU, if it has a twin there and the GPU has its operands or was asked for."""
    (statement, slots, (output,)), asked = task.steps[0], task.options.backend
    operation, count = statement.operation, len(statement.operation.operands)
    name = (
        operation.on_device
        if isinstance(operation, Routine)
        else "transpose" * isinstance(operation, Transpose)
    )
    stored = [slot for slot in slots if isinstance(values[slot], Stored)]
    if not name or not (
        asked == "cuda" or (asked == "auto" and any(values[slot].on_device for slot in stored))
    ):
        return False
    from lazygb.kernels.cuda.backend import CUDA

    nvals = max((values[slot].nvals for slot in stored), default=0)
    types = statement.type, *input_types(statement)
    if any(each.dtype._is_udt or (each.rank and not fits_kernels(each.shape, nvals)) for each in types):
        return False
    if asked == "auto" and not (CUDA.is_available() and CUDA.has_room_for([values[slot] for slot in stored])):
        return False
    started = perf_counter()
    try:
        for slot in stored:
            if not values[slot].on_device:
                is_by_position = values[slot].type.rank == 1 or isinstance(values[slot], WorkingVector)
                values[slot] = CUDA.adopt(values[slot], Use.BY_POSITION if is_by_position else Use.BY_ROWS)
        inputs = [values[slot] for slot in slots]
        if (result := CUDA.run_routine(name, operation.type, inputs[:count])) is None:
            return False
    except Exception as error:
        if not backends.leaves_the_gpu(asked, "cuda", error):
            raise
        return False
    values[output] = write(statement, result, inputs[count:])
    for observer in observers:
        observer.launches.append(Launch(task.ops, "cuda", perf_counter() - started))
    return True
