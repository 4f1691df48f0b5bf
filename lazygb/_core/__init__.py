"""The objects that users hold. Import them from `lazygb`."""

# Matrix, Vector and Scalar must load together, because an operation on one can return another.
from lazygb._core.compatibility import init
from lazygb._core.conversion.arrays import MAX_SIZE
from lazygb._core.execution.compiled import find_loops
from lazygb._core.execution.control import plan, wait
from lazygb._core.execution.loops import while_loop
from lazygb._core.objects.matrix import Matrix
from lazygb._core.objects.scalar import Scalar
from lazygb._core.objects.vector import Vector
from lazygb._core.recording.output import REPLACE as replace
from lazygb._operators.kinds import calls
from lazygb.fusion.explain.profile import profile
from lazygb.kernels.formats import loops

calls.scalar_class = Scalar
loops.find = find_loops

__all__ = [
    "MAX_SIZE",
    "Matrix",
    "Scalar",
    "Vector",
    "init",
    "plan",
    "profile",
    "replace",
    "wait",
    "while_loop",
]
