"""Seeing to it that a rank which ends, for whatever reason, leaves no other waiting for it."""

from __future__ import annotations

import atexit
import os
import sys
import time
from contextlib import suppress
from types import TracebackType
from typing import Any

from lazygb.fusion.distributed.failures import DistributedError
from lazygb.fusion.distributed.ranks import Ranks

_GRACE_SECONDS = 2.0  # for the others to hear of an error, and again for them to print it
_OUTPUT_SECONDS = 0.2  # for the launcher to pass on what was printed


def watch_the_ending(mpi: Any, ranks: Ranks) -> None:
    process, print_error = os.getpid(), sys.excepthook

    def abort() -> None:
        for stream in (sys.stdout, sys.stderr):
            with suppress(Exception):
                stream.flush()
        if not ranks.is_mid_collective:
            with suppress(DistributedError):
                ranks.wait_for_the_others(_GRACE_SECONDS)
        time.sleep(_OUTPUT_SECONDS)
        mpi.COMM_WORLD.Abort(1)

    def on_uncaught(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        """Left alone, mpi4py would go on to `MPI_Finalize`, and wait there for ever."""
        print_error(kind, error, trace)
        if os.getpid() == process and not mpi.Is_finalized():
            with suppress(DistributedError):
                ranks.leave(error, _GRACE_SECONDS)
            abort()

    def on_finalize(*_: object) -> None:
        try:
            if ranks.why_broken is None:
                ranks.leave()
        except DistributedError as error:
            print(f"lazygb: error: {error}", file=sys.stderr)
        if ranks.is_mid_collective:
            abort()

    def on_exit() -> None:
        if os.getpid() == process and not mpi.Is_finalized():
            mpi.COMM_SELF.Delete_attr(key)

    if mpi.COMM_WORLD.Get_size() > 1:
        # `MPI_Finalize` deletes this attribute first of all, in case the program calls it itself.
        key = mpi.Comm.Create_keyval(delete_fn=on_finalize)
        mpi.COMM_SELF.Set_attr(key, True)
        atexit.register(on_exit)
        sys.excepthook = on_uncaught
