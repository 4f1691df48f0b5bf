"""Compiling in other threads, side by side, while the interpreter carries on."""

from __future__ import annotations

import atexit
import os
import threading
from collections.abc import Callable
from contextlib import suppress

from lazygb.kernels.cpu import processes, threads
from lazygb.kernels.cpu.processes import Stopped, Supervisor

_TIDYING_SECONDS = 0.1  # at exit, for a thread whose compiler was killed to delete its files

Job = Callable[[], None]


class _Queue:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._waiting: dict[Job, bool] = {}  # with whether each is urgent
        self._running: dict[Job, tuple[Supervisor, threading.Thread]] = {}
        self._is_closed = False

    def submit(self, job: Job, is_urgent: bool) -> None:
        """A job that is not urgent gets only idle processor time, and gives way to any that is."""
        with self._lock:
            self._waiting[job] = is_urgent
            if is_urgent:  # a priority cannot be raised, so idle work starts again later
                for other, (supervisor, _) in self._running.items():
                    if supervisor.is_idle_work:
                        self._waiting.setdefault(other, False)
                        supervisor.stop()
            self._start_more()

    def _start_more(self) -> None:
        for job in sorted(self._waiting, key=self._waiting.__getitem__, reverse=True):
            if self._is_closed or len(self._running) >= threads.count() or job in self._running:
                break
            supervisor = Supervisor(is_idle_work=not self._waiting.pop(job))
            thread = threading.Thread(
                target=self._run, args=(job, supervisor), name="lazygb compiler", daemon=True
            )
            with suppress(RuntimeError):  # without a thread, the interpreter does all the work
                thread.start()
                self._running[job] = supervisor, thread

    def _run(self, job: Job, supervisor: Supervisor) -> None:
        processes.current.supervisor = supervisor
        try:
            with suppress(Stopped):
                job()
        finally:
            with self._lock:
                del self._running[job]
                self._start_more()

    def join(self, timeout: float | None = None) -> None:
        while running := list(self._running.values()):
            for _, thread in running:
                thread.join(timeout)
            if timeout is not None:
                return
            with self._lock:  # the last to end may be starting another
                pass

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
            for supervisor, _ in self._running.values():
                supervisor.stop()
        self.join(_TIDYING_SECONDS)

    def forget(self) -> None:
        """A forked child has none of the threads."""
        self._lock, self._waiting, self._running = threading.Lock(), {}, {}

    @property
    def thread_count(self) -> int:
        return len(self._running)


queue = _Queue()
atexit.register(queue.close)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=queue.forget)
