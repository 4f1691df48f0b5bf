"""From C++ text to a loaded library, through the system's compiler and the disk cache."""

from __future__ import annotations

import ctypes
import hashlib
import os
import platform
import shlex
import shutil
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from time import perf_counter

from lazygb.kernels.cpu import cache as disk
from lazygb.kernels.launch.backend import BackendUnavailable
from lazygb.kernels.records import Observer

# No fast-math and no fused multiply-add, so that results are those of the NumPy reference.
FLAGS = (
    "-std=c++17",
    "-O3",
    "-shared",
    "-fPIC",
    "-fvisibility=hidden",
    "-ffp-contract=off",
    "-fno-math-errno",
    "-w",
)
MAX_SECONDS = 600  # a compiler that takes longer is assumed to hang
_COMPILER_ADVICE = (
    "install g++ or clang++ (Debian: `apt install g++`; macOS: `xcode-select --install`), or name one in CXX"
)
# A test program that needs what a kernel needs: the C headers and, with -fopenmp, the OpenMP runtime.
_PROBE = """\
#include <time.h>
extern "C" __attribute__((visibility("default"))) void lazygb_probe(int* squares, int count) {
#pragma omp parallel for
  for (int k = 0; k < count; ++k) squares[k] = k * k;
}
"""


@cache
def _processor() -> str | None:
    """The processor's model and features, on which `-march=native` depends. None if they are unknown."""
    wanted = ("vendor_id", "cpu family", "model", "flags", "features", "cpu implementer", "cpu part")
    with suppress(OSError), open("/proc/cpuinfo", encoding="utf-8") as file:
        first_core = file.read(2**14).partition("\n\n")[0].splitlines()
        return "\n".join(line for line in first_core if line.split(":")[0].strip().lower() in wanted) or None
    return None


def _installation(program: str) -> tuple[Path, int, int]:
    """A program's path, size and modification time, which change when it is upgraded."""
    path = Path(program).resolve()
    status = path.stat()
    return path, status.st_size, status.st_mtime_ns


class Compiler:
    """A compiler, with the best flags under which it builds a library that loads."""

    def __init__(self, command: Sequence[str]) -> None:
        self.command = tuple(command)
        self.failure: str | None = None
        # Any word of the command may name a program, as in `ccache g++`.
        programs = [_installation(found) for word in command if (found := shutil.which(word))]
        self._identity = repr((self.command, programs, sys.platform, platform.machine(), _processor()))
        self._loaded: dict[str, ctypes.CDLL] = {}
        self._failed_sources: dict[str, str] = {}  # so that a loop does not retry a compile at each wait
        self._flags: tuple[str, ...] = ()
        native = [("-march=native",), ()] if _processor() else [()]
        for extras in [(*openmp, *arch) for openmp in (("-fopenmp",), ()) for arch in native]:
            self._flags = (*FLAGS, *extras)
            self._probe(trust_cache=True)
            if self.failure is None:
                break

    @property
    def has_openmp(self) -> bool:
        return "-fopenmp" in self._flags

    def load(self, source: str, observers: Sequence[Observer] = ()) -> ctypes.CDLL:
        if source not in self._loaded:
            self._loaded[source] = disk.load(self._cache_key(source)) or self._build_kernel(source, observers)
        return self._loaded[source]

    def _cache_key(self, source: str) -> str:
        return hashlib.sha256(f"{self._identity}{self._flags}{source}".encode()).hexdigest()[:40]

    def _probe(self, trust_cache: bool) -> None:
        try:
            if not (trust_cache and disk.load(self._cache_key(_PROBE))):
                self._build(_PROBE)
            self.failure = None
        except OSError as error:
            cause = f"the C++ compiler {self.command[0]} does not work ({str(error)[:300]})"
            self.failure = f"{cause}: {_COMPILER_ADVICE}"

    def _build_kernel(self, source: str, observers: Sequence[Observer]) -> ctypes.CDLL:
        if source in self._failed_sources:
            raise BackendUnavailable(self._failed_sources[source])
        started = perf_counter()
        try:
            library = self._build(source)
        except OSError as error:
            self._probe(trust_cache=False)
            self._failed_sources[source] = self.failure or (
                f"the C++ compiler {self.command[0]} failed on a kernel. If it is old or damaged, "
                f"{_COMPILER_ADVICE}. It said:\n{str(error)[:2000]}"
            )
            raise BackendUnavailable(self._failed_sources[source]) from None
        for observer in observers:
            observer.compiles += 1
            observer.compile_seconds += perf_counter() - started
        return library

    def _build(self, source: str) -> ctypes.CDLL:
        return disk.build(self._cache_key(source), lambda folder: self._compile(source, folder))

    def _compile(self, source: str, folder: Path) -> Path:
        (folder / "kernel.cpp").write_text(source, encoding="utf-8")
        try:
            done = subprocess.run(
                [*self.command, *self._flags, "kernel.cpp", "-o", "kernel.so"],
                cwd=folder,
                env={**os.environ, "TMPDIR": str(folder)},  # so a killed compiler's files are deleted too
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=MAX_SECONDS,
                check=False,
            )
        except subprocess.TimeoutExpired:
            raise OSError(f"no answer in {MAX_SECONDS} seconds") from None
        if done.returncode:
            raise OSError(done.stderr.decode(errors="replace").strip() or f"exit status {done.returncode}")
        return folder / "kernel.so"


@cache
def _find(named: str | None, path: str | None) -> Compiler | None:
    """The first candidate compiler that works, or else the first that is installed."""
    try:
        commands = [shlex.split(named)] if named else [["c++"], ["g++"], ["clang++"]]
    except ValueError:  # CXX has an unclosed quote
        return None
    broken = None
    for command in commands:
        if command and (program := shutil.which(command[0], path=path)):
            found = Compiler([os.path.abspath(program), *command[1:]])
            if found.failure is None:
                return found
            broken = broken or found
    return broken


def compiler() -> Compiler:
    """The compiler that CXX names, or else the system's."""
    named = os.environ.get("CXX")
    found = _find(named, os.environ.get("PATH"))
    if found is None:
        cause = f"CXX={named} was not found" if named else "no C++ compiler was found"
        raise BackendUnavailable(f"{cause}: {_COMPILER_ADVICE}")
    if found.failure:
        raise BackendUnavailable(found.failure)
    return found
