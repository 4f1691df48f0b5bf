"""What an argument must be for a call to be accepted."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

INTEGERS = (int, np.integer, np.bool_)
NUMBERS = (*INTEGERS, float, np.floating)


class Rule(NamedTuple):
    requirement: str
    accepts: Callable[[Any, Any], Any]  # given the argument and the NetworkX graph


def _is_finite(value: Any) -> bool:
    return isinstance(value, NUMBERS) and bool(-math.inf < value < math.inf)


def _is_ordinary(G: Any) -> bool:
    """A subclass that computes its own neighbours, such as a complement, stores something else."""
    return isinstance(G, nx.Graph) and all(
        getattr(type(G), method) is getattr(nx.Graph, method) for method in ("adjacency", "__getitem__")
    )


def _has_numbers(value: Any) -> bool:
    return isinstance(value, Mapping) and all(map(_is_finite, value.values()))


ORDINARY_GRAPH = Rule("a NetworkX graph that stores its own edges", lambda G, _: _is_ordinary(G))
UNDIRECTED = Rule("undirected", lambda G, _: not G.is_directed())

UNSET = Rule("None", lambda value, _: value is None)
SET = Rule("other than None", lambda value, _: value is not None)
FALSE = Rule("False", lambda value, _: value is False)
ATTRIBUTE = Rule(
    "None or the name of an edge attribute",
    lambda value, _: value is None or (isinstance(value, str) and value),
)

INTEGER = Rule("an integer", lambda value, _: isinstance(value, INTEGERS))
NUMBER = Rule("a finite number", lambda value, _: _is_finite(value))
POSITIVE = Rule("a positive number", lambda value, _: _is_finite(value) and value > 0)
PROBABILITY = Rule("a number from 0 to 1", lambda value, _: _is_finite(value) and 0 <= value <= 1)
LIMIT = Rule(
    "None or a number", lambda value, _: value is None or (isinstance(value, NUMBERS) and value == value)
)

NUMBER_OR_NUMBERS = Rule(
    "a number or a dict of numbers", lambda value, _: _is_finite(value) or _has_numbers(value)
)
SHARES = Rule(
    "None or a dict of numbers that are not negative",
    lambda value, _: value is None or (_has_numbers(value) and min(value.values(), default=0) >= 0),
)
NUMBER_PER_NODE = Rule(
    "None or a dict with a number for each node",
    lambda value, G: value is None or (_has_numbers(value) and value.keys() == set(G)),
)
NOT_FLOYD_WARSHALL = Rule(
    "other than Floyd-Warshall", lambda value, _: value not in ("floyd-warshall", "floyd-warshall-numpy")
)
