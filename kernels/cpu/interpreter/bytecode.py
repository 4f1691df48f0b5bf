"""A kernel description as the structs that the interpreter reads. `encoding.py` fills them in.

A `word` is the place of a vector, a matrix or a scalar among the kernel's arguments.
"""

from __future__ import annotations

from enum import IntEnum

from lazygb.kernels.codegen.abi import Field, Struct, cpp_enum, cpp_structs


class Origin(IntEnum):
    """Where a variable's values come from. The first five are the same at every position."""

    CONSTANT = 0
    SCALAR_PRESENCE = 1
    SCALAR_VALUE = 2
    VECTOR_ISO = 3
    MATRIX_ISO = 4
    PRESENCE = 5
    VALUE = 6
    ROW = 7
    COLUMN = 8
    INNER = 9
    LEFT = 10
    RIGHT = 11
    CANDIDATE = 12
    FIGURE = 13


class Figure(IntEnum):
    """The variables of the direction rule."""

    ROW_COUNT = 0
    COLUMN_COUNT = 1
    FRONTIER = 2
    FRONTIER_EDGES = 3
    WANTED_ROWS = 4
    WANTED_EDGES = 5


class Action(IntEnum):
    SWEEP = 0
    REINDEX = 1
    SET_SCALARS = 2
    ENTER_LOOP = 3
    END_ITERATION = 4


def _numbers(*names: str) -> list[Field]:
    return [Field("i64", name) for name in names]


def _list(item: str, name: str, comment: str = "") -> Field:
    return Field(Struct(f"List<{item}>", "", *_numbers("items", "count")), name, comment)


INPUT = Struct(
    "Input",
    "Loads a variable into a register.",
    Field("Origin", "origin"),
    Field("i64", "target"),
    Field("i64", "which", "a source's number, a word, a figure or a constant's bits"),
    Field("i64", "width", "of a value, in bytes"),
)
STEP = Struct("Step", "Applies a primitive to registers.", Field("Loop", "loop"), *_numbers("target", *"abc"))
FORMULA = Struct(
    "Formula",
    "Scalar expressions. What is the same at every position is computed once.",
    _list("Input", "uniform_inputs"),
    _list("Step", "uniform_steps"),
    _list("Input", "inputs"),
    _list("Step", "steps"),
    Field("i64", "registers"),
    _list("i64", "results", "the register of each expression"),
)
MONOID = Struct(
    "MonoidCode",
    "",
    Field("Fold", "fold"),
    Field("Merge", "merge"),
    Field("u64", "neutral"),
    Field("i64", "width"),
    Field(FORMULA, "formula", "if its loops are the general ones"),
)
OPERAND = Struct("Operand", "", *_numbers("word", "width"), Field("i64", "is_wide", "of a matrix"))
STORE = Struct(
    "StoreCode",
    "",
    *_numbers("word"),
    Field("i64", "width", "0 if it is iso"),
    Field("i64", "is_shared", "it has the buffer of a source, or for a matrix the offsets and columns"),
)
SUM = Struct("SumCode", "", *_numbers("word", "is_by_row"), Field(MONOID, "add"))
PRODUCT = Struct(
    "ProductCode",
    "",
    *_numbers("source"),
    Field(OPERAND, "left"),
    Field(OPERAND, "right"),
    *_numbers("is_transposed", "is_iso", "stops_at_first", "is_filtered"),
    Field(MONOID, "add"),
    Field(FORMULA, "term", "and, if `is_filtered`, whether a push keeps it"),
    Field("u64", "mask_cover", "of a matmat; the rest is for a matvec"),
    Field("i64", "batch"),
    _list("i64", "required", "the mask admits only positions that these sources have"),
    _list("i64", "forbidden", "and that these lack"),
    Field(FORMULA, "mask", "the rest of it, if there is any"),
    _list("Formula", "pull_tests", "it pulls if all hold"),
    Field("i64", "is_direction_fixed"),
    Field("RowSums", "row_sums", "null unless a pull has a loop of its own: see matvec.hpp"),
    Field(FORMULA, "factor", "for that loop; it has no result if it is the input's value"),
)
SWEEP = Struct(
    "SweepCode",
    "",
    _list("Operand", "sources"),
    _list("u64", "covers", "as sets of sources; a sweep on matrices has only the one that it follows"),
    _list("u64", "walkable", "the covers whose index lists may be walked"),
    _list("i64", "excluded"),
    _list("StoreCode", "stores"),
    _list("SumCode", "sums"),
    Field(FORMULA, "formula", "presence and value, for each store and then each sum"),
    _list("Operand", "iso_outputs"),
    Field(FORMULA, "iso_values", "of those, and then the key of any lookup"),
    Field("i64", "lookup_source", "or -1"),
    Field("i64", "shape_word", "of a vector that has the sweep's shape"),
    *_numbers("is_column_major", "is_costly", "needs_rows"),
    Field("const ProductCode*", "product"),
)
REINDEX = Struct(
    "ReindexCode",
    "",
    Field(OPERAND, "target"),
    Field("i64", "source_word"),
    Field(OPERAND, "indices", "a vector, or else a stride's start"),
    Field("i64", "step_word", "or -1, for a vector"),
    *_numbers("list_number", "is_signed", "scatters", "is_iso", "skips_gaps", "sums_lanes", "counts"),
    Field(MONOID, "add", "all zero unless it sums"),
)
INSTRUCTION = Struct(
    "Instruction",
    "",
    Field("Action", "action"),
    Field("const void*", "code", "a stage; a formula for scalars or for a loop's condition"),
    _list("i64", "words", "the scalars to set, or the pairs of vectors to exchange"),
    Field("i64", "jump"),
    Field("i64", "resume", "the number of this point in the generated kernel"),
)
PROGRAM = Struct(
    "Program",
    "A kernel on vectors.",
    _list("Operand", "expansions", "the inputs that must not stay iso"),
    _list("Instruction", "instructions"),
    Field("i64", "matvecs"),
)

_STRUCTS = INPUT, STEP, FORMULA, MONOID, OPERAND, STORE, SUM, PRODUCT, SWEEP, REINDEX, INSTRUCTION, PROGRAM


def declarations() -> str:
    lines = [*map(cpp_enum, (Origin, Figure, Action)), *cpp_structs(*_STRUCTS)]
    return "\n".join(["// Generated from bytecode.py.", "namespace lazygb {", *lines, "}", ""])
