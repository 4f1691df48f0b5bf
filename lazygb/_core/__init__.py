"""The objects that users hold. Import them from `lazygb`."""

# Matrix, Vector and Scalar must load together, because an operation on one can return another.
from lazygb._core.compatibility import init
from lazygb._core.conversion.arrays import MAX_SIZE
from lazygb._core.execution.compiled import find_loops
from lazygb._core.execution.control import plan, wait
from lazygb._core.execution.loops import while_loop
from lazygb._core.execution.statement_log import StatementLog as Recorder
from lazygb._core.objects.collection import SsAttribute
from lazygb._core.objects.matrix import Matrix
from lazygb._core.objects.scalar import Scalar
from lazygb._core.objects.vector import Vector
from lazygb._core.recording.output import REPLACE as replace
from lazygb._operators.kinds import calls
from lazygb.fusion.explain.profile import profile
from lazygb.kernels.formats import loops


def _ss_class(rank: int) -> type:
    from lazygb._core.ss.matrix import MatrixSs
    from lazygb._core.ss.vector import VectorSs

    return VectorSs if rank == 1 else MatrixSs


SsAttribute.class_for = _ss_class
calls.scalar_class = Scalar
loops.find = find_loops

__all__ = [
    "MAX_SIZE",
    "Matrix",
    "Recorder",
    "Scalar",
    "Vector",
    "init",
    "plan",
    "profile",
    "replace",
    "wait",
    "while_loop",
]
