"""Calling the CPU's kernels."""

from __future__ import annotations

import ctypes
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np

from lazygb.kernels.cpu import threads
from lazygb.kernels.cpu.memory import POOLS, address_of, view
from lazygb.kernels.description import Kernel, Product
from lazygb.kernels.native.frame import LOG_RECORD_FIELDS, ControlField
from lazygb.kernels.native.matrix_launcher import COUNT, Call, JobField, MatrixLauncher
from lazygb.kernels.native.vector_launcher import LOG_CAPACITY, VectorLauncher
from lazygb.kernels.options import Options
from lazygb.kernels.scalar import TRUE
from lazygb.kernels.storage import HOST, Csr, Entries, Stored
from lazygb.kernels.types import Array, Type

_MAX_CHUNKS = 256  # kMaxChunks in runtime.hpp
_SURELY_FITS = 2**28  # entries of a product
_SURELY_QUICK = 2**19  # entries of its operands


def _refuse_hopeless_product(left: Csr, right: Csr) -> None:
    """Counting a product's entries is as slow as computing them, so first try to allocate a lower bound."""
    lengths = np.diff(right.offsets)
    if left.nvals * int(lengths.max(initial=0)) > _SURELY_FITS:
        starts = left.offsets[:-1][np.diff(left.offsets) > 0].astype(np.intp)
        least = int(np.maximum.reduceat(lengths[left.columns], starts).sum(dtype=np.int64))
        try:
            np.empty(least, np.int32)
        except MemoryError:
            raise MemoryError(f"a product of at least {least:,} entries has too many to store") from None


class CpuVectorLauncher(VectorLauncher):
    backend, form = "cpu", HOST

    def __init__(self, kernel: Kernel, function: Callable[[ctypes.c_void_p], int], options: Options) -> None:
        super().__init__(kernel, POOLS, view)
        threads.set_in(self._frame, options.threads)
        self._call = partial(function, ctypes.c_void_p(address_of(self._frame)))
        self._log: Array | None = None

    def _start_log(self) -> None:
        if self._log is None:
            self._log = np.empty((LOG_CAPACITY, LOG_RECORD_FIELDS), np.int64)
        self._frame[[ControlField.LOG, ControlField.LOG_CAPACITY]] = address_of(self._log), LOG_CAPACITY

    def _read_log(self) -> tuple[Array, float]:
        assert self._log is not None
        return self._log[: self._frame[ControlField.LOGGED]], 1e-9


class CpuMatrixLauncher(MatrixLauncher):
    backend, xp = "cpu", np

    def __init__(self, kernel: Kernel, function: Callable[..., int], options: Options) -> None:
        super().__init__(kernel, view)
        self._function, self._threads = function, options.threads

    def _address(self, array: Any) -> int:
        return address_of(array)

    def _workers(self, share_bytes: int) -> int:
        return max(1, min(threads.count(self._threads), self._shape[0], _MAX_CHUNKS))

    def _call(self, call: Call) -> None:
        def run() -> None:
            self._function(ctypes.c_void_p(address_of(call.frame)), ctypes.c_void_p(address_of(call.job)))

        entries = sum(each.nvals for each in call.inputs if isinstance(each, Stored))
        if self._sweep.product is None or entries < _SURELY_QUICK:
            return run()
        # Python notices Ctrl-C only in a thread that is not inside a kernel.
        with ThreadPoolExecutor(1) as aside:
            try:
                return aside.submit(run).result()
            except RuntimeError:  # no thread is to be had
                return run()
            except BaseException:
                call.job[JobField.IS_CANCELLED] = True
                raise

    def _prepare_product(self, call: Call, product: Product, values: dict[int, Any]) -> None:
        super()._prepare_product(call, product, values)
        if (
            self._shared
            and product.wanted is TRUE
            and all(product.slot in each for each in self._sweep.covers)
        ):
            right = values[product.right]
            _refuse_hopeless_product(values[product.left], right.transpose() if product.transposed else right)

    def _make_room(self, call: Call) -> dict[int, int]:
        starts = np.zeros(_MAX_CHUNKS + 1, np.int64)
        call.job[[JobField.PASS, JobField.STARTS]] = COUNT, self._keep(call, starts)
        self._call(call)
        return dict.fromkeys(self._shared, int(starts[-1]))

    def _matrix(self, type: Type, offsets: Any, columns: Any, values: Any, is_iso: bool) -> Stored:
        for array in (columns,) if is_iso else (columns, values):
            if len(array) > offsets[-1]:  # hand the spare room back, without a copy
                array.resize(offsets[-1], refcheck=False)
        return Csr(type.shape, offsets, columns, values.reshape(()) if is_iso else values)

    def _vector(self, type: Type, present: Any, values: Any) -> Stored:
        indices = np.flatnonzero(present)
        return Entries(type.shape, (indices,), values[indices])
