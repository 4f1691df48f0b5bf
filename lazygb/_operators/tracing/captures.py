"""Takes the numbers out of a traced function, so that one kernel serves every value that it captures.

The function is traced with its real values first. So Python has done all arithmetic between them, and
types, branches and loop counts are settled. Values that lead to other code still get their own kernel.
"""

from collections.abc import Set

from lazygb._operators.tracing.snapshots import Snapshot, captures_numbers, literals_in
from lazygb.kernels.ir.reads import Entry, entry
from lazygb.kernels.ir.scalar import Expr, in_order
from lazygb.kernels.ir.types import BOOL, INTEGERS

_MAX_NUMBERS = 24  # with its other operands, a statement must stay within what one kernel takes
_DIVISIONS = ("divide", "floor_divide", "modulo", "fmod")
_EXACT_POWERS = (-1, 0.5, 2)  # compilers replace `pow` for these, which can change the last bit


def _stays(parent: Expr, position: int, literals: Set[float]) -> bool:
    """Whether a constant argument is worth compiling in. Division by a known integer is far cheaper."""
    value = parent.args[position].data
    if parent.op == "power":
        return value in literals or value in _EXACT_POWERS
    return parent.op in _DIVISIONS and parent.dtype in INTEGERS and position == 1 and value in literals


def without_numbers(result: Entry, function: Snapshot, first_operand: int) -> tuple[Entry, list[Expr]]:
    """`result` with scalar operands in place of its constants, and those constants in order.

    Each use gets its own operand, so that the code does not change when two numbers happen to be equal.
    """
    if not captures_numbers(function):
        return result, []
    literals = literals_in(function)
    numbers: list[Expr] = []
    new: dict[Expr, Expr] = {}

    def replaced(expr: Expr) -> Expr:
        if expr.op != "constant" or expr.dtype is BOOL:
            return new[expr]
        numbers.append(expr)
        return entry(first_operand + len(numbers) - 1, expr.dtype).value

    for expr in in_order(*result):
        args = (
            arg if arg.op == "constant" and _stays(expr, position, literals) else replaced(arg)
            for position, arg in enumerate(expr.args)
        )
        new[expr] = Expr(expr.op, expr.dtype, tuple(args), expr.data)
    general = Entry(*map(replaced, result))
    return (general, numbers) if len(numbers) <= _MAX_NUMBERS else (result, [])
