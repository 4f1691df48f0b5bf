"""The ``lazygb`` command."""

import os
import sys
import warnings
from collections.abc import Sequence

_INTERRUPTED = 130
_PIPE_CLOSED = 141


def main(argv: Sequence[str] | None = None) -> int:
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:  # the caller closed it
            setattr(sys, name, open(os.devnull, mode))  # noqa: SIM115 (it stays open)
    words = list(sys.argv[1:] if argv is None else argv)
    if words[:1] == ["run"]:  # the script's errors, warnings and signals are its own, so none is caught here
        from lazygb._cli._script import run_script

        return run_script(words[1:])
    try:
        return _run(words)
    except BrokenPipeError:
        # Python flushes once more as it exits, and would complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _PIPE_CLOSED
    except KeyboardInterrupt:
        return _INTERRUPTED


def _run(words: list[str]) -> int:
    # These imports are slow, so they run here, where `main` catches a Ctrl-C.
    from lazygb._cli import _ranks
    from lazygb._cli._arguments import make_parser
    from lazygb._cli._messages import UsageError, report
    from lazygb.exceptions import GraphblasException
    from lazygb.kernels.launch.backend import BackendUnavailable

    try:
        if "--distributed" in words:  # before the parser, so that a mistake in the command is reported once
            _start_ranks()
        with _ranks.silent_on_other_ranks():
            arguments = make_parser().parse_args(words)
        if getattr(arguments, "distributed", False):  # the flag may be abbreviated
            _start_ranks()
        with _ranks.together("the command"), warnings.catch_warnings():
            warnings.showwarning = lambda message, *_: report("warning", message)
            arguments.run(arguments)
            sys.stdout.flush()
    except BrokenPipeError:
        raise
    except (UsageError, GraphblasException, BackendUnavailable, OSError, ImportError, MemoryError) as error:
        report("error", error)
        return 1
    except RuntimeError as error:
        if not _ranks.is_distributed_error(error):
            raise
        report("error", error)
        return 1
    return 0


def _start_ranks() -> None:
    from lazygb import distributed
    from lazygb._cli._messages import UsageError

    try:
        distributed.init()
    except ValueError as error:  # in a variable of the environment
        raise UsageError(str(error)) from None
