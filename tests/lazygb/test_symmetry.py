import io
import pickle

import networkx as nx
import numpy as np
import pytest

import lazygb as gb
from lazygb.exceptions import DimensionMismatch
from lazygb.kernels.formats import loops

BANNER = "%%MatrixMarket matrix coordinate real "


def is_marked(A):
    return A._stored().is_symmetric


def random_symmetric(dtype=float, size=40):
    upper = np.triu(np.random.default_rng(0).integers(-60, 9, (size, size)).clip(0))
    upper[7] = upper[:, 7] = 0
    return (upper + upper.T).astype(dtype)


@pytest.mark.parametrize("dtype", [bool, np.int8, np.float32, float])
@pytest.mark.parametrize("least_for_loops", [1, 2**15])
def test_any_one_entry_that_breaks_symmetry_is_found(monkeypatch, dtype, least_for_loops):
    monkeypatch.setattr(loops, "MIN_ENTRIES_FOR_LOOPS", least_for_loops)
    dense = random_symmetric(dtype, 12)
    assert is_marked(gb.Matrix.from_dense(dense, 0).declare_symmetric())
    for row, column in np.argwhere(~np.eye(12, dtype=bool)):
        changed = dense.copy()
        changed[row, column] = not dense[row, column] if dtype is bool else dense[row, column] + 1
        A = gb.Matrix.from_dense(changed, 0)
        with pytest.raises(ValueError, match=rf"not symmetric: .*\[{row}, {column}\]"):
            A.declare_symmetric()
        assert not is_marked(A)


@pytest.mark.parametrize("size", [3, 2**60])
def test_symmetry_is_bit_for_bit(size):
    def pair(values):
        return gb.Matrix.from_coo([0, size - 1], [size - 1, 0], values)

    assert is_marked(pair([np.nan, np.nan]).declare_symmetric())
    assert gb.Matrix(int, size, size).declare_symmetric().nvals == 0
    for values in ([0.0, -0.0], [1, -1]):
        with pytest.raises(ValueError, match="not symmetric"):
            pair(values).declare_symmetric()
    with pytest.raises(ValueError, match="has no entry"):
        gb.Matrix.from_coo([0, 1, 2], [1, 2, 0], nrows=size, ncols=size).declare_symmetric()
    with pytest.raises(DimensionMismatch):
        gb.Matrix(int, size, 2).declare_symmetric()


CHANGES = {
    "set": lambda A: A.__setitem__((0, 7), 3),
    "delete": lambda A: A.__delitem__((1, slice(None))),
    "apply": lambda A: A << A.apply(gb.indexunary.rowindex),
    "select": lambda A: A << A.select("tril"),
    "accumulate": lambda A: A(gb.binary.plus) << A.select("triu"),
    "resize": lambda A: A.resize(40, 30),
}


@pytest.mark.parametrize("change", CHANGES.values(), ids=CHANGES)
def test_a_change_ends_the_statement(backend, change):
    A = (gb.Matrix.from_dense(random_symmetric(), 0) * 2).new().declare_symmetric()
    change(A)
    weights = np.arange(40.0)
    product = A.T.mxv(gb.Vector.from_dense(weights)).new(direction="pull").to_dense(0)
    assert np.array_equal(product, weights @ A.to_dense(0))
    assert np.array_equal(A.T.new().to_dense(0), A.to_dense(0).T)
    assert not is_marked(A)


def test_a_statement_leaves_pickles_as_they_were():
    A = gb.Matrix.from_dense(random_symmetric(), 0)
    before = pickle.dumps(A)
    assert pickle.dumps(A.declare_symmetric()) == before


@pytest.mark.parametrize("read", [gb.io.read, gb.io.mmread])
@pytest.mark.parametrize("kind", ["symmetric", "skew-symmetric", "general"])
def test_readers_mark_only_what_they_mirror(read, kind):
    text = f"{BANNER}{kind}\n2 2 3\n2 1 1e16\n2 1 1\n2 1 -1e16\n"
    A = read(io.BytesIO(text.encode()), dup_op=gb.binary.plus)
    assert is_marked(A) == (kind == "symmetric")


@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiGraph, nx.DiGraph])
def test_an_undirected_networkx_graph_is_marked(kind):
    graph = kind([(0, 1, {"weight": 2}), (1, 2), (2, 2), (1, 0, {"weight": 5})])
    assert is_marked(gb.io.from_networkx(graph)) == (kind is not nx.DiGraph)
