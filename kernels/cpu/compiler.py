"""From C++ text to a loaded library, through a compiler and the disk cache."""

from __future__ import annotations

import ctypes
import hashlib
import os
import platform
import shlex
import shutil
import sys
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from time import perf_counter

from lazygb.kernels.cpu import cache as disk
from lazygb.kernels.cpu import zig
from lazygb.kernels.launch.backend import BackendUnavailable
from lazygb.kernels.records import Observer

# No fast-math and no fused multiply-add, so that results are those of the NumPy reference.
FLAGS = (
    "-std=c++17",
    "-O3",
    "-shared",
    *(() if sys.platform == "win32" else ("-fPIC",)),
    "-fvisibility=hidden",
    "-ffp-contract=off",
    "-fno-math-errno",
    "-fno-exceptions",
    "-fno-rtti",
    "-fopenmp-simd",  # only the pragma that vectorises a loop: it needs no OpenMP runtime
    "-g0",
    "-w",
)
MAX_SECONDS = 600  # a compiler that takes longer is assumed to hang
_COMPILER_ADVICE = (
    "install g++ or clang++ (Debian: `apt install g++`; macOS: `xcode-select --install`) "
    "or lazygb's extra `compiler` (`pip install ziglang`), and leave CXX unset or name a compiler in it"
)
# MinGW's g++ does not align the stack for AVX.
_USUAL_NAMES = ("clang++",) if sys.platform == "win32" else ("c++", "g++", "clang++")
# A test program that needs what a kernel needs, which is the C headers.
_PROBE = """\
#include <time.h>
extern "C" __attribute__((visibility("default"))) void lazygb_probe(int* squares, int count) {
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
    return os.environ.get("PROCESSOR_IDENTIFIER")  # Windows sets it


def _installation(program: str) -> tuple[Path, int, int]:
    """A program's path, size and modification time, which change when it is upgraded."""
    path = Path(program).resolve()
    status = path.stat()
    return path, status.st_size, status.st_mtime_ns


def compile_in(folder: Path, command: Sequence[str], source: str) -> Path:
    """Run a compiler, whose flags `command` includes. Any failure is an OSError."""
    from lazygb.kernels.cpu import processes  # `subprocess` is slow to import, and most runs never need it

    (folder / "kernel.cpp").write_text(source, encoding="utf-8")
    # So that a killed compiler's files are deleted too.
    environment = os.environ | dict.fromkeys(("TMPDIR", "TMP", "TEMP"), str(folder))
    if command[0] == zig.program():
        environment |= zig.environment(folder)
    supervisor, name = processes.current.supervisor or processes.Supervisor(), f"kernel{disk.SUFFIX}"
    status, output = supervisor.run([*command, "kernel.cpp", "-o", name], folder, environment, MAX_SECONDS)
    if status:
        raise OSError(output.decode(errors="replace").strip() or f"exit status {status}")
    return folder / name


class Compiler:
    """A compiler that is installed. It is not run until something needs to know whether it works."""

    def __init__(self, command: Sequence[str]) -> None:
        self.command = tuple(command)
        # Any word of the command may name a program, as in `ccache g++`.
        programs = [_installation(found) for word in command if (found := shutil.which(word))]
        self._identity = repr((self.command, programs, sys.platform, platform.machine(), _processor(), FLAGS))
        self._loaded: dict[str, ctypes.CDLL] = {}
        self._failed_sources: dict[str, str] = {}  # so that a loop does not retry a compile at each wait
        self._tuning: tuple[str, ...] | None = None  # the best flags under which it builds what loads
        self._failure: str | None = None

    @property
    def failure(self) -> str | None:
        if self._tuning is None:
            for tuning in [("-march=native",), ()] if _processor() else [()]:
                self._probe(tuning, trust_cache=True)
                if self._failure is None:
                    break
            self._tuning = tuning
        return self._failure

    def cached(self, source: str) -> ctypes.CDLL | None:
        if source not in self._loaded and (library := disk.load(self._cache_key(source))):
            self._loaded[source] = library
        return self._loaded.get(source)

    def load(self, source: str, observers: Sequence[Observer] = ()) -> ctypes.CDLL:
        if self.cached(source) is None:
            with disk.turn_to_build(self._cache_key(source)):
                self._loaded[source] = self.cached(source) or self._build_kernel(source, observers)
        return self._loaded[source]

    def _cache_key(self, source: str) -> str:
        return hashlib.sha256(f"{self._identity}{source}".encode()).hexdigest()[:40]

    def _probe(self, tuning: tuple[str, ...], trust_cache: bool) -> None:
        source = f"// {' '.join(tuning)}\n{_PROBE}"
        try:
            with disk.turn_to_build(self._cache_key(source)):
                if not (trust_cache and disk.load(self._cache_key(source))):
                    self._build(source, tuning)
            self._failure = None
        except OSError as error:
            cause = f"the C++ compiler {self.command[0]} does not work ({str(error)[:300]})"
            self._failure = f"{cause}: {_COMPILER_ADVICE}"

    def _build_kernel(self, source: str, observers: Sequence[Observer]) -> ctypes.CDLL:
        if failure := self.failure or self._failed_sources.get(source):
            raise BackendUnavailable(failure)
        started, tuning = perf_counter(), self._tuning or ()
        try:
            library = self._build(source, tuning)
        except OSError as error:
            self._probe(tuning, trust_cache=False)
            self._failed_sources[source] = self._failure or (
                f"the C++ compiler {self.command[0]} failed on a kernel. If it is old or damaged, "
                f"{_COMPILER_ADVICE}. It said:\n{str(error)[:2000]}"
            )
            raise BackendUnavailable(self._failed_sources[source]) from None
        for observer in observers:
            observer.compiles += 1
            observer.compile_seconds += perf_counter() - started
        return library

    def _build(self, source: str, tuning: Sequence[str]) -> ctypes.CDLL:
        command = [*self.command, *FLAGS, *tuning]
        return disk.build(self._cache_key(source), lambda folder: compile_in(folder, command, source))


def _words(command: str) -> list[str]:
    return shlex.split(command.replace("\\", "\\\\") if sys.platform == "win32" else command)


@cache
def _find(named: str | None, path: str | None) -> tuple[Compiler, ...]:
    try:
        commands = [_words(named)] if named else [[name] for name in _USUAL_NAMES]
    except ValueError:  # CXX has an unclosed quote
        return ()
    if not named and (from_pip := zig.program()):
        commands.append([from_pip, *zig.arguments()])
    found = ((shutil.which(command[0], path=path), command[1:]) for command in commands if command)
    return tuple(Compiler([os.path.abspath(program), *rest]) for program, rest in found if program)


def installed_compilers() -> tuple[Compiler, ...]:
    """The one that CXX names, or else the system's and then the one from pip, in order of preference."""
    return _find(os.environ.get("CXX"), os.environ.get("PATH"))


def compiler() -> Compiler:
    """The first installed compiler that works."""
    found = installed_compilers()
    for each in found:
        if each.failure is None:
            return each
    named = os.environ.get("CXX")
    cause = f"CXX={named} was not found" if named else "no C++ compiler was found"
    raise BackendUnavailable(found[0].failure if found else f"{cause}: {_COMPILER_ADVICE}")
