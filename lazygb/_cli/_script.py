"""`lazygb run`: a python-graphblas program, started as `python` would start it."""

import argparse
import builtins
import os
import pkgutil
import runpy
import sys
from importlib.machinery import SourceFileLoader
from importlib.util import find_spec
from types import ModuleType

import lazygb
from lazygb._cli import _ranks
from lazygb._cli._messages import report

SCRIPT_SUMMARY = "run a python-graphblas script on lazygb, with no edit"
_USAGE_STATUS = 2  # also Python's own for a script that it cannot open


def _parse(words: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="lazygb run",
        usage="%(prog)s [--distributed] [-m] SCRIPT [ARGUMENTS]",
        description=f"{SCRIPT_SUMMARY.capitalize()}. All that follows SCRIPT is the script's.",
        epilog="example: lazygb run rank.py links.mtx --top 10",
    )
    parser.add_argument("-m", dest="is_module", action="store_true", help="SCRIPT names a module")
    parser.add_argument("--distributed", action="store_true", help=_ranks.DISTRIBUTED_HELP)
    ours = next((k for k, word in enumerate(words) if not word.startswith("-")), len(words))
    arguments = parser.parse_args([word for word in words[:ours] if word != "--"])
    arguments.argv = words[ours:]
    if not arguments.argv:
        parser.exit(_USAGE_STATUS, "lazygb: error: name a script to run; see 'lazygb run --help'\n")
    return arguments


def run_script(words: list[str]) -> int:
    """The exit status. The script's own `SystemExit` and `KeyboardInterrupt` pass through."""
    arguments = _parse(words)
    sys.argv, target = arguments.argv, arguments.argv[0]
    is_file = not arguments.is_module and pkgutil.get_importer(target) is None  # not a folder or a zip
    if not sys.flags.safe_path:
        folder = os.path.dirname(os.path.realpath(target)) if is_file else os.path.abspath(target)
        sys.path[0] = os.getcwd() if arguments.is_module else folder
    try:
        if arguments.distributed:
            lazygb.distributed.init()
        with _ranks.together("the start of the script"):
            if arguments.is_module and find_spec(target.partition(".")[0]) is None:
                raise ModuleNotFoundError(f"no module named {target!r}")
            source = _source_of(target) if is_file else b""
            lazygb.install_as_graphblas()
    except (OSError, ImportError, ValueError, RuntimeError) as error:
        report("error", error)
        return _USAGE_STATUS
    try:
        if is_file:
            _run_as_main(source, os.path.abspath(target))
        elif arguments.is_module:
            runpy.run_module(target, run_name="__main__", alter_sys=True)
        else:
            runpy.run_path(target, run_name="__main__")
    except SystemExit as stop:
        if stop.code:
            _ranks.end_soon()
        raise
    except Exception as error:
        _print_traceback(error)
        return 1
    return 0


def _source_of(path: str) -> bytes:
    try:
        with open(path, "rb") as file:
            return file.read()
    except OSError as error:
        raise OSError(f"cannot open the script {path}: {error.strerror}") from None


def _run_as_main(source: bytes, path: str) -> None:
    """Unlike `runpy`, this leaves the script as `__main__`, for its threads and its exit handlers."""
    main = sys.modules["__main__"] = ModuleType("__main__")
    loader = SourceFileLoader("__main__", path)
    vars(main).update(__file__=path, __cached__=None, __loader__=loader, __builtins__=builtins)
    exec(compile(source, path, "exec", dont_inherit=True), vars(main))


def _print_traceback(error: Exception) -> None:
    """From the script's first frame on."""
    trace = error.__traceback__
    while trace is not None and trace.tb_frame.f_globals.get("__name__") in (__name__, "runpy"):
        trace = trace.tb_next
    sys.excepthook(type(error), error.with_traceback(trace), trace)
