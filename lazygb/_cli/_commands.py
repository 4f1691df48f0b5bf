import argparse
import contextlib
import io
import json
import os
import stat
import sys
import time
from typing import Any, TextIO

import numpy as np

import lazygb as gb
from lazygb import _compiled
from lazygb._cli._algorithms import Algorithm
from lazygb._cli._csv import escaped, warn_of_escaped_names, warn_of_fragile_names, write_csv
from lazygb._cli._destinations import atomic_write, check_destinations, is_standard_output
from lazygb._cli._graph import load_graph
from lazygb._cli._main_plan import MainPlan
from lazygb._cli._messages import UsageError, progress
from lazygb._cli._ranks import is_first_rank, together
from lazygb._cli._results import Figures, RunResult
from lazygb._cli._running import Run
from lazygb._cli._summary import format_summary
from lazygb.fusion.runtime import backends


def show_info(arguments: argparse.Namespace) -> None:
    facts = backends.describe() | {"recorder": "compiled" if _compiled.library() else "plain Python"}
    width = max(map(len, facts))
    lines = [f"{name:{width}}  {fact}" for name, fact in facts.items()]
    print(json.dumps(facts, indent=2) if arguments.json else "\n".join(lines))


def run_algorithm(name: str, algorithm: Algorithm, arguments: argparse.Namespace) -> None:
    with together("a check of the outputs"):
        if is_first_rank():
            check_destinations(arguments)
    with _engine_options(arguments):
        start = time.perf_counter()
        graph = load_graph(arguments)
        figures: Figures = {
            "algorithm": name,
            "graph": graph.name,
            "vertices": graph.matrix.nrows,
            "entries": graph.matrix.nvals,
            "load_seconds": time.perf_counter() - start,
        }
        with progress("preparing"):
            run, main = Run(algorithm, graph, arguments), MainPlan()
        with main if arguments.draw else contextlib.nullcontext():
            result = run.finish(f"running {name}")
    if not is_first_rank():
        return
    for destination, picture in ((arguments.draw, main.plan), (arguments.draw_profile, run.profile)):
        if destination:
            with atomic_write(destination) as temporary, progress("drawing"):
                picture.draw(temporary)
    if arguments.output is not None:
        _write_result(result, algorithm, arguments)
    if not is_standard_output(arguments.output):
        figures |= run.figures
        _configure_stdout()
        if arguments.json:
            print(json.dumps(figures, indent=2, default=str))
        else:
            print(format_summary(figures, algorithm.step))


def _write_result(result: RunResult, algorithm: Algorithm, arguments: argparse.Namespace) -> None:
    with progress("formatting"):
        ends = result.indices if result.targets is None else np.r_[result.indices, result.targets]
        vertices = result.graph.labels_of(ends)
        names = escaped(vertices, arguments.escape)
        if algorithm.values_are_vertices:
            values = escaped(result.graph.labels_of(result.values), arguments.escape)
        else:
            values = (result.values.astype(int) if result.values.dtype == bool else result.values).tolist()
        columns = [names] if result.targets is None else [names[: len(values)], names[len(values) :]]
        table = dict(zip(algorithm.headings.split(","), [*columns, values], strict=True))
    if arguments.escape is None:
        warn_of_escaped_names(vertices, names)
    if is_standard_output(arguments.output):
        _configure_stdout(encoding="utf-8")
        with _progress_of_writing(sys.stdout):
            write_csv(sys.stdout, table, arguments.escape)
        return
    with (
        atomic_write(arguments.output) as temporary,
        temporary.open("w", encoding="utf-8", newline="") as file,
        _progress_of_writing(file),
    ):
        write_csv(file, table, arguments.escape)
    if arguments.escape is None:
        warn_of_fragile_names(vertices)


def _progress_of_writing(stream: TextIO) -> contextlib.AbstractContextManager[object]:
    """Only for a file: what goes to a device or a pipe may appear on the terminal, across the bar."""
    try:
        is_file = stat.S_ISREG(os.fstat(stream.fileno()).st_mode)
    except OSError:
        is_file = False
    return progress("writing") if is_file else contextlib.nullcontext()


def _engine_options(arguments: argparse.Namespace) -> Any:
    given = {option: getattr(arguments, option) for option in ("backend", "direction", "threads")}
    try:
        if (backend := arguments.backend or gb.config.get("backend")) in ("cpu", "cuda"):
            backends.load(backend).require()  # fail before a long read
        return gb.config.set(**{option: value for option, value in given.items() if value is not None})
    except ValueError as error:
        raise UsageError(str(error)) from None


def _configure_stdout(encoding: str | None = None) -> None:
    """Escape characters that the terminal cannot encode, instead of failing."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")
