"""Operations on three entries, whose time and memory should not depend on the dimension."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import lazygb
from bench import goals

SIZES = {"2**16": 2**16, "2**26": 2**26}
LEAST_PEAK = 2**20  # bytes; a smaller rise is the allocator's noise, and counts as this much


def masked_assign(gb, x):
    w = x.u.dup()
    w(x.v.S) << 7.0
    return w


def accumulate(gb, x):
    w = x.u.dup()
    w(gb.binary.min) << x.v.vxm(x.A, gb.semiring.min_plus)
    return w


def edit(gb, x):
    C = x.A.dup()
    C[x.at[0], x.at[0]] = 7.0
    del C[x.at[0], x.at[1]]
    return C


OPERATIONS = {
    "build": lambda gb, x: operands(gb, x.A.nrows).A,
    "vector apply": lambda gb, x: x.u.apply(gb.binary.times, 2.0).new(),
    "vector ewise_add": lambda gb, x: x.u.ewise_add(x.v).new(),
    "vector reduce": lambda gb, x: x.u.reduce().new(),
    "masked assign": masked_assign,
    "mxv": lambda gb, x: x.A.mxv(x.u).new(),
    "vxm outside a mask": lambda gb, x: x.u.vxm(x.A).new(mask=~x.v.S),
    "accumulated vxm": accumulate,
    "mxm": lambda gb, x: x.A.mxm(x.A).new(),
    "masked mxm": lambda gb, x: x.A.mxm(x.B).new(mask=x.A.S),
    "matrix ewise_add": lambda gb, x: x.A.ewise_add(x.B).new(),
    "matrix select": lambda gb, x: x.A.select(">", 1).new(),
    "reduce rows": lambda gb, x: x.A.reduce_rowwise().new(),
    # Of a new matrix each time, since lazygb would keep the transpose of an old one.
    "transpose": lambda gb, x: x.A.apply(gb.unary.ainv).new().T.new(),
    "extract a row": lambda gb, x: x.A[x.at[1], :].new(),
    "edit": edit,
}


def operands(gb, size):
    """The entries lie at both ends and in the middle, so that no short range holds them all."""
    first, middle, last = at = [1, size // 2, size - 1]
    values = [1.0, 2.0, 3.0]
    return SimpleNamespace(
        at=at,
        u=gb.Vector.from_coo(at, values, size=size).wait(),
        v=gb.Vector.from_coo([0, first, middle], values, size=size).wait(),
        A=gb.Matrix.from_coo(at, [middle, last, first], values, nrows=size, ncols=size).wait(),
        B=gb.Matrix.from_coo(at, at, values, nrows=size, ncols=size).wait(),
    )


def contents(result):
    return result.to_coo() if result.ndim else result.value


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("name", OPERATIONS)
def test_time(race, name, size):
    import graphblas  # not at the top, since the processes that measure memory import this module

    operation, x = OPERATIONS[name], operands(lazygb, SIZES[size])
    result = race(f"almost empty {name}", "three entries", size, lambda: operation(lazygb, x).wait())
    expected = operation(graphblas, operands(graphblas, SIZES[size]))
    np.testing.assert_equal(contents(result), contents(expected))


def resident_peak():
    return int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) * 1024


def rise_of_peak(name, size):
    """The bytes that it takes to build the operands and run the operation once."""
    Path("/proc/self/clear_refs").write_text("5")  # which resets the peak
    before = resident_peak()
    OPERATIONS[name](lazygb, operands(lazygb, size)).wait()
    return max(resident_peak() - before, LEAST_PEAK)


def print_peaks(name):
    rise_of_peak(name, 2**15)  # which loads the modules and kernels, but leaves no buffer of a measured size
    print(json.dumps({label: rise_of_peak(name, size) for label, size in SIZES.items()}))


@pytest.mark.skipif(not os.path.exists("/proc/self/clear_refs"), reason="the peak is read from Linux's /proc")
@pytest.mark.parametrize("name", OPERATIONS)
def test_peak_memory(figures, name):
    """In a new process, where no earlier operation has left buffers to reuse."""
    code = f"from bench.test_almost_empty import print_peaks; print_peaks({name!r})"
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=Path(__file__).parents[1])
    peaks = goals.PEAKS[f"almost empty {name}"] = json.loads(printed)
    figures[f"MiB that almost empty {name} adds to the peak at 2**26"] = peaks["2**26"] / 2**20
