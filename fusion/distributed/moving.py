"""Moving entries between ranks: to the ranks that own their rows, or to all."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from lazygb.fusion.distributed.blocks import Blocks
from lazygb.fusion.distributed.ranks import Ranks
from lazygb.kernels.formats.storage import Csr, Entries, Stored, compact
from lazygb.kernels.ir.algebra import Reducer
from lazygb.kernels.ir.types import ISO, Array, Shape, Type
from lazygb.kernels.numpy.building import Repeats, build, build_from_runs, held_rows

_ROWS_AT_ONCE = 2**17


def _index_type(size: int) -> Any:
    return np.int32 if size < 2**31 else np.int64


def _owners(blocks: Blocks, rows: Array) -> tuple[Array, Array]:
    """The rank that owns each row, and how many of the rows each rank owns."""
    size, cuts = blocks.ranks.size, np.array(blocks.bounds[1:-1], int)
    owners, counts = np.empty(len(rows), np.min_scalar_type(size)), np.zeros(size, np.int64)
    for start in range(0, len(rows), _ROWS_AT_ONCE):
        piece = cuts.searchsorted(rows[start : start + _ROWS_AT_ONCE], "right")
        owners[start : start + _ROWS_AT_ONCE] = piece
        counts += np.bincount(piece, minlength=size)
    return owners, counts


def _by_owner(array: Array, owners: Array, counts: Array) -> Array:
    """A stable sort, in pieces: one `argsort` would take more memory than all the entries."""
    result, nexts = np.empty(len(array), array.dtype), counts.cumsum() - counts
    for start in range(0, len(array), _ROWS_AT_ONCE):
        piece = owners[start : start + _ROWS_AT_ONCE]
        sizes = np.bincount(piece, minlength=len(counts))
        places = np.arange(len(piece)) + (nexts - sizes.cumsum() + sizes).repeat(sizes)
        result[places] = array[start : start + _ROWS_AT_ONCE].take(piece.argsort(kind="stable"))
        nexts += sizes
    return result


def sent_to_owners(blocks: Blocks, shape: Shape, arrays: list[Array], ops: tuple[str, ...]) -> list[Array]:
    """The indices and values of the entries that the ranks have for this one's rows, in the ranks' order.

    `arrays` is this rank's indices and then its values. It is emptied, so that they can be freed as they go.
    Values that are all equal stay so, as an array with no dimension.
    """
    ranks = blocks.ranks
    values, layout = compact(arrays.pop(), len(arrays[0]))
    arrays[:] = [axis.astype(_index_type(size), copy=False) for axis, size in zip(arrays, shape, strict=True)]
    own = values[:1].tobytes() if layout & ISO or not len(values) else None
    firsts = set(ranks.allgather_objects(own)) - {b""}
    only = firsts.pop() if len(firsts) == 1 else None
    dtype = values.dtype
    arrays += [values] if only is None else []
    del values
    owners, counts = _owners(blocks, arrays[0])
    if (owners[1:] < owners[:-1]).any():
        for k in range(len(arrays)):
            arrays[k] = _by_owner(arrays[k], owners, counts)
    del owners
    received = ranks.alltoall(ops, counts, arrays)
    return received if only is None else [*received, np.frombuffer(only, dtype).reshape(()).copy()]


def _coordinates(value: Stored) -> list[Array]:
    value = value.plain()
    if isinstance(value, Csr):
        rows, bounds = held_rows(value)
        return [rows.astype(np.int32).repeat(np.diff(bounds)), value.columns, value.values]
    return [*value.indices, value.values]


def delivered(
    blocks: Blocks, value: Stored, add: Reducer | None = None, flips: bool = False
) -> Csr | Entries:
    """This rank's share of all the ranks' values together, or of their transpose. `add` combines repeats."""
    arrays, shape = _coordinates(value), value.type.shape
    if flips:
        arrays[0], arrays[1], shape = arrays[1], arrays[0], shape[::-1]
    *indices, values = sent_to_owners(blocks, shape, arrays, ("transpose" if flips else "alltoall",))
    if add is not None and not (add.is_idempotent or add.is_any):
        values = np.broadcast_to(values, indices[0].shape)  # since `build` merges repeats of a single value
    repeats = Repeats(add, AssertionError("two ranks have an entry at one position"))
    return build(shape, tuple(indices), values, repeats)


def gathered(ranks: Ranks, share: Stored, is_sent: bool = True) -> Csr | Entries:
    """The matrix of the shares that are sent."""
    type: Type = share.type
    matrix = share.plain() if is_sent else Entries.empty(type)
    index_type, (rows, bounds) = _index_type(type.shape[1]), held_rows(matrix)
    columns = matrix.columns if isinstance(matrix, Csr) else matrix.indices[1]
    values = matrix.values[:1] if matrix.layout & ISO else matrix.values
    parts = [
        rows.astype(np.int64),
        np.diff(bounds).astype(np.int64),
        columns.astype(index_type, copy=False),
        values,
    ]
    received: list[Sequence[Array]] = []
    for message in ranks.allgather(
        ("allgather",), [np.array([len(rows), len(columns), len(values)]), *parts]
    ):
        row_count, count, value_count = message.take(np.int64, 3).tolist()
        sizes = row_count, row_count, count, value_count
        arrays = [message.take(part.dtype, size) for part, size in zip(parts, sizes, strict=True)]
        received += [arrays] * bool(count)
    ranks.release_buffer()
    if not received:
        return Entries.empty(type)
    rows, lengths, columns = (np.concatenate([each[k] for each in received]) for k in range(3))
    if all(len(each[3]) == 1 and each[3].tobytes() == received[0][3].tobytes() for each in received):
        values = np.array(received[0][3][0])
    else:
        values = np.concatenate([np.broadcast_to(each[3], len(each[2])) for each in received])
    return build_from_runs(type.shape, rows, lengths, columns, values)
