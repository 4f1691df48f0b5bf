"""Compiles a source with the real NVRTC, which needs neither a driver nor a device."""

import functools
import re
from typing import NamedTuple

import pytest

ARCHITECTURES = (75, 80, 90, 120)
# What CuPy adds to a caller's options, except include paths, which these kernels do not need.
CUPY_OPTIONS = ("-ftz=true", "--device-as-default-execution-space")
CUPY_STANDARD = "--std=c++17"


class NvrtcError(Exception):
    """NVRTC refused a source. The message is its log."""


class Compiled(NamedTuple):
    registers: int  # the maximum over all kernels
    spill_bytes: int  # stores and loads, over all functions
    shared_bytes: int
    log: str


@functools.cache
def _why_unavailable():
    try:
        from cuda.bindings import nvrtc

        nvrtc.nvrtcVersion()
    except (ImportError, RuntimeError, OSError) as error:
        return f"NVRTC is not installed (pip install cuda-bindings 'cuda-toolkit[nvrtc]'): {error}"
    return None


def compile_for(source, architecture, options=()):
    """Compile to machine code for an architecture such as `90` or `"sm_90"`, or skip the calling test."""
    if reason := _why_unavailable():
        pytest.skip(reason)
    if not any(option.startswith(("-std", "--std")) for option in options):
        options = (*options, CUPY_STANDARD)
    target = f"-arch=sm_{str(architecture).removeprefix('sm_')}"
    log = _compile(source, (*options, *CUPY_OPTIONS, target, "--ptxas-options=-v"))
    registers = _numbers(r"Used (\d+) registers", log)
    if not registers:
        raise NvrtcError(f"NVRTC reported no kernel:\n{log}")
    return Compiled(
        registers=max(registers),
        spill_bytes=sum(_numbers(r"(\d+) bytes spill", log)),
        shared_bytes=max(_numbers(r"(\d+) bytes smem", log), default=0),
        log=log,
    )


def _numbers(pattern, log):
    return [int(number) for number in re.findall(pattern, log)]


@functools.cache
def _compile(source, options):
    from cuda.bindings import nvrtc

    # With a driver, NVRTC may answer from its cache, and then reports no registers.
    if nvrtc.nvrtcVersion()[1:] >= (12, 9):
        options = (*options, "--no-cache")
    _, program = nvrtc.nvrtcCreateProgram(source.encode(), b"kernel.cu", 0, [], [])
    try:
        (status,) = nvrtc.nvrtcCompileProgram(program, len(options), [option.encode() for option in options])
        _, size = nvrtc.nvrtcGetProgramLogSize(program)
        buffer = bytearray(size)
        nvrtc.nvrtcGetProgramLog(program, buffer)
    finally:
        nvrtc.nvrtcDestroyProgram(program)
    log = buffer.rstrip(b"\0").decode(errors="replace")
    if status != nvrtc.nvrtcResult.NVRTC_SUCCESS:
        raise NvrtcError(f"{status.name} with {' '.join(options)}:\n{log}")
    return log
