"""Calling the CPU's kernels."""

from __future__ import annotations

import ctypes
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from time import perf_counter
from typing import Any

import numpy as np

from lazygb.kernels.codegen.abi import CONTROL, JOB, LIST_DIVISOR, LOG_RECORD, MAX_CHUNKS, VECTOR, Phase
from lazygb.kernels.cpu import threads
from lazygb.kernels.cpu.memory import address_of, view
from lazygb.kernels.cpu.tiers import Code
from lazygb.kernels.cpu.vectors import HOST_POOLS
from lazygb.kernels.cpu.workspace import Workspace
from lazygb.kernels.formats import storage
from lazygb.kernels.formats.storage import Csr, Entries, Stored
from lazygb.kernels.ir.description import Kernel
from lazygb.kernels.ir.types import HOST, Array, Type
from lazygb.kernels.launch.matrix_launcher import MatrixCall, MatrixLauncher
from lazygb.kernels.launch.vector_launcher import LOG_CAPACITY, VectorLauncher
from lazygb.kernels.records import Observer

_CHUNK_WORDS = MAX_CHUNKS + 1
_SURELY_FITS = 2**22  # so many entries are not tested for fitting in memory
# These two are in entries and terms.
_WORK_FOR_A_WORKER = 2**15  # less is over before another thread would have started
_SURELY_QUICK = 2**26  # a product with less work need not be interruptible
_WATCH_SECONDS = 0.02


class _Overtaken(Exception):
    """An interpreted product starts again, compiled. That loses no more time than the compile took."""


def _fits(entries: int, entry_bytes: int) -> bool:
    try:
        return entries <= _SURELY_FITS or np.empty((entries, entry_bytes), np.uint8) is not None
    except (MemoryError, ValueError):  # NumPy raises the second if the size overflows
        return False


class CpuVectorLauncher(VectorLauncher):
    backend, form = "cpu", HOST

    def __init__(self, kernel: Kernel, code: Code) -> None:
        super().__init__(kernel, HOST_POOLS, view)
        self._words[CONTROL["threads"]] = threads.count(kernel.options.threads)
        self._words[CONTROL["is_thrifty"]] = kernel.options.backend == "auto"
        self._code, self._address = code, ctypes.c_void_p(address_of(self._words))
        self._log: Array | None = None
        self._observers: Sequence[Observer] = ()
        self._follow_code()

    def _follow_code(self) -> None:
        if self._code.is_compiled:
            self.tier, self._call = "compiled", partial(self._code.function, self._address)
        else:
            self.tier, self._call = "interpreted", self._call_until_compiled

    def _call_until_compiled(self) -> int:
        """Both tiers take the same arguments, so a loop can change over at any pause."""
        if self._code.changes_over(self._observers):
            self._follow_code()
        started = perf_counter()
        status: int = self._code.function(self._address)
        self._code.charge(perf_counter() - started)
        return status

    def _run_observed(self, inputs: list[Any], observers: Sequence[Observer]) -> None:
        if self._code.changes_over(observers):
            self._follow_code()
        self._observers = observers
        try:
            super()._run_observed(inputs, observers)
        finally:
            self._observers = ()

    def _start_log(self) -> None:
        if self._log is None:
            self._log = np.empty((LOG_CAPACITY, LOG_RECORD.words), np.int64)
        self._words[[CONTROL["log"], CONTROL["log_capacity"]]] = address_of(self._log), LOG_CAPACITY

    def _read_log(self) -> tuple[Array, float]:
        assert self._log is not None
        return self._log[: self._words[CONTROL["logged"]]], 1e-9


class CpuMatrixLauncher(MatrixLauncher):
    backend, xp = "cpu", np

    def __init__(self, kernel: Kernel, code: Code) -> None:
        super().__init__(kernel, view)
        self._code, self._threads = code, kernel.options.threads
        self._words += 2 * _CHUNK_WORDS  # the job's `cuts` and `starts` come last
        self._entry_bytes = sum(
            4 * (self._shared[store.slot] is None)
            + store.entry.value.dtype._storage.itemsize * (not store.is_iso)
            for store in self._sweep.stores
        )

    def run(self, inputs: list[Any], observers: Sequence[Observer]) -> list[Any]:
        while True:
            self._code.changes_over(observers)
            self.tier = "compiled" if self._code.is_compiled else "interpreted"
            with suppress(_Overtaken):
                return super().run(inputs, observers)

    def _address(self, array: Any) -> int:
        return address_of(array)

    def _new_call(self) -> MatrixCall:
        call = super()._new_call()
        cuts = call.address + 8 * (self._words - 2 * _CHUNK_WORDS)
        self._set(call, {"cuts": cuts, "starts": cuts + 8 * _CHUNK_WORDS})
        return call

    def _call(self, call: MatrixCall) -> None:
        job = call.job
        work = call.work + int(job[JOB["terms"]])
        workers = max(1, min(work // _WORK_FOR_A_WORKER, self._shape[0]))
        job[JOB["workers"]] = workers = 1 if workers == 1 else min(workers, threads.count(self._threads))
        if self._sweep.product is None or job[JOB["phase"]] == Phase.BOUND:
            self._run_here(call)
            return
        workspace = Workspace.take(
            self._width * -(-self._sweep.product.add.dtype._storage.itemsize // 8), workers
        )
        call.kept.append(workspace)
        self._set(call, workspace.fields)
        (self._run_here if work < _SURELY_QUICK else self._run_watched)(call)
        workspace.give_back()

    def _enter(self, call: MatrixCall) -> None:
        self._code.function(ctypes.c_void_p(call.address), ctypes.c_void_p(call.job_address))

    def _run_here(self, call: MatrixCall) -> None:
        started = perf_counter()
        self._enter(call)
        self._code.charge(perf_counter() - started)

    def _run_watched(self, call: MatrixCall) -> None:
        """Run it in another thread, so that this one can notice Ctrl-C, or that the compile is done."""
        from concurrent.futures import ThreadPoolExecutor, wait  # slow to import

        with ThreadPoolExecutor(1) as worker:
            try:
                # The task holds the call's memory, as a second Ctrl-C may end the wait for its thread.
                running = worker.submit(self._enter, call)
                while not wait([running], _WATCH_SECONDS).done:
                    self._code.charge(_WATCH_SECONDS)
                    if self._code.is_overtaken:
                        raise _Overtaken
            except RuntimeError:  # no thread could be started
                self._run_here(call)
            except BaseException:
                call.job[JOB["is_cancelled"]] = True
                raise

    def _measure(self, call: MatrixCall, phase: Phase) -> int:
        """Run a phase that sizes the outputs, and return the entries for which they need room."""
        call.job[JOB["phase"]] = phase
        self._call(call)
        return int(call.words[call.job[JOB["chunks"]] - _CHUNK_WORDS])

    def _count(self, call: MatrixCall, bound: int) -> int:
        """Counting entries is almost as slow as computing them, so it stops once they cannot fit."""
        too_many = _SURELY_FITS
        while too_many <= bound and _fits(too_many, self._entry_bytes):
            too_many *= 2
        call.job[JOB["max_entries"]] = too_many
        if (room := self._measure(call, Phase.COUNT)) > too_many:
            raise MemoryError(f"a product of more than {too_many:,} entries has too many to store")
        return room

    def _make_room(self, call: MatrixCall) -> dict[int, int]:
        call.job[JOB["terms"]] = 0
        room = self._measure(call, Phase.BOUND)
        # Room that is never written is never mapped. Closing the gaps may write as much again.
        if self._sweep.product is not None and not _fits(2 * room, self._entry_bytes):
            room = self._count(call, room)
        is_wide = call.job[JOB["is_wide"]] = room >= storage.WIDE_OFFSETS_FROM
        for slot, source in self._shared.items():
            if source is None:  # NumPy asks for huge pages for `empty`, but not always for `zeros`
                offsets = np.empty(self._shape[0] + 1, np.int64 if is_wide else np.int32)
                offsets[0], call.outputs[slot] = 0, [offsets]
        return dict.fromkeys(self._shared, room)

    def _matrix(self, type: Type, offsets: Any, columns: Any, values: Any, is_iso: bool) -> Stored:
        nvals = int(offsets[-1])
        for array in (columns,) if is_iso else (columns, values):
            if len(array) > nvals:  # shrink it, without a copy
                array.resize(nvals, refcheck=False)
        return Csr(type.shape, offsets, columns, values.reshape(()) if is_iso else values)

    def _allocate_row_sums(self, call: MatrixCall, slot: int) -> tuple[Any, Any]:
        """Whether each row has a term, and its sum."""
        rows, dtype = self._shape[0], self._kernel.types[slot].dtype._storage
        present, sums = np.empty(rows, bool), np.empty(rows, dtype)
        call.words[self._structs[slot] + VECTOR["bits"]] = self._keep(call, present)
        call.words[self._structs[slot] + VECTOR["values"]] = self._keep(call, sums)
        return present, sums

    def _vector(self, type: Type, sums: Any) -> Stored:
        present, values = sums
        nvals = int(np.count_nonzero(present))
        if nvals * LIST_DIVISOR <= len(present):
            indices = np.flatnonzero(present)
            return Entries(type.shape, (indices,), values[indices])
        vector = HOST_POOLS[type].take()
        bits, by_position, _ = vector.arrays()
        # The header goes first, so that even after an interrupt the buffer's next user clears all the bits.
        header = vector.pool.extents.header(vector.address, nvals, is_listed=False)
        vector.memory[: header.nbytes] = header.view(np.uint8)
        packed = np.packbits(present, bitorder="little")
        bits[: len(packed)], by_position[: len(values)], vector.layout = packed, values, HOST
        return vector
