"""Compiling and launching through CuPy. Arguments are checked here, since CuPy passes them on unchecked."""

from __future__ import annotations

from collections.abc import Sequence
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from lazygb.kernels.cuda.device import cupy
from lazygb.kernels.cuda.layouts import BLOCK, MAX_BLOCKS
from lazygb.kernels.launch.backend import BackendUnavailable

NAME = "lazygb_kernel"
OPTIONS = ("--std=c++17", "--fmad=false")  # no fused multiply-add, so that results equal NumPy's


class Parameter(NamedTuple):
    name: str
    cpp: str  # its type in the kernel, or what it points to
    dtype: Any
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
        usual = np.ndarray if wanted.names else np.generic  # a struct goes as an array of one
        if (
            not isinstance(argument, device_array if parameter.is_array else usual)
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


class RawKernel:
    """A kernel of a `cupy.RawModule`. A cooperative one gets as many blocks as can be resident at once."""

    def __init__(self, source: str, parameters: Sequence[Parameter], cooperative: bool) -> None:
        xp, started = cupy(), perf_counter()
        attributes = xp.cuda.Device().attributes
        self.is_cooperative = cooperative and bool(attributes["CooperativeLaunch"])
        self.parameters = parameters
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
        self.compile_seconds = perf_counter() - started

    def __call__(self, threads: int, *arguments: Any) -> None:
        """Launch on the current stream, with about `threads` threads, up to `max_blocks` blocks."""
        check_arguments(self.parameters, arguments)
        self._function((max(1, min(self.max_blocks, -(-threads // BLOCK))),), (BLOCK,), arguments)
