"""Running a compiler so that it cannot outlive this process, and so that any thread can stop it."""

from __future__ import annotations

import os
import signal
import subprocess
import sys
import threading
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from lazygb.kernels.cpu.windows_job import WindowsJob

# It leads the compiler's process group, and kills that group when its input closes, as happens however this
# process ends. Being in another group also keeps a terminal's Ctrl-C from a compile in the background.
_WATCHDOG = ("/bin/sh", "-c", "read line; kill -s KILL 0")
_LOWEST_PRIORITY = 19


class Stopped(Exception):
    """Another thread no longer wants the compile."""


class Supervisor:
    """Runs one thread's commands, one at a time."""

    def __init__(self, is_idle_work: bool = False) -> None:
        self.is_idle_work, self._is_stopped = is_idle_work, False
        self._lock = threading.Lock()
        self._processes: list[subprocess.Popen[bytes]] = []
        self._job: WindowsJob | None = None  # on Windows, in place of the watchdog and its group

    def run(
        self, command: Sequence[str], folder: Path, environment: Mapping[str, str], timeout: float
    ) -> tuple[int, bytes]:
        """The exit status, and what it wrote."""
        try:
            with self._lock:
                process = self._start(command, folder, environment)
            output, _ = process.communicate(timeout=timeout)
        except subprocess.TimeoutExpired:
            raise OSError(f"no answer in {timeout} seconds") from None
        finally:
            self._end_processes()
        if self._is_stopped:
            raise Stopped
        return process.returncode, output

    def _start(
        self, command: Sequence[str], folder: Path, environment: Mapping[str, str]
    ) -> subprocess.Popen[bytes]:
        if self._is_stopped:
            raise Stopped
        _running.add(self)
        group, flags, nowhere = None, 0, subprocess.DEVNULL
        if sys.platform == "win32":  # with a console of its own, it does not get the terminal's Ctrl-C
            flags = subprocess.CREATE_NO_WINDOW | subprocess.IDLE_PRIORITY_CLASS * self.is_idle_work
        elif os.path.exists(_WATCHDOG[0]):
            watchdog = subprocess.Popen(
                _WATCHDOG, stdin=subprocess.PIPE, stdout=nowhere, stderr=nowhere, process_group=0
            )
            self._processes.append(watchdog)
            group = watchdog.pid
        process = subprocess.Popen(
            command,
            cwd=folder,
            env=environment,
            stdin=nowhere,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            process_group=group,
            creationflags=flags,
        )
        self._processes.append(process)
        if sys.platform == "win32":
            self._job = WindowsJob(process.pid)
        elif group and self.is_idle_work:
            with suppress(OSError):
                os.setpriority(os.PRIO_PGRP, group, _LOWEST_PRIORITY)
        return process

    def stop(self) -> None:
        with self._lock:
            self._is_stopped = True
            self._kill()

    def _kill(self) -> None:
        job, self._job = self._job, None
        if job is not None:
            job.close()
        for process in self._processes:
            with suppress(OSError):
                if sys.platform != "win32" and process.stdin:  # the watchdog
                    os.killpg(process.pid, signal.SIGKILL)
                else:
                    process.kill()

    def _end_processes(self) -> None:
        with self._lock:
            self._kill()
            while self._processes:
                with self._processes.pop():  # closes its pipes, and waits
                    pass
            _running.discard(self)


class _Current(threading.local):
    supervisor: Supervisor | None = None  # a background thread sets its own


current = _Current()
_running: set[Supervisor] = set()


def _forget_in_child() -> None:
    """The child's copy of a watchdog's pipe would keep it open after the parent has ended."""
    for supervisor in _running:
        for process in supervisor._processes:
            process.returncode = 0  # it is not this process's to wait for
            if process.stdin:
                process.stdin.close()
    _running.clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_in_child)
