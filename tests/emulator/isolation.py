"""Runs Python in a child process, where sanitizers can be preloaded and a crash harms no other test."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from .compiler import run_compiler
from .device import CHECK_VARIABLE

ROOT = Path(__file__).parents[2]


def run_isolated(*arguments, check=None, timeout=600):
    """Run `python *arguments` at the project's root, with `check` as the default of `emulated_gpu`.

    Returns the `CompletedProcess`. A sanitizer's finding ends the process, with a report in `stderr`;
    give pytest `-s`, or the report is captured and lost.
    """
    environment = {**os.environ, CHECK_VARIABLE: check or ""}
    environment["PYTHONPATH"] = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
    if check == "memory":
        # AddressSanitizer must be loaded first, and needs the C++ library at start-up.
        environment["LD_PRELOAD"] = f"{_find_library('libasan.so')} {_find_library('libstdc++.so')}"
        environment["ASAN_OPTIONS"] = (
            "detect_leaks=0:detect_stack_use_after_return=0:intercept_tls_get_addr=0"
        )
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True, timeout=timeout)


def _find_library(name):
    path = run_compiler(f"-print-file-name={name}")
    if not os.path.isabs(path):
        pytest.skip(f"the C++ compiler has no {name}")
    return path
