"""What the commands do."""

from __future__ import annotations

import argparse
import io
import json
import sys
import time
from pathlib import Path
from typing import Any

import lazygb as gb
from lazygb._cli._algorithms import Algorithm
from lazygb._cli._findings import Figures, Result
from lazygb._cli._graph import load_graph
from lazygb._cli._messages import UsageError
from lazygb._cli._output import check_destination, escaped, warn_of_fragile_names, whole_or_absent, write_csv
from lazygb._cli._running import Run
from lazygb._cli._summary import format_summary
from lazygb.fusion import backends
from lazygb.fusion.extras import require

_PICTURE_SUFFIXES = (".png", ".svg", ".pdf")


def show_info(arguments: argparse.Namespace) -> None:
    facts = backends.describe()
    width = max(map(len, facts))
    lines = [f"{name:{width}}  {fact}" for name, fact in facts.items()]
    print(json.dumps(facts, indent=2) if arguments.json else "\n".join(lines))


def run_algorithm(name: str, algorithm: Algorithm, arguments: argparse.Namespace) -> None:
    _check_destinations(arguments)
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
        run = Run(algorithm, graph, arguments)
        if arguments.draw:
            with whole_or_absent(arguments.draw) as draft:
                run.plan().draw(draft)
        result = run.finish(f"running {name}")
    if arguments.draw_profile:
        with whole_or_absent(arguments.draw_profile) as draft:
            run.profile.draw(draft)
    if arguments.output is not None:
        _write_result(result, algorithm, arguments)
    if arguments.output != "-":
        figures |= run.figures
        _configure_stdout()
        as_json = arguments.json
        print(
            json.dumps(figures, indent=2, default=str) if as_json else format_summary(figures, algorithm.step)
        )


def _write_result(result: Result, algorithm: Algorithm, arguments: argparse.Namespace) -> None:
    vertices = result.graph.labels_of(result.indices)
    names = escaped(vertices, arguments.escape)
    if algorithm.values_are_vertices:
        values = escaped(result.graph.labels_of(result.values), arguments.escape)
    else:
        values = (result.values.astype(int) if result.values.dtype == bool else result.values).tolist()
    if arguments.output == "-":
        _configure_stdout(encoding="utf-8")
        write_csv(sys.stdout, names, values, arguments.escape)
        return
    with whole_or_absent(arguments.output) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        write_csv(file, names, values, arguments.escape)
    if arguments.escape is None:
        warn_of_fragile_names(vertices)


def _check_destinations(arguments: argparse.Namespace) -> None:
    if arguments.output == "-":
        if arguments.json:
            raise UsageError("--json and --output - both need standard output; give --output a file")
    elif arguments.output is not None:
        check_destination("--output", arguments.output, arguments.graph)
    pictures = {"--draw": arguments.draw, "--draw-profile": arguments.draw_profile}
    for flag, picture in pictures.items():
        if picture is not None:
            if Path(picture).suffix.lower() not in _PICTURE_SUFFIXES:
                raise UsageError(f"{flag} {picture} must end in one of {', '.join(_PICTURE_SUFFIXES)}")
            check_destination(flag, picture, arguments.graph)
            require("matplotlib")
    files = [Path(file).resolve() for file in (arguments.output, *pictures.values()) if file is not None]
    if len(set(files)) < len(files):
        raise UsageError("two outputs name the same file")


def _engine_options(arguments: argparse.Namespace) -> Any:
    given = {option: getattr(arguments, option) for option in ("backend", "direction", "threads")}
    try:
        if (backend := arguments.backend or gb.config.get("backend")) in ("cpu", "cuda"):
            backends.load(backend).require()  # now, and not after a long read
        return gb.config.set(**{option: value for option, value in given.items() if value is not None})
    except ValueError as error:
        raise UsageError(str(error)) from None


def _configure_stdout(encoding: str | None = None) -> None:
    """A name that the terminal cannot show is no reason to fail."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")
