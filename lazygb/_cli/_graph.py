"""Loading the GRAPH argument: a matrix, and the labels of its vertices."""

import argparse
import difflib
import os
import re
import sys
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lazygb import generators
from lazygb._cli._messages import UsageError, progress, report
from lazygb._cli._ranks import of_each_rank
from lazygb._core.objects.matrix import Matrix
from lazygb.fusion.record.dag import lock
from lazygb.fusion.runtime.wait import read
from lazygb.io import _reading
from lazygb.io._matrix.building import build
from lazygb.io._matrix.numbering import compacted
from lazygb.io._request import Request
from lazygb.kernels.numpy.building import held_rows

_GENERATORS: dict[str, Callable[[int], Matrix]] = {
    "kron": generators.kron,
    "urand": generators.urand,
    "road": generators.road,
}
GENERATOR_FORMS = "kron:SCALE, urand:SCALE or road:SIDE"
_MAX_NAMES_TO_SUGGEST_FROM = 100_000
_FLOAT_TEXT = re.compile(r"[+-]?[0-9]+(\.[0-9]*)?([eE][+-]?[0-9]+)?")


@dataclass
class NamedGraph:
    name: str
    matrix: Matrix
    labels: NDArray[Any] | range

    def labels_of(self, indices: NDArray[Any]) -> list[Any]:
        indices = indices.astype(np.int64)
        found = indices + self.labels.start if isinstance(self.labels, range) else self.labels[indices]
        return list(found.tolist())

    def index_of(self, vertex: str) -> int:
        labels = self.labels
        number = int(vertex) if re.fullmatch(r"[+-]?[0-9]{1,300}", vertex) else None
        if isinstance(labels, range) or labels.dtype.kind in "iu":
            if number is not None and number in labels:
                return labels.index(number) if isinstance(labels, range) else int((labels == number).argmax())
            hint = f", whose ids run from {labels[0]} to {labels[-1]}"
            hint += " with gaps" * (int(labels[-1]) - int(labels[0]) >= len(labels))
        else:
            names = list(map(str, labels))
            # A keyboard and a file may compose an accent differently.
            for spelling in (vertex, *(unicodedata.normalize(form, vertex) for form in ("NFC", "NFD"))):
                if spelling in names:
                    return names.index(spelling)
            few = names[:_MAX_NAMES_TO_SUGGEST_FROM]
            similar = _spellings_of(vertex, number, few) or difflib.get_close_matches(vertex, few, n=1)
            hint = f"; did you mean {similar[0]!r}?" if similar else f", whose first is {names[0]!r}"
        raise UsageError(f"{vertex!r} is not a vertex of {self.name}{hint}")

    @cached_property
    def out_degrees(self) -> tuple[NDArray[Any], NDArray[Any]]:
        """The vertices that have out-edges, and how many."""
        with lock:
            value: Any = read(self.matrix)
            rows, bounds = held_rows((value.share if value.is_spread else value).plain())
        own = rows, np.diff(bounds)
        vertices, degrees = zip(*(of_each_rank(own) if value.is_spread else [own]), strict=True)
        return np.concatenate(vertices, dtype=np.int64), np.concatenate(degrees, dtype=np.int64)


def _spellings_of(vertex: str, number: int | None, names: list[str]) -> list[str]:
    """The names that match `vertex` except for case or padding, or as a number ("007", "7.000e+00")."""
    plain = vertex.strip().casefold()
    return [
        name
        for name in names
        if name.strip().casefold() == plain or (_FLOAT_TEXT.fullmatch(name) and float(name) == number)
    ]


def load_graph(arguments: argparse.Namespace) -> NamedGraph:
    name = arguments.graph
    is_generator = re.fullmatch(r"[A-Za-z]{2,}:[^/\\]*", name) or name in _GENERATORS
    graph = (_generate if is_generator and not os.path.exists(name) else _read)(name, arguments)
    if not graph.matrix.nrows:
        raise UsageError(f"{name} has no vertices")
    return graph


def _generate(name: str, arguments: argparse.Namespace) -> NamedGraph:
    kind, _, size = name.partition(":")
    if kind not in _GENERATORS or not re.fullmatch(r"[0-9]{1,18}", size):
        raise UsageError(f"{name} is neither a file nor one of {GENERATOR_FORMS}")
    for option in ("directed", "dup_op", *_reading.OPTION_NAMES):
        if getattr(arguments, option):
            raise UsageError(f"--{option.replace('_', '-')} is for reading a file, but {name} is generated")
    try:
        with progress(f"generating {name}"):
            matrix = _GENERATORS[kind](int(size))
    except ValueError as error:
        raise UsageError(f"{name}: {error}") from None
    return NamedGraph(name, matrix, range(matrix.nrows))


def _read(name: str, arguments: argparse.Namespace) -> NamedGraph:
    options = {option: getattr(arguments, option) for option in _reading.OPTION_NAMES}
    try:
        request = Request(arguments.directed, arguments.dup_op, **options)
    except ValueError as error:
        raise UsageError(f"--{error}") from None
    source = sys.stdin.buffer if name == "-" else name
    with _reading.reading(source, request), progress("reading") as request.on_progress:
        edges = compacted(_reading.parse(source, request), request.parts)
        if edges.stray_name:
            raise edges.stray_name
        matrix = build(edges, request, "A")
    for warning in request.warnings:
        report("warning", warning)
    assert edges.labels is not None
    return NamedGraph("standard input" if name == "-" else name, matrix, edges.labels)
