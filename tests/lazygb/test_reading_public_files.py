import numpy as np
import pytest
import scipy.io
import scipy.sparse

import lazygb as gb

# Shape, entries and type of the files that SciPy refuses.
BEYOND_SCIPY = {
    "full_noheader.mtx": ((3, 3), 9, "FP64"),
    "matrix_fp32.mtx": ((7, 7), 12, "FP32"),
    "matrix_fp64.mtx": ((7, 7), 12, "FP64"),
    "matrix_uint64.mtx": ((7, 7), 12, "UINT64"),
    "vector_array.mtx": ((4, 1), 4, "FP64"),
    "vector_coordinate.mtx": ((4, 1), 3, "FP64"),
    "vector_coordinate_dupes.mtx": ((4, 1), 3, "FP64"),
    "west0067_jumbled.mtx": ((67, 67), 294, "FP64"),
}


@pytest.mark.filterwarnings("error", "ignore:.*rome99.*dup_op")
@pytest.mark.parametrize(
    ("name", "vertices", "entries", "dtype"),
    [
        ("wiki-Vote.txt", 7_115, 103_689, "BOOL"),
        ("email-Enron.txt.gz", 36_692, 367_662, "BOOL"),
        ("MIT8.edgelist", 6_440, 251_252, "BOOL"),
        ("higgs-mention_network.edgelist", 116_408, 150_818, "INT64"),
        ("PTBR_edges.csv", 1_912, 31_299, "BOOL"),
        ("NY.gr.xz", 264_346, 730_100, "BOOL"),
        ("NE.gr.xz", 1_524_453, 3_868_020, "BOOL"),
        ("rome99.gr", 3_353, 8_859, "INT64"),
        ("wave.graph.bz2", 156_317, 2_118_662, "BOOL"),
        ("lesmis.graph", 77, 508, "INT64"),
        ("out.opsahl-powergrid", 4_941, 13_188, "BOOL"),
        ("foodweb-baydry.konect", 128, 2_137, "FP64"),
        ("ca-netscience.mtx", 379, 1_828, "BOOL"),
    ],
)
def test_published_graphs_have_their_published_sizes(data, name, vertices, entries, dtype):
    A, labels = gb.io.read_labelled(data / "graphs" / name)
    assert (A.nrows, len(labels), A.nvals, A.dtype.name) == (vertices, vertices, entries, dtype)


def test_matrix_market_files_read_as_in_scipy(data):
    paths = sorted((data / "matrix-market").glob("*.mtx"))
    assert paths
    for path in paths:
        if "complex" in path.read_text().partition("\n")[0]:
            with pytest.raises(gb.io.GraphFileError, match="complex"):
                gb.io.read(path)
        elif path.name in BEYOND_SCIPY:
            A = gb.io.read(path)
            assert (A.shape, A.nvals, A.dtype.name) == BEYOND_SCIPY[path.name]
        else:
            expected = scipy.sparse.coo_array(scipy.io.mmread(path)).toarray()
            found = gb.io.to_scipy_sparse(gb.io.read(path)).toarray()
            np.testing.assert_array_equal(found, expected, err_msg=path.name)


def test_invalid_matrix_market_files_are_refused_with_a_line(data):
    paths = sorted((data / "matrix-market" / "invalid").glob("*.mtx"))
    assert paths
    for path in paths:
        with pytest.raises(gb.io.GraphFileError, match=rf"{path.name}, line \d+: "):
            gb.io.read(path)
