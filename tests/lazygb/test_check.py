"""`lazygb check`. tests/kernels/test_cuda_counts.py runs all of it with the real CuPy."""

import pytest

import lazygb as gb
from lazygb._cli import _check, main
from lazygb._cli._families import FAMILIES


@pytest.fixture(autouse=True)
def on_the_small_graph(monkeypatch):
    monkeypatch.setattr(_check, "LARGE", _check.SMALL)


def test_the_report_has_the_machine_and_a_row_for_each_back_end(monkeypatch, capsys):
    monkeypatch.setattr(_check, "FAMILIES", {"reduce": FAMILIES["reduce"]})
    assert main(["check"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert lines[0].split()[:2] == ["lazygb", gb.__version__]
    assert ["reduce", "cpu", "ok"] in [line.split()[:3] for line in lines]
    assert lines[-1] == "All results are right."


def test_a_wrong_result_or_an_error_fails_it_and_the_rest_still_run(monkeypatch, capsys):
    families = {
        "differs": lambda _: gb.Vector.from_dense([1 + (gb.config["backend"] != "numpy")]),
        "raises": lambda _: 1 // 0,
        "agrees": lambda _: gb.Vector.from_dense([1]),
    }
    monkeypatch.setattr(_check, "FAMILIES", families)
    assert main(["check"]) == 1
    report = capsys.readouterr().out
    assert "differs on cpu: WrongResult: entry 0 is 2 and not 1" in report
    assert "raises on cpu: ZeroDivisionError" in report
    assert ["agrees", "cpu", "ok"] in [line.split()[:3] for line in report.splitlines()]
