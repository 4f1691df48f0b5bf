"""Reading an edge list and building its matrix, beside pandas.read_csv and SciPy's conversion to CSR."""

import numpy as np
import pytest
import scipy.sparse

import lazygb as gb

pandas = pytest.importorskip("pandas")

# The delimiter, the lines above the edges, and whether there are weights.
LAYOUTS = {
    "snap": ("\t", "# Directed graph\n# FromNodeId\tToNodeId\n", False),
    "weighted-csv": (",", "source,target,weight\n", True),
}


@pytest.fixture(scope="module", params=LAYOUTS)
def edge_list(request, tmp_path_factory, full):
    count = 10_000_000 if full else 200_000
    delimiter, preamble, weighted = LAYOUTS[request.param]
    rng = np.random.default_rng(0)
    columns = list(rng.integers(count // 10, size=(2, count)))
    if weighted:
        columns.append(rng.random(count).round(4))
    path = tmp_path_factory.mktemp("reading") / request.param
    path.write_text(preamble)
    pandas.DataFrame(dict(enumerate(columns))).to_csv(
        path, sep=delimiter, header=False, index=False, mode="a"
    )
    yield path, np.count_nonzero(np.diff(np.sort(columns[0] * count + columns[1]))) + 1
    path.unlink()


def with_lazygb(path):
    return gb.io.read(path).nvals


def with_pandas_and_scipy(path):
    delimiter, preamble, weighted = LAYOUTS[path.name]
    table = pandas.read_csv(path, sep=delimiter, header=None, skiprows=preamble.count("\n"))
    values = table[2].to_numpy() if weighted else np.ones(len(table), bool)
    return scipy.sparse.csr_array((values, (table[0].to_numpy(), table[1].to_numpy()))).nnz


READERS = {with_lazygb: "lazygb", with_pandas_and_scipy: "pandas and SciPy"}


@pytest.mark.filterwarnings("ignore:.*dup_op")
@pytest.mark.parametrize("read", READERS)
def test_reading(race, edge_list, read):
    path, distinct_edges = edge_list
    assert race("reading", path.name, READERS[read], lambda: read(path)) == distinct_edges
