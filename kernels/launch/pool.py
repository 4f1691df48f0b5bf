"""The working form of a vector, and the pools that recycle it. A warm loop allocates nothing."""

from __future__ import annotations

import itertools
import math
from abc import abstractmethod
from collections.abc import Callable
from typing import Any

from lazygb.kernels.codegen.abi import NO_LIST, UNKNOWN, VECTOR, list_capacity
from lazygb.kernels.formats.storage import Stored
from lazygb.kernels.ir.types import Array, Type, is_column_major

MAX_IDLE_BYTES = 2**28
# A buffer is as large as the vector's size, however few its entries. Past both of these limits,
# sparse results are kept as coordinates, so that their memory follows their entries.
CROWDED_BUFFERS, CROWDED_BYTES = 24, 2**27

_first_versions = itertools.count(2**40, 2**40)  # far apart, as kernels count each one up: see reuse.hpp


def _aligned(nbytes: int) -> int:
    return -(-nbytes // 64) * 64


class Extents:
    """Where a buffer's header, bitmap, values and index list lie in its one allocation."""

    def __init__(self, type: Type) -> None:
        self.size, self.width = math.prod(type.shape), min(type.shape) if type.shape[1:] else 1
        positions = _aligned(max(self.size, 1))
        self.bits = _aligned(8 * VECTOR.words)
        self.values = self.bits + _aligned(positions // 8)
        self.list = self.values + positions * type.dtype._storage.itemsize
        self.end = self.list + _aligned(4 * list_capacity(self.size))

    def header(self, address: int, nvals: int = 0, is_listed: bool = True, is_iso: bool = False) -> Array:
        return VECTOR.pack(
            size=self.size,
            width=(self.width, -(-(2**62) // self.width)),
            nvals=nvals,
            bits=address + self.bits,
            values=address + self.values,
            list=address + self.list,
            listed=nvals if is_listed else NO_LIST,
            is_iso=is_iso,
            version=next(_first_versions) % 2**63,
            union_of=(UNKNOWN, UNKNOWN),
            boundary_in=UNKNOWN,
            boundary_of=UNKNOWN,
        )


class WorkingVector(Stored):
    """A vector or a flat matrix as kernels hold it: `VECTOR` in abi.py.

    One node owns it, and may update it in place.
    """

    __slots__ = ("address", "memory", "pool")

    def __init__(self, pool: Pool, memory: Any, address: int) -> None:
        self.type, self.pool, self.memory, self.address = pool.type, pool, memory, address

    @abstractmethod
    def fill(self, value: Stored) -> None: ...

    def position(self, index: tuple[Any, ...]) -> Any:
        """Of one index, or of arrays of them. A flat matrix's count along its shorter side first."""
        if len(index) == 1:
            return index[0]
        longer, shorter = index[::-1] if is_column_major(self.type.shape) else index
        return longer * self.pool.extents.width + shorter

    def arrays(self) -> tuple[Any, Any, Any]:
        """The bitmap as bytes, the values and the index list."""
        extents, memory = self.pool.extents, self.memory
        values = memory[extents.values : extents.list].view(self.type.dtype._storage)
        return memory[extents.bits : extents.values], values, memory[extents.list : extents.end].view("i4")

    @property
    def is_wasteful(self) -> bool:
        pool = self.pool
        return (
            pool.is_large
            and pool.count - len(pool.idle) > CROWDED_BUFFERS
            and self.nvals * 64 < pool.extents.size
        )

    def __del__(self) -> None:
        """Give the buffer back to the pool, in a new object."""
        pool = self.pool
        if self.memory is not None:
            pool.idle.append(type(self)(pool, self.memory, self.address))


class Pool:
    """Buffers for vectors of one type. An idle one still holds its last value, which its next user clears."""

    def __init__(self, type: Type, allocate: Callable[[Pool], WorkingVector], siblings: Pools) -> None:
        self.type, self.extents = type, Extents(type)
        self.idle: list[WorkingVector] = []
        self.count = 0  # of its buffers, idle or in use
        self.is_large = False
        self._allocate, self._siblings = allocate, siblings

    def grow(self) -> WorkingVector:
        self._siblings.trim()
        vector = self._allocate(self)
        self.count += 1
        self._note_count()
        return vector

    def take(self) -> WorkingVector:
        return self.idle.pop() if self.idle else self.grow()

    def drop_idle(self) -> None:
        while self.idle:
            self.idle.pop().memory = None
            self.count -= 1
        self._note_count()

    def _note_count(self) -> None:
        self.is_large = self.count > CROWDED_BUFFERS and self.count * self.extents.end > CROWDED_BYTES


class Pools:
    """One back end's pools."""

    def __init__(self, allocate: Callable[[Pool], WorkingVector]) -> None:
        self._allocate = allocate
        self._pools: dict[Type, Pool] = {}

    def __getitem__(self, type: Type) -> Pool:
        type = Type(type.dtype, type.shape) if type.is_flat else type
        if type not in self._pools:
            self._pools[type] = Pool(type, self._allocate, self)
        return self._pools[type]

    def trim(self, limit: int = MAX_IDLE_BYTES) -> None:
        """Free all idle buffers, if together they exceed `limit` bytes."""
        if sum(len(pool.idle) * pool.extents.end for pool in self._pools.values()) > limit:
            for pool in list(self._pools.values()):
                pool.drop_idle()

    def holding(self, value: Stored) -> WorkingVector:
        vector = self[value.type].take()
        try:
            vector.fill(value)
        except BaseException:  # its bitmap may disagree with its header, so it must not be used again
            vector.memory = None
            vector.pool.count -= 1
            raise
        return vector
