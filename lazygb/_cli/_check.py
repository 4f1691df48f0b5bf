"""`lazygb check`: each family of kernel on each back end, against the NumPy back end's results."""

import argparse
import platform
import sys
from collections.abc import Callable
from functools import cache
from importlib.metadata import version
from time import perf_counter
from typing import Any

import numpy as np

import lazygb as gb
from lazygb._cli._families import FAMILIES, Operands
from lazygb._cli._messages import UsageError
from lazygb.fusion.runtime import backends, threshold
from lazygb.kernels.cuda import device

SMALL, LARGE = 9, 16  # scales of the graph
_SLOW_SECONDS = 0.05  # what takes longer on the small graph is not tried on the large one
_OPTIONS: dict[str, dict[str, Any]] = {
    "cpu": {"backend": "cpu"},
    "interpreter": {"backend": "cpu", "disable": {"compiler"}},
    "cuda": {"backend": "cuda"},
}


class WrongResult(Exception):
    pass


def run_checks(arguments: argparse.Namespace) -> None:
    facts = backends.describe()
    is_present = {"cpu": facts["cpu"] == "available", "interpreter": facts["prebuilt"] != "no"}
    is_present["cuda"] = facts["cuda"].startswith("available")
    for name, fact in _machine(facts, is_present["cuda"]).items():
        print(f"{name:10}{fact}")
    print(
        f"\n{'kernel':21}{'back end':13}{'result':8}{'entries':>9}{'first run':>12}{'warm':>12}{'NumPy':>12}"
    )

    operands = cache(
        lambda scale, _: Operands.make(scale)
    )  # each back end has its own, and keeps their forms
    failures = []
    for family, program in FAMILIES.items():
        reference = cache(
            lambda scale, program=program: _timed(program, operands(scale, ""), {"backend": "numpy"})
        )
        for name in filter(is_present.__getitem__, _OPTIONS):
            try:
                row = _checked(program, name, operands, reference)
            except Exception as error:
                row = "WRONG" if isinstance(error, WrongResult) else "ERROR"
                failures.append(f"{family} on {name}: {type(error).__name__}: {error}")
                operands.cache_clear()
            print(f"{family:21}{name:13}{row}", flush=True)
    print("", *failures or ["All results are right."], sep="\n")
    if failures:
        raise UsageError(f"{len(failures)} of the checks failed: please report it, with all of the above")


def _machine(facts: dict[str, str], has_gpu: bool) -> dict[str, str]:
    libraries = ", ".join(f"{name} {version(name)}" for name in ("NumPy", "SciPy"))
    lines = {
        "lazygb": f"{gb.__version__} on Python {platform.python_version()}, {libraries}",
        "system": f"{platform.platform()}, {sys.byteorder}-endian, {facts['threads']} threads",
        **{name: facts[name] for name in ("cpu", "compiler", "prebuilt", "cuda")},
    }
    if has_gpu:
        lines["gpu"] = device.details()
        try:
            least = threshold.measure()
            amount = "no work" if least == threshold.NEVER else f"work of {least:,} entries or more"
            lines["auto"] = f"gives the GPU {amount}"
        except Exception as error:  # the checks will say more
            lines["auto"] = f"could not time the GPU: {error}"
    return lines


def _timed(program: Callable[[Operands], Any], given: Operands, options: dict[str, Any]) -> tuple[Any, float]:
    with gb.config.set(**options):
        started = perf_counter()
        result = program(given)
        result.nvals  # which waits for the GPU too
        return result, perf_counter() - started


def _checked(
    program: Callable[[Operands], Any],
    name: str,
    operands: Callable[[int, str], Operands],
    reference: Callable[[int], tuple[Any, float]],
) -> str:
    """The rest of a row of the report. The first run is on the small graph, and includes compiling."""
    times = []
    for scale in (SMALL, LARGE):
        given, (expected, on_numpy) = operands(scale, name), reference(scale)
        for _ in range(2):
            result, seconds = _timed(program, given, _OPTIONS[name])
            _compare(result, expected, given)
            times.append(seconds)
        if times[-1] > _SLOW_SECONDS:
            break
    return f"{'ok':8}{given.A.nvals:9,}" + "".join(
        f"{1000 * each:9.2f} ms" for each in (times[0], times[-1], on_numpy)
    )


def _compare(result: Any, expected: Any, given: Operands) -> None:
    """On the host, so that no kernel judges another."""
    (*positions, values), (*right_positions, right_values) = result.to_coo(), expected.to_coo()
    where = f"on a graph of {given.A.nrows} vertices"
    if not all(map(np.array_equal, positions, right_positions)):
        raise WrongResult(f"{len(values)} entries for {len(right_values)}, or at other positions, {where}")
    is_float = values.dtype.kind == "f"
    if not (
        is_right := np.isclose(values, right_values, 1e-9, 0) if is_float else values == right_values
    ).all():
        first = is_right.argmin()
        raise WrongResult(f"entry {first} is {values[first]} and not {right_values[first]}, {where}")
