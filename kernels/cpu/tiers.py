"""Whether a kernel runs interpreted or compiled, and when it is worth compiling."""

from __future__ import annotations

import ctypes
import os
import threading
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache, partial
from typing import Any

from lazygb.kernels.cpu import background, libraries
from lazygb.kernels.cpu import cache as disk
from lazygb.kernels.cpu.compiler import installed_compilers
from lazygb.kernels.cpu.interpreter.encoding import Bytecode
from lazygb.kernels.cpu.interpreter.source import identity as interpreter_identity
from lazygb.kernels.cpu.interpreter.source import source as interpreter_source
from lazygb.kernels.ir.description import Kernel
from lazygb.kernels.launch.backend import BackendUnavailable
from lazygb.kernels.records import NeedsCompiling, Observer

# Seconds that the interpreter has spent on one kernel. A compile takes about one, on another core, and saves
# about half of the time from then on.
WORTH_COMPILING = 0.1
WORTH_REMEMBERING = 0.001  # a later process that meets the kernel then compiles it in idle time

_has_warned = False
_failed: set[str] = set()  # sources


@cache
def prebuilt_interpreter() -> ctypes.CDLL | None:
    """If the install had no compiler, it is built into the cache in idle time, for later processes."""

    def build() -> None:
        with suppress(BackendUnavailable):  # a kernel's own compile reports that
            libraries.compiled(interpreter_source())

    library = libraries.prebuilt(interpreter_identity())
    if library is None and libraries.uses_prebuilt() and installed_compilers():
        with suppress(BackendUnavailable):
            if (library := libraries.cached(interpreter_source())) is None:
                background.queue.submit(build, is_urgent=False)
    return library


class Compilation:
    """The compiled form of one source, which may be yet to come. Kernels of any size share it."""

    def __init__(self, source: str) -> None:
        self._source, self._seconds = source, 0.0
        self.library = libraries.prebuilt(source) or libraries.cached(source)
        self.failure: BackendUnavailable | None = None
        # These four make it an `Observer` of its own compile.
        self.launches: list[Any] = []
        self.exchanges: list[Any] = []
        self.compiles, self.compile_seconds = 0, 0.0
        self._asked_by = 0  # the process that has it in its queue, as urgent
        if self.library is None and disk.is_remembered(source):
            background.queue.submit(self._compile, is_urgent=False)

    def _compile(self) -> None:
        try:
            self.library = libraries.compiled(self._source, [self])
        except BackendUnavailable as error:
            self.failure = error

    def charge(self, seconds: float) -> None:
        """Count time that the interpreter has spent on it."""
        before, self._seconds = self._seconds, self._seconds + seconds
        if before < WORTH_REMEMBERING <= self._seconds:
            disk.remember(self._source)
        if self._seconds >= WORTH_COMPILING and self._asked_by != os.getpid():
            self._asked_by = os.getpid()
            background.queue.submit(self._compile, is_urgent=True)
        if self.failure is not None:
            _warn_once(self.failure)


compilations: dict[str, Compilation] = {}  # by source


def _warn_once(error: BackendUnavailable) -> None:
    global _has_warned
    if not _has_warned:
        _has_warned = True
        warnings.warn(
            f"lazygb cannot compile its kernels, and so runs slower: {error}", RuntimeWarning, stacklevel=2
        )


class Code:
    """A kernel's entry point: `function` if it is compiled, and otherwise the interpreter's."""

    def __init__(
        self, kernel: Kernel, source: Callable[[], str], observers: Sequence[Observer], may_defer: bool
    ) -> None:
        disable, is_auto = kernel.options.disable, kernel.options.backend == "auto"
        self.compilation: Compilation | None = None
        self.is_compiled = True
        if "compiler" in disable:
            self._interpret(kernel, prebuilt_interpreter() or libraries.compiled(interpreter_source()))
            return
        text = source()
        may_interpret = is_auto and "interpreter" not in disable and not kernel.compound_types
        if may_interpret and (libraries.is_shipped() or prebuilt_interpreter()):
            if text not in compilations:
                compilations[text] = Compilation(text)
            self.compilation, self.is_compiled = compilations[text], False
            if self.changes_over(observers):
                return
            if interpreter := prebuilt_interpreter():
                self._interpret(kernel, interpreter)
                return
        self.function: Any = _wait_for(text, observers, may_defer).lazygb_kernel
        self.is_compiled = True

    def _interpret(self, kernel: Kernel, library: ctypes.CDLL) -> None:
        self._bytecode, self.is_compiled = Bytecode(library, kernel), False
        entry_point = (
            library.lazygb_interpret_rows if kernel.is_on_matrices else library.lazygb_interpret_vectors
        )
        self.function = partial(entry_point, ctypes.c_void_p(self._bytecode.address))

    @property
    def is_overtaken(self) -> bool:
        """Whether it is interpreted, though the compiled kernel is ready."""
        return not self.is_compiled and self.compilation is not None and self.compilation.library is not None

    def changes_over(self, observers: Sequence[Observer]) -> bool:
        """Take up the compiled kernel, if it has just become ready."""
        if not self.is_overtaken:
            return False
        compilation: Any = self.compilation
        for observer in observers:
            observer.compiles += compilation.compiles
            observer.compile_seconds += compilation.compile_seconds
        compilation.compiles, compilation.compile_seconds = 0, 0.0
        self.function, self.is_compiled = compilation.library.lazygb_kernel, True
        return True

    def charge(self, seconds: float) -> None:
        if self.compilation is not None and not self.is_compiled:
            self.compilation.charge(seconds)


def _wait_for(source: str, observers: Sequence[Observer], may_defer: bool) -> ctypes.CDLL:
    has_company = may_defer and threading.active_count() - background.queue.thread_count > 1
    if has_company and source not in _failed and libraries.cached(source) is None:
        raise NeedsCompiling(partial(_compile_outside_the_lock, source, observers))
    return libraries.compiled(source, observers)


def _compile_outside_the_lock(source: str, observers: Sequence[Observer]) -> None:
    try:
        libraries.compiled(source, observers)
    except BackendUnavailable:  # the next try raises it again, where "auto" can fall back
        _failed.add(source)
