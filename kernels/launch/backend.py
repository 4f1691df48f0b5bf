"""The interface between the runtime and a back end that generates code."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from enum import Enum, auto
from typing import Any

from lazygb.kernels.codegen.matrix_source import MatrixSource
from lazygb.kernels.codegen.vector_source import VectorSource
from lazygb.kernels.codegen.writer import Captions
from lazygb.kernels.formats.storage import Stored
from lazygb.kernels.ir.description import Kernel
from lazygb.kernels.records import Observer


class BackendUnavailable(RuntimeError):
    """A compiler, a library or a device is missing. The message says what to install."""


class Use(Enum):
    """How a kernel reads one of its inputs."""

    BY_POSITION = auto()  # a vector, or a flat matrix
    IN_MATVEC = auto()
    BY_ROWS = auto()  # in a kernel on matrices


class Launcher(ABC):
    """A compiled kernel, with the code that passes its arguments."""

    backend: str

    @abstractmethod
    def run(self, inputs: list[Any], observers: Sequence[Observer]) -> list[Any]:
        """Return the outputs. Follow it with `release`, or with `salvage` if it raises."""

    def salvage(self) -> list[Any]:
        """Finish a run that was cut short and return its outputs, if it had begun to overwrite its inputs."""
        return []

    def release(self) -> None:  # noqa: B027 (optional)
        """The caller has stored the outputs, so the run's other buffers can be used again."""


class Backend(ABC):
    name: str

    @abstractmethod
    def require(self) -> None:
        """Raise `BackendUnavailable` unless it can run here."""

    def require_any_tier(self) -> None:
        """The same for `backend="auto"`, which may be able to do without a compiler."""
        self.require()

    @abstractmethod
    def describe(self) -> dict[str, str]:
        """Its lines in `lazygb info`."""

    @abstractmethod
    def source(self, kernel: Kernel, captions: Captions | None = None) -> str:
        """The complete source text. This needs neither the compiler nor the device."""

    def own_part(self, kernel: Kernel, captions: Captions | None = None) -> str:
        """The part of `source` that is generated from the kernel's statements."""
        return (MatrixSource if kernel.is_on_matrices else VectorSource)(kernel, captions).own_part()

    @abstractmethod
    def adopt(self, value: Stored, use: Use) -> Stored:
        """The same value in the form that this back end's kernels read."""

    @abstractmethod
    def build(self, kernel: Kernel, observers: Sequence[Observer], may_defer: bool = False) -> Launcher:
        """Compile a kernel, or find it in a cache. If `may_defer`, it may raise `NeedsCompiling`."""
