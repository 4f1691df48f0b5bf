"""GraphML, GEXF, GML, Pajek, node-link JSON, adjacency lists and bare DIMACS arcs."""

import gzip
import io
import json
import sys

import pytest

import lazygb as gb
from lazygb._cli import main
from lazygb.io import GraphFileError, GraphFileWarning
from tests.lazygb.reading import edges, labels_of, opened

nx = pytest.importorskip("networkx")
pytestmark = pytest.mark.filterwarnings("error")

WITH_WEIGHTS = ["graphml", "gexf", "gml", "pajek", "json", "multiline_adjlist"]
WEIGHTED = {("Zoë", "007"): 1.5, ("007", "Bob"): 1e-05, ("Bob", "Bob"): 0.0}
GRAPHML = '<graphml><key id="w" for="edge" attr.name="{}" attr.type="{}">{}</key><graph {}</graph></graphml>'


def written(graph, format):
    if format == "json":
        return json.dumps(nx.node_link_data(graph, edges="edges"), ensure_ascii=False, indent=1).encode()
    buffer = io.BytesIO()
    getattr(nx, f"write_{format}")(graph, buffer)
    return buffer.getvalue()


def graph_of(weights, kind=nx.DiGraph):
    graph = kind()
    graph.add_weighted_edges_from((*edge, weight) for edge, weight in weights.items())
    return graph


def both_ways(weights):
    return weights | {(target, source): weight for (source, target), weight in weights.items()}


@pytest.mark.parametrize("format", WITH_WEIGHTS)
def test_names_weights_loops_and_lone_vertices_survive(format):
    graph = graph_of(WEIGHTED)
    graph.add_node("alone")
    content = written(graph, format)
    assert edges(content) == edges(gzip.compress(content)) == WEIGHTED
    assert labels_of(content) == ["Zoë", "007", "Bob", "alone"]
    assert edges(content, directed=False) == both_ways(WEIGHTED)
    assert edges(content, columns=(0, 1)) == dict.fromkeys(WEIGHTED, True)


@pytest.mark.parametrize("format", WITH_WEIGHTS[:-1])
def test_an_undirected_file_goes_both_ways_unless_the_caller_keeps_it_as_listed(format):
    content = written(graph_of(WEIGHTED, nx.Graph), format)
    assert edges(content) == edges(content, format=format) == both_ways(WEIGHTED)
    assert edges(content, directed=True) == WEIGHTED


@pytest.mark.parametrize("format", [*WITH_WEIGHTS, "adjlist"])
def test_integer_ids_are_indices_as_in_an_edge_list(format):
    graph = nx.DiGraph([(9, 2), (2, 4)])
    graph.add_node(11)
    content = written(graph, format)
    A = gb.io.read(opened(content))
    assert (A.shape, list(A)) == ((12, 12), [(2, 4), (9, 2)])
    assert labels_of(content) == [2, 4, 9, 11]
    assert labels_of(content, names=True) == ["9", "2", "4", "11"]
    assert A.dtype == (gb.dtypes.FP64 if format == "pajek" else gb.dtypes.BOOL)  # NetworkX writes 1.0


@pytest.mark.parametrize("format", WITH_WEIGHTS)
def test_parallel_edges_keep_the_least_weight_with_a_warning_or_combine_as_asked(format):
    graph = nx.MultiDiGraph([("a", "b", {"weight": weight}) for weight in (5, 3, 4)])
    content = written(graph, format)
    if format == "multiline_adjlist":  # NetworkX writes one line for each, but the degree of one
        content = "# x\n# GMT now\n#\na 3\nb {'weight': 5}\nb {'weight': 3}\nb {'weight': 4}\n"
    with pytest.warns(GraphFileWarning, match="dup_op"):
        assert edges(content) == {("a", "b"): 3}
    assert [edges(content, dup_op=op)["a", "b"] for op in ("plus", "first", "second")] == [12, 5, 4]


@pytest.mark.parametrize("format", [*WITH_WEIGHTS, "adjlist"])
@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: ("\n" + text.replace("\n", " \n\n").rstrip()).encode(),
    ],
    ids=["Notepad", "PowerShell", "blank lines"],
)
def test_a_file_that_was_saved_again_gives_the_same_graph(format, save):
    content = written(graph_of(WEIGHTED), format)
    assert edges(save(content.decode())) == edges(content)


@pytest.mark.parametrize("format", ["graphml", "gexf", "gml", "json"])
def test_an_attribute_is_the_weight_by_its_name_or_by_choice(format):
    content = written(nx.DiGraph([("a", "b", {"length": 2.5, "lanes": 3})]), format)
    assert edges(content) == {("a", "b"): 2.5}
    assert edges(content, columns=("target", "source", "lanes")) == {("b", "a"): 3}
    with pytest.warns(GraphFileWarning, match="'lanes' was not read as weights.*columns="):
        assert edges(written(nx.DiGraph([("a", "b", {"lanes": 3})]), format)) == {("a", "b"): True}
    with pytest.raises(GraphFileError, match="no column 'toll'"):
        edges(content, columns=("source", "target", "toll"))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        pytest.param(
            GRAPHML.format(
                *("weight", "string", "<default>7</default>"),
                'edgedefault="directed"><node id="a"><graph edgedefault="undirected"><node id="b"/>'
                '<edge id="1" source="b" target="c"><data key="w">2</data></edge></graph></node>'
                '<node id="c"/><edge id="1" source="a" target="c"/>',
            ),
            {("b", "c"): 2, ("c", "b"): 2, ("a", "c"): 7},
            id="GraphML: nested, mixed, with a default",
        ),
        pytest.param(
            '<?xml version="1.0" encoding="ISO-8859-2"?><!DOCTYPE graphml [<!ENTITY b "Brno">]><graphml>'
            '<graph><edge source="Łódź" target="&b;" directed="true"/></graph></graphml>'.encode("latin2"),
            {("Łódź", "Brno"): True},
            id="GraphML: a declared encoding and an entity",
        ),
        pytest.param(
            '<gexf xmlns="http://gexf.net/1.3"><graph defaultedgetype="directed" timeformat="dateTime">'
            '<edges><edge source="a" target="b" weight="2" start="2020-01-01T00:00:00"/>'
            '<edge source="b" target="c" type="mutual"/></edges></graph></gexf>',
            {("a", "b"): 2, ("b", "c"): 1, ("c", "b"): 1},
            id="GEXF: Gephi omits a weight of 1",
        ),
        pytest.param(
            'Creator "x [directed 1"\ngraph\n[ # edge [\n comment "a\nb"\n node [ id 1 directed 1 x NaN ]'
            " node [ id 2 ] edge [ source 2 target 1 value 1e-05 ] edge [ source 2 target 1 value 1e-05 ] ]",
            {(1, 2): 1e-05, (2, 1): 1e-05},
            id="GML: an exponent, and repeats in no multigraph",
        ),
        pytest.param(
            '*Vertices 3\n1 "Ann Lee" 0.1 0.2\n3 "C&#38;D"\n*Arcs\n1 2 0,5 c Blue\n*Edges\n2 3 c Red\n',
            {("Ann Lee", "2"): 0.5, ("2", "C&D"): 1, ("C&D", "2"): 1},
            id="Pajek: both sections",
        ),
        pytest.param(
            "Text\n% note\n*vertices 3\n*Arcslist\n1 2 3\n*Edgeslist\n*Partition p\n*Vertices 3\n1\n1\n2\n",
            {(1, 2): True, (1, 3): True},
            id="Pajek: lists in a project",
        ),
        ("*Vertices 2\n*Matrix\n0.0 2.5\n0 0\n", {(1, 2): 2.5}),
        ("*Vertices 3 1\n*Matrix\n0 4\n", {(1, 3): 4, (3, 1): 4}),
        ("*Vertices;2;\n1;Ann Lee;\n2;Bob;\n*Arcs;;\n1;2;0,5\n", {("Ann Lee", "Bob"): 0.5}),
        (
            '{"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": 1, "target": 0, "value": 3}]}',
            {("b", "a"): 3, ("a", "b"): 3},
        ),
        ('{"directed": true, "nodes": [{"id": "7"}], "edges": [{"from": "7", "to": "7"}]}', {("7", "7"): 1}),
        ('[{"source": 1, "target": 2}]', {(1, 2): True}),
        ("1 2 3\n2 3\n3\n", {(1, 2): True, (1, 3): True, (2, 3): True}),
        ("a: b, c\nb: c\nc:\n", {("a", "b"): True, ("a", "c"): True, ("b", "c"): True}),
        ("C#;F 1;c\nF 1;c;\nc;;\n", {("C#", "F 1"): True, ("C#", "c"): True, ("F 1", "c"): True}),
        ("c roads\na 0 1 5\na 1 2 7\n", {(0, 1): 5, (1, 2): 7}),
        ("a\t3\t1\t0.5\r\n", {(3, 1): 0.5}),
    ],
)
def test_what_other_programs_and_people_write(text, expected):
    assert edges(text) == expected


def test_rows_of_equal_length_are_an_adjacency_list_by_heading_suffix_or_option(tmp_path):
    text, expected = "0 1 2\n1 0 2\n", {(0, 1): True, (0, 2): True, (1, 0): True, (1, 2): True}
    (tmp_path / "g.adjlist").write_text(text)
    assert edges(tmp_path / "g.adjlist") == edges(text, format="adjlist") == expected
    assert edges(written(nx.DiGraph(list(expected)), "adjlist")) == expected
    assert edges(text) == {(0, 1): 2, (1, 0): 2}


@pytest.mark.parametrize(
    "text",
    [
        "0 1\n1 2\n2\n",
        "1 2 5 3 1\n2 3 1\n3\n",
        "1 2 2 3\n2 1 3\n3 0\n",
        "New York Boston\nBoston Rome\nRome San Juan Bautista\n",
    ],
    ids=["cut short", "with weights", "with degrees", "names with spaces"],
)
def test_uneven_rows_that_may_be_something_else_are_refused_with_the_option(text):
    with pytest.raises(GraphFileError, match="format='adjlist'"):
        edges(text)


def test_titles_above_an_edge_list_do_not_make_it_an_adjacency_list():
    text = "Tree\nEach with its parent\n\nchild parent\nb a\nc b\nd c\n"
    assert set(edges(text)) == {("a", "b"), ("b", "c"), ("c", "d")}
    with pytest.raises(GraphFileError, match="line 8: expected 2 fields"):
        edges(text + "e\n")


def test_vertices_named_like_keywords_are_still_vertices():
    assert edges("graph edge\nedge node\nnode graph\n").keys() >= {("graph", "edge")}
    assert edges("a b 1\nc a 2\n") == {("a", "b"): 1, ("c", "a"): 2}
    with pytest.warns(GraphFileWarning):
        assert ("c", "4") in edges("a 1 2 3\nc 4 5 6\n", names=True)


@pytest.mark.parametrize(
    ("text", "doubt", "expected"),
    [
        ('*Vertices 2\n1 "x"\n2 "x"\n*Arcs\n1 2\n', "label 'x'", {(1, 2): True}),
        ('graph [ node [ id 4 label "x" ] node [ id 6 label "x" ] ]', "label 'x'", {}),
        ("*Vertices 2\n*Arcs\n1 2 950\n2 1 1.500\n", "thousands", {(1, 2): 950, (2, 1): 1.5}),
        ('[{"u": 1, "source": 1, "target": 2}]', "'u' was not read", {(1, 2): True}),
        ('[{"from": 1, "to": 2, "weight": 3}, {"from": 2, "to": 1}]', "weight 1", {(1, 2): 3, (2, 1): 1}),
        (
            '{"directed": true, "nodes": [{"id": "a"}], "links": [{"source": "a", "target": "b"}]}',
            "'b', which is not a listed vertex",
            {("a", "b"): True},
        ),
    ],
)
def test_a_doubtful_file_warns(text, doubt, expected):
    with pytest.warns(GraphFileWarning, match=doubt):
        assert edges(text) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("<graphml>\n<graph>\n<node", "GraphML data is cut short.*line 3"),
        ("<graphml><graph/><graph/></graphml>", "2 graphs"),
        ("<graphml><graph><hyperedge/></graph></graphml>", "hyperedges"),
        ('<gexf><graph><edges><edge source="a"/></edges></graph></gexf>', "no target"),
        ('<?xml version="1.0"?><svg/>', "XML other than"),
        ("graph [ node [ id 1 ] edge [ source 1 target 2 ] ]", "undefined target 2"),
        ('[{"source": "a", "target": "b", "weight": "heavy"}]', "from 'a' to 'b', the weight 'heavy'"),
        ('[{"source": "a", "target": "b", "weight": NaN}]', "NaN"),
        ('{"elements": {"nodes": []}}', "not a node-link graph"),
        ('{"nodes": [{"key": "a"}], "edges": [{"source": "a", "target": "a"}]}', "no edge has a node's id"),
        ('{"nodes": [{"id": 1}, {"id": "1"}], "edges": []}', "same id"),
        ("*Vertices 2\n*Edges\n1 3\n", "line 3: vertex 3 is outside"),
        ("*Vertices 2\n*Edges\n1 2 1x\n", "line 3: the weight '1x'"),
        ("*Vertices 2\n*Matrix\n0 1\n", "line 2: .*2 by 2"),
        ("*Network a\n*Vertices 1\n*Network b\n*Vertices 1\n", "line 3: a second network"),
        (f"*Vertices {10**12}\n1 Ann\n", "too many to label"),
        ("# x\n# GMT now\n#\na 2\nb {}\n", "line 4: .*fewer neighbours"),
    ],
)
def test_a_damaged_file_names_the_cause(text, message):
    with pytest.raises(GraphFileError, match=message):
        edges(text)


def test_a_missing_library_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "networkx", None)
    with pytest.raises(ImportError, match=r"GML needs networkx: pip install 'lazygb\[networkx\]'"):
        edges("graph [ ]")


@pytest.mark.parametrize("format", WITH_WEIGHTS)
def test_the_command_line_reads_them_in_their_own_names(format, tmp_path, capsys):
    (tmp_path / "graph").write_bytes(written(graph_of({("a", "b"): 2.5, ("b", "c"): 4.0}), format))
    assert (
        main(["sssp", str(tmp_path / "graph"), "--source", "b", "--output", "-", "--backend", "numpy"]) == 0
    )
    assert capsys.readouterr().out.split() == ["vertex,value", '"b",0.0', '"c",4.0']


def test_the_adjacency_lists_of_graphalytics_equal_their_edge_lists(data):
    folder = data / "graphalytics" / "example"
    assert edges(folder / "example-directed-input") == edges(folder / "example-directed.e", columns=(0, 1))
