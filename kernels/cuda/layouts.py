"""The structs and constants that only the CUDA kernels and their launchers share. See also `abi.py`."""

from __future__ import annotations

from enum import IntEnum
from functools import cache

from lazygb.kernels.codegen.abi import ROWS, Field, Struct, cpp_constant, cpp_enum, cpp_structs

BLOCK = 256  # threads
MAX_BLOCKS = 1024
LONG_ROW, PIECE_LENGTH = 32, 256  # entries: a pull cuts a row that is longer into such pieces
_SHARED_WORDS = 48 * 1024 // 8

ORDER = Struct(
    "Order",
    "A phase that the leader has posted: see phases.cuh.",
    Field("i64", "blocks", "of its team; 0 if there is no phase"),
    Field("i64", "stage", "where `run` resumes, or 0 for a chore"),
    Field("i64", "phase"),
    Field("i64", "words", "of the stage's runner"),
    Field("i64", "is_profiled"),
    Field("Vector*", "vector", "this and the rest are a chore's operands"),
    Field("Word*", "bits"),
    Field("i32*", "list"),
    Field("void*", "values"),
    Field("i64", "count"),
    Field("u64", "pattern", length=2),
)

GRID = Struct(
    "Grid",
    "What all blocks of a kernel on vectors share, in global memory. It starts zeroed.",
    Field("i64*", "starts", "this and the next are room for a push's frontier"),
    Field("i32*", "positions"),
    Field("u64", "last_launch", "the number of the last one that ran"),
    Field("i64", "edges"),
    Field("i64", "visits"),
    Field("i64", "numbered"),
    Field("i64", "bad_place"),
    Field("u64", "finished", "blocks that have done the phase"),
    Field(
        "u64", "before_signal", "waiting blocks poll the signal, so it has a cache line to itself", length=8
    ),
    Field("u64", "signal"),
    Field("u64", "after_signal", length=15),
    Field(ORDER, "order"),
    Field("u64", "totals", "a `Scalar` for each of a stage's sums", length=_SHARED_WORDS),
    Field("u64", "runner", length=_SHARED_WORDS),
)

SPLIT_ROWS = Struct(
    "SplitRows",
    "One side of a matrix, with the pieces of its long rows.",
    Field(ROWS, "rows"),
    Field("i32*", "pieces", "two numbers each: the row, and the entries of it that come before"),
    Field("i64", "count"),
    Field("i64", "is_split"),
)


class MatrixPhase(IntEnum):
    COUNT_TERMS = 0
    FIND_PATTERN = 1
    ADD_TERMS = 2
    MARK_ENTRIES = 3
    WRITE_ENTRIES = 4


PASS = Struct(
    "Pass",
    "One launch of a kernel on matrices: see entry_sweep.cuh and matmat.cuh.",
    Field("MatrixPhase", "phase"),
    Field("i64", "first", "this and the next bound its slice of the phase"),
    Field("i64", "end"),
    Field("i64*", "starts", "the number of each owner's first term"),
    Field("u64*", "tables", "the hash tables of a band of rows"),
    Field("i64*", "table_starts", "for each row"),
    Field("i64", "first_table", "where the band's begin"),
    Field("void*", "pattern_offsets", "null until it is known"),
    Field("i32*", "pattern_columns"),
    Field("i64", "pattern_nvals"),
    Field("i64", "is_pattern_wide"),
    Field("void*", "sums", "for each position of the pattern"),
    Field("u8*", "has_sum"),
    Field("Word*", "marks", "for each store, a bit for each entry of each driver"),
    Field("i64*", "ranks", "the marks before each word"),
)


@cache
def declarations(is_on_matrices: bool) -> str:
    constants = {"BLOCK": BLOCK, "MAX_BLOCKS": MAX_BLOCKS, "LONG_ROW": LONG_ROW, "PIECE_LENGTH": PIECE_LENGTH}
    lines = ["// Generated from layouts.py.", "", "namespace lazygb {", ""]
    lines += [cpp_constant(name, value) for name, value in constants.items()]
    if is_on_matrices:
        lines += [cpp_enum(MatrixPhase), *cpp_structs(PASS)]
    else:
        lines += cpp_structs(ORDER, GRID, SPLIT_ROWS)
    return "\n".join([*lines, "", "}  // namespace lazygb", ""])
