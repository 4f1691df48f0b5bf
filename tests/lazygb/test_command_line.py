import csv
import errno
import io
import json
import os
import shlex
import subprocess
import sys
import tempfile
import threading
from pathlib import Path

import numpy as np
import pytest
from scipy.sparse import csgraph

import lazygb as gb
from lazygb._cli import _algorithms, _commands, _messages, main
from lazygb._cli._algorithms import ALGORITHMS
from lazygb._cli._arguments import make_parser
from lazygb.fusion.explain.plan import Plan
from lazygb.fusion.record.recorder import this_thread
from lazygb.fusion.runtime import backends

LAZYGB = [sys.executable, "-m", "lazygb"]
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
def test_levels_on_a_generated_graph_match_scipy(lazygb, direction):
    output = lazygb(f"bfs road:20 --source 21 --direction {direction} --threads 1 --json --output h.csv")[1]
    A = gb.io.to_scipy_sparse(gb.generators.road(20))
    distances = csgraph.shortest_path(A, indices=21, unweighted=True)
    reached = np.flatnonzero(np.isfinite(distances))
    assert hops(Path("h.csv").read_text()) == {str(vertex): distances[vertex] for vertex in reached}
    run = json.loads(output)
    assert [step["frontier"] for step in run["steps"]] == np.bincount(distances[reached].astype(int)).tolist()
    assert {step["direction"] for step in run["steps"]} == {direction}
    assert run["traversed_edges"] == A[reached].nnz


@pytest.fixture
def club(lazygb):
    """Zachary's karate club plus a separate pair, in club.csv and in NetworkX."""
    nx = pytest.importorskip("networkx")
    G = nx.relabel_nodes(nx.karate_club_graph(), "member {}".format)
    G.add_edge("Zoë", "Lee, Dan", weight=2)
    with open("club.csv", "w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([("from", "to", "weight"), *G.edges(data="weight")])
    return nx, G


def values_and_summary(lazygb, command):
    status, output, errors = lazygb(
        f"{command} club.csv --undirected --backend numpy --json --output out.csv"
    )
    assert (status, errors) == (0, "")
    _, *rows = csv.reader(io.StringIO(Path("out.csv").read_text("utf-8")))
    return {",".join(row[:-1]): row[-1] for row in rows}, json.loads(output)["result"]


FROM_NETWORKX = {
    "bfs --source 'member 5' --max-depth 2": lambda nx, G: nx.single_source_shortest_path_length(
        G, "member 5", 2
    ),
    "sssp --source 'member 5'": lambda nx, G: nx.single_source_dijkstra_path_length(G, "member 5"),
    "pagerank": lambda nx, G: nx.pagerank(G, weight=None, tol=1e-12),
    "pagerank --weighted --damping 0.5 --personalize Zoë --personalize 'member 3'": lambda nx, G: nx.pagerank(
        G, 0.5, {"Zoë": 1, "member 3": 1}, tol=1e-12
    ),
    "betweenness": lambda nx, G: nx.betweenness_centrality(G),
    "betweenness --weighted": lambda nx, G: nx.betweenness_centrality(G, weight="weight"),
    "sssp --source 'member 5' --cutoff 6": lambda nx, G: nx.single_source_dijkstra_path_length(
        G, "member 5", 6
    ),
    "pagerank --dtype FP32 --damping 0.01": lambda nx, G: nx.pagerank(G, 0.01, weight=None, tol=1e-12),
    "closeness": lambda nx, G: nx.closeness_centrality(G),
    "harmonic": lambda nx, G: nx.harmonic_centrality(G),
    "eccentricity": lambda nx, G: {v: max(hops.values()) for v, hops in nx.all_pairs_shortest_path_length(G)},
    "triangles": lambda nx, G: nx.triangles(G),
    "clustering": lambda nx, G: nx.clustering(G),
    "cores": lambda nx, G: nx.core_number(G),
}


@pytest.mark.parametrize("command", FROM_NETWORKX)
def test_each_value_is_that_of_networkx(lazygb, club, command):
    values, _ = values_and_summary(lazygb, command)
    numbers = {vertex: float(value) for vertex, value in values.items()}
    assert numbers == pytest.approx(FROM_NETWORKX[command](*club), abs=1e-7)


def test_betweenness_adds_up_its_batches_and_scales_up_a_sample(lazygb, club, monkeypatch):
    nx, G = club
    monkeypatch.setattr(_algorithms, "_SOURCES_IN_A_CALL", 16)
    exact = nx.betweenness_centrality(G)["member 0"]
    for flags, tolerance in (("", 1e-9), ("--samples 18", 0.3)):
        values, _ = values_and_summary(lazygb, f"betweenness {flags}")
        assert float(values["member 0"]) == pytest.approx(exact, rel=tolerance)


def test_parents_are_named_and_are_one_hop_nearer(lazygb, club):
    nx, G = club
    parents, _ = values_and_summary(lazygb, "parents --source 'member 5'")
    depth = nx.single_source_shortest_path_length(G, "member 5")
    assert parents.keys() == depth.keys()
    assert parents.pop("member 5") == "member 5"
    assert all(G.has_edge(*edge) and depth[edge[0]] == depth[edge[1]] + 1 for edge in parents.items())


def test_components_are_named_after_their_first_vertex(lazygb, club):
    labels, summary = values_and_summary(lazygb, "components")
    assert labels == {vertex: "member 0" if "member" in vertex else "Zoë" for vertex in club[1]}
    assert summary == {"components": 2, "largest_sizes": [34, 2]}


def test_one_round_of_label_propagation_takes_the_first_neighbour(lazygb, club):
    labels, _ = values_and_summary(lazygb, "label-propagation --max-iter 1")
    order = list(labels)
    assert labels == {vertex: min(neighbours, key=order.index) for vertex, neighbours in club[1].adj.items()}


def test_the_independent_set_is_independent_and_maximal(lazygb, club):
    nx, G = club
    members, summary = values_and_summary(lazygb, "independent-set --seed 3")
    assert (set(members.values()), summary) == ({"1"}, {"members": len(members)})
    assert not G.subgraph(members).edges
    assert nx.is_dominating_set(G, members)


def test_a_shortest_path_is_listed_in_order(lazygb, club):
    nx, G = club
    for flag, weight in (("", None), ("--weighted", "weight")):
        places, summary = values_and_summary(
            lazygb, f"shortest-path --source 'member 26' --target 'member 16' {flag}"
        )
        path = summary["path"]
        assert list(places.items()) == [(vertex, str(place)) for place, vertex in enumerate(path)]
        assert (path[0], path[-1], nx.is_path(G, path)) == ("member 26", "member 16", True)
        length = nx.shortest_path_length(G, path[0], path[-1], weight)
        assert summary["total_weight" if weight else "hops"] == length
    assert "'Eve' -> 'Ann' -> 'Bob'" in lazygb("shortest-path friends.csv --source Eve --target Bob")[1]
    assert lazygb("shortest-path friends.csv --source Bob --target Eve --output -")[:2] == (
        0,
        "vertex,value\n",
    )


def test_strong_components_follow_direction(lazygb):
    Path("links").write_text("1 2\n2 1\n2 3\n")
    assert hops(lazygb("strong-components links --output -")[1]) == {"1": 1, "2": 1, "3": 3}


def test_a_spanning_forest_is_written_as_edges(lazygb, club):
    nx, G = club
    summary = json.loads(lazygb("spanning-forest club.csv --json --output forest.csv")[1])["result"]
    header, *rows = csv.reader(io.StringIO(Path("forest.csv").read_text("utf-8")))
    assert header == ["source", "target", "weight"]
    assert all(G[u][v]["weight"] == int(weight) for u, v, weight in rows)
    assert nx.is_forest(nx.Graph([row[:2] for row in rows]))
    assert summary == {"trees": 2, "edges": 34, "total_weight": nx.minimum_spanning_tree(G).size("weight")}


def test_modularity_reads_what_louvain_writes(lazygb, club):
    nx, G = club
    labels, summary = values_and_summary(lazygb, "louvain --resolution 0.8")
    quality = nx.community.modularity(G, nx.utils.groups(labels).values(), resolution=0.8)
    assert summary["modularity"] == pytest.approx(quality)
    Path("out.csv").rename("parts.csv")
    assert values_and_summary(lazygb, "modularity --communities parts.csv --resolution 0.8")[1] == summary


@pytest.mark.parametrize("escape", ["formulas", "all", "none"])
def test_modularity_reads_names_that_were_escaped(lazygb, escape):
    Path("odd.csv").write_text("from,to\n=a,007\n'=a,b\n")
    assert lazygb(f"components odd.csv --escape {escape} --output parts.csv")[0] == 0
    output = lazygb("modularity odd.csv --undirected --communities parts.csv --json")[1]
    assert json.loads(output)["result"]["modularity"] == 0.5


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (b"1,a\n", "no community for 2"),
        (b"1,a\n2,a\n3,a\n", "'3', which is not a vertex"),
        (b"1,a\n1,b\n", "line 3: '1' is in two"),
        (b"1\n", "line 2: expected a vertex"),
        (b"1,\xff\n", "UTF-8"),
        (b"1,a\n2,a\n", "would overwrite the communities"),
    ],
)
def test_bad_communities_are_refused(lazygb, rows, cause):
    Path("pair").write_text("1 2\n")
    Path("parts.csv").write_bytes(b"vertex,value\n" + rows)
    status, _, errors = lazygb(
        "modularity pair --communities parts.csv" + " --output parts.csv" * ("overwrite" in cause)
    )
    assert status == 1
    assert cause in errors


def with_required_flags(command, vertices):
    Path("parts.csv").write_text("vertex,value\n" + "".join(f'"{each}",0\n' for each in vertices), "utf-8")
    source, target, *_ = vertices
    flags = {
        "shortest-path": f"--source '{source}' --target '{target}'",
        "modularity": "--communities parts.csv",
    }
    return f"{command} {flags.get(command, '')}"


@pytest.mark.parametrize("command", ALGORITHMS)
def test_a_graph_without_edges_gets_a_summary(lazygb, command):
    Path("bare.gr").write_text("p sp 3 0\n")
    status, output, errors = lazygb(f"{with_required_flags(command, [1, 2, 3])} bare.gr")
    assert (status, errors) == (0, "")
    assert "3 vertices, 0 entries" in output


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


def test_names_that_a_spreadsheet_would_change_get_a_warning(lazygb):
    Path("padded").write_text("007 008\n")
    assert "'007'; pass --escape all" in lazygb("bfs padded --output out.csv")[2]
    assert lazygb("bfs padded --output out.csv --escape formulas")[2] == ""


@pytest.mark.parametrize("name", ["1.10", "-12345678901234567890", "2024-01-05", "Jun-3"])
def test_decimals_long_negatives_and_dates_get_the_spreadsheet_warning(lazygb, name):
    Path("graph").write_text(f"from,to\nAnn,{name}\n")
    assert f"{name!r}; pass --escape all" in lazygb("bfs graph --output out.csv")[2]


def test_escaping_keeps_names_distinct_and_warns(lazygb):
    Path("odd").write_text("from,to\n=a,'=a\n=a,＝b\n=a,'tis\n", "utf-8")
    _, output, errors = lazygb("bfs odd --output -")
    assert list(hops(output)) == ["'=a", "''=a", "'＝b", "'tis"]
    assert "'=a' get an apostrophe" in errors
    assert lazygb("bfs odd --output - --escape formulas")[1:] == (output, "")


def test_an_output_named_for_another_format_gets_a_warning(lazygb):
    assert "plain CSV" in lazygb("bfs friends.csv --output out.csv.gz")[2]


def test_an_unwritable_folder_is_refused_before_the_graph_is_read(lazygb, monkeypatch):
    def refuse(*arguments):
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr(tempfile, "mkdtemp", refuse)
    errors = lazygb("bfs absent.txt --output out.csv")[2]
    assert errors == "lazygb: error: cannot write out.csv: Permission denied\n"


def test_a_link_to_itself_is_replaced(lazygb):
    Path("loop.csv").symlink_to("loop.csv")
    assert lazygb("bfs friends.csv --source Dan --output loop.csv")[0] == 0
    assert hops(Path("loop.csv").read_text()) == {"Dan": 0}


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


def test_the_plan_and_the_profile_are_drawn(lazygb):
    pytest.importorskip("matplotlib")
    assert lazygb("bfs friends.csv --draw plan.png --draw-profile levels.pdf")[0] == 0
    assert Path("plan.png").read_bytes().startswith(b"\x89PNG")
    assert Path("levels.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.slow
@pytest.mark.parametrize("command", ALGORITHMS)
def test_every_command_draws_its_products_and_gives_the_same_values(lazygb, club, monkeypatch, command):
    pytest.importorskip("matplotlib")
    drawn, draw, command = [], Plan.draw, with_required_flags(command, club[1])
    monkeypatch.setattr(Plan, "draw", lambda plan, path: drawn.append(plan) or draw(plan, path))
    assert values_and_summary(lazygb, f"{command} --draw plan.png") == values_and_summary(lazygb, command)
    assert Path("plan.png").read_bytes().startswith(b"\x89PNG")
    (plan,) = drawn
    main_work = {"reduce_by"} if command.startswith("spanning-forest") else {"mxv", "mxm"}
    assert main_work & {op for kernel in plan.kernels for op in kernel.ops}
    assert "self" not in str(plan)
    assert this_thread.recorder.before_wait is None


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
        ("bfs friends.csv --source ann", "did you mean 'Ann'"),
        ("pagerank friends.csv --source Ann", "see 'lazygb pagerank --help'"),
        ("pagerank vast.txt --weighted", "finite sum"),
        ("bfs friends.csv --encoding klingon", "--encoding must be a known text encoding, not 'klingon'"),
        ("bfs floats.txt --source 7", "did you mean '7.000e+00'"),
        ("bfs wide.mtx --columns 0,1", "no columns to choose"),
        ("bfs kron:3 --dup-op min", "--dup-op is for reading a file"),
        ("sssp negative.txt", "a cycle of negative weight"),
        ("pagerank negative.txt --weighted", "not negative"),
        ("pagerank friends.csv --max-iter 2", "raise --max-iter or --tolerance"),
        ("pagerank friends.csv --damping 85", "from 0 to 1"),
        ("pagerank friends.csv --personalize Anne", "did you mean 'Ann'"),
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
    Path("floats.txt").write_text("1.000e+00 7.000e+00\n")
    Path("negative.txt").write_text("0 1 1\n1 0 -2\n")
    Path("vast.txt").write_text("0 1 1e308\n0 2 1e308\n")
    Path("wide.csv").write_text("a,b,c\n1,2,3\n")
    Path("wide.mtx").write_text("%%MatrixMarket matrix coordinate real general\n2 3 0\n")
    status, output, errors = lazygb(command)
    assert status != 0
    assert (output, errors.count("\n")) == ("", 1)
    assert cause in errors


def test_a_missing_compiler_gets_one_line_before_the_file_is_read(tmp_path):
    command = [*LAZYGB, "bfs", "absent.txt", "--backend", "cpu"]
    environment = os.environ | {"CXX": str(tmp_path / "no-compiler")}
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert "compiler" in done.stderr


def test_a_warning_is_one_line_that_names_the_flag(lazygb):
    Path("repeats").write_text("0 1 5\n0 1 6\n")
    status, _, errors = lazygb("bfs repeats")
    assert (status, errors.count("\n")) == (0, 1)
    assert errors.startswith("lazygb: warning: repeats: ")
    assert "--dup-op" in errors
    assert lazygb("bfs repeats --dup-op min")[2] == ""


@pytest.mark.parametrize("command", ["", *ALGORITHMS])
def test_the_examples_in_the_help_are_valid_commands(lazygb, command):
    examples = lazygb(f"{command} --help")[1].partition("examples:\n")[2].splitlines()
    assert examples
    for example in examples:
        assert make_parser().parse_args(shlex.split(example)[1:]).graph


def test_info_describes_the_back_ends(lazygb):
    facts = json.loads(lazygb("info --json")[1])
    assert facts == backends.describe() | {"recorder": facts["recorder"]}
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
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(_messages, "_QUIET_SECONDS", 0.001)
    monkeypatch.setattr(_messages, "_REFRESH_SECONDS", 0.001)
    with _messages.progress("reading") as update:
        update(0.5)
        drawn.wait(60)
    assert f"reading [{'#' * 15}{' ' * 15}]" in sys.stderr.getvalue()
    assert sys.stderr.getvalue().endswith("\r\x1b[K")


def in_a_shell(command):
    line = command.replace("lazygb", shlex.join(LAZYGB))
    done = subprocess.run(line, shell=True, capture_output=True, text=True)
    return done.returncode, done.stderr


@pytest.mark.usefixtures("lazygb")
def test_closed_streams_give_no_traceback():
    assert in_a_shell("lazygb bfs friends.csv --source Dan --output out.csv >&- 2>&-") == (0, "")
    assert hops(Path("out.csv").read_text()) == {"Dan": 0}
    status, errors = in_a_shell("lazygb bfs - <&-")
    assert (status, errors.count("\n")) == (1, 1)


@pytest.mark.usefixtures("lazygb")
def test_output_to_dev_stdout_appends():
    Path("log").write_text("kept\n")
    assert in_a_shell("lazygb bfs friends.csv --source Dan --output /dev/stdout >> log") == (0, "")
    assert Path("log").read_text() == 'kept\nvertex,value\n"Dan",0\n'


@pytest.mark.usefixtures("lazygb")
def test_a_graph_on_standard_input_is_not_overwritten():
    assert "overwrite the graph" in in_a_shell("lazygb bfs - --output friends.csv < friends.csv")[1]
    assert Path("friends.csv").read_text("utf-8") == FRIENDS


def test_a_broken_pipe_exits_quietly_with_141():
    reading, writing = os.pipe()
    os.close(reading)
    command = [*LAZYGB, "bfs", "road:5", "--output", "-"]
    done = subprocess.run(command, stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert (done.returncode, done.stderr) == (141, b"")


def test_ctrl_c_while_numpy_loads_exits_quietly_with_130():
    script = """
import signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background jobs ignore it
sys.addaudithook(lambda event, args: (event, *args[:1]) == ("import", "numpy") and signal.raise_signal(2))
from lazygb._cli import main
sys.exit(main(["info"]))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True)
    assert (done.returncode, done.stderr) == (130, b"")


def test_the_module_works_in_a_pipe_under_any_locale():
    command = [*LAZYGB, "bfs", "-", "--output", "-"]
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    output = subprocess.check_output(command, input=FRIENDS.encode(), env=environment)
    assert hops(output.decode()) == {"Bob": 0, "Zoë": 1, "Dan": 1}
