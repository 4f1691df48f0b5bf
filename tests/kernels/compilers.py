"""Stand-ins for compilers with a flaw, and the smallest work that needs a compiler."""

import shlex
import shutil
import warnings

import numpy as np
import pytest

import lazygb as gb
from lazygb.kernels.cpu import zig

SIZE = 100_000
TOTAL = SIZE * (SIZE - 1) // 2


def installed(name="c++"):
    return shutil.which(name) or pytest.skip(f"{name} is not installed")


def zig_from_pip():
    return zig.program() or pytest.skip("ziglang, the extra `compiler`, is not installed")


def compiler_that(folder, script):
    """The path of a compiler that first runs a line of shell."""
    path = folder / "compiler"
    path.write_text(f'#!/bin/sh\n{script}\nexec {shlex.quote(installed())} "$@"\n')
    path.chmod(0o700)
    return str(path)


def sum_twice(backend="auto", **options):
    """Check two sums. Gives where they ran, the number of compiles, and the warnings."""
    settings = gb.config.set(backend=backend, **options)
    with warnings.catch_warnings(record=True) as caught, settings, gb.profile() as run:
        warnings.simplefilter("always")
        for _ in range(2):
            assert gb.Vector.from_dense(np.arange(SIZE)).reduce().new().value == TOTAL
    return {each.backend for each in run.launches}, run.compiles, [str(each.message) for each in caught]
