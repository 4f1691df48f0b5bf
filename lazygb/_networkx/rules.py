"""What an argument must be for a call to be accepted."""

import math
import sys
from collections.abc import Callable, Collection, Mapping
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

INT_TYPES = (int, np.integer, np.bool_)

_GRAPH_CLASSES = (nx.MultiDiGraph, nx.MultiGraph, nx.DiGraph, nx.Graph)  # each before its bases
# NetworkX reads a graph through these. lazygb reads its dicts directly, so would miss an override.
_READERS = (
    *("__contains__", "__getitem__", "__iter__", "__len__", "is_directed", "is_multigraph"),
    *("adj", "adjacency", "degree", "edges", "neighbors", "pred", "predecessors", "succ", "successors"),
)


class Rule(NamedTuple):
    requirement: str
    accepts: Callable[[Any, Any], Any]  # given the argument and the NetworkX graph


def is_number_type(kind: type) -> bool:
    """NumPy counts a duration among its integers."""
    return issubclass(kind, (*INT_TYPES, float, np.floating)) and not issubclass(kind, np.timedelta64)


def _is_finite(value: Any) -> bool:
    """Whether `value` is a number that converts to a finite float."""
    if isinstance(value, int):
        return abs(value) <= sys.float_info.max
    return is_number_type(type(value)) and math.isfinite(value)


def _is_ordinary(G: Any) -> bool:
    """False for a subclass that computes its neighbours, such as a complement, instead of storing them."""
    base = next((each for each in _GRAPH_CLASSES if isinstance(G, each)), None)
    if base is None or type(G) is base:
        return base is not None
    return all(getattr(type(G), name, None) is getattr(base, name, None) for name in _READERS)


def _has_numbers(value: Any) -> bool:
    return isinstance(value, Mapping) and all(map(_is_finite, value.values()))


ORDINARY_GRAPH = Rule("a NetworkX graph that stores its own edges", lambda G, _: _is_ordinary(G))
UNDIRECTED = Rule("undirected", lambda G, _: not G.is_directed())

UNSET = Rule("None", lambda value, _: value is None)
SET = Rule("other than None", lambda value, _: value is not None)
IS_FALSE = Rule("False", lambda value, _: value is False)
ATTRIBUTE = Rule(
    "None or the name of an edge attribute",
    lambda value, _: value is None or (isinstance(value, str) and value),
)

WHOLE_NUMBER = Rule("an integer", lambda value, _: isinstance(value, INT_TYPES))
NUMBER = Rule("a finite number", lambda value, _: _is_finite(value))
POSITIVE = Rule("a positive number", lambda value, _: _is_finite(value) and value > 0)
NOT_NEGATIVE = Rule("a number that is not negative", lambda value, _: _is_finite(value) and value >= 0)
PROBABILITY = Rule("a number from 0 to 1", lambda value, _: _is_finite(value) and 0 <= value <= 1)
LIMIT = Rule(
    "None or a number",
    lambda value, _: value is None or _is_finite(value) or (isinstance(value, float) and math.isinf(value)),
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
# NetworkX reads these more than once, so an iterator would give it another answer.
COLLECTION = Rule(
    "a collection, and not a node", lambda value, G: isinstance(value, Collection) and value not in G
)
OPTIONAL_COLLECTION = Rule(
    f"None or {COLLECTION.requirement}", lambda value, G: value is None or COLLECTION.accepts(value, G)
)


def one_of(*choices: Any) -> Rule:
    return Rule(" or ".join(map(repr, choices)), lambda value, _: value in choices)


def none_of(*choices: Any) -> Rule:
    return Rule(f"other than {' and '.join(map(repr, choices))}", lambda value, _: value not in choices)
