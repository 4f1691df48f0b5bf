import csv
import errno
import io
import json
import os
import shlex
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
from scipy.sparse import csgraph

import lazygb as gb
from lazygb._cli import _commands, _messages, main
from lazygb._cli._arguments import make_parser
from lazygb.fusion import backends

FRIENDS = "from,to\nAnn,Bob\nBob,Zoë\nBob,Dan\nEve,Ann\n"


@pytest.fixture
def lazygb(tmp_path, monkeypatch, capsys):
    """Run a command in a folder that holds friends.csv; return its status, output and errors."""
    monkeypatch.chdir(tmp_path)
    Path("friends.csv").write_text(FRIENDS, "utf-8")

    def run(command):
        try:
            status = main(shlex.split(command))
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


def hops(text):
    header, *rows = csv.reader(io.StringIO(text))
    assert header == ["vertex", "value"]
    return {vertex: int(value) for vertex, value in rows}


def test_standard_output_holds_only_the_reached_vertices_by_name(lazygb):
    status, output, errors = lazygb("bfs friends.csv --source Ann --output -")
    assert (status, errors) == (0, "")
    assert hops(output) == {"Ann": 0, "Bob": 1, "Zoë": 2, "Dan": 2}


def test_undirected_follows_edges_backwards(lazygb):
    assert hops(lazygb("bfs friends.csv --source Dan --output -")[1]) == {"Dan": 0}
    assert hops(lazygb("bfs friends.csv --source Dan --undirected --output -")[1])["Eve"] == 3


@pytest.mark.parametrize(
    ("text", "source", "expected"),
    [
        ("p sp 3 1\na 3 1 9\n", "3", {"3": 0, "1": 1}),
        ("500 7\n7 90\n", "500", {"500": 0, "7": 1, "90": 2}),
        ("007 7\n7 07\n", "7", {"7": 0, "07": 1}),
        (f"{10**30} -4\n", f"{10**30}", {f"{10**30}": 0, "-4": 1}),
        (f"p tw {10**12} 1\n1 {10**12}\n", "1", {"1": 0, f"{10**12}": 1}),
    ],
)
def test_vertices_are_named_as_the_file_names_them(lazygb, text, source, expected):
    Path("graph").write_text(text)
    assert hops(lazygb(f"bfs graph --source {source} --output -")[1]) == expected


@pytest.mark.parametrize("direction", ["push", "pull"])
def test_levels_on_a_generated_graph_are_scipys(lazygb, direction):
    output = lazygb(f"bfs road:20 --source 21 --direction {direction} --threads 1 --json --output h.csv")[1]
    A = gb.io.to_scipy_sparse(gb.generators.road(20))
    distances = csgraph.shortest_path(A, indices=21, unweighted=True)
    reached = np.flatnonzero(np.isfinite(distances))
    assert hops(Path("h.csv").read_text()) == {str(vertex): distances[vertex] for vertex in reached}
    run = json.loads(output)
    assert [step["frontier"] for step in run["steps"]] == np.bincount(distances[reached].astype(int)).tolist()
    assert {step["direction"] for step in run["steps"]} == {direction}
    assert run["traversed_edges"] == A[reached].nnz


def test_the_summary_says_how_the_source_was_chosen(lazygb):
    status, output, _ = lazygb("bfs friends.csv --backend numpy")
    assert status == 0
    for fact in ("'Bob' (a vertex of highest degree", "5 vertices", "on numpy", "traversed edges per second"):
        assert fact in output
    assert "highest degree" not in lazygb("bfs friends.csv --source Bob")[1]


def test_a_deep_search_fits_on_a_screen(lazygb):
    Path("chain").write_text("".join(f"{i} {i + 1}\n" for i in range(1999)))
    lines = lazygb("bfs chain --source 0")[1].splitlines()
    assert len(lines) < 35
    assert ["1900-1999", "100"] in [line.split()[:2] for line in lines]


@pytest.mark.parametrize(
    ("flag", "expected"),
    [
        ("", ["'=1+1", "'@home", "007", "-3", "MARCH1"]),
        ("--escape all", ["'=1+1", "'@home", "'007", "-3", "'MARCH1"]),
        ("--escape none", ["=1+1", "@home", "007", "-3", "MARCH1"]),
    ],
)
def test_names_are_escaped_for_spreadsheets(lazygb, flag, expected):
    Path("odd").write_text("=1+1 @home\n@home 007\n007 -3\n-3 MARCH1\n")
    lazygb(f"bfs odd --source =1+1 --output out.csv {flag}")
    assert list(hops(Path("out.csv").read_text("utf-8-sig"))) == expected


def test_a_failed_write_leaves_the_old_file_and_nothing_else(lazygb, monkeypatch):
    def fill_the_disk(stream, *arguments):
        stream.write("vertex,")
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(_commands, "write_csv", fill_the_disk)
    Path("out.csv").write_text("old")
    status, _, errors = lazygb("bfs friends.csv --output out.csv")
    assert (status, errors) == (1, "lazygb: error: cannot write out.csv: No space left on device\n")
    assert Path("out.csv").read_text() == "old"
    assert sorted(os.listdir()) == ["friends.csv", "out.csv"]


def test_output_goes_through_a_link(lazygb):
    Path("link.csv").symlink_to("real.csv")
    lazygb("bfs friends.csv --source Dan --output link.csv")
    assert hops(Path("real.csv").read_text()) == {"Dan": 0}


def test_the_plan_is_drawn(lazygb):
    pytest.importorskip("matplotlib")
    assert lazygb("bfs friends.csv --draw plan.png")[0] == 0
    assert Path("plan.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("", "COMMAND"),
        ("bfs absent.txt", "absent.txt: No such file"),
        ("bfs .", "directory"),
        (
            "bfs bad.txt",
            "bad.txt, line 3: 'x' is not an integer, unlike the other ids; correct it, or pass --names",
        ),
        ("bfs wide.csv", "pass --columns SOURCE,TARGET or"),
        ("bfs wide.csv --columns a,z", "no column 'z'"),
        ("bfs wide.csv --columns a", "--columns must"),
        ("bfs wide.mtx", "2 by 3"),
        ("bfs friends.csv --source Anne", "did you mean 'Ann'"),
        ("bfs friends.csv --encoding klingon", "klingon"),
        ("bfs kron:3 --source 8", "from 0 to 7"),
        ("bfs kron:3 --source x", "'x' is not a vertex"),
        ("bfs kron:99", "scale must be"),
        ("bfs kron:big", "kron:SCALE"),
        ("bfs grid:5", "kron:SCALE"),
        ("bfs kron:3 --threads 0", "positive integer"),
        ("bfs kron:3 --backend gpu", "invalid choice"),
        ("bfs kron:3 --json --output -", "standard output"),
        ("bfs kron:3 --output nowhere/out.csv", "no folder nowhere"),
        ("bfs kron:3 --draw plan.doc", ".png"),
        ("bfs friends.csv --output ./friends.csv", "overwrite the graph"),
    ],
)
def test_a_mistake_gets_one_line_and_a_failing_status(lazygb, command, cause):
    Path("bad.txt").write_text("0 1\n1 2\n2 x\n")
    Path("wide.csv").write_text("a,b,c\n1,2,3\n")
    Path("wide.mtx").write_text("%%MatrixMarket matrix coordinate real general\n2 3 0\n")
    status, output, errors = lazygb(command)
    assert status != 0
    assert (output, errors.count("\n")) == ("", 1)
    assert cause in errors


def test_a_doubt_is_one_line_that_names_the_flag(lazygb):
    Path("repeats").write_text("0 1 5\n0 1 6\n")
    status, _, errors = lazygb("bfs repeats")
    assert (status, errors.count("\n")) == (0, 1)
    assert errors.startswith("lazygb: warning: repeats: ")
    assert "--dup-op" in errors
    assert lazygb("bfs repeats --dup-op min")[2] == ""


def test_the_examples_in_the_help_are_valid_commands(lazygb):
    examples = lazygb("bfs --help")[1].partition("examples:\n")[2].splitlines()
    assert examples
    for example in examples:
        assert make_parser().parse_args(shlex.split(example)[1:]).graph


def test_info_describes_the_back_ends(lazygb):
    facts = backends.describe()
    assert json.loads(lazygb("info --json")[1]) == facts
    output = lazygb("info")[1]
    assert all(fact in output for fact in facts.values())


def test_a_terminal_shows_a_bar_and_then_erases_it(monkeypatch):
    drawn = threading.Event()

    class Terminal(io.StringIO):
        def isatty(self):
            return True

        def flush(self):
            if "#" in self.getvalue():
                drawn.set()

    monkeypatch.setattr(sys, "stderr", Terminal())
    monkeypatch.setattr(_messages, "_REFRESH_SECONDS", 0.001)
    with _messages.progress("reading") as update:
        update(0.5)
        drawn.wait(60)
    assert f"reading [{'#' * 15}{' ' * 15}]" in sys.stderr.getvalue()
    assert sys.stderr.getvalue().endswith("\r\x1b[K")


def test_the_module_works_in_a_pipe_under_any_locale():
    command = [sys.executable, "-m", "lazygb", "bfs", "-", "--output", "-"]
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    output = subprocess.check_output(command, input=FRIENDS.encode(), env=environment)
    assert hops(output.decode()) == {"Bob": 0, "Zoë": 1, "Dan": 1}
