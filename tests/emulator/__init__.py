"""An emulated GPU. docs/cuda.md says what it checks, and what it does not model."""

from .errors import KernelError
from .isolation import run_isolated
from .modules import emulated_gpu

__all__ = ["KernelError", "emulated_gpu", "run_isolated"]
