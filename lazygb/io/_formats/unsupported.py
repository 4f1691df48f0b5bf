"""Refusing text formats that have no parser, which would be misread as edge lists."""

import re

from lazygb.io._errors import GraphFileError

_LGL, _TGF = "an LGL file", "Trivial Graph Format"
_BY_OPENING = {
    r"<!doctype html|<html": "a web page",
    r"<\?xml": "XML other than GraphML and GEXF",
    r"(weighted)?adjacencygraph\s+[0-9]+\s": "Ligra's AdjacencyGraph",
    r"# Created by Octave": "Octave's text format",
    r"(strict )?(di)?graph\b[^\n{]*\s\{\s*(\n|\w)": "Graphviz DOT",
    r"nodedef>": "GDF",
    r"dl[\s,]+n\s*=": "UCINET DL",
    r"(?=# \S+\n)(.*\n)+?(?P<vertex>[^#\s]+) \S+\n(.*\n)*?# (?P=vertex)\n": _LGL,
    r"([0-9]+ [^\W\d].*\n)+#\n[0-9]": _TGF,
    r"version https://git-lfs": "a Git LFS pointer",
}
_BY_SUFFIX = {".lgl": _LGL, ".tgf": _TGF}


def refuse_other_formats(opening: str, suffix: str) -> None:
    found = (what for pattern, what in _BY_OPENING.items() if re.match(pattern, opening, re.IGNORECASE))
    if what := next(found, _BY_SUFFIX.get(suffix)):
        fix = "pass format='edgelist' if it is a list of edges" if what in _BY_SUFFIX.values() else ""
        raise GraphFileError(f"this is {what}, which is not a supported graph format", fix=fix)
