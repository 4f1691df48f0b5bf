"""Running an algorithm on a graph, and measuring what it cost."""

import argparse
import itertools
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

import lazygb as gb
from lazygb._cli._algorithms import Algorithm
from lazygb._cli._graph import NamedGraph
from lazygb._cli._messages import UsageError, progress
from lazygb._cli._ranks import of_each_rank
from lazygb._cli._results import Figures, RunResult
from lazygb.fusion.explain.profile import Profile
from lazygb.fusion.record.recorder import jobs
from lazygb.kernels.records import Iteration

# The algorithms' advice names keyword arguments; here the same options are flags.
_FLAG_NAMES = {"max_iter": "--max-iter", "tol": "--tolerance"}


@dataclass
class _Costs:
    """Running totals over profiles. Keeping the profiles of many calls would fill the memory."""

    backends: set[str] = field(default_factory=set)
    launches: int = 0
    seconds: float = 0.0
    compiles: int = 0
    compile_seconds: float = 0.0
    exchanged_bytes: int = 0
    exchange_seconds: float = 0.0

    def add(self, profile: Profile) -> None:
        matvecs = [launch for launch in profile.launches if launch.iterations]
        self.backends.update(launch.backend for launch in matvecs or profile.launches)
        self.launches += len(profile.launches)
        self.seconds += sum(launch.seconds for launch in profile.launches)
        self.compiles += profile.compiles
        self.compile_seconds += profile.compile_seconds
        self.exchanged_bytes += sum(exchange.received for exchange in profile.exchanges)
        self.exchange_seconds += sum(exchange.seconds for exchange in profile.exchanges)

    def figures(self) -> Figures:
        """Of several ranks: the busiest one's launches and times, and all the compiles and bytes."""
        ranks = of_each_rank(self)
        busiest = max(ranks, key=lambda each: each.seconds)
        figures = {
            "backend": ", ".join(sorted({name for each in ranks for name in each.backends})),
            "launches": busiest.launches,
            "seconds": busiest.seconds,
            "compiles": sum(each.compiles for each in ranks),
            "compile_seconds": max(each.compile_seconds for each in ranks),
        }
        if jobs:
            figures["ranks"], figures["exchange_seconds"] = len(ranks), busiest.exchange_seconds
            figures["exchanged_bytes"] = sum(each.exchanged_bytes for each in ranks)
        return figures


class Run:
    """`figures` collects the data for the summary."""

    def __init__(self, algorithm: Algorithm, graph: NamedGraph, arguments: argparse.Namespace) -> None:
        self._algorithm, self._graph = algorithm, graph
        self._operands: list[Any] = [graph.matrix]
        self.figures: Figures = {}
        self.profile = Profile()  # of the last call
        if algorithm.step:
            self._operands.append(self._choose_source(arguments.source))
        keywords = (flag.removeprefix("--").replace("-", "_") for flag in algorithm.flags)
        self._calls = algorithm.calls(graph, **{keyword: getattr(arguments, keyword) for keyword in keywords})

    def _choose_source(self, given: str | None) -> int:
        rows, degrees = self._graph.out_degrees
        busiest = int(rows[degrees.argmax()]) if rows.size else 0
        source = busiest if given is None else self._graph.index_of(given)
        self.figures["source"] = self._graph.labels_of(np.array([source]))[0]
        self.figures["source_is_default"] = given is None
        return source

    def finish(self, activity: str) -> RunResult:
        costs, start, values = _Costs(), time.perf_counter(), None
        with progress(activity) as on_progress:
            for done, keywords in enumerate(self._calls, 1):
                with gb.profile() as self.profile, self._as_usage_errors():
                    indices, *targets, part = self._algorithm.function(*self._operands, **keywords).to_coo()
                values = part if values is None else values + part
                costs.add(self.profile)
                on_progress(done / len(self._calls))
            elapsed = time.perf_counter() - start
            assert values is not None
            if self._algorithm.is_in_order_of_value:
                indices, values = indices[values.argsort()], np.sort(values)
            result = RunResult(self._graph, indices, values, targets[0] if targets else None, keywords)
            with self._as_usage_errors():
                self.figures["result"] = self._algorithm.figures(result)
            self.figures |= costs.figures() | {"elapsed_seconds": elapsed}
            if self._algorithm.step:
                seconds = self.figures["seconds"] + self.figures.get("exchange_seconds", 0)
                self.figures |= self._search_figures(result, seconds)
        return result

    @contextmanager
    def _as_usage_errors(self) -> Iterator[None]:
        try:
            yield
        except (ValueError, OverflowError, gb.algorithms.ConvergenceError) as error:
            advice = re.sub(r"\w+", lambda word: _FLAG_NAMES.get(word[0], word[0]), str(error))
            mistake = UsageError(f"{self._graph.name}: {advice}")
            mistake.__notes__ = getattr(error, "__notes__", [])
            raise mistake from None

    def _search_figures(self, result: RunResult, seconds: float) -> Figures:
        rows, degrees = self._graph.out_degrees
        traversed = int(degrees[np.isin(rows, result.indices.astype(np.int64))].sum())
        steps = of_each_rank([step for launch in self.profile.launches for step in launch.iterations])
        return {
            "traversed_edges": traversed,
            "traversed_edges_per_second": traversed / seconds if seconds else None,
            "steps": [_step_figures(list(filter(None, step))) for step in itertools.zip_longest(*steps)],
        }


def _step_figures(ranks: list[Iteration]) -> Figures:
    """Every rank has the whole frontier, and picks a direction for its own rows."""
    directions = {each.direction for each in ranks}
    return {
        "frontier": max(each.frontier for each in ranks),
        "direction": directions.pop() if len(directions) == 1 else "both",
        "edges": sum(each.edges for each in ranks),
        "seconds": max(each.seconds for each in ranks),
    }
