"""The algorithms that have a command. Another command is another entry in `ALGORITHMS`."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lazygb import algorithms


@dataclass(frozen=True)
class Algorithm:
    #: Takes the matrix, then the source if it has one, and returns a Vector.
    function: Any
    summary: str
    examples: tuple[str, ...]
    #: Figures for the summary, from the values of the result.
    findings: Callable[[NDArray[Any]], dict[str, Any]]
    has_source: bool = False
    #: What one matvec is called.
    step: str = "iteration"
    #: The function's keyword arguments, each with what argparse needs to make it a flag.
    options: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)


ALGORITHMS = {
    "bfs": Algorithm(
        algorithms.bfs,
        "breadth-first search: the hops from a source to each vertex that it reaches",
        examples=(
            "kron:18",
            "road:1400 --direction push --json",
            "friends.csv --undirected --source Alice --output hops.csv",
            "web.mtx.gz --source 1 --draw plan.png",
        ),
        findings=lambda hops: {"reached": hops.size, "depth": int(np.max(hops))},
        has_source=True,
        step="level",
    ),
}
