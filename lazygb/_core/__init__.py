"""The objects that users hold. Import them from `lazygb`."""

# They load together, whichever is asked for or unpickled first, since each can give rise to the others.
from lazygb._core.arrays import MAX_SIZE
from lazygb._core.compatibility import init
from lazygb._core.control import plan, wait
from lazygb._core.loops import while_loop
from lazygb._core.matrix import Matrix
from lazygb._core.output import REPLACE as replace
from lazygb._core.scalar import Scalar
from lazygb._core.vector import Vector
from lazygb.fusion.explain.profile import profile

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
