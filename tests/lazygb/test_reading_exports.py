"""Reading the files that other programs export, and files that only resemble a list of edges."""

import io
import zipfile

import numpy as np
import pytest

import lazygb as gb
from lazygb.io import GraphFileError, GraphFileWarning

pytestmark = pytest.mark.filterwarnings("error")

NUMBERED = {(5, 6): True, (6, 7): True}
NAMED = {("a", "b"): True, ("b", "c"): True}
COUNTED = "5 3\n0 1\n1 2\n2 3\n"


def edges(source, **options):
    A, labels = gb.io.read_labelled(io.StringIO(source) if isinstance(source, str) else source, **options)
    rows, cols, values = A.to_coo()
    return dict(zip(zip(labels[rows].tolist(), labels[cols].tolist(), strict=True), values, strict=True))


@pytest.fixture
def pandas():
    return pytest.importorskip("pandas")


@pytest.fixture
def networkx():
    return pytest.importorskip("networkx")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('"V1","V2"\n"a","b"\n"b","c"\n', NAMED),
        ('"","X1","X2"\n"1","a","b"\n"2","b","c"\n', NAMED),
        ('"","V1","V2","V3"\n"1",5,6,0.5\n"2",6,7,1e+05\n', {(5, 6): 0.5, (6, 7): 1e5}),
        ('"V1" "V2"\n"1" 5 6\n"2" 6 7\n', NUMBERED),
        ('"ego" "alter"\n"1" "a" "b"\n"4" "b" "c"\n', NAMED),
        ('"from"\t"to"\n"x"\t5\t6\n"y"\t6\t7\n', NUMBERED),
        ('"from","to"\n"NA","b"\n', {("NA", "b"): True}),
    ],
)
def test_what_r_writes(text, expected):
    assert edges(text) == expected


@pytest.mark.parametrize("headings", [None, ["person", "friend"], ["source", "target"]])
@pytest.mark.parametrize("delimiter", ",;")
def test_what_pandas_writes_with_its_index(pandas, headings, delimiter):
    rows = [("a", "b"), ("b", "c")]
    text = pandas.DataFrame(rows, columns=headings).to_csv(sep=delimiter)
    assert edges(text) == NAMED
    loaded = pandas.read_csv(io.StringIO(text), sep=delimiter)
    assert edges(loaded) == edges(loaded.to_csv()) == NAMED


def test_the_column_numbers_of_pandas_are_not_an_edge(pandas):
    assert edges(pandas.DataFrame(list(NAMED)).to_csv(index=False)) == NAMED
    assert edges(pandas.DataFrame([(5, 6, 0.5), (6, 7, 2)]).to_csv()) == {(5, 6): 0.5, (6, 7): 2}
    assert edges(pandas.DataFrame(list(NUMBERED)).to_csv(index=False), header=True) == NUMBERED


def test_the_index_that_pandas_puts_in_parquet_is_ignored(pandas):
    pytest.importorskip("pyarrow")
    frame = pandas.DataFrame({"a": [5, 6, 5], "b": [6, 7, 6]}, index=[4, 9, 2])
    assert edges(io.BytesIO(frame.to_parquet())) == NUMBERED


@pytest.mark.parametrize("delimiter", " \t,;|")
def test_what_networkx_writes(networkx, delimiter):
    graph = networkx.DiGraph([("a", "b", {"old": {"weight": 9}, "weight": 2}), ("b", "c", {"weight": 0.5})])
    text = "\n".join(networkx.generate_edgelist(graph, delimiter))
    assert edges(text) == {("a", "b"): 2, ("b", "c"): 0.5}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("ToAddress,FromAddress\n6,5\n7,6\n", NUMBERED),
        ("target_user,source_user\nb,a\nc,b\n", NAMED),
        ("node1,node2,start,end\n5,6,May,June\n6,7,May,July\n", NUMBERED),
        ("day,road,end_node,start_node\nMon,A1,6,5\nTue,A2,7,6\n", NUMBERED),
        ("u,v\nu1,v1\n", {("u1", "v1"): True}),
        ("V1 V2\nV2 V3\n", {("V1", "V2"): True, ("V2", "V3"): True}),
        ("node1 node2 5\nx y 3\n", {("node1", "node2"): 5, ("x", "y"): 3}),
        ("x,y\n1,z\n2,z\n3,y\n", dict.fromkeys([("x", "y"), ("1", "z"), ("2", "z"), ("3", "y")], True)),
        ("| source | target |\n|---|:-:|\n| a | b |\n| b | c |\n", NAMED),
        ("source,target\n------,------\na,b\nb,c\n", NAMED),
        ("// friends\na b\nb c\n", NAMED),
        ("a b 0,5\nb c −1,5\n", {("a", "b"): 0.5, ("b", "c"): -1.5}),
        ("a;b;1.234\nb;c;0.5\n", {("a", "b"): 1.234, ("b", "c"): 0.5}),
    ],
)
def test_headings_rules_and_comments_are_told_from_edges(text, expected):
    assert edges(text) == expected


@pytest.mark.parametrize(
    ("text", "doubt", "option", "expected"),
    [
        ("from to\n1 5 6\n2 6 7\n", "line 2: .*row numbers", {"columns": ("from", "to")}, NUMBERED),
        ("0,1\n5,6\n6,7\n", "line 1: .*pandas", {"header": True}, NUMBERED),
        ("0,1,2\n1,6,0.5\n", "line 1: .*pandas", {"header": True}, {(1, 6): 0.5}),
        ("person friend\na b\nb c\n", "line 1: .*header", {"header": True}, NAMED),
        ("Name,Name\na,b\nb,c\n", "line 1: .*header", {"header": True}, NAMED),
        (
            "user1,user2\na,b\nb,c\nuser3,a\n",
            "line 1: .*header",
            {"header": True},
            NAMED | {("user3", "a"): True},
        ),
        (
            "start end\nend a\n",
            "line 2: .*heading",
            {"header": False},
            {("start", "end"): True, ("end", "a"): True},
        ),
        ("".join(f"{i},5,6\n" for i in range(10)), "row numbers", {"columns": (1, 2)}, {(5, 6): True}),
        ("5 6 1082040961\n6 7 1082155839\n", "times", {"columns": (0, 1)}, NUMBERED),
        ("5 6 {'capacity': 2}\n6 7 {'capacity': 3}\n", "'capacity'", {"columns": (0, 1)}, NUMBERED),
        ("a;b;12\nb;c;1.234\n", "line 2: .*thousands", {"decimal": ","}, {("a", "b"): 12, ("b", "c"): 1234}),
        ('"from","to"\n"a",NA\n', "line 2: .*missing value", {"names": True}, {("a", "NA"): True}),
        ("from,to\na,#N/A\n", "line 2: .*missing value", {"names": True}, {("a", "#N/A"): True}),
        ("1e+05,100000\n", "one number", {"names": True}, {("1e+05", "100000"): True}),
        ("% asym dynamic\n1 2 +1 7\n1 2 +1 8\n", "dynamic", {"dup_op": "second"}, {(1, 2): 1}),
    ],
)
def test_an_ambiguous_file_warns_unless_an_option_decides(text, doubt, option, expected):
    with pytest.warns(GraphFileWarning, match=doubt):
        edges(text)
    assert edges(text, **option) == expected


def test_an_id_that_r_wrote_with_an_exponent_is_an_index():
    assert list(gb.io.read(io.StringIO("1,2\n2,1e+05\n3,4\n"))) == [(1, 2), (2, 100_000), (3, 4)]


def test_a_first_row_of_counts_needs_the_header_option():
    with pytest.raises(GraphFileError, match=r"line 1: .*header=True"):
        edges(COUNTED)
    assert list(edges(COUNTED, header=True)) == [(0, 1), (1, 2), (2, 3)]
    assert (5, 3) in edges(COUNTED, header=False)
    assert edges("3 2\n0 1 5\n1 2 6\n", header=True) == {(0, 1): 5, (1, 2): 6}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("4 4 3\n1 2 5\n2 3 6\n3 4 7\n", "line 1: .*numbers of vertices and edges"),
        ("from to\n5 6 1\n5 7 1\n", "line 2: expected 2 fields"),
        ("a,b,\nb,c,1\nc,d,2\n", "line 1: the weight is missing"),
        (",b,1\nb,c,2\n", "line 1: the source is missing"),
        ("team,opponent,score1,score2\na,b,1,2\nb,c,0,3\n", "cannot tell the source"),
        ("Id,Label\n0,Ann\n1,Bob\n2,Cy\n", "table of vertices"),
        ("Source,Target,Type\n0,1,\n1,2,Undirected\n", "line 2: the type is missing"),
        ("0.0 1.0 0.0\n1.0 0.0 1.0\n0.0 0.0 0.0\n", "adjacency matrix"),
        ("0 2 0 1\n2 0 3 0\n0 3 0 4\n1 0 4 0\n", "adjacency matrix"),
        ('"","V1","V2","V3"\n"1",0,1,0\n"2",1,0,1\n"3",0,1,0\n', "adjacency matrix"),
        ("1 pp 2\n2 pd 3\n", r"columns=\(0, 2\)"),
        ("# 0\n1 4\n2 5\n# 1\n2 6\n", "LGL"),
        ("1 Ann\n2 Bob\n#\n1 2\n", "Trivial Graph Format"),
        ("nodedef>name,label\na,Ann\n", "GDF"),
        ("DL n=2\ndata:\n1 2\n", "UCINET"),
        ("AdjacencyGraph\n2\n1\n0\n1\n1\n", "Ligra"),
        ("WeightedAdjacencyGraph\r\n2\r\n1\r\n0\r\n1\r\n1\r\n7\r\n", "Ligra"),
        ("# Created by Octave 9.1.0\n# name: A\n# type: sparse matrix\n2 1 5\n", "Octave"),
        (",e1,e2,e3\na,1,0,1\nb,1,1,0\nc,0,1,0\nd,0,0,1\n", "line 1: .*incidence matrix"),
        (",e1,e2\na,1,0\nb,1,1\nc,0,1\n", "incidence matrix"),
        ("node;edge1;edge2;edge3\n1;-1;;1\n2;1;-1;\n3;;1;-1\n", "incidence matrix"),
        ("vertex ab bc\na 1 0\nb 1 1\nc 0 1\n", "incidence matrix"),
        ("edge,a,b,c\nab,-2.5,2.5,0\nbc,0,-4,4\n", "incidence matrix"),
        ('"","V1","V2","V3"\n"a",1,0,1\n"b",1,1,0\n"c",0,1,0\n"d",0,0,1\n', "incidence matrix"),
        ("p cnf 3 2\n1 3 0\n2 3 0\n", "line 1: .*formula"),
        ("%%MatrixMarket matrix coordinate real symmetric\n2 2 2\n2 1 3\n1 2 3\n", "line 4: .*both sides"),
    ],
)
def test_files_that_would_be_misread_as_edge_lists_are_refused(text, message):
    with pytest.raises(GraphFileError, match=message):
        edges(text)


def test_a_symmetric_matrix_may_list_each_entry_on_either_side():
    text = "%%MatrixMarket matrix coordinate real symmetric\n3 3 2\n2 1 3\n2 3 4\n"
    assert edges(text) == {(1, 2): 3, (2, 1): 3, (2, 3): 4, (3, 2): 4}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (",u,v,weight\n0,0,1,1\n1,1,0,1\n", {(0, 1): 1, (1, 0): 1}),
        (",0,1,2\n0,0,1,1\n1,1,0,1\n", {(0, 1): 1, (1, 0): 1}),
        ("source,target,weight\n0,1,1\n1,0,1\n2,1,0\n", {(0, 1): 1, (1, 0): 1, (2, 1): 0}),
    ],
)
def test_zeros_and_ones_alone_do_not_make_an_incidence_matrix(text, expected):
    assert edges(text) == expected


def test_an_incidence_matrix_in_a_data_frame_is_named(pandas):
    frame = pandas.DataFrame({"e1": [1, 1, 0, 0], "e2": [0, 1, 1, 0], "e3": [0, 0, 1, 1]}, list("abcd"))
    with pytest.raises(GraphFileError, match="incidence matrix"):
        edges(frame)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("ring.graph", "4 4\n2 4\n1 3\n2 4\n1 2\n", "do not list"),
        ("ring.metis", "5 5\n2 5\n1 3\n", "ends after"),
        ("people.lgl", "# a\nb 1\n", "LGL"),
    ],
)
def test_a_suffix_keeps_a_file_from_passing_for_an_edge_list(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(GraphFileError, match=message):
        edges(tmp_path / name)


@pytest.mark.parametrize("size", [2, 3, 120])
def test_an_adjacency_matrix_in_a_data_frame_is_refused(pandas, networkx, size):
    frame = networkx.to_pandas_adjacency(networkx.path_graph(size))
    for source in (frame, frame.to_csv()):
        with pytest.raises(GraphFileError, match="adjacency matrix"):
            edges(source)


def test_a_data_frame_reads_like_its_file(pandas):
    frame = pandas.DataFrame({"Source": [9, 2], "Target": [2, 4], "Type": "Undirected"}, dtype=object)
    assert list(edges(frame)) == list(edges(frame.to_csv())) == [(2, 4), (2, 9), (4, 2), (9, 2)]
    assert list(edges(frame, directed=True)) == [(2, 4), (9, 2)]
    with pytest.raises(GraphFileError, match="mixed"):
        edges(frame.assign(Type=["Directed", "Undirected"]))
    with pytest.raises(GraphFileError, match="no value in row 1"):
        edges(frame.assign(Target=["a", ""]))


@pytest.mark.parametrize(
    ("targets", "doubt"),
    [(["2", "3"], "two vertices"), ([1e18, 2.0], "too long"), (np.float32([2**24, 2]), "too long")],
)
def test_ids_of_mixed_types_or_rounded_to_floats_warn(pandas, targets, doubt):
    with pytest.warns(GraphFileWarning, match=doubt):
        edges(pandas.DataFrame({"source": [1, 2], "target": targets}))


def test_times_as_vertices_stay_times(pandas):
    times = np.array(["2020-01-01", "2020-01-02"], "M8[ns]")
    assert edges(pandas.DataFrame({"from": times[:1], "to": times[1:]})) == {tuple(times): True}


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("kinds", [("i1", "u1"), ("u4", "i4"), ("u8", "i2"), ("i8", "i8")])
def test_a_data_frame_of_narrow_ids_is_read_exactly_and_left_alone(pandas, kinds, directed):
    a, b = (min(np.iinfo(kind).max, 2**20) for kind in kinds)
    ends = np.array([a, 1, a], kinds[0]), np.array([2, b, 2], kinds[1])
    frame = pandas.DataFrame({"from": ends[0], "to": ends[1], "weight": [1.5, 2, 3]})
    before = frame.copy(deep=True)
    expected = {(a, 2): 4.5, (1, b): 2} | ({} if directed else {(2, a): 4.5, (b, 1): 2})
    assert gb.io.read(frame, directed, "plus").shape == (max(a, b) + 1,) * 2
    assert edges(frame, directed=directed, dup_op="plus") == expected
    assert frame.equals(before)


@pytest.mark.parametrize("grouped", ["2.000", "2,000", "2\xa0000", "2'000", "1.234.567"])
def test_an_id_with_a_thousands_separator_is_not_misread(grouped):
    text = f"from;to\n10;31\n{grouped};{grouped}\n10;{grouped}\n"
    with pytest.raises(GraphFileError, match=r"line 3: .*thousands"):
        gb.io.read(io.StringIO(text))
    with pytest.warns(GraphFileWarning, match="thousands"):
        edges(text)
    assert ("10", grouped) in edges(text, names=True)


def test_ids_printed_with_three_decimals_are_indices():
    assert list(gb.io.read(io.StringIO("1.000 2.000\n2.000 3.000\n"))) == [(1, 2), (2, 3)]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Who knows whom,\n,\n5,6\n6,7\n", NUMBERED),
        ("Friends\n5\t6\t2\n6\t7\t3\n", {(5, 6): 2, (6, 7): 3}),
        ("# FromNodeId\tToNodeId\tNote\n5\t6\tchecked\n6\t7\tnew\n", NUMBERED),
        ("# kind source target\nroad 5 6\nrail 6 7\n", NUMBERED),
        ("5,6,4,1289241911.72836\n6,7,-2,1289241941.5\n", {(5, 6): 4, (6, 7): -2}),
        ("cited,citing\n6,5\n7,6\n", NUMBERED),
        ("follower,followee\na,b\nb,c\n", NAMED),
        ("№,from,to,,\n1,a,b,,\n2,b,c,,ask Ann\n", NAMED),
        ("# Undirected AS graph\n5 6\n", {(5, 6): True, (6, 5): True}),
        ("# undirected edges were dropped\n5 6\n", {(5, 6): True}),
    ],
)
def test_ordinary_files_need_no_option(text, expected):
    assert edges(text) == expected


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("From,To,\na,b,3\nb,c,4\n", r"line 1: the column 2 \(from 0\), which has no heading"),
        ("user,item,0\na,b,3\nb,c,4\n", "line 1: .*header"),
        ("0,5,6,1289241911\n1,6,7,1289241941\n", "four columns"),
        ("5,6,1289241900,1289241911\n6,7,1289241900,1289241941\n", "four columns"),
    ],
)
def test_a_column_or_header_that_may_be_misread_is_pointed_out(text, doubt):
    with pytest.warns(GraphFileWarning, match=doubt):
        edges(text)


@pytest.mark.parametrize(
    "text", ["5;6\n6,7\n7,8\n8,9\n", "Ann,\nBob,Cy\nCy,Dan\n", "to;from\n6,5\n7,6\n8,7\n"]
)
def test_a_damaged_first_edge_or_header_is_not_skipped_as_a_title(text):
    with pytest.raises(GraphFileError, match="line 1"):
        edges(text)


def test_unread_numbers_in_a_data_frame_warn_but_empty_columns_do_not(pandas):
    assert edges(pandas.read_csv(io.StringIO("Source,Target,Label,\na,b,,\nb,c,,\n"))) == NAMED
    with pytest.warns(GraphFileWarning, match="'Unnamed: 2'"):
        edges(pandas.read_csv(io.StringIO("Source,Target,\na,b,3\nb,c,4\n")))


def test_a_mutual_edge_of_gephi_goes_both_ways(pandas):
    frame = pandas.DataFrame({"Source": [5, 6], "Target": [6, 7], "Type": ["Mutual", "Undirected"]})
    mixed = frame.assign(Type=["Mutual", "Directed"])
    for source in (frame, frame.to_csv()):
        assert list(edges(source)) == [(5, 6), (6, 5), (6, 7), (7, 6)]
    for source in (mixed, mixed.to_csv()):
        with pytest.raises(GraphFileError, match="mixed"):
            edges(source)


def test_a_table_of_vertices_with_weights_is_refused():
    with pytest.raises(GraphFileError, match="table of vertices"):
        edges("Id,Label,Weight\n0,Ann,1\n1,Bob,2\n")


def test_the_labels_file_in_a_network_repository_archive_is_ignored():
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("cora.node_labels", "5,1\n6,1\n7,2\n")
        archive.writestr("cora.edges", "5,6\n6,7\n")
    assert edges(io.BytesIO(packed.getvalue())) == NUMBERED
