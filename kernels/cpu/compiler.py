"""From C++ text to a loaded library, through the system's compiler and the disk cache."""

from __future__ import annotations

import ctypes
import hashlib
import os
import platform
import shlex
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from time import perf_counter

from lazygb.kernels.cpu import cache as disk
from lazygb.kernels.native.launcher import BackendUnavailable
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
_ADVICE = (
    "install g++ or clang++ (Debian: `apt install g++`; macOS: `xcode-select --install`), or name one in CXX"
)
_SMALLEST_PROGRAM = 'extern "C" int answer() { return 42; }'


@cache
def _processor() -> str | None:
    """What `-march=native` depends on, or None where that cannot be told."""
    wanted = ("vendor_id", "cpu family", "model", "flags", "features", "cpu implementer", "cpu part")
    with suppress(OSError), open("/proc/cpuinfo", encoding="utf-8") as file:
        first = next(iter(file.read(2**14).split("\n\n")))
        return (
            "\n".join(line for line in first.splitlines() if line.split(":")[0].strip().lower() in wanted)
            or None
        )
    return None


class Compiler:
    def __init__(self, command: Sequence[str]) -> None:
        self.command = tuple(command)
        native = [("-march=native",), ()] if _processor() else [()]
        # Best first. The first that works is the only one tried from then on.
        self._extras = [(*openmp, *arch) for openmp in (("-fopenmp",), ()) for arch in native]
        program = Path(command[0]).resolve()
        status = program.stat()
        identity = (
            command,
            program,
            status.st_size,
            status.st_mtime_ns,
            FLAGS,
            platform.machine(),
            _processor(),
        )
        self._identity = repr(identity)
        self._loaded: dict[str, ctypes.CDLL] = {}
        self.failure: str | None = None

    def load(self, source: str, observers: Sequence[Observer] = ()) -> ctypes.CDLL:
        if source not in self._loaded:
            name = f"lazygb-{hashlib.sha256((self._identity + source).encode()).hexdigest()[:40]}.so"
            self._loaded[source] = self._load_or_build(source, name, observers)
        return self._loaded[source]

    def _load_or_build(self, source: str, name: str, observers: Sequence[Observer]) -> ctypes.CDLL:
        folder = disk.usable_folder()
        if folder is not None and disk.is_sound(folder / name):
            with suppress(OSError):  # evicted since, or it needs a runtime that this machine lacks
                return ctypes.CDLL(str(folder / name))
        started, library = perf_counter(), None
        if folder is not None:
            with suppress(OSError):  # the folder may be full or read-only
                library = self._build(source, folder / name)
        if library is None:
            library = self._build_in_temporary_folder(source, name)
        for observer in observers:
            observer.compiles += 1
            observer.compile_seconds += perf_counter() - started
        return library

    def _build_in_temporary_folder(self, source: str, name: str) -> ctypes.CDLL:
        try:
            return self._build(source, disk.temporary_folder() / name)
        except OSError as error:
            try:
                self._build(_SMALLEST_PROGRAM, disk.temporary_folder() / "lazygb-probe.so")
            except OSError:
                self.failure = (
                    f"the C++ compiler {self.command[0]} does not work ({str(error)[:200]}): {_ADVICE}"
                )
            raise BackendUnavailable(
                self.failure or f"{self.command[0]} failed on a kernel:\n{error}"
            ) from None

    def _build(self, source: str, library: Path) -> ctypes.CDLL:
        with tempfile.TemporaryDirectory(prefix="lazygb-build-", dir=library.parent) as folder:
            Path(folder, "kernel.cpp").write_text(source, encoding="utf-8")
            log = ""
            for extras in self._extras:
                command = [*self.command, *FLAGS, *extras, "kernel.cpp", "-o", "kernel.so"]
                done = subprocess.run(
                    command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, check=False
                )
                if done.returncode == 0:
                    self._extras = [extras]
                    disk.publish(Path(folder, "kernel.so"), library)
                    return ctypes.CDLL(str(library))
                log = done.stderr.decode(errors="replace").strip() or f"exit status {done.returncode}"
            raise OSError(log)


@cache
def _find(named: str | None, path: str | None) -> Compiler | None:
    for command in [shlex.split(named)] if named else [["c++"], ["g++"], ["clang++"]]:
        if command and (program := shutil.which(command[0], path=path)):
            return Compiler([os.path.abspath(program), *command[1:]])
    return None


def compiler() -> Compiler:
    """The compiler that CXX names, or else the system's."""
    named = os.environ.get("CXX")
    found = _find(named, os.environ.get("PATH"))
    if found is None:
        raise BackendUnavailable(
            f"{f'CXX={named} was not found' if named else 'no C++ compiler was found'}: {_ADVICE}"
        )
    if found.failure:
        raise BackendUnavailable(found.failure)
    return found
