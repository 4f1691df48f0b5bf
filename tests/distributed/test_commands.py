"""The commands with `--distributed`."""

import contextlib
import io
import json
import sys

import pytest

from lazygb._cli import _commands, main
from lazygb._cli._algorithms import ALGORITHMS
from tests.distributed.launching import launch, needs_mpi, on_ranks, rank

EDGES = "from,to,weight\n" + "".join(
    f"v{k},v{(k * step + 1) % 200},{1 + k * step % 7}\n" for k in range(200) for step in (1, 3, 7, 12)
)
FLAGS = {
    "shortest-path": "--source v1 --target v150 --weighted",
    "betweenness": "--samples 4",
    "modularity": "--communities groups.csv",
    "pagerank": "--tolerance 0 --max-iter 5",
}
COMMANDS = {
    name: f"{name} edges.csv --json --output {name}.{{}}.csv {FLAGS.get(name, '')}" for name in ALGORITHMS
}
FAILURES = {
    "bfs bad.txt": "bad.txt, line 2001: expected 2 fields",
    "bfs absent.txt": "absent.txt: No such file",
    "bfs edges.csv --source nobody": "'nobody' is not a vertex",
    "bfs edges.csv --output absent/hops.csv": "there is no folder absent",
    "bfs edges.csv --no-such-flag": "unrecognized arguments",
}
_COSTS = ("backend", "launches", "compiles", "ranks", "exchanged_bytes")


def run(command):
    """The exit status, and what was printed."""
    with (
        contextlib.redirect_stdout(io.StringIO()) as out,
        contextlib.redirect_stderr(io.StringIO()) as errors,
    ):
        try:
            status = main(command.split())
        except SystemExit as exit:
            status = exit.code
    return status, out.getvalue(), errors.getvalue()


def failing(error):
    def fail(*_):
        raise error

    return fail


def run_all(folder):
    flags = " --distributed --backend numpy"
    with contextlib.chdir(folder), pytest.MonkeyPatch.context() as patch:
        found = {name: run(command.format("ranks") + flags) for name, command in COMMANDS.items()}
        found |= {command: run(command + flags) for command in FAILURES}
        patch.setattr(_commands, "write_csv", failing(OSError(28, "No space left on device")))
        found["full disk"] = run("bfs edges.csv --output old.csv" + flags)
        if rank() == 1:
            patch.setattr(_commands, "Run", failing(MemoryError()))
        found["full memory"] = run("bfs edges.csv" + flags)
        found["diverged"] = run(f"bfs edges.csv {'--names' * (rank() == 1)}" + flags)
    return found


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("commands")
    (folder / "edges.csv").write_text(EDGES)
    (folder / "groups.csv").write_text("vertex,value\n" + "".join(f"v{k},{k // 30}\n" for k in range(200)))
    (folder / "bad.txt").write_text("10 20\n" * 2000 + "1 2 3\n")
    (folder / "old.csv").write_text("old")
    return folder


@pytest.fixture(scope="module")
def ranks(folder):
    return on_ranks(2, run_all, folder)


def rounded(text):
    return round(float(text), 9)


def without_costs(summary):
    figures = json.loads(summary, parse_float=rounded)
    for each in figures["result"].get("highest", ()):
        del each["vertex"]  # rounding breaks the ties
    figures["steps"] = [step["frontier"] for step in figures.get("steps", ())]
    return {name: value for name, value in figures.items() if "second" not in name and name not in _COSTS}


def rows_of(path):
    return [json.loads(f"[{line}]", parse_float=rounded) for line in path.read_text().splitlines()[1:]]


@needs_mpi
def test_every_command_prints_and_writes_once_what_one_process_does(folder, ranks, monkeypatch):
    monkeypatch.chdir(folder)
    for name, command in COMMANDS.items():
        _, summary, warnings = run(command.format("alone") + " --backend numpy")
        first, *others = (each[name] for each in ranks)
        assert (first[0], first[2], others) == (0, warnings, [(0, "", "")]), name
        assert without_costs(first[1]) == without_costs(summary), name
        assert rows_of(folder / f"{name}.ranks.csv") == rows_of(folder / f"{name}.alone.csv"), name
    assert "repeat with other weights" in warnings


@needs_mpi
def test_an_error_is_one_line_and_ends_every_rank(folder, ranks):
    on_one_rank = {
        "full disk": "cannot write old.csv: No space left",
        "full memory": "not enough memory. (This happened on rank 1 of 2.)",
        "diverged": "the ranks have diverged",
    }
    for case, words in (FAILURES | on_one_rank).items():
        (status, out, errors), *others = (each[case] for each in ranks)
        assert status, case
        assert (out, others) == ("", [(status, "", "")]), case
        (line,) = (line for line in errors.splitlines() if not line.startswith("lazygb: warning"))
        assert line.startswith("lazygb: error: ")
        assert words in line
    assert (folder / "old.csv").read_text() == "old"


@needs_mpi
def test_a_search_of_standard_input_counts_the_edges_of_all_ranks():
    star = "".join(f"{k} {k // 10}\n" for k in range(1, 300))
    flags = ("--undirected", "--source", 0, "--direction", "push", "--backend", "numpy", "--distributed")
    job = launch(2, "-m", "lazygb", "bfs", "-", *flags, input=star)
    assert (job.returncode, job.stderr) == (0, "")
    assert job.stdout.count("300 vertices, 598 entries") == job.stdout.count("2, which exchanged") == 1
    levels = [line.split() for line in job.stdout.splitlines() if " push " in line]
    assert [(level[1], level[3]) for level in levels] == [
        ("1", "9"),
        ("9", "99"),
        ("90", "290"),
        ("200", "200"),
    ]


@needs_mpi
def test_a_script_runs_on_the_ranks_and_its_error_ends_them(tmp_path):
    (tmp_path / "script.py").write_text(
        "import graphblas, lazygb\n"
        "A = graphblas.Matrix.from_coo(range(256), range(256), 1)\n"
        "own = lazygb.distributed.local(A)[0]\n"
        "assert own[0] == 0, f'this rank starts at {own[0]}'\n"
        "A.reduce_scalar().value\n"
    )
    job = launch(2, "-m", "lazygb", "run", "--distributed", tmp_path / "script.py")
    assert job.returncode != 0
    assert "AssertionError: this rank starts at 128" in job.stderr


@pytest.mark.parametrize("command", ["bfs kron:4 --distributed", "run --distributed script.py"])
def test_without_mpi4py_one_line_says_what_to_install(command, monkeypatch):
    monkeypatch.setitem(sys.modules, "mpi4py", None)
    monkeypatch.setattr(sys, "argv", [])
    monkeypatch.setattr(sys, "path", sys.path.copy())
    status, out, errors = run(command)
    assert (bool(status), out, errors.count("\n")) == (True, "", 1)
    assert "pip install 'lazygb[mpi]'" in errors
