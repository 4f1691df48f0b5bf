"""Compiling and launching through CuPy. Arguments are checked here, since CuPy passes them on unchecked."""

from __future__ import annotations

from collections.abc import Sequence
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from lazygb.kernels.cuda.device import cupy
from lazygb.kernels.launch.backend import BackendUnavailable
from lazygb.kernels.records import Observer

NAME = "lazygb_kernel"
BLOCK = 256
MAX_BLOCKS = 1024
OPTIONS = ("--std=c++17", "--fmad=false")  # no fused multiply-add, so that results equal NumPy's


class Parameter(NamedTuple):
    name: str
    cpp: str  # its type in the kernel, or what it points to
    dtype: type[np.generic]
    is_array: bool = False

    @property
    def declaration(self) -> str:
        return f"{self.cpp}{'*' * self.is_array} {self.name}"


def check_arguments(parameters: Sequence[Parameter], arguments: Sequence[Any]) -> None:
    if len(arguments) != len(parameters):
        raise TypeError(f"the kernel takes {len(parameters)} arguments, but was given {len(arguments)}")
    device_array, current = cupy().ndarray, cupy().cuda.runtime.getDevice()
    for parameter, argument in zip(parameters, arguments, strict=True):
        wanted = np.dtype(parameter.dtype)
        if (
            not isinstance(argument, device_array if parameter.is_array else np.generic)
            or argument.dtype != wanted
        ):
            kind = "a device array of" if parameter.is_array else "a NumPy scalar of"
            given = (
                f"{type(argument).__name__} of {argument.dtype}"
                if hasattr(argument, "dtype")
                else type(argument).__name__
            )
            raise TypeError(f"kernel argument {parameter.name} must be {kind} {wanted}, not {given}")
        if parameter.is_array:
            _check_array(parameter.name, argument, current)


def _check_array(name: str, array: Any, current: int) -> None:
    if not array.flags.c_contiguous:
        raise ValueError(f"kernel argument {name} must be contiguous")
    if array.data.device_id != current:
        raise ValueError(
            f"kernel argument {name} is on GPU {array.data.device_id}, but GPU {current} is current: "
            "lazygb uses one GPU in a process"
        )


def _note_compile(observers: Sequence[Observer], started: float) -> None:
    for observer in observers:
        observer.compiles += 1
        observer.compile_seconds += perf_counter() - started


class RawKernel:
    """A kernel of a `cupy.RawModule`. A cooperative one gets as many blocks as can be resident at once."""

    def __init__(
        self, source: str, parameters: Sequence[Parameter], cooperative: bool, observers: Sequence[Observer]
    ) -> None:
        xp, started = cupy(), perf_counter()
        attributes = xp.cuda.Device().attributes
        self.is_cooperative = cooperative and bool(attributes["CooperativeLaunch"])
        self._parameters = parameters
        self._module = xp.RawModule(
            code=source, options=OPTIONS, enable_cooperative_groups=self.is_cooperative
        )
        try:
            self._function = self._module.get_function(NAME)
        except xp.cuda.compiler.CompileException as error:
            raise BackendUnavailable(f"NVRTC failed on a kernel:\n{error}") from None
        resident = xp.cuda.driver.occupancyMaxActiveBlocksPerMultiprocessor(
            self._function.kernel.ptr, BLOCK, 0
        )
        # Without the guarantee that all blocks are resident, only one can safely wait at a barrier.
        needs_one_block = cooperative and not self.is_cooperative
        self.max_blocks = (
            1 if needs_one_block else min(MAX_BLOCKS, resident * attributes["MultiProcessorCount"])
        )
        _note_compile(observers, started)

    def __call__(self, threads: int, *arguments: Any) -> None:
        """Launch on the current stream, with about `threads` threads, up to `max_blocks` blocks."""
        check_arguments(self._parameters, arguments)
        self._function((max(1, min(self.max_blocks, -(-threads // BLOCK))),), (BLOCK,), arguments)


class ElementwiseKernel:
    def __init__(
        self, preamble: str, operation: str, parameters: Sequence[Parameter], observers: Sequence[Observer]
    ) -> None:
        self._parameters = parameters
        scalars = ", ".join(f"{np.dtype(each.dtype)} {each.name}" for each in parameters if not each.is_array)
        arrays = ", ".join(f"raw {np.dtype(each.dtype)} {each.name}" for each in parameters if each.is_array)
        self._function = cupy().ElementwiseKernel(
            scalars, arrays, operation, NAME, preamble=preamble, options=OPTIONS
        )
        _note_compile(observers, perf_counter())  # CuPy compiles it at the first call

    def __call__(self, size: int, *arguments: Any) -> None:
        check_arguments(self._parameters, arguments)
        self._function(*arguments, size=size)
