"""What the commands do."""

from __future__ import annotations

import argparse
import io
import json
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np

import lazygb as gb
from lazygb._cli._algorithms import Algorithm
from lazygb._cli._graph import load_graph
from lazygb._cli._messages import UsageError, progress
from lazygb._cli._output import check_destination, whole_or_absent, write_csv
from lazygb._cli._summary import Figures, format_summary
from lazygb.fusion import backends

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
        run: Figures = {
            "algorithm": name,
            "graph": graph.name,
            "vertices": graph.matrix.nrows,
            "entries": graph.matrix.nvals,
            "load_seconds": time.perf_counter() - start,
        }
        operands: list[Any] = [graph.matrix]
        if algorithm.has_source:
            rows, degrees = graph.out_degrees()
            busiest = int(rows[degrees.argmax()]) if rows.size else 0
            source = busiest if arguments.source is None else graph.index_of(arguments.source)
            run["source"] = graph.labels_of(np.array([source]))[0]
            run["source_is_default"] = arguments.source is None
            operands.append(source)
        given = {option: getattr(arguments, option) for option in algorithm.options}
        options = {option: value for option, value in given.items() if value is not None}

        if arguments.draw:
            with whole_or_absent(arguments.draw) as draft:
                gb.plan(algorithm.function.__wrapped__(*operands, **options)).draw(draft)
        with progress(f"running {name}"), gb.profile() as profile:
            indices, values = algorithm.function(*operands, **options).to_coo()

    run["result"] = algorithm.findings(values)
    run |= _costs(profile)
    if algorithm.has_source:
        traversed = int(degrees[np.isin(rows, indices.astype(np.int64))].sum())
        run["traversed_edges"] = traversed
        run["traversed_edges_per_second"] = traversed / run["seconds"] if run["seconds"] else None
    run["steps"] = _steps(profile)

    if arguments.output == "-":
        _configure_stdout(encoding="utf-8")
        write_csv(sys.stdout, graph.labels_of(indices), values.tolist(), arguments.escape)
        return
    if arguments.output is not None:
        with (
            whole_or_absent(arguments.output) as draft,
            draft.open("w", encoding="utf-8", newline="") as file,
        ):
            write_csv(file, graph.labels_of(indices), values.tolist(), arguments.escape)
    _configure_stdout()
    print(json.dumps(run, indent=2, default=str) if arguments.json else format_summary(run, algorithm.step))


def _check_destinations(arguments: argparse.Namespace) -> None:
    if arguments.output == "-":
        if arguments.json:
            raise UsageError("--json and --output - both need standard output; give --output a file")
    elif arguments.output is not None:
        check_destination("--output", arguments.output, arguments.graph)
    if arguments.draw is not None:
        if Path(arguments.draw).suffix.lower() not in _PICTURE_SUFFIXES:
            raise UsageError(f"--draw {arguments.draw} must end in one of {', '.join(_PICTURE_SUFFIXES)}")
        check_destination("--draw", arguments.draw, arguments.graph)


def _engine_options(arguments: argparse.Namespace) -> Any:
    given = {option: getattr(arguments, option) for option in ("backend", "direction", "threads")}
    try:
        return gb.config.set(**{option: value for option, value in given.items() if value is not None})
    except ValueError as error:
        raise UsageError(str(error)) from None


def _costs(profile: Any) -> Figures:
    matvecs = [launch for launch in profile.launches if launch.iterations]
    return {
        "backend": ", ".join(sorted({launch.backend for launch in matvecs or profile.launches})),
        "launches": len(profile.launches),
        "seconds": sum(launch.seconds for launch in profile.launches),
        "compiles": profile.compiles,
        "compile_seconds": profile.compile_seconds,
    }


def _steps(profile: Any) -> list[Figures]:
    return [
        {"frontier": step.frontier, "direction": step.direction, "edges": step.edges, "seconds": step.seconds}
        for launch in profile.launches
        for step in launch.iterations
    ]


def _configure_stdout(encoding: str | None = None) -> None:
    """A name that the terminal cannot show is no reason to fail."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")
