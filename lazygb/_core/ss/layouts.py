"""The formats of `.ss.export` and `.ss.import_*`, and the keys of their parts."""

from lazygb._core.operands.operand import KIND_NAMES

# By rank: the formats, and the keys that each needs besides "values" and the sizes.
SS_FORMATS: dict[int, dict[str, tuple[str, ...]]] = {
    1: {"sparse": ("indices",), "bitmap": ("bitmap",), "full": ()},
    2: {
        "csr": ("indptr", "col_indices"),
        "csc": ("indptr", "row_indices"),
        "hypercsr": ("rows", "indptr", "col_indices"),
        "hypercsc": ("cols", "indptr", "row_indices"),
        **dict.fromkeys(("coo", "coor", "cooc"), ("rows", "cols")),
        **dict.fromkeys(("bitmapr", "bitmapc"), ("bitmap",)),
        **dict.fromkeys(("fullr", "fullc"), ()),
    },
}
SIZE_KEYS = {1: ("size",), 2: ("nrows", "ncols")}
# By `is_by_columns`: the lines that have entries, the indices within lines, and the claim that those rise.
COMPRESSED_KEYS = {
    False: ("rows", "col_indices", "sorted_cols"),
    True: ("cols", "row_indices", "sorted_rows"),
}


def is_by_columns(format: str) -> bool:
    return format.endswith("c")


def checked_format(given: str, rank: int) -> str:
    if (format := str(given).lower()) not in SS_FORMATS[rank]:
        choices = ", ".join(SS_FORMATS[rank])
        raise ValueError(f"Invalid format for a {KIND_NAMES[rank]}: {given!r}. The formats are {choices}")
    return format
