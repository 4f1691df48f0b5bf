"""Compiles the loops that `formats/loops.py` calls."""

from __future__ import annotations

from functools import cache

from lazygb.kernels.codegen.writer import header
from lazygb.kernels.cpu import threads
from lazygb.kernels.cpu.compiler import compiler
from lazygb.kernels.formats.loops import CsrLoops
from lazygb.kernels.ir.options import Options
from lazygb.kernels.launch.backend import BackendUnavailable

_header = cache(header)


def load(options: Options) -> CsrLoops | None:
    """None without a compiler. That needs no warning, as NumPy and SciPy are only a few times slower."""
    try:
        return CsrLoops(compiler().load(_header("cpu/csr_loops.hpp")), threads.count(options.threads))
    except BackendUnavailable:
        return None
