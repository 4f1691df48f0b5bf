import inspect
import io

import numpy as np
import pytest
import scipy.sparse

import lazygb as gb

FORMATS = ["bsr", "csr", "csc", "coo", "lil", "dia", "dok"]
DENSE = np.array([[0, 2, 0], [3, 0, 4]], np.int16)
REPEATS = "%%MatrixMarket matrix coordinate integer general\n1 1 2\n1 1 3\n1 1 4\n"


def contents(A):
    return A.shape, A.dtype.name, [array.tolist() for array in A.to_coo()]


@pytest.fixture
def graphblas():
    return pytest.importorskip("graphblas")


@pytest.mark.parametrize(
    "name", ["from_scipy_sparse", "to_scipy_sparse", "from_networkx", "to_networkx", "mmread", "mmwrite"]
)
def test_signatures_match_python_graphblas(graphblas, name):
    def parameters(library):
        found = inspect.signature(getattr(library.io, name)).parameters.values()
        return [(parameter.name, parameter.kind, parameter.default) for parameter in found]

    assert parameters(gb) == parameters(graphblas)


@pytest.mark.parametrize("layout", FORMATS)
def test_scipy_arrays_make_the_round_trip(layout):
    A = gb.io.from_scipy_sparse(scipy.sparse.csr_matrix(DENSE).asformat(layout), name="mine")
    array = gb.io.to_scipy_sparse(A, layout)
    assert (A.name, array.format, array.dtype) == ("mine", layout, DENSE.dtype)
    assert (array.toarray() == DENSE).all()


def test_stored_zeros_survive_and_no_memory_is_shared():
    array = scipy.sparse.csr_array(([0.0, 1.0], [0, 1], [0, 2]))
    A = gb.io.from_scipy_sparse(array)
    array.data[:] = 7
    gb.io.to_scipy_sparse(A).data[:] = 8
    assert gb.io.to_scipy_sparse(A).data.tolist() == [0, 1]


@pytest.mark.parametrize("layout", ["csr", "coo"])
def test_repeated_entries_need_a_dup_op(layout):
    array = scipy.sparse.csr_array(([3, 4], [0, 0], [0, 2])).asformat(layout)
    assert gb.io.from_scipy_sparse(array, dup_op=gb.binary.max).to_coo()[2].tolist() == [4]
    with pytest.raises(ValueError, match="dup_op"):
        gb.io.from_scipy_sparse(array)


@pytest.mark.parametrize("layout", FORMATS)
def test_a_vector_is_a_row_or_a_column_as_in_python_graphblas(graphblas, layout):
    ours, theirs = (
        library.io.to_scipy_sparse(library.Vector.from_coo([1], [2.5], size=4), layout)
        for library in (gb, graphblas)
    )
    assert (ours.format, ours.toarray().tolist()) == (theirs.format, theirs.toarray().tolist())


def test_wrong_arguments_are_explained():
    with pytest.raises(TypeError, match="not ndarray"):
        gb.io.from_scipy_sparse(DENSE)
    with pytest.raises(ValueError, match="format must be"):
        gb.io.to_scipy_sparse(gb.Matrix(int, 1, 1), "dense")
    with pytest.raises(ValueError, match="engine must be"):
        gb.io.mmread(io.StringIO(REPEATS), "other")


@pytest.mark.parametrize("options", [{}, {"weight": None}, {"nodelist": [5, 0, 4]}, {"dtype": float}])
def test_networkx_graphs_convert_as_in_python_graphblas(graphblas, options):
    graph = pytest.importorskip("networkx").karate_club_graph()
    ours, theirs = (library.io.from_networkx(graph, **options) for library in (gb, graphblas))
    assert contents(ours) == contents(theirs)
    for attribute in ("length", None):
        back = gb.io.to_networkx(ours, attribute)
        assert back.adj == graphblas.io.to_networkx(theirs, attribute).adj


@pytest.mark.parametrize("engine", ["auto", "scipy"])
@pytest.mark.parametrize(
    "rest",
    [
        "coordinate pattern symmetric\n2 2 2\n1 1\n2 1\n",
        "coordinate integer skew-symmetric\n2 2 1\n2 1 3\n",
        "array real general\n1 2\n0\n1.5\n",
        "array real skew-symmetric\n2 2\n4\n",
    ],
)
def test_mmread_agrees_with_python_graphblas(graphblas, engine, rest):
    text = "%%MatrixMarket matrix " + rest
    ours, theirs = (library.io.mmread(io.StringIO(text), engine) for library in (gb, graphblas))
    assert contents(ours) == contents(theirs)


def test_mmread_combines_repeats_only_when_told_how():
    assert gb.io.mmread(io.StringIO(REPEATS), dup_op=gb.binary.plus).to_coo()[2].tolist() == [7]
    with pytest.raises(ValueError, match="dup_op"):
        gb.io.mmread(io.StringIO(REPEATS))


@pytest.mark.parametrize("values", [[0.1, 0.0], [2**62 + 1, -1]])
def test_what_mmwrite_writes_reads_back_exactly(tmp_path, values):
    A = gb.Matrix.from_coo([0, 2], [1, 0], values, nrows=3, ncols=4)
    gb.io.mmwrite(tmp_path / "a.mtx", A, comment="a note")
    assert "a note" in (tmp_path / "a.mtx").read_text()
    assert contents(gb.io.read(tmp_path / "a.mtx")) == contents(A)
