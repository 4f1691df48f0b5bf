"""Taking a CUDA kernel on matrices through its phases: see entry_sweep.cuh and matmat.cuh."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from lazygb.kernels.codegen.abi import CONTROL, JOB
from lazygb.kernels.codegen.matrix_source import drivers_of
from lazygb.kernels.cuda import device
from lazygb.kernels.cuda.cupy_kernels import RawKernel
from lazygb.kernels.cuda.layouts import PASS, MatrixPhase
from lazygb.kernels.cuda.matrices import DeviceCsr, offsets_of, view
from lazygb.kernels.cuda.memory import new_vector, retrying_when_full
from lazygb.kernels.cuda.source import by_value
from lazygb.kernels.formats.storage import Stored
from lazygb.kernels.ir.description import Kernel, Product
from lazygb.kernels.ir.types import Type
from lazygb.kernels.launch.matrix_launcher import MatrixCall, MatrixLauncher
from lazygb.kernels.records import Observer

# A launch takes at most so many entries or terms, so that Ctrl-C is noticed and no watchdog objects.
SLICE = 2**26
MAX_TABLE_SLOTS = 2**23  # of the hash tables of one band of rows
_PASS = by_value(PASS)


class _Pattern(NamedTuple):
    """Positions that include all those of a product, in CSR."""

    offsets: Any
    columns: Any


class CudaMatrixLauncher(MatrixLauncher):
    backend = "cuda"

    def __init__(self, kernel: Kernel, function: RawKernel) -> None:
        super().__init__(kernel, view)
        self.xp, self._function = device.cupy(), function
        self._is_idle = frozenset() in self._sweep.covers
        self._pass: dict[str, int] = {}  # the fields of `PASS` that are known so far
        self._mark_words = 0  # for each store

    @retrying_when_full
    def run(self, inputs: list[Any], observers: Sequence[Observer]) -> list[Any]:
        device.require_own()
        self._pass = {}
        return super().run(inputs, observers)

    def _address(self, array: Any) -> int:
        return int(array.data.ptr)

    def _give(self, call: MatrixCall, **arrays: Any) -> None:
        self._pass |= {name: self._keep(call, array) for name, array in arrays.items()}

    def _launch(self, call: MatrixCall, phase: MatrixPhase, first: int, end: int, **fields: int) -> None:
        each = 32 if phase >= MatrixPhase.MARK_ENTRIES else 1  # those phases count words of entries
        step, job = max(SLICE // each, 1), call.memory[self._layout.struct.words :]
        least_threads = self._shape[0] if phase is MatrixPhase.WRITE_ENTRIES else 0
        for start in range(first, max(end, first + 1), step):
            if start > first:
                self.xp.cuda.get_current_stream().synchronize()
            stop = min(start + step, end)
            given = PASS.pack(phase=int(phase), first=start, end=stop, **self._pass, **fields).view(_PASS)
            self._function(max(each * (stop - start), least_threads), call.memory, job, given)

    def _pass_inputs(self, call: MatrixCall, values: dict[int, Any]) -> None:
        super()._pass_inputs(call, values)
        call.memory.set(call.words)
        sizes = {slot: values[slot].nvals for slot in self._sweep.sources if slot in values}
        if (product := self._sweep.product) and not self._is_idle:
            sizes[product.slot] = self._multiply(call, product, values)
        drivers = [sizes[slot] for slot in drivers_of(self._sweep)] or [self._shape[0] * self._shape[1]]
        self._mark_words = 0 if self._is_idle else sum(-(-size // 32) for size in drivers)

    def _multiply(self, call: MatrixCall, product: Product, values: dict[int, Any]) -> int:
        """Compute the product, and return the size of its pattern."""
        xp, left, right = self.xp, values[product.left], values[product.right]
        pattern = None
        if product.mask_cover is not None:
            pattern = self._give_pattern(call, _union([values[s] for s in product.mask_cover], self._shape))
        owners = len(pattern.columns) if pattern and call.job[JOB["by_dots"]] else left.nvals
        starts = xp.zeros(owners + 1, np.int64)
        self._give(call, starts=starts)
        self._launch(call, MatrixPhase.COUNT_TERMS, 0, owners)
        xp.cumsum(starts, out=starts)
        terms = call.words[CONTROL["edges"]] = int(starts[-1])
        if pattern is None:
            right = right.transpose() if product.transposed else right
            shared = _shared_pattern(left, right, terms)
            pattern = self._give_pattern(call, shared or self._find_pattern(call, starts[left.offsets]))
        count, add = len(pattern.columns), product.add
        sums = xp.full(1 if product.is_iso else count, add.neutral, add.dtype.np_type)
        self._give(call, sums=sums, has_sum=xp.zeros(count, np.uint8))
        self._launch(call, MatrixPhase.ADD_TERMS, 0, int(terms))
        return count

    def _give_pattern(self, call: MatrixCall, pattern: _Pattern) -> _Pattern:
        self._give(call, pattern_offsets=pattern.offsets, pattern_columns=pattern.columns)
        self._pass |= {
            "pattern_nvals": len(pattern.columns),
            "is_pattern_wide": pattern.offsets.itemsize // 8,
        }
        return pattern

    def _find_pattern(self, call: MatrixCall, row_starts: Any) -> _Pattern:
        """`row_starts` has the number of each row's first term."""
        xp, (nrows, ncols) = self.xp, self._shape
        table_starts = xp.zeros(nrows + 1, np.int64)
        xp.cumsum(2 * xp.minimum(row_starts[1:] - row_starts[:-1], ncols), out=table_starts[1:])
        self._give(call, table_starts=table_starts)
        offsets, columns = [], [xp.zeros(0, np.int32)]
        row = first = count = first_term = 0
        while row < nrows:
            end = int(
                xp.searchsorted(table_starts, table_starts[row : row + 1] + MAX_TABLE_SLOTS, "right")[0]
            )
            end = max(end - 1, row + 1)
            last, last_term = int(table_starts[end]), int(row_starts[end])
            tables = xp.full(last - first, -1, np.int64)
            band = {"tables": self._address(tables), "first_table": first}
            self._launch(call, MatrixPhase.FIND_PATTERN, first_term, last_term, **band)
            keys = xp.sort(tables[tables >= 0])
            offsets.append(xp.searchsorted(keys, xp.arange(row, end, dtype=np.int64) * ncols) + count)
            columns.append((keys % max(ncols, 1)).astype(np.int32))
            row, first, first_term, count = end, last, last_term, count + len(keys)
        return _Pattern(xp.concatenate([*offsets, xp.full(1, count, np.int64)]), xp.concatenate(columns))

    def _allocate_row_sums(self, call: MatrixCall, slot: int) -> Any:
        vector = new_vector(self._kernel.types[slot])
        vector.clear(next(total.add.neutral for total in self._row_sums if total.slot == slot))
        call.words[self._word[slot]] = vector.address
        return vector

    def _vector(self, type: Type, sums: Any) -> Stored:
        vector: Stored = sums
        return vector

    def _make_room(self, call: MatrixCall) -> dict[int, int]:
        counted = [slot for slot, source in self._shared.items() if source is None]
        if not counted:
            return {}
        xp, words = self.xp, self._mark_words
        marks, ranks = (xp.zeros(len(self._shared) * words + 1, each) for each in (np.uint32, np.int64))
        self._give(call, marks=marks, ranks=ranks)
        self._launch(call, MatrixPhase.MARK_ENTRIES, 0, words)
        xp.cumsum(ranks, out=ranks)
        counts = np.diff(ranks[::words].get()).tolist() if words else [0] * len(self._shared)
        for slot in counted:
            call.outputs[slot] = [xp.empty(self._shape[0] + 1, np.int64)]
        return dict(zip(self._shared, counts, strict=True))

    def _call(self, call: MatrixCall) -> None:
        call.memory.set(call.words)
        self._launch(call, MatrixPhase.WRITE_ENTRIES, 0, self._mark_words)
        if len(self._sweep.sums) > len(self._row_sums):
            call.words[: self._layout.struct.words] = call.memory[: self._layout.struct.words].get()

    def _matrix(self, type: Type, offsets: Any, columns: Any, values: Any, is_iso: bool) -> Stored:
        return DeviceCsr(type.shape, offsets, columns, values, is_iso)


def _union(masks: list[DeviceCsr], shape: tuple[int, ...]) -> _Pattern:
    if len(masks) == 1:
        return _Pattern(masks[0].offsets, masks[0].columns)
    xp, (nrows, ncols) = device.cupy(), shape
    keys = xp.concatenate([xp.zeros(0, np.int64), *(mask.rows() * ncols + mask.columns for mask in masks)])
    keys = xp.sort(keys)
    keys = xp.concatenate([keys[:1], keys[1:][keys[1:] != keys[:-1]]])
    return _Pattern(offsets_of(keys // max(ncols, 1), nrows), (keys % max(ncols, 1)).astype(np.int32))


def _shared_pattern(left: DeviceCsr, right: DeviceCsr, terms: int) -> _Pattern | None:
    """A diagonal factor only scales the other, whose pattern serves unless most of it is dropped."""
    for factor, other in ((right, left), (left, right)):
        if other.nvals <= 4 * terms and factor.is_diagonal:
            return _Pattern(other.offsets, other.columns)
    return None
