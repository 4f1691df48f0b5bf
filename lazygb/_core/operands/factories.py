"""Makes objects and expressions by rank, without importing their classes, which register here."""

from typing import Any

from lazygb._core.operands.operand import Operand
from lazygb.kernels.formats.storage import ABSENT, Entries
from lazygb.kernels.ir.operations import Operation
from lazygb.kernels.ir.types import Type

OUTPUT_CLASSES: dict[int, Any] = {}  # Scalar, Vector and Matrix
EXPRESSION_CLASSES: dict[int, Any] = {}


def empty(type: Type, name: str | None = None) -> Any:
    return OUTPUT_CLASSES[type.rank]._holding(type, Entries.empty(type) if type.rank else ABSENT, name)


def expression(operation: Operation, *operands: Operand) -> Any:
    return EXPRESSION_CLASSES[operation.type.rank](operation, operands)
