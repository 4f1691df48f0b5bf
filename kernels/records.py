"""What the back ends report about the kernels that they ran, or have yet to compile."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol


@dataclass(frozen=True)
class Iteration:
    """One matrix-vector product within a launch."""

    direction: str  #: "push" or "pull"
    frontier: int  #: entries of the input vector
    edges: int  #: matrix entries inspected
    seconds: float  #: since the product before it, or the start of the launch
    reused_operand: bool = False  #: whether pull probed the mask in place of the input


@dataclass(frozen=True)
class Launch:
    """One run of one kernel."""

    ops: tuple[str, ...]  #: the operations fused in it
    backend: str  #: where it ran: "cuda", "cpu" or "numpy"
    seconds: float  #: not counting compilation
    edges: int = 0  #: matrix entries inspected
    visits: int = 0  #: vector positions and bitmap words that generated code went through
    iterations: tuple[Iteration, ...] = ()  #: each matrix-vector product, in order
    tier: str | None = None  #: "interpreted" or "compiled", or "both" if it changed over; None on NumPy

    @property
    def direction(self) -> str | None:
        """ "push" or "pull"; None if it has no matrix-vector product, or is a loop that used both."""
        directions = {iteration.direction for iteration in self.iterations}
        return directions.pop() if len(directions) == 1 else None


@dataclass(frozen=True)
class Exchange:
    """One exchange between the ranks of a distributed run, as one rank saw it."""

    ops: tuple[str, ...]  #: what it carried, such as "allgather" for a vector and "allreduce" for a scalar
    sent: int  #: bytes that this rank put in. What goes to all ranks counts once
    received: int  #: bytes from the other ranks
    seconds: float  #: including the wait for the slowest rank
    collectives: int  #: calls of MPI
    after: int  #: the number of launches before it


class Observer(Protocol):
    """What receives these records, which is a profile."""

    launches: list[Launch]
    exchanges: list[Exchange]
    compiles: int
    compile_seconds: float


class NeedsCompiling(BaseException):
    """Raised in place of a compile that would hold up other threads. Call `compile`, and then try again."""

    def __init__(self, compile: Callable[[], object]) -> None:
        self.compile = compile
