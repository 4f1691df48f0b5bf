import bz2
import gzip
import io
import lzma
import pickle
import subprocess
import sys
import tarfile
import zipfile

import numpy as np
import pytest
import scipy.sparse

import lazygb as gb
from lazygb.io import GraphFileError, GraphFileWarning

pytestmark = pytest.mark.filterwarnings("error")

BANNER = "%%MatrixMarket matrix "
PATH_GRAPH = [[0, 1, 0], [1, 0, 1], [0, 1, 0]]
WEIGHTED_PATH_GRAPH = [[0, 5, 0], [5, 0, 7], [0, 7, 0]]


def dense(source, **options):
    A = gb.io.read(io.StringIO(source) if isinstance(source, str) else source, **options)
    return gb.io.to_scipy_sparse(A).toarray().tolist()


def zipped(content, names=("graph/edges.txt", "graph/readme.html", "__MACOSX/._edges.txt")):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in names:
            archive.writestr(name, content)
    return buffer.getvalue()


def tarred(content):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w:bz2") as archive:
        for name in ("g/README.g", "g/meta.g", "g/out.g"):
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (BANNER + "coordinate pattern symmetric\n3 3 2\n2 1\n3 2\n", PATH_GRAPH),
        (BANNER + "coordinate integer general\n1 2 3\n1 2 4\n% note\n\n1 2 5\n1 1 1\n", [[1, 9]]),
        (BANNER + "coordinate real symmetric\n2 2 2\n1 1 .5\n2 1 3\n", [[0.5, 3], [3, 0]]),
        (BANNER + "coordinate integer skew-symmetric\n2 2 1\n2 1 3\n", [[0, -3], [3, 0]]),
        (BANNER + "array real general\n2 3\n1\n2\n3\n4\n5\n6\n", [[1, 3, 5], [2, 4, 6]]),
        (BANNER + "array integer symmetric\n2 2\n1\n2\n3\n", [[1, 2], [2, 3]]),
        (BANNER + f"coordinate unsigned-integer general\n1 1 1\n1 1 {2**64 - 1}\n", [[2**64 - 1]]),
        ("%%MatrixMarket vector coordinate real general\n2 1\n2 7\n", [[0], [7]]),
        ("c roads\np sp 3 2\na 1 2 5\nc more\na 3 1 0\n", [[0, 5, 0], [0, 0, 0], [0, 0, 0]]),
        ("p max 2 1\nn 1 s\nn 2 t\na 1 2 9\n", [[0, 9], [0, 0]]),
        ("p edge 3 2\ne 1 2\ne 2 3\n", PATH_GRAPH),
        ("p tw 3 2\n1 2\n3 2\n", PATH_GRAPH),
        ("% a path\n3 2\n2\n% its middle\n1 3\n2\n", PATH_GRAPH),
        ("3 2 1\n2 5\n1 5 3 7\n2 7\n", WEIGHTED_PATH_GRAPH),
        ("3 2 011 2\n9 9 2 5\n9 9 1 5 3 7\n9 9 2 7\n", WEIGHTED_PATH_GRAPH),
        ("4 1\n3\n\n1\n\n", [[0, 0, 1, 0], [0] * 4, [1, 0, 0, 0], [0] * 4]),
    ],
)
def test_formats_are_recognised_by_content(text, expected):
    assert dense(text) == expected


def test_a_graphblas_type_line_overrides_the_banner():
    text = BANNER + "coordinate real general\n%%GraphBLAS type int8_t\n1 1 1\n1 1 -128\n"
    assert gb.io.read(io.StringIO(text)).dtype == gb.dtypes.INT8


def test_the_suffix_tells_a_matrix_without_a_banner_from_an_edge_list(tmp_path):
    (tmp_path / "a.MTX.gz").write_bytes(gzip.compress(b"2 2 1\n1 2 5\n"))
    assert dense(tmp_path / "a.MTX.gz") == [[0, 5], [0, 0]]


def test_a_file_valid_in_two_formats_needs_the_format_named():
    triangle = "3 3\n2 3\n1 3\n1 2\n"
    with pytest.raises(GraphFileError, match="format="):
        dense(triangle)
    assert np.sum(dense(triangle, format="metis")) == 6
    assert np.sum(dense(triangle, format="edgelist")) == 4


def test_reading_a_matrix_as_undirected_does_not_add_an_entry_to_its_mirror_image():
    text = BANNER + "coordinate integer general\n2 2 3\n1 2 1\n1 2 2\n2 1 {}\n"
    assert dense(text.format(3), directed=False) == [[0, 3], [3, 0]]
    with pytest.warns(GraphFileWarning, match="dup_op"):
        assert dense(text.format(2), directed=False) == [[0, 2], [2, 0]]


def test_labels_count_from_one_and_include_isolated_vertices():
    assert gb.io.read_labelled(io.StringIO("p tw 4 1\n1 3\n"))[1].tolist() == [1, 2, 3, 4]


def test_an_almost_empty_matrix_can_be_read_but_not_labelled():
    text = BANNER + f"coordinate pattern general\n{10**12} {10**12} 1\n1 2\n"
    assert gb.io.read(io.StringIO(text)).shape == (10**12, 10**12)
    with pytest.raises(GraphFileError, match="too many to label"):
        gb.io.read_labelled(io.StringIO(text))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (BANNER + f"coordinate real general\n9 9 {10**12}\n1 1 1\n", "line 2: .*ends after 1$"),
        (BANNER + f"array real general\n{10**6} {10**6}\n1\n", "line 2: .*ends after 1$"),
        (BANNER + f"coordinate real general\n{2**61} 1 0\n", "line 2: a dimension"),
        (BANNER + "coordinate real general\n2 2 1\n1 1 1\n\n2 2 2\n", "line 5: there are more"),
        (BANNER + "coordinate real general\n2 2 1\n1 3 1\n", "line 3: column 3 is outside"),
        (BANNER + "coordinate real general\n2 2 1\n1 1 1,5\n", "line 3: .*'1,5' is not a number"),
        (BANNER + "coordinate integer general\n2 2 1\n1 1 1.5\n", "line 3: .*not an integer"),
        (BANNER + f"coordinate integer general\n2 2 1\n1 1 {2**63}\n", "line 3: .*range of int64"),
        (BANNER + "coordinate pattern general\n2 2 1\n1 1 5\n", "line 3: expected 2 fields"),
        (BANNER + "coordinate real symmetric\n2 3 0\n", "line 2: .*must be square"),
        (BANNER + "coordinate real skew-symmetric\n2 2 1\n1 1 1\n", "line 3: .*diagonal"),
        (BANNER + "coordinate complex general\n1 1 0\n", "line 1: complex"),
        (f"p sp 3 {10**12}\na 1 2 3\n", "line 1: .*ends after 1$"),
        ("p sp 3 1\na 1 4 3\n", "line 2: vertex 4 is outside"),
        ("p sp 3 2\na 1 2 3\ne 1 2 3\n", "line 3: .*'e' is not 'a'"),
        (f"3 {10**12}\n2\n1 3\n2\n", "line 1: .*but the file has 2$"),
        ("3 2\n2\n1 3\n1\n", "line 2: vertices 1 and 3 do not list"),
        ("3 2\n2\n1 4\n2\n", "line 3: neighbour 4 is outside"),
        ("3 2\n2\n1 x\n2\n", "line 3: .*'x' is not an integer"),
        ("2 1 1\n2 5\n1 6\n", "line 2: vertices 1 and 2 do not list"),
        ("2 1 1\n2 5\n1\n", "line 3: a weight"),
    ],
)
def test_a_file_that_contradicts_its_header_is_refused(text, message):
    with pytest.raises(GraphFileError, match=message):
        dense(text)


def test_a_metis_file_that_is_cut_short_says_so(tmp_path):
    (tmp_path / "mesh.graph").write_text(f"{10**12} 2\n2\n1 3\n")
    with pytest.raises(GraphFileError, match="1,000,000,000,000 vertices"):
        gb.io.read(tmp_path / "mesh.graph")


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zipped, tarred])
def test_compression_is_recognised_by_content_and_must_be_whole(pack):
    packed = pack(b"p tw 3 2\n1 2\n3 2\n")
    assert dense(io.BytesIO(packed)) == PATH_GRAPH
    with pytest.raises(GraphFileError, match="cut short"):
        dense(io.BytesIO(packed[:-9]))


def test_an_archive_of_several_graphs_lists_them():
    with pytest.raises(GraphFileError, match=r"'a\.txt', 'b\.txt'"):
        dense(io.BytesIO(zipped(b"0 1\n", ["a.txt", "b.txt"])))


def test_paths_and_open_files_are_read_and_left_open(tmp_path):
    path = tmp_path / "edges"
    path.write_text("0 1\n")
    with path.open() as text, path.open("rb") as binary:
        assert [gb.io.read(source).nvals for source in (path, str(path), text, binary)] == [1] * 4
        assert (text.closed, binary.closed) == (False, False)
    with pytest.raises(FileNotFoundError):
        gb.io.read(tmp_path / "absent")


@pytest.mark.parametrize("layout", ["csr", "csc", "coo", "bsr", "dia"])
def test_npz_files_keep_their_values(tmp_path, layout):
    array = scipy.sparse.csr_array(np.array([[0, 1.5, 0], [2, 0, 0]], np.float32))
    scipy.sparse.save_npz(tmp_path / "a.npz", array.asformat(layout))
    assert dense(tmp_path / "a.npz") == array.toarray().tolist()
    assert gb.io.read(tmp_path / "a.npz").dtype == gb.dtypes.FP32


def test_an_npz_file_with_indices_out_of_range_is_refused(tmp_path):
    np.savez(tmp_path / "a.npz", format="csr", shape=(1, 1), data=[1], indices=[7], indptr=[0, 1])
    with pytest.raises(GraphFileError, match="not a sound"):
        gb.io.read(tmp_path / "a.npz")


@pytest.fixture(params=["pandas", "arrow", "parquet", "feather"])
def as_table(request, tmp_path):
    if request.param == "pandas":
        return pytest.importorskip("pandas").DataFrame
    pyarrow = pytest.importorskip("pyarrow")
    if request.param == "arrow":
        return pyarrow.table

    def save(columns):
        module = pytest.importorskip(f"pyarrow.{request.param}")
        table = pyarrow.table(columns)
        if request.param == "parquet":
            module.write_table(table, tmp_path / "table")
        else:
            with pyarrow.ipc.new_file(tmp_path / "table", table.schema) as writer:
                writer.write(table)
        return tmp_path / "table"

    return save


def test_tables_of_edges_are_read_by_their_headings(as_table):
    table = as_table({"Weight": [5, 7], "To": [1, 2], "From": [0, 1]})
    assert dense(table, directed=False) == WEIGHTED_PATH_GRAPH
    assert dense(table, directed=False, columns=("to", "from")) == PATH_GRAPH


@pytest.mark.parametrize("ids", [["007", "7"], [-5, 2**62 + 1]])
def test_tables_keep_ids_exact(as_table, ids):
    assert gb.io.read_labelled(as_table({"a": ids[:1], "b": ids[1:]}))[1].tolist() == ids


def test_tables_with_missing_values_or_text_weights_are_refused(as_table):
    with pytest.raises(GraphFileError, match="'b' has no value in row 1"):
        gb.io.read(as_table({"a": [1, 2], "b": [2, None]}))
    with pytest.raises(GraphFileError, match="not real numbers"):
        gb.io.read(as_table({"a": [1], "b": [2], "weight": ["heavy"]}))


def test_an_error_survives_being_sent_to_another_process():
    with pytest.raises(GraphFileError) as caught:
        dense("p tw 1 1\n")
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


def test_reading_text_imports_no_heavy_library():
    program = (
        "import io, sys, lazygb.io\n"
        "print({'scipy', 'pandas', 'pyarrow', 'networkx', 'tarfile'} & set(sys.modules))\n"
        "lazygb.io.read(io.StringIO('0 1'))\n"
        "print({'pandas', 'pyarrow', 'networkx'} & set(sys.modules))\n"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).split() == ["set()"] * 2
