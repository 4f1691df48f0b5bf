"""The structs and constants that Python and C++ share, defined once.

`declarations` writes them as C++, for the top of each kernel. Every field is one or more 8-byte words, so
Python fills and reads a struct as an array of int64: `words[VECTOR["nvals"]]`.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from enum import IntEnum
from functools import cache
from typing import NamedTuple

import numpy as np

from lazygb.kernels.ir.types import Array


class Field(NamedTuple):
    type: str | Struct  # C++ for an 8-byte type, or a nested struct
    name: str
    comment: str = ""
    length: int = 1  # above 1, it is an array


class Struct:
    def __init__(self, name: str, comment: str, *fields: Field) -> None:
        self.name, self._comment, self._fields = name, comment, fields
        self._starts: dict[str, int] = {}
        self.words = 0
        for field in fields:
            self._starts[field.name] = self.words
            self.words += field.length * (field.type.words if isinstance(field.type, Struct) else 1)

    def __getitem__(self, field: str) -> int:
        """The index of a field's first word."""
        return self._starts[field]

    def pack(self, **values: int | Sequence[int] | Array) -> Array:
        """The struct with these fields set, and the others zero."""
        words = np.zeros(self.words, np.int64)
        for field, value in values.items():
            start = self._starts[field]
            words[start if isinstance(value, int) else slice(start, start + len(value))] = value
        return words

    def declaration(self) -> str:
        lines = [f"// {self._comment}"] * bool(self._comment) + [f"struct {self.name} {{"]
        for type, name, comment, length in self._fields:
            member = f"{getattr(type, 'name', type)} {name}{f'[{length}]' * (length > 1)};"
            lines.append(f"  {member}  // {comment}" if comment else f"  {member}")
        return "\n".join([*lines, "};"])


class Direction(IntEnum):
    PUSH = 0
    PULL = 1
    BY_EDGES = 2
    BY_DENSITY = 3


class Status(IntEnum):
    DONE = 0
    NEEDS_TRANSPOSE = 1
    PAUSED = 2
    MAY_BE_SYMMETRIC = 3


class Phase(IntEnum):
    COUNT = 0
    FILL = 1
    BOUND = 2


NO_LIST = UNKNOWN = -1
MAX_CHUNKS = 256  # the CPU cuts a loop into at most so many parts, and so has no use for more threads
ELL_WIDTH = 4  # entries for each row in the CPU's ELL index
LONGEST_SLICE, SLICED_WORD_BYTES = 32, 144  # of the CPU's sliced index: a row's entries; a header for 64 rows
# Walking an index list beats scanning the bitmap up to size / LIST_DIVISOR + LIST_SLACK entries.
LIST_DIVISOR, LIST_SLACK = 64, 16
_CONSTANTS = (
    "NO_LIST",
    "UNKNOWN",
    "MAX_CHUNKS",
    "ELL_WIDTH",
    "LONGEST_SLICE",
    "SLICED_WORD_BYTES",
    "LIST_DIVISOR",
    "LIST_SLACK",
)


@cache
def scalar_struct(value_words: int) -> Struct:
    """A kernel's scalars all have room for its widest type."""
    more = [Field("u64", "more_bits", length=value_words - 1)] * (value_words > 1)
    return Struct(
        "Scalar", "", Field("u64", "bits", "the value, in the low bytes"), *more, Field("i64", "present")
    )


SCALAR = scalar_struct(1)

WIDTH = Struct(
    "Width",
    "The length of a flat matrix's shorter side. A vector's is 1.",
    Field("i64", "length"),
    Field("u64", "reciprocal", "2**62 / length, rounded up, so that a multiplication can divide"),
)

VECTOR = Struct(
    "Vector",
    "A bitmap, values by position, and an index list that is made only when something walks it.",
    Field("i64", "size"),
    Field(WIDTH, "width"),
    Field("i64", "nvals"),
    Field("Word*", "bits"),
    Field("void*", "values"),
    Field("i32*", "list", "unsorted"),
    Field("i64", "listed", "the list's length, or kNoList"),
    Field("i64", "is_list_stale", "after a deletion, it may hold absent or repeated indices"),
    Field("i64", "is_iso", "all values are equal, and only values[0] is set"),
    Field("i64", "version", "this and the next three are for reuse.hpp"),
    Field("i64", "union_of", length=2),
    Field("i64", "boundary_in"),
    Field("i64", "boundary_of"),
    Field("i64", "lookups", "searches by value since it last changed: see lookup.hpp"),
)

ELL = Struct(
    "Ell",
    "The CPU's copy of short rows in records of a fixed size (ELLPACK): see indexes.hpp and slices.hpp.",
    Field("void*", "records", "null if the rows are not short"),
    Field("i64", "is_built"),
    Field("i64", "uses", "so far; it is built after enough of them"),
)

ROWS = Struct(
    "Rows",
    "A matrix or its transpose in CSR, with the indexes that the CPU builds on first use.",
    Field("void*", "offsets", "null until something needs the matrix this way round"),
    Field("i32*", "columns"),
    Field("void*", "values"),
    Field("Word*", "nonempty"),
    Field("i32*", "hubs", "each row's neighbour of highest degree"),
    Field("i64", "forgone", "entries read in the slower direction, for want of the other side"),
    Field("i64", "is_symmetry_checked"),
    Field("i64", "scanned", "entries read by pulls that could have used `hubs`"),
    Field("i64", "has_nonempty"),
    Field("i64", "has_hubs"),
    Field(ELL, "ell", "for pushes: without the values, and with them", length=2),
    Field(ELL, "slices", "the same for pulls", length=2),
)

PATCH = Struct(
    "Patch",
    "The rows of a matrix that have been edited: see patches.hpp.",
    Field("Word*", "marks", "a bit for each row of the matrix, which the first kernel to need them sets"),
    Field("i64*", "rows", "the edited rows, sorted"),
    Field("i64", "count"),
    Field("i64", "nvals"),
    Field(ROWS, "log", "its offsets are a start and an end for each row"),
)

MATRIX = Struct(
    "Matrix",
    "",
    Field("i64", "id"),
    Field("i64", "nvals"),
    Field("Rows*", "sides", "as stored, and transposed", length=2),
    Field("Patch*", "patches", "for each side; the first is null if there are no edits", length=2),
)

POLICY = Struct(
    "Policy",
    "How one matvec picks push or pull.",
    Field("Direction", "direction"),
    Field("double", "switchpoint"),
)

LOG_RECORD = Struct(
    "LogRecord",
    "One matvec, as a profile reports it.",
    *(Field("i64", name) for name in ("pulled", "frontier", "edges", "ticks", "reused_operand")),
)

CONTROL = Struct(
    "Control",
    "Settings that Python gives a kernel, and what the kernel reports back.",
    Field("i64", "threads", "on the CPU"),
    Field("i64", "is_thrifty", "on the CPU: build a transpose or an index only once it would have repaid"),
    Field("i64", "is_cooperative", "on CUDA: whether all blocks can meet at a barrier"),
    Field("i64", "may_ask", "for a transpose; if not, a matvec takes the direction that needs none"),
    Field("LogRecord*", "log", "null unless it is profiled"),
    *(Field("i64", name) for name in ("log_capacity", "logged", "edges", "visits", "clock")),
    Field(
        "i64", "bad_list", "this and the next two report a fault in a list of indices: see index_lists.hpp"
    ),
    Field("i64", "has_gaps"),
    Field("i64", "bad_index"),
    Field("Status", "status"),
    Field("i64", "missing_matrix", "the id of the matrix whose transpose it asks for"),
    Field("i64", "resume", "where to continue. It is last, so that one write sets it and the operands"),
)

# The arrays of one worker for one row of a matmat, and the bytes that each takes for a column. None stands
# for the size of a value.
WORKSPACE = {"sums": None, "values": None, "columns": 4, "places": 4, "marks": 1, "bits": 1}
WORKSPACE_SLACK = 64  # columns past the last, which the CPU's loops may read and write

JOB = Struct(
    "Job",
    "The further arguments of a kernel on matrices.",
    Field("Phase", "phase"),
    Field("i64", "rows"),
    Field("i64", "columns"),
    Field("i64", "inner", "the number of columns of a product's left matrix"),
    Field("i64", "by_dots", "compute a masked product as dot products, not by Gustavson's method"),
    Field("i64", "chunks", "on the CPU: the number of chunks of rows"),
    Field("i64*", "cuts", "the first row of each"),
    Field("i64*", "starts", "where the room for each begins in the outputs"),
    Field("i64", "terms", "on the CPU: a bound on those of a product whose mask cannot be listed"),
    Field("i64", "max_entries", "on the CPU: counting stops beyond this"),
    Field("i64", "is_wide", "on the CPU: whether the outputs' offsets have 64 bits"),
    Field("i64", "workers", "this and the rest are for the CPU"),
    Field("u8*", "workspace", "with a share for each worker, whose marks, bits and sums are zero"),
    Field("i64", "share_bytes"),
    *(Field("i64", f"{name}_start") for name in WORKSPACE),
    Field("i64", "is_cancelled", "set by another thread at Ctrl-C"),
)


def list_capacity(size: int) -> int:
    """Room for every index, and for what a sweep may append to a list that is stale or dropped."""
    return size + 3 * (size // LIST_DIVISOR + LIST_SLACK) + 1


def _cpp_name(name: str) -> str:
    return "k" + name.title().replace("_", "")


def cpp_constant(name: str, value: int) -> str:
    return f"constexpr int {_cpp_name(name)} = {value};"


def cpp_enum(enum: type[IntEnum]) -> str:
    members = ", ".join(f"{_cpp_name(each.name)} = {each.value}" for each in enum)
    return f"enum {enum.__name__} : i64 {{ {members} }};"


def cpp_structs(*structs: Struct) -> Iterator[str]:
    for each in structs:
        yield f"\n{each.declaration()}\nstatic_assert(sizeof({each.name}) == {8 * each.words});"


@cache
def declarations(scalar: Struct = SCALAR) -> str:
    lines = ["// Generated from abi.py.", "", "namespace lazygb {", ""]
    lines += [cpp_constant(name, globals()[name]) for name in _CONSTANTS]
    lines += map(cpp_enum, (Direction, Status, Phase))
    lines += cpp_structs(scalar, WIDTH, VECTOR, ELL, ROWS, PATCH, MATRIX, POLICY, LOG_RECORD, CONTROL, JOB)
    return "\n".join([*lines, "", "}  // namespace lazygb", ""])
