from operator import itemgetter

import numpy as np
import pytest

import lazygb as gb
from lazygb.io import GraphFileError, GraphFileWarning
from lazygb.io._parsing import table as _table
from tests.lazygb.reading import edges, opened

pytestmark = pytest.mark.filterwarnings("error")

CLEAN = "Source,Target,Weight\nZoë,Bob,1.5\nBob,Dan Smith,2\n"
CLEAN_EDGES = {("Zoë", "Bob"): 1.5, ("Bob", "Dan Smith"): 2}
# Long enough to be read in several blocks.
LONG = "".join(f"{i} {i + 1}\n" for i in range(40_000))


def entries(content, **options):
    rows, cols, values = gb.io.read(opened(content), **options).to_coo()
    return dict(zip(zip(rows.tolist(), cols.tolist(), strict=True), values, strict=True))


def test_an_integer_id_is_the_index():
    A = gb.io.read(opened("7 2\n2 100\n"))
    assert (A.shape, A.dtype) == ((101, 101), gb.dtypes.BOOL)
    assert entries("7 2\n2 100\n") == {(7, 2): True, (2, 100): True}


@pytest.mark.parametrize("digits", range(1, 21))
def test_ids_of_every_length_are_exact(digits):
    ids = [7, int("12345678901234567890"[:digits]), 10 ** (digits - 1), 10**digits - 1]
    assert list(edges("{} {}\n{} {}\n".format(*ids))) == sorted([tuple(ids[:2]), tuple(ids[2:])])


def test_a_huge_id_costs_no_memory():
    assert entries(f"0 {2**60 - 1}\n") == {(0, 2**60 - 1): True}


@pytest.mark.parametrize("text", ["001 002\n", "1.0 2.0\n", "1.000e+00 2.000e+00\n"])
def test_whole_numbers_in_other_spellings_are_indices_too(text):
    assert entries(text) == {(1, 2): True}


@pytest.mark.parametrize("text", ["-1 2\n", f"0 {2**60}\n", f"0 {10**30}\n", "007 7\n", "1.5 2\n"])
def test_numbers_that_cannot_be_indices_point_to_read_labelled(text):
    with pytest.raises(GraphFileError, match="read_labelled"):
        entries(text)


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        ("30 4\n4 1000\n", [4, 30, 1000]),
        (f"{2**64 - 1} {2**53 + 1}\n", [2**53 + 1, 2**64 - 1]),
        (f"{10**40} -3\n", [-3, 10**40]),
        ("007 7\n+7 -0\n", ["007", "7", "+7", "-0"]),
        ("from,to\nNA,null\nnan,1e3\nTRUE,1.0\n", ["NA", "null", "nan", "1e3", "TRUE", "1.0"]),
        ("c a\nb c\n", ["c", "a", "b"]),
        ('from,to\n"a, ""b""","two\nlines"\n" a ",5" disk\n', ['a, "b"', "two\nlines", " a ", '5" disk']),
        ('"New York" Boston\nBoston "San José"\n', ["New York", "Boston", "San José"]),
        ("from,to\n#ai,%20\n# a comment, with a comma\n%20,#ml\n", ["#ai", "%20", "#ml"]),
        ("node1,node2\nnode2,node3\n", ["node1", "node2", "node3"]),
    ],
)
def test_labels_are_as_the_file_has_them(text, labels):
    assert gb.io.read_labelled(opened(text))[1].tolist() == labels


def test_a_late_zero_padded_id_turns_every_id_into_text():
    A, labels = gb.io.read_labelled(opened(LONG + "1 01\n"))
    assert labels.tolist() == [*map(str, range(40_001)), "01"]
    assert A.nvals == 40_001


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(codec) for codec in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\n\n", "\n  \n", ",\n", "\n,,\n")),
        *(CLEAN.replace(",", delimiter) for delimiter in (";", "\t", "|", ", ", " ,")),
        CLEAN.rstrip(),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t").replace(".", ","),
        "sep=;\n" + CLEAN.replace(",", ";"),
        "Who knows whom\n" + CLEAN,
        "Links from people to people,,\n" + CLEAN,
        "Links from people to people\n\n" + CLEAN,
        "Exported,2024-01-01,by me\n\n" + CLEAN,
        CLEAN.partition("\n")[2],
        CLEAN.replace("Source,Target,Weight", "who,whom,weight"),
        CLEAN.replace("Source,Target,Weight", "FROM_NODE,to node,Length (km)"),
        '"weight","note","to","from"\n"1.5","","Bob","Zoë"\n"2","x","Dan Smith","Bob"\n',
        ",src,dst,weight\n0,Zoë,Bob,1.5\n1,Bob,Dan Smith,2\n",
        '"from" "to" "weight"\n"1" "Zoë" "Bob" 1.5\n"2" "Bob" "Dan Smith" 2\n',
    ],
)
def test_files_as_people_save_them_give_the_same_graph(content):
    assert edges(content) == CLEAN_EDGES


@pytest.mark.parametrize(
    "text",
    [
        "  1\t 2 \n2    3",
        "# a comment\n1 2\n%another\n#4 5\n2 3 # and one more\n",
        "a b\n1 2\n2 3\n",
        "My graph of things\nu,v\n1,2\n2,3\n",
        "node_1,node_2\n1,2\n2,3\n",
        "1,2,\n2,3,\n",
        '"1","2"\n"2","3"\n',
        "1 2 {}\n2 3 {'colour': 'red'}\n",
    ],
)
def test_integer_edge_lists_in_many_layouts(text):
    assert entries(text) == {(1, 2): True, (2, 3): True}


def test_networkx_attributes_give_the_weights():
    assert entries("0 1 {'weight': 4}\n1 2 {'a': 'b c', 'weight': 2.5}\n") == {(0, 1): 4, (1, 2): 2.5}


def test_a_code_page_is_assumed_with_a_warning_or_given():
    with pytest.warns(GraphFileWarning, match="line 2.*Windows-1252.*encoding="):
        assert edges(CLEAN.encode("cp1252")) == CLEAN_EDGES
    assert edges("Аня Боря\n".encode("cp1251"), encoding="cp1251") == {("Аня", "Боря"): True}


def test_weights_are_integers_until_one_is_not():
    assert gb.io.read(opened(f"0 1 {2**53 + 1}\n1 2 0\n")).to_coo()[2].tolist() == [2**53 + 1, 0]
    assert gb.io.read(opened(LONG.replace("\n", " 1\n") + "0 0 0.5\n")).to_coo()[2].sum() == 40_000.5


@pytest.mark.parametrize("style", [".3f", ".12f", ".15f", ".17e"])
def test_real_weights_are_read_to_the_last_bit(style):
    weights = [format(weight, style) for weight in np.random.default_rng(0).uniform(0, 99, 20_000)]
    text = "".join(f"0 {i} {weight}\n" for i, weight in enumerate(weights))
    assert gb.io.read(opened(text)).to_coo()[2].tolist() == list(map(float, weights))


def test_the_decimal_option_allows_thousands_separators():
    assert entries("0;1;1.234,5\n1;2;2.000\n", decimal=",") == {(0, 1): 1234.5, (1, 2): 2000}
    assert entries("0\t1\t1,234\n", decimal=".") == {(0, 1): 1234}


def test_options_settle_the_layout():
    text = "a,b,c,d\n1,2,3,4\n"
    assert entries(text, columns=("D", "b", "a")) == {(4, 2): 1}
    assert entries(text, columns=(2, 0)) == {(3, 1): True}
    assert edges("from,to\n", header=False) == {("from", "to"): True}
    assert edges("who,whom\nx,y\n", header=True) == {("x", "y"): True}
    assert edges("a,b:c\n", delimiter=":") == {("a,b", "c"): True}
    assert edges("#a #b\n", comments="") == {("#a", "#b"): True}
    assert edges("2 1\n", names=True) == {("2", "1"): True}


def test_repeated_edges_collapse_silently_when_they_agree():
    assert entries("0 1\n0 1\n") == {(0, 1): True}
    assert entries("0 1 5\n1 0 6\n0 1 5\n") == {(0, 1): 5, (1, 0): 6}


def test_of_differing_weights_the_least_is_kept_with_one_warning():
    text = "0 1 5\n0 1 3\n1 2 1\n1 2 2\n"
    with pytest.warns(GraphFileWarning, match="dup_op") as caught:
        assert entries(text) == {(0, 1): 3, (1, 2): 1}
    assert [warning.filename for warning in caught] == [__file__]
    assert entries(text, dup_op=gb.binary.plus) == {(0, 1): 8, (1, 2): 3}


@pytest.mark.parametrize("stride", [1, 2**26, 2**40, 2**56])
def test_repeats_are_combined_in_the_order_of_the_file(stride):
    pairs = (np.random.default_rng(0).integers(9, size=(500, 2)) * stride).tolist()
    text = "".join(f"{row} {col} {line}\n" for line, (row, col) in enumerate(pairs))
    assert entries(text, dup_op="second") == {tuple(pair): line for line, pair in enumerate(pairs)}


def test_an_undirected_edge_has_one_weight_and_a_loop_is_not_doubled():
    text = "1 0 5\n0 1 3\n2 2 7\n"
    assert entries(text, directed=False, dup_op="first") == {(0, 1): 5, (1, 0): 5, (2, 2): 7}
    assert entries(text, directed=False, dup_op="plus") == {(0, 1): 8, (1, 0): 8, (2, 2): 7}


@pytest.mark.parametrize(
    "text",
    ["# Undirected graph: x.txt\n0 1\n", "% sym unweighted\n1 2\n", "Source,Target,Type\n0,1,Undirected\n"],
)
def test_a_file_may_say_that_it_is_undirected_and_the_caller_may_override_it(text):
    assert entries(text) == {(0, 1): True, (1, 0): True}
    assert entries(text, directed=True) == {(0, 1): True}


def test_konect_counts_from_one_and_ignores_timestamps():
    assert edges("% asym unweighted\n% 1 3 3\n1 2 1 999\n") == {(1, 2): True}
    assert entries("% asym posweighted\n1 2 0.5 999\n") == {(0, 1): 0.5}


def test_a_bipartite_graph_is_a_rectangle_and_has_no_labels():
    assert gb.io.read(opened("% bip unweighted\n% 1 2 5\n1 4\n")).shape == (2, 5)
    with pytest.raises(GraphFileError, match="bipartite"):
        edges("% bip unweighted\n% 1 2 2\n1 2\n")


def test_snap_may_count_both_directions_as_one_edge():
    assert len(entries("# Nodes: 2 Edges: 1\n0 1\n1 0\n")) == 2


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("person,friend\nAnn,Bob\nBob,Cy\n", "line 1.*header=True"),
        ("from,to,year\n1,2,1999\n", "'year' was not read"),
        ("1 2 3 4\n", "third was read as the weight"),
        ("1.0 2\n2.0 1.0\n", "line 2.*one number"),
        ("1 2\n2 x\n", "line 2.*'x' is not an integer"),
        ("Zo\xeb a\nZoe\u0308 a\n", "line 2.*two Unicode forms"),
    ],
)
def test_a_guessed_layout_comes_with_a_warning(text, doubt):
    with pytest.warns(GraphFileWarning, match=doubt):
        edges(text)


@pytest.mark.parametrize(
    ("content", "line", "cause"),
    [
        ("", None, "empty"),
        ("# nothing\n", None, "no edges"),
        ("from,to\n", 1, "no edges"),
        ("0 1\n1 2\n3\n", 3, "expected 2 fields but found 1"),
        ("0 1\n\n1 2 3\n4 5\n", 3, "expected 2 fields but found 3"),
        ("0 1\n1 x\n", 2, "'x' is not an integer"),
        (LONG + "# note\n\n5 six\n", 40_003, "'six' is not an integer"),
        (LONG + "5\n", 40_001, "expected 2 fields"),
        ("0,1,\n" * 200 + "1,2,3\n", 201, "third field"),
        ("1,2\n#N/A,3\n", 2, "'#N/A' is not an integer"),
        ("Target,Weight\na,1\nb,2\nc,3\n", 1, "cannot tell the source"),
        ("words\nonly\n", 1, "a source and a target"),
        ("0 1 2\n1 2 heavy\n", 2, "'heavy' is not a number"),
        ("0 1 2\n1 2 NaN\n", 2, "NaN"),
        (CLEAN + "Total,,3.5\n", 4, "target is missing"),
        (CLEAN + "a,b,\n", 4, "weight is missing"),
        (CLEAN + "a,b,1,5\n", 4, "expected 3 fields but found 4"),
        (CLEAN + '"a,b,1\n', 4, "quote"),
        (CLEAN + "a\0,b,1\n", 4, "NUL"),
        (CLEAN.encode() + "é,b,1\n".encode("cp1252"), 4, "not valid UTF-8.*encoding="),
        ("0\t1\t1,234\n", 1, "decimals or thousands"),
        ("0;1;1.234\n1;2;0,5\n", 2, "decimals or thousands"),
        ("0;1;1.234.567\n", 1, "decimal="),
        ("a,b,c\n1,2,3\n", 1, "cannot tell the source"),
        ("from,to,cost,length\n1,2,3,4\n", 1, "weight could be"),
        ("0 1 1 0 1\n1 0 0 0 1\n", 1, "5 columns"),
        ("a,b\nfrom,to\nc,d\n", 2, "looks like a header"),
        ("a b\n#c d\n", 2, "comment or an edge"),
        ("Source,Target,Type\n0,1,Directed\n1,2,Undirected\n", 3, "mixed"),
        ("# Nodes: 3 Edges: 1000000000000\n0 1\n", 1, "1,000,000,000,000 edges"),
        ("# Nodes: 2 Edges: 2\n0 1\n1 2\n", 1, "2 nodes"),
        ("% sym unweighted\n% 1 3 3\n1 2\n2 3\n", 4, "more edges"),
        ("% sym unweighted\n0 1\n", 2, "outside the range"),
        ("% sym unweighted\n1 2 3\n", 2, "unweighted"),
        ("<!DOCTYPE html>\n<title>Not Found</title>\n", None, "web page"),
        ('{"nodes": [], "links": []}', None, "JSON"),
    ],
    ids=lambda value: str(value)[-30:],
)
def test_errors_name_the_file_the_line_and_the_cause(tmp_path, content, line, cause):
    path = tmp_path / "graph.txt"
    path.write_bytes(opened(content).read())
    with pytest.raises(GraphFileError, match=cause) as caught:
        gb.io.read(path)
    assert str(caught.value).startswith(f"{path}, line {line}: " if line else f"{path}: ")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"columns": ("Source", "Goal")}, "no column 'Goal'"),
        ({"columns": (0, 3)}, "no column 3"),
        ({"columns": (0, "source")}, "twice"),
        ({"columns": "ab"}, "columns must"),
        ({"format": "dot"}, "format must"),
        ({"delimiter": "::"}, "one character"),
        ({"encoding": "klingon"}, "encoding must be a known text encoding"),
    ],
)
def test_wrong_options_are_explained(options, cause):
    with pytest.raises(ValueError, match=cause):
        edges(CLEAN, **options)


def test_an_unknown_option_lists_the_known_ones():
    with pytest.raises(TypeError, match=r"'sep'.*delimiter"):
        edges(CLEAN, sep=",")


@pytest.mark.parametrize(
    "text", ['0,1,"1,200.5"\n1,2,0.25\n', "0;1;1.200,5\n1;2;0,25\n", "0;1;1 200,5\n1;2;0,25\n"]
)
def test_a_thousands_separator_before_a_decimal_mark_needs_no_option(text):
    assert entries(text) == {(0, 1): 1200.5, (1, 2): 0.25}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("# Weight,Source,Target\n5,1,2\n", {(1, 2): 5}),
        ("# made today\n#target source\n1 2\n", {(2, 1): True}),
        ("# to from time\n1 2 9\n", {(2, 1): 9}),
        ("# source target time weight\n1 2 9 5\n", {(1, 2): 5}),
    ],
)
def test_headings_in_a_comment_give_the_order_of_the_columns(text, expected):
    assert entries(text) == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (",a,b\na,0,1\nb,1,0\n", "line 1: .*adjacency matrix"),
        ("0,1,0\n1,0,1\n0,1,0\n", "line 1: .*adjacency matrix"),
        ("1 -> 2\n2 -> 3\n", r"line 1: .*columns=\(0, 2\)"),
        ("(1, 2)\n(2, 3)\n", "line 1: .*brackets"),
        ("source,target\na,b\nsource,target\nb,c\n", "line 3: the header is repeated"),
        ("9 9\n2\n1\n", "line 2: expected a source and a target but found '2'"),
        (b"\x28\xb5\x2f\xfd\x00", "Zstandard"),
    ],
)
def test_what_only_resembles_a_list_of_edges_is_refused(content, message):
    with pytest.raises(GraphFileError, match=message):
        edges(content)


def test_the_advice_for_arrows_and_brackets_works():
    assert entries("1 -> 2\n", columns=(0, 2)) == {(1, 2): True}
    assert edges("(a,b)\n", names=True) == {("(a", "b)"): True}
    assert edges("(a) (b)\n") == {("(a)", "(b)"): True}


def test_ids_that_a_spreadsheet_rounded_are_pointed_out():
    with pytest.warns(GraphFileWarning, match="line 3: .*rounded"):
        edges("source,target\n1,2\n1.23457E+17,1.23458E+17\n1.23458E+17,1.23457E+17\n")


def test_a_path_may_start_with_a_tilde(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    (tmp_path / "edges").write_text("0 1\n")
    assert gb.io.read("~/edges").nvals == 1


@pytest.mark.parametrize("delimiter", ", \t")
def test_arrow_reads_long_weights_to_the_last_bit_and_errors_keep_their_lines(monkeypatch, delimiter):
    pytest.importorskip("pyarrow")
    monkeypatch.setattr(_table, "LONG_TEXT", 0)
    monkeypatch.setattr(_table, "LONG_BLOCK_LENGTH", 1 << 14)
    weights = np.random.default_rng(0).normal(size=10_000).tolist()
    text = "".join(f"{i} 1 {weight!r}\n" for i, weight in enumerate(weights)).replace(" ", delimiter)
    with pytest.raises(GraphFileError, match="line 20002: "):
        entries(f"{text}\n{text}1\n")
    monkeypatch.setattr(_table, "parse_regular", lambda *arguments: None)
    by_rows = []
    read_rows = _table.TextTable._read_rows
    monkeypatch.setattr(_table.TextTable, "_read_rows", lambda *given: by_rows.append(1) or read_rows(*given))
    assert list(entries(text).values()) == weights
    assert len(by_rows) == 1  # the first block, which shows that the weights are not integers


@pytest.mark.parametrize("vertices", [10, 300], ids=["many repeats", "few repeats"])
@pytest.mark.parametrize(
    ("dup_op", "combine"), [("min", min), ("plus", sum), ("first", itemgetter(0)), ("second", itemgetter(-1))]
)
def test_repeats_combine_in_the_order_of_the_file(vertices, dup_op, combine):
    rows = np.random.default_rng(0).integers(vertices, size=(3000, 3)).tolist()
    rows += [[0, 0, 5], [0, 0, 0], [0, 0, 7]]  # repeats of the first entry
    rows += [[vertices, 1, 2], [vertices, 1, 1]]  # and of the last
    weights = {}
    for source, target, weight in rows:
        weights.setdefault((source, target), []).append(weight)
    text = "".join("{} {} {}\n".format(*row) for row in rows)
    assert entries(text, dup_op=dup_op) == {edge: combine(each) for edge, each in weights.items()}


@pytest.mark.parametrize(("first", "step"), [(0, 1), (1, 1), (1, -1), (0, 0)])
def test_the_sources_of_a_weighted_path_are_not_taken_for_row_numbers(first, step):
    path = {(i, i + step): 3 for i in range(first, 12)}
    assert entries("".join(f"{source} {target} 3\n" for source, target in path)) == path


@pytest.mark.parametrize("read", [entries, edges])
@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("large", [2**31 - 1, 2**31, 2**32 - 1, 2**32, 2**53 + 1])
def test_a_large_id_between_blocks_of_small_ones_stays_exact(monkeypatch, read, directed, large):
    monkeypatch.setattr(_table, "BLOCK_LENGTH", 16)
    small = {(7 + i, 50): i for i in range(20)}
    expected = dict([*list(small.items())[:10], ((3, large), 9), *list(small.items())[10:]])
    text = "".join(f"{source} {target} {weight}\n" for (source, target), weight in expected.items())
    if not directed:
        expected |= {(target, source): weight for (source, target), weight in expected.items()}
    assert read(text, directed=directed) == expected


@pytest.mark.parametrize("last", [2**31, 2**32, 2**32 + 1])
def test_large_ids_that_count_from_one_are_shifted_exactly(last):
    text = f"% bip posweighted\n1 {last} 5\n{last} 2 6\n"
    assert entries(text) == {(0, last - 1): 5, (last - 1, 1): 6}


@pytest.mark.parametrize("large", [9, 2**30, 2**32 - 1])
def test_the_warning_of_differing_weights_names_an_edge_that_has_them(large):
    with pytest.warns(GraphFileWarning, match=f"'5' to '{large}'"):
        entries(f"5 {large} 2\n7 1 1\n2 2 4\n2 2 4\n5 {large} 1\n5 0 8\n")
