"""What the executor needs from a back end that generates code."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

from lazygb.kernels.formats.storage import Stored
from lazygb.kernels.ir.description import Kernel
from lazygb.kernels.ir.options import Options
from lazygb.kernels.records import Observer


class BackendUnavailable(RuntimeError):
    """A compiler, a library or a device is missing. The message says what to install."""


class Launcher(ABC):
    """A compiled kernel, with the code that binds its arguments."""

    @abstractmethod
    def run(self, inputs: list[Any], observers: Sequence[Observer]) -> list[Any]:
        """Give the outputs. Follow it with `release`, or with `salvage` if it raises."""

    def salvage(self) -> list[Any]:
        """The outputs of a run that was cut short, if it had begun to overwrite its inputs."""
        return []

    def release(self) -> None:  # noqa: B027 (optional)
        """The outputs are safe, so the run's other buffers can be used again."""


class Backend(ABC):
    name: str

    @abstractmethod
    def require(self) -> None:
        """Raise `BackendUnavailable` unless it can run here."""

    def is_available(self) -> bool:
        try:
            self.require()
        except BackendUnavailable:
            return False
        return True

    @abstractmethod
    def describe(self) -> dict[str, str]: ...

    @abstractmethod
    def source(self, kernel: Kernel) -> str:
        """Complete source text, which needs neither the compiler nor the device."""

    @abstractmethod
    def adopt(self, value: Stored) -> Stored:
        """The same value in the form that this back end's kernels read."""

    @abstractmethod
    def build(self, kernel: Kernel, options: Options, observers: Sequence[Observer]) -> Launcher: ...
