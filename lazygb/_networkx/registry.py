"""The functions that the backend implements, each with the arguments that it accepts."""

import functools
import inspect
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from typing import Any, TypeVar

import networkx as nx

from lazygb._networkx.graph import Graph
from lazygb._networkx.rules import ORDINARY_GRAPH, Rule
from lazygb.fusion.record.recorder import current_job

Implementation = TypeVar("Implementation", bound=Callable[..., Any])
CallArgs = Mapping[str, Any]

# Earlier versions differ in return types, and in how sampled betweenness is scaled.
_OLDEST_NETWORKX = (3, 6)


def _each_alone(job: Any, results: Iterator[Any]) -> Iterator[Any]:
    while True:
        with job.alone():
            found = list(islice(results, 1))
        if not found:
            return
        yield found[0]


@dataclass
class BackendFunction:
    implementation: Callable[..., Any]
    rules: tuple[tuple[str, Rule], ...]
    local_if: Callable[[CallArgs], bool] | None

    def run(self, G: Graph, *args: Any, **kwargs: Any) -> Any:
        if (job := current_job()) is None:
            return self.implementation(G.current(), *args, **kwargs)
        with job.alone():  # a rank has all of a NetworkX graph, and perhaps with its nodes in another order
            result = self.implementation(G.current(), *args, **kwargs)
        return _each_alone(job, result) if isinstance(result, Iterator) else result

    def objection(self, args: tuple[Any, ...], kwargs: CallArgs) -> str | None:
        """The reason for declining this call, or None."""
        if not self._matches_networkx:
            return f"this function differs in NetworkX {nx.__version__}"
        arguments = self.bind(args, kwargs)
        G = arguments["G"].original if isinstance(arguments["G"], Graph) else arguments["G"]
        for name, rule in self.rules:
            if not rule.accepts(G if name == "G" else arguments[name], G):
                return f"`{name}` must be {rule.requirement}"
        return None

    def is_local(self, arguments: CallArgs) -> bool:
        return self.local_if is not None and self.local_if(arguments)

    def bind(self, args: tuple[Any, ...], kwargs: CallArgs) -> CallArgs:
        bound = self._signature.bind(*args, **kwargs)
        bound.apply_defaults()
        return bound.arguments

    @functools.cached_property
    def _signature(self) -> inspect.Signature:
        return inspect.signature(self.implementation)

    @functools.cached_property
    def _matches_networkx(self) -> bool:
        """Compare the parameters, so that one which a later NetworkX adds is not silently ignored."""
        if tuple(map(int, re.findall(r"\d+", nx.__version__))) < _OLDEST_NETWORKX:
            return False
        expected = inspect.signature(in_networkx(self.implementation.__name__)).parameters
        return [name for name in expected if not name.startswith("backend")] == list(
            self._signature.parameters
        )


FUNCTIONS: dict[str, BackendFunction] = {}


def in_networkx(name: str) -> Any:
    return next(getattr(module, name) for module in (nx, nx.community, nx.dag) if hasattr(module, name))


def implements(
    *, local_if: Callable[[CallArgs], bool] | None = None, **rules: Rule
) -> Callable[[Implementation], Implementation]:
    """Register a function under its own name, for calls whose arguments pass these rules.

    `local_if` picks out calls that NetworkX can answer without reading all the edges.
    """

    def register(implementation: Implementation) -> Implementation:
        checks = (("G", ORDINARY_GRAPH), *rules.items())
        FUNCTIONS[implementation.__name__] = BackendFunction(implementation, checks, local_if)
        return implementation

    return register


def always(arguments: CallArgs) -> bool:
    return True


def given(*names: str) -> Callable[[CallArgs], bool]:
    return lambda arguments: all(arguments[name] is not None for name in names)


def few(name: str) -> Callable[[CallArgs], bool]:
    """Whether that collection is so small beside the graph that a pass over all nodes would not repay."""
    return lambda arguments: arguments[name] is not None and 16 * len(arguments[name]) < len(arguments["G"])
