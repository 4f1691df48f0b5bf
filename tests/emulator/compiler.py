"""Compiles CUDA source for the host, with a cache on disk that processes can share."""

import fcntl
import functools
import hashlib
import os
import subprocess
import tempfile
from pathlib import Path

from .errors import CompileException

NATIVE = Path(__file__).parent / "native"
COMPILER = os.environ.get("LAZYGB_EMULATOR_CXX", "g++")

LIBRARY_FLAGS = ("-std=c++17", "-shared", "-fPIC", "-pipe", f"-I{NATIVE}", "-Wl,-Bsymbolic")
# A fortified _longjmp refuses to change stacks.
RUNTIME_FLAGS = ("-O2", "-U_FORTIFY_SOURCE", "-pthread")
# Hidden visibility keeps the `__shared__` variables of one library's templates out of another's.
KERNEL_FLAGS = ("-O0", "-fvisibility=hidden", "-fno-exceptions", "-fno-rtti", "-Werror=return-type")
# -nodefaultlibs links faster, and lets the hooks in scheduler.cpp replace ThreadSanitizer's.
CHECK_FLAGS = {
    None: ("-nodefaultlibs", "-lgcc"),
    "races": ("-fsanitize=thread", "-nodefaultlibs", "-lgcc"),
    "memory": ("-fsanitize=address,undefined", "-fno-sanitize-recover=all", "-g1"),
}


def run_compiler(*arguments, source=""):
    # Preloaded sanitizers are meant for kernels, and would slow the compiler down.
    environment = {name: value for name, value in os.environ.items() if name != "LD_PRELOAD"}
    run = subprocess.run(
        [COMPILER, *arguments], input=source, capture_output=True, text=True, env=environment
    )
    if run.returncode:
        raise CompileException(run.stderr)
    return run.stdout.strip()


@functools.cache
def runtime_library():
    return _cached_library((NATIVE / "scheduler.cpp").read_text(), RUNTIME_FLAGS)


def kernel_library(code, name, options, check):
    """The path of a library that exports the kernel `name` of `code`."""
    source = (
        '#include "cuda_builtins.hpp"\n#include "entry.hpp"\n'
        f'#line 1 "{name}.cu"\n{code}\nEMULATOR_EXPORT({name})\n'
    )
    macros = [option for option in options if option.startswith(("-D", "-U"))]
    return _cached_library(source, (*KERNEL_FLAGS, *macros, str(runtime_library()), *CHECK_FLAGS[check]))


def _digest(*parts):
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:24]


@functools.cache
def _cache_folder():
    default = Path(tempfile.gettempdir()) / f"lazygb-emulator-{os.getuid()}"
    root = Path(os.environ.get("LAZYGB_EMULATOR_CACHE", default))
    root.mkdir(mode=0o700, parents=True, exist_ok=True)
    if root.stat().st_uid != os.getuid():
        raise PermissionError(f"{root} belongs to another user; name a folder in LAZYGB_EMULATOR_CACHE")
    native_sources = [path.read_text() for path in sorted(NATIVE.glob("*.?pp"))]
    folder = root / _digest(run_compiler("--version"), LIBRARY_FLAGS, native_sources)
    folder.mkdir(exist_ok=True)
    return folder


def _cached_library(source, flags):
    library = _cache_folder() / f"{_digest(source, flags)}.so"
    if library.exists():
        return library
    with library.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not library.exists():
            partial = library.with_suffix(".partial")
            run_compiler(*LIBRARY_FLAGS, "-xc++", "-", "-xnone", *flags, "-o", str(partial), source=source)
            partial.replace(library)
    return library
