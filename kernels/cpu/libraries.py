"""Finding compiled code for a source: among the libraries that the package ships, or through a compiler."""

from __future__ import annotations

import ctypes
import hashlib
import os
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path

from lazygb.kernels.codegen.writer import basics, header
from lazygb.kernels.cpu import threads
from lazygb.kernels.cpu.cache import SUFFIX
from lazygb.kernels.cpu.compiler import compiler, installed_compilers
from lazygb.kernels.formats.loops import CsrLoops
from lazygb.kernels.ir.options import Options
from lazygb.kernels.launch.backend import BackendUnavailable
from lazygb.kernels.records import Observer

PREBUILT = Path(__file__).with_name("prebuilt")
# A wheel must run on any processor of its platform, so vector instructions are chosen at load time.
WIDE_FEATURES = ("avx2", "bmi", "bmi2", "popcnt")
# Not `__builtin_cpu_supports`, which needs the compiler's own runtime library.
_FEATURE_TEST = """
#ifdef __x86_64__
#include <cpuid.h>
#endif

LAZYGB_EXPORT bool lazygb_has_wide_vectors() {
#ifdef __x86_64__
  const auto has = [](unsigned bits, unsigned wanted) { return (bits & wanted) == wanted; };
  unsigned a, b, c, d;
  if (!__get_cpuid(1, &a, &b, &c, &d) || !has(c, bit_OSXSAVE | bit_AVX | bit_POPCNT)) return false;
  __asm__ volatile("xgetbv" : "=a"(a), "=d"(d) : "c"(0));
  const bool system_saves_wide_registers = has(a, 0b110);
  return system_saves_wide_registers && __get_cpuid_count(7, 0, &a, &b, &c, &d) &&
         has(b, bit_AVX2 | bit_BMI | bit_BMI2);
#else
  return false;
#endif
}
"""


@cache
def runtime_source() -> str:
    """The thread pool, and the loops that `formats/loops.py` calls."""
    own = (header(f"cpu/{name}.hpp") for name in ("runtime", "system_threads", "thread_pool", "csr_loops"))
    return "\n".join([*basics(), *own, _FEATURE_TEST])


def prebuilt_path(source: str, is_wide: bool) -> Path:
    """It has a digest of the source, so after an edit to a header it is no longer found."""
    return PREBUILT / f"{hashlib.sha256(source.encode()).hexdigest()[:24]}{'-wide' * is_wide}{SUFFIX}"


def uses_prebuilt() -> bool:
    return os.environ.get("LAZYGB_PREBUILT") != "0"


def _shipped(source: str, is_wide: bool) -> ctypes.CDLL | None:
    if uses_prebuilt():
        with suppress(OSError):  # it is missing, or was built for another system
            return ctypes.CDLL(str(prebuilt_path(source, is_wide)))
    return None


@cache
def _shipped_runtime() -> ctypes.CDLL | None:
    return _shipped(runtime_source(), False)


def is_shipped() -> bool:
    """Whether the install could build libraries. This is quicker than loading the interpreter."""
    return _shipped_runtime() is not None


@cache
def runtime() -> ctypes.CDLL:
    library = _shipped_runtime() or compiler().load(runtime_source())
    library.lazygb_use_threads(library.lazygb_run_tasks)
    library.lazygb_set_cores(threads.cores())
    return library


def csr_loops(options: Options) -> CsrLoops | None:
    """None if they cannot be had. That needs no warning, as NumPy and SciPy are only a few times slower."""
    try:
        return CsrLoops(runtime(), threads.count(options.threads))
    except BackendUnavailable:
        return None


def _with_threads(library: ctypes.CDLL) -> ctypes.CDLL:
    library.lazygb_use_threads(runtime().lazygb_run_tasks)
    return library


@cache
def has_wide_vectors() -> bool:
    if (library := _shipped_runtime()) is None:
        return False
    library.lazygb_has_wide_vectors.restype = ctypes.c_bool
    return bool(library.lazygb_has_wide_vectors())


def prebuilt(source: str) -> ctypes.CDLL | None:
    library = _shipped_runtime() and (
        (has_wide_vectors() and _shipped(source, True)) or _shipped(source, False)
    )
    return _with_threads(library) if library else None


def cached(source: str) -> ctypes.CDLL | None:
    """What an earlier compile left in this process or on disk. It starts no compiler."""
    library = next(filter(None, (each.cached(source) for each in installed_compilers())), None)
    return _with_threads(library) if library else None


def compiled(source: str, observers: Sequence[Observer] = ()) -> ctypes.CDLL:
    return _with_threads(compiler().load(source, observers))
