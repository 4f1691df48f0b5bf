"""The value of a vector or a matrix that is spread over the ranks."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from lazygb.fusion.distributed import moving, vectors
from lazygb.fusion.distributed.blocks import Blocks
from lazygb.fusion.distributed.ranks import digest_of
from lazygb.kernels.formats.storage import ABSENT, Csr, Edited, Entries, Stored
from lazygb.kernels.ir.types import ISO, SPREAD, Array, Shape
from lazygb.kernels.launch.pool import WorkingVector
from lazygb.kernels.numpy.building import are_identical
from lazygb.kernels.numpy.edits import merge_edits
from lazygb.kernels.numpy.rearranging import in_rows


class Spread(Stored):
    """The methods of `Stored` give the whole answer, so all ranks must call them.

    Which exchanges take place depends on every field but `local`, so those must be alike on all ranks.
    """

    __slots__ = (
        "_is_a_transpose",
        "_transpose",
        "blocks",
        "count",
        "digest",
        "is_symmetric",
        "local",
        "whole",
        "whole_has_values",
    )
    is_spread = True

    def __init__(self, blocks: Blocks, local: Stored, digest: int = 0, count: int | None = None) -> None:
        self.type, self.layout = local.type, SPREAD
        self.blocks, self.local = blocks, local
        self.digest = digest  # of where the value came from, to tell whether all ranks mean the same one
        self.count = count  # of all its entries, if that is known
        self.is_symmetric = self._is_a_transpose = False
        self._transpose: Spread | None = None
        self.whole: Spread | None = None  # a copy of a vector, for a product that is expected to need it
        self.whole_has_values = False

    @classmethod
    def of(cls, blocks: Blocks, whole: Stored) -> Spread:
        """From a value that every rank has."""
        value = whole.plain()
        indices = (value.offsets, value.columns) if isinstance(value, Csr) else value.indices
        digest = digest_of(value.type, *indices, value.values[:1] if value.layout & ISO else value.values)
        spread = cls(blocks, in_rows(value, blocks.own), digest, value.nvals)
        spread.is_symmetric = value.is_symmetric
        return spread

    @property
    def share(self) -> Stored:
        """`local`, with any edits merged."""
        if type(self.local) is Edited:
            self.local = merge_edits(self.local)
        if self._pushes_at_once and type(self.local) is Csr:
            self.local.deserves_transpose = True
        return self.local

    @property
    def _pushes_at_once(self) -> bool:
        """Whether one process could push from the start. A rank first needs the transpose of its rows."""
        return self.is_symmetric or self._is_a_transpose

    def copy(self) -> Spread:
        """One that a kernel may overwrite without harm to this one."""
        share = self.share
        copy = Spread(
            self.blocks, share.plain() if isinstance(share, WorkingVector) else share, self.digest, self.count
        )
        copy.is_symmetric, copy._transpose = self.is_symmetric, self._transpose
        copy.whole, copy.whole_has_values = self.whole, self.whole_has_values
        return copy

    def whole_copy(self, with_values: bool, is_kept: bool) -> Spread | None:
        """The whole vector, if it is at hand."""
        whole, self.whole = self.whole, self.whole if is_kept else None
        return whole if self.whole_has_values or not with_values else None

    def edited(self, edits: Mapping[Shape, Any], is_still_read: bool) -> Spread:
        """The value with some elements set or deleted. Unless it `is_still_read`, this one is spoilt."""
        local = self.copy().local if is_still_read else self.local
        if own := {index: value for index, value in edits.items() if index[0] in self.blocks.own}:
            local = local if isinstance(local, Edited) else Edited(local)
            local.edits.update(own)
        return Spread(self.blocks, local, digest_of(self.digest, edits))

    def _guarded(self, doing: str, *arguments: Any) -> Any:
        return self.blocks.ranks.guarding(doing, digest_of(doing, self.digest, *arguments))

    def counts(self) -> list[int]:
        """Each rank's number of entries."""
        messages = self.blocks.ranks.allgather(("nvals",), [np.array([self.share.nvals])])
        return [each.take(np.int64, 1).item() for each in messages]

    @property
    def nvals(self) -> int:
        if self.count is None:
            with self._guarded("a count of entries"):
                self.count = sum(self.counts())
        return self.count

    def get(self, index: Shape) -> Any:
        with self._guarded("a read of one element", index):
            value = self.local.get(index) if index[0] in self.blocks.own else ABSENT
            found = vectors.gathered_scalars(self.blocks.ranks, value, self.type.dtype)
        return found.item() if len(found) else ABSENT

    def gathered(self) -> Stored:
        ranks = self.blocks.ranks
        with ranks.together("a read of all entries", self.digest):
            if self.type.rank == 1:
                messages = ranks.allgather(("allgather",), vectors.packed(self.share, self.blocks.own, True))
                return vectors.unpacked(messages, self.blocks, self.share)
            matrix = moving.gathered(ranks, self.share)
            matrix.is_symmetric = self.is_symmetric
            return matrix

    def ends(self, count: int) -> Entries:
        """Some of the entries, among them so many of the first and of the last."""
        with self._guarded("a look at some entries"):
            own = self.share.entries()
            few = own.take(np.r_[:count, own.nvals - count : own.nvals]) if own.nvals > 2 * count else own
            parts = self.blocks.ranks.allgather_objects((*few.indices, few.values.tobytes()))
        *indices, values = zip(*parts, strict=True)
        return Entries(
            own.shape, tuple(map(np.concatenate, indices)), np.frombuffer(b"".join(values), own.values.dtype)
        )

    def entries(self) -> Entries:
        return self.gathered().entries()

    def plain(self) -> Csr | Entries:
        return self.gathered().plain()

    def dense(self, fill: Array | None) -> Array:
        return self.gathered().dense(fill)

    def move_to(self, blocks: Blocks) -> None:
        if blocks.bounds != self.blocks.bounds:
            share = moving.delivered(blocks, self.share)
            self.blocks.ranks.allgather(("status",))  # so that all ranks change it, or none does
            self.blocks, self.local = blocks, share

    @property
    def has_transpose(self) -> bool:
        return self.is_symmetric or self._transpose is not None

    def transposed(self, blocks: Blocks) -> Spread:
        """The transpose, with its rows in these blocks. It is made once."""
        if self.is_symmetric:
            return self
        if self._transpose is None:
            share = moving.delivered(blocks, self.share, flips=True)
            if share.type is self.type and are_identical(share, self.share.plain()):
                share = self.share.plain()  # to save the memory
            transpose = Spread(blocks, share, digest_of(self.digest, "T"))
            transpose.count, transpose._is_a_transpose = sum(transpose.counts()), True
            self._transpose = transpose
        self._transpose.move_to(blocks)
        return self._transpose
