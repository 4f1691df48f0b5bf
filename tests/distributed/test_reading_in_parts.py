"""Reading and writing files on several ranks gives what one process gives."""

import gzip
import io
import re
import warnings
from importlib.util import find_spec

import numpy as np
import pytest

import lazygb as gb
from tests.distributed.launching import needs_mpi, on_ranks, rank

pytestmark = needs_mpi

COUNT = 2400  # lines, of which the opening that all ranks read takes a quarter at most
SOURCES, TARGETS, WEIGHTS = np.random.default_rng(0).integers(1, 300, (3, COUNT)).tolist()
LATE, LATER = COUNT * 5 // 8, COUNT * 7 // 8  # on different ranks of three or four, and never on rank 0
BANNER = "%%MatrixMarket matrix coordinate"


def lines(form="{s} {t}", top="", **changes):
    """A line for each edge. `late`, `later` and `last` replace one."""
    body = [
        form.format(k=k, s=s, t=t, w=w, low=min(s, t), high=max(s, t) + 1, next=k + 1)
        for k, (s, t, w) in enumerate(zip(SOURCES, TARGETS, WEIGHTS, strict=True))
    ]
    for place, line in changes.items():
        body[{"late": LATE, "later": LATER, "last": -1}[place]] = line
    return top + "\n".join(body) + "\n"


def market(kind, form="{s} {t} {w}", count=COUNT, **changes):
    return lines(form, f"{BANNER} {kind}\n% a comment\n300 300 {count}\n", **changes)


def parquet(form=int, groups=7, **changes):
    def content():
        import pyarrow.parquet

        columns = {"source": [*map(form, SOURCES)], "target": [*map(form, TARGETS)], "weight": [*WEIGHTS]}
        for name, value in changes.items():
            columns[name][LATER] = value
        pyarrow.parquet.write_table(pyarrow.table(columns), file := io.BytesIO(), COUNT // groups + 1)
        return file.getvalue()

    return content


WEIGHTED = lines("{s} {t} {w}")
SNAP = "# Undirected graph\n# Nodes: {} Edges: {}\n"

# Each has the content, then a piece of the error or the warning that one process gives, and then the options.
IN_PARTS = {
    "plain": (lines(), ""),
    "snap": (lines("{s}\t{t}", SNAP.format(400, COUNT), late="# a comment\n\n1\t2"), ""),
    "snap with gaps": (lines("{s}0 {t}0", SNAP.format(299, COUNT)), ""),
    "snap with more nodes": (lines("{s}0 {t}0", SNAP.format(299, COUNT), later="1 10"), "the file has 300"),
    "snap cut short": (lines(top=SNAP.format(400, COUNT + 1)), "ends after 2,400"),
    "snap too long": (lines(top=SNAP.format(400, LATER)), f"line {LATER + 3}: there are more"),
    "csv from windows": (
        lines("{s},{t},{k}", "\ufefffrom,to,id\n").replace("\n", "\r\n"),
        "",
        {"columns": (1, 0)},
    ),
    "no last line end": (lines()[:-1], ""),
    "one line": ("0 1", ""),
    "empty": ("", "is empty"),
    "long line": (lines(late="# " + "long " * 20_000 + "\n1 2"), ""),
    "blank end": (lines() + "\n" * 40_000, ""),
    "long preamble": (lines(top="# words and more words\n" * 3000), ""),
    "least weights": (WEIGHTED, "the least was kept"),
    "one late float": (lines("{s} {t} {w}", later="1 2 0.5"), "", {"dup_op": "first"}),
    "last of repeats": (WEIGHTED, "", {"dup_op": "second", "directed": False}),
    "equal weights": (lines("{s} {t} 2"), "", {"dup_op": "plus"}),
    "decimal comma": (lines("{s} {t} {w}", late="1 2 1,500", later="1 2 0,5"), "", {"dup_op": "max"}),
    "comma and point": (lines("{s} {t} {w}", late="1 2 0,5", later="1 2 0.5"), f"line {LATE + 1}: the comma"),
    "thousands": (lines("{k} {t} {w}", "a b weight\n", later="1 2 1.500"), "may mark thousands"),
    "nan": (lines("{s} {t} {w}", later="1 2 nan"), f"line {LATER + 1}: the weight is NaN"),
    "two bad lines": (lines(late="1 2 3", later="1"), f"line {LATE + 1}: expected 2 fields"),
    "nul": (lines(later="1 \0", late="1 2\r3 4"), f"line {LATER + 2}: there is a NUL"),
    "stray name": (lines(later="1 x"), f"line {LATER + 1}: 'x' is not an integer"),
    "sparse ids": (lines("{s}000000007 {t}"), ""),
    "huge id": (lines(later=f"1 {2**64 - 1}"), "is not an index"),
    "negative id": (lines(later="1 -5"), "is not an index"),
    "names": (lines("v{s},é{t}", "from,to\n", later="new,v1"), ""),
    "ids as names": (lines(), "", {"names": True}),
    "repeated header": (lines("v{s},v{t}", "from,to\n", later="from,to"), f"line {LATER + 2}: the header is"),
    "heading used later": (lines("v{s} v{t}", "left_x left_y\n", later="left_x v1"), ""),
    "hashtag": (lines("v{s} v{t}", later="#tag v1"), f"line {LATER + 1}: '#tag v1' may be a comment"),
    "line breaks in quotes": (lines('{s},{t},"' + "7,8,x\n" * 9 + '"', "from,to,note\n"), ""),
    "bad quote": (lines('"v{s}","v{t}"', "from,to\n", late='"a,"b"'), f"line {LATE + 2}: a quote is opened"),
    "counts on top": (lines(top=f"300 {COUNT}\n"), "or the numbers of vertices and edges"),
    "row numbers": (lines("{k} {s} {t}"), "looks like row numbers"),
    "a path": (lines("{k} {next} {w}"), ""),
    "numbered edges": (lines("{k} {s} {t} 0.{w}"), "the edges' numbers", {"dup_op": "min"}),
    "numbers that stop": (
        "".join(f"{k if k < LATE else 7} {SOURCES[k]} {TARGETS[k]} 5\n" for k in range(COUNT)),
        "of four columns",
        {"dup_op": "min"},
    ),
    "gephi": (lines("{s},{t},Directed", "Source,Target,Type\n", later="1,2,Mutual"), "are mixed"),
    "networkx": (lines("{s} {t} {{'weight': {w}}}"), "", {"dup_op": "plus"}),
    "cp1251": (lines("я{s},я{t}", "from,to\n").encode("cp1251"), "", {"encoding": "cp1251"}),
    "mtx": (market("real general"), ""),
    "mtx made undirected": (market("integer general"), "the least was kept", {"directed": False}),
    "mtx symmetric": (market("integer symmetric", "{high} {low} {w}"), ""),
    "mtx skew": (market("real skew-symmetric", "{high} {low} {w}"), ""),
    "mtx skew diagonal": (market("real skew-symmetric", "{high} {low} {w}", later="5 5 1"), "only zeros"),
    "mtx pattern": (market("pattern symmetric", "{s} {t}"), ""),
    "mtx cut short": (market("real general", count=COUNT + 1), "ends after 2,400"),
    "mtx out of range": (market("real general", late="1 301 1", later="0 1 1"), f"line {LATER + 4}: row 0"),
    "dimacs": (lines("a {s} {t} {w}", f"c roads\np sp 300 {COUNT}\n"), "", {"dup_op": "first"}),
    "konect": (lines("{s} {t} 1", "% sym unweighted\n", last="1 999 1"), ""),
    "konect with a weight": (lines("{s} {t} 1", "% sym unweighted\n", later="1 2 7"), "the weight is 7"),
    "parquet": (parquet(), "", {"dup_op": "first"}),
    "parquet of one group": (parquet(groups=1), "the least was kept"),
    "parquet of names": (parquet("v{}".format), "", {"dup_op": "second"}),
    "parquet of floats": (parquet(float, source=0.5), "is not an index"),
    "parquet with a null": (parquet(weight=None), f"no value in row {LATER}"),
}
# Each has the content, and the advice for when it is too large.
READ_WHOLE = {
    "gzip": (gzip.compress(lines().encode()), "unpack it first"),
    "utf-16": (lines().encode("utf-16"), "convert it to UTF-8"),
    "cp1252": (lines("v{s} v{t}", later="é v1").encode("cp1252"), f"line {LATER + 1}: byte 0xe9"),
    "pajek": (lines(top="*Vertices 300\n*Arcs\n"), "convert it to an edge list"),
    "metis": (
        f"{COUNT} {COUNT}\n"
        + "".join(f"{(k - 1) % COUNT + 1} {(k + 1) % COUNT + 1}\n" for k in range(COUNT)),
        "may be a METIS file",
    ),
    "adjacency list": (
        "".join(f"{k} {' '.join(map(str, SOURCES[k : k + k % 5]))}\n" for k in range(COUNT)),
        "adjacency list",
    ),
    "dense": (lines("{w}", "%%MatrixMarket matrix array real general\n60 40\n"), "coordinate format"),
    "both triangles": (market("real symmetric"), "list one triangle"),
    # The first quote is only a letter, so counting quotes puts the cuts inside the cell that follows.
    "misleading quotes": (
        lines("{s},{t},x", "from,to,note\n", late='1,2,5" disk\n1,2,"' + "7,8,x\n" * 15_000 + '"'),
        f"line {LATE + 3}: a quote",
    ),
}
# What is read, by the number of ranks.
READS = {
    1: ("read", list(IN_PARTS)[::6]),
    2: ("mmread", [name for name, case in IN_PARTS.items() if name.startswith("mtx") and len(case) == 2]),
    3: (
        "read_labelled",
        [name for name in IN_PARTS if re.search(r"\bids?\b|name|gaps|one|quotes|floats", name)],
    ),
    4: ("read", list(IN_PARTS)),
}


def outcome(read, source, options):
    """What this rank has: the error or the matrix's type and labels, then its entries, then the warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = read(source, **options)
        except (OSError, ValueError) as error:
            return (type(error), str(error), getattr(error, "line", None)), [], []
    A, labels = result if isinstance(result, tuple) else (result, np.empty(0))
    entries = list(zip(*(each.tolist() for each in gb.distributed.local(A)), strict=True))
    facts = A.shape, A.dtype.name, A.nvals, labels.dtype, labels.tolist()
    return facts, entries, [str(each.message) for each in caught]


def outcomes(folder, reader, names):
    read, cases = getattr(gb.io, reader), IN_PARTS | READ_WHOLE
    present = [name for name in names if (folder / name).exists()]
    return {name: outcome(read, folder / name, dict(*cases[name][2:])) for name in present}


def whole_outcomes(folder):
    with open(folder / "plain") as file:
        return outcomes(folder, "read", READ_WHOLE) | {"open file": outcome(gb.io.read, file, {})}


def failure_of(call, *arguments, **options):
    with pytest.raises(Exception) as caught:  # noqa: PT011 (the tests check it)
        call(*arguments, **options)
    return f"{caught.typename}: {caught.value}"


def write_files(folder, suffix):
    A = gb.io.read(folder / "mtx symmetric")
    gb.io.mmwrite(folder / f"found {suffix}", A)
    gb.io.mmwrite(folder / f"general {suffix}.mtx", A, symmetry="general", comment="hello")
    gb.io.mmwrite(folder / f"symmetric {suffix}.mtx", A, symmetry="symmetric")
    gb.io.mmwrite(folder / f"vector {suffix}.mtx", gb.Vector.from_coo([1, 200], [2.5, 3]))
    return {path.name.split()[0]: path.read_text() for path in folder.glob(f"* {suffix}.mtx")}


def run_on_four_ranks(folder):
    from mpi4py import MPI

    gb.distributed.init()
    found = {"whole": whole_outcomes(folder), "written": write_files(folder, "at once")}
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        found["strict"] = failure_of(gb.io.read, folder / "least weights")
    found["missing"] = failure_of(gb.io.read, folder / ("absent" if rank() == 2 else "plain"))
    found["unequal"] = failure_of(gb.io.read, folder / ("no last line end" if rank() == 2 else "plain"))
    A = gb.io.read(folder / "plain")
    found["bad write"] = failure_of(gb.io.mmwrite, folder / "kept" / "old.mtx", A, field="no such field")

    gb.distributed.init(gather_limit=0)  # so that nothing can be read whole
    found["refused"] = whole_outcomes(folder)
    found["written in pieces"] = write_files(folder, "in pieces")
    found[4] = outcomes(folder, *READS[4])
    for cut in (3, 2):
        gb.distributed.init(group := MPI.COMM_WORLD.Split(rank() < cut), gather_limit=0)
        if group.size != 2 or rank() < cut:
            found[group.size] = outcomes(folder, *READS[group.size])
    return found


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("graphs")
    for name, (content, *_) in (IN_PARTS | READ_WHOLE).items():
        if not callable(content):
            (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        elif find_spec("pyarrow"):
            (folder / name).write_bytes(content())
    (folder / "kept").mkdir()
    (folder / "kept" / "old.mtx").write_text("old")
    return folder


@pytest.fixture(scope="module")
def ranks(folder):
    return on_ranks(4, run_on_four_ranks, folder)


def assert_alike(by_rank, expected):
    for name, (facts, entries, messages) in expected.items():
        found = [each[name] for each in by_rank]
        assert [each[0] for each in found] == [facts] * len(found), name
        assert [entry for each in found for entry in each[1]] == entries, name
        assert [each[2] for each in found] == [messages] + [[]] * (len(found) - 1), name


@pytest.mark.parametrize("count", READS)
def test_a_file_that_is_read_in_parts_gives_the_result_of_one_process(folder, ranks, count):
    assert_alike([each[count] for each in ranks if count in each], outcomes(folder, *READS[count]))


def test_each_file_has_the_fault_that_it_is_meant_to(ranks):
    for name, (facts, _, messages) in ranks[0][4].items():
        said, meant = facts[1] if isinstance(facts[0], type) else "".join(messages), IN_PARTS[name][1]
        assert meant in said if meant else not said, name


def test_the_ranks_get_about_as_many_entries_each(ranks):
    counts = [len(each[4]["sparse ids"][1]) for each in ranks]
    assert max(counts) < 1.2 * min(counts)


def test_what_cannot_be_split_is_read_whole(folder, ranks):
    assert_alike([each["whole"] for each in ranks], whole_outcomes(folder))


def test_above_the_limit_the_error_says_what_to_do(ranks):
    advice = {name: each[1] for name, each in READ_WHOLE.items()} | {"open file": "pass the path"}
    for name, words in advice.items():
        ((kind, message, _),) = {each["refused"][name][0] for each in ranks}
        assert (kind, "LAZYGB_GATHER_LIMIT" in message) == (gb.io.GraphFileError, True), name
        assert words in message


@pytest.mark.parametrize(
    ("case", "words"),
    [
        ("missing", "FileNotFoundError"),
        ("unequal", f"has {len(lines()):,} bytes on rank 0, but {len(lines()) - 1:,} on rank 2"),
        ("strict", "GraphFileWarning"),
    ],
)
def test_a_fault_on_one_rank_is_raised_on_all(ranks, case, words):
    assert all(words in each[case] for each in ranks)


def test_a_written_file_is_that_of_one_process(folder, ranks):
    expected = write_files(folder, "alone")
    assert len(expected) == 4
    assert all(each["written"] == expected for each in ranks)
    assert all(
        each["written in pieces"] == expected | {"found": expected["general"].replace("hello", "")}
        for each in ranks
    )


def test_a_failed_write_leaves_the_old_file(folder, ranks):
    assert all("ValueError" in each["bad write"] for each in ranks)
    assert {path.name: path.read_text() for path in (folder / "kept").iterdir()} == {"old.mtx": "old"}
