"""The interpreter's C++: its headers, and a table of the loops that bytecode can point to."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache

from lazygb.kernels.codegen.expressions import Renderer, is_costly
from lazygb.kernels.codegen.writer import COMBINES, basics, header
from lazygb.kernels.cpu.interpreter import bytecode
from lazygb.kernels.ir.primitives import PRIMITIVES
from lazygb.kernels.ir.scalar import Expr, variable
from lazygb.kernels.ir.types import ALL, BOOL, INT64, SIGNED, UNSIGNED, DataType

_SHARED = (
    *(f"codegen/{name}" for name in ("vector_stage", "reuse", "index_lists", "matrix_stage")),
    *(f"cpu/{name}" for name in ("runtime", "vectors", "lookup", "reindex", "row_merge")),
    *("codegen/lanes", "cpu/patches", "cpu/course"),
    *(f"cpu/{name}" for name in ("totals", "pieces", "fours", "holes", "row_chunks", "ordering")),
    "cpu/interpreter/signatures",
)
_OWN = ("formulas", "monoids", "vector_sweep", "matvec", "program", "matmat", "row_sweep")
_LOOK_UP = """\
LAZYGB_EXPORT const void* lazygb_loop(const char* name) {
  for (const auto& each : kLoops)
    if (!__builtin_strcmp(each.name, name)) return each.loop;
  return nullptr;
}"""
# These give the same bits for a signed type as for the unsigned one, so one loop serves both.
_IGNORES_SIGN = {"add", "subtract", "multiply", "negate", "equal", "unequal", "where", "shift_left", "any"}
_IGNORES_SIGN |= {"bit_and", "bit_or", "bit_xor", "bit_not", "other"}
_UNSIGNED = dict(zip(SIGNED, UNSIGNED, strict=True))
_OF_WIDTH = {each.np_type.itemsize: each for each in UNSIGNED}
JOINTS = {None: "kFactorAlone", "multiply": "kTimesFactor", "add": "kPlusFactor"}


def _served_by(op: str, dtype: DataType) -> DataType:
    return _UNSIGNED.get(dtype, dtype) if op in _IGNORES_SIGN else dtype


def loop_name(op: str, argument: DataType, result: DataType) -> str:
    """`argument` is the type of the last argument."""
    if op == "cast":
        return f"cast_{argument}_{result if argument._kind == 'f' else _UNSIGNED.get(result, result)}"
    return f"{op}_{_served_by(op, argument)}"


def monoid_name(primitive: str, dtype: DataType) -> str:
    """The C++ of the monoid whose loops serve this one."""
    if dtype is BOOL:
        primitive = {"or": "maximum", "and": "minimum"}.get(primitive, primitive)
    bits = _OF_WIDTH[dtype.np_type.itemsize]
    if primitive not in COMBINES:
        return f"Unusual<{bits._cpp}>"
    served_by = bits if dtype is BOOL or primitive == "any" else _served_by(primitive, dtype)
    return f"Usual<{served_by._cpp}, {COMBINES[primitive]}>"


def has_row_sums(primitive: str, dtype: DataType) -> bool:
    return primitive in ("add", "minimum", "maximum") and dtype.np_type.itemsize >= 4


def _applications() -> Iterator[Expr]:
    for dtype in ALL:
        a, b, c = (variable(name, dtype) for name in "abc")
        yield from (Expr("cast", result, (a,)) for result in ALL)
        for op, primitive in PRIMITIVES.items():
            if dtype._kind in primitive.kinds and (op != "binomial" or dtype is INT64):
                arguments = (variable("a", BOOL), b, c) if op == "where" else (a, b)[: primitive.arity]
                yield Expr(op, BOOL if primitive.is_predicate else dtype, arguments)


def _tables() -> str:
    loops: dict[str, str] = {}
    functions = []
    for expr in _applications():
        first, last, result = expr.args[0].dtype._cpp, expr.args[-1].dtype._cpp, expr.dtype._cpp
        if (name := loop_name(expr.op, expr.args[-1].dtype, expr.dtype)) not in loops:
            text = Renderer([expr], lambda each: str(each.data), avoids_branches=True).text(expr)
            functions.append(f"inline {result} {name}({first} a, {last} b, {last} c) {{ return {text}; }}")
            loops[name] = f"loop_of<{int(not is_costly(expr))}, {result}, {first}, {last}, {name}>"
    for primitive, dtype in ((each, dtype) for each in (*COMBINES, "other") for dtype in ALL[1:]):
        add = monoid_name(primitive, dtype)
        names = [f"fold<{add}>", f"merge<{add}>"]
        names += [f"row_sums<{add}, {joint}>" for joint in JOINTS.values()] * has_row_sums(primitive, dtype)
        loops.update(zip(names, names, strict=True))
    rows = (f'  {{"{name}", reinterpret_cast<const void*>(&{loop})}},' for name, loop in loops.items())
    table = ["static const struct { const char* name; const void* loop; } kLoops[] = {", *rows, "};"]
    return "\n".join(["namespace lazygb {", *functions, *table, _LOOK_UP, "}", ""])


def _headers() -> str:
    shared = [*basics(["mathematics.hpp"]), *(header(f"{name}.hpp") for name in _SHARED)]
    own = (header(f"cpu/interpreter/{name}.hpp") for name in _OWN)
    return "\n".join([*shared, bytecode.declarations(), *own])


@cache
def source() -> str:
    return f"{_headers()}\n{_tables()}"


def identity() -> str:
    """A text that changes whenever the source does, and is far quicker to make."""
    makers = ("cpu/interpreter/source.py", "ir/primitives.py", "codegen/expressions.py")
    return "\n".join([_headers(), *map(header, makers)])
