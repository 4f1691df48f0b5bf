"""The backend as NetworkX sees it: conversion, `can_run`, `should_run`, and an attribute per function."""

from typing import Any

import networkx as nx

import lazygb._networkx.functions  # noqa: F401  (fills FUNCTIONS)
from lazygb._networkx.costs import is_slowed_by_converting
from lazygb._networkx.graph import Graph, cached_conversion
from lazygb._networkx.registry import FUNCTIONS
from lazygb.fusion.runtime.backends import MIN_WORK_FOR_CPU


def convert_from_nx(G: Any, **wanted_attributes: Any) -> Graph:
    """One object serves every request, since it reads an attribute only when a function needs it."""
    converted = cached_conversion(G)
    return Graph(G) if converted is None else converted


def convert_to_nx(result: Any, *, name: str | None = None) -> Any:
    return result.original if isinstance(result, Graph) else result


def can_run(name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool | str:
    """True, or the reason for declining the call."""
    return FUNCTIONS[name].objection(args, kwargs) or True


def should_run(name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool | str:
    """NetworkX calls this only when it chooses by `backend_priority`."""
    G = args[0] if args else kwargs["G"]
    if not isinstance(G, nx.Graph):
        return True
    if len(G) < MIN_WORK_FOR_CPU:  # it may run uncompiled, no faster than NetworkX
        return "the graph is small"
    arguments = FUNCTIONS[name].bind(args, kwargs)
    if FUNCTIONS[name].is_local(arguments):
        return "NetworkX may need only a small part of the graph"
    if is_slowed_by_converting(name, arguments, cached_conversion(G)):
        return "converting the graph would take longer than NetworkX does"
    return True


def __getattr__(name: str) -> Any:
    if name in FUNCTIONS:
        return FUNCTIONS[name].run
    raise AttributeError(f"the lazygb backend has no function {name!r}")
