"""Whole programs on kron17 and a road graph of 300 by 300, beside python-graphblas."""

import sys

import pytest

from bench import cold
from bench.programs import LIBRARIES, PROGRAMS, SCALES, assert_agree


@pytest.mark.parametrize("library", LIBRARIES)
@pytest.mark.parametrize("name", PROGRAMS)
@pytest.mark.parametrize("kind", SCALES)
def test_program(load, race, kind, name, library):
    graph = load(kind, weighted=True, scale=SCALES[kind])
    results = race(f"program {name}", graph.name, library, PROGRAMS[name].prepare(LIBRARIES[library], graph))
    assert any(each.nvals for each in results), "an empty result would agree without showing anything"
    if library == "lazygb":
        assert_agree(results, PROGRAMS[name].prepare(LIBRARIES["python-graphblas"], graph)())


def test_first_runs_can_be_timed(capsys, monkeypatch):
    """`python -m bench.cold` has the races themselves."""
    monkeypatch.setattr(sys, "argv", ["cold", "levels/kron14", "first bfs/kron16"])
    cold.main()
    assert capsys.readouterr().out.count("geometric mean of 1 ") == 2
