"""Calling a kernel on vectors: fill in its arguments, answer its requests, and collect its outputs."""

from __future__ import annotations

import ctypes
import struct
from abc import abstractmethod
from collections.abc import Callable, Sequence
from time import perf_counter
from typing import Any, cast

import numpy as np

from lazygb.kernels.codegen.abi import CONTROL, LOG_RECORD, POLICY, Direction, Status, Struct
from lazygb.kernels.codegen.arguments import ArgumentLayout
from lazygb.kernels.formats.storage import ABSENT
from lazygb.kernels.ir.description import Kernel, Repeat, stages_in
from lazygb.kernels.ir.options import Options
from lazygb.kernels.ir.types import UINT64, Array, Type
from lazygb.kernels.launch.backend import Launcher
from lazygb.kernels.launch.pool import Pools
from lazygb.kernels.records import Iteration, Launch, Observer

LOG_CAPACITY = 4096  # records; a loop that fills its log pauses to have it read
_RESUME_BYTE, _STATUS_BYTE = 8 * CONTROL["resume"], 8 * CONTROL["status"]
_NOT_STARTED = 255  # a status that no kernel sets
_LOGGED = [LOG_RECORD[name] for name in ("pulled", "frontier", "edges", "ticks", "reused_operand")]


def _scalar_format(type: Type, scalar: Struct) -> str:
    """For the `struct` module: a `Scalar`'s value, padded up to its presence."""
    return f"{type.dtype._pack}{8 * scalar['present'] - type.dtype._storage.itemsize}x"


def _scalar_reader(type: Type, scalar: Struct) -> Callable[[Any, int], tuple[Any, ...]]:
    """It gives the value and the presence of the `Scalar` at an offset in bytes."""
    unpack = struct.Struct(f"={_scalar_format(type, scalar)}q").unpack_from

    def from_bytes(buffer: Any, offset: int) -> tuple[Any, ...]:
        value, present = unpack(buffer, offset)
        return np.frombuffer(value, type.dtype._storage).item(), present

    return from_bytes if type.dtype._parts else unpack


def _taking_compounds(pack: Callable[..., None], types: Sequence[Type]) -> Callable[..., None]:
    """`pack`, whose last arguments have these types. It takes complex numbers and records as bytes."""

    def as_bytes(value: Any, type: Type) -> Any:
        if type.dtype._is_udt:
            return value[0] if value else b""  # 0 stands for an empty scalar
        return np.asarray(value, type.dtype._storage).tobytes() if type.dtype._parts else value

    return lambda *given: pack(*given[: -len(types)], *map(as_bytes, given[-len(types) :], types))


def _direction(options: Options) -> Direction:
    name = f"by_{options.heuristic}" if options.direction == "auto" else options.direction
    return Direction[name.upper()]


class _VectorCalls:
    """The body of `VectorLauncher`, apart from it because a compiled class cannot extend an ABC."""

    backend = ""
    tier = "compiled"  # of the next call
    form = 0  # the layout bit of this back end's vectors
    # A function of no arguments: runs the kernel until it is done or wants something, and returns its status.
    _call = cast(Any, None)

    def __init__(self, kernel: Kernel, pools: Pools, view: Callable[[Any, bool], Any]) -> None:
        self._ops, self._view = kernel.ops, view
        layout = self._layout = ArgumentLayout(kernel)
        self._words: Array = np.zeros(layout.struct.words, np.int64)
        self._bytes = self._words.data.cast("B")
        self._words[CONTROL["may_ask"]] = True
        for name, product in zip(layout.policies, layout.matvecs, strict=True):
            policy = self._words[layout.struct[name] :]
            policy[POLICY["direction"]] = _direction(product.options)
            policy.view(np.float64)[POLICY["switchpoint"]] = product.options.switchpoint
        self._reindexings = kernel.reindexings if any(each.refusal for each in kernel.reindexings) else []
        self._unsigned = [
            UINT64 in [kernel.types[s].dtype for s in each.indices] for each in self._reindexings
        ]
        self._plan_inputs(kernel, pools)
        self._plan_outputs(kernel)
        self._vectors: list[Any] = []  # of the run in progress, by number
        self._matrices: list[Any] = []

    def _plan_inputs(self, kernel: Kernel, pools: Pools) -> None:
        """Prepare one `struct` call that zeroes `resume` and writes all pointers and scalars after it."""
        layout = self._layout
        self._scalar_inputs, self._vector_inputs, matrices = (
            [k for k, slot in enumerate(kernel.inputs) if kernel.types[slot].rank == rank]
            for rank in range(3)
        )
        self._matrix_inputs = [(k, kernel.is_iso(kernel.inputs[k])) for k in matrices]
        self._pools = [pools[type] for type in layout.by_rank[1][len(self._vector_inputs) :]]
        scalars = (
            f"{_scalar_format(type, layout.scalar)}8x"
            for type in layout.by_rank[0][: len(self._scalar_inputs)]
        )
        pointers = len(layout.vectors) + len(layout.matrices)
        self._pack = struct.Struct(f"=8x{pointers}Q{''.join(scalars)}").pack_into
        types = layout.by_rank[0][: len(self._scalar_inputs)]
        if any(type.dtype._parts for type in types):
            self._pack = _taking_compounds(self._pack, types)

    def _plan_outputs(self, kernel: Kernel) -> None:
        layout = self._layout
        # For a vector, its number and layout. For a scalar, its offset in bytes and the function to read it.
        self._outputs: list[tuple[int, Any]] = [
            (layout.number[slot], self.form | kernel.layouts[slot])
            if kernel.types[slot].rank
            else (8 * layout.word(slot), _scalar_reader(kernel.types[slot], layout.scalar))
            for slot in kernel.outputs
        ]
        kept = {layout.name(slot) for slot in (*kernel.outputs, *set(kernel.inputs) - kernel.consumed)}
        self._spare = [number for number, name in enumerate(layout.vectors) if name not in kept]
        stores = (store for sweep in kernel.sweeps for store in sweep.stores)
        self._overwrites_inputs = any(store.overwrites in kernel.inputs for store in stores)
        self._swaps_vectors = any(isinstance(s, Repeat) and layout.swaps(s) for s in stages_in(kernel.stages))

    @abstractmethod
    def _start_log(self) -> None: ...

    @abstractmethod
    def _read_log(self) -> tuple[Array, float]:
        """The `LogRecord`s of the last call, and the seconds in one of their ticks."""

    def run(self, inputs: list[Any], observers: Sequence[Observer]) -> list[Any]:
        self._bytes[_STATUS_BYTE] = _NOT_STARTED  # first, so that `salvage` never sees the run before
        # Every level of a search pays for this, and in Python 3.11 loops are faster than comprehensions.
        vectors, arguments, matrices = [], [], []
        for k in self._vector_inputs:
            vectors.append(inputs[k])
        for pool in self._pools:
            vectors.append(pool.idle.pop() if pool.idle else pool.grow())
        for vector in vectors:
            arguments.append(vector.address)
        for k, is_iso in self._matrix_inputs:
            matrices.append(self._view(inputs[k], is_iso))
            arguments.append(matrices[-1].address)
        for k in self._scalar_inputs:
            arguments.append(0 if inputs[k] is ABSENT else inputs[k])
        self._pack(self._bytes, _RESUME_BYTE, *arguments)
        self._vectors, self._matrices = vectors, matrices
        if observers:
            self._run_observed(inputs, observers)
        else:
            while status := self._call():
                self._answer(status, inputs)
        if self._reindexings and self._words[CONTROL["bad_list"]]:
            raise self._bad_index()
        return self._results()

    def _bad_index(self) -> Exception:
        number, has_gaps, index = (
            int(self._words[CONTROL[k]]) for k in ("bad_list", "has_gaps", "bad_index")
        )
        refusal = self._reindexings[number - 1].refusal
        assert refusal is not None
        return refusal(None if has_gaps else index % 2**64 if self._unsigned[number - 1] else index)

    def _answer(self, status: int, inputs: list[Any]) -> None:
        ctypes.pythonapi.PyErr_CheckSignals()  # compiled, this module would never notice Ctrl-C by itself
        if status != Status.PAUSED and status:
            for (k, _), view in zip(self._matrix_inputs, self._matrices, strict=True):
                is_asked_for = view.id == self._words[CONTROL["missing_matrix"]]
                if is_asked_for and (status == Status.NEEDS_TRANSPOSE or inputs[k].checked_symmetry()):
                    view.add_transpose(inputs[k])

    def _run_observed(self, inputs: list[Any], observers: Sequence[Observer]) -> None:
        iterations: list[Iteration] = []
        seconds, status, first_tier = 0.0, -1, self.tier
        self._start_log()
        try:
            while status:
                started = perf_counter()
                status = self._call()
                seconds += perf_counter() - started
                records, tick = self._read_log()
                for pulled, frontier, edges, ticks, reused in records[:, _LOGGED].tolist():
                    direction = "pull" if pulled else "push"
                    iterations.append(Iteration(direction, frontier, edges, ticks * tick, bool(reused)))
                self._answer(status, inputs)
        finally:
            self._words[CONTROL["log"]] = 0
        edges, visits = self._words[[CONTROL["edges"], CONTROL["visits"]]].tolist()
        tier = first_tier if first_tier == self.tier else "both"
        for observer in observers:
            observer.launches.append(
                Launch(self._ops, self.backend, seconds, edges, visits, tuple(iterations), tier)
            )

    def _results(self) -> list[Any]:
        vectors, results = self._vectors, []
        if self._swaps_vectors:  # a loop has exchanged buffers, so see which one each number has now
            by_address = {vector.address: vector for vector in vectors}
            vectors[:] = map(by_address.__getitem__, self._words[CONTROL.words :][: len(vectors)].tolist())
        for place, form in self._outputs:
            if form.__class__ is int:
                vector = vectors[place]
                vector.layout = form
                if vector.pool.is_large and place >= len(self._vector_inputs) and vector.is_wasteful:
                    vector = vector.entries()
                results.append(vector)
            else:
                value, present = form(self._bytes, place)
                results.append(value if present else ABSENT)
        return results

    def salvage(self) -> list[Any]:
        results = []
        if self._vectors and self._overwrites_inputs and self._bytes[_STATUS_BYTE] != _NOT_STARTED:
            self._words[CONTROL["may_ask"]] = False  # building a transpose may be what failed
            while self._words[CONTROL["status"]]:
                self._call()
            self._words[CONTROL["may_ask"]] = True
            results = self._results()
        self._vectors, self._matrices = [], []
        return results

    def release(self) -> None:
        vectors = self._vectors
        self._vectors = self._matrices = []
        for number in self._spare:
            vectors[number].pool.idle.append(vectors[number])


class VectorLauncher(_VectorCalls, Launcher):
    """A subclass provides `_call` and the log. `_words` is the kernel's `Arguments`, with `Control` first."""
