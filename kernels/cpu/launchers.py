"""Calling the CPU's kernels."""

from __future__ import annotations

import ctypes
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np

from lazygb.kernels.codegen.abi import CONTROL, JOB, LOG_RECORD, MAX_CHUNKS, Phase
from lazygb.kernels.cpu import threads
from lazygb.kernels.cpu.memory import address_of, view
from lazygb.kernels.cpu.vectors import HOST_POOLS
from lazygb.kernels.formats import storage
from lazygb.kernels.formats.storage import Csr, Entries, Stored
from lazygb.kernels.ir.description import Kernel
from lazygb.kernels.ir.types import HOST, Array, Type
from lazygb.kernels.launch.matrix_launcher import MatrixCall, MatrixLauncher
from lazygb.kernels.launch.vector_launcher import LOG_CAPACITY, VectorLauncher

_SURELY_FITS = 2**28  # a product of fewer entries is not tested for fitting in memory
_SURELY_QUICK = 2**19  # a product of operands with fewer entries need not be interruptible


def _too_many(entry_bytes: int, possible: int) -> int:
    """The least number of entries up to `possible`, by doubling, that cannot be allocated; else 2**62."""
    count = _SURELY_FITS
    try:
        while count <= possible:
            np.empty((count, entry_bytes), np.uint8)
            count *= 2
    except MemoryError:
        return count
    return 2**62


class CpuVectorLauncher(VectorLauncher):
    backend, form = "cpu", HOST

    def __init__(self, kernel: Kernel, function: Callable[[ctypes.c_void_p], int]) -> None:
        super().__init__(kernel, HOST_POOLS, view)
        threads.set_in(self._words, kernel.options.threads)
        self._call = partial(function, ctypes.c_void_p(address_of(self._words)))
        self._log: Array | None = None

    def _start_log(self) -> None:
        if self._log is None:
            self._log = np.empty((LOG_CAPACITY, LOG_RECORD.words), np.int64)
        self._words[[CONTROL["log"], CONTROL["log_capacity"]]] = address_of(self._log), LOG_CAPACITY

    def _read_log(self) -> tuple[Array, float]:
        assert self._log is not None
        return self._log[: self._words[CONTROL["logged"]]], 1e-9


class CpuMatrixLauncher(MatrixLauncher):
    backend, xp = "cpu", np

    def __init__(self, kernel: Kernel, function: Callable[..., int]) -> None:
        super().__init__(kernel, view)
        self._function, self._threads = function, kernel.options.threads
        self._entry_bytes = sum(
            4 * (self._shared[store.slot] is None)
            + store.entry.value.dtype.np_type.itemsize * (not store.is_iso)
            for store in self._sweep.stores
        )

    def _address(self, array: Any) -> int:
        return address_of(array)

    def _workers(self, share_bytes: int) -> int:
        return max(1, min(threads.count(self._threads), self._shape[0], MAX_CHUNKS))

    def _call(self, call: MatrixCall) -> None:
        def run() -> None:
            self._function(ctypes.c_void_p(address_of(call.arguments)), ctypes.c_void_p(address_of(call.job)))

        entries = sum(each.nvals for each in call.inputs if isinstance(each, Stored))
        if self._sweep.product is None or entries < _SURELY_QUICK:
            return run()
        # Python notices Ctrl-C only in a thread that is not inside a kernel.
        with ThreadPoolExecutor(1) as worker:
            try:
                return worker.submit(run).result()
            except RuntimeError:  # no thread could be started
                return run()
            except BaseException:
                call.job[JOB["is_cancelled"]] = True
                raise

    def _most_terms(self, call: MatrixCall) -> int:
        """An upper bound on the terms of the product, or 0 if there is none or a mask bounds its entries."""
        product, values = self._sweep.product, dict(zip(self._kernel.inputs, call.inputs, strict=True))
        if product is None or product.mask_cover is not None:
            return 0
        right = values[product.right].transpose() if product.transposed else values[product.right]
        return int(values[product.left].nvals) * int(np.diff(right.offsets).max(initial=0))

    def _make_room(self, call: MatrixCall) -> dict[int, int]:
        # Counting a product's entries is as slow as computing them, so it stops once they cannot fit.
        too_many = _too_many(self._entry_bytes, self._most_terms(call))
        starts = np.zeros(MAX_CHUNKS + 1, np.int64)
        fields = [JOB["phase"], JOB["starts"], JOB["max_entries"]]
        call.job[fields] = Phase.COUNT, self._keep(call, starts), too_many
        self._call(call)
        room = int(starts[-1])
        if room > too_many:
            raise MemoryError(f"a product of more than {too_many:,} entries has too many to store")
        is_wide = call.job[JOB["is_wide"]] = room >= storage.WIDE_OFFSETS_FROM
        for slot, source in self._shared.items():
            if source is None:  # NumPy asks for huge pages for `empty`, but not always for `zeros`
                offsets = call.outputs[slot][0] = np.empty(
                    self._shape[0] + 1, np.int64 if is_wide else np.int32
                )
                offsets[0] = 0
        return dict.fromkeys(self._shared, room)

    def _matrix(self, type: Type, offsets: Any, columns: Any, values: Any, is_iso: bool) -> Stored:
        for array in (columns,) if is_iso else (columns, values):
            if len(array) > offsets[-1]:  # shrink it, without a copy
                array.resize(offsets[-1], refcheck=False)
        return Csr(type.shape, offsets, columns, values.reshape(()) if is_iso else values)

    def _vector(self, type: Type, present: Any, values: Any) -> Stored:
        indices = np.flatnonzero(present)
        return Entries(type.shape, (indices,), values[indices])
