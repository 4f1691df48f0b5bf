"""GraphML, GEXF and GML, through NetworkX's readers.

A NetworkX graph forgets the order of its edges and which end of an undirected one came first, and cannot mix
directions. So each file is first rewritten as a directed multigraph whose edges are numbered.
"""

import io
import itertools
import re
import warnings
from collections.abc import Callable, Mapping
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from lazygb.io._bytes.expansion import check_xml
from lazygb.io._edges import Edges
from lazygb.io._errors import GraphFileError, blaming_the_file, require
from lazygb.io._formats.listing import Link, to_edges
from lazygb.io._request import Request

_GRAPHML = "http://graphml.graphdrawing.org/xmlns"
_GEXF = "http://www.gexf.net/1.2draft"
_XML_DECLARATION = re.compile(r"\A\s*<\?xml\s[^>]*>")
# Strings and comments are matched too, so that the same words inside them are left alone.
_GML_TOKEN = re.compile(
    r'(?P<string>"[^"]*")|#.*|\b(?P<list>graph|edge)\s*\[|\bdirected\s+(?P<directed>[0-9]+)'
    r"|(?<![\w.])(?P<mantissa>[0-9]+)(?=[eE][+-]?[0-9])|(?P<bracket>[\[\]])|(?P<special>\b(?i:inf|nan)\b)"
)
_POSITION = "lazygb_position"


def parse_graphml(text: str, request: Request) -> Edges:
    networkx = require("networkx", "GraphML")
    root, graph = _xml_graph(text, "GraphML", _GRAPHML)
    if root.find(".//hyperedge") is not None:
        raise GraphFileError("the graph has hyperedges, which a matrix cannot store")
    is_undirected = [
        edge.attrib.pop("directed", str(level.get("edgedefault") == "directed")).lower() in ("false", "0")
        for level in graph.iter("graph")
        for edge in level.findall("edge")
    ]
    # NetworkX skips most nested graphs, and with them their edges.
    graph[:] = _bare_nodes(graph) + [edge for level in graph.iter("graph") for edge in level.findall("edge")]
    graph.set("edgedefault", "directed")
    _number_edges(graph)
    defaults = {}
    for key in root.findall("key"):
        name = key.attrib.setdefault("attr.name", key.get("id", ""))
        if key.get("for", "all") in ("edge", "all") and (default := key.findtext("default", "").strip()):
            defaults[name] = default
    read = _call("GraphML", networkx.read_graphml, _as_file(root), force_multigraph=True)
    return to_edges(list(read), _links(read, is_undirected.__getitem__, defaults), request)


def parse_gexf(text: str, request: Request) -> Edges:
    networkx = require("networkx", "GEXF")
    root, graph = _xml_graph(text, "GEXF", _GEXF)
    default, edges = graph.get("defaultedgetype"), list(graph.iter("edge"))
    is_undirected = [edge.attrib.pop("type", default) != "directed" for edge in edges]
    # Keep only what the matrix needs: NetworkX fails on many of Gephi's times, lists and layouts.
    titles = {
        attribute.get("id"): attribute.get("title", "")
        for attribute in graph.iterfind("attributes[@class='edge']/attribute")
    }
    defaults: dict[str, object] = {
        attribute.get("title", ""): attribute.findtext("default")
        for attribute in graph.iterfind("attributes[@class='edge']/attribute[default]")
    }
    values = [_gexf_values(edge, titles) for edge in edges]
    nodes, listed = Element("nodes"), Element("edges")
    nodes[:] = _bare_nodes(graph)
    listed[:] = [Element("edge", _only(edge, "source", "target", "weight")) for edge in edges]
    graph[:], graph.attrib = [nodes, listed], {"defaultedgetype": "directed"}
    _number_edges(graph)
    read = _call("GEXF", networkx.read_gexf, _as_file(root))
    links = [
        link._replace(attributes={**link.attributes, **own})
        for link, own in zip(_links(read, is_undirected.__getitem__, defaults), values, strict=True)
    ]
    return to_edges(list(read), links, request, omits_unit_weights=True)


def parse_gml(text: str, request: Request) -> Edges:
    networkx = require("networkx", "GML")
    positions, depth, is_directed = itertools.count(), 0, False

    def rewritten(token: re.Match[str]) -> str:
        nonlocal depth, is_directed
        if token["string"]:  # NetworkX fails on most strings of several lines
            return token[0].replace("\n", " ") + "\n" * token[0].count("\n")
        if token["mantissa"]:  # NetworkX would read "1e-05" as 1, and a key "e" with the value -5
            return f"{token[0]}.0"
        if token["special"]:  # as igraph spells them
            return token[0].upper()
        is_directed |= depth == 1 and bool(int(token["directed"] or 0))
        depth += bool(token["list"] or token["bracket"] == "[") - (token["bracket"] == "]")
        if (token["list"], depth) == ("graph", 1):
            return f"{token[0]} directed 1 multigraph 1 "
        if (token["list"], depth) == ("edge", 2):
            return f"{token[0]} {_POSITION} {next(positions)} "
        return "" if token[0].startswith("#") else token[0]

    lines = _GML_TOKEN.sub(rewritten, text).split("\n")
    read = _call("GML", networkx.parse_gml, lines, label=None)
    labels = [str(id if label in (None, "") else label) for id, label in read.nodes(data="label")]
    links = _links(read, lambda position: not is_directed, {})
    if len(vertices := dict.fromkeys(map(str, read))) < len(read):
        raise GraphFileError("one vertex has a number as its id, and another has that number in quotes")
    return to_edges(list(vertices), links, request, labels=labels)


def _call(format: str, reader: Callable[..., Any], source: object, **options: object) -> Any:
    with blaming_the_file(format), warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="networkx")  # of ports and of keys with no type
        return reader(source, **options)


def _links(graph: Any, is_undirected: Callable[[int], bool], defaults: Mapping[str, object]) -> list[Link]:
    links = {}
    edges = graph.edges(data=True, keys=True) if graph.is_multigraph() else graph.edges(data=True)
    for source, target, *key, values in edges:
        position = int(values.pop(_POSITION) if _POSITION in values else key[0] if key else values["id"])
        links[position] = Link(str(source), str(target), {**defaults, **values}, is_undirected(position))
    return [links[position] for position in sorted(links)]


def _xml_graph(text: str, format: str, namespace: str) -> tuple[Element, Element]:
    """The document and its graph. Tags lose their namespaces, which vary with the version and the writer."""
    # The declaration's encoding no longer applies, and nothing may come before it.
    text = _XML_DECLARATION.sub(lambda found: "\n" * found[0].count("\n"), text)
    check_xml(text)
    with blaming_the_file(format):
        root = ElementTree.fromstring(text)
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    graphs = root.findall("graph")
    if len(graphs) != 1:
        raise GraphFileError(f"the {format} file holds {len(graphs)} graphs, and not one")
    for tag, required in [("node", "id"), ("edge", "source"), ("edge", "target")]:
        if any(required not in element.attrib for element in graphs[0].iter(tag)):
            raise GraphFileError(f"one of the {tag}s has no {required}")
    root.attrib = {"xmlns": namespace}
    return root, graphs[0]


def _bare_nodes(graph: Element) -> list[Element]:
    return [Element("node", _only(node, "id")) for node in graph.iter("node")]


def _only(element: Element, *names: str) -> dict[str, str]:
    return {name: value for name, value in element.items() if name in names}


def _number_edges(graph: Element) -> None:
    """NetworkX takes an edge's id as its key, and would merge parallel edges whose ids are equal."""
    for position, edge in enumerate(graph.iter("edge")):
        edge.set("id", str(position))


def _gexf_values(edge: Element, titles: Mapping[str | None, str]) -> dict[str, str]:
    """An edge's attributes. One that changes in time has all its values, so it is not taken for a number."""
    values: dict[str, list[str]] = {}
    for element in edge.iter("attvalue"):
        id = element.get("for", element.get("id", ""))
        name = "weight" if id == "weight" else titles.get(id, id)
        values.setdefault(name, []).append(element.get("value", ""))
    values.pop("networkx_key", None)
    return {name: " then ".join(dict.fromkeys(history)) for name, history in values.items()}


def _as_file(root: Element) -> io.BytesIO:
    with blaming_the_file("XML"):
        return io.BytesIO(ElementTree.tostring(root, "utf-8"))
