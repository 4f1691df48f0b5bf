import gzip
import io
import random
import warnings
import zipfile

import numpy as np
import pytest
import scipy.io
import scipy.sparse

import lazygb as gb
from lazygb.io._parsing import table as _table

MUTANTS = 300
FRAGMENTS = [
    *(bytes([byte]) for byte in b'\n\r\t ,;|"#%-+.0e\0\xff\xe9\x0c'),
    *(b"", b"\n\n"),
    *(b"nan", b"0x1", b"nan(1)", b"1e999", b"1000000000000", b"9" * 25),
    *(b"\xef\xbb\xbf", "\xa0".encode()),  # a byte order mark and a no-break space
]


def npz():
    buffer = io.BytesIO()
    scipy.sparse.save_npz(buffer, scipy.sparse.csr_array(np.eye(3)), compressed=False)
    return buffer.getvalue()


def matlab():
    buffer = io.BytesIO()
    scipy.io.savemat(buffer, {"Problem": {"A": scipy.sparse.csc_array(np.eye(2)), "name": "x"}})
    return b"MATLAB 5.0".ljust(116) + buffer.getvalue()[116:]  # without the time of writing


def zipped():
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr(zipfile.ZipInfo("edges.txt"), "0 1\n1 2\n")
    return buffer.getvalue()


TEXTS = {
    "plain": b"0 1\n1 2\n2 30\n30 4\n",
    "weighted": b"0\t1\t5\n1\t2\t0.25\n10\t2\t-3e2\n",
    "reals": b"1,2,0.5\n2,3,0.12345678901234567\n3,40,-1e-05\n40,0,7\n0,1,2.5\n",
    "snap": b"# Undirected graph\n# Nodes: 3 Edges: 3\n0\t1\n1\t2\n2\t0\n",
    "konect": b"% sym posweighted\n% 3 3 3\n1 2 1.5 7\n2 3 2 8\n3 1 4 9\n",
    "csv": 'Title\n\nFrom,To,Weight,Type\n"a, b",Zoë,1.5,Directed\nZoë,c,2,Directed\n'.encode(),
    "semicolons": b"u;v;w\n1;2;0,5\n2;3;1,25\n",
    "networkx": b"a b {'weight': 1}\nb c {'weight': 2}\n",
    "coordinate": b"%%MatrixMarket matrix coordinate real symmetric\n% note\n3 3 3\n1 1 1\n2 1 .5\n3 2 -2\n",
    "array": b"%%MatrixMarket matrix array integer skew-symmetric\n%%GraphBLAS type int8_t\n3 3\n1\n2\n3\n",
    "dimacs": b"c note\np sp 3 3\na 1 2 5\na 2 3 6\na 3 1 7\n",
    "metis": b"4 2 1\n2 5\n1 5 3 7\n2 7\n\n",
}
BINARIES = {
    "utf-16": "from,to\r\na,b\r\n".encode("utf-16"),
    "gzip": gzip.compress(b"0 1\n1 2\n", mtime=0),
    "zip": zipped(),
    "npz": npz(),
}
OTHER_TOOLS = {
    "adjacency list": b"# x\n# GMT now\n#\na 2\nb {'weight': 5}\nc {}\nc 0\n",
    "bare arcs": b"a 0 1 5\na 1 2 7\n",
    "contacts": b"1500000020 7 12\n1500000020 9 31\n1500000040 7 9\n",
    "gexf": b'<gexf><graph><edges><edge source="a" target="b" weight="2"/></edges></graph></gexf>',
    "gml": b'graph [ node [ id 1 label "a" ] edge [ source 1 target 1 value 1e-5 ] ]',
    "graphml": b'<graphml><graph><node id="a"/><edge source="a" target="a"/></graph></graphml>',
    "harwell-boeing": b"title\n3 1 1 1\nrsa 2 2 2 0\n(3I2) (2I2) (2D8.1)\n 1 3 3\n 1 2\n 1.0D+00 2.5D+00\n",
    "json": b'{"nodes": [{"id": 1}, {"id": 2}], "links": [{"source": 1, "target": 2, "weight": 0.5}]}',
    "matlab": matlab(),
    "pajek": b'*Vertices 3 1\n1 "a"\n*Matrix\n0 4\n*Arcs\n1 2 3\n*Edgeslist\n2 3\n',
}


def mutants(content, count=MUTANTS):
    rng = random.Random(0)
    for _ in range(count):
        mutant = bytearray(content)
        for _ in range(rng.randint(1, 3)):
            start = rng.randint(0, len(mutant))
            stop = start + rng.choice([0, 0, 1, 1, 1, 4, 1000])
            copied = content[rng.randrange(len(content)) :][:8]
            mutant[start:stop] = rng.choice([*FRAGMENTS, copied, rng.randbytes(1)])
        yield bytes(mutant)


def outcome(content, labelled):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", gb.io.GraphFileWarning)
        try:
            source = io.BytesIO(content)
            A, labels = gb.io.read_labelled(source) if labelled else (gb.io.read(source), np.empty(0))
        except gb.io.GraphFileError as error:
            return str(error)
    rows, cols, values = A.to_coo()
    assert (rows < A.nrows).all()
    assert (cols < A.ncols).all()
    assert len(labels) == A.nrows * labelled
    return A.shape, rows.tolist(), cols.tolist(), repr(values.tolist()), labels[:100].tolist()


@pytest.mark.parametrize("name", TEXTS | BINARIES | OTHER_TOOLS)
def test_a_damaged_file_gives_a_graph_or_a_one_line_error(name):
    content = (TEXTS | BINARIES | OTHER_TOOLS)[name]
    if name in ("gexf", "gml", "graphml"):
        pytest.importorskip("networkx")
    assert not isinstance(outcome(content, labelled=True), str)
    for index, mutant in enumerate(mutants(content, MUTANTS // 3 if name in OTHER_TOOLS else MUTANTS)):
        result = outcome(mutant, labelled=index % 2)
        if isinstance(result, str):
            assert result.startswith("<BytesIO>"), mutant
            assert "\n" not in result, mutant


@pytest.mark.parametrize(
    "name",
    [
        name if name in ("plain", "reals", "csv") else pytest.param(name, marks=pytest.mark.slow)
        for name in TEXTS
    ],
)
def test_the_graph_does_not_depend_on_the_parser_or_on_where_blocks_end(name, monkeypatch):
    def graphs():
        results = (outcome(mutant, labelled=True) for mutant in mutants(TEXTS[name]))
        return [None if isinstance(result, str) else result for result in results]

    expected = graphs()
    monkeypatch.setattr(_table, "BLOCK_LENGTH", 1)
    assert graphs() == expected
    monkeypatch.setattr(_table, "LONG_TEXT", 0)
    monkeypatch.setattr(_table, "LONG_BLOCK_LENGTH", 1)
    assert graphs() == expected
    monkeypatch.setattr(_table.TextTable, "_read_regular", lambda *arguments: None)
    assert graphs() == expected
