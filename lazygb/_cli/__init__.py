"""The ``lazygb`` command."""

from __future__ import annotations

import os
import sys
import warnings
from collections.abc import Sequence

from lazygb._cli._arguments import make_parser
from lazygb._cli._messages import UsageError, report
from lazygb.exceptions import GraphblasException
from lazygb.kernels.native.launcher import BackendUnavailable

__all__ = ["main"]

_INTERRUPTED = 130
_PIPE_CLOSED = 141


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    arguments = make_parser().parse_args(argv)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_: report("warning", message)
            arguments.run(arguments)
        sys.stdout.flush()
    except BrokenPipeError:
        # Python flushes once more as it exits, and would complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _PIPE_CLOSED
    except KeyboardInterrupt:
        return _INTERRUPTED
    except (UsageError, GraphblasException, BackendUnavailable, OSError, ImportError, MemoryError) as error:
        report("error", error)
        return 1
    return 0
