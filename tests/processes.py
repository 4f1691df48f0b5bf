"""Runs a test's function in a new interpreter, where it may change the process or be killed."""

import ast
import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
HUNG_AFTER = 600  # seconds; far more than any child needs on a loaded machine

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="it needs Linux's /proc and resource limits")


def start(function, *arguments, **environment):
    """Start the child. Arguments and result must be Python literals. A variable given as None is unset."""
    module = ".".join(Path(function.__code__.co_filename).relative_to(ROOT).with_suffix("").parts)
    code = f"from {module} import {function.__name__} as run; print(repr(run(*{arguments!r})))"
    variables = {
        name: str(value) for name, value in {**os.environ, **environment}.items() if value is not None
    }
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(
        [sys.executable, "-c", code], cwd=ROOT, env=variables, text=True, process_group=0, **pipes
    )


def finish(child):
    try:
        output, errors = child.communicate(timeout=HUNG_AFTER)
    finally:
        if child.returncode is None:
            with suppress(ProcessLookupError):
                os.killpg(child.pid, signal.SIGKILL)
    assert child.returncode == 0, errors
    return ast.literal_eval(output.splitlines()[-1])


def in_child(function, *arguments, **environment):
    return finish(start(function, *arguments, **environment))
